//! Program images: ELF, Intel HEX, S-records, UF2, DFU and raw binaries, with their symbols and source lines.
//!
//! This crate is internal to Opposable and may change in any release.

mod address_index;
mod attributes;
mod bundle;
mod caveats;
mod dfu;
mod dwarf;
mod elf;
mod flat;
mod format;
mod line_lookup;
pub mod line_table;
mod records;
mod storage;
mod symbols;
pub mod text;
mod uf2;
pub mod vectors;

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::OnceLock;

use opposable_isa::Core;

pub use dwarf::DwarfReader;
pub use elf::{Relocation, StringTable};
pub use format::Format;
pub use line_lookup::SourceLine;
pub use storage::Extent;
pub use symbols::{Mapping, Symbol, SymbolKind, Symbols, demangle};

use address_index::AddressIndex;
use bundle::Bundle;
use line_lookup::LineLookup;
use storage::Storage;
use text::{io_cause, printable};

/// The largest file that is read.
pub const MAX_IMAGE_SIZE: u64 = 1 << 30;

/// Why a file is not an image.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", printable(file))]
pub struct ImageError {
    pub file: String,
    /// Starts with the line or block, in formats that have them.
    pub cause: String,
}

/// What a loader puts in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Where the program uses it.
    pub address: u32,
    /// Where its bytes are stored, for start-up code to copy if that is not `address`.
    pub load_address: u32,
    /// Its size at `address`. The bytes past the end of `data` are zero.
    pub size: u32,
    pub data: Extent,
    pub executable: bool,
    pub writable: bool,
    /// Whether only a section asks for it, and no program header.
    pub is_implied: bool,
}

/// A named part of an image. Formats without sections get an executable one for each segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    /// Its place in [`Image::sections`], which is its number in the ELF file.
    pub index: usize,
    pub name: String,
    pub address: u32,
    pub size: u32,
    /// Empty for sections such as `.bss`.
    pub data: Extent,
    /// Whether it takes memory when the program runs.
    pub allocated: bool,
    pub executable: bool,
    pub writable: bool,
}

/// A program, with what its file says about it. Symbols and source lines are read when first asked for.
#[derive(Default)]
pub struct Image {
    /// The file's name, for messages.
    pub name: String,
    pub format: Format,
    /// With the Thumb state in bit 0, as the file gives it.
    pub entry: Option<u32>,
    /// The processor that the build attributes ask for, with its floating-point unit.
    pub core: Option<Core>,
    /// The architecture that the attributes name, if it is too new to be supported. `core` is then the nearest match.
    pub newer_architecture: Option<&'static str>,
    /// Whether functions take floating-point arguments in VFP registers.
    pub hard_float: bool,
    /// Whether data is big-endian.
    pub big_endian: bool,
    /// Whether instructions are too, as in big-endian objects before they are linked as BE8.
    pub big_endian_code: bool,
    /// Whether it needs a dynamic linker.
    pub needs_interpreter: bool,
    pub segments: Vec<Segment>,
    pub sections: Vec<Section>,
    /// Whether the file left its address to the user.
    takes_base: bool,
    /// What was odd about the file, but did not keep it from being read.
    warnings: Vec<String>,
    /// All the programs of a file that has several.
    bundle: Option<Box<Bundle>>,
    storage: Storage,
    compressed: elf::CompressedSections,
    whole_file: Option<Extent>,
    tables: elf::Tables,
    symbols: OnceLock<Symbols>,
    line_lookup: OnceLock<LineLookup>,
    section_index: OnceLock<AddressIndex>,
    loaded_index: OnceLock<AddressIndex>,
}

impl Image {
    /// Reads a file of any format. `base` is the address of a raw binary, and is ignored for the others.
    pub fn open(path: &Path, base: Option<u32>) -> Result<Image, ImageError> {
        let file = path.display().to_string();
        match text::read_limited(path, MAX_IMAGE_SIZE) {
            Ok(bytes) => Image::parse(&file, bytes, base),
            Err(error) => Err(ImageError { file, cause: io_cause(&error) }),
        }
    }

    /// As [`Image::open`], but an ELF file stays open, and its parts are read only when they are needed.
    pub fn open_lazily(path: &Path, base: Option<u32>) -> Result<Image, ImageError> {
        match storage::open_if_it_starts_with(path, elf::MAGIC) {
            Some(file) => Image::named(&path.display().to_string(), elf::parse_file(file)),
            None => Image::open(path, base),
        }
    }

    /// As [`Image::open`], for the contents of the file `name`.
    pub fn parse(name: &str, bytes: Vec<u8>, base: Option<u32>) -> Result<Image, ImageError> {
        Image::named(name, format::parse(bytes, base))
    }

    /// Takes `bytes` as a raw binary, whatever they look like.
    pub fn raw(name: &str, bytes: Vec<u8>, base: u32) -> Result<Image, ImageError> {
        Image::named(name, flat::raw(bytes, base))
    }

