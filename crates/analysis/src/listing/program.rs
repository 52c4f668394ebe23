//! What the listing of one section needs to know about the others.

use std::borrow::Cow;
use std::cell::OnceCell;

use opposable_image::{Format, Image, Section};

use super::Listing;
use crate::bytes::number;

pub struct Program<'a> {
    image: &'a Image,
    /// Those that have bytes, in order of address. The sections of an object have no addresses, so it has none.
    sections: Vec<&'a Section>,
    pointers: OnceCell<Vec<u32>>,
}

impl<'a> Program<'a> {
    pub fn new(image: &'a Image) -> Program<'a> {
        let is_placed = |section: &&Section| {
            image.format != Format::Object && section.allocated && section.data.size != 0
        };
        let mut sections: Vec<&Section> = image.sections.iter().filter(is_placed).collect();
        sections.sort_by_key(|section| section.address);
        Program { image, sections, pointers: OnceCell::new() }
    }

    pub fn section_at(&self, address: u32) -> Option<&'a Section> {
        let before = &self.sections[..self.sections.partition_point(|section| section.address <= address)];
        before.last().copied().filter(|section| address - section.address < section.data.size)
    }

    /// Whether any aligned word of the program has this value, which is an address in executable memory.
    pub fn has_pointer(&self, value: u32) -> bool {
        self.pointers.get_or_init(|| self.find_pointers()).binary_search(&value).is_ok()
    }

    fn find_pointers(&self) -> Vec<u32> {
        let code = || self.sections.iter().filter(|section| section.executable);
        let lowest = code().next().map_or(0, |section| section.address).max(1);
        let highest = code().map(|section| section.address.saturating_add(section.size)).max().unwrap_or(0);
        let mut pointers = Vec::new();
        for section in &self.sections {
            let bytes = self.image.bytes(section.data).unwrap_or_default();
            let aligned = bytes.get(section.address.wrapping_neg() as usize % 4..).unwrap_or_default();
            let words = aligned.chunks_exact(4).map(|word| number(word, self.image.big_endian) as u32);
            pointers.extend(words.filter(|&word| lowest <= word && word < highest));
        }
        pointers.sort_unstable();
        pointers.dedup();
        pointers
    }
}

impl Listing<'_> {
    /// Up to `size` bytes from `address`, in whichever section that is.
    pub(super) fn read(&self, address: u32, size: u32) -> Cow<'_, [u8]> {
        if let Some(offset) = self.offset_of(address) {
            let rest = &self.bytes[offset..];
            return rest[..rest.len().min(size as usize)].into();
        }
        let read =
            |section: &Section| self.image.bytes(section.data.part(address - section.address, size)).ok();
        self.program.section_at(address).and_then(read).unwrap_or_default()
    }
}
