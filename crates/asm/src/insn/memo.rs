//! Remembers what lines became, since compilers write the same few thousand again and again.

use opposable_isa::{Arg, Cond, ItState, Reg};
use rustc_hash::FxHashMap;

use super::Encoded;
use super::deferred::PatternId;
use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Role};
use crate::assembler::Assembler;
use crate::source::{Cursor, Span};

/// As many as a table of 32,768 slots holds without growing.
const CAPACITY: usize = 7 << 12;
const LINE_WORDS: usize = 3;

/// A line from its mnemonic to its line break or the `@` of its comment, followed by zeros.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Line([u64; LINE_WORDS]);

impl Line {
    /// The line that `text` starts with, and its length, if it is short enough to remember.
    #[inline]
    fn at_start_of(text: &[u8]) -> Option<(Line, usize)> {
        let window: &[u8; 8 * LINE_WORDS] = text.first_chunk()?;
        let mut words = [0; LINE_WORDS];
        for (index, &bytes) in window.as_chunks().0.iter().enumerate() {
            let word = u64::from_le_bytes(bytes);
            let ends = mark_first(word, b'\n') | mark_first(word, b'@');
            // All bits up to the lowest mark, or every bit if there is none.
            words[index] = word & (ends ^ ends.wrapping_sub(1));
            if ends != 0 {
                return Some((Line(words), 8 * index + ends.trailing_zeros() as usize / 8));
            }
        }
        None
    }
}

/// A number whose lowest set bit, if any, is the top bit of the lowest byte of `word` that equals `byte`.
#[inline]
fn mark_first(word: u64, byte: u8) -> u64 {
    let each = |byte: u8| u64::from_le_bytes([byte; 8]);
    let zero_where_equal = word ^ each(byte);
    zero_where_equal.wrapping_sub(each(1)) & !zero_where_equal & each(0x80)
}

/// A branch, or a load from a label, apart from its target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Reach {
    name: &'static str,
    cond: Option<Cond>,
    size: Option<u8>,
    register: Option<Reg>,
    role: Role,
    it: ItState,
}

impl Reach {
    #[inline]
    pub fn of(instruction: &Instruction, role: Role, it: ItState) -> Option<Reach> {
        let register = match *instruction.args() {
            [Arg::Target(_)] => None,
            [Arg::Reg(register), Arg::Target(_)] => Some(register),
            _ => return None,
        };
        let Mnemonic { family, cond, size, .. } = instruction.mnemonic;
        Some(Reach { name: family.name, cond, size, register, role, it })
    }
}

/// An [`Encoded`] and the length of its mnemonic, in so little room that two lines share a line of the CPU's cache.
#[derive(Clone, Copy)]
struct Remembered {
    bits: u32,
    size: u8,
    is_widened: bool,
    mnemonic_len: u8,
}

/// It must be cleared when the state, the syntax, the processor, the macros or the names of registers change.
#[derive(Default)]
pub(crate) struct Memo {
    /// Only lines without symbols, outside IT blocks.
    lines: FxHashMap<Line, Remembered>,
    pub(super) patterns: FxHashMap<Reach, PatternId>,
}

impl Memo {
    pub fn clear(&mut self) {
        *self = Memo::default();
    }
}

impl Assembler<'_> {
    /// Assembles the line at `cursor` if it is remembered, and says whether it was.
    #[inline]
    pub(crate) fn recall_line(&mut self, cursor: &mut Cursor) -> bool {
        let Some((line, len)) = Line::at_start_of(cursor.remaining()) else { return false };
        let known = self.code.memo.lines.get(&line).filter(|_| !self.code.it.is_open());
        let Some(&Remembered { bits, size, is_widened, mnemonic_len }) = known else { return false };
        self.statement = Span { start: cursor.position(), end: cursor.position() + u32::from(mnemonic_len) };
        cursor.advance(len);
        self.emit_encoded(Encoded { bits, size, is_widened });
        true
    }

    /// Remembers the instruction from `start` to `end`, if it is all of its line but a comment after `@`.
    pub(super) fn remember_line(&mut self, start: &Cursor, end: &Cursor, encoded: Encoded) {
        let Some((line, len)) = Line::at_start_of(start.remaining()) else { return };
        if start.remaining()[..len].trim_ascii_end().len() != end.span_from(start.position()).len() {
            return;
        }
        let lines = &mut self.code.memo.lines;
        if lines.len() == CAPACITY {
            lines.clear();
        }
        let Encoded { bits, size, is_widened } = encoded;
        lines.insert(line, Remembered { bits, size, is_widened, mnemonic_len: self.statement.len() as u8 });
    }
}
