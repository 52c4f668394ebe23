//! Divides a section into code and data, by the best evidence that the image has.

use std::collections::BTreeSet;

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
    /// There was nothing to go by, so everything is taken as code that is not seen to be data.
    None,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Code(InstructionSet),
    /// Shown as code, though it may as well be data or padding.
    Unknown(InstructionSet),
    Data,
}

impl Content {
    /// The instruction set that it is shown in.
    #[inline]
    pub fn set(self) -> Option<InstructionSet> {
        match self {
            Content::Code(set) | Content::Unknown(set) => Some(set),
            Content::Data => None,
        }
    }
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

/// How often a section is divided again because calls from others have been found to lead into it.
const MAX_ROUNDS: usize = 4;

/// Gives each of the `listings` of an image its regions, in order of offset and the first at zero.
pub fn divide(listings: &mut [Listing], vectors: &[SectionVectors]) {
    let mut calls_in = vec![Vec::new(); vectors.len()];
    let mut pending: BTreeSet<usize> = (0..listings.len()).collect();
    for _ in 0..MAX_ROUNDS {
        let mut calls = Vec::new();
        for position in std::mem::take(&mut pending) {
            let listing = &mut listings[position];
            let index = listing.section.index;
            if listing.image.symbols().mappings(index).next().is_some() {
                listing.regions = from_symbols(listing, listing.usual_set);
                listing.evidence = Evidence::MappingSymbols;
            } else if let Some((regions, calls_out)) =
                discover::regions(listing, &vectors[index], &calls_in[index])
            {
                listing.regions = regions;
                listing.evidence = Evidence::ControlFlow;
                calls.extend(calls_out);
            }
        }
        for entry in calls {
            let Some(position) = position_of(listings, entry & !1) else { continue };
            let listing = &listings[position];
            let content = listing.offset_of(entry & !1).and_then(|offset| listing.content_at(offset));
            if listing.evidence != Evidence::MappingSymbols && !matches!(content, Some(Content::Code(_))) {
                calls_in[listing.section.index].push(entry);
                pending.insert(position);
            }
        }
    }
    divide_the_rest(listings);
}

/// Divides the sections that have nothing to start from.
fn divide_the_rest(listings: &mut [Listing]) {
    // If the program has an entry point, a section that nothing leads to may be data, such as option bytes.
    let has_entry_point = listings.iter().any(|listing| match listing.image.format {
        Format::Object => false,
        Format::Executable | Format::Library => true,
        _ => listing.evidence == Evidence::ControlFlow,
    });
    let mut rest: Vec<_> = listings.iter_mut().filter(|listing| listing.evidence == Evidence::None).collect();
    let is_compiled =
        |listing: &&mut Listing| !has_entry_point && discover::has_functions(listing, listing.usual_set);
    let compiled: Vec<bool> = rest.iter().map(is_compiled).collect();
    let is_program = has_entry_point || compiled.contains(&true);
    for (listing, is_compiled) in rest.iter_mut().zip(compiled) {
        if !is_program {
            listing.regions = vec![Region { offset: 0, content: Content::Code(listing.usual_set) }];
            continue;
        }
        listing.regions = discover::guess_regions(listing, listing.usual_set);
        if is_compiled {
            // Nothing is known to be reached, so all that is not seen to be data is taken as code.
            for region in &mut listing.regions {
                region.content = region.content.set().map_or(Content::Data, Content::Code);
            }
        } else {
            listing.evidence = Evidence::ControlFlow;
        }
    }
}

/// Which of the `listings`, which are in the order of their sections, has `address`.
fn position_of(listings: &[Listing], address: u32) -> Option<usize> {
    let index = listings.first()?.program.section_at(address)?.index;
    listings.binary_search_by_key(&index, |listing| listing.section.index).ok()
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
