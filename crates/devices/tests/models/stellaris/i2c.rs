use opposable_devices::BusStep::{Read, Start, Stop, Write};

use crate::bench::Bench;

const MSA: u32 = 0x00;
const MCS: u32 = 0x04;
const MDR: u32 = 0x08;
const MTPR: u32 = 0x0c;
const MIMR: u32 = 0x10;
const MICR: u32 = 0x1c;
const MCR: u32 = 0x20;

/// The data sheet's example has 100 kbit/s from 20 MHz with a TPR of 9.
const BIT: u64 = 200;

fn master() -> Bench {
    let mut i2c = Bench::new("stellaris/i2c").with_target(Bench::new("mag3110"));
    for (register, value) in [(MCR, 0x10), (MTPR, 9), (MIMR, 1), (MSA, 0x0e << 1)] {
        i2c.write(register, value);
    }
    i2c
}

/// Returns the status after the command, which must take `bits`.
#[track_caller]
fn command(i2c: &mut Bench, command: u32, bits: u64) -> u32 {
    i2c.write(MICR, 1);
    i2c.write(MCS, command);
    assert_eq!(i2c.read(MCS), 0x41);
    i2c.assert_rises_after("irq", bits * BIT);
    i2c.read(MCS)
}

#[test]
fn it_reads_a_register_with_a_repeated_start() {
    let mut i2c = master();
    i2c.write(MDR, 7);
    assert_eq!(command(&mut i2c, 3, 19), 0x40);
    i2c.write(MSA, 0x0e << 1 | 1);
    assert_eq!([command(&mut i2c, 7, 20), i2c.read(MDR)], [0x20, 0xc4]);
    let address = 0x0e;
    assert_eq!(
        i2c.io.steps,
        [Start { address, read: false }, Write(7), Start { address, read: true }, Read, Stop]
    );
}

#[test]
fn an_error_says_what_was_not_acknowledged() {
    let mut i2c = master();
    i2c.io.refuses_data = true;
    assert_eq!(command(&mut i2c, 7, 20), 0x2a);
    i2c.write(MSA, 0x50 << 1);
    assert_eq!(command(&mut i2c, 3, 10), 0x46);
}

#[test]
fn nothing_happens_without_the_master_or_without_a_start() {
    let mut i2c = master();
    i2c.write(MCS, 1);
    i2c.write(MCR, 0);
    i2c.write(MCS, 7);
    assert_eq!((i2c.read(MCS), i2c.io.steps.len()), (0x20, 0));
}
