//! The values of registers that have no model.

use std::collections::BTreeMap;
use std::sync::Arc;

use opposable_cpu::memory::{Contents, Memory, Permissions, Span, Spans};
use opposable_devices::Master;
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use super::overrides::Override;
use super::{Chip, Kind, PERIPHERAL_REGION, low_bits};
use crate::{Context, NoticeKind};

/// The device number with which all registers without a model are mapped. Snapshots store it.
pub(crate) const REGISTERS_DEVICE: u32 = 0xffff;

/// The peripherals' bit-band alias. It is left unmapped, since the processor serves it only while nothing else is
/// there.
const BIT_BAND_ALIAS: Span = Span { start: 0x4200_0000, end: 0x4400_0000 };

/// Unnamed addresses this close together are taken for one device.
const UNNAMED_DEVICE_SIZE: u32 = 0x400;
/// The most words whose first use is remembered, which saves a slow look-up of names. Later words get no notice.
const MAX_SEEN_WORDS: usize = 1 << 16;

/// The masks and the reset value of one aligned word, merged from all the registers in it.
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
    #[serde(rename = "pins")]
    overrides: Vec<Override>,
}

/// The values of all registers without a model. Only described registers store what is written, so a guest cannot
/// make this grow. The rest read as zero.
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
    /// Merges the `chips`, and parses the `settings` of `--set`. Where descriptions overlap, the first counts.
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
        let parse = |text: &String| Override::parse(&chip, text);
        let overrides = settings.iter().map(parse).collect::<Result<_, _>>()?;
        Ok(Registers { layout: Arc::new(Layout { chip, words, overrides }), written: BTreeMap::new() })
    }

    pub fn chip(&self) -> &Chip {
        &self.layout.chip
    }

    /// Maps the registers wherever nothing else is mapped. With `whole_region`, maps the rest of the peripheral
    /// region too, but for the alias of a processor that `has_bit_banding`.
    pub fn map(&self, memory: &mut Memory, whole_region: bool, has_bit_banding: bool) {
        let described = self.chip().peripherals.iter().flat_map(|peripheral| peripheral.spans());
        let overridden = self.layout.overrides.iter().map(|setting| Span::new(setting.target.word, 4));
        let around_bit_band = [
            Span { end: BIT_BAND_ALIAS.start, ..PERIPHERAL_REGION },
            Span { start: BIT_BAND_ALIAS.end, ..PERIPHERAL_REGION },
        ];
        let alias = (!has_bit_banding).then_some(BIT_BAND_ALIAS);
        let rest = around_bit_band.into_iter().chain(alias).filter(|_| whole_region);
        let wanted: Spans = described.chain(overridden).chain(rest).collect();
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
        let overrides = self.layout.overrides.iter().filter(|setting| setting.target.word == word);
        overrides.fold(self.stored(word), |value, setting| setting.apply(value, |source| self.stored(source)))
            >> lane_shift(address)
    }

    /// Whether `--set` gives any of the `bits` of the word at `address`.
    pub fn is_overridden(&self, address: u32, bits: u32) -> bool {
        self.layout
            .overrides
            .iter()
            .any(|setting| setting.target.word == address & !3 && setting.target.mask & bits != 0)
    }

    /// Writes to a register, and returns whether its value has changed.
    pub fn poke(&mut self, address: u32, width: Width, value: u32) -> bool {
        let (word, shift) = (address & !3, lane_shift(address));
        let followed = self
            .layout
            .overrides
            .iter()
            .filter_map(|setting| setting.source().filter(|source| source.word == word));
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
    pub(crate) fn read_register(&mut self, address: u32, master: Master) -> u32 {
        self.notify_on_first_use(address, master);
        if let Master::Processor(_) = master {
            self.watch_poll(address);
        }
        self.platform.state.registers.peek(address)
    }

    pub(crate) fn write_register(&mut self, address: u32, width: Width, value: u32, master: Master) {
        self.notify_on_first_use(address, master);
        if self.platform.state.registers.poke(address, width, value) {
            self.platform.state.polls.note_progress();
        }
    }

    /// Tells the user, the first time that the guest uses it, that what is at `address` has no model.
    #[inline]
    fn notify_on_first_use(&mut self, address: u32, master: Master) {
        let seen = &mut self.platform.seen_unmodelled_words;
        if master != Master::Host && seen.len() < MAX_SEEN_WORDS && seen.insert(address & !3) {
            self.notify_unmodelled(address);
        }
    }

    #[cold]
    fn notify_unmodelled(&mut self, address: u32) {
        self.ask_for_pause();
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
