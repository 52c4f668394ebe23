//! What the files of `--trace`, `--coverage` and `--profile` have in common.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use opposable_testkit::{ENGINES, Run, tool};
use rustix::fs::OFlags;

use crate::faults::bug;
use crate::{M4, assert_ends, converted, outcome, recorded, run};

const OPTIONS: [&str; 3] = ["--trace", "--coverage", "--profile"];

fn fifo(folder: &Path) -> PathBuf {
    let path = folder.join("fifo");
    tool("mkfifo").arg(&path).succeeds();
    path
}

/// Fills `fifo`, and returns a reader that takes nothing.
fn stall(fifo: &Path) -> File {
    let flags = OFlags::NONBLOCK.bits() as i32;
    let mut file = File::options().read(true).write(true).custom_flags(flags).open(fifo).unwrap();
    while file.write(&[0; 4096]).is_ok() {}
    file
}

#[track_caller]
fn status_of(mut child: Child) -> Option<i32> {
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() && started.elapsed() < Duration::from_secs(30) {
        thread::sleep(Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap().code()
}

#[test]
fn the_time_limit_holds_while_a_reader_is_awaited() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let fifo = fifo(folder.path());
    for is_stalled in [false, true] {
        let _reader = is_stalled.then(|| stall(&fifo));
        for (engine, option) in ENGINES.iter().flat_map(|engine| OPTIONS.map(|option| (engine, option))) {
            let ended = run(engine, "--timeout 0.2").arg(option).args([&fifo, &image]).outcome();
            assert_ends(&ended, 124, &["fifo: gave up waiting for its reader"]);
        }
    }
}

#[test]
fn the_time_limit_holds_when_a_report_and_the_messages_share_a_stalled_pipe() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let fifo = fifo(folder.path());
    let _reader = stall(&fifo);
    let writer = || File::options().write(true).open(&fifo).unwrap();
    for engine in ENGINES {
        let mut command = run(engine, "--timeout 0.2 --stats --coverage -");
        assert_eq!(
            status_of(command.arg(&image).stdout(writer()).stderr(writer()).spawn().unwrap()),
            Some(124)
        );
    }
}

#[cfg(target_os = "linux")]
fn catches_sigterm(child: &Child) -> bool {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    u64::from_str_radix(caught.trim(), 16).unwrap() & 1 << 14 != 0
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_ends_the_wait_for_a_reader() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let (fifo, first) = (fifo(folder.path()), folder.path().join("first"));
    for is_stalled in [false, true] {
        let _reader = is_stalled.then(|| stall(&fifo));
        let cases = [(&first, &fifo), (&fifo, &first)];
        for (engine, (trace, profile)) in ENGINES.iter().flat_map(|engine| cases.map(|case| (engine, case))) {
            let mut command = run(engine, "--max-insns 9999");
            command.arg("--trace").arg(trace).arg("--profile").arg(profile).arg(&image);
            let mut child = command.stdin(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            while !catches_sigterm(&child) && child.try_wait().unwrap().is_none() {
                thread::sleep(Duration::from_millis(10));
            }
            tool("sh").arg("-c").arg(format!("kill -TERM {}", child.id())).succeeds();
            assert_eq!(status_of(child), Some(143));
        }
    }
}

#[test]
fn a_late_and_slow_reader_gets_all_of_a_trace() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let (fifo, (_, whole)) = (fifo(folder.path()), recorded("--max-insns 9999 --trace", "a", &image));
    for engine in ENGINES {
        let mut command = run(engine, "--max-insns 9999 --trace");
        let child = command.args([&fifo, &image]).stderr(Stdio::null()).spawn().unwrap();
        thread::sleep(Duration::from_millis(200));
        let (mut reader, mut trace) = (File::open(&fifo).unwrap(), String::new());
        thread::sleep(Duration::from_millis(800));
        reader.read_to_string(&mut trace).unwrap();
        assert!(status_of(child) == Some(124) && trace == whole);
    }
}

