//! What observers ask to be told of. Only the machine turns that into probes and watches.

use std::ops::Range;

use opposable_cpu::Access;
use opposable_cpu::memory::{Span, Spans, Watches};
use opposable_cpu::probes::ProbeSet;

use crate::Context;

/// Each observer adds its own wishes to those of the others.
#[derive(Clone, Debug)]
pub struct Wants {
    pub(crate) probes: ProbeSet,
    pub(crate) watches: Watches,
    pub(super) transitions: bool,
    pub(crate) engine_returns: bool,
    pub(crate) traps: bool,
    pub(crate) output: bool,
    pub(crate) edits: bool,
    count: u64,
    /// The instruction counts for which all this holds.
    pub(crate) counts: Range<u64>,
}

fn add(spans: &mut Spans, more: impl IntoIterator<Item = Span>) {
    *spans = spans.iter().chain(more).collect();
}

impl Wants {
    pub(crate) fn new(count: u64) -> Wants {
        Wants {
            probes: ProbeSet::default(),
            watches: Watches::default(),
            transitions: false,
            engine_returns: false,
            traps: false,
            output: false,
            edits: false,
            count,
            counts: 0..u64::MAX,
        }
    }

    /// [`Observer::before_instruction`](super::Observer::before_instruction) at these addresses.
    pub fn instructions(&mut self, spans: impl IntoIterator<Item = Span>) {
        add(&mut self.probes.instructions, spans);
    }

    /// [`Observer::before_block`](super::Observer::before_block) at these addresses.
    pub fn blocks(&mut self, spans: impl IntoIterator<Item = Span>) {
        add(&mut self.probes.blocks, spans);
    }

    /// [`Observer::watched_access`](super::Observer::watched_access) for loads from these addresses.
    pub fn reads(&mut self, spans: impl IntoIterator<Item = Span>) {
        add(&mut self.watches.reads, spans);
    }

    /// [`Observer::watched_access`](super::Observer::watched_access) for stores to these addresses.
    pub fn writes(&mut self, spans: impl IntoIterator<Item = Span>) {
        add(&mut self.watches.writes, spans);
    }

    /// Has the engines fill `cpu.probes.edges`.
    pub fn edges(&mut self) {
        self.probes.edges = true;
    }

    /// Has every instruction counted in `cpu.probes.tallies`.
    pub fn tallies(&mut self) {
        self.probes.tallies = true;
    }

    /// Has calls, returns and jumps across these function `bounds` logged in `cpu.probes.transfers`, for
    /// [`Observer::after_engine`](super::Observer::after_engine).
    pub fn transfers(&mut self, bounds: Vec<u32>) {
        self.engine_returns();
        let all = self.probes.function_bounds.get_or_insert_default();
        all.extend(bounds);
        all.sort_unstable();
        all.dedup();
    }

    /// [`Observer::after_engine`](super::Observer::after_engine).
    pub fn engine_returns(&mut self) {
        self.engine_returns = true;
    }

    /// [`Observer::intercept`](super::Observer::intercept) and [`Observer::trap`](super::Observer::trap).
    pub fn traps(&mut self) {
        self.traps = true;
    }

    /// [`Observer::transition`](super::Observer::transition).
    pub fn transitions(&mut self) {
        self.transitions = true;
    }

    /// [`Observer::output`](super::Observer::output).
    pub fn output(&mut self) {
        self.output = true;
    }

    /// [`Observer::edited`](super::Observer::edited).
    pub fn edits(&mut self) {
        self.edits = true;
    }

    /// Whether the instruction count is in `counts`. The observers are asked again as soon as that changes.
    pub fn is_during(&mut self, counts: &Range<u64>) -> bool {
        for bound in [counts.start, counts.end] {
            if bound <= self.count {
                self.counts.start = self.counts.start.max(bound);
            } else {
                self.counts.end = self.counts.end.min(bound);
            }
        }
        counts.contains(&self.count)
    }
}

impl Context<'_> {
    /// To be called when what an observer wants has changed, or who the observers are. They are all asked again
    /// before the next instruction.
    #[inline]
    pub fn review_wants(&mut self) {
        self.platform.have_wants_changed = true;
        self.platform.needs_service = true;
        self.cpu.attention = true;
    }

    /// Has the engines report what is wanted, and no more.
    pub(crate) fn install_wants(&mut self, mut wants: Wants) {
        let cpu = &mut *self.cpu;
        let compared = cpu.compared_addresses(Access::Fetch);
        if !compared.is_empty() {
            wants.instructions(compared);
            // Runs with a shortcut announce instructions to the observers alone.
            wants.probes.shortcut = None;
        }
        for counts in self.platform.state.rtt_watches(cpu) {
            wants.is_during(&counts);
        }
        if wants.probes != *cpu.probes.set() {
            let entered_block = cpu.probes.entered_block;
            cpu.set_probes(wants.probes.clone());
            cpu.probes.enter_block(entered_block);
        }
        cpu.follow_exceptions(wants.transitions);
        self.platform.wants = wants;
        self.platform.have_wants_changed = false;
        self.install_watches();
    }

    /// The machine itself watches RTT's control block, and what the DWT compares.
    pub(crate) fn install_watches(&mut self) {
        let mut watches = self.platform.wants.watches.clone();
        let state = &self.platform.state;
        add(
            &mut watches.reads,
            state.watched_rtt_loads(self.cpu).into_iter().chain(self.cpu.compared_addresses(Access::Read)),
        );
        add(
            &mut watches.writes,
            state.rtt.watched_stores().into_iter().chain(self.cpu.compared_addresses(Access::Write)),
        );
        if watches != *self.cpu.memory.watches() {
            self.cpu.memory.set_watches(watches);
            self.cpu.attention = true;
        }
    }
}
