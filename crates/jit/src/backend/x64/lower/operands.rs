//! Reads guest registers, and writes results to them.

use opposable_cpu::system::FIRST_EXC_RETURN;
use opposable_isa::{Arch, Profile, Reg};

use super::Lowering;
use crate::backend::x64::encoder::{Alu, Cc, Gpr, Rm, Size, Src};
use crate::backend::x64::registers::{T0, T1, home};
use crate::records::Reason;

impl Lowering<'_, '_> {
    pub(super) fn read(&self, reg: Reg) -> Src {
        if reg == Reg::Pc { self.node.step.place.visible_pc().into() } else { home(reg).into() }
    }

    /// The PC as the base of an immediate offset.
    pub(super) fn literal_base(&self) -> u32 {
        self.node.step.place.literal_base()
    }

    /// `value` in a register: its own, or else `scratch`.
    pub(super) fn in_register(&mut self, value: Src, scratch: Gpr) -> Gpr {
        if let Src::Reg(reg) = value {
            return reg;
        }
        self.asm.mov(scratch, value);
        scratch
    }

    /// `value` as an operand that cannot be an immediate.
    pub(super) fn not_immediate(&mut self, value: Src, scratch: Gpr) -> Rm {
        match value {
            Src::Mem(mem) => mem.into(),
            _ => self.in_register(value, scratch).into(),
        }
    }

    /// Whether a result for `rd` needs more than a move, and so is computed in T0.
    pub(super) fn is_deferred(&self, rd: Reg) -> bool {
        self.predicate.is_some() || matches!(rd, Reg::Sp | Reg::Pc)
    }

    /// Gets ready to compute a result for `rd`, and returns the register to do so in. That is `rd`'s own if
    /// it can be, so all operands must have been read by the time it is first written.
    pub(super) fn destination(&mut self, rd: Reg) -> Gpr {
        if self.is_deferred(rd) {
            return T0;
        }
        self.release(rd);
        if let Rm::Reg(reg) = home(rd) { reg } else { T0 }
    }

    /// Writes `value`, which is not in T1 if it is deferred, to `rd`. [`Self::destination`] must come first.
    pub(super) fn write(&mut self, rd: Reg, value: impl Into<Src>) {
        let value = value.into();
        match (rd, self.predicate) {
            (Reg::Pc, _) => return self.write_pc(value),
            (Reg::Sp, _) => {
                let value = self.in_register(value, T0);
                self.leave_unless_aligned(value, 4);
                self.release(rd);
                self.asm.mov(home(rd), value);
            }
            (_, Some(cond)) => self.write_if(cond, rd, value),
            _ if matches!((home(rd), value), (Rm::Mem(_), Src::Mem(_))) => {
                self.asm.mov(T0, value);
                self.asm.mov(home(rd), T0);
            }
            _ => self.asm.mov(home(rd), value),
        }
        self.set_aligned(rd, false);
    }

    /// Writes to `rd` what `compute` leaves in the register that it is given.
    pub(super) fn produce(&mut self, rd: Reg, compute: impl FnOnce(&mut Self, Gpr)) {
        let work = self.destination(rd);
        compute(self, work);
        self.write(rd, work);
    }

    /// Writes to `rd` what `compute`, which may destroy EFLAGS, leaves in T0.
    pub(super) fn produce_in_scratch(&mut self, rd: Reg, compute: impl FnOnce(&mut Self)) {
        self.destination(rd);
        self.clobber_eflags();
        compute(self);
        self.write(rd, T0);
    }

    pub(super) fn write_constant(&mut self, rd: Reg, value: u32) {
        self.destination(rd);
        self.write(rd, value);
        if self.predicate.is_none() && rd != Reg::Pc {
            self.set_aligned(rd, value.is_multiple_of(4));
        }
    }

    /// Branches to a computed result, which can change state only from ARM, and only since ARMv7.
    fn write_pc(&mut self, target: Src) {
        self.asm.mov(T0, target);
        self.prepare_indirect();
        self.leave_if_like_exc_return();
        if self.node.step.place.thumb() {
            self.asm.alu(Alu::Or, T0, 1);
        } else if self.source.cpu.core.arch == Arch::V6T2 {
            self.asm.alu(Alu::And, T0, !3);
        }
        self.branch_indirectly();
    }

    /// Leaves a branch that cannot return from an exception to the interpreter, if its target in T0 looks as
    /// if it did. EFLAGS must be free.
    pub(super) fn leave_if_like_exc_return(&mut self) {
        if self.source.cpu.core.profile() == Profile::Microcontroller {
            self.asm.alu(Alu::Cmp, T0, FIRST_EXC_RETURN);
            self.leave_if(Cc::AboveOrEqual, Reason::Bailout);
        }
    }

    /// Leaves the instruction to the interpreter unless `value` is a multiple of `bytes`.
    pub(super) fn leave_unless_aligned(&mut self, value: Gpr, bytes: u32) {
        debug_assert_ne!(value, T1);
        self.clobber_eflags();
        self.asm.test(Size::Byte, value, bytes - 1);
        self.leave_if(Cc::NotEqual, Reason::Bailout);
    }

    pub(super) fn is_aligned(&self, reg: Reg) -> bool {
        self.state.aligned >> reg.index() & 1 != 0
    }

    pub(super) fn set_aligned(&mut self, reg: Reg, aligned: bool) {
        let aligned = aligned || reg == Reg::Sp;
        self.state.aligned = self.state.aligned & !(1 << reg.index()) | u16::from(aligned) << reg.index();
    }
}
