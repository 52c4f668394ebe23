//! The F1 (RM0008 and RM0041), and the F0 (RM0091) and F3 (RM0316 and RM0313), which grew out of it.

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x83).writable(0x010d_00f9);
const CFGR: Register = Register::at(0x04).writable(0xffff_fff3);
const CIR: Register = Register::at(0x08).writable(0x7f00);
const APB2RSTR: Register = Register::at(0x0c);
const APB1RSTR: Register = Register::at(0x10);
const AHBENR: Register = Register::at(0x14).resets_to(0x14);
const APB2ENR: Register = Register::at(0x18);
const APB1ENR: Register = Register::at(0x1c);
const BDCR: Register = Register::at(0x20).writable(0x0001_8305);
const CSR: Register = Register::at(0x24).writable(1);
const AHBRSTR: Register = Register::at(0x28);
const CFGR2: Register = Register::at(0x2c);
const CFGR3: Register = Register::at(0x30);
const CR2: Register = Register::at(0x34).resets_to(0x80).writable(0xfd);

const COMMON: &[Register] = &[CR, CFGR, CIR, APB2RSTR, APB1RSTR, AHBENR, APB2ENR, APB1ENR, BDCR, CSR];
const F0_AND_F3: &[Register] = &[BDCR.resets_to(0x18).writable(0x0001_831d), AHBRSTR, CFGR2, CFGR3];
/// Without the low bit of PLLSRC.
const CFGR_WITH_TWO_PLL_INPUTS: Register = CFGR.writable(0xffff_7ff3);

const SWS: Bits = CFGR.bits(3, 2);
const ADCPRE: Bits = CFGR.bits(15, 14);
const PLLSRC: Bits = CFGR.bit(16);
const WIDE_PLLSRC: Bits = CFGR.bits(16, 15);
const PLLXTPRE: Bits = CFGR.bit(17);
const PLLMUL: Bits = CFGR.bits(21, 18);
const MCO: Bits = CFGR.bits(27, 24);
const MCOPRE: Bits = CFGR.bits(30, 28);
const PLLNODIV: Bits = CFGR.bit(31);
const PREDIV: Bits = CFGR2.bits(3, 0);
const PREDIV2: Bits = CFGR2.bits(7, 4);
const PLL2MUL: Bits = CFGR2.bits(11, 8);
const PLL3MUL: Bits = CFGR2.bits(15, 12);
const PREDIV1SRC: Bits = CFGR2.bit(16);
const ADC12PRES: Bits = CFGR2.bits(8, 4);
const ADC34PRES: Bits = CFGR2.bits(13, 9);
const HSI14DIS: Bits = CR2.bit(2);

const LSI: Oscillator = Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0);
const LSE: Oscillator = Oscillator::new(Lse, BDCR.bit(0), BDCR.bit(1), 1);
const HSI: Oscillator = Oscillator::new(Hsi, CR.bit(0), CR.bit(1), 2);
const HSE: Oscillator = Oscillator::new(Hse, CR.bit(16), CR.bit(17), 3);
const PLL: Oscillator =
    Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 4).locks(&[PLLSRC, PLLXTPRE, PLLMUL, PREDIV]);
const WIDE_PLL: Oscillator = PLL.locks(&[WIDE_PLLSRC, PLLXTPRE, PLLMUL, PREDIV]);
const HSI14: Oscillator = Oscillator::new(Hsi14, CR2.bit(0), CR2.bit(1), 5);
const HSI48: Oscillator = Oscillator::new(Hsi48, CR2.bit(16), CR2.bit(17), 6);

pub(super) const F1: Tree = Tree {
    registers: RegisterMap(&[COMMON]),
    oscillators: &[LSI, LSE, HSI, HSE, PLL],
    source: f1,
    sw: CFGR.bits(1, 0),
    sws: SWS,
    wakes_on: |_| 0,
    interrupts: Interrupts { flags: CIR.bits(7, 0), enables: CIR.bits(14, 8), clears: CIR.bits(23, 16) },
    backup: BackupDomain::of(BDCR),
    reset_flags: ResetFlags::of(CSR, 24),
    sleep_enables: &[],
    alias: |offset| offset,
    after_store: |_, _| {},
};

pub(super) const F100: Tree =
    Tree { registers: RegisterMap(&[COMMON, &[CFGR2]]), source: f100, after_store: mirror_prediv, ..F1 };

pub(super) const F105: Tree = Tree {
    registers: RegisterMap(&[&[CR.writable(0x150d_00f9), AHBRSTR, CFGR2], COMMON]),
    oscillators: &[
        LSI,
        LSE,
        HSI,
        HSE,
        PLL,
        Oscillator::new(Pll2, CR.bit(26), CR.bit(27), 5).locks(&[PREDIV2, PLL2MUL]),
        Oscillator::new(Pll3, CR.bit(28), CR.bit(29), 6).locks(&[PREDIV2, PLL3MUL]),
    ],
    source: f105,
    ..F100
};

pub(super) const F0: Tree = Tree {
    registers: RegisterMap(&[&[CFGR_WITH_TWO_PLL_INPUTS, CR2], F0_AND_F3, COMMON]),
    oscillators: &[LSI, LSE, HSI, HSE, WIDE_PLL, HSI14, HSI48],
    source: f0,
    ..F100
};

pub(super) const F04: Tree =
    Tree { registers: RegisterMap(&[&[CR2.writable(0x0001_00fd)], F0_AND_F3, COMMON]), ..F0 };

