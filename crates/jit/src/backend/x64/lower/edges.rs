//! Carries the state along jumps, and reconciles it where paths meet.

use super::float_cache::FloatCache;
use super::sync::SyncState;
use super::{Lowering, State};
use crate::backend::x64::encoder::{Alu, Assembler, Cc, Label, Mem, Size};
use crate::backend::x64::fields::profile_counter;
use crate::backend::x64::links::inline_landing_pad;
use crate::backend::x64::registers::BUDGET;
use crate::flags::Units;
use crate::place::Place;
use crate::profile::Tier;
use crate::records::{Entry, LandingPad, Link, Reason, ResumePoint};
use crate::region::Edge;

/// What is known of a node from the jumps to it so far.
#[derive(Default)]
pub(super) struct Join {
    /// What every arrival must have pending; the first one decides.
    pending: Option<i32>,
    /// Of a fixed node.
    label: Option<Label>,
    /// Of a checkpoint that has been lowered.
    check: Option<BudgetCheck>,
    /// The cached floating-point registers that arrivals at a fixed node must bring. Unless it is a
    /// checkpoint, the first arrival decides.
    floats: Option<FloatCache>,
    /// The jumps to a node that is not fixed.
    arrivals: Vec<(Label, State)>,
}

/// The test of the budget at a checkpoint.
#[derive(Clone, Copy)]
struct BudgetCheck {
    /// What it subtracts.
    stretch: i32,
    passed: Label,
    failed: Label,
}

/// A jump taken no more often than this adjusts the budget out of line, rather than on both its ways.
const MAX_UNUSUAL_SHARE: f32 = 0.2;

impl Lowering<'_, '_> {
    /// Starts the node `index`, in a state that suits every way of getting there.
    pub(super) fn arrive(&mut self, index: usize) {
        if self.node.is_fixed() {
            self.run_counter = None;
            self.arrive_at_fixed(index);
        } else if !self.joins[index].arrivals.is_empty() {
            self.run_counter = None;
            let Join { pending, arrivals, .. } = std::mem::take(&mut self.joins[index]);
            self.merge(&arrivals, pending.unwrap_or(self.state.pending), self.node.live_in);
        }
    }

    fn arrive_at_fixed(&mut self, index: usize) {
        let (node, edge) = (self.node, Edge::Inside(index));
        let floats = self.floats_at(edge);
        let mut pad = None;
        if self.reachable {
            self.settle(edge);
            self.conform(edge);
        } else if index == 0 && floats == FloatCache::EMPTY && !node.expects_stored_registers {
            pad = Some(inline_landing_pad(self.asm, node.step.place));
        }
        if node.latch.is_some() {
            self.held_floats = floats.registers().collect();
        }

        let label = self.label_of(index);
        self.asm.bind(label);
        let sync = if node.expects_stored_registers { SyncState::WHOLE } else { SyncState::NONE };
        self.state = State { floats, pending: self.pending_at(edge), sync, ..State::ENTRY };
        self.reachable = true;
        if node.is_entry() {
            self.offer_entry(label, pad);
        }
        if node.is_checkpoint {
            self.check_budget(index);
        }
    }

    /// Lets other code enter here, at `label`.
    fn offer_entry(&mut self, label: Label, pad: Option<LandingPad>) {
        let (place, floats) = (self.node.step.place, self.state.floats);
        let expects_stored_registers = self.node.expects_stored_registers;
        let entry = Entry { code: self.asm.position(), pad, when_hot: None };
        if self.source.tier == Tier::Profiling {
            let hot = self.cold(move |this| {
                this.connections
                    .entries
                    .push((place, Entry { when_hot: Some(this.asm.position()), ..entry }));
                this.leave(ResumePoint { place, pending: 0, counted: None }, Reason::Hot);
            });
            self.asm.alu(
                Alu::Add,
                profile_counter(self.source.profile.new_counter()),
                u32::MAX / self.options.optimise_after.max(2) + 1,
            );
            self.asm.jump(Cc::Below, hot);
        } else if floats == FloatCache::EMPTY && !expects_stored_registers {
            self.connections.entries.push((place, entry));
        } else {
            self.cold(move |this| {
                this.connections.entries.push((place, Entry { code: this.asm.position(), ..entry }));
                this.state = State::ENTRY;
                this.load_floats(floats);
                if expects_stored_registers {
                    this.store_registers();
                }
                this.asm.jmp(label);
            });
        }
    }

