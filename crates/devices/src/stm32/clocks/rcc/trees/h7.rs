//! The H7 (RM0433 and RM0468), its lines with two cores (RM0399), the H7A and H7B (RM0455), and the H7R and H7S
//! (RM0477). Registers have the names of RM0433.

use super::prelude::*;

const CR: Register = Register::at(0x00).resets_to(0x4025).writable(0x151d_129b);
const HSICFGR: Register = Register::at(0x04).resets_to(0x4000_0000).writable(0xffff_f000);
const CRRCR: Register = Register::at(0x08).writable(0);
const CSICFGR: Register = Register::at(0x0c).resets_to(0x2000_0000).writable(0x3f00_0000);
const CFGR: Register = Register::at(0x10).writable(0xffff_ffc7);
const D1CFGR: Register = Register::at(0x18);
const D2CFGR: Register = Register::at(0x1c);
const D3CFGR: Register = Register::at(0x20);
const PLLCKSELR: Register = Register::at(0x28).resets_to(0x0202_0200);
const PLLCFGR: Register = Register::at(0x2c).resets_to(0x01ff_0000);
const PLLDIVR: [Register; 3] = [plldivr(0x30), plldivr(0x38), plldivr(0x40)];
const PLLFRACR: [Register; 3] = Register::each([0x34, 0x3c, 0x44]);
const D1CCIPR: Register = Register::at(0x4c);
const CIER: Register = Register::at(0x60);
const CIFR: Register = Register::at(0x64).writable(0);
const CICR: Register = Register::at(0x68).writable(0);
const BDCR: Register = Register::at(0x70).writable(0x0001_93bd);
const CSR: Register = Register::at(0x74).writable(1);
const GCR: Register = Register::at(0xa0);

/// The other kernel multiplexers, the resets, and settings that are only stored.
const PLAIN: [Register; 14] =
    Register::each([0x50, 0x54, 0x58, 0x7c, 0x80, 0x84, 0x88, 0x8c, 0x90, 0x94, 0x98, 0x9c, 0xa8, 0xb0]);
#[rustfmt::skip]
const COMMON: &[Register] = &[
    CR, HSICFGR, CRRCR, CSICFGR, CFGR, D1CFGR, D2CFGR, D3CFGR, PLLCKSELR, PLLCFGR, D1CCIPR, CIER, CIFR, CICR, BDCR,
    CSR, GCR,
];

/// Where RSR is, and after it the enables: those of whichever core makes the access, of the M7, and of the M4.
const OWN: u32 = 0xd0;
const C1: u32 = 0x130;
const C2: u32 = 0x190;
/// How far each register of enables is from RSR.
const AHB3ENR: u32 = 0x04;
const AHB1ENR: u32 = 0x08;
const AHB2ENR: u32 = 0x0c;
const AHB4ENR: u32 = 0x10;
const APB3ENR: u32 = 0x14;
const APB1LENR: u32 = 0x18;
const APB1HENR: u32 = 0x1c;
const APB2ENR: u32 = 0x20;
const APB4ENR: u32 = 0x24;
/// How far each register of enables for Sleep is from its own.
const LPENR: u32 = 0x28;

const HSIDIV: Bits = CR.bits(4, 3);
const D2CKRDY: Bits = CR.bit(15);
const SWS: Bits = CFGR.bits(5, 3);
const STOPWUCK: Bits = CFGR.bit(6);
const RTCPRE: Bits = CFGR.bits(13, 8);
const TIMPRE: Bits = CFGR.bit(15);
const PLLSRC: Bits = PLLCKSELR.bits(1, 0);
const DIVM: [Bits; 3] = [PLLCKSELR.bits(9, 4), PLLCKSELR.bits(17, 12), PLLCKSELR.bits(25, 20)];
const CKPERSEL: Bits = D1CCIPR.bits(29, 28);
const BOOT_C2: Bits = GCR.bit(3);
const HSEMEN: Bits = Register::at(OWN + AHB4ENR).bit(25);

