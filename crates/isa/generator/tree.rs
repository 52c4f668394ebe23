//! Builds the decision trees that take an instruction word to its row.
//!
//! Each inner node indexes a table with a window of adjacent bits. `src/decode/tree.rs` walks the result.

use std::collections::HashMap;

use super::pattern::Cube;

const MAX_WINDOW: u32 = 10;

#[derive(Clone, Copy)]
pub enum Node {
    Leaf { row: usize },
    Table { start: usize, shift: u32, width: u32 },
}

/// Disjoint cubes, each with its row. Bits that were tested on the way here are left out of them.
pub type Candidates = Vec<(Cube, usize)>;

#[derive(Default)]
pub struct Forest {
    /// The tables of all inner nodes, end to end.
    pub tables: Vec<Node>,
    built: HashMap<Candidates, Node>,
}

impl Forest {
    pub fn add(&mut self, candidates: Candidates) -> Node {
        if let Some(row) = sole_row(&candidates) {
            return Node::Leaf { row };
        }
        if let Some(node) = self.built.get(&candidates) {
            return *node;
        }
        let (shift, width) = choose_window(&candidates);
        let mask = ((1 << width) - 1) << shift;
        let mut children = vec![Candidates::new(); 1 << width];
        for &(cube, row) in &candidates {
            // Counts through the values of the window's bits that the cube leaves free.
            let (free, mut subset) = (mask & !cube.mask, 0_u32);
            loop {
                children[((cube.value & mask | subset) >> shift) as usize].push((cube.without(mask), row));
                subset = subset.wrapping_sub(free) & free;
                if subset == 0 {
                    break;
                }
            }
        }
        let table: Vec<Node> = children.into_iter().map(|child| self.add(child)).collect();
        let node = Node::Table { start: self.tables.len(), shift, width };
        self.tables.extend(table);
        self.built.insert(candidates, node);
        node
    }
}

/// The row that all remaining words belong to, if there is one: zero if they belong to none.
fn sole_row(candidates: &Candidates) -> Option<usize> {
    let Some(&(_, row)) = candidates.first() else { return Some(0) };
    let words: u64 = candidates.iter().map(|(cube, _)| 1 << cube.mask.count_zeros()).sum();
    (words == 1 << 32 && candidates.iter().all(|candidate| candidate.1 == row)).then_some(row)
}

/// The shift and width of the window that the most rows care about. Bits that few need count against it.
fn choose_window(candidates: &Candidates) -> (u32, u32) {
    let by_row = candidates.chunk_by(|a, b| a.1 == b.1);
    let masks: Vec<u32> =
        by_row.map(|cubes| cubes.iter().fold(0, |mask, (cube, _)| mask | cube.mask)).collect();
    let counts: Vec<i32> =
        (0..32).map(|bit| masks.iter().filter(|mask| *mask >> bit & 1 != 0).count() as i32).collect();
    let most = counts.iter().copied().max().unwrap_or(0);
    let mut best = (0, 0, 0);
    for shift in 0..32 {
        let mut score = 0;
        for width in 1..=MAX_WINDOW.min(32 - shift) {
            score += 3 * counts[(shift + width - 1) as usize] - most;
            if score > best.0 {
                best = (score, shift, width);
            }
        }
    }
    (best.1, best.2)
}
