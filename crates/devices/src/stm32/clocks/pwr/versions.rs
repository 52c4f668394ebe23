//! The registers of each version of PWR, with the names in ST's CMSIS headers.

use serde::{Deserialize, Serialize};

use super::super::registers::{Bits, Register, RegisterMap, Registers};

/// Each is named after a family, or after the first of the lines that differ from the rest of theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PwrVersion {
    C0,
    /// F0 and F3.
    F0,
    F1,
    F2,
    /// F405, F407, F415 and F417.
    #[default]
    F4,
    /// F401, and F410 to F423.
    F401,
    /// The F4s with over-drive.
    F427,
    F7,
    G0,
    H7,
    /// H72x, H73x, and the lines with two cores.
    H723,
    /// H7A3, H7B0 and H7B3.
    H7A,
    /// H7R and H7S.
    H7R,
    /// L0 and L1.
    L0,
    /// L4 and G4.
    L4,
}

impl PwrVersion {
    #[inline]
    pub(super) fn layout(self) -> &'static Layout {
        match self {
            PwrVersion::C0 => &l4::C0,
            PwrVersion::F0 => &f1::F0,
            PwrVersion::F1 => &f1::F1,
            PwrVersion::F2 => &f1::F2,
            PwrVersion::F4 => &f1::F4,
            PwrVersion::F401 => &f1::F401,
            PwrVersion::F427 => &f1::F427,
            PwrVersion::F7 => &f1::F7,
            PwrVersion::G0 => &l4::G0,
            PwrVersion::H7 => &h7::H7,
            PwrVersion::H723 => &h7::H723,
            PwrVersion::H7A => &h7::H7A,
            PwrVersion::H7R => &h7::H7R,
            PwrVersion::L0 => &f1::L0,
            PwrVersion::L4 => &l4::L4,
        }
    }
}

/// What a deep sleep leads to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum LowPower {
    Stop,
    Standby,
    Shutdown,
}

pub(super) struct Layout {
    pub registers: RegisterMap,
    /// Without one, the backup domain can always be written.
    pub dbp: Bits,
    /// `None` if the clocks go on.
    pub low_power: fn(&Registers) -> Option<LowPower>,
    pub stop_flags: Bits,
    pub standby_flags: Bits,
    /// The settings that go back to their reset values in Stop.
    pub reset_by_stop: Bits,
    /// Each bit of the first field clears the same bit of the second when it is written. If the first is a single
    /// bit, it clears the whole of the second.
    pub clears: &'static [(Bits, Bits)],
    pub statuses: &'static [Status],
    pub wake_up: WakeUp,
    pub supply: Supply,
}

/// A flag that takes time to answer a setting.
pub(super) enum Status {
    /// It takes the setting's value.
    Follows { flag: Bits, setting: Bits },
    /// It is clear after a reset, and from a change of the setting, until the regulator has settled.
    Ready { flag: Bits, setting: Bits },
    /// It is set from a change of the setting until the regulator has settled.
    Busy { flag: Bits, setting: Bits },
}

pub(super) struct WakeUp {
    /// The enable of each pin, from WKUP1.
    pub enables: &'static [Bits],
    /// A bit for each pin, set if it wakes on a falling edge.
    pub polarities: Bits,
    /// A bit for each pin. Without them, the pins and the RTC share `shared_flag`.
    pub pin_flags: Bits,
    pub shared_flag: Bits,
    /// It is set while the RTC asks.
    pub rtc_flag: Bits,
    /// Without one, the RTC always can.
    pub rtc_enable: Bits,
}

/// The H7's choice of regulators, which can be written once after a power-on.
pub(super) struct Supply {
    pub choice: Bits,
    /// SCUEN, which that store clears.
    pub unlocked: Bits,
}

const FIXED_SUPPLY: Supply = Supply { choice: Bits::NONE, unlocked: Bits::NONE };

/// The enables of six pins, from bit `first` up.
const fn six_pins(register: Register, first: u32) -> [Bits; 6] {
    let mut enables = [Bits::NONE; 6];
    let mut pin = 0;
    while pin < enables.len() {
        enables[pin] = register.bit(first + pin as u32);
        pin += 1;
    }
    enables
}

/// The families with CR and CSR.
mod f1 {
    use super::*;

