//! Divides the address space among functions.

use std::sync::Arc;

use opposable_image::{Image, Section, Symbol, SymbolKind};

#[derive(Clone, Copy, Default)]
pub struct Function {
    /// The entry point, with the Thumb state in bit 0.
    pub entry: u32,
    pub start: u32,
    pub size: u32,
    /// Code with no symbol is named by the address at which it was entered, and spans the whole gap between
    /// symbols.
    pub has_symbol: bool,
}

impl Function {
    #[inline(always)]
    pub fn holds(&self, address: u32) -> bool {
        address.wrapping_sub(self.start) < self.size
    }

    pub fn starts_at(&self, target: u32) -> bool {
        target & !1 == self.entry & !1
    }
}

pub struct Functions {
    pub image: Arc<Image>,
    /// The functions that have symbols, in order of address.
    known: Vec<Function>,
}

impl Functions {
    pub fn new(image: Arc<Image>) -> Functions {
        let code = image.sections.iter().filter(|section| section.allocated && section.executable);
        let mut known: Vec<Function> = code.flat_map(|section| in_section(&image, section)).collect();
        known.sort_by_key(|function| function.start);
        Functions { image, known }
    }

    /// The addresses at which a function starts or ends.
    pub fn bounds(&self) -> Vec<u32> {
        let ends = |function: &Function| [function.start, function.start.saturating_add(function.size)];
        self.known.iter().flat_map(ends).collect()
    }

    /// The function that a branch to `target` leads into.
    pub fn at(&self, target: u32) -> Function {
        let (before, after) = self.known.split_at(self.known.partition_point(|known| known.start <= target));
        match before.last() {
            Some(&function) if function.holds(target) => {
                Function { entry: function.start | target & 1, ..function }
            }
            previous => {
                let start = previous.map_or(0, |previous| previous.start + previous.size);
                let end = after.first().map_or(u32::MAX, |next| next.start);
                Function { entry: target, start, size: end - start, has_symbol: false }
            }
        }
    }

    /// The function's name, or else its address. It is safe to print on a terminal.
    pub fn name(&self, function: Function) -> String {
        let symbol = self.image.symbol_at(function.start).filter(|_| function.has_symbol);
        symbol.map_or_else(|| format!("{:#010x}", function.entry & !1), Symbol::display_name)
    }
}

fn in_section(image: &Image, section: &Section) -> Vec<Function> {
    let section_end = section.address.saturating_add(section.size);
    let mut starts: Vec<&Symbol> = Vec::new();
    for symbol in image.symbols().in_section(section.index) {
        // The labels in a function are not functions, but assembly code may have nothing else.
        let is_inside = |last: &&Symbol| match (last.size, symbol.kind) {
            _ if last.address == symbol.address => true,
            (_, SymbolKind::Function) => false,
            (0, _) => last.kind == SymbolKind::Function && !symbol.global,
            (size, _) => symbol.address - last.address < size,
        };
        if (section.address..section_end).contains(&symbol.address) && !starts.last().is_some_and(is_inside) {
            starts.push(symbol);
        }
    }
    let ends = starts.iter().skip(1).map(|next| next.address).chain([section_end]);
    let functions = starts.iter().zip(ends).filter(|(symbol, _)| symbol.kind != SymbolKind::Data);
    functions
        .map(|(symbol, end)| {
            let room = end - symbol.address;
            let size = if symbol.size == 0 { room } else { symbol.size.min(room) };
            Function { entry: symbol.entry(), start: symbol.address, size, has_symbol: true }
        })
        .collect()
}
