//! Firmware that puts the devices of the MPS2 and the Stellaris to work.

use std::path::Path;

use opposable_testkit::Run;

use super::on_qemu;
use crate::{expect, firmware, firmware_with, run_everywhere, run_image, scratch_file};

/// Checks that `program` passes on `board` with the `entries` added, and uses no register without a model.
#[track_caller]
fn expect_pass(board: &str, entries: &str, program: &Path) {
    let (_folder, file) =
        scratch_file("board.toml", format!("version = 2\ninclude = ['{board}']\n{entries}"));
    let outcome = run_everywhere("--max-insns 10M", &[Path::new("--board"), &file, program], b"");
    expect(&outcome, 0, &[]);
    assert!(!outcome.stderr.contains("not modelled"), "{}", outcome.stderr);
}

#[test]
fn peripherals_work_as_on_qemu_with_a_part_on_i2c() {
    for (board, source, bus) in [
        ("mps2-an385", "peripherals_mps2.c", "I2C3"),
        ("mps2-an386", "peripherals_mps2.c", "I2C3"),
        ("mps2-an500", "peripherals_mps2.c", "I2C3"),
        ("lm3s6965evb", "peripherals_stellaris.c", "I2C1"),
    ] {
        let program = firmware(source, "-mcpu=cortex-m3");
        let part = format!("[[part]]\nname = 'RAM'\nmodel = 'register-file'\nbus = '{bus}'\naddress = 0x68");
        expect_pass(board, &part, &program);
        on_qemu(board, &program).args(["-device", "ds1338,bus=i2c,address=0x68"]).succeeds();
    }
}

#[test]
fn the_mps2s_ethernet_loops_frames_back_as_on_qemu() {
    for (board, base) in [("mps2-an385", "0x40200000"), ("mps2-an500", "0xa0000000")] {
        let program = firmware("ethernet_mps2.c", &format!("-mcpu=cortex-m3 -DETHERNET={base}"));
        expect_pass(board, "", &program);
        on_qemu(board, &program).succeeds();
    }
}

#[test]
fn the_stellaris_clock_follows_rcc_as_on_qemu() {
    let program = firmware("clock_stellaris.c", "-mcpu=cortex-m3");
    expect_pass("lm3s6965evb", "", &program);
    on_qemu("lm3s6965evb", &program).succeeds();
}

/// QEMU has no such resets. The bits are those of StellarisWare's `SysCtlPeripheralReset`.
#[test]
fn each_bit_of_srcr_resets_its_own_peripheral() {
    let body = "
        static const struct { uint32_t bit, address; } resets[] = {
            {3, 0x40000418}, {16, 0x40038014}, {32, 0x4000c024}, {33, 0x4000d024}, {34, 0x4000e024},
            {36, 0x40008000}, {44, 0x40020000}, {46, 0x40021000}, {48, 0x40030004}, {49, 0x40031004},
            {50, 0x40032004}, {51, 0x40033004}, {64, 0x40004400}, {65, 0x40005400}, {66, 0x40006400},
            {67, 0x40007400}, {68, 0x40024400}, {69, 0x40025400}, {70, 0x40026400}, {92, 0x4004802c},
        };
        for (int one = 0; one < 20; one++) {
            for (int each = 0; each < 20; each++)
                REGISTER(resets[each].address) = 0x101;
            REGISTER(0x400fe040 + resets[one].bit / 32 * 4) = 1u << resets[one].bit % 32;
            REGISTER(0x400fe040 + resets[one].bit / 32 * 4) = 0;
            for (int each = 0; each < 20; each++)
                CHECK((REGISTER(resets[each].address) == 0) == (each == one));
        }
        return 0;";
    expect_pass("lm3s6965evb", "", &firmware_with(body, ""));
}

#[test]
fn each_stellaris_button_wakes_the_processor_through_its_pin() {
    for (button, port, pin, line) in [
        ("UP", "0x40024000", 0, 4),
        ("DOWN", "0x40024000", 1, 4),
        ("LEFT", "0x40024000", 2, 4),
        ("RIGHT", "0x40024000", 3, 4),
        ("SELECT", "0x40025000", 1, 30),
    ] {
        let body = "
            REGISTER(PORT + 0x510) = REGISTER(PORT + 0x410) = 0xff;
            __asm__(\"cpsid i\");
            enable_interrupt(LINE);
            __asm__(\"wfi\");
            CHECK(REGISTER(PORT + 0x418) == 1 << PIN && REGISTER(PORT + 0x3fc) == (0xff ^ 1 << PIN));
            return 0;";
        let press =
            format!("[[part]]\nname = 'BUTTON_{button}'\nconfig.presses = [{{ at_ms = 9, for_ms = 9 }}]");
        expect_pass(
            "lm3s6965evb",
            &press,
            &firmware_with(body, &format!("-DPORT={port} -DPIN={pin} -DLINE={line}")),
        );
    }
}

#[test]
fn one_timer_counts_the_pulses_of_another() {
    let body = "
        #define TIMER(number, offset) REGISTER(0x40030000 + 0x1000 * number + offset)
        TIMER(0, 0x00) = 4, TIMER(0, 0x04) = 0xa, TIMER(0, 0x28) = 999, TIMER(0, 0x30) = 500;
        TIMER(1, 0x00) = 4, TIMER(1, 0x08) = 3, TIMER(1, 0x2c) = 10, TIMER(1, 0x34) = 0, TIMER(1, 0x0c) = 0x500;
        SYST_RVR = 99999, SYST_CSR = 5, TIMER(0, 0x0c) = 1;
        while (TIMER(1, 0x1c) != 0x200) {}
        CHECK(99999 - REGISTER(0xe000e018) - 9499 < 20);
        return 0;";
    expect_pass(
        "lm3s6965evb",
        "[[wire]]\nfrom = 'TIMER0.ccp_a'\nto = 'TIMER1.ccp_b'",
        &firmware_with(body, ""),
    );
}

/// Each file was right for the boards as they were before they had these devices and clocks.
#[test]
fn a_file_that_adds_what_a_built_in_board_has_gained_still_opens() {
    let identify = |address| firmware_with(&format!("return REGISTER({address}) != 0x34;"), "");
    let spi = |name, base| format!("[[device]]\nname = '{name}'\nmodel = 'arm/pl022'\nbase = {base}\n");
    expect_pass("mps2-an385", &spi("MINE", "0x4002_1000"), &identify("0x40021fe8"));
    expect_pass("mps2-an500", "[[device]]\nname = 'SPI0_1'\nmodel = 'arm/pl022'", &identify("0x40020fe8"));
    expect_pass("mps2-an386", &spi("SPI1", "0x4010_0000"), &identify("0x40100fe8"));
    expect_pass("lm3s6965evb", "[[device]]\nname = 'SSI'\nmodel = 'arm/pl022'", &identify("0x40008fe8"));
    let clock = "[[clock]]\nname = 'SLOW'\nhz = 1000\n[[wire]]\nfrom = 'SLOW'\nto = 'cpu.clock'\n";
    expect_pass("lm3s6965evb", clock, &firmware_with("return 0;", ""));
    let registers = "[[device]]\nname = 'SYSCTL'\nregisters = [{ name = 'DID0', offset = 0, value = 0x34 }]";
    expect_pass("lm3s6965evb", registers, &identify("0x400fe000"));
}

#[test]
fn what_qemu_lacks_too_is_reported_by_name() {
    let outcome = run_image("--board lm3s6965evb", &firmware_with("return REGISTER(0x40028000);", ""));
    expect(&outcome, 0, &["PWM at 0x40028000 is not modelled"]);
}
