//! The registers that have no model. Addresses and reset values are those of RM0090.

use opposable::machine::{Limits, Machine, Snapshot};

use super::{Firmware, SMALL, expect, load, run};

const F407: &str = "--chip STM32F407VG";

/// Code that hangs unless the word at `address` reads as `value`.
fn reads(address: u32, value: u32) -> String {
    format!("ldr r0, ={address}; ldr r0, [r0]; ldr r1, ={value}; cmp r0, r1; bne hang\n")
}

fn writes(address: u32, value: u32) -> String {
    format!("ldr r0, ={address}; ldr r1, ={value}; str r1, [r0]\n")
}

#[test]
fn a_peripheral_without_a_model_resets_and_stores_and_is_reported_once() {
    let (maccr, sdio_arg, sdio_sta) = (0x4002_8000, 0x4001_2c08, 0x4001_2c34);
    let body = [
        reads(maccr, 0x8000),
        writes(sdio_arg, 0x1234_5678),
        reads(sdio_arg, 0x1234_5678),
        writes(sdio_sta, 0x7ff),
        reads(sdio_sta, 0),
    ];
    let outcome = run(F407, &Firmware { body: &body.concat(), ..SMALL }.build());
    expect(&outcome, 0, &["SDIO at 0x40012c08 is not modelled: it only stores what is written", "ETH at"]);
    assert_eq!(outcome.stderr.matches("not modelled").count(), 2);
}

#[test]
fn dbgmcu_gives_the_device_id_and_stores_quietly() {
    let (idcode, cr) = (0xe004_2000, 0xe004_2004);
    let body = [writes(idcode, 0), reads(idcode, 0x1007_6413), writes(cr, 7), reads(cr, 7)].concat();
    let outcome = run(F407, &Firmware { body: &body, ..SMALL }.build());
    assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
}

#[test]
fn a_stuck_poll_gets_advice_that_ends_it() {
    let image =
        Firmware { body: "ldr r0, =0x40012c34; 1: ldr r1, [r0]; tst r1, #0x80; beq 1b", ..SMALL }.build();
    let stuck = run(F407, &image);
    assert!(stuck.stderr.contains("--set SDIO.STA.CMDSENT=1"), "{}", stuck.stderr);
    expect(&run(&format!("{F407} --set SDIO.STA.CMDSENT=1"), &image), 0, &[]);
}

#[test]
fn a_setting_reaches_a_modelled_register() {
    let image =
        Firmware { body: "ldr r0, =0x40023800; ldr r0, [r0]; tst r0, #1 << 17; beq hang", ..SMALL }.build();
    expect(&run(&format!("{F407} --set rcc.cr.hserdy=1"), &image), 0, &[]);
    expect(&run(&format!("{F407} --set TIM2.CCR9=1"), &image), 2, &["there are CCR1, CCR2, CCR3, CCR4"]);
}

#[test]
fn a_snapshot_holds_the_registers_whether_or_not_they_have_been_used() {
    let image = Firmware { body: &writes(0x4001_2c08, 42), ..SMALL }.build();
    let mut machine = Machine::builder().chip("STM32F407VG").load(image).unwrap();
    machine.run(Limits::new().instructions(3));
    let bytes = machine.snapshot().to_bytes();
    let mut restored = Machine::from_snapshot(&Snapshot::from_bytes(&bytes).unwrap()).unwrap();
    assert!(restored.snapshot().to_bytes() == bytes);
    assert_eq!([0x4001_2c08, 0x4002_8000].map(|address| load(&mut restored, address)), [42, 0x8000]);
}
