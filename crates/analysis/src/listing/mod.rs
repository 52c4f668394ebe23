//! Reads a section of an image as instructions, data and branch tables, for `disasm` and `check`.

mod branch_text;
mod discover;
mod items;
mod plt;
mod program;
mod references;
mod regions;
mod switch;

use std::borrow::Cow;
use std::rc::Rc;

use opposable_image::{Image, ImageError, Relocation, Section, Symbol};
use opposable_isa::{Core, Features, InstructionSet};

pub use branch_text::{push_linked_text, replace_last_operand};
pub use items::Item;
pub use references::{Literal, Location};
pub use regions::Evidence;

use crate::bytes::number;
use crate::disasm::{Disassembler, DisassemblerExt, Instruction};
use discover::SectionVectors;
use items::Items;
use program::Program;
use regions::{Content, Region};

/// The sections of stubs, which a linker writes in ARM code if the processor has it, even in a Thumb program.
const LINKER_STUBS: [&str; 2] = [".plt", ".iplt"];

/// What the user said about the code, if anything.
#[derive(Clone, Copy, Default)]
pub struct Assumptions {
    pub core: Option<Core>,
    /// Whether to take code as ARM, not Thumb, where the image does not say which it is.
    pub arm: bool,
}

impl Assumptions {
    /// The processor that the user chose, or else the one that `image` is built for.
    pub fn core_for(self, image: &Image) -> Core {
        self.core.or(image.core).unwrap_or(Core::ANY)
    }
}

/// An executable section, divided into code and data.
pub struct Listing<'a> {
    pub image: &'a Image,
    pub section: &'a Section,
    pub core: Core,
    pub evidence: Evidence,
    /// The instruction set where nothing says which.
    usual_set: InstructionSet,
    bytes: Cow<'a, [u8]>,
    regions: Vec<Region>,
    relocations: Vec<Relocation>,
    own_symbols: &'a [Symbol],
    /// The addresses of `own_symbols` alone, which are much quicker to search.
    symbol_addresses: Vec<u32>,
    /// Names for the stubs of `.plt`, which the file has no symbols for.
    stubs: Rc<[Symbol]>,
    program: Rc<Program<'a>>,
}

impl<'a> Listing<'a> {
    /// One for each executable section that is not empty.
    pub fn all(image: &'a Image, assumptions: Assumptions) -> Result<Vec<Listing<'a>>, ImageError> {
        let stubs: Rc<[Symbol]> = plt::stubs(image).unwrap_or_default().into();
        let program = Rc::new(Program::new(image));
        let mut listings = Vec::new();
        for section in image.sections.iter().filter(|section| section.executable) {
            listings.push(Listing::new(image, section, stubs.clone(), program.clone(), assumptions)?);
        }
        listings.retain(|listing| !listing.bytes.is_empty());
        regions::divide(&mut listings, &SectionVectors::all(image));
        Ok(listings)
    }

    /// One that has yet to be divided into regions.
    fn new(
        image: &'a Image,
        section: &'a Section,
        stubs: Rc<[Symbol]>,
        program: Rc<Program<'a>>,
        assumptions: Assumptions,
    ) -> Result<Listing<'a>, ImageError> {
        let own_symbols = image.symbols().in_section(section.index);
        let core = assumptions.core_for(image);
        let enters_in_arm_state = image.entry.is_some_and(|entry| entry != 0 && entry % 4 == 0);
        let seems_arm =
            image.format.is_elf() && (enters_in_arm_state || LINKER_STUBS.contains(&&*section.name));
        let arm = assumptions.arm || seems_arm && core.has(Features::ARM);
        Ok(Listing {
            image,
            section,
            core,
            usual_set: InstructionSet::from_thumb(!arm),
            evidence: Evidence::None,
            bytes: image.bytes(section.data)?,
            regions: Vec::new(),
            relocations: image.relocations(section),
            own_symbols,
            symbol_addresses: own_symbols.iter().map(|symbol| symbol.address).collect(),
            stubs,
            program,
        })
    }

    /// Every byte of the section, in order.
    pub fn items(&self) -> impl Iterator<Item = Item<'_>> {
        Items::new(self, 0)
    }

    /// As [`Listing::items`], from some place that is not after `address`.
    pub fn items_around(&self, address: u32) -> impl Iterator<Item = Item<'_>> {
        let offset = self.offset_of(address).unwrap_or(0);
        Items::new(self, self.regions.partition_point(|region| region.offset <= offset).saturating_sub(1))
    }

    /// The symbols of the section in order of address, and the best name for an address first.
    pub fn symbols(&self) -> &[Symbol] {
        match self.stubs.first() {
            Some(stub) if stub.section == Some(self.section.index) => &self.stubs,
            _ => self.own_symbols,
        }
    }

    /// How far into the section `address` is, if it is in it.
    pub fn offset_of(&self, address: u32) -> Option<usize> {
        let offset = address.wrapping_sub(self.section.address) as usize;
        (offset < self.bytes.len()).then_some(offset)
    }

    fn address_of(&self, offset: usize) -> u32 {
        self.section.address.wrapping_add(offset as u32)
    }

    /// The number that up to eight bytes of data hold.
    pub fn value_of(&self, bytes: &[u8]) -> u64 {
        number(bytes, self.image.big_endian)
    }

    fn content_at(&self, offset: usize) -> Option<Content> {
        let before = &self.regions[..self.regions.partition_point(|region| region.offset <= offset)];
        before.last().map(|region| region.content)
    }

    fn word_at(&self, address: u32) -> Option<u32> {
        Some(self.value_of(self.bytes[self.offset_of(address)?..].get(..4)?) as u32)
    }

    fn decode_at(&self, offset: usize, set: InstructionSet) -> Option<Instruction> {
        self.disassembler(set).decode(self.bytes.get(offset..)?, self.address_of(offset))
    }

    fn disassembler(&self, set: InstructionSet) -> Disassembler {
        Disassembler::for_core(self.core).in_state(set).big_endian(self.image.big_endian_code)
    }
}
