//! What the table says about each encoding.

use core::ops::Range;

use crate::syntax::Bits;
use crate::{Features, Form};

pub(crate) mod generated {
    use crate::syntax::*;
    use crate::*;

    include!(concat!(env!("OUT_DIR"), "/encodings.rs"));
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum InstructionSet {
    Thumb,
    Arm,
}

impl InstructionSet {
    /// The set that a T bit selects.
    #[inline]
    pub const fn from_thumb(thumb: bool) -> InstructionSet {
        if thumb { InstructionSet::Thumb } else { InstructionSet::Arm }
    }

    /// What the address of every instruction is a multiple of.
    #[inline]
    pub const fn alignment(self) -> u32 {
        match self {
            InstructionSet::Thumb => 2,
            InstructionSet::Arm => 4,
        }
    }

    /// What the instruction at `address` reads as the PC.
    #[inline]
    pub const fn pc(self, address: u32) -> u32 {
        address.wrapping_add(match self {
            InstructionSet::Thumb => 4,
            InstructionSet::Arm => 8,
        })
    }
}

/// Where an encoding gets its condition from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conditioning {
    Never,
    ItBlock,
    /// The four bits from this position up.
    Field(u8),
}

/// One row of the table.
#[derive(Debug)]
pub struct Encoding {
    /// Such as `ADD (immediate)`.
    pub name: &'static str,
    /// Such as `T3`.
    pub label: &'static str,
    pub set: InstructionSet,
    /// 2 or 4 bytes.
    pub size: u8,
    /// The fixed and should-be bits.
    pub mask: u32,
    pub value: u32,
    /// What a CPU needs to run it. Some operands need more.
    pub needs: Features,
    /// What a CPU needs to know it by name, if older ones run it as a hint that does nothing.
    pub named_by: Features,
    pub(crate) conditioning: Conditioning,
    diagram: &'static str,
    /// The parts of the pattern that belong to other encodings, or to none.
    pub(crate) exceptions: &'static [Bits],
    forms: Range<u16>,
}

/// What one bit of an encoding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Fixed(bool),
    ShouldBe(bool),
    /// The letter of its field.
    Field(char),
}

impl Encoding {
    pub fn all() -> &'static [Encoding] {
        &generated::ENCODINGS
    }

    /// Rows count from 1, and 0 is no row.
    #[inline]
    pub(crate) fn by_id(row: u16) -> Option<&'static Encoding> {
        generated::ENCODINGS.get(usize::from(row).wrapping_sub(1))
    }

    /// The ways to write it, with those that get printed first.
    #[inline]
    pub fn forms(&self) -> &'static [Form] {
        &generated::FORMS[self.forms.start.into()..self.forms.end.into()]
    }

    /// Its bits, most significant first.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        let mut should_be = false;
        self.diagram.chars().filter_map(move |symbol| match symbol {
            ' ' => None,
            '(' | ')' => {
                should_be = symbol == '(';
                None
            }
            '0' | '1' if should_be => Some(Symbol::ShouldBe(symbol == '1')),
            '0' | '1' => Some(Symbol::Fixed(symbol == '1')),
            letter => Some(Symbol::Field(letter)),
        })
    }

    /// The bits of the field `letter`.
    pub fn field_mask(&self, letter: char) -> u32 {
        self.symbols().fold(0, |mask, symbol| mask << 1 | u32::from(symbol == Symbol::Field(letter)))
    }
}
