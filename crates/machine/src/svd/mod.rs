//! Registers that have names and values, but no model: those of SVD files and generated chips, and those that boards list.

mod arrays;
mod derivation;
mod effects;
mod element;
mod generated;
mod meaning;
mod no_effect;
mod overrides;
mod parse;
mod problem;
mod processor;
mod registers;
mod suggestions;
mod xml;

use std::sync::Arc;

use opposable_cpu::memory::Span;
use serde::{Deserialize, Serialize};

use effects::Effect;
use generated::RegisterList;
pub(crate) use meaning::Meaning;
pub use no_effect::NoEffect;
pub(crate) use overrides::Override;
use processor::Processor;
pub(crate) use registers::{BIT_BAND_ALIAS, Registers, lane_shift};
pub(crate) use suggestions::Suggestion;

/// Where Cortex-M chips have their devices.
pub(crate) const PERIPHERAL_REGION: Span = Span { start: 0x4000_0000, end: 0x6000_0000 };

/// A description of peripherals and their registers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Chip {
    pub(crate) peripherals: Vec<Peripheral>,
    /// Those of a generated chip, by address. Each has one block, which holds all its registers.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub(crate) generated: Arc<[Peripheral]>,
    /// Errors in the SVD file that left the rest of it usable.
    #[serde(skip)]
    pub(crate) flaws: Vec<String>,
    #[serde(skip)]
    pub(crate) processor: Processor,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peripheral {
    pub name: String,
    /// The start and the size of each address block.
    pub blocks: Vec<(u32, u64)>,
    pub kind: Kind,
    pub registers: RegisterList,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    /// A model serves it, or the board says that storing is all that its registers need to do.
    Modelled,
    /// The user is told when the guest first uses it.
    Unmodelled,
    /// A model serves it. The user is told when the guest first uses a register that the model lacks.
    PartlyModelled,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Register {
    pub name: String,
    pub address: u32,
    /// In bytes, up to eight.
    pub size: u8,
    pub reset: u64,
    /// The bits that take the value written.
    pub writable: u64,
    /// The bits that are cleared by writing 1, in a snapshot that is older than `effects`.
    pub one_clears: u64,
    /// The bits that do more than store, or less.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub effects: Vec<(Effect, u64)>,
    pub fields: Arc<[Field]>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Field {
    pub name: String,
    pub lowest_bit: u8,
    pub width: u8,
    /// Whether its description says that it reports an error.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_error: bool,
}

/// The lowest `width` bits.
pub(crate) fn low_bits(width: u32) -> u64 {
    1u64.checked_shl(width).map_or(u64::MAX, |bit| bit - 1)
}

impl Field {
    pub fn mask(&self) -> u64 {
        low_bits(self.width.into()).checked_shl(self.lowest_bit.into()).unwrap_or(0)
    }
}

impl Register {
    fn span(&self) -> Span {
        Span::new(self.address, self.size.min(8).into())
    }
}

impl Peripheral {
    fn block_spans(&self) -> impl Iterator<Item = Span> {
        self.blocks.iter().map(|&(start, size)| Span::new(start, size))
    }

    fn spans(&self) -> impl Iterator<Item = Span> {
        self.block_spans().chain(self.registers.iter().map(Register::span))
    }
}

impl Chip {
    /// How many registers it describes.
    pub fn register_count(&self) -> usize {
        self.registers().count()
    }

    /// All but those of a generated chip.
    fn registers(&self) -> impl Iterator<Item = (&Peripheral, &Register)> {
        self.peripherals
            .iter()
            .flat_map(|peripheral| peripheral.registers.iter().map(move |found| (peripheral, found)))
    }

    pub(crate) fn register_at(&self, address: u32) -> Option<(&Peripheral, &Register)> {
        let generated = self.generated_at(address).into_iter();
        let generated = generated.flat_map(|owner| owner.registers.iter().map(move |found| (owner, found)));
        self.registers().chain(generated).find(|(_, register)| register.span().contains(address))
    }

    /// The peripheral that has a register at `address`, or else the smallest that spans it.
    fn peripheral_at(&self, address: u32) -> Option<&Peripheral> {
        self.register_at(address).map(|(peripheral, _)| peripheral).or_else(|| {
            let size_around = |peripheral: &Peripheral| {
                peripheral.spans().find(|span| span.contains(address)).map(Span::size)
            };
            let around =
                self.peripherals.iter().filter_map(|peripheral| Some((size_around(peripheral)?, peripheral)));
            around
                .min_by_key(|(size, _)| *size)
                .map(|(_, peripheral)| peripheral)
                .or(self.generated_at(address))
        })
    }

    /// `PERIPHERAL.REGISTER`, or only the peripheral's name.
    pub(crate) fn name_at(&self, address: u32) -> Option<String> {
        match self.register_at(address) {
            Some((peripheral, register)) => Some(format!("{}.{}", peripheral.name, register.name)),
            None => self.peripheral_at(address).map(|peripheral| peripheral.name.clone()),
        }
    }
}
