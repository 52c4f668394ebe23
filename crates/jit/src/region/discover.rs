//! Chooses the instructions of a region, and their order: the likeliest path first, then the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use opposable_isa::{Op, Reg};
use rustc_hash::FxHashMap;

use super::{Edge, Flow, MAX_NODES, Node, Source, Step};
use crate::flags::Units;
use crate::place::Place;
use crate::profile::Tier;

/// Most of what lies further on is never run.
const MAX_PROFILED_NODES: usize = 32;
/// An optimised region copies code that is optimised already only while it is this small. That gives each
/// case of an interpreter's switch a dispatch of its own.
const MAX_NODES_TO_COPY: usize = 40;
const MAX_INLINED_NODES: usize = 48;
/// The most instructions that are repeated to postpone one join.
const MAX_REPEATED_NODES: usize = 32;
/// Of the times that a region is entered, the share in which a call must be made to be inlined.
const MIN_INLINED_FREQUENCY: f32 = 0.1;
/// The share of a jump's runs below which one of its ways is left out of an inlined function.
const MIN_INLINED_SHARE: f32 = 0.02;
/// The share above which a jump's target follows it. Code moved out of line costs two jumps, not one.
const MIN_SHARE_TO_INVERT: f32 = 0.62;

/// A place, in one of the copies of code that a region may hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Site {
    place: Place,
    /// In an inlined function, where that is to return.
    inlined_from: Option<Place>,
    /// For an instruction that [`RegionBuilder::postpone_join`] has repeated, the index of its node; or else 0.
    repeat: u16,
}

/// A node whose edges are not yet known to stay in the region.
#[derive(Clone, Copy)]
struct Found {
    node: Node,
    next: Option<Site>,
    target: Option<Site>,
}

struct RegionBuilder<'a, 's> {
    source: &'a mut Source<'s>,
    /// The tier of the entry that a place has, if any.
    existing: &'a dyn Fn(Place) -> Option<Tier>,
    found: Vec<Found>,
    indexes: FxHashMap<Site, usize>,
    /// By the bits of their frequency, and then by the index of the node that leads there.
    waiting: BinaryHeap<(u32, Reverse<usize>, Site)>,
}

/// The nodes of the region that starts at `start`, in the order in which to lay them out.
pub fn discover(source: &mut Source, start: Place, existing: &dyn Fn(Place) -> Option<Tier>) -> Vec<Node> {
    let indexes = FxHashMap::with_capacity_and_hasher(MAX_PROFILED_NODES, Default::default());
    let found = Vec::with_capacity(MAX_PROFILED_NODES);
    let mut builder = RegionBuilder { source, existing, found, indexes, waiting: BinaryHeap::new() };
    builder.trace(Site { place: start, inlined_from: None, repeat: 0 }, 1.0);
    while let Some((frequency, Reverse(from), site)) = builder.waiting.pop() {
        builder.postpone_join(from, site);
        builder.trace(site, f32::from_bits(frequency));
    }
    builder.into_nodes()
}

impl RegionBuilder<'_, '_> {
    /// Adds the likeliest path from `site`, which is reached `frequency` times for each entry to the region.
    fn trace(&mut self, mut site: Site, mut frequency: f32) {
        while self.admits(site)
            && let Some(step) = self
                .source
                .step(site.place)
                .filter(|step| site.inlined_from.is_none() || can_be_inlined(step))
        {
            let found = self.follow(site, step, frequency);
            let shares = self.shares(&found.node.step, site.inlined_from.is_some());
            let mut ways = [(found.next, shares[0]), (found.target, shares[1])];
            if shares[1] > MIN_SHARE_TO_INVERT {
                ways.swap(0, 1);
            }
            let index = self.found.len();
            self.indexes.insert(site, index);
            self.found.push(Found { node: Node { taken_share: shares[1], ..found.node }, ..found });

            // The way out of a loop is taken as often as the loop is entered, however small its share.
            let closes_loop = shares[0] > 0.0
                && shares[1] > 0.0
                && ways[0].0.is_some_and(|way| self.indexes.contains_key(&way));
            if let Some(head) = ways[0].0.filter(|_| closes_loop) {
                self.postpone_join(index, head);
            }
            let mut ways = ways
                .into_iter()
                .filter_map(|(way, share)| Some((way?, share)).filter(|_| share > 0.0))
                .skip(closes_loop.into());
            let Some((first, share)) = ways.next() else { return };
            if let Some((other, share)) = ways.next() {
                self.waiting.push(((frequency * share).to_bits(), Reverse(index), other));
            }
            frequency *= if closes_loop { 1.0 } else { share };
            site = first;
            self.postpone_join(index, site);
        }
    }

