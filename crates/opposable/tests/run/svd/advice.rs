//! Whether the advice on a stuck poll leads anywhere, and what is said of settings that do nothing. The registers
//! are those of ST's file for the STM32F405, and the right bits those that its manual, RM0090, gives.

use std::path::PathBuf;

use super::{follow_advice, stm32f405};
use crate::{expect, firmware_with, run_image};

const NAMES: &str = "
    #define RCC_CFGR REGISTER(0x40023808)
    #define UART_SR REGISTER(0x40004400)
    #define UART_DR REGISTER(0x40004404)
    #define I2C_SR1 REGISTER(0x40005414)
    #define I2C_SR2 REGISTER(0x40005418)
    #define CAN_MCR REGISTER(0x40006400)
    #define CAN_MSR REGISTER(0x40006404)
    #define TIMER_CNT REGISTER(0x40000024)
    enum { PE = 1, FE = 2, ORE = 8, RXNE = 32 };
";

fn program(body: &str, level: &str) -> PathBuf {
    firmware_with(
        &format!("{NAMES}{body}\nreturn 0;"),
        &format!("-mcpu=cortex-m4 -Wl,--defsym,FLASH_BASE=0x08000000 {level}"),
    )
}

/// Asserts the settings that are suggested on the way through `body`, in order.
#[track_caller]
fn leads_to(body: &str, settings: &[&str]) {
    for level in ["-O0", "-O2"] {
        let flags = follow_advice(&stm32f405(), &program(body, level));
        assert_eq!(flags.split(" --set ").skip(1).collect::<Vec<_>>(), settings, "{level}");
    }
}

#[test]
fn a_field_that_the_file_splits_into_bits_follows_its_control_as_a_whole() {
    leads_to(
        "for (int source = 2; source >= 0; source--) { RCC_CFGR = source; while ((RCC_CFGR >> 2 & 3) != source) {} }",
        &["RCC.CFGR.SWS1=RCC.CFGR.SW1", "RCC.CFGR.SWS0=RCC.CFGR.SW0"],
    );
}

#[test]
fn the_way_out_that_means_success_is_preferred() {
    for body in [
        "for (;;) { int s = UART_SR; if (s & PE) return 1; if (s & (FE | ORE)) return 2; if (s & RXNE) break; }",
        "while (!(UART_SR & (PE | FE | ORE | RXNE))) {} CHECK(!(UART_SR & 15));",
        "for (;;) { int s = UART_SR; if (s & PE) { UART_DR; continue; } if (s & RXNE) break; }",
        "volatile char line[600]; for (int i = 0; i < 600; i++) { while (!(UART_SR & RXNE)) CHECK(!(UART_SR & PE)); line[i] = UART_DR; }",
        "for (int left = 5000; !(UART_SR & RXNE); left--) CHECK(left && !(UART_SR & ORE));",
    ] {
        leads_to(body, &["USART2.SR.RXNE=1"]);
    }
}

#[test]
fn bits_that_are_needed_together_are_named_together() {
    for (body, advice) in [
        ("while (!(I2C_SR1 & 1) || !(I2C_SR2 & 1)) {}", "add --set I2C1.SR1.SB=1 --set I2C1.SR2.MSL=1\n"),
        (
            "while (((I2C_SR1 | I2C_SR2 << 16) & 0x10002) != 0x10002) {}",
            "add --set I2C1.SR1.ADDR=1 --set I2C1.SR2.MSL=1\n",
        ),
        ("while ((I2C_SR2 >> 8 & 0xff) != 0xa5) {}", "add --set I2C1.SR2.PEC=165\n"),
    ] {
        expect(&run_image(&stm32f405(), &program(body, "")), 125, &[advice]);
    }
}

