//! The labels of one section, by which what refers to a place goes on doing so after the source is edited.

use std::collections::{HashMap, HashSet};

use opposable_analysis::bytes::number;
use opposable_analysis::disasm::{Instruction, InstructionExt};
use opposable_analysis::listing::{Item, Listing};
use opposable_image::Format;
use opposable_isa::{Cond, Flow, Hint, Op};

use super::{is_plain, spelling};

/// Below this, an ordinary number is as likely as an address.
const UNLIKELY_NUMBERS: u32 = 0x10_0000;

pub struct Labels<'a> {
    listing: &'a Listing<'a>,
    items: &'a [Item<'a>],
    /// The address of the first instruction. A vector table would lie before it.
    first_code: u32,
    /// Where the tables of all switches lead.
    cases: HashSet<u32>,
    names: HashMap<u32, String>,
    /// The items that must stay at a multiple of 4.
    aligned: HashSet<u32>,
}

/// A number in data that depends on where things are.
enum Value {
    Address(u32),
    /// In units of `scale` bytes.
    Distance {
        from: u32,
        to: u32,
        scale: u32,
    },
}

impl<'a> Labels<'a> {
    /// A label for each symbol that can be one and is not in `used`, and for each other item that is referred to.
    pub fn new<'n>(
        listing: &'n Listing<'n>,
        items: &'a [Item<'a>],
        section: usize,
        used: &mut HashSet<&'n str>,
    ) -> Labels<'a>
    where
        'n: 'a,
    {
        let first_code = items.iter().find_map(Item::instruction).map_or(0, Instruction::address);
        let cases = items.iter().flat_map(|item| match item {
            Item::Code { cases, .. } => &cases[..],
            _ => &[],
        });
        let cases = cases.copied().collect();
        let mut labels =
            Labels { listing, items, first_code, cases, names: HashMap::new(), aligned: HashSet::new() };
        for symbol in listing.symbols() {
            // A short name could be that of a register.
            let is_usable = symbol.name.len() > 3 && is_plain(&symbol.name) && !symbol.name.starts_with('.');
            let is_free =
                labels.index_of(symbol.address).is_some() && !labels.names.contains_key(&symbol.address);
            if is_usable && is_free && used.insert(&symbol.name) {
                labels.names.insert(symbol.address, symbol.name.clone());
            }
        }
        let (mut places, mut words) = (vec![listing.section.address], Vec::new());
        for item in items {
            if let Some(instruction) = item.instruction() {
                places.extend(spelling::target(instruction));
                words.extend(instruction.facts().reference);
            }
            match labels.value(item) {
                Some(Value::Address(address)) => words.push(address),
                Some(Value::Distance { from, to, .. }) => places.extend([from, to]),
                None => {}
            }
        }
        for &place in places.iter().chain(&words) {
            let anchor = labels.anchor(place);
            labels.names.entry(anchor).or_insert_with(|| format!(".L{section}_{anchor:x}"));
        }
        labels.choose_aligned(words);
        labels
    }

    /// Aligns the words that are referred to, since a narrow instruction reaches no others.
    fn choose_aligned(&mut self, words: Vec<u32>) {
        let words: HashSet<u32> = words.into_iter().filter(|address| address.is_multiple_of(4)).collect();
        let is_data = |item: &Item| matches!(item, Item::Data { .. });
        for run in self.items.chunk_by(|first, second| is_data(first) && is_data(second)) {
            let Some(referred) = run.iter().position(|item| words.contains(&item.address())) else {
                continue;
            };
            // Padding goes before all the words of a run, unless that is inside something that has a label.
            let first = run.iter().position(|item| item.address().is_multiple_of(4)).unwrap_or(referred);
            let is_inside = run[..first].iter().any(|item| self.names.contains_key(&item.address()));
            let item = &run[if is_inside { referred } else { first }];
            if !item.instruction().is_some_and(Instruction::is_arm) {
                self.aligned.insert(item.address());
            }
        }
    }

    pub fn at(&self, address: u32) -> Option<&String> {
        self.names.get(&address)
    }

    pub fn is_aligned(&self, address: u32) -> bool {
        self.aligned.contains(&address)
    }

    fn index_of(&self, address: u32) -> Option<usize> {
        self.items.binary_search_by_key(&address, Item::address).ok()
    }

    /// The item that holds `address`, or the first one if that is outside the section and so never moves.
    fn anchor(&self, address: u32) -> u32 {
        let before = &self.items[..self.items.partition_point(|item| item.address() <= address)];
        let holder = before.last().filter(|_| self.listing.offset_of(address).is_some());
        holder.map_or(self.listing.section.address, Item::address)
    }

    /// An expression for an address that some item refers to.
    pub fn place(&self, address: u32) -> String {
        let anchor = self.anchor(address);
        match address.wrapping_sub(anchor) as i32 {
            0 => self.names[&anchor].clone(),
            offset => format!("{}{offset:+}", self.names[&anchor]),
        }
    }

    /// An expression for an item of data, if it holds an address or a distance.
    pub fn expression(&self, item: &Item) -> Option<String> {
        let start = self.listing.section.address;
        Some(match self.value(item)? {
            // This needs no linker, so an object has the same bytes as a flat image.
            Value::Address(address) if start == 0 => {
                format!("{} - {}", self.place(address), self.place(start))
            }
            Value::Address(address) => {
                format!("{} - {} + {start:#x}", self.place(address), self.place(start))
            }
            Value::Distance { from, to, scale: 1 } => format!("{} - {}", self.place(to), self.place(from)),
            Value::Distance { from, to, scale } => {
                format!("({} - {}) / {scale}", self.place(to), self.place(from))
            }
        })
    }

    fn value(&self, item: &Item) -> Option<Value> {
        let read = |bytes: &[u8]| number(bytes, self.listing.image.big_endian_code) as u32;
        // In BE-8 code, data has the other order of bytes than the one that the source is assembled in.
        if self.listing.image.big_endian != self.listing.image.big_endian_code {
            return None;
        }
        match *item {
            Item::Case { address, bytes, index, target, .. } => {
                let (value, from) = (read(bytes), address.wrapping_sub((index * bytes.len()) as u32));
                let mask = u32::MAX >> (32 - 8 * bytes.len());
                // A word may have the bit that marks Thumb code.
                let to = target | if bytes.len() == 4 { value & 1 } else { 0 };
                let fits = |scale: &i32| (to.wrapping_sub(from) as i32 / scale) as u32 & mask == value;
                match [2, 1].into_iter().find(fits) {
                    _ if bytes.len() == 4 && value == to => Some(Value::Address(value)),
                    scale => Some(Value::Distance { from, to, scale: scale? as u32 }),
                }
            }
            Item::Data { address, bytes } if bytes.len() == 4 && self.is_pointer(address, read(bytes)) => {
                Some(Value::Address(read(bytes)))
            }
            _ => None,
        }
    }

    /// Whether the word at `address` seems to point into the section.
    fn is_pointer(&self, address: u32, word: u32) -> bool {
        let listing = self.listing;
        listing.image.format != Format::Object
            && listing.offset_of(word).is_some()
            && (listing.section.address >= UNLIKELY_NUMBERS
                || listing.pointee(address, word).is_some()
                || self.cases.contains(&(word & !1))
                || self.starts_table(word)
                || word % 2 == 1 && self.starts_thumb_function(word - 1, address < self.first_code))
    }

    /// Whether the word at `address` is an entry in a table of addresses of a switch.
    fn starts_table(&self, address: u32) -> bool {
        let is_entry = |bytes| self.cases.contains(&(self.listing.value_of(bytes) as u32 & !1));
        let item = self.index_of(address).map(|index| &self.items[index]);
        matches!(item, Some(Item::Data { bytes, .. }) if bytes.len() == 4 && is_entry(bytes))
    }

    /// Whether a Thumb instruction is at `address` that a vector names, or that the code before it does not run into.
    fn starts_thumb_function(&self, address: u32, is_vector: bool) -> bool {
        /// The most instructions of padding to look past.
        const PADDING: usize = 8;
        let Some(index) = self.index_of(address) else { return false };
        let mut before = self.items[..index].iter().rev().take(PADDING).map(Item::instruction);
        self.items[index].instruction().is_some_and(|first| !first.is_arm())
            && (is_vector
                || before.find(|last| !last.is_some_and(is_padding)).flatten().is_none_or(never_goes_on))
    }
}

/// NOP, the move that stands for one, and zeros.
fn is_padding(instruction: &Instruction) -> bool {
    matches!(instruction.insn().op, Op::Hint(Hint::Nop)) || matches!(instruction.insn().bits, 0 | 0x46c0)
}

fn never_goes_on(instruction: &Instruction) -> bool {
    instruction.insn().cond == Cond::Al && !matches!(instruction.facts().flow, Flow::Next | Flow::Call)
}