    /// If the node `from` leads to a `site` that is in the region already, repeats the instructions from there up
    /// to where the flags no longer matter. Paths that met any sooner would each have to put them in memory.
    fn postpone_join(&mut self, mut from: usize, site: Site) {
        // A probe of blocks is called at every checkpoint, so there must be no new ones.
        if self.source.tier == Tier::Profiling
            || self.source.cpu.probes.set().sees_block(site.place.address())
        {
            return;
        }
        for site in self.path_to_join(from, site) {
            let (index, found) = (self.found.len(), self.found[self.indexes[&site]]);
            let repeated = Site { repeat: index as u16, ..site };
            let Found { next, target, .. } = &mut self.found[from];
            for way in [next, target].into_iter().filter(|way| **way == Some(site)) {
                *way = Some(repeated);
            }
            self.indexes.insert(repeated, index);
            self.found.push(found);
            from = index;
        }
    }

    /// The likely path through the region from `site` on, for as long as the flags from before it matter. It is
    /// empty if that is too far, or leads back to the node `from`.
    fn path_to_join(&mut self, from: usize, mut site: Site) -> Vec<Site> {
        let (mut path, mut length, mut old) = (Vec::new(), 0, Units::NZCV);
        while let Some(&index) = self.indexes.get(&site).filter(|&&index| index != from)
            && path.len() < MAX_REPEATED_NODES.min(MAX_NODES - self.found.len())
        {
            let Found { node: Node { step, taken_share, .. }, next, target } = self.found[index];
            if matches!(step.flow, Flow::Call(_)) || self.source.flags_used(&step).is_all() {
                break;
            }
            // Other code cannot enter inside an IT block, and a join would send floats through memory.
            let is_bad_join = length == path.len() && step.place.it().in_block()
                || length > 0 && matches!(step.insn.op, Op::Vfp(_));
            path.push(site);
            if is_bad_join || self.source.flags_seen(&step).intersects(old) {
                length = path.len();
            }
            old -= step.flags_killed();
            if old.is_empty() {
                path.truncate(length);
                return path;
            }
            let Some(onward) = (if taken_share > 0.5 { target } else { next }) else { break };
            site = onward;
        }
        Vec::new()
    }

    fn admits(&self, site: Site) -> bool {
        let (size, tier) = (self.found.len(), self.source.tier);
        let has_room = size < if tier == Tier::Profiling { MAX_PROFILED_NODES } else { MAX_NODES };
        has_room
            && !self.indexes.contains_key(&site)
            && match (tier, site.inlined_from) {
                (Tier::Profiling, _) => (self.existing)(site.place).is_none(),
                (Tier::Optimised, None) => {
                    size < MAX_NODES_TO_COPY || (self.existing)(site.place) != Some(Tier::Optimised)
                }
                (Tier::Optimised, Some(_)) => true,
            }
    }