#[test]
fn a_constant_gives_way_to_the_bit_just_written_and_that_to_varying() {
    let there_and_back = "CAN_MCR |= 1; while (!(CAN_MSR & 1)) {} CAN_MCR &= ~1; while (CAN_MSR & 1) {}";
    leads_to(there_and_back, &["CAN1.MSR.INAK=1", "CAN1.MSR.INAK=CAN1.MCR.INRQ"]);
    leads_to(
        &format!("{there_and_back} while (!(CAN_MSR & 1)) {{}}"),
        &["CAN1.MSR.INAK=1", "CAN1.MSR.INAK=CAN1.MCR.INRQ", "CAN1.MSR.INAK=vary"],
    );
    let outcome = run_image(&format!("{} --set CAN1.MSR.INAK=1", stm32f405()), &program(there_and_back, ""));
    expect(&outcome, 125, &["and drop --set CAN1.MSR.INAK=1"]);
}

#[test]
fn a_wait_for_a_counter_to_move_is_got_past() {
    let body = "for (int i = 0; i < 9; i++) { uint16_t from = TIMER_CNT; while ((uint16_t)(TIMER_CNT - from) < 100) {} }";
    let flags = follow_advice(&stm32f405(), &program(body, ""));
    assert!(flags.ends_with("=vary"), "{flags}");
}

#[test]
fn it_says_what_it_cannot_tell() {
    let outcome = |options: &str, body| run_image(options, &program(body, ""));
    let two_ways = "for (;;) { int s = UART_SR; if (s & PE) return 1; if (s & RXNE) return UART_DR; }";
    let phrases =
        ["add --set 0x40004400.5=1\n", "nothing shows which one means success", "  --set 0x40004400.0=1\n"];
    expect(&outcome("--set 0x40004400=0", two_ways), 125, &phrases);
    assert!(!outcome(&stm32f405(), two_ways).stderr.contains("nothing shows"));
    expect(&outcome(&stm32f405(), "while (!(UART_SR & PE)) {}"), 125, &["PE=1", "seems to report an error"]);
    expect(&outcome(&stm32f405(), "while (TIMER_CNT * TIMER_CNT != 2) {}"), 125, &["no value was found"]);
}

#[test]
fn a_loop_that_samples_a_register_does_not_wait() {
    let body = "volatile int seen = 0; for (int i = 0; i < 3000; i++) if (UART_SR & RXNE) seen++;";
    for level in ["-O0", "-O2"] {
        let outcome = run_image(&stm32f405(), &program(body, level));
        assert!(outcome.status == Some(0) && !outcome.stderr.contains("waits"), "{}", outcome.stderr);
    }
}

#[test]
fn a_setting_that_does_nothing_gets_a_warning() {
    let program = firmware_with("return *(volatile uint8_t *)0x50100000;", "");
    for (options, warning) in [
        ("--set 0x20000000=1", "--set 0x20000000=1 has no effect: memory answers at 0x20000000"),
        ("--set 0xe000e010.16=1", "the processor itself answers at 0xe000e012"),
        ("--board lm3s6965evb --set 0x4000c018.4=0", "a model of the device answers at 0x4000c018"),
        ("--set 0x50100000.1=0x20000000.1", "it cannot follow what is written to 0x20000000"),
        ("--set 0x50100000.1=1 --set 0x50100000=0", "the later --set 0x50100000=0 overrides it"),
        ("--set 0x50100000.8=1", "the program has not read 0x50100001"),
    ] {
        let outcome = run_image(&format!("{options} --set 0x50100000.0=0"), &program);
        expect(&outcome, 0, &[warning]);
        assert_eq!(outcome.stderr.matches("has no effect").count(), 1, "{}", outcome.stderr);
    }
}

#[test]
fn a_setting_reaches_a_models_register_that_the_board_lists() {
    let body = "REGISTER(0x4000c000) = 1; while (!REGISTER(0x4000c100)) {} return REGISTER(0x4000c508);";
    let program = firmware_with(body, "-mcpu=cortex-m0");
    for (options, quarter_degrees) in [("", 80), ("--set TEMP.TEMP=100", 100), ("--set 0x4000c508.0=1", 81)] {
        let outcome = run_image(&format!("--board microbit {options}"), &program);
        expect(&outcome, quarter_degrees, &[]);
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

#[test]
fn a_device_in_place_of_the_bit_band_alias_can_be_waited_for() {
    let flags = follow_advice("--set 0x43001c00=0", &program("while (!(REGISTER(0x43001c00) & 4)) {}", ""));
    assert_eq!(flags, " --set 0x43001c00.2=1");
}
