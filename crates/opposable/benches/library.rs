//! Our side of `bench/library.py`, from native code. `bench/unicorn.c` is Unicorn's.
//!
//! `library SCENARIO CODE FUNCTION AMOUNT` prints the seconds taken, and a result.
//! `library ELF [block|code]` runs a program.

use std::error::Error;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use opposable::machine::{self, Context, Limits, Machine, Permissions, Reg};

const CODE: u32 = 0x1000;
const CODE_SIZE: u64 = 0x1000;
const RAM: u32 = 0x2000_0000;
const RAM_SIZE: u32 = 0x2000;

fn create(code: &[u8]) -> Result<Machine, machine::Error> {
    let mut machine = Machine::new("cortex-m4")?;
    machine.map(CODE, CODE_SIZE, Permissions::READ | Permissions::EXECUTE)?;
    machine.map(RAM, RAM_SIZE.into(), Permissions::READ | Permissions::WRITE)?;
    machine.write(CODE, code)?;
    machine.set_reg(Reg::Sp, RAM + RAM_SIZE);
    Ok(machine)
}

/// Adds a hook on every `block`, or else on every instruction.
fn count_calls(machine: &mut Machine, hooked: &str) {
    let calls = &*Box::leak(Box::new(AtomicU64::new(0)));
    // A load, an addition and a store, as on Unicorn's side.
    let count = move |_: &mut Context, _| calls.store(calls.load(Relaxed) + 1, Relaxed);
    match hooked {
        "block" => machine.on_block(.., count),
        _ => machine.on_code(.., count),
    };
}

fn measure(scenario: &str, code: &[u8], function: u32, amount: u32) -> Result<(), machine::Error> {
    let (mut machine, mut result) = (create(code)?, 0u32);
    let start = Instant::now();
    match scenario {
        "create" => {
            for input in 0..amount {
                result = result.wrapping_add(create(code)?.call(function, [input.into()])?);
            }
        }
        "restore" => {
            let saved = machine.snapshot();
            for input in 0..amount {
                machine.restore(&saved)?;
                result = result.wrapping_add(machine.call(function, [input.into()])?);
            }
        }
        hooked => {
            count_calls(&mut machine, hooked);
            result = machine.call(function, [amount.into()])?;
        }
    }
    println!("{} {result}", start.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match &std::env::args().skip(1).filter(|argument| argument != "--bench").collect::<Vec<_>>()[..] {
        [scenario, code, function, amount] => {
            measure(scenario, &std::fs::read(code)?, function.parse()?, amount.parse()?)?;
        }
        [program, hooked @ ..] => {
            let mut machine = Machine::builder().stdio(true).load(program)?;
            hooked.iter().for_each(|hooked| count_calls(&mut machine, hooked));
            machine.run(Limits::new());
        }
        _ => eprintln!("bench/library.py runs this benchmark"),
    }
    Ok(())
}
