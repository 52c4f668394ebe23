//! The families with LPMS.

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

pub(super) const L4: Layout = Layout {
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
        enabling_is_edge: true,
        pin_flags: SR1.bits(5, 0),
        shared_flag: Bits::NONE,
        rtc_flag: SR1.bit(15),
        rtc_enable: CR3.bit(15),
    },
    supply: FIXED_SUPPLY,
};

/// FLASH_RDY is set too.
pub(super) const G0: Layout =
    Layout { registers: RegisterMap(&[&[SR2.resets_to(0x180), CR1.resets_to(0x208)], COMMON, &PULLS]), ..L4 };

pub(super) const C0: Layout = Layout {
    registers: RegisterMap(&[&[SR2.resets_to(0x80), CR1.resets_to(0x208)], COMMON, &PULLS, BACKUP]),
    dbp: Bits::NONE,
    statuses: &[],
    ..L4
};