    const CR: Register = Register::at(0x00).writable(!0xc);
    const CSR: Register = Register::at(0x04).writable(0xff00).kept_by_reset(3).kept_by_standby(0xff00);
    /// BRE is in the backup domain.
    const F2_CSR: Register = CSR.writable(0x3c0).kept_by_reset(0x20b).kept_by_standby(0x1c0);
    /// VREFINTRDYF is set.
    const F0_CSR: Register = CSR.resets_to(8);
    const CR2: Register = Register::at(0x08).writable(0x3f00).kept_by_standby(0x3f00);
    const CSR2: Register = Register::at(0x0c).writable(0x3f00).kept_by_reset(0x3f).kept_by_standby(0x3f00);

    const PDDS: Bits = CR.bit(1);
    const WUF: Bits = CSR.bit(0);
    const SBF: Bits = CSR.bit(1);
    const CLEAR_SBF: (Bits, Bits) = (CR.bit(3), SBF);
    const BRR: Status = Status::Follows { flag: CSR.bit(3), setting: CSR.bit(9) };
    const VOSRDY: Status = Status::Ready { flag: CSR.bit(14), setting: CR.bits(15, 14) };
    const ODRDY: Status = Status::Follows { flag: CSR.bit(16), setting: CR.bit(16) };
    const ODSWRDY: Status = Status::Follows { flag: CSR.bit(17), setting: CR.bit(17) };
    const VOSF: Status = Status::Busy { flag: CSR.bit(4), setting: CR.bits(12, 11) };
    const REGLPF: Status = Status::Follows { flag: CSR.bit(5), setting: CR.bit(14) };

    pub const F1: Layout = Layout {
        registers: RegisterMap(&[&[CR.writable(0x1f3), CSR.writable(0x100)]]),
        dbp: CR.bit(8),
        low_power: |r| Some(if r.has(PDDS) { LowPower::Standby } else { LowPower::Stop }),
        stop_flags: Bits::NONE,
        standby_flags: SBF,
        reset_by_stop: Bits::NONE,
        clears: &[(CR.bit(2), WUF), CLEAR_SBF],
        statuses: &[],
        wake_up: WakeUp {
            enables: &[
                CSR.bit(8),
                CSR.bit(9),
                CSR.bit(10),
                CSR.bit(11),
                CSR.bit(12),
                CSR.bit(13),
                CSR.bit(14),
                CSR.bit(15),
            ],
            polarities: Bits::NONE,
            pin_flags: Bits::NONE,
            shared_flag: WUF,
            rtc_flag: Bits::NONE,
            rtc_enable: Bits::NONE,
        },
        supply: FIXED_SUPPLY,
    };

    pub const F0: Layout = Layout { registers: RegisterMap(&[&[CR, F0_CSR]]), ..F1 };

    pub const L0: Layout = Layout {
        registers: RegisterMap(&[&[CR.resets_to(0x1000), F0_CSR]]),
        statuses: &[VOSF, REGLPF],
        ..F1
    };

    pub const F2: Layout = Layout {
        registers: RegisterMap(&[&[CR, F2_CSR]]),
        statuses: &[BRR],
        wake_up: WakeUp { enables: &[CSR.bit(8), CSR.bit(7), CSR.bit(6)], ..F1.wake_up },
        ..F1
    };

    pub const F4: Layout =
        Layout { registers: RegisterMap(&[&[CR.resets_to(0x4000), F2_CSR]]), statuses: &[BRR, VOSRDY], ..F2 };

    pub const F401: Layout = Layout { registers: RegisterMap(&[&[CR.resets_to(0x8000), F2_CSR]]), ..F4 };

    pub const F427: Layout = Layout {
        registers: RegisterMap(&[&[CR.resets_to(0xc000), F2_CSR]]),
        reset_by_stop: CR.bits(17, 16),
        statuses: &[BRR, VOSRDY, ODRDY, ODSWRDY],
        ..F4
    };

    pub const F7: Layout = Layout {
        registers: RegisterMap(&[&[CR.resets_to(0xc000), F2_CSR, CR2, CSR2]]),
        clears: &[CLEAR_SBF, (CR2.bits(5, 0), CSR2.bits(5, 0))],
        wake_up: WakeUp {
            enables: &six_pins(CSR2, 8),
            polarities: CR2.bits(13, 8),
            pin_flags: CSR2.bits(5, 0),
            shared_flag: Bits::NONE,
            rtc_flag: WUF,
            rtc_enable: Bits::NONE,
        },
        ..F427
    };
}