const fn plldivr(offset: u32) -> Register {
    Register::at(offset).resets_to(0x0101_0280)
}

/// Each register of enables after the RSR at `base`, with its register for Sleep.
const fn enables(base: u32) -> [(Register, Register); 9] {
    const fn pair(offset: u32, at_reset: u32, in_sleep: u32) -> (Register, Register) {
        (Register::at(offset).resets_to(at_reset), Register::at(offset + LPENR).resets_to(in_sleep))
    }
    [
        pair(base + AHB3ENR, 0, 0xf001_5131),
        pair(base + AHB1ENR, 0, 0x1e03_8023),
        pair(base + AHB2ENR, 0, 0xe000_0271),
        pair(base + AHB4ENR, 0, 0x3128_07ff),
        pair(base + APB3ENR, 0, 0x48),
        pair(base + APB1LENR, 0, 0xe8ff_c3ff),
        pair(base + APB1HENR, 0, 0x136),
        pair(base + APB2ENR, 0, 0x31d7_3033),
        pair(base + APB4ENR, 0x0001_0000, 0x0021_deaa),
    ]
}

/// The RSR at `base`, and all the registers in `enables`.
const fn view<const N: usize>(base: u32, enables: &[(Register, Register)]) -> [Register; N] {
    let mut registers = [Register::at(base).writable(0); N];
    let mut index = 0;
    while index < enables.len() {
        registers[2 * index + 1] = enables[index].0;
        registers[2 * index + 2] = enables[index].1;
        index += 1;
    }
    registers
}

const OWN_VIEW: [Register; 19] = view(OWN, &enables(OWN));

/// `pin` and `power` include the flags of the domains that they reset.
const fn reset_flags(base: u32, pin: u32, power: u32) -> ResetFlags {
    let rsr = Register::at(base);
    ResetFlags {
        all: rsr.bits(31, 17),
        rmvf: rsr.bit(16),
        pin: rsr.mask(pin),
        power: rsr.mask(power),
        software: rsr.bit(24),
        iwdg: rsr.bit(26),
        wwdg: rsr.bit(28),
        options: Bits::NONE,
        low_power: rsr.bit(30),
    }
}

pub(super) const H7: Tree = Tree {
    registers: RegisterMap(&[COMMON, &PLLDIVR, &PLLFRACR, &OWN_VIEW, &PLAIN]),
    oscillators: &[
        Oscillator::new(Lsi, CSR.bit(0), CSR.bit(1), 0),
        Oscillator::new(Lse, BDCR.bit(0), BDCR.bit(1), 1),
        Oscillator::new(Hsi, CR.bit(0), CR.bit(2), 2).kernel_on(CR.bit(1)),
        Oscillator::new(Hse, CR.bit(16), CR.bit(17), 3),
        Oscillator::new(Csi, CR.bit(7), CR.bit(8), 4).kernel_on(CR.bit(9)),
        Oscillator::new(Hsi48, CR.bit(12), CR.bit(13), 5),
        Oscillator::new(Pll1, CR.bit(24), CR.bit(25), 6).locks(&[PLLSRC, DIVM[0], PLLDIVR[0].mask(!0)]),
        Oscillator::new(Pll2, CR.bit(26), CR.bit(27), 7).locks(&[PLLSRC, DIVM[1], PLLDIVR[1].mask(!0)]),
        Oscillator::new(Pll3, CR.bit(28), CR.bit(29), 8).locks(&[PLLSRC, DIVM[2], PLLDIVR[2].mask(!0)]),
    ],
    source: |r, clock| source(r, clock, &H7_FIELDS),
    sw: CFGR.bits(2, 0),
    sws: SWS,
    wakes_on: |r| r.get(STOPWUCK),
    interrupts: Interrupts { flags: CIFR.bits(10, 0), enables: CIER.bits(10, 0), clears: CICR.bits(10, 0) },
    backup: BackupDomain::of(BDCR),
    reset_flags: reset_flags(OWN, 0x0042_0000, 0x00b8_0000),
    sleep_enables: &enables(OWN),
    alias: |offset| if (C1..C2).contains(&offset) { offset - (C1 - OWN) } else { offset },
    after_store: |r, _| r.fill(D2CKRDY, uses_d2(r)),
};

