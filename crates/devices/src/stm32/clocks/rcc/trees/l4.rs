//! The L4 (RM0351 and RM0394), the L4+ (RM0432), and the G4 (RM0440), which has no MSI and one PLL.

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x63).writable(0x150d_0bfd).set_only(1 << 3);
const ICSCR: Register = Register::at(0x04).resets_to(0x4000_0000).writable(0x7f00_ff00);
const CFGR: Register = Register::at(0x08).writable(0x7f00_bff3);
const PLLCFGR: Register = Register::at(0x0c).resets_to(0x1000);
const PLLSAI1CFGR: Register = Register::at(0x10).resets_to(0x1000);
const PLLSAI2CFGR: Register = Register::at(0x14).resets_to(0x1000);
const CIER: Register = Register::at(0x18);
const CIFR: Register = Register::at(0x1c).writable(0);
const CICR: Register = Register::at(0x20).writable(0);
const AHB1RSTR: Register = Register::at(0x28);
const AHB2RSTR: Register = Register::at(0x2c);
const AHB3RSTR: Register = Register::at(0x30);
const APB1RSTR1: Register = Register::at(0x38);
const APB1RSTR2: Register = Register::at(0x3c);
const APB2RSTR: Register = Register::at(0x40);
const AHB1ENR: Register = Register::at(0x48).resets_to(0x100);
const AHB2ENR: Register = Register::at(0x4c);
const AHB3ENR: Register = Register::at(0x50);
const APB1ENR1: Register = Register::at(0x58).resets_to(0x400).set_only(WWDGEN);
const APB1ENR2: Register = Register::at(0x5c);
const APB2ENR: Register = Register::at(0x60);
const AHB1SMENR: Register = Register::at(0x68).resets_to(0x0001_1303);
const AHB2SMENR: Register = Register::at(0x6c).resets_to(0x0005_32ff);
const AHB3SMENR: Register = Register::at(0x70).resets_to(0x101);
const APB1SMENR1: Register = Register::at(0x78).resets_to(0xf2fe_ca3f);
const APB1SMENR2: Register = Register::at(0x7c).resets_to(0x25);
const APB2SMENR: Register = Register::at(0x80).resets_to(0x0167_7c01);
const CCIPR: Register = Register::at(0x88);
const BDCR: Register = Register::at(0x90).writable(0x0301_83bd);
const CSR: Register = Register::at(0x94).resets_to(0x600).writable(0xf11).kept_by_standby(0xf00);
const CRRCR: Register = Register::at(0x98).writable(1);
const CCIPR2: Register = Register::at(0x9c);
const DLYCFGR: Register = Register::at(0xa4);

#[rustfmt::skip]
const COMMON: &[Register] = &[
    CR, ICSCR, CFGR, PLLCFGR, PLLSAI1CFGR, PLLSAI2CFGR, CIER, CIFR, CICR, AHB1RSTR, AHB2RSTR, AHB3RSTR, APB1RSTR1,
    APB1RSTR2, APB2RSTR, AHB1ENR, AHB2ENR, AHB3ENR, APB1ENR1, APB1ENR2, APB2ENR, AHB1SMENR, AHB2SMENR, AHB3SMENR,
    APB1SMENR1, APB1SMENR2, APB2SMENR, CCIPR, BDCR, CSR, CRRCR, CCIPR2, DLYCFGR,
];

const WWDGEN: u32 = 1 << 11;
const MSIRGSEL: Bits = CR.bit(3);
const MSIRANGE: Bits = CR.bits(7, 4);
const SWS: Bits = CFGR.bits(3, 2);
const STOPWUCK: Bits = CFGR.bit(15);
const MCOSEL: Bits = CFGR.bits(27, 24);
const MCOPRE: Bits = CFGR.bits(30, 28);
const PLLSRC: Bits = PLLCFGR.bits(1, 0);
const CLK48SEL: Bits = CCIPR.bits(27, 26);
const ADCSEL: Bits = CCIPR.bits(29, 28);
const LSIPREDIV: Bits = CSR.bit(4);
const MSISRANGE: Bits = CSR.bits(11, 8);
/// All of a PLL's register but the enables of its outputs.
const PLL_SETTINGS: u32 = !0x0111_0000;

const MSI_KILOHERTZ: [u32; 12] = [100, 200, 400, 800, 1000, 2000, 4000, 8000, 16_000, 24_000, 32_000, 48_000];

