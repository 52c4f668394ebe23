//! Divides a section into code and data, by the best evidence that the image has.

use opposable_image::{Format, Mapping, Symbol, SymbolKind};
use opposable_isa::InstructionSet;

use super::Listing;
use super::discover::{self, SectionVectors};

/// How code was told from data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    MappingSymbols,
    /// By following branches from the vector table, the entry point and function symbols.
    ControlFlow,
    /// There was nothing to go by, so everything is taken as code.
    None,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Code(InstructionSet),
    /// Shown as code, though it may as well be data or padding.
    Unknown(InstructionSet),
    Data,
}

/// A run of bytes with the same content. It ends where the next region starts.
#[derive(Clone, Copy)]
pub struct Region {
    pub offset: usize,
    pub content: Content,
}

impl Region {
    pub fn mark_uncertain(&mut self) {
        if let Content::Code(set) = self.content {
            self.content = Content::Unknown(set);
        }
    }
}

/// Regions in order of offset, the first at zero. `default` is the instruction set where nothing says which.
pub fn find(listing: &Listing, vectors: &SectionVectors, default: InstructionSet) -> (Evidence, Vec<Region>) {
    if listing.image.symbols().mappings(listing.section.index).next().is_some() {
        return (Evidence::MappingSymbols, from_symbols(listing, default));
    }
    match discover::regions(listing, vectors) {
        Some(regions) => (Evidence::ControlFlow, regions),
        None => (Evidence::None, vec![Region { offset: 0, content: Content::Code(default) }]),
    }
}

/// Something that the symbols say about an offset. Of several at one offset, the later variant wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// A function or object ends, and no other symbol covers what follows.
    End,
    CodeSymbol,
    Object,
    Mapping(Option<InstructionSet>),
}

/// A linker may put constants, which need no mapping symbol, after the code of a section. So in a linked
/// program, what follows the end of a function is code again only from the next symbol that says so.
fn from_symbols(listing: &Listing, default: InstructionSet) -> Vec<Region> {
    let mut regions = vec![Region { offset: 0, content: Content::Unknown(default) }];
    let mut mapped = Content::Unknown(default);
    for (offset, event) in events(listing) {
        let content = match (event, mapped) {
            (Event::Mapping(set), _) => {
                mapped = set.map_or(Content::Data, Content::Code);
                mapped
            }
            (Event::Object, _) => Content::Data,
            (Event::End, Content::Code(set)) => Content::Unknown(set),
            (Event::End | Event::CodeSymbol, _) => mapped,
        };
        regions.pop_if(|last| last.offset == offset);
        if regions.last().is_none_or(|last| last.content != content) {
            regions.push(Region { offset, content });
        }
    }
    regions
}

fn events(listing: &Listing) -> Vec<(usize, Event)> {
    let mappings = listing.image.symbols().mappings(listing.section.index).map(|(address, mapping)| {
        let set = match mapping {
            Mapping::Arm => Some(InstructionSet::Arm),
            Mapping::Thumb => Some(InstructionSet::Thumb),
            Mapping::Data => None,
        };
        (address, Event::Mapping(set))
    });
    let mut events: Vec<(u32, Event)> = mappings.collect();
    if listing.image.format != Format::Object {
        let mut covered = 0;
        for symbol in listing.symbols().iter().filter(|symbol| !is_from_linker_script(listing, symbol)) {
            let start = if symbol.kind == SymbolKind::Data { Event::Object } else { Event::CodeSymbol };
            let end = symbol.address.saturating_add(symbol.size);
            if symbol.address < covered {
                // It starts inside another symbol. If it ends later, its own end replaces that one.
                events.pop_if(|(_, event)| *event == Event::End && end > covered);
            } else {
                events.push((symbol.address, start));
            }
            if symbol.size != 0 && end > covered {
                events.push((end, Event::End));
                covered = end;
            }
        }
    }
    let mut events: Vec<_> = events
        .into_iter()
        .filter_map(|(address, event)| Some((listing.offset_of(address)?, event)))
        .collect();
    // Mapping symbols at one address keep the order of the file.
    events.sort_by_key(|&(offset, event)| (offset, event.min(Event::Mapping(None))));
    events
}

/// Such as `__etext` and `_sidata`, which mark a place but say nothing of what is there.
fn is_from_linker_script(listing: &Listing, symbol: &Symbol) -> bool {
    let is_entry = listing.image.entry.is_some_and(|entry| entry & !1 == symbol.address);
    symbol.kind == SymbolKind::Label && symbol.name.starts_with('_') && !is_entry
}
