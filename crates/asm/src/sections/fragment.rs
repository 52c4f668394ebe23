//! A run of fixed bytes, and the tail after it whose size is not known until layout.

use super::{Content, SectionId};
use crate::expr::Expr;
use crate::source::Span;

pub(crate) struct Fragment {
    pub section: SectionId,
    /// Where its fixed bytes are among those of its subsection.
    pub start: u32,
    pub len: u32,
    pub tail: Tail,
    pub tail_size: u32,
    /// The statement that made the tail.
    pub span: Span,
    pub address: u32,
    /// Its place among the fragments of its section.
    pub rank: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tail {
    None,
    Align {
        power: u8,
        max_skip: u32,
        fill: Fill,
    },
    Space {
        count: Expr,
        value: u32,
        size: u8,
    },
    /// Padding up to an offset in the section.
    Org {
        target: Expr,
        fill: u8,
    },
    Leb {
        value: Expr,
        signed: bool,
    },
    /// The deferred instruction with this index, which takes 2 bytes or 4. If `settled`, it takes 4.
    Instruction {
        index: u32,
        settled: bool,
    },
    /// A wide instruction that GNU as takes for narrow until its first pass.
    Widened(u32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fill {
    Pattern { value: u32, size: u8 },
    Nops(Content),
}

impl Fill {
    pub const ZERO: Fill = Fill::Pattern { value: 0, size: 1 };
}
