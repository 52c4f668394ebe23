//! Sections as they are being written, each a list of fragments.

mod bytes;
mod conventions;
mod fragment;
mod section;

use std::ops::{Index, IndexMut};

use object::Endianness;
use rustc_hash::FxHashMap;

pub(crate) use self::bytes::{append_fill, integer_bytes};
use self::conventions::conventional_attributes;
pub(crate) use self::fragment::{Fill, Fragment, Tail};
pub(crate) use self::section::{Group, Link, Section, SectionKey};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SectionId(u32);

impl SectionId {
    pub const TEXT: SectionId = SectionId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SubsectionId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FragmentId(u32);

/// A place in a section that stays valid while sizes change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub fragment: FragmentId,
    pub offset: u32,
}

impl Location {
    pub fn plus(self, bytes: u32) -> Location {
        Location { offset: self.offset.wrapping_add(bytes), ..self }
    }
}

/// How much is known about addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Only distances within a fragment.
    Reading,
    /// Distances within a section.
    LaidOut,
    /// Everything: no linker follows.
    Placed,
}

pub(crate) struct Subsection {
    pub section: SectionId,
    pub bytes: Vec<u8>,
    /// Bytes that are counted but not stored, in a section without contents.
    reserved: u32,
    pub fragments: Vec<FragmentId>,
    pub mappings: Vec<Mapping>,
    content: Option<Content>,
}

/// What a run of bytes is, as mapping symbols tell linkers and disassemblers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Arm,
    Thumb,
    Data,
}

