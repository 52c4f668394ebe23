//! Pipes, descriptors and the standard streams.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use rustix::fs::{OFlags, fcntl_setfl};

use crate::{Project, each_writer};

fn stop_blocking(pipe: impl AsFd) {
    fcntl_setfl(pipe, OFlags::NONBLOCK).unwrap();
}

#[test]
fn a_file_that_is_open_already_is_added_to() {
    for (project, writer, expected) in each_writer() {
        for (name, redirection) in [("/dev/stderr", "2>>log"), ("log", "2>>log"), ("/dev/fd/5", "5>>log")] {
            project.write("log", "earlier\n");
            project.shell(&format!("{} {redirection}", writer.replace("OUT", name)), 0);
            assert!(project.read("log") == [b"earlier\n", &expected[..]].concat(), "{writer} {name}");
        }
    }
}

#[test]
fn naming_standard_output_is_the_same_as_a_dash() {
    for (project, writer, expected) in each_writer() {
        let by_dash = project.shell(&writer.replace("OUT", "-"), 0).stdout;
        assert!(by_dash.len() >= expected.len());
        for name in ["/dev/stdout", "log"] {
            project.shell(&format!("{} >log", writer.replace("OUT", name)), 0);
            assert!(project.read("log") == by_dash, "{writer} {name}");
        }
    }
}

#[test]
fn a_fifo_gets_all_and_stays_a_fifo() {
    for (project, writer, expected) in each_writer() {
        project
            .shell(&format!("mkfifo OUT; (sleep 0.1; cat OUT >copy) & {writer} && wait && test -p OUT"), 0);
        assert!(project.read("copy") == expected, "{writer}");
    }
}

#[test]
fn every_command_waits_for_a_full_pipe_that_does_not_block() {
    let project = Project::new();
    project.shell("$O asm main.s -o main.o; echo wrong >wrong.s", 0);
    let commands =
        ["$O disasm main.o", "$O check main.o", "$O asm main.s", "$O man", "$O --help", "$O --wrong"];
    for script in commands.into_iter().chain(["$AS wrong.s", "$AS main.s -o -", "$O run main.s"]) {
        let script = format!("{script} 2>&1");
        let expected = project.command(&script).stdin(Stdio::null()).output().unwrap();
        let (mut reader, mut writer) = io::pipe().unwrap();
        stop_blocking(&writer);
        let filling: usize = std::iter::from_fn(|| writer.write(&[0; 4096]).ok()).sum();
        let mut child = project.command(&script).stdin(Stdio::null()).stdout(writer).spawn().unwrap();
        thread::sleep(Duration::from_millis(200));
        let mut received = Vec::new();
        reader.read_to_end(&mut received).unwrap();
        assert_eq!(child.wait().unwrap(), expected.status, "{script}");
        assert!(received[filling..] == expected.stdout, "{script}");
    }
}

#[test]
fn the_assembler_waits_for_an_empty_pipe_that_does_not_block() {
    let (project, (reader, mut writer)) = (Project::new(), io::pipe().unwrap());
    stop_blocking(&reader);
    let child = project.command("$O asm -").stdin(reader).stdout(Stdio::piped()).spawn().unwrap();
    thread::sleep(Duration::from_millis(200));
    writer.write_all(b"bx lr\n").unwrap();
    drop(writer);
    assert_eq!(child.wait_with_output().unwrap().stdout, b"4770\n");
}
