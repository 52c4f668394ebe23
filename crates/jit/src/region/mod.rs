//! A region: the guest code of one translation, with what lowering needs to know of it in advance.

mod analysis;
mod discover;
mod liveness;
mod source;
mod step;

use opposable_isa::Op;

pub use source::Source;
pub use step::{Flow, Step};

use crate::flags::Units;
use crate::place::Place;
use crate::profile::Tier;

/// The most instructions in a region.
pub const MAX_NODES: usize = 800;

/// The most instructions that run from one checkpoint to the next.
const MAX_STRETCH: u32 = 96;

/// Translated code runs only while more than this many instructions remain before a stop. It cannot then
/// overshoot, and the flags that it dropped are overwritten by the time the interpreter gets there.
pub const MARGIN: u64 = (MAX_STRETCH + source::LOOKAHEAD) as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Inside(usize),
    /// To code outside the region. From an inlined function, the edge makes the call that inlining left out,
    /// which returns to `inlined_from`.
    Outside {
        place: Place,
        inlined_from: Option<Place>,
    },
}

/// An instruction in a region.
#[derive(Clone, Copy)]
pub struct Node {
    pub step: Step,
    /// To the following instruction, at once or after a call.
    pub next: Option<Edge>,
    /// Of a direct jump, of an inlined call, or the expected one of an inlined return.
    pub target: Option<Edge>,
    /// The share of its runs, from 0 to 1, in which it is expected to go to `target`.
    pub taken_share: f32,
    /// In an inlined function, where that is to return.
    pub inlined_from: Option<Place>,
    /// Whether anything but the node before leads here.
    pub is_label: bool,
    /// Whether a node that is not before this one leads here.
    pub has_later_predecessor: bool,
    /// Whether the instruction budget is checked here.
    pub is_checkpoint: bool,
    /// The last node that closes a loop by leading back here.
    pub latch: Option<usize>,
    /// Whether a probe may have to report a block that starts here.
    pub starts_block: bool,
    /// Whether a probe is called here, and every edge that leads here first stores the registers for it.
    pub expects_stored_registers: bool,
    /// The flags that must not be lost, since the instruction or what follows it may see them.
    pub live_in: Units,
    pub live_out: Units,
    /// Those of them that translated code is likely to compute. The others only need a recipe.
    pub used_in: Units,
    pub used_out: Units,
}

impl Node {
    fn new(step: Step, inlined_from: Option<Place>) -> Node {
        Node {
            step,
            next: None,
            target: None,
            taken_share: 0.0,
            inlined_from,
            is_label: false,
            has_later_predecessor: false,
            is_checkpoint: false,
            latch: None,
            starts_block: false,
            expects_stored_registers: false,
            live_in: Units::NONE,
            live_out: Units::NONE,
            used_in: Units::NONE,
            used_out: Units::NONE,
        }
    }

    /// Whether other code may enter the region here.
    pub fn is_entry(&self) -> bool {
        self.is_checkpoint && self.inlined_from.is_none() && !self.step.place.it().in_block()
    }

    /// Whether its state on arrival is settled in advance, rather than by the edges that lead to it.
    pub fn is_fixed(&self) -> bool {
        self.is_checkpoint || self.has_later_predecessor
    }

    /// The edge along which it probably goes on.
    pub fn likely_edge(&self) -> Option<Edge> {
        if self.taken_share > 0.5 { self.target } else { self.next }
    }

    fn successors(&self) -> impl Iterator<Item = usize> + use<> {
        [self.target, self.next].into_iter().filter_map(|edge| match edge {
            Some(Edge::Inside(index)) => Some(index),
            _ => None,
        })
    }
}

/// The code that direct jumps and returns from calls reach from one place.
pub struct Region {
    /// In the order in which they are laid out, from the entry on.
    pub nodes: Vec<Node>,
    pub has_floats: bool,
    /// The flags that anything in the region writes. The others just stay in memory.
    tracked: Units,
}

impl Region {
    /// Explores from `start`, given the tier of the entry that `existing` code has for a place.
    pub fn discover(
        source: &mut Source,
        start: Place,
        existing: &dyn Fn(Place) -> Option<Tier>,
    ) -> Option<Region> {
        let nodes = Some(discover::discover(source, start, existing)).filter(|nodes| !nodes.is_empty())?;
        let has_floats = nodes.iter().any(|node| matches!(node.step.insn.op, Op::Vfp(_)));
        let tracked = nodes.iter().map(|node| node.step.flags_written()).collect();
        let mut region = Region { nodes, has_floats, tracked };
        region.analyse(source);
        Some(region)
    }
}
