//! The L0 (RM0367).

use super::l1::{ICSCR, l0_and_l1};
use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x300).writable(0x013d_012b);
const CRRCR: Register = Register::at(0x08).writable(5);
const CFGR: Register = Register::at(0x0c).writable(0x7ffd_bff3);
const CIER: Register = Register::at(0x10);
const CIFR: Register = Register::at(0x14).writable(0);
const CICR: Register = Register::at(0x18).writable(0);
const IOPRSTR: Register = Register::at(0x1c);
const AHBRSTR: Register = Register::at(0x20);
const APB2RSTR: Register = Register::at(0x24);
const APB1RSTR: Register = Register::at(0x28);
const IOPENR: Register = Register::at(0x2c);
const AHBENR: Register = Register::at(0x30).resets_to(0x100);
const APB2ENR: Register = Register::at(0x34);
const APB1ENR: Register = Register::at(0x38);
const IOPSMENR: Register = Register::at(0x3c).resets_to(0x87);
const AHBSMENR: Register = Register::at(0x40).resets_to(0x1301);
const APB2SMENR: Register = Register::at(0x44).resets_to(0x0040_1205);
const APB1SMENR: Register = Register::at(0x48).resets_to(0x9026_0801);
const CCIPR: Register = Register::at(0x4c);
const CSR: Register = Register::at(0x50).writable(0x000f_3d01);

#[rustfmt::skip]
const REGISTERS: &[Register] = &[
    CR, ICSCR, CRRCR, CFGR, CIER, CIFR, CICR, IOPRSTR, AHBRSTR, APB2RSTR, APB1RSTR, IOPENR, AHBENR, APB2ENR,
    APB1ENR, IOPSMENR, AHBSMENR, APB2SMENR, APB1SMENR, CCIPR, CSR,
];

const HSI16DIVEN: Bits = CR.bit(3);
const HSI16DIVF: Bits = CR.bit(4);
const RTCPRE: Bits = CR.bits(21, 20);
const STOPWUCK: Bits = CFGR.bit(15);
const HSI48SEL: Bits = CCIPR.bit(26);

pub(super) const L0: Tree = Tree {
    registers: RegisterMap(&[REGISTERS]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, CSR.bit(8), CSR.bit(9), 1),
        Oscillator::new(Hsi, CR.bit(0), CR.bit(2), 2).kernel_on(CR.bit(1)),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 3),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 4).locks(&[CFGR.bits(23, 16)]),
        Oscillator::new(Msi, CR.bit(8), CR.bit(9), 5),
        Oscillator::new(Hsi48, CRRCR.bit(0), CRRCR.bit(1), 6),
    ],
    source: |r, clock| match clock {
        Hsi => Source::hertz(16_000_000) / if r.has(HSI16DIVEN) { 4 } else { 1 },
        Hsi48 => Source::hertz(48_000_000),
        HseRtc => Hse / (2 * r.power(RTCPRE)),
        Rng => r.choose(HSI48SEL, &[Pll1 / 2, Hsi48.into()]),
        _ => l0_and_l1(r, clock, CFGR),
    },
    sw: CFGR.bits(1, 0),
    sws: CFGR.bits(3, 2),
    wakes_on: |r| r.get(STOPWUCK),
    interrupts: Interrupts { flags: CIFR.bits(8, 0), enables: CIER.bits(8, 0), clears: CICR.bits(8, 0) },
    backup: BackupDomain {
        bits: CSR.bits(19, 8),
        reset: CSR.bit(19),
        rtcsel: CSR.bits(17, 16),
        rtcen: CSR.bit(18),
        rtc_requests_lsi: false,
    },
    reset_flags: ResetFlags::of(CSR, 23),
    sleep_enables: &[(IOPENR, IOPSMENR), (AHBENR, AHBSMENR), (APB2ENR, APB2SMENR), (APB1ENR, APB1SMENR)],
    alias: |offset| offset,
    after_store: |r, _| r.set(HSI16DIVF, r.get(HSI16DIVEN)),
};