pub(super) const H745: Tree = Tree {
    registers: RegisterMap(&[COMMON, &PLLDIVR, &PLLFRACR, &OWN_VIEW, &PLAIN, &view::<19>(C2, &enables(C2))]),
    reset_flags: reset_flags(OWN, 0x0046_0000, 0x00b8_0000),
    // The M4 is absent. It counts as stopped until the M7 boots it, or has the semaphores with which to wake it.
    after_store: |r, _| r.fill(D2CKRDY, uses_d2(r) || r.has(BOOT_C2) || r.has(HSEMEN)),
    ..H7
};

pub(super) const H7A: Tree = Tree {
    registers: RegisterMap(&[
        &[CR.resets_to(0xc025)],
        COMMON,
        &PLLDIVR,
        &PLLFRACR,
        &view::<19>(C1, &enables(C1)),
        &PLAIN,
    ]),
    reset_flags: reset_flags(C1, 0x0040_0000, 0x00a8_0000),
    sleep_enables: &enables(C1),
    alias: |offset| offset,
    after_store: |_, _| {},
    ..H7
};

/// Those of AHB5, AHB1, AHB2, AHB4, APB5, APB1 (two), APB2, APB4 and AHB3.
const H7R_ENABLES: [(Register, Register); 10] = {
    const fn pair(offset: u32, in_sleep: u32) -> (Register, Register) {
        (Register::at(offset), Register::at(in_sleep))
    }
    [
        (Register::at(0x134), Register::at(0x15c).resets_to(0xf018_113f)),
        pair(0x138, 0x160),
        pair(0x13c, 0x164),
        pair(0x140, 0x168),
        pair(0x144, 0x180),
        pair(0x148, 0x170),
        pair(0x14c, 0x174),
        pair(0x150, 0x178),
        (Register::at(0x154).resets_to(0x0001_0000), Register::at(0x17c)),
        pair(0x158, 0x16c),
    ]
};

pub(super) const H7R: Tree = Tree {
    registers: RegisterMap(&[
        &[CR.resets_to(0x25), PLLCFGR.resets_to(0)],
        COMMON,
        &PLLDIVR,
        &PLLFRACR,
        &view::<21>(C1, &H7R_ENABLES),
        &PLAIN,
        // AHB3RSTR, the dividers S and T, the spread spectrum, and CKPROTR.
        &Register::each([0xa4, 0xc0, 0xc4, 0xc8, 0xcc, 0xd0, 0xd4, 0x100]),
    ]),
    source: |r, clock| source(r, clock, &H7R_FIELDS),
    reset_flags: reset_flags(C1, 0x0040_0000, 0x00a0_0000),
    sleep_enables: &H7R_ENABLES,
    ..H7A
};

/// Whether the M7 has enabled a peripheral or a memory of the D2 domain.
fn uses_d2(r: &Registers) -> bool {
    [AHB1ENR, AHB2ENR, APB1LENR, APB1HENR, APB2ENR].iter().any(|enables| r.word(OWN + enables) != 0)
}

/// The fields that the H7R and H7S have moved.
struct Fields {
    cpre: Bits,
    hpre: Bits,
    /// Those of APB1 to APB5.
    ppre: [Bits; 5],
    /// For each PLL, the numbers in PLLCFGR of FRACEN, and of DIVPEN, which DIVQEN and DIVREN follow.
    fracen: [u32; 3],
    divpen: [u32; 3],
}