    /// Works out where `step` leads, and decides whether to inline it if it is a call.
    fn follow(&mut self, site: Site, mut step: Step, frequency: f32) -> Found {
        let target = match (step.flow, site.inlined_from) {
            (Flow::Jump(place), _) => Some(Site { place, ..site }),
            (Flow::Indirect, Some(place)) => Some(Site { place, inlined_from: None, ..site }),
            (Flow::Call(Some(callee)), None)
                if frequency >= MIN_INLINED_FREQUENCY
                    && !step.is_conditional()
                    && self.is_worth_inlining(callee) =>
            {
                step.flow = Flow::Jump(callee);
                Some(Site { place: callee, inlined_from: Some(step.following()), ..site })
            }
            _ => None,
        };
        let next = step.goes_on().then(|| Site { place: step.following(), ..site });
        Found { node: Node::new(step, site.inlined_from), next, target }
    }

    /// The shares of its runs after which `step` goes to the next instruction and to its target. A way
    /// that is not to be followed has none.
    fn shares(&self, step: &Step, is_inlined: bool) -> [f32; 2] {
        let taken = match step.flow {
            Flow::Jump(_) | Flow::Indirect if !step.is_conditional() => return [0.0, 1.0],
            Flow::Jump(_) if self.source.tier == Tier::Optimised => self.source.taken_share(step),
            Flow::Jump(_) | Flow::Indirect => Some(0.5),
            _ => return [1.0, 0.0],
        };
        let least = if is_inlined { MIN_INLINED_SHARE } else { 0.0 };
        taken.map_or([0.0; 2], |taken| {
            [1.0 - taken, taken].map(|share| if share < least { 0.0 } else { share })
        })
    }

    /// Whether the usual paths through the function at `callee` are few, and end in returns.
    fn is_worth_inlining(&mut self, callee: Place) -> bool {
        if self.source.tier == Tier::Profiling
            || self.source.follows_blocks()
            || self.found.len() + MAX_INLINED_NODES > MAX_NODES
        {
            return false;
        }
        let (mut places, mut visited, mut returns) = (vec![callee], 0, false);
        while let Some(&place) = places.get(visited) {
            let Some(step) = self
                .source
                .step(place)
                .filter(|step| can_be_inlined(step) && places.len() <= MAX_INLINED_NODES)
            else {
                return false;
            };
            let [next, taken] = self.shares(&step, true).map(|share| share > 0.0);
            let target =
                if let Flow::Jump(target) = step.flow { Some(target).filter(|_| taken) } else { None };
            for way in [next.then(|| step.following()), target].into_iter().flatten() {
                if !places.contains(&way) {
                    places.push(way);
                }
            }
            returns |= step.flow == Flow::Indirect;
            visited += 1;
        }
        returns
    }

    fn into_nodes(mut self) -> Vec<Node> {
        // An inlined function that leaves LR alone is sure to return by it to where it was called.
        let may_change_lr = |step: &Step| {
            step.insn.facts(step.place.address()).writes.contains(Reg::Lr)
                || step.is_system()
                || self.source.cpu.probes.set().instructions.contains(step.place.address())
                || self.source.is_checked(step)
        };
        let unsure: Vec<Place> = self
            .found
            .iter()
            .filter_map(|found| found.node.inlined_from.filter(|_| may_change_lr(&found.node.step)))
            .collect();
        for node in self.found.iter_mut().map(|found| &mut found.node) {
            if let (Some(place), Op::BranchExchange { rm: Reg::Lr, link: false }) =
                (node.inlined_from, node.step.insn.op)
                && !unsure.contains(&place)
            {
                node.step.flow = Flow::Jump(place);
            }
        }

        let edge = |site: Site| match (self.indexes.get(&site), site.inlined_from) {
            (Some(&index), _) => Edge::Inside(index),
            (None, inlined_from) => Edge::Outside { place: site.place, inlined_from },
        };
        let connect =
            |found: Found| Node { next: found.next.map(edge), target: found.target.map(edge), ..found.node };
        self.found.into_iter().map(connect).collect()
    }
}

/// Whether `step` keeps to its function, or calls or returns in the usual way.
fn can_be_inlined(step: &Step) -> bool {
    step.flow != Flow::Stop && (step.flow != Flow::Indirect || step.is_return())
}