/// The families with LPMS.
mod l4 {
    use super::*;

    const fn retained(offset: u32) -> Register {
        Register::at(offset).kept_by_standby(!0)
    }

    const CR1: Register = Register::at(0x00).resets_to(0x200);
    const CR2: Register = Register::at(0x04);
    const CR3: Register = retained(0x08).resets_to(0x8000);
    const CR4: Register = retained(0x0c);
    const SR1: Register = Register::at(0x10).writable(0).kept_by_reset(!0);
    /// REGLPS is set.
    const SR2: Register = Register::at(0x14).resets_to(0x100).writable(0);
    const SCR: Register = Register::at(0x18).writable(0);
    const CR5: Register = retained(0x80).resets_to(0x100);
    const COMMON: &[Register] = &[SR2, CR1, CR2, CR3, CR4, SR1, SCR];
    /// PUCRx and PDCRx, for ports A to I.
    const PULLS: [Register; 18] = {
        let mut registers = [CR4; 18];
        let mut index = 0;
        while index < registers.len() {
            registers[index] = retained(0x20 + 4 * index as u32);
            index += 1;
        }
        registers
    };
    /// The C0's BKP0R to BKP3R.
    const BACKUP: &[Register] = &[retained(0x70), retained(0x74), retained(0x78), retained(0x7c)];

    const LPMS: Bits = CR1.bits(2, 0);
    const SBF: Bits = SR1.bit(8);

    pub const L4: Layout = Layout {
        registers: RegisterMap(&[COMMON, &PULLS, &[CR5]]),
        dbp: CR1.bit(8),
        low_power: |r| match r.get(LPMS) {
            0..3 => Some(LowPower::Stop),
            3 => Some(LowPower::Standby),
            _ => Some(LowPower::Shutdown),
        },
        stop_flags: Bits::NONE,
        standby_flags: SBF,
        reset_by_stop: Bits::NONE,
        clears: &[(SCR.bits(5, 0), SR1.bits(5, 0)), (SCR.bit(8), SBF)],
        statuses: &[
            Status::Follows { flag: SR2.bit(9), setting: CR1.bit(14) },
            Status::Busy { flag: SR2.bit(10), setting: CR1.bits(10, 9) },
        ],
        wake_up: WakeUp {
            enables: &six_pins(CR3, 0),
            polarities: CR4.bits(5, 0),
            pin_flags: SR1.bits(5, 0),
            shared_flag: Bits::NONE,
            rtc_flag: SR1.bit(15),
            rtc_enable: CR3.bit(15),
        },
        supply: FIXED_SUPPLY,
    };

    /// FLASH_RDY is set too.
    pub const G0: Layout = Layout {
        registers: RegisterMap(&[&[SR2.resets_to(0x180), CR1.resets_to(0x208)], COMMON, &PULLS]),
        ..L4
    };

    pub const C0: Layout = Layout {
        registers: RegisterMap(&[&[SR2.resets_to(0x80), CR1.resets_to(0x208)], COMMON, &PULLS, BACKUP]),
        dbp: Bits::NONE,
        statuses: &[],
        ..L4
    };
}

/// The H7. Registers have the names of RM0433.
mod h7 {
    use super::*;

    const CR1: Register = Register::at(0x00).resets_to(0xf000_c000);
    const CSR1: Register = Register::at(0x04).resets_to(0x4000).writable(0);
    const CR2: Register = Register::at(0x08).writable(0x11).kept_by_reset(!0);
    const CR3: Register = Register::at(0x0c).resets_to(6).writable(0x0b00_ff3f).kept_by_reset(!0);
    const CPUCR: Register = Register::at(0x10).writable(0xc07).kept_by_reset(0x1e0);
    const CPU2CR: Register = Register::at(0x14).writable(0xc07);
    const D3CR: Register = Register::at(0x18).resets_to(0x4000).writable(0xc000);
    const WKUPCR: Register = Register::at(0x20).writable(0);
    const WKUPFR: Register = Register::at(0x24).writable(0).kept_by_reset(!0);
    const WKUPEPR: Register = Register::at(0x28).kept_by_standby(!0);
    const COMMON: &[Register] = &[CR1, CSR1, CR2, CR3, CPUCR, CPU2CR, D3CR, WKUPCR, WKUPFR, WKUPEPR];

