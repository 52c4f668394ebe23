//! The facts of system and coprocessor operations.

use super::{Collector, Flags, Flow};
use crate::{CoprocessorAction, Reg, StatusSource, SystemOp};

/// The special registers below this number include the APSR.
const IPSR_GROUP: u8 = 4;
const MSP: u8 = 8;
const PSP: u8 = 9;
const CONTROL: u8 = 20;

impl Collector {
    pub(super) fn system(&mut self, op: SystemOp) {
        match op {
            SystemOp::ReadStatus { rd, spsr } => self.read_status(rd, !spsr),
            SystemOp::ReadSpecial { rd, register } => {
                self.read_status(rd, register < IPSR_GROUP);
                self.read(matches!(register, MSP | PSP).then_some(Reg::Sp));
            }
            SystemOp::WriteStatus { source, spsr, fields } => {
                if let StatusSource::Reg(rn) = source {
                    self.read([rn]);
                }
                self.write_status(if spsr { 0 } else { fields >> 2 });
            }
            SystemOp::WriteSpecial { rn, register, fields } => {
                self.compute(matches!(register, MSP | PSP | CONTROL).then_some(Reg::Sp), [rn]);
                self.write_status(if register < IPSR_GROUP { fields } else { 0 });
            }
            SystemOp::ChangeState { .. } | SystemOp::SetEndian { .. } => {}
            SystemOp::SaveReturnState { write_back, .. } => {
                self.base(Reg::Sp, write_back);
                self.read([Reg::Lr]);
                self.access(false, 8);
            }
            SystemOp::ReturnFromException { rn, write_back, .. } => {
                self.base(rn, write_back);
                self.access(true, 8);
                self.exception_return();
            }
            SystemOp::SecureMonitorCall(_) => self.facts.flow = Flow::Trap,
        }
    }

    fn read_status(&mut self, rd: Reg, with_flags: bool) {
        self.write([rd]);
        if with_flags {
            self.facts.flags_read |= Flags::APSR;
        }
    }

    /// Bit 1 of `fields` is NZCVQ, and bit 0 is GE.
    fn write_status(&mut self, fields: u8) {
        self.write_flags_if(fields & 2 != 0, Flags::NZCV | Flags::Q);
        self.write_flags_if(fields & 1 != 0, Flags::GE);
    }

    /// The destination of MRC and VMRS, where the PC stands for the flags.
    pub(super) fn write_register_or_flags(&mut self, rt: Reg) {
        self.write((rt != Reg::Pc).then_some(rt));
        self.write_flags_if(rt == Reg::Pc, Flags::NZCV);
    }

    pub(super) fn coprocessor(&mut self, action: CoprocessorAction) {
        match action {
            CoprocessorAction::Process { .. } => {}
            CoprocessorAction::Move { read: true, rt, .. } => self.write_register_or_flags(rt),
            CoprocessorAction::Move { rt, .. } => self.read([rt]),
            CoprocessorAction::MovePair { read: true, rt, rt2, .. } => self.write([rt, rt2]),
            CoprocessorAction::MovePair { rt, rt2, .. } => self.read([rt, rt2]),
            CoprocessorAction::Transfer { load, address, .. } => {
                self.address(address);
                self.access(load, 0);
            }
        }
    }
}