pub(super) const F3: Tree = Tree {
    registers: RegisterMap(&[&[CFGR_WITH_TWO_PLL_INPUTS], F0_AND_F3, COMMON]),
    oscillators: &[LSI, LSE, HSI, HSE, WIDE_PLL],
    source: f3,
    ..F100
};

pub(super) const F303E: Tree = Tree { registers: RegisterMap(&[F0_AND_F3, COMMON]), ..F3 };

pub(super) const F37: Tree = Tree { registers: F303E.registers, source: f37, ..F100 };

/// PLLXTPRE and the lowest bit of PREDIV are one and the same.
fn mirror_prediv(r: &mut Registers, offset: u32) {
    let (from, to) = if offset == CFGR.offset { (PLLXTPRE, CFGR2.bit(0)) } else { (CFGR2.bit(0), PLLXTPRE) };
    r.set(to, r.get(from));
}

fn pllmul(r: &Registers) -> u32 {
    (r.get(PLLMUL) + 2).min(16)
}

fn prediv(r: &Registers) -> u32 {
    r.get(PREDIV) + 1
}

fn f1(r: &Registers, clock: Clock) -> Source {
    match clock {
        Hsi => Source::hertz(8_000_000),
        Lsi => Source::hertz(40_000),
        HseRtc => Hse / 128,
        Pll1 => r.choose(PLLSRC, &[Hsi / 2, Hse / r.power(PLLXTPRE)]) * pllmul(r),
        Pll1P => Pll1.into(),
        Sys => r.choose(SWS, &[Hsi, Hse, Pll1, Hsi48]),
        Adc => Pclk2 / (2 * r.get(ADCPRE) + 2),
        Mco => match r.get(MCO) {
            7 => Pll1 / 2,
            9 => Pll3 / 2,
            _ => r.choose(MCO, &[Off, Off, Lsi, Lse, Sys, Hsi, Hse, Off, Pll2, Off, Hse, Pll3]),
        },
        _ => Buses::of(CFGR).source(r, clock),
    }
}

fn f100(r: &Registers, clock: Clock) -> Source {
    match clock {
        Pll1 => r.choose(PLLSRC, &[Hsi / 2, Hse / prediv(r)]) * pllmul(r),
        _ => f1(r, clock),
    }
}

fn f105(r: &Registers, clock: Clock) -> Source {
    let second_pll = |multiplier| {
        let factor = match r.get(multiplier) {
            code @ (6..=12 | 14) => code + 2,
            15 => 20,
            _ => 0,
        };
        Hse / (r.get(PREDIV2) + 1) * factor
    };
    match clock {
        Pll1 => {
            let input = r.choose(PLLSRC, &[Hsi / 2, r.choose(PREDIV1SRC, &[Hse, Pll2]) / prediv(r)]);
            match r.get(PLLMUL) {
                2..=7 => input * pllmul(r),
                13 => input * 13 / 2,
                _ => Source::OFF,
            }
        }
        Pll2 => second_pll(PLL2MUL),
        Pll3 => second_pll(PLL3MUL),
        Pll3I2s => Pll3 * 2,
        _ => f1(r, clock),
    }
}

fn f37(r: &Registers, clock: Clock) -> Source {
    match clock {
        HseRtc => Hse / 32,
        // SDPRE begins at the top bit of the others' MCO.
        Mco => match r.get(MCO) & 7 {
            7 => Pll1 / 2,
            _ => r.choose(CFGR.bits(26, 24), &[Off, Off, Lsi, Lse, Sys, Hsi, Hse]),
        },
        _ => f100(r, clock),
    }
}

fn f3(r: &Registers, clock: Clock) -> Source {
    let adc = |prescaler| {
        const DIVIDERS: [u32; 12] = [1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256];
        let index = (r.get(prescaler) as usize).checked_sub(16);
        index.map_or(Source::OFF, |index| Pll1 / DIVIDERS[index.min(11)])
    };
    match clock {
        HseRtc => Hse / 32,
        Pll1 => {
            let divider = prediv(r);
            r.choose(WIDE_PLLSRC, &[Hsi / 2, Hsi / divider, Hse / divider, Hsi48 / divider]) * pllmul(r)
        }
        PllTim => Pll1 * 2,
        Adc => adc(ADC12PRES),
        Adc34 => adc(ADC34PRES),
        Mco => {
            let inputs = [Off, Hsi14, Lsi, Lse, Sys, Hsi, Hse, Pll1, Hsi48];
            let is_halved = r.get(MCO) == 7 && !r.has(PLLNODIV);
            r.choose(MCO, &inputs) / (r.power(MCOPRE) << u32::from(is_halved))
        }
        _ => f1(r, clock),
    }
}

fn f0(r: &Registers, clock: Clock) -> Source {
    const HSI14_HERTZ: Source = Source::hertz(14_000_000);
    match clock {
        Hsi14 => HSI14_HERTZ,
        Hsi48 => Source::hertz(48_000_000),
        // The ADC switches HSI14 on by itself, unless it is forbidden to.
        Adc => r.choose(HSI14DIS, &[HSI14_HERTZ, Hsi14.into()]),
        // There is only one APB.
        Pclk2 => Pclk1.into(),
        Pclk2Tim => Pclk1Tim.into(),
        _ => f3(r, clock),
    }
}
