//! Jumps, calls and returns.
//!
//! A guest call is a host call, and a return is a host return to a check that the guest really goes back
//! there. Other indirect branches go through the lookup table to a chain of landing pads.

use std::mem::offset_of;

use opposable_isa::{Op, Reg, Shift, Width};

use super::memory::Target;
use super::{Declined, Lowered, Lowering, State};
use crate::context::Place;
use crate::flags::{FlagState, Units};
use crate::host::frame::{Frame, LOOKUP_MASK, LOOKUP_SLOTS, T0, T1, home, in_frame};
use crate::records::LandingPad;
use crate::region::{Edge, Flow};
use crate::x64::{Alu, Assembler, Cc, Mem, Src};

/// Emits a landing pad for `place`, which falls through. Its miss must be patched before it is used.
pub fn landing_pad(asm: &mut Assembler, place: Place) -> LandingPad {
    let (code, after) = (asm.position(), asm.label());
    asm.alu(Alu::Cmp, T0, place.target);
    asm.jump(Cc::NotEqual, after);
    asm.bind(after);
    LandingPad { code, miss: asm.position() }
}

impl Lowering<'_, '_> {
    /// Lowers B, CBZ or CBNZ, the node `index`.
    pub(super) fn jump(&mut self, index: usize, target: Place) {
        let (step, edge) = (&self.node.step, self.node.target.expect("a jump has a target"));
        let is_logged = self.source.cpu.probes.set().leaves_function(step.place.address(), target.address());
        let take = move |this: &mut Self| {
            this.note_block(target.address());
            if is_logged {
                this.log_transfer(target.target.into(), 0);
            }
            this.goto(edge);
        };
        if is_logged {
            self.make_room_in_log();
        }
        if !step.is_conditional() || self.guard.is_some() {
            return self.conditionally(index, |this| {
                this.state.pending += 1;
                take(this);
            });
        }

        self.state.pending += 1;
        let test = |this: &mut Self| match step.insn.op {
            Op::CompareBranch { rn, if_zero, .. } => {
                this.clobber_eflags();
                this.compare(home(rn), Src::Imm(0));
                if if_zero { Cc::Equal } else { Cc::NotEqual }
            }
            _ => this.condition(step.insn.cond),
        };
        if is_logged || self.source.cpu.probes.set().sees_block(target.address()) {
            let cc = test(self);
            self.unless(!cc, take);
        } else {
            self.goto_if(edge, target > step.place, test);
        }
        self.count_fall_through();
    }

    pub(super) fn branch(&mut self, op: Op) -> Lowered {
        match (op, self.node.step.flow) {
            (_, Flow::Call(Some(callee))) => {
                self.make_room_in_log();
                self.conform(Edge::Outside(callee));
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
                    self.call(|this, link| {
                        let slot = this.look_up(link);
                        this.asm.call_indirect(slot);
                    });
                } else {
                    self.branch_indirectly(rm == Reg::Lr);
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
                self.branch_indirectly(false);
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
        let lookup = self.asm.label_at(self.prelude.lookup);
        self.asm.alu(Alu::Cmp, T0, link);
        self.asm.jump(Cc::NotEqual, lookup);
    }

    /// Completes a prepared instruction by going to the target in T0.
    pub(super) fn branch_indirectly(&mut self, is_return: bool) {
        self.state.pending += 1;
        self.adjust_budget(0);
        if is_return {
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
        in_frame(offset_of!(Frame, lookup) + self.lookup_row * LOOKUP_SLOTS * size_of::<usize>())
            .with_index(T1, 2)
    }
}