pub(super) const L4: Tree = Tree {
    registers: RegisterMap(&[COMMON]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, BDCR.bit(0), BDCR.bit(1), 1),
        Oscillator::new(Msi, CR.bit(0), CR.bit(1), 2),
        Oscillator::new(Hsi, CR.bit(8), CR.bit(10), 3).kernel_on(CR.bit(9)),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 4),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 5).locks(&[PLLCFGR.mask(PLL_SETTINGS)]),
        Oscillator::new(Pll2, CR.bit(26), CR.bit(27), 6).locks(&[PLLSAI1CFGR.mask(PLL_SETTINGS)]),
        Oscillator::new(Pll3, CR.bit(28), CR.bit(29), 7).locks(&[PLLSAI2CFGR.mask(PLL_SETTINGS)]),
        Oscillator::new(Hsi48, CRRCR.bit(0), CRRCR.bit(1), 10),
    ],
    source: l4,
    sw: CFGR.bits(1, 0),
    sws: SWS,
    wakes_on: |r| r.get(STOPWUCK),
    interrupts: Interrupts { flags: CIFR.bits(10, 0), enables: CIER.bits(10, 0), clears: CICR.bits(10, 0) },
    backup: BackupDomain { rtc_requests_lsi: true, ..BackupDomain::of(BDCR) },
    reset_flags: ResetFlags::of(CSR, 23),
    sleep_enables: &[
        (AHB1ENR, AHB1SMENR),
        (AHB2ENR, AHB2SMENR),
        (AHB3ENR, AHB3SMENR),
        (APB1ENR1, APB1SMENR1),
        (APB1ENR2, APB1SMENR2),
        (APB2ENR, APB2SMENR),
    ],
    alias: |offset| offset,
    after_store: |_, _| {},
};

pub(super) const L47: Tree = Tree {
    registers: RegisterMap(&[
        &[ICSCR.resets_to(0x1000_0000), APB1ENR1.resets_to(0), CRRCR.writable(0)],
        COMMON,
    ]),
    ..L4
};

pub(super) const L4_PLUS: Tree = Tree { source: l4_plus, ..L4 };

pub(super) const G4: Tree = Tree {
    registers: RegisterMap(&[
        &[CR.resets_to(0x500).writable(0x010d_0300), CFGR.resets_to(5), CSR.resets_to(0).writable(1)],
        COMMON,
    ]),
    wakes_on: |_| 1,
    ..L4
};

/// A PLL that has its N in the register `own`, and its M in `with_m`.
fn vco(r: &Registers, own: Register, with_m: Register) -> Source {
    let (m, n) = (r.get(with_m.bits(7, 4)) + 1, r.get(own.bits(14, 8)));
    (r.choose(PLLSRC, &[Off, Msi, Hsi, Hse]) / m * n).only_if(n >= 8)
}

fn l4(r: &Registers, clock: Clock) -> Source {
    // Q and R each follow their enable.
    let output = |vco: Clock, own: Register, enable: u32| {
        (vco / (2 * r.get(own.bits(enable + 2, enable + 1)) + 2)).only_if(r.has(own.bit(enable)))
    };
    match clock {
        Msi => {
            let range = r.get(if r.has(MSIRGSEL) { MSIRANGE } else { MSISRANGE });
            Source::hertz(1000 * MSI_KILOHERTZ[range.min(11) as usize])
        }
        Hsi => Source::hertz(16_000_000),
        Hsi48 => Source::hertz(48_000_000),
        Lsi => Source::hertz(32_000) / if r.has(LSIPREDIV) { 128 } else { 1 },
        HseRtc => Hse / 32,
        Pll1 => vco(r, PLLCFGR, PLLCFGR),
        Pll1P => {
            let divider = match r.get(PLLCFGR.bits(31, 27)) {
                0 if r.has(PLLCFGR.bit(17)) => 17,
                0 => 7,
                pllpdiv => pllpdiv,
            };
            (Pll1 / divider).only_if(r.has(PLLCFGR.bit(16)))
        }
        Pll1Q => output(Pll1, PLLCFGR, 20),
        Pll1R => output(Pll1, PLLCFGR, 24),
        Pll2 => vco(r, PLLSAI1CFGR, PLLCFGR),
        Pll2Q => output(Pll2, PLLSAI1CFGR, 20),
        Pll2R => output(Pll2, PLLSAI1CFGR, 24),
        Pll3 => vco(r, PLLSAI2CFGR, PLLCFGR),
        Pll3R => output(Pll3, PLLSAI2CFGR, 24),
        Sys => r.choose(SWS, &[Msi, Hsi, Hse, Pll1R]),
        Adc => r.choose(ADCSEL, &[Off, Pll2R, Pll3R, Sys]),
        Rng => r.choose(CLK48SEL, &[Hsi48, Pll2Q, Pll1Q, Msi]),
        Mco => r.choose(MCOSEL, &[Off, Sys, Msi, Hsi, Hse, Pll1R, Lsi, Lse, Hsi48]) / r.power(MCOPRE),
        _ => Buses::of(CFGR).source(r, clock),
    }
}

fn l4_plus(r: &Registers, clock: Clock) -> Source {
    match clock {
        Pll2 => vco(r, PLLSAI1CFGR, PLLSAI1CFGR),
        Pll3 => vco(r, PLLSAI2CFGR, PLLSAI2CFGR),
        _ => l4(r, clock),
    }
}
