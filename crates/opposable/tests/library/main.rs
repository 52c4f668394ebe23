//! The public library, as its users see it.

mod calls;
mod devices;
mod equivalence;
mod files;
mod hooks;
mod instructions;
mod io;
mod refusals;
mod reports;
mod running;
mod snapshots;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use opposable::asm::Assembler;
use opposable::machine::{Builder, Engine, Limits, Machine, Permissions, Reg, Stop};
use opposable_testkit::{ENGINES, Guest};

const CODE: u32 = 0x1000;
const RAM: u32 = 0x2000_0000;
const STACK: u32 = 0x2000_2000;
/// Far more than any test needs, and enough for the translator not to leave the run to the interpreter.
const PLENTY: u64 = 10_000_000;

/// A builder for each engine.
fn builders() -> impl Iterator<Item = Builder> {
    let engine = |name: &&str| if *name == "jit" { Engine::Translator } else { Engine::Interpreter };
    ENGINES.iter().map(engine).map(|engine| Builder::new().engine(engine))
}

/// For each engine, a machine with RAM and a stack that is about to run `code`.
fn machines_with(cpu: &str, code: Vec<u8>) -> impl Iterator<Item = Machine> {
    builders().map(move |builder| {
        let mut machine = builder.cpu(cpu).build().unwrap();
        machine.map(CODE, 0x1000, Permissions::ALL).unwrap();
        machine.map(RAM, (STACK - RAM).into(), Permissions::ALL).unwrap();
        machine.write(CODE, &code).unwrap();
        machine.set_reg(Reg::Pc, CODE);
        machine.set_reg(Reg::Sp, STACK);
        machine
    })
}

/// As [`machines_with`], from source. Each comes with the address after the code.
fn machines(cpu: &str, source: &str) -> impl Iterator<Item = (Machine, u32)> {
    let code =
        Assembler::new().base(CODE).assemble(source).unwrap_or_else(|error| panic!("{error}")).into_bytes();
    let end = CODE + code.len() as u32;
    machines_with(cpu, code).map(move |machine| (machine, end))
}

fn until(address: u32) -> Limits {
    Limits::new().until(address).instructions(PLENTY)
}

#[track_caller]
fn run_to(machine: &mut Machine, address: u32) {
    assert_eq!(machine.run(until(address)), Stop::Until, "{machine:?}");
}

fn busy_firmware() -> PathBuf {
    Guest::new("-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard -nostdlib -Wl,-Ttext=0,-e,reset,-n")
        .source("crates/opposable/tests/programs/library/busy.s")
        .build()
}

/// What callbacks have seen.
#[derive(Clone)]
struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T> Log<T> {
    /// The log, and a function that adds to it.
    fn new() -> (Log<T>, impl Fn(T) + Clone) {
        let entries = Arc::new(Mutex::new(Vec::new()));
        (Log(entries.clone()), move |entry| entries.lock().unwrap().push(entry))
    }

    fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}
