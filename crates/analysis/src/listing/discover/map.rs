//! What has been learnt about each byte of a section.

use std::ops::Range;

use opposable_isa::InstructionSet;

use crate::listing::regions::{Content, Region};
use crate::listing::switch::LEAD_LENGTH;

/// Something that is known about an address, beside its content.
#[derive(Clone, Copy)]
pub enum Note {
    /// An instruction starts there.
    Instruction = 1,
    /// Code forms its address, as it does that of a string or a table.
    Referenced = 2,
    /// Thumb code forms it from the PC. The address of a function would be odd.
    NearData = 4,
}

#[derive(Clone, Copy, Default)]
struct Byte {
    /// Code that is only likely is [`Content::Unknown`].
    content: Option<Content>,
    notes: u8,
}

pub struct Map {
    bytes: Vec<Byte>,
    /// The old values of the bytes that have changed, while changes may yet be undone.
    journal: Option<Vec<(usize, Byte)>>,
}

impl Map {
    pub fn new(size: usize) -> Map {
        Map { bytes: vec![Byte::default(); size], journal: None }
    }

    #[inline]
    pub fn content(&self, offset: usize) -> Option<Content> {
        self.bytes.get(offset)?.content
    }

    #[inline]
    pub fn has(&self, offset: usize, note: Note) -> bool {
        self.bytes.get(offset).is_some_and(|byte| byte.notes & note as u8 != 0)
    }

    /// The bytes at `offsets` that are in the section, to be changed.
    #[inline]
    fn edit(&mut self, offsets: Range<usize>) -> &mut [Byte] {
        let end = offsets.end.min(self.bytes.len());
        let bytes = &mut self.bytes[offsets.start.min(end)..end];
        if let Some(journal) = &mut self.journal {
            journal.extend(offsets.zip(bytes.iter().copied()));
        }
        bytes
    }

    #[inline]
    pub fn note(&mut self, offset: usize, note: Note) {
        if let [byte] = self.edit(offset..offset + 1) {
            byte.notes |= note as u8;
        }
    }

    #[inline]
    pub fn mark(&mut self, offsets: Range<usize>, content: Content) {
        for byte in self.edit(offsets) {
            byte.content = Some(content);
            byte.notes &= !(Note::Instruction as u8);
        }
    }

    /// The first offset from `start` on that has no content, or else the end.
    pub fn next_gap(&self, start: usize) -> usize {
        let rest = self.bytes.get(start..).unwrap_or_default();
        start + rest.iter().position(|byte| byte.content.is_none()).unwrap_or(rest.len())
    }

    /// Marks as data those of the bytes that have no content yet.
    pub fn fill_with_data(&mut self, offsets: Range<usize>) {
        for byte in &mut self.bytes[offsets] {
            byte.content.get_or_insert(Content::Data);
        }
    }

    /// Starts changes that can be undone.
    pub fn begin(&mut self) {
        self.journal = Some(Vec::new());
    }

    pub fn commit(&mut self) {
        self.journal = None;
    }

    pub fn undo(&mut self) {
        for (offset, old) in self.journal.take().into_iter().flatten().rev() {
            self.bytes[offset] = old;
        }
    }

    /// The offset of the earliest of the few instructions of `set` that lie just before `offset`.
    pub fn lead(&self, offset: usize, set: InstructionSet) -> usize {
        let before = (0..offset).rev().take_while(|&at| self.content(at).and_then(Content::set) == Some(set));
        before.filter(|&at| self.has(at, Note::Instruction)).take(LEAD_LENGTH).last().unwrap_or(offset)
    }

    /// `rest` is the content of the bytes that have none.
    pub fn into_regions(self, rest: Content) -> Vec<Region> {
        let mut offset = 0;
        let region = |run: &[Byte]| {
            offset += run.len();
            Region { offset: offset - run.len(), content: run[0].content.unwrap_or(rest) }
        };
        self.bytes.chunk_by(|one, other| one.content == other.content).map(region).collect()
    }
}
