//! Remembers the encodings of recent lines, since compilers write the same few thousand again and again.

use opposable_isa::{Arg, Cond, ItState, Reg};
use rustc_hash::FxHashMap;

use super::Encoded;
use super::deferred::Room;
use super::mnemonic::Mnemonic;
use super::operands::Instruction;
use super::select::Setting;

/// As many as a table of 32,768 slots holds without growing.
const CAPACITY: usize = 7 << 12;
const LONGEST_LINE: usize = 32;

/// A whole line from its mnemonic to its line break, followed by zeros.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Line([u128; 2]);

impl Line {
    /// The line that `text` starts with, and its length, if it is short enough to remember.
    #[inline]
    pub fn at_start_of(text: &[u8]) -> Option<(Line, usize)> {
        let window: &[u8; LONGEST_LINE] = text.first_chunk()?;
        let [low, high] = [0, 1].map(|index| u128::from_le_bytes(window.as_chunks().0[index]));
        let cut = |half: u128, len: usize| half & u128::MAX >> (8 * (size_of::<u128>() - 1 - len));
        match (first_break(low), first_break(high)) {
            (Some(len), _) => Some((Line([cut(low, len), 0]), len)),
            (None, Some(len)) => Some((Line([low, cut(high, len)]), size_of::<u128>() + len)),
            (None, None) => None,
        }
    }
}

/// The index of the first line break among sixteen bytes, found without a loop.
#[inline]
fn first_break(bytes: u128) -> Option<usize> {
    let each = |byte: u8| u128::from_le_bytes([byte; 16]);
    let zero_at_breaks = bytes ^ each(b'\n');
    let marks = zero_at_breaks.wrapping_sub(each(1)) & !zero_at_breaks & each(0x80);
    (marks != 0).then(|| marks.trailing_zeros() as usize / 8)
}

/// A branch, or a load from a label, apart from its target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Reach {
    name: &'static str,
    cond: Option<Cond>,
    size: Option<u8>,
    register: Option<Reg>,
    it: ItState,
}

impl Reach {
    #[inline]
    pub fn of(instruction: &Instruction, setting: Setting) -> Option<Reach> {
        let register = match *instruction.args() {
            [Arg::Target(_)] => None,
            [Arg::Reg(register), Arg::Target(_)] => Some(register),
            _ => return None,
        };
        let Mnemonic { family, cond, size, .. } = instruction.mnemonic;
        Some(Reach { name: family.name, cond, size, register, it: setting.it })
    }
}

/// It must be cleared when the state, the syntax, the processor or the names of registers change.
#[derive(Default)]
pub(super) struct Memo {
    /// Only lines without symbols, outside IT blocks.
    lines: FxHashMap<Line, Encoded>,
    rooms: FxHashMap<Reach, Room>,
}

impl Memo {
    #[inline]
    pub fn get(&self, line: &Line) -> Option<Encoded> {
        self.lines.get(line).copied()
    }

    pub fn insert(&mut self, line: Line, encoded: Encoded) {
        if self.lines.len() == CAPACITY {
            self.lines.clear();
        }
        self.lines.insert(line, encoded);
    }

    #[inline]
    pub fn room(&self, reach: &Reach) -> Option<Room> {
        self.rooms.get(reach).copied()
    }

    pub fn insert_room(&mut self, reach: Reach, room: Room) {
        self.rooms.insert(reach, room);
    }

    pub fn clear(&mut self) {
        *self = Memo::default();
    }
}