    /// Subtracts the length of the likely path to the next checkpoint, which then needs no further
    /// adjustment, and leaves if the budget has run out.
    fn check_budget(&mut self, index: usize) {
        let stretch = self.region.likely_stretch(index);
        self.asm.alu_sized(Size::Qword, Alu::Sub, BUDGET, stretch);
        self.state.pending = -stretch;
        let failed = self.exit_stub(Reason::Pause);
        self.asm.jump(Cc::Less, failed);
        self.joins[index].check = Some(BudgetCheck { stretch, passed: self.asm.here(), failed });
    }

    /// Makes the end of the code the place where `arrivals` and any path that gets here go on as one.
    pub(super) fn merge(&mut self, arrivals: &[(Label, State)], pending: i32, live: Units) {
        let Some(&(_, first)) = arrivals.first() else { return };
        let mut met = arrivals.iter().fold(first, |met, (_, state)| met.meet(state));
        self.live = live;
        if self.reachable {
            self.adjust_budget(pending);
            if !met.meet(&self.state).flags.located().contains(live) {
                self.prefer_eflags((met.flags.in_host & live) - met.flags.in_memory);
            }
            met = met.meet(&self.state);
        }
        // If the paths keep a flag in different places, each saves it, and may destroy EFLAGS in doing so.
        let mut to_save = Units::NONE;
        if !met.flags.located().contains(live) {
            to_save = live - met.flags.with_recipe(|_| true);
            met.flags.in_memory |= to_save;
            met.flags.in_host = Units::NONE;
        }
        if self.reachable {
            self.save_flags(to_save);
        }

        let here = self.asm.here();
        for &(label, state) in arrivals {
            if state.flags.in_memory.contains(to_save) {
                self.asm.bind(label);
            } else {
                let save = move |this: &mut Self| {
                    this.live = to_save;
                    this.save_flags(to_save);
                    this.asm.jmp(here);
                };
                self.cold.push((label, state, Box::new(save)));
            }
        }
        self.state = State { pending, ..met };
        self.reachable = true;
    }

    pub(super) fn goto(&mut self, edge: Edge) {
        self.sync_registers(edge);
        if let Some(BudgetCheck { stretch, passed, failed }) = self.check_to_repeat(edge) {
            self.conform(edge);
            self.asm.alu_sized(Size::Qword, Alu::Sub, BUDGET, self.state.pending + stretch);
            self.asm.jump(Cc::GreaterOrEqual, passed);
            self.asm.jmp(failed);
        } else {
            self.settle(edge);
            self.conform(edge);
            self.jump_along(None, edge);
        }
        self.reachable = false;
    }

    /// The test at the checkpoint that `edge` leads back to. Repeating it takes the place of a jump to it, but
    /// would miss the counter that a profiling translation has there.
    fn check_to_repeat(&self, edge: Edge) -> Option<BudgetCheck> {
        match (edge, self.source.tier) {
            (Edge::Inside(index), Tier::Optimised) => self.joins[index].check,
            _ => None,
        }
    }

    /// Takes `edge` if the host condition that `test` sets up holds, as it does in `share` of the runs.
    pub(super) fn goto_if(&mut self, edge: Edge, share: f32, test: impl FnOnce(&mut Self) -> Cc) {
        // Code that goes out of line is emitted too late to be an arrival at a node that is not fixed.
        if share > MAX_UNUSUAL_SHARE || !self.is_fixed(edge) {
            self.settle(edge);
        }
        let cc = test(self);
        if self.conforms(edge) {
            self.jump_along(Some(cc), edge);
        } else if share > 0.5 {
            self.unless(!cc, |this| this.goto(edge));
        } else {
            let stub = self.cold(move |this| this.goto(edge));
            self.asm.jump(cc, stub);
        }
    }

    /// Calls `emit_exit`, whose code does not come back, and emits a jump around that code if `cc`.
    pub(super) fn unless(&mut self, cc: Cc, emit_exit: impl FnOnce(&mut Self)) {
        let (skip, state, live) = (self.asm.label(), self.state, self.live);
        self.asm.jump(cc, skip);
        emit_exit(self);
        self.asm.bind(skip);
        self.state = state;
        self.live = live;
        self.reachable = true;
    }

