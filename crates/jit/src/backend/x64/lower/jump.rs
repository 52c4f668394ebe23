//! Direct jumps, and the calls and returns that inlining has turned into them.

use opposable_isa::{Op, Reg};

use super::Lowering;
use crate::backend::x64::encoder::{Cc, Mem, Size, Src};
use crate::backend::x64::fields::profile_counter;
use crate::backend::x64::registers::home;
use crate::place::Place;
use crate::profile::Tier;
use crate::region::{Edge, Step};

/// One of the ways on from a jump, and what has to be noted on it.
#[derive(Clone, Copy)]
struct Way {
    edge: Edge,
    place: Place,
    share: f32,
    /// Whether it is logged as a transfer.
    is_logged: bool,
    profiled: Option<Mem>,
}

impl Lowering<'_, '_> {
    /// Lowers the node `index`, which jumps to `target`, and returns the edge to go on along.
    pub(super) fn jump(&mut self, index: usize, target: Place) -> Option<Edge> {
        let (node, step) = (self.node, &self.node.step);
        let is_logged = match step.insn.op {
            Op::Branch { .. } | Op::CompareBranch { .. } => {
                self.source.cpu.probes.set().leaves_function(step.place.address(), target.address())
            }
            _ => self.logs_transfers(),
        };
        let edge = node.target.expect("a jump has a target");
        let taken = Way { edge, place: target, share: node.taken_share, is_logged, profiled: None };
        if is_logged {
            self.make_room_in_log();
        }
        if let Op::BranchLink { .. } = step.insn.op {
            self.write_constant(Reg::Lr, step.following().target);
        }
        let Some(next) = node.next.filter(|_| self.guard.is_none()) else {
            return self.conditionally(index, |this| {
                this.state.pending += 1;
                this.note_way(taken);
            });
        };

        let counters = (self.source.tier == Tier::Profiling)
            .then(|| self.source.profile.branch_counters(step.place.address()).map(profile_counter));
        if let Some([runs, _]) = counters {
            self.increment(Size::Dword, runs);
        }
        let skipped = Way {
            edge: next,
            place: step.following(),
            share: 1.0 - taken.share,
            is_logged: false,
            profiled: counters.map(|[_, skips]| skips),
        };
        let is_inverted = edge == Edge::Inside(index + 1) && next != edge;
        let (near, far) = if is_inverted { (taken, skipped) } else { (skipped, taken) };
        let test = |this: &mut Self| if is_inverted { !this.test_jump(step) } else { this.test_jump(step) };
        self.state.pending += 1;
        if self.has_notes(far) {
            let cc = test(self);
            self.live = node.live_out;
            self.unless(!cc, |this| {
                this.note_way(far);
                this.goto(far.edge);
            });
        } else {
            self.goto_if(far.edge, far.share, test);
        }
        self.live = node.live_out;
        self.note_way(near);
        if let Some(counted) = self.counted {
            self.count_way(counted, is_inverted);
        }
        Some(near.edge)
    }

    /// Sets EFLAGS up so that the returned condition holds if `step` jumps.
    fn test_jump(&mut self, step: &Step) -> Cc {
        let Op::CompareBranch { rn, if_zero, .. } = step.insn.op else {
            return self.condition(step.insn.cond);
        };
        self.clobber_eflags();
        self.compare(home(rn), Src::Imm(0));
        if if_zero { Cc::Equal } else { Cc::NotEqual }
    }

    fn has_notes(&self, way: Way) -> bool {
        way.is_logged
            || way.profiled.is_some()
            || self.source.cpu.probes.set().sees_block(way.place.address())
    }

    fn note_way(&mut self, way: Way) {
        self.note_block(way.place.address());
        if way.is_logged {
            let is_call = matches!(self.node.step.insn.op, Op::BranchLink { .. });
            self.log_transfer(
                way.place.target.into(),
                if is_call { self.node.step.following().target } else { 0 },
            );
        }
        if let Some(counter) = way.profiled {
            self.increment(Size::Dword, counter);
        }
    }
}
