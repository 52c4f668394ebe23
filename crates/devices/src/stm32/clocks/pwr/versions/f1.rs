//! The families with CR and CSR.

use super::*;

const CR: Register = Register::at(0x00).writable(!0xc);
const CSR: Register = Register::at(0x04).writable(0xff00).kept_by_reset(2).kept_by_standby(!0);
/// BRE is in the backup domain.
const F2_CSR: Register = CSR.writable(0x3c0).kept_by_reset(0x20a);
/// VREFINTRDYF is set.
const F0_CSR: Register = CSR.resets_to(8);
const CR2: Register = Register::at(0x08).writable(0x3f00).kept_by_standby(0x3f00);
const CSR2: Register = Register::at(0x0c).writable(0x3f00).kept_by_standby(!0);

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

pub(super) const F1: Layout = Layout {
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
        enabling_is_edge: true,
        pin_flags: Bits::NONE,
        shared_flag: WUF,
        rtc_flag: Bits::NONE,
        rtc_enable: Bits::NONE,
    },
    supply: FIXED_SUPPLY,
};

pub(super) const F0: Layout = Layout { registers: RegisterMap(&[&[CR, F0_CSR]]), ..F1 };

pub(super) const L0: Layout =
    Layout { registers: RegisterMap(&[&[CR.resets_to(0x1000), F0_CSR]]), statuses: &[VOSF, REGLPF], ..F1 };

pub(super) const F2: Layout = Layout {
    registers: RegisterMap(&[&[CR, F2_CSR]]),
    statuses: &[BRR],
    wake_up: WakeUp { enables: &[CSR.bit(8), CSR.bit(7), CSR.bit(6)], ..F1.wake_up },
    ..F1
};

pub(super) const F4: Layout =
    Layout { registers: RegisterMap(&[&[CR.resets_to(0x4000), F2_CSR]]), statuses: &[BRR, VOSRDY], ..F2 };

pub(super) const F401: Layout = Layout { registers: RegisterMap(&[&[CR.resets_to(0x8000), F2_CSR]]), ..F4 };

pub(super) const F427: Layout = Layout {
    registers: RegisterMap(&[&[CR.resets_to(0xc000), F2_CSR]]),
    reset_by_stop: CR.bits(17, 16),
    statuses: &[BRR, VOSRDY, ODRDY, ODSWRDY],
    ..F4
};

pub(super) const F7: Layout = Layout {
    registers: RegisterMap(&[&[CR.resets_to(0xc000), F2_CSR, CR2, CSR2]]),
    clears: &[CLEAR_SBF, (CR2.bits(5, 0), CSR2.bits(5, 0))],
    wake_up: WakeUp {
        enables: &six_pins(CSR2, 8),
        polarities: CR2.bits(13, 8),
        enabling_is_edge: true,
        pin_flags: CSR2.bits(5, 0),
        shared_flag: Bits::NONE,
        rtc_flag: WUF,
        rtc_enable: Bits::NONE,
    },
    ..F427
};