    /// Of a file that holds programs for several chips, the one that suits `core`. Any other image stays as it is.
    pub fn for_core(mut self, core: Option<Core>) -> Result<Image, ImageError> {
        match core.and_then(|_| self.bundle.take()) {
            Some(bundle) => Image::named(&self.name, bundle.into_image(core)),
            None => Ok(self),
        }
    }

    fn named(name: &str, image: Result<Image, String>) -> Result<Image, ImageError> {
        match image {
            Ok(image) => Ok(Image { name: name.to_owned(), ..image }),
            Err(cause) => Err(ImageError { file: name.to_owned(), cause }),
        }
    }

    /// The bytes of a segment or section, unpacked if they are compressed. This fails only if those are damaged, or if
    /// a file that was opened lazily has changed.
    pub fn bytes(&self, extent: Extent) -> Result<Cow<'_, [u8]>, ImageError> {
        match extent.compressed {
            Some(number) => self.compressed.read(&self.storage, number, extent).map(Cow::from),
            None => self.storage.read(extent),
        }
        .map_err(|error| self.error(io_cause(&error)))
    }

    /// All of the file, if it is an ELF file.
    pub fn file(&self) -> Result<Option<Cow<'_, [u8]>>, ImageError> {
        self.whole_file.map(|extent| self.bytes(extent)).transpose()
    }

    /// An error that names this file.
    pub fn error(&self, cause: impl Into<String>) -> ImageError {
        ImageError { file: self.name.clone(), cause: cause.into() }
    }

    pub fn section(&self, name: &str) -> Option<&Section> {
        self.sections.iter().find(|section| section.name == name)
    }

    /// The symbols. A stripped or damaged file has fewer, or none.
    pub fn symbols(&self) -> &Symbols {
        self.symbols.get_or_init(|| Symbols::new(elf::symbols(self)))
    }

    /// What the last mapping symbol before `address` says is there, in a linked program.
    pub fn mapping_at(&self, address: u32) -> Option<Mapping> {
        let mappings = self.symbols().mappings(self.section_at(address)?.index);
        mappings.take_while(|&(start, _)| start <= address).last().map(|(_, mapping)| mapping)
    }

    /// The section that holds `address` while a linked program runs.
    pub fn section_at(&self, address: u32) -> Option<&Section> {
        let size = |section: &Section| if section.allocated { section.size } else { 0 };
        let ranges = self.sections.iter().map(|section| (section.address, size(section)));
        // Thread-local zeros take no room, so `.tbss` overlaps the section after it, which the index prefers.
        let found = self.section_index.get_or_init(|| AddressIndex::new(ranges)).find(address)?;
        self.sections.get(found)
    }

    /// Whether the file has a byte for `address`, where a segment runs or where it is stored.
    pub fn is_loaded(&self, address: u32) -> bool {
        self.loaded_at(address).is_some()
    }

    /// The segment that has a byte for `address`, and the offset of that byte. Where one segment runs and another is
    /// stored, it is the first.
    pub fn loaded_at(&self, address: u32) -> Option<(&Segment, u32)> {
        let stored = self.segments.iter().map(|segment| (segment.load_address, segment.data.size));
        let placed = self.segments.iter().map(|segment| (segment.address, segment.data.size));
        let found =
            self.loaded_index.get_or_init(|| AddressIndex::new(stored.chain(placed))).find(address)?;
        let segment = &self.segments[found % self.segments.len()];
        let start = if found < self.segments.len() { segment.load_address } else { segment.address };
        Some((segment, address - start))
    }

    /// The function or object that holds `address` in a linked program, or else the label before it.
    pub fn symbol_at(&self, address: u32) -> Option<&Symbol> {
        self.symbols().containing_in(self.section_at(address)?.index, address)
    }

    /// The relocations that apply to `section` of an object, in order of offset.
    pub fn relocations(&self, section: &Section) -> Vec<Relocation> {
        elf::relocations(self, section)
    }

    /// The address and the bytes of the index table of the Exception Handling ABI.
    pub fn unwind_index(&self) -> Option<(u32, Extent)> {
        elf::unwind_index(self)
    }

    /// The source line of the code at `address` in a linked program.
    pub fn line_at(&self, address: u32) -> Option<SourceLine> {
        self.line_lookup().find(address)
    }

    /// The source line of the code at `address` in `section`. Unlike [`Image::line_at`], this works for objects too.
    pub fn line_in(&self, section: &Section, address: u32) -> Option<SourceLine> {
        self.line_lookup().find_in(section, address)
    }

    /// The debugging information, read afresh. Sections that are missing or damaged are empty.
    pub fn dwarf(&self) -> gimli::Dwarf<DwarfReader> {
        dwarf::load(self)
    }

    fn line_lookup(&self) -> &LineLookup {
        self.line_lookup.get_or_init(|| LineLookup::new(self))
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Image")
            .field("name", &self.name)
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
