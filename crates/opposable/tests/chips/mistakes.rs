//! The warnings about mistakes that a board would hide.

use std::fs;
use std::process::Command;

use opposable_testkit::stm32::{PROGRAMS, libopencm3_program};
use opposable_testkit::{ENGINES, Run, in_repository, parallel_map};

const PARTS: [&str; 5] = ["stm32f091rc", "stm32f103rb", "stm32f405rg", "stm32l151rc", "stm32l496zg"];

/// What `opposable run` says about firmware that makes the `mistake` three times. The firmware checks its effect.
fn warnings(part: &str, mistake: &str) -> String {
    let image = libopencm3_program(part, "mistakes.c", &format!("-DMISTAKE={mistake}"));
    let mut said = ENGINES.iter().map(|engine| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_opposable"));
        command.args(["run", "--max-insns", "100000000", "--engine", engine, "--chip", part]);
        command.arg(&image).succeeds().stderr
    });
    let first = said.next().unwrap();
    said.for_each(|other| assert_eq!(other, first, "the engines differ on the {part}"));
    first
}

/// There is one warning, which has the `words` and names the line that ends in `comment`.
fn assert_warns(parts: &[&str], mistake: &str, comment: &str, words: &[&str]) {
    let source = fs::read_to_string(in_repository(PROGRAMS).join("libopencm3/mistakes.c")).unwrap();
    let index = source.lines().position(|line| line.ends_with(&format!("/* {comment} */"))).unwrap();
    let place = format!("mistakes.c:{}", index + 1);
    parallel_map(parts, |part| {
        let said = warnings(part, mistake);
        assert_eq!(said.matches("warning:").count(), 1, "{part}:\n{said}");
        for word in words.iter().chain([&place.as_str()]) {
            assert!(said.contains(word), "{part}: no `{word}` in:\n{said}");
        }
    });
}

#[test]
fn correct_firmware_gets_no_warning() {
    parallel_map(&PARTS, |part| assert_eq!(warnings(part, "NONE"), "", "{part}"));
}

#[test]
fn a_peripheral_is_used_while_its_clock_is_off() {
    assert_warns(&PARTS, "CLOCK_OFF", "clock off", &["TIM3", "clock", "TIM3EN"]);
}

#[test]
fn a_uart_sends_with_no_pin() {
    assert_warns(&PARTS, "NO_PIN", "no pin", &["USART2", "TX"]);
}

#[test]
fn a_uarts_pin_has_another_alternate_function() {
    assert_warns(&["stm32f091rc", "stm32f405rg"], "WRONG_FUNCTION", "no pin", &["USART2", "TX"]);
}

#[test]
fn flash_has_too_few_wait_states() {
    assert_warns(&PARTS, "WAIT_STATES", "wait states", &["wait state", "MHz"]);
}

#[test]
fn dma_is_aimed_at_memory_that_it_cannot_reach() {
    assert_warns(&["stm32f405rg"], "UNREACHABLE", "unreachable", &["DMA2", "0x10000000"]);
}
