//! Walks the generated decision trees.

use super::generated::NODES;

/// Bits 4:0 are the position and bits 8:5 the width of the window of the word that indexes the node's table.
/// The bits above are where that table starts in `NODES` or, if the width is zero, a row.
#[derive(Clone, Copy)]
pub struct Node(pub u32);

impl Node {
    /// The row of `bits` in the tree whose root this is.
    #[inline(always)]
    pub fn find_row(mut self, bits: u32) -> u16 {
        while self.width() != 0 {
            let window = bits >> (self.0 & 31) & ((1 << self.width()) - 1);
            self = Node(NODES[(self.payload() + window) as usize]);
        }
        self.payload() as u16
    }

    #[inline(always)]
    fn width(self) -> u32 {
        self.0 >> 5 & 15
    }

    #[inline(always)]
    fn payload(self) -> u32 {
        self.0 >> 9
    }
}
