//! The F2 (RM0033), the F4 (RM0090 and the manuals of its other lines) and the F7 (RM0385 and RM0410).

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x83).writable(0x150d_00f9);
const PLLCFGR: Register = Register::at(0x04).resets_to(0x2400_3010);
const CFGR: Register = Register::at(0x08).writable(0xffff_fff3);
const CIR: Register = Register::at(0x0c).writable(0x7f00);
const AHB1RSTR: Register = Register::at(0x10);
const AHB2RSTR: Register = Register::at(0x14);
const AHB3RSTR: Register = Register::at(0x18);
const APB1RSTR: Register = Register::at(0x20);
const APB2RSTR: Register = Register::at(0x24);
const AHB1ENR: Register = Register::at(0x30);
const AHB2ENR: Register = Register::at(0x34);
const AHB3ENR: Register = Register::at(0x38);
const APB1ENR: Register = Register::at(0x40);
const APB2ENR: Register = Register::at(0x44);
const AHB1LPENR: Register = Register::at(0x50).resets_to(0x7e67_91ff);
const AHB2LPENR: Register = Register::at(0x54).resets_to(0xf1);
const AHB3LPENR: Register = Register::at(0x58).resets_to(1);
const APB1LPENR: Register = Register::at(0x60).resets_to(0x36fe_c9ff);
const APB2LPENR: Register = Register::at(0x64).resets_to(0x0007_5f33);
const BDCR: Register = Register::at(0x70).writable(0x0001_831d);
const CSR: Register = Register::at(0x74).writable(1);
const SSCGR: Register = Register::at(0x80);
const PLLI2SCFGR: Register = Register::at(0x84).resets_to(0x2000_3000);
const PLLSAICFGR: Register = Register::at(0x88).resets_to(0x2400_3000);
const DCKCFGR: Register = Register::at(0x8c);
const CKGATENR: Register = Register::at(0x90);
const DCKCFGR2: Register = Register::at(0x94);
const F7_DCKCFGR2: Register = Register::at(0x90);

#[rustfmt::skip]
const COMMON: &[Register] = &[
    CR, PLLCFGR, CFGR, CIR, AHB1RSTR, AHB2RSTR, AHB3RSTR, APB1RSTR, APB2RSTR, AHB1ENR, AHB2ENR, AHB3ENR, APB1ENR,
    APB2ENR, AHB1LPENR, AHB2LPENR, AHB3LPENR, APB1LPENR, APB2LPENR, BDCR, CSR, SSCGR, PLLI2SCFGR, PLLSAICFGR,
    DCKCFGR, CKGATENR, DCKCFGR2,
];
/// The core-coupled memory has its clock from the start.
const AHB1ENR_WITH_CCM: Register = AHB1ENR.resets_to(0x0010_0000);
const APB1ENR_WITH_RTC: Register = APB1ENR.resets_to(0x400);
const PLLI2SCFGR_WITH_Q: Register = PLLI2SCFGR.resets_to(0x2400_3000);
const PLLI2SCFGR_WITH_M: Register = PLLI2SCFGR.resets_to(0x2400_3010);

const PLLSRC: Bits = PLLCFGR.bit(22);
const SWS: Bits = CFGR.bits(3, 2);
const RTCPRE: Bits = CFGR.bits(20, 16);
const MCO1: Bits = CFGR.bits(22, 21);
const MCO1PRE: Bits = CFGR.bits(26, 24);
const MCO2PRE: Bits = CFGR.bits(29, 27);
const MCO2: Bits = CFGR.bits(31, 30);
const BUSES: Buses = Buses {
    hpre: CFGR.bits(7, 4),
    ppre1: CFGR.bits(12, 10),
    ppre2: CFGR.bits(15, 13),
    timpre: DCKCFGR.bit(24),
};
/// In whichever DCKCFGR has it.
const CK48MSEL: u32 = 27;

pub(super) const F2: Tree = Tree {
    registers: RegisterMap(&[COMMON]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, BDCR.bit(0), BDCR.bit(1), 1),
        Oscillator::new(Hsi, CR.bit(0), CR.bit(1), 2),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 3),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 4).locks(&[PLLCFGR.mask(!0)]),
        Oscillator::new(Pll2, CR.bit(26), CR.bit(27), 5).locks(&[PLLI2SCFGR.mask(!0)]),
        Oscillator::new(Pll3, CR.bit(28), CR.bit(29), 6).locks(&[PLLSAICFGR.mask(!0)]),
    ],
    source: f4,
    sw: CFGR.bits(1, 0),
    sws: SWS,
    wakes_on: |_| 0,
    interrupts: Interrupts { flags: CIR.bits(7, 0), enables: CIR.bits(14, 8), clears: CIR.bits(23, 16) },
    backup: BackupDomain::of(BDCR),
    // A power-on sets BORRSTF too.
    reset_flags: ResetFlags { power: CSR.mask(0x0a00_0000), options: Bits::NONE, ..ResetFlags::of(CSR, 24) },
    sleep_enables: &[
        (AHB1ENR, AHB1LPENR),
        (AHB2ENR, AHB2LPENR),
        (AHB3ENR, AHB3LPENR),
        (APB1ENR, APB1LPENR),
        (APB2ENR, APB2LPENR),
    ],
    alias: |offset| offset,
    after_store: |_, _| {},
};

