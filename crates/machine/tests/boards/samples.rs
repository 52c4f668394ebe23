//! Files that every later release must read as this one does.

use opposable_machine::board::Board;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Machine, Stop};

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
