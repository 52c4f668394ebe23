//! Finds the code and the literals of a section without mapping symbols, by following its branches.

mod constants;
mod explorer;
mod functions;
mod gaps;
mod map;

use std::ops::Range;

use opposable_image::{Image, SymbolKind, vectors};
use opposable_isa::InstructionSet;

use super::Listing;
use super::regions::{Content, Region};
use explorer::{Explorer, Start};
pub use functions::has_functions;

/// What the vector tables of an image say about one of its sections.
#[derive(Default)]
pub struct SectionVectors {
    /// The offsets of the tables in the section.
    tables: Vec<Range<usize>>,
    /// The handlers in the section, with their Thumb bit.
    handlers: Vec<u32>,
}

impl SectionVectors {
    /// One for each section of `image`, in order.
    pub fn all(image: &Image) -> Vec<SectionVectors> {
        let mut all: Vec<_> = image.sections.iter().map(|_| SectionVectors::default()).collect();
        for table in vectors::find_all(image) {
            all[table.section].tables.push(table.offsets);
            for (section, handler) in table.handlers {
                all[section].handlers.push(handler);
            }
        }
        all
    }
}

/// Returns the regions, and where their code goes in other sections. `calls_in` is where theirs goes in this one.
/// `None` if the section has none of those, and no vector table, handler, function symbol or entry point.
pub fn regions(
    listing: &Listing,
    vectors: &SectionVectors,
    calls_in: &[u32],
) -> Option<(Vec<Region>, Vec<u32>)> {
    let functions = listing.symbols().iter().filter(|symbol| symbol.kind == SymbolKind::Function);
    let entry = listing.image.entry.filter(|entry| listing.image.format.is_elf() && *entry != 0);
    let roots = vectors
        .handlers
        .iter()
        .chain(calls_in)
        .copied()
        .chain(functions.map(|symbol| symbol.entry()))
        .chain(entry);
    let roots: Vec<Start> = roots.filter_map(|root| Start::at(listing, root)).collect();
    if roots.is_empty() && vectors.tables.is_empty() {
        return None;
    }
    let mut explorer = Explorer::new(listing);
    for table in &vectors.tables {
        explorer.map.mark(table.clone(), Content::Data);
    }
    let mut marked_to = 0;
    for object in listing.symbols().iter().filter(|symbol| symbol.kind == SymbolKind::Data) {
        let (from, to) = (object.address.max(marked_to), object.address.saturating_add(object.size));
        if let Some(offset) = listing.offset_of(from) {
            explorer.map.mark(offset..offset + to.saturating_sub(from) as usize, Content::Data);
        }
        marked_to = marked_to.max(to);
    }
    roots.into_iter().for_each(|root| explorer.add_root(root));
    explorer.explore();
    let (arm, thumb) = (InstructionSet::Arm, InstructionSet::Thumb);
    let usual = if explorer.reached(arm) > explorer.reached(thumb) { arm } else { thumb };
    gaps::fill(&mut explorer, usual);
    Some((explorer.map.into_regions(Content::Unknown(usual)), explorer.calls_out))
}

/// For a section that nothing is seen to lead to. None of its code is certain.
pub fn guess_regions(listing: &Listing, set: InstructionSet) -> Vec<Region> {
    let mut explorer = Explorer::new(listing);
    gaps::fill(&mut explorer, set);
    let mut regions = explorer.map.into_regions(Content::Unknown(set));
    regions.iter_mut().for_each(Region::mark_uncertain);
    regions
}