    /// Brings the count of pending instructions to what `edge` needs. The flags are left alone.
    fn settle(&mut self, edge: Edge) {
        let pending = self.pending_at(edge);
        self.adjust_budget(pending);
    }

    pub(super) fn adjust_budget(&mut self, pending: i32) {
        if pending != self.state.pending {
            self.asm.lea_sized(Size::Qword, BUDGET, Mem::at(BUDGET, pending - self.state.pending));
            self.state.pending = pending;
        }
    }

    fn pending_at(&mut self, edge: Edge) -> i32 {
        match edge {
            Edge::Inside(index) if !self.region.nodes[index].is_checkpoint => {
                *self.joins[index].pending.get_or_insert(self.state.pending)
            }
            _ => 0,
        }
    }

    fn is_fixed(&self, edge: Edge) -> bool {
        !matches!(edge, Edge::Inside(index) if !self.region.nodes[index].is_fixed())
    }

    /// The flags that `edge` needs in memory and that are not there.
    fn unsaved_along(&mut self, edge: Edge) -> Units {
        let unsaved = !self.state.flags.in_memory;
        if unsaved.is_empty() { unsaved } else { unsaved & self.region.live_along(self.source, edge) }
    }

    /// Whether a bare jump takes `edge`.
    fn conforms(&mut self, edge: Edge) -> bool {
        let is_bare = !matches!(edge, Edge::Outside { inlined_from: Some(_), .. })
            && self.pending_at(edge) == self.state.pending;
        is_bare
            && (!self.is_fixed(edge)
                || self.unsaved_along(edge).is_empty() && {
                    let wanted = self.floats_at(edge);
                    self.state.floats.covers(&wanted)
                })
    }

    /// The copies of floating-point registers that arrivals along `edge`, which is fixed, must bring.
    fn floats_at(&mut self, edge: Edge) -> FloatCache {
        let Edge::Inside(index) = edge else { return FloatCache::EMPTY };
        let floats = self.joins[index].floats.unwrap_or_else(|| match &self.region.nodes[index] {
            node if !node.is_checkpoint => self.state.floats,
            _ if self.source.tier == Tier::Profiling => FloatCache::EMPTY,
            _ => FloatCache::for_loop(self.region, index),
        });
        *self.joins[index].floats.insert(floats)
    }

    /// Puts the flags and the floating-point registers where `edge` needs them.
    pub(super) fn conform(&mut self, edge: Edge) {
        if self.is_fixed(edge) {
            self.live = self.unsaved_along(edge);
            self.save_flags(self.live);
            let floats = self.floats_at(edge);
            self.load_floats(floats);
        }
    }

    fn label_of(&mut self, index: usize) -> Label {
        *self.joins[index].label.get_or_insert_with(|| self.asm.label())
    }

    fn jump_along(&mut self, cc: Option<Cc>, edge: Edge) {
        match edge {
            Edge::Outside { place, inlined_from: None } => self.link(place, |asm, label| asm.jump(cc, label)),
            Edge::Outside { place, inlined_from: Some(caller) } => {
                self.link(place, Assembler::call);
                self.expect_return(caller.target);
                self.link(caller, Assembler::jmp);
            }
            Edge::Inside(index) if self.is_fixed(edge) => {
                let label = self.label_of(index);
                self.asm.jump(cc, label);
            }
            Edge::Inside(index) => {
                let label = self.asm.label();
                self.asm.jump(cc, label);
                self.joins[index].arrivals.push((label, self.state));
            }
        }
    }

    /// Emits a jump or call to the translation of `place`, which leaves until there is one.
    pub(super) fn link(&mut self, place: Place, emit: impl FnOnce(&mut Assembler, Label)) {
        let stub = self.asm.label();
        emit(self.asm, stub);
        let end = self.asm.position();
        let unlinked = move |this: &mut Self| {
            this.connections.links.push((place, Link { end, unlinked: this.asm.position() }));
            this.leave(ResumePoint { place, pending: 0, counted: None }, Reason::Unlinked);
        };
        self.cold.push((stub, State::ENTRY, Box::new(unlinked)));
    }
}

impl State {
    /// What holds in both states.
    fn meet(mut self, other: &State) -> State {
        self.flags.meet(&other.flags);
        self.floats.meet(&other.floats);
        self.aligned &= other.aligned;
        self.sync.meet(&other.sync);
        self
    }
}
