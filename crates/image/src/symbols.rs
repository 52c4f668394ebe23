//! Names for addresses.

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::text::printable;

/// How many symbols before an address are searched for one that spans it.
const MAX_LABELS_IN_SYMBOL: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// As in the file: mangled, and with any control characters.
    pub name: String,
    /// Without the Thumb bit.
    pub address: u32,
    pub size: u32,
    pub kind: SymbolKind,
    /// Whether it is a Thumb function.
    pub thumb: bool,
    /// Whether it is an IFUNC: a resolver, which returns the address of the function.
    pub indirect: bool,
    pub global: bool,
    pub weak: bool,
    /// `None` if it is absolute, or undefined.
    pub section: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SymbolKind {
    Function,
    Data,
    Label,
    /// Found only in relocations.
    Section,
}

/// What a mapping symbol says of the bytes from its address on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mapping {
    Arm,
    Thumb,
    Data,
}

/// The defined symbols of an image.
#[derive(Debug, Default)]
pub struct Symbols {
    /// Sorted by section, then address, then [`Symbol::rank`].
    symbols: Vec<Symbol>,
    /// By section, then address.
    mappings: Vec<(usize, u32, Mapping)>,
    by_name: OnceLock<Vec<usize>>,
}

/// A C++ or Rust name as its source spells it. Other names stay as they are.
pub fn demangle(name: &str) -> Cow<'_, str> {
    let is_mangled = name.starts_with("_Z") || name.starts_with("_R");
    if is_mangled { addr2line::demangle_auto(name.into(), None) } else { name.into() }
}

impl Symbol {
    /// The address to branch to, with the Thumb state in bit 0.
    pub fn entry(&self) -> u32 {
        self.address | u32::from(self.thumb)
    }

    /// The name for people to read: demangled, and safe on a terminal.
    pub fn display_name(&self) -> String {
        printable(&demangle(&self.name)).into_owned()
    }

    /// `name` or `name+0x12`.
    pub fn describe(&self, address: u32) -> String {
        match address.wrapping_sub(self.address) {
            0 => self.display_name(),
            offset => format!("{}+{offset:#x}", self.display_name()),
        }
    }

    /// Of the symbols at one address, the one with the lowest rank is the best name to show.
    fn rank(&self) -> (SymbolKind, bool, bool, bool) {
        (self.kind, self.size == 0, !self.global, self.weak)
    }

    fn mapping(&self) -> Option<Mapping> {
        match self.name.split('.').next()? {
            "$a" => Some(Mapping::Arm),
            "$t" => Some(Mapping::Thumb),
            "$d" => Some(Mapping::Data),
            _ => None,
        }
    }
}

impl Symbols {
    pub(crate) fn new(mut symbols: Vec<Symbol>) -> Symbols {
        let mapping = |symbol: &Symbol| Some((symbol.section?, symbol.address, symbol.mapping()?));
        let mut mappings: Vec<_> = symbols.iter().filter_map(mapping).collect();
        mappings.sort_by_key(|&(section, address, _)| (section, address));
        symbols.retain(|symbol| !symbol.name.is_empty() && symbol.mapping().is_none());
        symbols.sort_by_key(|symbol| (symbol.section, symbol.address, symbol.rank()));
        Symbols { symbols, mappings, ..Symbols::default() }
    }

    /// All but the mapping symbols.
    pub fn all(&self) -> &[Symbol] {
        &self.symbols
    }

    /// Those of one section, in order of address, and the best name for an address first.
    pub fn in_section(&self, section: usize) -> &[Symbol] {
        let before = |section| self.symbols.partition_point(|symbol| symbol.section < Some(section));
        &self.symbols[before(section)..before(section + 1)]
    }

    /// The mapping symbols of one section, in order of address.
    pub fn mappings(&self, section: usize) -> impl Iterator<Item = (u32, Mapping)> {
        let start = self.mappings.partition_point(|mapping| mapping.0 < section);
        let in_section = self.mappings[start..].iter().take_while(move |mapping| mapping.0 == section);
        in_section.map(|&(_, address, mapping)| (address, mapping))
    }

    /// The symbol called `name`; a global one if there are several.
    pub fn named(&self, name: &str) -> Option<&Symbol> {
        let order = self.by_name.get_or_init(|| {
            let mut order: Vec<usize> = (0..self.symbols.len()).collect();
            order.sort_by_key(|&index| (&self.symbols[index].name, !self.symbols[index].global));
            order
        });
        let first = order.partition_point(|&index| self.symbols[index].name.as_str() < name);
        order.get(first).map(|&index| &self.symbols[index]).filter(|symbol| symbol.name == name)
    }

    /// The function or object that holds `address` in `section`, or else the label before it.
    pub fn containing_in(&self, section: usize, address: u32) -> Option<&Symbol> {
        let symbols = self.in_section(section);
        best_for(address, symbols[..symbols.partition_point(|symbol| symbol.address <= address)].iter().rev())
    }
}

/// The nearest symbol with a size if it spans `address`, or else the nearest label after that symbol. `before` has
/// the symbols at or before `address`, nearest first.
fn best_for<'a>(address: u32, before: impl Iterator<Item = &'a Symbol>) -> Option<&'a Symbol> {
    let mut label: Option<&Symbol> = None;
    let mut sized: Option<&Symbol> = None;
    for symbol in before.take(MAX_LABELS_IN_SYMBOL) {
        if sized.is_some_and(|sized| sized.address != symbol.address) {
            break;
        }
        if symbol.size != 0 {
            sized = Some(symbol);
        } else if sized.is_none() && label.is_none_or(|label| label.address == symbol.address) {
            label = Some(symbol);
        }
    }
    sized.filter(|symbol| address - symbol.address < symbol.size).or(label)
}
