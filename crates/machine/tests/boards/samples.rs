//! Files that every later release must read as this one does.

use opposable_machine::board::Board;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Machine, Options, Stop};

use crate::running::{PLENTY, Running, engines, on_every_engine, program};
use crate::{case, processors};

#[test]
fn a_board_file_of_version_2_opens_whole() {
    let board = Board::open(&case("boards/version-2.toml")).unwrap();
    assert_eq!((board.core.name, board.clock_hz.get()), ("cortex-m4", 16_000_000));
    on_every_engine(&board, &program("sample_board.c", "cortex-m3"), |machine| {
        // At 12 MHz, each processor runs 300 instructions in its turn of 200 ticks.
        machine.run_for(300);
        assert_eq!(machine.ticks(), 200);
        machine.passes();
        assert_eq!(machine.output(), "2");
    });
}

/// It was taken 10,301 instructions into the program of the tests in `processors`.
#[test]
fn a_snapshot_of_version_2_runs_to_its_end() {
    let snapshot = Snapshot::open(&case("version-2.snapshot")).unwrap().unwrap();
    for options in engines() {
        let mut machine = Machine::from_snapshot(&snapshot, &options).unwrap();
        assert_eq!(
            (machine.run_for(PLENTY), machine.output().as_str()),
            (Stop::DeadSleep, processors::OUTPUT)
        );
        assert_eq!((machine.cpu.count, machine.ticks()), (150_620, 178_900));
    }
}

/// They were taken in the middle of `devices_mps2.c` and `devices_stellaris.c`, on boards that had fewer devices.
#[test]
fn snapshots_of_earlier_built_in_boards_end_as_they_did() {
    for (board, end) in [("mps2-an385", (846_952, 866_878)), ("lm3s6965evb", (55_478, 200_130))] {
        let snapshot = Snapshot::open(&case(&format!("version-2-{board}.snapshot"))).unwrap().unwrap();
        for options in engines() {
            let mut machine = Machine::from_snapshot(&snapshot, &options).unwrap();
            let (stop, _) = machine.run_noting(PLENTY);
            assert!(matches!(stop, Stop::Exited(exit) if exit.status() == 0), "{board}: {stop}");
            assert_eq!((machine.cpu.count, machine.ticks()), end, "{board}");
        }
    }
}

/// It was taken from `nrf51_system.c`, asleep while the timers count pulses. The button is pressed at 300 ms.
#[test]
fn a_snapshot_of_version_3_runs_to_its_end() {
    let snapshot = Snapshot::open(&case("version-3.snapshot")).unwrap().unwrap();
    for options in engines() {
        let mut machine = Machine::from_snapshot(&snapshot, &options).unwrap();
        machine.passes();
        assert_eq!(machine.ticks() / 16_000, 300);
    }
}

/// Uses each part of `version-3.toml` through an STM32F4's registers, whose addresses and bits are those of RM0090.
fn assert_has_the_parts_of_version_3(machine: &mut Machine) {
    let (rcc, gpioa, spi, adc) = (0x4002_3800, 0x4002_0000, 0x4001_3000, 0x4001_2000);
    // A branch to itself lets time pass.
    machine.poke(0x6000_0000, 0xe7fe);
    machine.cpu.regs.set_pc(0x6000_0000);
    let mut set = |stores: &[(u32, u32)], then: u32| {
        stores.iter().for_each(|&(address, value)| machine.poke(address, value));
        machine.run_for(5000);
        machine.peek(then)
    };
    // PA1 is analogue, and PA4 a low output.
    set(&[(rcc + 0x30, 0b1001), (rcc + 0x44, 0x1100), (gpioa, 0xa800_010c), (adc + 8, 1)], gpioa);
    assert_eq!(set(&[(adc + 0x34, 1), (adc + 8, 1 << 30 | 1)], adc + 0x4c), 0xfff / 3);
    set(&[(spi, 0x344), (spi + 0xc, 0x8f)], spi + 0xc);
    assert_eq!(set(&[(spi + 0xc, 0)], spi + 0xc), 0xd4);
    assert_eq!(set(&[(0x4002_0c00, 1 << 24), (0x4002_0c14, 1 << 12)], gpioa + 0x10) >> 8 & 1, 1);

    set(&[(rcc, 1 << 16 | 1)], rcc);
    set(&[(rcc + 8, 1)], rcc);
    let start = machine.ticks();
    machine.run_for(25_000);
    assert_eq!(machine.ticks() - start, 1_000_000, "the crystal has 25 MHz");
}

#[test]
fn a_board_file_of_version_3_opens_whole() {
    let board = Board::open(&case("boards/version-3.toml")).unwrap();
    for options in engines() {
        let mut machine = Machine::new(&Options { board: Some(board.clone()), ..options }).unwrap();
        assert_has_the_parts_of_version_3(&mut machine);
    }
}

/// It was taken from `examples/blinky.s` on `version-3.toml`, in the middle of a frame of its first "LED on".
#[test]
fn a_snapshot_of_version_4_runs_to_its_end() {
    let snapshot = Snapshot::open(&case("version-4.snapshot")).unwrap().unwrap();
    for options in engines() {
        let mut machine = Machine::from_snapshot(&snapshot, &options).unwrap();
        machine.passes();
        assert_eq!(machine.output(), " on\nLED off\nLED on\nLED off\n");
        assert_eq!(machine.ticks() / 10_000_000, 200);
        assert_eq!(machine.peek(0x4002_0010) & 1, 0, "the button is pressed");
        assert_has_the_parts_of_version_3(&mut machine);
    }
}
