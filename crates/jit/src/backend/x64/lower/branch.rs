//! Calls, returns and indirect jumps.
//!
//! A guest call is a host call, and a return is a host return to a check that the guest really goes back
//! there. Other indirect branches go through the lookup table to a chain of landing pads.

use std::mem::offset_of;

use opposable_isa::{Op, Reg, Shift, Width};

use super::memory::Target;
use super::{Declined, Lowered, Lowering, State};
use crate::backend::x64::encoder::{Alu, Assembler, Cc, Mem};
use crate::backend::x64::fields::in_frame;
use crate::backend::x64::registers::{T0, T1, home};
use crate::flags::{FlagState, Units};
use crate::host::frame::{Frame, LOOKUP_MASK, LOOKUP_SLOTS};
use crate::region::{Edge, Flow};

impl Lowering<'_, '_> {
    pub(super) fn branch(&mut self, op: Op) -> Lowered {
        match (op, self.node.step.flow) {
            (_, Flow::Call(Some(callee))) => {
                self.make_room_in_log();
                self.conform(Edge::Outside { place: callee, inlined_from: None });
                self.call(|this, link| {
                    this.note_block(callee.address());
                    this.log_transfer(callee.target.into(), link);
                    this.link(callee, Assembler::call);
                });
            }
            (Op::BranchExchange { rm, link }, _) => {
                self.prepare_indirect();
                self.asm.mov(T0, self.read(rm));
                if link {
                    self.leave_if_like_exc_return();
                    self.call(|this, link| {
                        let slot = this.look_up(link);
                        this.asm.call_indirect(slot);
                    });
                } else {
                    self.branch_indirectly();
                }
            }
            (Op::TableBranch { rn, rm, halfwords }, _) => {
                let width = if halfwords { Width::Half } else { Width::Byte };
                self.prepare_indirect();
                let target = Target::Indexed {
                    base: rn,
                    index: rm,
                    shift: Shift::Lsl,
                    amount: halfwords.into(),
                    subtract: false,
                };
                let entry = self.access(target, self.single(width, false));
                self.asm.movzx(T0, width.into(), entry);
                self.asm.lea(T0, Mem::indexed(T0, T0, 0, (self.node.step.place.visible_pc() | 1) as i32));
                self.branch_indirectly();
            }
            _ => return Err(Declined),
        }
        Ok(())
    }

    /// Gets ready to branch to code that is not known: puts every flag in memory, and frees EFLAGS. It may
    /// leave, and does not touch T0.
    pub(super) fn prepare_indirect(&mut self) {
        self.live = Units::ALL;
        self.save_flags(Units::ALL);
        self.state.flags = FlagState::STORED;
        self.make_room_in_log();
    }

    /// Completes a call, whose host call `emit` makes, given the value of LR. The flags are in memory.
    fn call(&mut self, emit: impl FnOnce(&mut Self, u32)) {
        let link = self.node.step.following().target;
        self.state = State { pending: self.state.pending + 1, ..State::ENTRY };
        self.adjust_budget(0);
        self.asm.mov(home(Reg::Lr), link);
        emit(self, link);
        self.expect_return(link);
    }

    /// Follows a host call: goes on only if the guest has returned to `link`.
    pub(super) fn expect_return(&mut self, link: u32) {
        let lookup = self.asm.label_at(self.options.prelude.lookup);
        self.asm.alu(Alu::Cmp, T0, link);
        self.asm.jump(Cc::NotEqual, lookup);
    }

    /// Completes a prepared instruction by going to the target in T0.
    pub(super) fn branch_indirectly(&mut self) {
        self.state.pending += 1;
        if let Some(expected) = self.node.inlined_from {
            self.probe_indirect(0);
            let elsewhere = self.cold(|this| {
                let lookup = this.asm.label_at(this.options.prelude.lookup);
                this.adjust_budget(0);
                this.asm.jmp(lookup);
            });
            self.asm.alu(Alu::Cmp, T0, expected.target);
            return self.asm.jump(Cc::NotEqual, elsewhere);
        }
        self.adjust_budget(0);
        if self.node.step.is_return() {
            self.probe_indirect(0);
            self.asm.ret();
        } else {
            let slot = self.look_up(0);
            self.asm.jmp_indirect(slot);
        }
        self.reachable = false;
    }

    /// The slot of the lookup table for the target in T0, of a branch that leaves `link` in LR or is no call.
    fn look_up(&mut self, link: u32) -> Mem {
        self.probe_indirect(link);
        self.asm.mov(T1, T0);
        self.asm.alu(Alu::And, T1, LOOKUP_MASK);
        in_frame(offset_of!(Frame, lookup) + self.options.lookup_row * LOOKUP_SLOTS * size_of::<usize>())
            .with_index(T1, 2)
    }
}
