//! The clock tree: each clock is a multiple of another, and at the root is the board's own.

use std::ops::Mul;

use opposable_cpu::forecast::Slope;
use opposable_devices::Ratio;
use serde::{Deserialize, Serialize};

use super::Tick;
use super::clock::Clock;

/// With the clock outputs of devices.
const MAX_CLOCKS: usize = 256;
/// How many clocks can lie between the board's own and the last. It also ends a cycle.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ClockId(u32);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Node {
    source: Option<ClockId>,
    /// Its rate over its source's.
    factor: Ratio,
    clock: Clock,
}

/// Wherever a clock is optional, `None` is the board's own, which has an edge at every tick.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClockTree(Vec<Node>);

impl ClockTree {
    /// Adds a clock that is a multiple of the board's own. It starts at the next [`ClockTree::propagate`].
    pub fn add(&mut self, factor: Ratio) -> Result<ClockId, String> {
        if self.0.len() >= MAX_CLOCKS {
            return Err(format!("a board has at most {MAX_CLOCKS} clocks"));
        }
        self.0.push(Node { source: None, factor, clock: Clock::GATED });
        Ok(ClockId(self.0.len() as u32 - 1))
    }

    /// It is an error if a clock then no longer leads back to the board's own.
    pub fn set_source(&mut self, id: ClockId, source: ClockId) -> Result<(), String> {
        self.0[id.0 as usize].source = Some(source);
        if self.ids().all(|id| self.chain(id).count() <= MAX_DEPTH) {
            Ok(())
        } else if self.chain(id).any(|node| node.source == Some(id)) {
            Err("this makes a clock its own source".into())
        } else {
            Err(format!("at most {MAX_DEPTH} clocks can follow one another"))
        }
    }

    /// Changes a clock, and all that derive from it. Returns those whose rates have changed.
    pub fn set_factor(&mut self, id: ClockId, factor: Ratio, now: Tick) -> Vec<ClockId> {
        let Some(node) = self.0.get_mut(id.0 as usize).filter(|node| node.factor != factor) else {
            return Vec::new();
        };
        node.factor = factor;
        let derived = self.ids().filter(|&other| self.chain(other).any(|node| node.source == Some(id)));
        let mut changed: Vec<ClockId> = derived.chain([id]).collect();
        changed.retain(|&id| self.update(id, now));
        changed
    }

    /// Gives every clock the rate that follows from the factors.
    pub fn propagate(&mut self, now: Tick) {
        self.ids().for_each(|id| _ = self.update(id, now));
    }

    /// Returns whether the clock's rate has changed.
    fn update(&mut self, id: ClockId, now: Tick) -> bool {
        let rate = self.chain(id).map(|node| node.factor).reduce(Ratio::mul).unwrap_or(Ratio::ONE);
        let clock = &mut self.0[id.0 as usize].clock;
        let old = clock.rate();
        clock.set_rate(now, rate);
        rate != old
    }

    fn ids(&self) -> impl Iterator<Item = ClockId> + use<> {
        (0..self.0.len() as u32).map(ClockId)
    }

    /// Edges in a tick.
    pub fn rate(&self, id: Option<ClockId>) -> Ratio {
        self.clock(id).map_or(Ratio::ONE, Clock::rate)
    }

    #[inline]
    pub fn edges_at(&self, id: Option<ClockId>, now: Tick) -> u64 {
        self.clock(id).map_or(now, |clock| clock.edges_at(now))
    }

    /// The further edges of a clock, as a function of the ticks after `now`.
    pub fn edges_from(&self, id: Option<ClockId>, now: Tick) -> Option<Slope> {
        self.clock(id).map_or(Some(Slope::ONE), |clock| clock.edges_from(now))
    }

    /// When a clock reaches `edges`, unless it is gated.
    #[inline]
    pub fn time_of(&self, id: Option<ClockId>, edges: u64) -> Option<Tick> {
        self.clock(id).map_or(Some(edges), |clock| clock.time_of(edges))
    }

    #[inline]
    fn clock(&self, id: Option<ClockId>) -> Option<&Clock> {
        self.node(id?).map(|node| &node.clock)
    }

    #[inline]
    fn node(&self, id: ClockId) -> Option<&Node> {
        self.0.get(id.0 as usize)
    }

    /// A clock and its sources, up to one more than is allowed.
    fn chain(&self, id: ClockId) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.node(id), |node| self.node(node.source?)).take(MAX_DEPTH + 1)
    }
}
