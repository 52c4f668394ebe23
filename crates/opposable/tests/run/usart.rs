//! An STM32's USART as standard input and output. Its frames take time, unlike those of the boards' UARTs.

use opposable_testkit::{Outcome, Rng};

use crate::{expect, firmware, run_everywhere};

fn talk(defines: &str, input: &[u8]) -> Outcome {
    let program =
        firmware("usart.c", &format!("-mcpu=cortex-m0 -Wl,--defsym=FLASH_BASE=0x08000000 {defines}"));
    let outcome = run_everywhere("--chip STM32G071RB --max-insns 100000000", &[program], input);
    expect(&outcome, 0, &[]);
    outcome
}

#[test]
fn piped_input_is_never_dropped_and_the_last_output_is_not_lost() {
    let mut rng = Rng::new(3);
    let random = (0..2000).map(|_| rng.next_u32() as u8).filter(|&byte| byte != b'.');
    let input: Vec<u8> = random.chain([b'.']).collect();
    for manner in ["POLLING", "INTERRUPT", "STOP"] {
        let outcome = talk(&format!("-DMANNER={manner}"), &input);
        assert!(outcome.stdout == [b">", &input.to_ascii_uppercase()[..]].concat(), "{manner}");
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

#[test]
fn a_line_comes_with_no_gap_and_then_the_line_is_idle() {
    let outcome = talk("-DMANNER=LINES", b"one\ntwo words\r\n\nthree\rend.");
    assert_eq!(outcome.text(), ">[one\n][two words\r\n][\n][three\r][end.]");
}

#[test]
fn nothing_is_lost_between_two_transfers() {
    assert_eq!(talk("-DMANNER=FOUR_BYTES", b"abcdefg\nhi\njklm.").text(), ">[abcd][efg\n][hi\nj][klm.]");
}

#[test]
fn a_usart_that_listens_gets_input_before_any_has_sent() {
    for (manner, answer) in [("POLLING", "HI."), ("INTERRUPT", "HI."), ("LINES", "[hi.]")] {
        assert_eq!(talk(&format!("-DSILENT -DMANNER={manner}"), b"hi.").text(), answer);
    }
}

#[test]
fn pins_that_are_not_routed_are_reported_once_with_the_line() {
    let outcome = talk("-DUNROUTED -DMANNER=POLLING", b"hi.");
    assert_eq!(outcome.text(), ">HI.");
    for warning in ["USART2 sends, but no pin is routed", "USART2 is given input, but no pin is routed"] {
        assert_eq!(outcome.stderr.matches(warning).count(), 1, "{}", outcome.stderr);
    }
    expect(&outcome, 0, &["usart.c:"]);
}