impl Content {
    /// The alignment that it needs, in bytes.
    pub const fn unit(self) -> u32 {
        match self {
            Content::Arm => 4,
            Content::Thumb => 2,
            Content::Data => 1,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Mapping {
    pub at: Location,
    pub content: Content,
}

pub(crate) struct Sections {
    pub stage: Stage,
    pub endian: Endianness,
    sections: Vec<Section>,
    by_key: FxHashMap<SectionKey, SectionId>,
    subsections: Vec<Subsection>,
    fragments: Vec<Fragment>,
    current: SubsectionId,
}

impl Sections {
    pub fn new(endian: Endianness) -> Sections {
        let mut sections = Sections {
            stage: Stage::Reading,
            endian,
            sections: Vec::new(),
            by_key: FxHashMap::default(),
            subsections: Vec::new(),
            fragments: Vec::new(),
            current: SubsectionId(0),
        };
        for name in [".text", ".data", ".bss"] {
            let section = sections.named(name.as_bytes());
            sections.subsection(section, 0);
        }
        sections
    }

    pub fn ids(&self) -> impl Iterator<Item = SectionId> + use<> {
        (0..self.sections.len() as u32).map(SectionId)
    }

    pub fn find(&self, key: &SectionKey) -> Option<SectionId> {
        self.by_key.get(key).copied()
    }

    /// The section for `key`. A new one has the type and flags that its name implies.
    pub fn intern(&mut self, key: SectionKey, span: Span) -> SectionId {
        *self.by_key.entry(key).or_insert_with_key(|key| {
            let (kind, flags) = conventional_attributes(&key.name);
            let (key, subsections) = (key.clone(), Vec::new());
            let section = Section {
                key,
                kind,
                flags,
                entry_size: 0,
                align: 1,
                span,
                subsections,
                padding: None,
                first_filler: None,
                pools: Vec::new(),
                address: 0,
                size: 0,
            };
            self.sections.push(section);
            SectionId(self.sections.len() as u32 - 1)
        })
    }

    pub fn named(&mut self, name: &[u8]) -> SectionId {
        self.intern(SectionKey::named(name), Span::default())
    }

    pub fn subsection(&mut self, section: SectionId, number: u32) -> SubsectionId {
        let known = &self[section].subsections;
        let index = match known.binary_search_by_key(&number, |&(number, _)| number) {
            Ok(index) => return known[index].1,
            Err(index) => index,
        };
        let id = SubsectionId(self.subsections.len() as u32);
        let fragments = vec![self.new_fragment(section, 0)];
        let (bytes, mappings) = (Vec::new(), Vec::new());
        self.subsections.push(Subsection { section, bytes, reserved: 0, fragments, mappings, content: None });
        self[section].subsections.insert(index, (number, id));
        id
    }

    fn new_fragment(&mut self, section: SectionId, start: u32) -> FragmentId {
        let (tail, span) = (Tail::None, Span::default());
        self.fragments.push(Fragment {
            section,
            start,
            len: 0,
            tail,
            tail_size: 0,
            span,
            address: 0,
            rank: 0,
        });
        FragmentId(self.fragments.len() as u32 - 1)
    }

    #[inline]
    pub fn current(&self) -> SubsectionId {
        self.current
    }

    #[inline]
    pub fn current_section(&self) -> SectionId {
        self[self.current].section
    }

    pub fn switch_to(&mut self, subsection: SubsectionId) {
        self.current = subsection;
    }

    /// Goes on writing after everything that `section` has so far.
    pub fn switch_to_end(&mut self, section: SectionId) {
        let number = self[section].subsections.last().map_or(0, |&(number, _)| number);
        self.current = self.subsection(section, number);
    }

    #[inline]
    pub fn here(&self) -> Location {
        self.end_of(self.current)
    }

    #[inline]
    fn end_of(&self, subsection: SubsectionId) -> Location {
        let Subsection { bytes, reserved, fragments, .. } = &self[subsection];
        let fragment = fragments[fragments.len() - 1];
        Location {
            fragment,
            offset: (bytes.len() as u32).wrapping_add(*reserved).wrapping_sub(self[fragment].start),
        }
    }

    /// The bytes of the current subsection, to append to.
    #[inline]
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        &mut self.subsections[self.current.0 as usize].bytes
    }

    /// Appends the low `size` bytes of `value`.
    #[inline]
    pub fn emit_integer(&mut self, value: u64, size: usize) {
        let encoded = integer_bytes(self.endian, value, size);
        // Copying a fixed length and taking some back is quicker than copying a varying one.
        let bytes = self.bytes();
        bytes.extend_from_slice(&encoded);
        bytes.truncate(bytes.len() - (encoded.len() - size));
    }

    /// Overwrites `size` bytes at `at`, which must be in the current subsection.
    pub fn patch_integer(&mut self, at: Location, value: u64, size: usize) {
        let (start, encoded) = (self[at.fragment].start + at.offset, integer_bytes(self.endian, value, size));
        if let Some(bytes) = self.bytes().get_mut(start as usize..start as usize + size) {
            bytes.copy_from_slice(&encoded[..size]);
        }
    }

    /// Counts `bytes` more in a section without contents, unless that would make it too large.
    pub fn reserve(&mut self, bytes: u64) -> Option<()> {
        let subsection = &mut self.subsections[self.current.0 as usize];
        let reserved = u32::try_from(bytes).ok()?.checked_add(subsection.reserved)?;
        reserved.checked_add(subsection.bytes.len() as u32)?;
        subsection.reserved = reserved;
        Some(())
    }

    /// Says what the bytes from here on are, and returns whether that is a change.
    #[inline]
    pub fn mark(&mut self, content: Content) -> bool {
        let changes = self[self.current].content != Some(content);
        if changes {
            let mapping = Mapping { at: self.here(), content };
            let subsection = &mut self.subsections[self.current.0 as usize];
            subsection.content = Some(content);
            subsection.mappings.push(mapping);
        }
        changes
    }

    /// Says that padding or reserved space follows.
    pub fn mark_filler(&mut self) {
        self.mark(Content::Data);
        let (section, here) = (self.current_section(), self.here());
        self[section].first_filler.get_or_insert(here);
    }

    pub fn mark_pool(&mut self) {
        self.mark(Content::Data);
        let (section, here) = (self.current_section(), self.here());
        self[section].pools.push(here);
    }

    #[inline]
    pub fn require_alignment(&mut self, align: u32) {
        let section = self.current_section();
        self[section].align = self[section].align.max(align);
    }

    /// Pads to a multiple of 2 to the `power`, unless that takes more than `max_skip` bytes.
    pub fn align(&mut self, power: u8, max_skip: u32, fill: Fill, span: Span) {
        self.require_alignment(1 << power);
        if power > 0 {
            match fill {
                Fill::Nops(content) => _ = self.mark(content),
                Fill::Pattern { .. } => self.mark_filler(),
            }
            self.end_fragment(Tail::Align { power, max_skip, fill }, span);
        }
    }

    pub fn end_fragment(&mut self, tail: Tail, span: Span) {
        let Location { fragment, offset } = self.here();
        let ended = &mut self[fragment];
        ended.len = offset;
        ended.tail = tail;
        ended.span = span;
        let (section, next_start) = (ended.section, ended.start.wrapping_add(offset));
        let next = self.new_fragment(section, next_start);
        self.subsections[self.current.0 as usize].fragments.push(next);
    }

    /// The fragments of a section in order, with their lengths and ranks brought up to date.
    pub fn rank_fragments(&mut self, section: SectionId) -> Vec<FragmentId> {
        let mut order: Vec<FragmentId> = Vec::new();
        for index in 0..self[section].subsections.len() {
            let subsection = self[section].subsections[index].1;
            let end = self.end_of(subsection);
            self[end.fragment].len = end.offset;
            order.extend(&self[subsection].fragments);
        }
        for (rank, &fragment) in order.iter().enumerate() {
            self[fragment].rank = rank as u32;
        }
        order
    }

    #[inline]
    pub fn section_of(&self, location: Location) -> SectionId {
        self[location.fragment].section
    }

    /// After layout, the offset in the section; once placed, the address.
    #[inline]
    pub fn address(&self, location: Location) -> u32 {
        self[location.fragment].address.wrapping_add(location.offset)
    }

    /// After layout, the offset in the section.
    #[inline]
    pub fn offset(&self, location: Location) -> u32 {
        self.address(location).wrapping_sub(self[self.section_of(location)].address)
    }

    pub fn start_of(&mut self, section: SectionId) -> Location {
        let first = self.subsection(section, 0);
        Location { fragment: self[first].fragments[0], offset: 0 }
    }

    /// After layout, where each run of code or data starts in a section.
    pub fn mappings(&self, section: SectionId) -> Vec<(u32, Content)> {
        let all = self[section].subsections.iter().flat_map(|&(_, subsection)| &self[subsection].mappings);
        let mut runs: Vec<(u32, Content)> = Vec::new();
        for &Mapping { at, content } in all {
            let start = self.offset(at);
            // Padding after odd data cannot start with a NOP.
            let start = start.next_multiple_of(if self.starts_nops(at) { content.unit() } else { 1 });
            while runs.pop_if(|last| last.0 >= start).is_some() {}
            if start < self[section].size && runs.last().is_none_or(|last| last.1 != content) {
                runs.push((start, content));
            }
        }
        runs
    }

    /// After layout, where data is marked again although data comes before: at each pool, and at the zeros before the
    /// NOPs of an alignment.
    pub fn repeated_data_marks(&self, section: SectionId) -> impl Iterator<Item = u32> {
        let all = self[section].subsections.iter().flat_map(|&(_, subsection)| &self[subsection].mappings);
        let odd = all.filter(|run| {
            self.starts_nops(run.at) && !self.offset(run.at).is_multiple_of(run.content.unit())
        });
        odd.map(|run| run.at).chain(self[section].pools.iter().copied()).map(|at| self.offset(at))
    }

    fn starts_nops(&self, at: Location) -> bool {
        let fragment = &self[at.fragment];
        at.offset == fragment.len && matches!(fragment.tail, Tail::Align { fill: Fill::Nops(_), .. })
    }

    #[inline]
    pub fn distance(&self, to: Location, from: Location) -> Option<i64> {
        if to.fragment == from.fragment {
            return Some(i64::from(to.offset) - i64::from(from.offset));
        }
        let known = match self.stage {
            Stage::Reading => false,
            Stage::LaidOut => self.section_of(to) == self.section_of(from),
            Stage::Placed => true,
        };
        known.then(|| i64::from(self.address(to)) - i64::from(self.address(from)))
    }
}

macro_rules! index_by {
    ($($id:ty => $field:ident: $item:ty),*) => {$(
        impl Index<$id> for Sections {
            type Output = $item;

            #[inline]
            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0 as usize]
            }
        }

        impl IndexMut<$id> for Sections {
            #[inline]
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0 as usize]
            }
        }
    )*};
}

index_by!(SectionId => sections: Section, SubsectionId => subsections: Subsection, FragmentId => fragments: Fragment);
