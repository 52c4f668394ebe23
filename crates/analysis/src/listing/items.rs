//! Walks a section from its first byte to its last.

use opposable_image::{Symbol, SymbolKind};
use opposable_isa::{InstructionSet, Op};

use super::regions::{Content, Region};
use super::switch::{self, BranchTable, Dispatch, LEAD_LENGTH, Switches};
use super::{Evidence, Listing};
use crate::disasm::{Instruction, InstructionExt};

/// One line of a listing.
pub enum Item<'a> {
    Code {
        instruction: Instruction,
        /// Whether the bytes are known to be code.
        certain: bool,
        /// Where the entries of its table lead, if it is the jump or the call of a `switch`.
        cases: Vec<u32>,
    },
    /// One, two or four bytes.
    Data { address: u32, bytes: &'a [u8] },
    /// An entry in the table that follows the jump or the call of a `switch`.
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
    /// The offsets of the last instructions, in a ring, and how many have come since the last data.
    recent: [usize; LEAD_LENGTH],
    run_length: usize,
    switches: Switches<'a>,
    /// The table that is being listed, or is about to be.
    table: Option<BranchTable>,
}

impl<'a> Items<'a> {
    /// Starts at the region with the number `first`.
    pub fn new(listing: &'a Listing<'a>, first: usize) -> Items<'a> {
        let regions = &listing.regions[first..];
        Items {
            listing,
            offset: regions.first().map_or(0, |region| region.offset),
            regions,
            symbols: listing.symbols(),
            it_state: 0,
            recent: [0; LEAD_LENGTH],
            run_length: 0,
            switches: Switches::new(listing),
            table: None,
        }
    }

    /// The offset at which the current region ends if `ahead` is 0, or the next one if it is 1.
    fn region_end(&self, ahead: usize) -> usize {
        self.regions.get(ahead + 1).map_or(self.listing.bytes.len(), |next| next.offset)
    }

    fn take_data(&mut self, size: usize) -> &'a [u8] {
        self.it_state = 0;
        self.run_length = 0;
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
        Item::Data { address, bytes: self.take_data(size.unwrap_or(1)) }
    }

    /// The item at `address` if that is in the data of the present table, or else the room before that.
    fn in_table(&mut self, address: u32, room: &mut usize) -> Option<Item<'a>> {
        let table = self.table.as_ref()?;
        let (extent, start) = (table.extent(), table.start);
        if address < extent.start {
            *room = (*room).min((extent.start - address) as usize);
            None
        } else if address < start {
            Some(self.data(address, (start - address) as usize))
        } else if address < table.end() {
            let index = ((address - start) / table.entry_size) as usize;
            let (target, size) = (table.targets[index] & !1, table.entry_size as usize);
            Some(Item::Case { address, bytes: self.take_data(size), index, target })
        } else {
            self.table = None;
            None
        }
    }

    /// The table of `instruction`, which ends at the present offset.
    fn table_of(&mut self, instruction: &Instruction) -> Option<BranchTable> {
        let listing = self.listing;
        let is_call = matches!(instruction.insn.op, Op::BranchLink { .. });
        // Where code has been told from data, a table is in the data, and a helper's is just after its call.
        let is_sorted = listing.evidence == Evidence::MappingSymbols || listing.regions.len() > 1;
        let is_data = |offset| listing.content_at(offset) == Some(Content::Data);
        let is_near_end = self.region_end(0) - self.offset <= 2;
        if is_call && is_sorted && !is_near_end {
            return None;
        }
        // Hand-written code may give its table as instructions, but a TBB leaves no doubt.
        let end = self.region_end(0);
        let is_own =
            |offset| (!is_sorted || matches!(instruction.insn.op, Op::TableBranch { .. })) && offset < end;
        let lead = match self.run_length {
            0 => self.offset - instruction.bytes().len(),
            length => self.recent[length.saturating_sub(LEAD_LENGTH) % LEAD_LENGTH],
        };
        match self.switches.examine(instruction, || lead, |offset| is_own(offset) || is_data(offset))? {
            Dispatch::Table(table) if table.is_bounded => Some(table),
            _ => None,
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
        let start = self.offset;
        self.offset += instruction.bytes().len();
        self.it_state = instruction.next_it_state();
        let mut cases = Vec::new();
        if switch::may_dispatch(&instruction)
            && let Some(table) = self.table_of(&instruction)
        {
            cases.extend(table.targets.iter().map(|target| target & !1));
            self.table = Some(table).filter(|table| table.is_inline && table.entry_size != 0);
        }
        self.recent[self.run_length % LEAD_LENGTH] = start;
        self.run_length += 1;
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
        let (address, mut room) = (self.listing.address_of(self.offset), self.region_end(0) - self.offset);
        if let Some(item) = self.in_table(address, &mut room) {
            return Some(item);
        }
        match self.regions[0].content {
            Content::Code(set) if address.is_multiple_of(set.alignment()) => {
                self.code(address, room, set, true)
            }
            Content::Unknown(set) if address.is_multiple_of(set.alignment()) => {
                self.code(address, room, set, false)
            }
            _ => Some(self.data(address, room)),
        }
    }
}
