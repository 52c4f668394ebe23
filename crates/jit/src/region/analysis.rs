//! Labels, loops and checkpoints.

use opposable_cpu::probes::ProbeSet;

use super::{Edge, Flow, MAX_STRETCH, Region, Source};
use crate::profile::Tier;

impl Region {
    pub(super) fn analyse(&mut self, source: &mut Source) {
        self.find_labels();
        let postorder = self.find_loops();
        self.place_checkpoints(&postorder);
        for node in &mut self.nodes {
            node.starts_block |= node.is_checkpoint;
            node.starts_block &= source.cpu.probes.set().sees_block(node.step.place.address());
        }
        if source.tier == Tier::Optimised {
            self.find_stored_arrivals(source.cpu.probes.set());
        }
        for &index in &postorder {
            self.find_live_flags(source, index);
        }
    }

    /// Finds the probed labels whose incoming edges should store the registers. That is only where every such
    /// edge comes from probed code, so that other code is not slowed.
    fn find_stored_arrivals(&mut self, probes: &ProbeSet) {
        if probes.instructions.is_empty() && probes.blocks.is_empty() {
            return;
        }
        for node in &mut self.nodes {
            let address = node.step.place.address();
            let is_probed =
                probes.instructions.contains(address) || node.starts_block && probes.blocks.contains(address);
            node.expects_stored_registers = is_probed && node.is_label;
        }
        for index in 0..self.nodes.len() {
            let (step, successors) = (self.nodes[index].step, self.nodes[index].successors());
            if !probes.covers(step.place.address()) || !matches!(step.flow, Flow::Next | Flow::Jump(_)) {
                successors.for_each(|successor| self.nodes[successor].expects_stored_registers = false);
            }
        }
    }

    /// How many instructions probably run from the checkpoint `start` to the next.
    pub fn likely_stretch(&self, start: usize) -> i32 {
        let (mut index, mut length) = (start, 1);
        loop {
            match self.nodes[index].likely_edge() {
                Some(Edge::Inside(next)) if !self.nodes[next].is_checkpoint => {
                    index = next;
                    length += 1;
                }
                _ => return length,
            }
        }
    }

    fn find_labels(&mut self) {
        for index in 0..self.nodes.len() {
            let node = &self.nodes[index];
            let (is_fork, flow) = (node.target == node.next, node.step.flow);
            for successor in node.successors() {
                let node = &mut self.nodes[successor];
                node.is_label |= successor != index + 1 || is_fork;
                node.has_later_predecessor |= successor <= index;
                node.is_checkpoint |= matches!(flow, Flow::Call(_));
                node.starts_block |= flow != Flow::Next;
            }
        }
    }

    /// Makes a checkpoint of every loop's head, and returns the nodes so that each comes after all that it
    /// leads to, but for those heads.
    fn find_loops(&mut self) -> Vec<usize> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Ahead,
            Open,
            Done,
        }
        let mut visits = vec![Visit::Ahead; self.nodes.len()];
        let mut postorder = Vec::with_capacity(self.nodes.len());
        let mut path = vec![(0, self.nodes[0].successors())];
        visits[0] = Visit::Open;
        while let Some((index, successors)) = path.last_mut() {
            let index = *index;
            match successors.next() {
                None => {
                    visits[index] = Visit::Done;
                    postorder.push(index);
                    path.pop();
                }
                Some(next) if visits[next] == Visit::Ahead => {
                    visits[next] = Visit::Open;
                    path.push((next, self.nodes[next].successors()));
                }
                Some(head) if visits[head] == Visit::Open => {
                    let head = &mut self.nodes[head];
                    head.is_checkpoint = true;
                    head.latch = head.latch.max(Some(index));
                }
                Some(_) => {}
            }
        }
        postorder
    }

    fn place_checkpoints(&mut self, postorder: &[usize]) {
        self.nodes[0].is_checkpoint = true;
        let mut since_checkpoint = vec![0; self.nodes.len()];
        for &index in postorder.iter().rev() {
            let node = &mut self.nodes[index];
            node.is_checkpoint |= since_checkpoint[index] >= MAX_STRETCH;
            let after = if node.is_checkpoint { 1 } else { since_checkpoint[index] + 1 };
            for successor in node.successors() {
                since_checkpoint[successor] = since_checkpoint[successor].max(after);
            }
        }
    }
}
