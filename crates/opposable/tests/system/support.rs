//! Building programs, and running them in this process or by the command line.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_image::Image;
use opposable_isa::Core;
use opposable_machine::outside::{Captured, Stream};
use opposable_machine::{
    Attached, EngineKind, Limits, Machine, Observer, Observers, Options, Stop, Unobserved,
};
use opposable_testkit::{ENGINES, Guest, Outcome, Run};

pub const PROGRAMS: &str = "crates/opposable/tests/programs/system";
/// Far more instructions than any self-checking program needs.
const ENOUGH: u64 = 2_000_000;

pub fn engines() -> impl Iterator<Item = EngineKind> {
    ENGINES.iter().map(|&name| if name == "jit" { EngineKind::Translator } else { EngineKind::Interpreter })
}

pub fn on_each_engine<T: Copy>(cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = (T, EngineKind)> {
    cases.into_iter().flat_map(|case| engines().map(move |engine| (case, engine)))
}

pub fn options(cpu: &str, engine: EngineKind) -> Options {
    Options { core: Some(Core::by_name(cpu).unwrap()), engine, ..Options::default() }
}

pub fn load(elf: &Path, options: &Options) -> Machine {
    let mut machine = Machine::load(Arc::new(Image::open(elf, None).unwrap()), options).unwrap();
    assert_eq!(machine.engine(), options.engine);
    machine.platform.outside = Box::new(Captured::default());
    machine
}

/// A machine with RAM at 0 and at 0x20000000, about to run the Thumb `code` at 0x1000.
pub fn machine_with(cpu: &str, engine: EngineKind, code: &[u16]) -> Machine {
    let mut machine = Machine::new(&options(cpu, engine)).unwrap();
    for start in [0, 0x2000_0000] {
        machine.cpu.memory.map(Span::new(start, 0x4000), Permissions::all(), Contents::Ram).unwrap();
    }
    write_code(&mut machine, 0x1000, code);
    machine.cpu.regs.set_pc(0x1000);
    machine.cpu.regs.r[13] = 0x2000_2000;
    machine
}

pub fn write_code(machine: &mut Machine, address: u32, code: &[u16]) {
    let bytes: Vec<u8> = code.iter().flat_map(|half| half.to_le_bytes()).collect();
    machine.cpu.write_memory(address, &bytes).unwrap();
}

pub fn write_word(machine: &mut Machine, address: u32, value: u32) {
    machine.cpu.write_memory(address, &value.to_le_bytes()).unwrap();
}

pub fn word(machine: &Machine, address: u32) -> u32 {
    let mut bytes = [0; 4];
    machine.cpu.memory.read(address, &mut bytes).unwrap();
    u32::from_le_bytes(bytes)
}

fn limit(instructions: u64) -> Limits {
    Limits { instructions: Some(instructions), ..Limits::default() }
}

pub fn run_for(machine: &mut Machine, instructions: u64) -> Stop {
    machine.run(&limit(instructions), Observers::only(&mut Unobserved))
}

pub fn run_with(machine: &mut Machine, observer: &mut dyn Observer) -> Stop {
    machine.context().review_wants();
    machine.run(&limit(ENOUGH), Observers { attached: &mut Unobserved, others: &mut [observer] })
}

pub fn run_attached(machine: &mut Machine, attached: &mut dyn Attached) -> Stop {
    machine.run(&limit(ENOUGH), Observers::only(attached))
}

pub fn run(machine: &mut Machine) -> Stop {
    run_for(machine, ENOUGH)
}

/// Runs a self-checking program on each engine. It must print `output`, and take as long on each.
#[track_caller]
pub fn assert_passes(what: &str, output: &str, run: impl Fn(EngineKind) -> (Machine, Stop)) {
    let counts: Vec<u64> = engines()
        .map(|engine| {
            let (mut machine, stop) = run(engine);
            let streams =
                [Stream::Output, Stream::Error].map(|stream| machine.platform.outside.take_output(stream));
            let printed = String::from_utf8_lossy(&streams.concat()).into_owned();
            let passed = printed == output && matches!(stop, Stop::Exited(exit) if exit.status() == 0);
            assert!(passed, "{what} on {engine:?}: {printed}{stop} at {:#x}", machine.cpu.regs.pc());
            machine.cpu.count
        })
        .collect();
    assert!(counts.iter().all(|&count| count == counts[0]), "{what} has instruction counts {counts:?}");
}

/// The same program under QEMU, which must let unprivileged code report too.
#[track_caller]
pub fn assert_passes_on_qemu(what: &str, mut qemu: Command) {
    let outcome = qemu.args(["-semihosting-config", "enable=on,userspace=on"]).outcome();
    assert!(
        outcome.status == Some(0) && outcome.stderr.contains("passed\n"),
        "{what} on QEMU: {}",
        outcome.stderr
    );
}

/// An assembly program with no library, whose first byte is at address zero.
pub fn bare(flags: &str) -> Guest {
    Guest::new("-nostdlib -Ttext=0").flags(flags).include(PROGRAMS)
}

/// `opposable run --engine ENGINE ARGUMENTS ELF`.
pub fn run_command(engine: &str, arguments: &str, elf: &Path) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opposable"));
    command.args(["run", "--engine", engine]).args(arguments.split_whitespace()).arg(elf).outcome()
}
