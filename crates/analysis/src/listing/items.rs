//! Walks a section from its first byte to its last.

use opposable_image::{Symbol, SymbolKind};
use opposable_isa::InstructionSet;

use super::Listing;
use super::branch_table::{BranchTable, RangeCheck};
use super::regions::{Content, Region};
use crate::disasm::{Instruction, InstructionExt};

/// One line of a listing.
pub enum Item<'a> {
    Code {
        instruction: Instruction,
        /// Whether the bytes are known to be code.
        certain: bool,
        /// Where the entries of its table lead, if it is a TBB or TBH that has one after it.
        cases: Vec<u32>,
    },
    /// One, two or four bytes.
    Data { address: u32, bytes: &'a [u8] },
    /// An entry in the table of a TBB or TBH.
    Case { address: u32, bytes: &'a [u8], index: usize, target: u32 },
}

impl Item<'_> {
    pub fn instruction(&self) -> Option<&Instruction> {
        match self {
            Item::Code { instruction, .. } => Some(instruction),
            Item::Data { .. } | Item::Case { .. } => None,
        }
    }

    pub fn address(&self) -> u32 {
        match self {
            Item::Code { instruction, .. } => instruction.address(),
            Item::Data { address, .. } | Item::Case { address, .. } => *address,
        }
    }
}

pub struct Items<'a> {
    listing: &'a Listing<'a>,
    offset: usize,
    /// The region that holds `offset`, and those after it.
    regions: &'a [Region],
    /// The symbols after `offset`.
    symbols: &'a [Symbol],
    it_state: u8,
    range_check: RangeCheck,
    table: Option<BranchTable>,
}

impl<'a> Items<'a> {
    pub fn new(listing: &'a Listing<'a>) -> Items<'a> {
        let (regions, symbols) = (&listing.regions[..], listing.symbols());
        Items {
            listing,
            offset: 0,
            regions,
            symbols,
            it_state: 0,
            range_check: RangeCheck::default(),
            table: None,
        }
    }

    /// The offset at which the current region ends if `ahead` is 0, or the next one if it is 1.
    fn region_end(&self, ahead: usize) -> usize {
        self.regions.get(ahead + 1).map_or(self.listing.bytes.len(), |next| next.offset)
    }

    fn take(&mut self, size: usize) -> &'a [u8] {
        self.offset += size;
        &self.listing.bytes[self.offset - size..self.offset]
    }

    /// The number of bytes before the next symbol for which `matters` is true, but at most `room`.
    fn room_before_symbol(&mut self, room: usize, matters: impl Fn(&Symbol) -> bool) -> usize {
        let address = self.listing.address_of(self.offset);
        while self.symbols.first().is_some_and(|symbol| symbol.address <= address) {
            self.symbols = &self.symbols[1..];
        }
        let distance = |symbol: &Symbol| (symbol.address - address) as usize;
        let mut near = self.symbols.iter().take_while(|symbol| distance(symbol) < room);
        near.find(|symbol| matters(symbol)).map_or(room, distance)
    }

    fn data(&mut self, address: u32, room: usize) -> Item<'a> {
        let room = self.room_before_symbol(room.min(4), |_| true);
        let size = [4, 2].into_iter().find(|size| *size <= room && (address as usize).is_multiple_of(*size));
        self.it_state = 0;
        Item::Data { address, bytes: self.take(size.unwrap_or(1)) }
    }

    fn case(&mut self, address: u32, table: BranchTable) -> Item<'a> {
        let index = (self.offset - table.start) / table.entry_size;
        self.it_state = 0;
        Item::Case {
            address,
            bytes: self.take(table.entry_size),
            index,
            target: table.target(self.listing, index),
        }
    }

    fn code(&mut self, address: u32, room: usize, set: InstructionSet, certain: bool) -> Option<Item<'a>> {
        let listing = self.listing;
        // A function starts an instruction, whatever the bytes before it look like.
        let room = self.room_before_symbol(room.min(4), |symbol| symbol.kind == SymbolKind::Function);
        let code = &listing.bytes[self.offset..][..room];
        let instruction = listing.disassembler(set).it_state(self.it_state).decode(code, address)?;
        if instruction.is_truncated() && !certain {
            return Some(self.data(address, room));
        }
        self.offset += instruction.bytes().len();
        self.it_state = instruction.next_it_state();
        // Where the image says that data follows, that is a surer bound than the range check.
        let (cases, end) = match self.regions.get(1) {
            Some(next) if next.offset == self.offset && next.content == Content::Data => {
                (None, self.region_end(1))
            }
            _ => (self.range_check.cases(&instruction), self.region_end(0)),
        };
        self.table = BranchTable::after(listing, &instruction, cases, |offset| offset < end);
        self.range_check.observe(&instruction);
        let cases = self.table.map_or(Vec::new(), |table| table.targets(listing).collect());
        Some(Item::Code { instruction, certain, cases })
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = Item<'a>;

    fn next(&mut self) -> Option<Item<'a>> {
        if self.offset >= self.listing.bytes.len() {
            return None;
        }
        while self.offset >= self.region_end(0) {
            self.regions = &self.regions[1..];
        }
        let (address, room) = (self.listing.address_of(self.offset), self.region_end(0) - self.offset);
        match (self.table, self.regions[0].content) {
            (Some(table), _) if self.offset < table.end() => Some(self.case(address, table)),
            (_, Content::Code(set)) if address.is_multiple_of(set.alignment()) => {
                self.code(address, room, set, true)
            }
            (_, Content::Unknown(set)) if address.is_multiple_of(set.alignment()) => {
                self.code(address, room, set, false)
            }
            _ => Some(self.data(address, room)),
        }
    }
}
