//! The M profile's interrupt masks, which firmware sets and clears all the time.

use opposable_cpu::system::MaskAccess;
use opposable_isa::SystemOp;

use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Alu, Cc, Size};
use crate::backend::x64::fields::in_cpu;
use crate::backend::x64::registers::{T0, T1, home};

impl Lowering<'_, '_> {
    pub(super) fn system(&mut self, op: SystemOp) -> Lowered {
        let access = self.source.cpu.mask_access(op).ok_or(Declined)?;
        let (primask, basepri) = (in_cpu(MaskAccess::PRIMASK), in_cpu(MaskAccess::BASEPRI));
        self.store_flags();
        match access {
            MaskAccess::ReadIpsr { rd } => {
                self.produce(rd, |this, work| this.asm.movzx(work, Size::Word, in_cpu(MaskAccess::IPSR)))
            }
            MaskAccess::Read { rd, offset } => {
                self.interpret_unless_privileged();
                self.produce(rd, |this, work| this.asm.movzx(work, Size::Byte, in_cpu(offset)));
            }
            MaskAccess::SetPrimask(set) => {
                self.check_mask_change(!set);
                self.asm.mov_sized(Size::Byte, primask, i32::from(set));
            }
            MaskAccess::WritePrimask { rn } => {
                self.check_mask_change(true);
                self.asm.test(Size::Byte, home(rn), 1);
                self.asm.set(Cc::NotEqual, primask);
            }
            MaskAccess::WriteBasepri { rn, only_raises } => {
                self.check_mask_change(!only_raises);
                self.asm.movzx(T0, Size::Byte, in_cpu(MaskAccess::PRIORITY_BITS));
                self.asm.alu(Alu::And, T0, home(rn));
                if only_raises {
                    // Zero masks nothing, so it must count as the greatest.
                    self.asm.movzx(T1, Size::Byte, basepri);
                    [T0, T1].into_iter().for_each(|priority| self.asm.alu(Alu::Sub, priority, 1));
                    self.asm.alu(Alu::Cmp, T0, T1);
                    self.asm.cmov(Cc::Above, T0, T1);
                    self.asm.alu(Alu::Add, T0, 1);
                }
                self.asm.mov_sized(Size::Byte, basepri, T0);
            }
        }
        Ok(())
    }

    fn interpret_unless_privileged(&mut self) {
        let slow_path = self.slow_path();
        self.asm.alu_sized(Size::Byte, Alu::Cmp, in_cpu(MaskAccess::PRIVILEGED), 0);
        self.asm.jump(Cc::Equal, slow_path);
    }

    /// Leaves the instruction to the interpreter if it lacks privilege, or `may_unmask` what is pending.
    fn check_mask_change(&mut self, may_unmask: bool) {
        self.interpret_unless_privileged();
        let slow_path = self.slow_path();
        for word in (0..MaskAccess::SET_SIZE).step_by(size_of::<u64>()).filter(|_| may_unmask) {
            self.asm.mov_sized(Size::Qword, T0, in_cpu(MaskAccess::PENDING + word));
            self.asm.test(Size::Qword, in_cpu(MaskAccess::ENABLED + word), T0);
            self.asm.jump(Cc::NotEqual, slow_path);
        }
    }
}
