//! The H7. Registers have the names of RM0433.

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

pub(super) const H7: Layout = Layout {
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
        // RM0433 says that it does, but ST's example of Standby would then wake at once.
        enabling_is_edge: false,
        pin_flags: WKUPFR.bits(5, 0),
        shared_flag: Bits::NONE,
        rtc_flag: Bits::NONE,
        rtc_enable: Bits::NONE,
    },
    supply: Supply { choice: SUPPLY, unlocked: CR3.bit(2) },
};

/// The bit of SCUEN enables the switching regulator here.
pub(super) const H723: Layout = Layout {
    registers: RegisterMap(&[&[CR3.resets_to(0x46)], COMMON]),
    supply: Supply { choice: SUPPLY, unlocked: Bits::NONE },
    ..H7
};

pub(super) const H7A: Layout = Layout {
    registers: RegisterMap(&[&[CSR1.resets_to(0), D3CR.resets_to(0)], COMMON]),
    low_power: |r| low_power(r, 0b100),
    ..H723
};

/// SR1, CSR3 and CSR4 of the H7R and H7S.
const SR1: Register = CSR1.resets_to(0);
const CSR3: Register = Register::at(0x10).writable(1).kept_by_reset(0x300);
const CSR4: Register = Register::at(0x14).writable(1);
/// UCPDR, the pulls for Standby, and PDR1.
const H7R_PLAIN: [Register; 8] = Register::each([0x2c, 0x30, 0x34, 0x38, 0x3c, 0x40, 0x44, 0x50]);

pub(super) const H7R: Layout = Layout {
    registers: RegisterMap(&[&[CR1.resets_to(1), SR1, CSR3, CSR4], COMMON, &H7R_PLAIN]),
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
