//! Finds a function's worth of guest code, and what the one pass of lowering needs to know in advance.

mod analysis;
mod source;
mod step;

use std::collections::VecDeque;

use opposable_isa::Op;
use rustc_hash::FxHashMap;

pub use source::Source;
pub use step::{Flow, Step};

use crate::context::Place;
use crate::flags::Units;

/// The most instructions in a region.
pub const MAX_NODES: usize = 1500;

/// The most instructions that run from one checkpoint to the next.
const MAX_STRETCH: u32 = 96;

/// Translated code runs only while more than this many instructions remain before a stop. It cannot then
/// overshoot, and the flags that it left stale are overwritten by the time the interpreter gets there.
pub const MARGIN: u64 = (MAX_STRETCH + source::LOOKAHEAD) as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Inside(usize),
    Outside(Place),
}

/// An instruction in a region.
pub struct Node {
    pub step: Step,
    /// To the following instruction, at once or after a call.
    pub next: Option<Edge>,
    /// Of a direct jump.
    pub target: Option<Edge>,
    /// Whether anything but the node before leads here.
    pub is_label: bool,
    /// Whether a node that is not before this one leads here.
    pub has_later_predecessor: bool,
    /// Whether the instruction budget is checked here. Other code may enter the region at a checkpoint.
    pub is_checkpoint: bool,
    /// The last node that closes a loop by leading back here.
    pub latch: Option<usize>,
    /// Whether a probe may have to report a block that starts here.
    pub starts_block: bool,
    /// The flags that the instruction or what follows it needs.
    pub live_in: Units,
    pub live_out: Units,
}

impl Node {
    /// Whether its state on arrival is settled in advance, rather than by the edges that lead to it.
    pub fn is_fixed(&self) -> bool {
        self.is_checkpoint || self.has_later_predecessor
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
    /// In order of address, since the guest's compiler has already laid the code out well.
    pub nodes: Vec<Node>,
    pub entry: usize,
    pub has_floats: bool,
    /// The flags that anything in the region writes. The others just stay in memory.
    tracked: Units,
}

impl Region {
    /// Explores from `start`, but not into places that are `translated` already.
    pub fn discover(source: &mut Source, start: Place, translated: impl Fn(Place) -> bool) -> Option<Region> {
        let (mut steps, mut indexes) = (Vec::new(), FxHashMap::default());
        let mut to_visit = VecDeque::from([start]);
        while let Some(mut place) = to_visit.pop_front() {
            while steps.len() < MAX_NODES && !indexes.contains_key(&place) && !translated(place) {
                let Some(step) = source.step(place) else { break };
                indexes.insert(place, 0);
                steps.push(step);
                if let Flow::Jump(target) = step.flow {
                    to_visit.push_back(target);
                }
                if !goes_on(&step) {
                    break;
                }
                place = step.following();
            }
        }
        steps.sort_by_key(|step| step.place);
        indexes.extend(steps.iter().enumerate().map(|(index, step)| (step.place, index)));

        let edge = |place| indexes.get(&place).map_or(Edge::Outside(place), |&index| Edge::Inside(index));
        let nodes = steps.iter().map(|&step| Node {
            step,
            next: goes_on(&step).then(|| edge(step.following())),
            target: if let Flow::Jump(target) = step.flow { Some(edge(target)) } else { None },
            is_label: false,
            has_later_predecessor: false,
            is_checkpoint: false,
            latch: None,
            starts_block: false,
            live_in: Units::NONE,
            live_out: Units::NONE,
        });
        let mut region = Region {
            nodes: nodes.collect(),
            entry: *indexes.get(&start)?,
            has_floats: steps.iter().any(|step| matches!(step.insn.op, Op::Vfp(_))),
            tracked: steps.iter().map(Step::flags_written).collect(),
        };
        region.analyse(source);
        Some(region)
    }
}

fn goes_on(step: &Step) -> bool {
    step.falls_through() || matches!(step.flow, Flow::Call(_))
}
