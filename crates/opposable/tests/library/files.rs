//! The files that the library writes.

use std::fs;

use opposable::machine::{Error, Limits, Stop, TraceFilter};
use opposable_testkit::{Run, tool};

use crate::{builders, machines};

#[test]
fn nothing_is_saved_over_a_file_that_the_machine_was_made_from() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("main.s", ".include \"part.s\""),
        ("part.s", ".thumb; .word 0x20001000, 9; b ."),
        ("board.toml", "version = 2\ninclude = 'chip.toml'"),
        ("chip.toml", "version = 2\ninclude = 'mps2-an385'"),
    ];
    let files = files.map(|(name, text)| (folder.path().join(name), text));
    files.iter().for_each(|(path, text)| fs::write(path, text).unwrap());
    for builder in builders() {
        let mut machine = builder.clone().base(0).board(&files[2].0).load(&files[0].0).unwrap();
        machine.start_coverage().unwrap();
        machine.start_profile().unwrap();
        let (coverage, profile) = (machine.finish_coverage().unwrap(), machine.finish_profile().unwrap());
        let snapshot = machine.snapshot();
        let twin = builder.restore(&snapshot).unwrap();
        for (path, text) in &files {
            let reserved = [&machine, &twin].map(|machine| machine.reserve_file(path).map(drop));
            for outcome in
                [coverage.save(path), profile.save(path), snapshot.save(path)].into_iter().chain(reserved)
            {
                assert!(matches!(outcome, Err(Error::Io { .. })), "{path:?}");
            }
            assert_eq!(fs::read_to_string(path).unwrap(), *text);
        }
    }
}

#[test]
fn a_reserved_file_changes_only_when_it_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stacks");
    for (mut machine, _) in machines("cortex-m3", "b .") {
        fs::write(&path, "old").unwrap();
        drop(machine.reserve_file(&path).unwrap());
        let file = machine.reserve_file(&path).unwrap();
        assert!(machine.reserve_file(&path).is_err());
        machine.start_profile().unwrap();
        machine.run(Limits::new().instructions(7));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        machine.finish_profile().unwrap().save_into(file).unwrap();
        assert!(fs::read_to_string(&path).unwrap().ends_with(" 7\n"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_stalled_reader_neither_outlasts_the_limits_nor_loses_a_line() {
    use std::io::{BufRead, BufReader};
    use std::time::Duration;

    for (mut machine, _) in machines("cortex-m3", "1: adds r0, #1; b 1b") {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        tool("mkfifo").arg(&fifo).succeeds();
        let opener = std::thread::spawn({
            let fifo = fifo.clone();
            move || fs::File::open(fifo).unwrap()
        });
        machine.start_trace_into(machine.reserve_file(&fifo).unwrap(), TraceFilter::new()).unwrap();
        let reader = BufReader::new(opener.join().unwrap());
        assert_eq!(machine.run(Limits::new().timeout(Duration::from_millis(500))), Stop::Timeout);
        let lines = std::thread::spawn(|| reader.lines().count() as u64);
        machine.finish_trace().unwrap();
        assert_eq!(lines.join().unwrap(), machine.instructions());
    }
}
