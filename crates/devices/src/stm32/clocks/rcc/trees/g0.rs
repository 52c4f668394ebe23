//! The G0 (RM0444), and the C0 (RM0490), which has no PLL.

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x500).writable(0x014d_3b00);
const ICSCR: Register = Register::at(0x04).resets_to(0x4000).writable(0x7f00);
const CFGR: Register = Register::at(0x08).writable(0xffff_7f07);
const PLLCFGR: Register = Register::at(0x0c).resets_to(0x1000);
const CRRCR: Register = Register::at(0x14).writable(0);
const CIER: Register = Register::at(0x18);
const CIFR: Register = Register::at(0x1c).writable(0);
const CICR: Register = Register::at(0x20).writable(0);
const IOPRSTR: Register = Register::at(0x24);
const AHBRSTR: Register = Register::at(0x28);
const APBRSTR1: Register = Register::at(0x2c);
const APBRSTR2: Register = Register::at(0x30);
const IOPENR: Register = Register::at(0x34);
const AHBENR: Register = Register::at(0x38).resets_to(0x100);
const APBENR1: Register = Register::at(0x3c).set_only(WWDGEN);
const APBENR2: Register = Register::at(0x40);
const IOPSMENR: Register = Register::at(0x44).resets_to(0x2f);
const AHBSMENR: Register = Register::at(0x48).resets_to(0x1301);
const APBSMENR1: Register = Register::at(0x4c).resets_to(0x1822_0c02);
const APBSMENR2: Register = Register::at(0x50).resets_to(0x0016_d801);
const CCIPR: Register = Register::at(0x54);
const CCIPR2: Register = Register::at(0x58);
/// The C0 calls these two CSR1 and CSR2.
const BDCR: Register = Register::at(0x5c).writable(0x0301_833d);
const CSR: Register = Register::at(0x60).writable(1);

#[rustfmt::skip]
const COMMON: &[Register] = &[
    CR, ICSCR, CFGR, PLLCFGR, CRRCR, CIER, CIFR, CICR, IOPRSTR, AHBRSTR, APBRSTR1, APBRSTR2, IOPENR, AHBENR,
    APBENR1, APBENR2, IOPSMENR, AHBSMENR, APBSMENR1, APBSMENR2, CCIPR, CCIPR2, BDCR, CSR,
];

const WWDGEN: u32 = 1 << 11;
const SYSDIV: Bits = CR.bits(4, 2);
const HSIKERDIV: Bits = CR.bits(7, 5);
const HSIDIV: Bits = CR.bits(13, 11);
const SWS: Bits = CFGR.bits(5, 3);
const PLLSRC: Bits = PLLCFGR.bits(1, 0);
const PLLM: Bits = PLLCFGR.bits(6, 4);
const PLLN: Bits = PLLCFGR.bits(14, 8);
const PLLP: Bits = PLLCFGR.bits(21, 17);
const PLLQ: Bits = PLLCFGR.bits(27, 25);
const PLLR: Bits = PLLCFGR.bits(31, 29);
const RNGSEL: Bits = CCIPR.bits(27, 26);
const RNGDIV: Bits = CCIPR.bits(29, 28);
const BUSES: Buses =
    Buses { hpre: CFGR.bits(11, 8), ppre1: CFGR.bits(14, 12), ppre2: CFGR.bits(14, 12), timpre: Bits::NONE };

pub(super) const G0: Tree = Tree {
    registers: RegisterMap(&[COMMON]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, BDCR.bit(0), BDCR.bit(1), 1),
        Oscillator::new(Hsi48, CR.bit(22), CR.bit(23), 2),
        Oscillator::new(Hsi, CR.bit(8), CR.bit(10), 3).kernel_on(CR.bit(9)),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 4),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 5).locks(&[PLLSRC, PLLM, PLLN, PLLP, PLLQ, PLLR]),
    ],
    source: g0,
    sw: CFGR.bits(2, 0),
    sws: SWS,
    wakes_on: |_| 0,
    interrupts: Interrupts { flags: CIFR.bits(9, 0), enables: CIER.bits(9, 0), clears: CICR.bits(9, 0) },
    backup: BackupDomain { rtc_requests_lsi: true, ..BackupDomain::of(BDCR) },
    reset_flags: ResetFlags::of(CSR, 23),
    sleep_enables: &[(IOPENR, IOPSMENR), (AHBENR, AHBSMENR), (APBENR1, APBSMENR1), (APBENR2, APBSMENR2)],
    alias: |offset| offset,
    after_store: |_, _| {},
};

pub(super) const C0: Tree = Tree {
    registers: RegisterMap(&[&[CR.resets_to(0x1540).writable(0x004d_3bfc)], COMMON]),
    source: c0,
    ..G0
};

fn g0(r: &Registers, clock: Clock) -> Source {
    let output =
        |enable, divider| (Pll1 / (r.get(divider) + 1)).only_if(r.has(PLLCFGR.bit(enable)) && r.has(divider));
    let mco = |selector, prescaler| {
        let inputs = [Off, Sys, Hsi48, Hsi, Hse, Pll1R, Lsi, Lse, Pll1P, Pll1Q, Rtc];
        r.choose(selector, &inputs) / r.power(prescaler)
    };
    match clock {
        Hsi => Source::hertz(16_000_000),
        Hsi48 => Source::hertz(48_000_000),
        Lsi => Source::hertz(32_000),
        HsiSys => Hsi / r.power(HSIDIV),
        HseRtc => Hse / 32,
        Pll1 => (r.choose(PLLSRC, &[Off, Off, Hsi, Hse]) / (r.get(PLLM) + 1) * r.get(PLLN))
            .only_if(r.get(PLLN) >= 8),
        Pll1P => output(16, PLLP),
        Pll1Q => output(24, PLLQ),
        Pll1R => output(28, PLLR),
        Sys => r.choose(SWS, &[HsiSys, Hse, Pll1R, Lsi, Lse]),
        Rng => r.choose(RNGSEL, &[Source::OFF, Hsi / 8, Sys.into(), Pll1Q.into()]) / r.power(RNGDIV),
        Mco => mco(CFGR.bits(27, 24), CFGR.bits(31, 28)),
        Mco2 => mco(CFGR.bits(19, 16), CFGR.bits(23, 20)),
        _ => BUSES.source(r, clock),
    }
}

fn c0(r: &Registers, clock: Clock) -> Source {
    match clock {
        Hsi => Source::hertz(48_000_000),
        HsiKer => Hsi / (r.get(HSIKERDIV) + 1),
        Sys => r.choose(SWS, &[HsiSys, Hse, Hsi48, Lsi, Lse]) / (r.get(SYSDIV) + 1),
        _ => g0(r, clock),
    }
}
