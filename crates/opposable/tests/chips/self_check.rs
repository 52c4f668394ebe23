//! Our self-checking firmware, on embassy and on libopencm3.

use std::fs;
use std::path::{Path, PathBuf};

use opposable::machine::{Builder, Engine, Limits, Machine, Snapshot, Stop};
use opposable_testkit::stm32::{PROGRAMS, embassy_self_check, family, libopencm3_self_check};
use opposable_testkit::{ENGINES, in_repository, is_full_run, parallel_map};

/// A part, and the rate in MHz at which the firmware runs it.
type Part = (&'static str, u64);

/// Each rate is the highest in the part's data sheet.
const EMBASSY_PARTS: [Part; 13] = [
    ("stm32c092rc", 48),
    ("stm32f072rb", 48),
    ("stm32f103re", 72),
    ("stm32f207zg", 120),
    ("stm32f303vc", 72),
    ("stm32f407vg", 168),
    ("stm32f746zg", 216),
    ("stm32g071rb", 64),
    ("stm32g431rb", 170),
    ("stm32h743zi", 480),
    ("stm32l073rz", 32),
    ("stm32l152re", 32),
    ("stm32l476rg", 80),
];
/// These are of families that libopencm3 lacks, and share a target, so that most crates are compiled once.
const EMBASSY_SAMPLE: [&str; 2] = ["stm32g431rb", "stm32h743zi"];
const LIBOPENCM3_PARTS: [Part; 5] = [
    ("stm32f091rc", 48),
    ("stm32f103rb", 72),
    ("stm32f405rg", 168),
    ("stm32l151rc", 32),
    ("stm32l496zg", 80),
];

/// Both programs make these checks on every part, and most make more.
const CHECKS: [&str; 14] = [
    "timer against SysTick",
    "PWM into input capture",
    "EXTI",
    "Stop",
    "console",
    "UART by DMA and by interrupt",
    "SPI",
    "I2C",
    "ADC",
    "CRC",
    "flash",
    "watchdog reset",
    "flash after the reset",
    "Standby",
];

/// Only firmware that has lost its way gets this far.
const MAX_INSTRUCTIONS: u64 = 500_000_000;

#[test]
fn embassy_drives_the_chips() {
    let mut parts = EMBASSY_PARTS.to_vec();
    parts.retain(|(name, _)| is_full_run() || EMBASSY_SAMPLE.contains(name));
    parallel_map(&parts, |&part| check(part, &embassy_self_check(part.0)));
}

#[test]
fn libopencm3_drives_the_chips() {
    parallel_map(&LIBOPENCM3_PARTS, |&part| check(part, &libopencm3_self_check(part.0)));
}

fn check((name, megahertz): Part, image: &Path) {
    let folder = tempfile::tempdir().unwrap();
    let board = board_file(name, folder.path());
    let start = |engine| {
        let mut machine = on(engine).board(&board).load(image).unwrap();
        machine.feed_input(b"Hello, chip\n");
        machine
    };

    let expected = finish(&mut start(0), String::new());
    let Ending { stop, output, warnings, .. } = &expected;
    assert_eq!(stop, "Exited(0)", "{name}:\n{output}{warnings:#?}");
    assert!(warnings.is_empty(), "{name}: {warnings:#?}");
    assert!(output.starts_with(&format!("core clock: {megahertz}000000 Hz\n")), "{name}:\n{output}");
    assert!(output.contains("\n> HELLO, CHIP\n"), "{name}:\n{output}");
    for check in CHECKS {
        assert!(output.contains(&format!("\n{check}: ok\n")), "{name} lacks `{check}`:\n{output}");
    }

    for engine in 0..ENGINES.len() {
        let mut machine = start(engine);
        check_speed(name, &mut machine, megahertz);
        assert_eq!(finish(&mut machine, String::new()), expected, "{name} on {:?}", machine.engine());
    }
    check_snapshots(name, start(0), &expected);
}

fn board_file(part: &str, folder: &Path) -> PathBuf {
    let mut text = fs::read_to_string(in_repository(PROGRAMS).join("board.toml")).unwrap();
    if family(part) == "l0" {
        text = text.replace("USART3", "USART4");
    }
    let path = folder.join("board.toml");
    fs::write(&path, format!("chip = \"{part}\"\n{text}")).unwrap();
    path
}

/// The engines take turns, and the fastest is number 0.
fn on(engine: usize) -> Builder {
    let name = ENGINES[ENGINES.len() - 1 - engine % ENGINES.len()];
    Machine::builder().engine(if name == "jit" { Engine::Translator } else { Engine::Interpreter })
}

#[derive(Debug, PartialEq)]
struct Ending {
    stop: String,
    output: String,
    warnings: Vec<String>,
    instructions: u64,
    ticks: u64,
}

/// `output` is what the firmware has printed so far.
fn finish(machine: &mut Machine, output: String) -> Ending {
    ending(machine.run(Limits::new().instructions(MAX_INSTRUCTIONS)), machine, output)
}

fn ending(stop: Stop, machine: &mut Machine, output: String) -> Ending {
    Ending {
        stop: format!("{stop:?}"),
        output: output + &take_output(machine),
        warnings: machine.take_warnings(),
        instructions: machine.instructions(),
        ticks: machine.ticks(),
    }
}

fn take_output(machine: &mut Machine) -> String {
    String::from_utf8_lossy(&machine.take_output()).into()
}

/// Between its first two calls of `mark` the firmware is busy for what it takes to be 5 ms, at one instruction a cycle.
fn check_speed(name: &str, machine: &mut Machine, megahertz: u64) {
    let mark = machine.symbol("mark").unwrap().address;
    let [first, second] = [(); 2].map(|()| {
        assert!(matches!(machine.run(Limits::new().until(mark)), Stop::Until), "{name}");
        (machine.ticks() * 1_000_000 / u64::from(machine.clock_hz()), machine.instructions())
    });
    let (micros, instructions) = (second.0 - first.0, second.1 - first.1);
    assert!(micros.abs_diff(5000) <= 1, "{name}: 5 ms took {micros} us");
    assert!(instructions.abs_diff(5000 * megahertz) <= 20, "{name}: {instructions} instructions in 5 ms");
}

/// Hands the run from machine to machine through stored snapshots, and then goes back to some of them.
fn check_snapshots(name: &str, mut machine: Machine, expected: &Ending) {
    const FIRST_STEP: u64 = 400;
    let mark = machine.symbol("mark").unwrap().address;
    let (mut output, mut taken, mut step) = (String::new(), Vec::new(), FIRST_STEP);
    loop {
        // Most instructions are in a few long waits, so the steps grow until the next check begins.
        match machine.run(Limits::new().instructions(step).until(mark)) {
            Stop::InstructionLimit if machine.instructions() < expected.instructions => step *= 4,
            Stop::Until => {
                step = FIRST_STEP;
                continue;
            }
            stop => {
                assert_eq!(&ending(stop, &mut machine, output), expected, "{name}, through stored snapshots");
                break;
            }
        }
        output += &take_output(&mut machine);
        assert_eq!(machine.take_warnings(), [""; 0], "{name}");

        let snapshot = machine.snapshot();
        machine = on(taken.len()).restore(&Snapshot::from_bytes(&snapshot.to_bytes()).unwrap()).unwrap();
        taken.push((snapshot, output.clone()));
    }
    assert!(taken.len() > 30, "{name} had only {} snapshots", taken.len());

    let mut machine = on(0).restore(&machine.snapshot()).unwrap();
    for (snapshot, output) in taken.iter().rev().step_by(taken.len() / 3) {
        machine.restore(snapshot).unwrap();
        let from = snapshot.instructions();
        assert_eq!(&finish(&mut machine, output.clone()), expected, "{name}, from instruction {from}");
    }
}
