//! Which flags must be kept at each instruction, and which of those are worth computing.

use super::{Edge, Flow, Region, Source};
use crate::flags::Units;
use crate::place::Place;

/// What is used only along an edge that is taken less often than this is left to that edge.
const MIN_USED_SHARE: f32 = 0.2;

impl Region {
    /// The flags that must be found on arrival along `edge`.
    pub fn live_along(&self, source: &mut Source, edge: Edge) -> Units {
        match edge {
            Edge::Inside(index) if !self.nodes[index].is_checkpoint => self.nodes[index].live_in,
            // Translated code may be left at a checkpoint, so only what is overwritten soon may be dropped.
            Edge::Inside(index) => self.live_at(source, self.nodes[index].step.place),
            Edge::Outside { place, .. } => self.live_at(source, place),
        }
    }

    fn live_at(&self, source: &mut Source, place: Place) -> Units {
        source.flags_needed(place, self.tracked) | !self.tracked
    }

    /// The flags that are live and those that are used along `edge`, which is taken in `share` of the runs.
    fn needs_along(&self, source: &mut Source, edge: Edge, share: f32) -> (Units, Units) {
        let live = self.live_along(source, edge);
        match edge {
            _ if share < MIN_USED_SHARE => (live, Units::NONE),
            Edge::Inside(index) if !self.nodes[index].is_fixed() => (live, self.nodes[index].used_in),
            _ => (live, live),
        }
    }

    /// Must come after the nodes that the node `index` leads to, but for checkpoints.
    pub(super) fn find_live_flags(&mut self, source: &mut Source, index: usize) {
        let node = &self.nodes[index];
        let (step, nothing) = (&node.step, (Units::NONE, Units::NONE));
        let taken = match (step.flow, node.target) {
            (Flow::Next, _) => nothing,
            (Flow::Jump(_), Some(edge)) => self.needs_along(source, edge, node.taken_share),
            (Flow::Call(Some(place)), _) => {
                self.needs_along(source, Edge::Outside { place, inlined_from: None }, 1.0)
            }
            _ => (Units::ALL, Units::ALL),
        };
        let onward = (node.next.filter(|_| step.falls_through()))
            .map_or(nothing, |edge| self.needs_along(source, edge, 1.0 - node.taken_share));
        let (live_out, used_out) = (taken.0 | onward.0, taken.1 | onward.1);

        let hooked = node.starts_block && source.cpu.probes.set().blocks.contains(step.place.address());
        let used = if hooked { Units::ALL } else { source.flags_used(step) };
        let seen = if source.may_show_flags(step) { Units::ALL } else { used };
        let (killed, node) = (step.flags_killed(), &mut self.nodes[index]);
        node.live_in = seen | (live_out - killed);
        node.live_out = live_out;
        node.used_in = used | (used_out - killed);
        node.used_out = used_out;
    }
}
