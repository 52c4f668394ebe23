//! UARTs as standard input and output.

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use opposable_testkit::{ENGINES, Rng, Run, tool};

use crate::{expect, firmware, firmware_with, run, run_everywhere};

const BOARDS: [(&str, &str); 3] =
    [("mps2-an385", "MPS2"), ("lm3s6965evb", "STELLARIS"), ("microbit", "MICROBIT")];

pub fn echo(family: &str, by_interrupt: bool) -> PathBuf {
    firmware("echo.c", &format!("-mcpu=cortex-m0 -D{family} -DBY_INTERRUPT={}", u8::from(by_interrupt)))
}

fn each_echo() -> impl Iterator<Item = (&'static str, PathBuf)> {
    BOARDS.into_iter().flat_map(|(board, family)| [false, true].map(|mode| (board, echo(family, mode))))
}

#[test]
fn piped_input_is_never_dropped() {
    let mut rng = Rng::new(3);
    let input: Vec<u8> =
        (0..20_000).map(|_| rng.next_u32() as u8).filter(|&byte| byte != b'.').chain([b'.']).collect();
    for (board, program) in each_echo() {
        let outcome = run_everywhere(&format!("--board {board}"), &[program], &input);
        expect(&outcome, 0, &[]);
        assert!(outcome.stdout == [b">", &input.to_ascii_uppercase()[..]].concat(), "{board}");
    }
}

#[test]
fn the_same_programs_run_on_qemu() {
    for (board, program) in each_echo() {
        // The reads below end only when QEMU does.
        let mut qemu = tool("timeout");
        qemu.args(["--signal=KILL", "120"]).arg(tool("qemu-system-arm").get_program());
        qemu.args([
            "-M",
            board,
            "-display",
            "none",
            "-monitor",
            "none",
            "-serial",
            "stdio",
            "-semihosting",
            "-kernel",
        ]);
        let mut child = qemu
            .arg(program)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        // QEMU may lose what comes before the UART is set up.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        child.stdin.as_mut().unwrap().write_all(b"hello.").unwrap();
        assert_eq!(child.wait_with_output().unwrap().stdout, b"HELLO.", "{board}");
    }
}

#[test]
fn slow_input_arrives_at_the_same_virtual_times() {
    let timing = |stderr: &str| stderr.lines().rev().take(2).collect::<String>();
    for (engine, (board, program)) in
        ENGINES.iter().flat_map(|engine| each_echo().map(move |echo| (engine, echo)))
    {
        let options = format!("--board {board} --engine {engine} --stats=brief --input-wait inf");
        let at_once = run(&options).arg(&program).outcome_with_input(b"abc.");
        let mut child = run(&options)
            .arg(&program)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        for byte in b"abc." {
            thread::sleep(Duration::from_millis(70));
            child.stdin.as_mut().unwrap().write_all(&[*byte]).unwrap();
        }
        let slow = child.wait_with_output().unwrap();
        assert_eq!(slow.stdout, b">ABC.");
        assert_eq!(timing(&String::from_utf8_lossy(&slow.stderr)), timing(&at_once.stderr));
    }
}

#[test]
fn an_idle_pipe_does_not_hold_up_a_program_with_other_things_to_do() {
    let body = "REGISTER(0x40004008) = 3; for (int i = 0; i < 100000; i++) REGISTER(0x40004004); return 6;";
    for engine in ENGINES {
        let mut command = run(&format!("--board mps2-an385 --input-wait 0.1 --engine {engine}"));
        let mut child = command.arg(firmware_with(body, "")).stdin(Stdio::piped()).spawn().unwrap();
        let _open_input = child.stdin.take();
        assert_eq!(child.wait().unwrap().code(), Some(6), "{engine}");
    }
}

#[test]
fn sleeping_for_input_that_has_ended_is_a_dead_sleep() {
    let outcome = run_everywhere("--board microbit", &[echo("MICROBIT", true)], b"ab");
    expect(&outcome, 125, &["nothing is left to wake it"]);
    assert_eq!(outcome.text(), ">AB");
}

#[test]
fn a_reset_loses_no_input() {
    let body = "REGISTER(0x40004008) = 3;
                while (!(REGISTER(0x40004004) & 2)) {}
                if (REGISTER(0x20003000)++) return REGISTER(0x40004000);
                REGISTER(0xe000ed0c) = 0x05fa0004;
                for (;;) {}";
    expect(&run_everywhere("--board mps2-an385", &[firmware_with(body, "")], b"ab"), b'a'.into(), &[]);
}

#[test]
fn output_to_a_transmitter_that_is_off_is_reported() {
    let program = firmware_with("REGISTER(0x40004000) = 'x'; return 0;", "");
    let outcome = run_everywhere("--board mps2-an385", &[program], b"");
    expect(&outcome, 0, &["transmitter is off"]);
    assert_eq!(outcome.text(), "");
}