    const SUPPLY: Bits = CR3.bits(7, 0);
    const RUN_D3: Bits = CPUCR.bit(11);
    const VOS: Bits = D3CR.bits(15, 14);
    const CLEAR_WKUPF: (Bits, Bits) = (WKUPCR.bits(5, 0), WKUPFR.bits(5, 0));
    const BRRDY: Status = Status::Follows { flag: CR2.bit(16), setting: CR2.bit(0) };
    const SMPSEXTRDY: Status = Status::Follows { flag: CR3.bit(16), setting: CR3.bit(3) };
    const USB33RDY: Status = Status::Follows { flag: CR3.bit(26), setting: CR3.bit(24) };

    /// The system goes into Standby only if every domain in `pdds` allows it.
    fn low_power(r: &Registers, pdds: u32) -> Option<LowPower> {
        let is_standby = r.word(CPUCR.offset) & pdds == pdds;
        (!r.has(RUN_D3)).then_some(if is_standby { LowPower::Standby } else { LowPower::Stop })
    }

    pub const H7: Layout = Layout {
        registers: RegisterMap(&[COMMON]),
        dbp: CR1.bit(8),
        low_power: |r| low_power(r, 0b111),
        stop_flags: CPUCR.bit(5),
        standby_flags: CPUCR.bit(6),
        reset_by_stop: VOS,
        clears: &[CLEAR_WKUPF, (CPUCR.bit(9), CPUCR.bits(8, 5))],
        statuses: &[
            BRRDY,
            SMPSEXTRDY,
            USB33RDY,
            Status::Follows { flag: CSR1.bits(15, 14), setting: VOS },
            Status::Ready { flag: CSR1.bit(13), setting: SUPPLY },
            Status::Ready { flag: CSR1.bit(13), setting: VOS },
            Status::Ready { flag: D3CR.bit(13), setting: VOS },
        ],
        wake_up: WakeUp {
            enables: &six_pins(WKUPEPR, 0),
            polarities: WKUPEPR.bits(13, 8),
            pin_flags: WKUPFR.bits(5, 0),
            shared_flag: Bits::NONE,
            rtc_flag: Bits::NONE,
            rtc_enable: Bits::NONE,
        },
        supply: Supply { choice: SUPPLY, unlocked: CR3.bit(2) },
    };

    /// The bit of SCUEN enables the switching regulator here.
    pub const H723: Layout = Layout {
        registers: RegisterMap(&[&[CR3.resets_to(0x46)], COMMON]),
        supply: Supply { choice: SUPPLY, unlocked: Bits::NONE },
        ..H7
    };

    pub const H7A: Layout = Layout {
        registers: RegisterMap(&[&[CSR1.resets_to(0), D3CR.resets_to(0)], COMMON]),
        low_power: |r| low_power(r, 0b100),
        ..H723
    };

    /// SR1, CSR3 and CSR4 of the H7R and H7S.
    const SR1: Register = CSR1.resets_to(0);
    const CSR3: Register = Register::at(0x10).writable(1).kept_by_reset(0x300);
    const CSR4: Register = Register::at(0x14).writable(1);

    pub const H7R: Layout = Layout {
        registers: RegisterMap(&[&[CR1.resets_to(1), SR1, CSR3, CSR4], COMMON]),
        low_power: |r| Some(if r.has(CSR3.bit(0)) { LowPower::Standby } else { LowPower::Stop }),
        stop_flags: CSR3.bit(8),
        standby_flags: CSR3.bit(9),
        reset_by_stop: CSR4.bit(0),
        clears: &[CLEAR_WKUPF, (CSR3.bit(1), CSR3.bits(9, 8))],
        statuses: &[
            BRRDY,
            SMPSEXTRDY,
            USB33RDY,
            Status::Follows { flag: SR1.bit(0), setting: CSR4.bit(0) },
            Status::Ready { flag: SR1.bit(1), setting: SUPPLY },
            Status::Ready { flag: CSR4.bit(1), setting: CSR4.bit(0) },
        ],
        ..H723
    };
}