pub(super) const F4: Tree = Tree { registers: RegisterMap(&[&[AHB1ENR_WITH_CCM], COMMON]), ..F2 };

pub(super) const F401: Tree = Tree { registers: RegisterMap(&[&[PLLI2SCFGR_WITH_Q], COMMON]), ..F2 };

pub(super) const F410: Tree =
    Tree { registers: RegisterMap(&[&[PLLI2SCFGR_WITH_M], COMMON]), source: f410, ..F2 };

pub(super) const F412: Tree =
    Tree { registers: RegisterMap(&[&[APB1ENR_WITH_RTC, PLLI2SCFGR_WITH_M], COMMON]), source: f412, ..F2 };

pub(super) const F427: Tree =
    Tree { registers: RegisterMap(&[&[AHB1ENR_WITH_CCM, PLLI2SCFGR_WITH_Q], COMMON]), ..F2 };

pub(super) const F446: Tree = Tree {
    registers: RegisterMap(&[&[PLLI2SCFGR_WITH_M, PLLSAICFGR.resets_to(0x0400_3010)], COMMON]),
    source: f446,
    ..F2
};

pub(super) const F469: Tree = Tree { source: f469, ..F427 };

pub(super) const F7: Tree = Tree {
    registers: RegisterMap(&[&[AHB1ENR_WITH_CCM, APB1ENR_WITH_RTC, PLLI2SCFGR_WITH_Q], COMMON]),
    source: f7,
    ..F2
};

/// A PLL that has its N in the register `own`, and its M in `with_m`.
fn vco(r: &Registers, own: Register, with_m: Register) -> Source {
    let (m, n) = (r.get(with_m.bits(5, 0)), r.get(own.bits(14, 6)));
    (r.choose(PLLSRC, &[Hsi, Hse]) / m * n).only_if(m >= 2 && n >= 2)
}

fn f4(r: &Registers, clock: Clock) -> Source {
    let p = |own: Register| 2 * r.get(own.bits(17, 16)) + 2;
    let from_two = |parent: Clock, divider| (parent / r.get(divider)).only_if(r.get(divider) >= 2);
    let mco_divider = |prescaler| r.get(prescaler).max(3) - 2;
    match clock {
        Hsi => Source::hertz(16_000_000),
        Lsi => Source::hertz(32_000),
        HseRtc => from_two(Hse, RTCPRE),
        Pll1 => vco(r, PLLCFGR, PLLCFGR),
        Pll1P => Pll1 / p(PLLCFGR),
        Pll1Q => from_two(Pll1, PLLCFGR.bits(27, 24)),
        Pll1R => from_two(Pll1, PLLCFGR.bits(30, 28)),
        Pll2 => vco(r, PLLI2SCFGR, PLLCFGR),
        Pll2Q => from_two(Pll2, PLLI2SCFGR.bits(27, 24)),
        Pll2R => from_two(Pll2, PLLI2SCFGR.bits(30, 28)),
        Pll3 => vco(r, PLLSAICFGR, PLLCFGR),
        Pll3P => Pll3 / p(PLLSAICFGR),
        Sys => r.choose(SWS, &[Hsi, Hse, Pll1P]),
        Adc => Pclk2.into(),
        Rng => Pll1Q.into(),
        Mco => r.choose(MCO1, &[Hsi, Lse, Hse, Pll1P]) / mco_divider(MCO1PRE),
        Mco2 => r.choose(MCO2, &[Sys, Pll2R, Hse, Pll1P]) / mco_divider(MCO2PRE),
        _ => BUSES.source(r, clock),
    }
}

fn f410(r: &Registers, clock: Clock) -> Source {
    match clock {
        Pll2 => vco(r, PLLI2SCFGR, PLLI2SCFGR),
        _ => f4(r, clock),
    }
}

fn f412(r: &Registers, clock: Clock) -> Source {
    match clock {
        Rng => r.choose(DCKCFGR2.bit(CK48MSEL), &[Pll1Q, Pll2Q]),
        _ => f410(r, clock),
    }
}

fn f446(r: &Registers, clock: Clock) -> Source {
    match clock {
        Pll3 => vco(r, PLLSAICFGR, PLLSAICFGR),
        Sys => r.choose(SWS, &[Hsi, Hse, Pll1P, Pll1R]),
        _ => f410(r, clock),
    }
}

fn f469(r: &Registers, clock: Clock) -> Source {
    match clock {
        Rng => r.choose(DCKCFGR.bit(CK48MSEL), &[Pll1Q, Pll3P]),
        _ => f4(r, clock),
    }
}

fn f7(r: &Registers, clock: Clock) -> Source {
    match clock {
        Rng => r.choose(F7_DCKCFGR2.bit(CK48MSEL), &[Pll1Q, Pll3P]),
        _ => f4(r, clock),
    }
}
