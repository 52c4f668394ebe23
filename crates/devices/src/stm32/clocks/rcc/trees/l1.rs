//! The L1 (RM0038). The L0 makes its clocks in the same way, but lays out its registers differently.

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x300).writable(0x7105_0101);
pub(super) const ICSCR: Register = Register::at(0x04).resets_to(0xb000).writable(0xff00_ff00);
const CFGR: Register = Register::at(0x08).writable(0x77fd_3ff3);
const CIR: Register = Register::at(0x0c).writable(0x7f00);
const AHBRSTR: Register = Register::at(0x10);
const APB2RSTR: Register = Register::at(0x14);
const APB1RSTR: Register = Register::at(0x18);
const AHBENR: Register = Register::at(0x1c).resets_to(0x8000);
const APB2ENR: Register = Register::at(0x20);
const APB1ENR: Register = Register::at(0x24);
const AHBLPENR: Register = Register::at(0x28).resets_to(0x0101_903f);
const APB2LPENR: Register = Register::at(0x2c).resets_to(0x21d);
const APB1LPENR: Register = Register::at(0x30).resets_to(0xb0e6_4a37);
const CSR: Register = Register::at(0x34).writable(0x00c3_0d01);

const RTCPRE: Bits = CR.bits(30, 29);
const MSIRANGE: Bits = ICSCR.bits(15, 13);

pub(super) const L1: Tree = Tree {
    #[rustfmt::skip]
    registers: RegisterMap(&[&[
        CR, ICSCR, CFGR, CIR, AHBRSTR, APB2RSTR, APB1RSTR, AHBENR, APB2ENR, APB1ENR, AHBLPENR, APB2LPENR,
        APB1LPENR, CSR,
    ]]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, CSR.bit(8), CSR.bit(9), 1),
        Oscillator::new(Hsi, CR.bit(0), CR.bit(1), 2),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 3),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 4).locks(&[CFGR.bits(23, 16)]),
        Oscillator::new(Msi, CR.bit(8), CR.bit(9), 5),
    ],
    source: |r, clock| match clock {
        HseRtc => Hse / (2 * r.power(RTCPRE)),
        _ => l0_and_l1(r, clock, CFGR),
    },
    sw: CFGR.bits(1, 0),
    sws: CFGR.bits(3, 2),
    wakes_on: |_| 0,
    interrupts: Interrupts { flags: CIR.bits(7, 0), enables: CIR.bits(14, 8), clears: CIR.bits(23, 16) },
    backup: BackupDomain {
        bits: CSR.bits(23, 8),
        reset: CSR.bit(23),
        rtcsel: CSR.bits(17, 16),
        rtcen: CSR.bit(22),
        rtc_requests_lsi: false,
    },
    reset_flags: ResetFlags::of(CSR, 24),
    sleep_enables: &[(AHBENR, AHBLPENR), (APB2ENR, APB2LPENR), (APB1ENR, APB1LPENR)],
    alias: |offset| offset,
    after_store: |_, _| {},
};

pub(super) fn l0_and_l1(r: &Registers, clock: Clock, cfgr: Register) -> Source {
    const PLLMUL: [u32; 16] = [3, 4, 6, 8, 12, 16, 24, 32, 48, 0, 0, 0, 0, 0, 0, 0];
    let plldiv = cfgr.bits(23, 22);
    match clock {
        Hsi => Source::hertz(16_000_000),
        Msi => Source::hertz(65_536 * r.power(MSIRANGE)),
        Lsi => Source::hertz(37_000),
        Pll1 => r.choose(cfgr.bit(16), &[Hsi, Hse]) * PLLMUL[r.get(cfgr.bits(21, 18)) as usize],
        Pll1R => (Pll1 / (r.get(plldiv) + 1)).only_if(r.has(plldiv)),
        Sys => r.choose(cfgr.bits(3, 2), &[Msi, Hsi, Hse, Pll1R]),
        Adc => Hsi.into(),
        Mco => {
            let inputs = [Off, Sys, Hsi, Msi, Hse, Pll1R, Lsi, Lse, Hsi48];
            r.choose(cfgr.bits(27, 24), &inputs) / r.power(cfgr.bits(30, 28))
        }
        _ => Buses::of(cfgr).source(r, clock),
    }
}