#[test]
fn no_file_changes_unless_all_can_be_opened() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let [old, new] = ["old", "new"].map(|name| folder.path().join(name));
    let text = "from the last run\n".repeat(999);
    fs::write(&old, &text).unwrap();
    let options = format!("--max-insns 1 --trace {} --coverage {}", old.display(), new.display());
    assert_ends(&outcome(&format!("{options} --profile /no/such/folder"), &image), 2, &["No such file"]);
    assert!(fs::read_to_string(&old).unwrap() == text && !new.exists());
    assert_ends(&outcome(&options, &image), 124, &[]);
    assert_eq!(fs::read_to_string(&old).unwrap().lines().count(), 1);
}

#[test]
fn a_hard_link_to_an_input_is_not_overwritten() {
    let (folder, image) = (tempfile::tempdir().unwrap(), converted(&bug("SPIN", M4), &[]));
    let link = folder.path().join("link");
    fs::hard_link(&image, &link).unwrap();
    for option in OPTIONS {
        let options = format!("--max-insns 9 {option} {}", link.display());
        assert_ends(&outcome(&options, &image), 2, &["it is an input"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_reader_that_goes_is_no_error() {
    let (folder, image) = (tempfile::tempdir().unwrap(), bug("SPIN", M4));
    let fifo = fifo(folder.path());
    for engine in ENGINES {
        // Without a limit, only the closed pipe can end the trace.
        for (options, status) in
            [("--trace", 0), ("--max-insns 99 --coverage", 124), ("--max-insns 99 --profile", 124)]
        {
            let (reader, writer) = io::pipe().unwrap();
            drop(reader);
            let mut command = run(engine, options);
            let ended = command.arg("-").arg(&image).stdout(writer).output().unwrap();
            assert_eq!(ended.status.code(), Some(status), "{options}");

            let reader = stall(&fifo);
            let mut command = run(engine, options);
            let child = command.args([&fifo, &image]).stderr(Stdio::null()).spawn().unwrap();
            let is_fifo =
                |entry: fs::DirEntry| fs::read_link(entry.path()).is_ok_and(|target| target == fifo);
            let (files, started) = (format!("/proc/{}/fd", child.id()), Instant::now());
            while !fs::read_dir(&files).unwrap().flatten().any(is_fifo) {
                assert!(started.elapsed() < Duration::from_secs(30), "the FIFO was never opened");
                thread::sleep(Duration::from_millis(10));
            }
            drop(reader);
            assert_eq!(status_of(child), Some(status), "{options}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn statistics_come_last_even_if_a_file_cannot_be_written() {
    for option in OPTIONS {
        let ended = outcome(&format!("--max-insns 99 --stats=brief {option} /dev/full"), &bug("SPIN", M4));
        assert_ends(&ended, 2, &["/dev/full: No space left"]);
        assert!(ended.stderr.ends_with("\ninstructions: 99\n"), "{}", ended.stderr);
    }
}

#[test]
fn a_file_that_the_board_includes_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let (board, chip) = (folder.path().join("board.toml"), folder.path().join("chip.toml"));
    let text = "version = 2\ninclude = 'mps2-an386'\n";
    fs::write(&chip, text).unwrap();
    fs::write(&board, "version = 2\ninclude = 'chip.toml'\n").unwrap();
    for option in OPTIONS {
        let outcome =
            run("interp", option).arg(&chip).arg("--board").arg(&board).arg(bug("SPIN", M4)).outcome();
        assert_ends(&outcome, 2, &["chip.toml: it is an input"]);
        assert_eq!(fs::read_to_string(&chip).unwrap(), text);
    }
}

#[test]
fn a_trace_is_complete_before_the_report_begins() {
    let ended = outcome("--trace /dev/stderr --max-insns 3", &bug("SPIN", M4));
    assert_ends(&ended, 124, &["  0  0x", "  2  0x", "error: the instruction limit"]);
}
