//! One section: what identifies it, and its attributes.

use object::elf;

use super::{Location, SectionId, SubsectionId};
use crate::source::Span;
use crate::symbols::SymbolId;

/// What tells one section from another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SectionKey {
    pub name: Box<[u8]>,
    pub group: Option<Group>,
    pub link: Option<Link>,
    pub unique: Option<u32>,
}

impl SectionKey {
    pub fn named(name: &[u8]) -> SectionKey {
        SectionKey { name: name.into(), ..SectionKey::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Group {
    pub signature: SymbolId,
    pub comdat: bool,
}

/// The section whose order a `SHF_LINK_ORDER` section follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    Section(SectionId),
    SectionOf(SymbolId),
}

pub(crate) struct Section {
    pub key: SectionKey,
    pub kind: elf::SectionType,
    pub flags: elf::SectionFlags,
    pub entry_size: u32,
    pub align: u32,
    /// The statement that first named it.
    pub span: Span,
    /// In the order of their numbers.
    pub subsections: Vec<(u32, SubsectionId)>,
    /// Where the padding at its end starts, if it has any.
    pub padding: Option<Location>,
    /// Where its first filler and each of its literal pools start.
    pub first_filler: Option<Location>,
    pub pools: Vec<Location>,
    pub address: u32,
    pub size: u32,
}

impl Section {
    pub fn has(&self, flags: elf::SectionFlags) -> bool {
        self.flags.contains(flags)
    }

    pub fn has_contents(&self) -> bool {
        self.kind != elf::SHT_NOBITS
    }
}
