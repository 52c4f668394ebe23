//! The values of registers that have no model.

use std::collections::BTreeMap;
use std::sync::Arc;

use opposable_cpu::memory::{Contents, Memory, Permissions, Span, Spans};
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use super::pins::Pin;
use super::{Chip, Kind, PERIPHERAL_REGION, low_bits};
use crate::{Context, FIRST_OBSERVER_DEVICE, NoticeKind};

/// The device number that they are all mapped with.
pub(crate) const REGISTERS_DEVICE: u32 = FIRST_OBSERVER_DEVICE - 1;

/// The processor serves this only while nothing is mapped there.
const BIT_BAND_ALIAS: Span = Span { start: 0x4200_0000, end: 0x4400_0000 };

/// Unnamed addresses this close together are taken for one device.
const UNNAMED_DEVICE_SIZE: u32 = 0x400;
/// Looking up names is slow, so this many addresses that need no more notice are remembered.
const MAX_FAMILIAR_WORDS: usize = 1 << 16;

/// What the registers in one aligned word add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Word {
    described: u32,
    reset: u32,
    writable: u32,
    one_clears: u32,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Layout {
    chip: Chip,
    words: BTreeMap<u32, Word>,
    pins: Vec<Pin>,
}

/// Only described registers store what is written, so a guest cannot make this grow. The rest read as zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Registers {
    layout: Arc<Layout>,
    written: BTreeMap<u32, u32>,
}

/// The position of the byte at `address` in its word.
#[inline]
pub(crate) fn lane_shift(address: u32) -> u32 {
    8 * (address % 4)
}

impl Registers {
    /// Where descriptions overlap, the first counts.
    pub fn new<'a>(chips: impl Iterator<Item = &'a Chip>, settings: &[String]) -> Result<Registers, String> {
        let peripherals = chips.flat_map(|chip| &chip.peripherals).cloned().collect();
        let chip = Chip { peripherals, ..Chip::default() };
        let mut words = BTreeMap::<u32, Word>::new();
        for (_, register) in chip.registers() {
            for (index, address) in (register.span().start..register.span().end).enumerate() {
                let word = words.entry(address as u32 & !3).or_default();
                let shift = lane_shift(address as u32);
                let byte = |bits: u64| u32::from(bits.to_le_bytes()[index]) << shift;
                if word.described & 0xff << shift == 0 {
                    word.described |= 0xff << shift;
                    word.reset |= byte(register.reset);
                }
                // A register that is read and one that is written may share an address.
                word.writable |= byte(register.writable);
                word.one_clears |= byte(register.one_clears);
            }
        }
        let parse = |text: &String| Pin::parse(&chip, text);
        let pins = settings.iter().map(parse).collect::<Result<_, _>>()?;
        Ok(Registers { layout: Arc::new(Layout { chip, words, pins }), written: BTreeMap::new() })
    }

    pub fn chip(&self) -> &Chip {
        &self.layout.chip
    }

    /// Maps them where nothing else is, and if asked all the `whole_region` of peripherals.
    pub fn map(&self, memory: &mut Memory, whole_region: bool) {
        let described = self.chip().peripherals.iter().flat_map(|peripheral| peripheral.spans());
        let pinned = self.layout.pins.iter().map(|pin| Span::new(pin.target.word, 4));
        let around_bit_band = [
            Span { end: BIT_BAND_ALIAS.start, ..PERIPHERAL_REGION },
            Span { start: BIT_BAND_ALIAS.end, ..PERIPHERAL_REGION },
        ];
        let rest = around_bit_band.into_iter().filter(|_| whole_region);
        let wanted: Spans = described.chain(pinned).chain(rest).collect();
        let excluded: Spans =
            wanted.gaps().chain(memory.regions().iter().map(|region| region.span)).collect();
        for span in excluded.gaps().filter(|span| !span.is_empty()) {
            // If the map is full, the remaining registers fault.
            let _ =
                memory.map(span, Permissions::READ | Permissions::WRITE, Contents::Device(REGISTERS_DEVICE));
        }
    }

    pub fn reset(&mut self) {
        self.written.clear();
    }

    #[inline]
    fn stored(&self, word: u32) -> u32 {
        self.written.get(&word).copied().or_else(|| Some(self.layout.words.get(&word)?.reset)).unwrap_or(0)
    }

    /// The bytes from `address` to the end of its word.
    #[inline]
    pub fn peek(&self, address: u32) -> u32 {
        let word = address & !3;
        let pins = self.layout.pins.iter().filter(|pin| pin.target.word == word);
        pins.fold(self.stored(word), |value, pin| pin.apply(value, |source| self.stored(source)))
            >> lane_shift(address)
    }

    /// Whether `--set` gives any of the `bits` of the word at `address`.
    pub fn is_pinned(&self, address: u32, bits: u32) -> bool {
        self.layout.pins.iter().any(|pin| pin.target.word == address & !3 && pin.target.mask & bits != 0)
    }

    /// Returns whether that has changed anything.
    pub fn poke(&mut self, address: u32, width: Width, value: u32) -> bool {
        let (word, shift) = (address & !3, lane_shift(address));
        let followed =
            self.layout.pins.iter().filter_map(|pin| pin.source().filter(|source| source.word == word));
        let described = self.layout.words.get(&word).copied().unwrap_or_default();
        let writable =
            followed.fold(described.writable, |bits, source| bits | source.mask & !described.described);
        let (lanes, value) = ((low_bits(8 * width.bytes()) << shift) as u32, value << shift);
        let old = self.stored(word);
        let new = old & !(writable & lanes) & !(described.one_clears & value) | value & writable & lanes;
        if new != old {
            self.written.insert(word, new);
        }
        new != old
    }
}

impl Context<'_> {
    #[inline]
    pub(crate) fn read_register(&mut self, address: u32) -> u32 {
        self.introduce(address);
        self.watch_poll(address);
        self.platform.state.registers.peek(address)
    }

    pub(crate) fn write_register(&mut self, address: u32, width: Width, value: u32) {
        self.introduce(address);
        if self.platform.state.registers.poke(address, width, value) {
            self.platform.state.polls.note_progress();
        }
    }

    /// Tells the user, the first time, that what is at `address` has no model.
    #[inline]
    fn introduce(&mut self, address: u32) {
        let familiar = &mut self.platform.familiar_words;
        if familiar.len() < MAX_FAMILIAR_WORDS && familiar.insert(address & !3) {
            self.give_notice_of(address);
        }
    }

    #[cold]
    fn give_notice_of(&mut self, address: u32) {
        self.note_slow_work();
        let chip = self.platform.state.registers.chip();
        let stores = chip.register_at(address).is_some();
        let (subject, name) = match chip.peripheral_at(address) {
            Some(peripheral) if peripheral.kind == Kind::Modelled && stores => return,
            Some(peripheral) => {
                let start = peripheral.spans().next().map_or(address, |span| span.start as u32);
                let name = match peripheral.kind {
                    Kind::Modelled => format!("a register of {}", peripheral.name),
                    Kind::Unmodelled => peripheral.name.clone(),
                };
                (start, Some(name))
            }
            None => (address & !(UNNAMED_DEVICE_SIZE - 1), None),
        };
        self.notify_once(subject, NoticeKind::Unmodelled { address, name, stores });
    }
}