const H7_FIELDS: Fields = Fields {
    cpre: D1CFGR.bits(11, 8),
    hpre: D1CFGR.bits(3, 0),
    ppre: [D2CFGR.bits(6, 4), D2CFGR.bits(10, 8), D1CFGR.bits(6, 4), D3CFGR.bits(6, 4), Bits::NONE],
    fracen: [0, 4, 8],
    divpen: [16, 19, 22],
};

const H7R_FIELDS: Fields = Fields {
    cpre: D1CFGR.bits(3, 0),
    hpre: D2CFGR.bits(3, 0),
    ppre: [D3CFGR.bits(2, 0), D3CFGR.bits(6, 4), Bits::NONE, D3CFGR.bits(10, 8), D3CFGR.bits(14, 12)],
    fracen: [0, 11, 22],
    divpen: [5, 16, 27],
};

fn source(r: &Registers, clock: Clock, fields: &Fields) -> Source {
    /// FRACN counts in parts of this.
    const WHOLE: u32 = 1 << 13;
    let vco = |pll: usize| {
        let n = r.get(PLLDIVR[pll].bits(8, 0)) + 1;
        let fraction = r.get(PLLCFGR.bit(fields.fracen[pll])) * r.get(PLLFRACR[pll].bits(15, 3));
        (r.choose(PLLSRC, &[Hsi, Csi, Hse]) / r.get(DIVM[pll]) * (n * WHOLE + fraction) / WHOLE)
            .only_if(n >= 4)
    };
    let output = |pll: usize, index: usize| {
        let low = [9, 16, 24][index];
        let divider = r.get(PLLDIVR[pll].bits(low + 6, low)) + 1;
        ([Pll1, Pll2, Pll3][pll] / divider).only_if(r.has(PLLCFGR.bit(fields.divpen[pll] + index as u32)))
    };
    let apb = |index: usize| Hclk / r.apb_divider(fields.ppre[index]);
    match clock {
        Hsi => Source::hertz(64_000_000) / r.power(HSIDIV),
        Csi => Source::hertz(4_000_000),
        Hsi48 => Source::hertz(48_000_000),
        Lsi => Source::hertz(32_000),
        HseRtc => (Hse / r.get(RTCPRE)).only_if(r.get(RTCPRE) >= 2),
        Pll1 => vco(0),
        Pll1P => output(0, 0),
        Pll1Q => output(0, 1),
        Pll1R => output(0, 2),
        Pll2 => vco(1),
        Pll2P => output(1, 0),
        Pll2Q => output(1, 1),
        Pll2R => output(1, 2),
        Pll3 => vco(2),
        Pll3P => output(2, 0),
        Pll3Q => output(2, 1),
        Pll3R => output(2, 2),
        Sys => r.choose(SWS, &[Hsi, Csi, Hse, Pll1P]),
        Cpu => Sys / r.ahb_divider(fields.cpre),
        Hclk => Cpu / r.ahb_divider(fields.hpre),
        Pclk1 => apb(0),
        Pclk2 => apb(1),
        Pclk3 => apb(2),
        Pclk4 => apb(3),
        Pclk5 => apb(4),
        Pclk1Tim => r.timer_clock(fields.ppre[0], TIMPRE),
        Pclk2Tim => r.timer_clock(fields.ppre[1], TIMPRE),
        Per => r.choose(CKPERSEL, &[Hsi, Csi, Hse]),
        Mco => r.choose(CFGR.bits(24, 22), &[Hsi, Lse, Hse, Pll1Q, Hsi48]) / r.get(CFGR.bits(21, 18)).max(1),
        Mco2 => {
            r.choose(CFGR.bits(31, 29), &[Sys, Pll2P, Hse, Pll1P, Csi, Lsi]) / r.get(CFGR.bits(28, 25)).max(1)
        }
        _ => Source::OFF,
    }
}
