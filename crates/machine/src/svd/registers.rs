//! The values of registers that have no model.

use std::collections::BTreeMap;
use std::sync::Arc;

use opposable_cpu::memory::{Contents, Memory, Permissions, Span, Spans};
use opposable_devices::Master;
use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use super::effects::Word;
use super::overrides::{Bits, Override, Value};
use super::{Chip, Kind, PERIPHERAL_REGION, Peripheral, low_bits};
use crate::{Context, NoticeKind};

/// The device number with which all registers without a model are mapped. Snapshots store it.
const REGISTERS_DEVICE: u32 = 0xffff;

/// The peripherals' bit-band alias. It is left unmapped, since the processor serves it only while nothing else is
/// there.
pub(crate) const BIT_BAND_ALIAS: Span = Span { start: 0x4200_0000, end: 0x4400_0000 };

/// Unnamed addresses this close together are taken for one device.
const UNNAMED_DEVICE_SIZE: u32 = 0x400;
/// The most words whose first use is remembered, which saves a slow look-up of names. Later words get no notice.
const MAX_SEEN_WORDS: usize = 1 << 16;

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Layout {
    chip: Chip,
    /// Those of all registers but a generated chip's.
    words: BTreeMap<u32, Word>,
    #[serde(rename = "pins")]
    overrides: Vec<Override>,
}

impl Layout {
    #[inline]
    fn word(&self, address: u32) -> Option<&Word> {
        self.words.get(&address).or_else(|| self.chip.generated_at(address)?.registers.word(address))
    }
}

/// The values of all registers without a model. Only described registers store what is written, so a guest cannot
/// make this grow. The rest read as zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Registers {
    layout: Arc<Layout>,
    written: BTreeMap<u32, u32>,
    /// The bits of each word that can be written once, and have been.
    locked: BTreeMap<u32, u32>,
    /// The bits that the last write to change anything has changed. A wait is often for their effect.
    pub(super) last_change: Option<Bits>,
    /// What the bits that `--set` makes vary read as next.
    noise: u32,
    /// The words that have a setting and that the board lists by name. The setting counts even if a model answers.
    forced: Vec<u32>,
}

/// The position of the byte at `address` in its word.
#[inline]
pub(crate) fn lane_shift(address: u32) -> u32 {
    8 * (address % 4)
}

/// The bits of its word that an access covers.
#[inline]
fn lanes(address: u32, width: Width) -> u32 {
    (low_bits(8 * width.bytes()) << lane_shift(address)) as u32
}

/// The next of a sequence in which no bit has a short period, so that a loop sees every value however many reads
/// an iteration has. It is Marsaglia's xorshift, with a constant added to get away from zero.
fn next_noise(noise: u32) -> u32 {
    let noise = noise ^ noise << 13;
    let noise = noise ^ noise >> 17;
    (noise ^ noise << 5).wrapping_add(0x9e37_79b9)
}

impl Registers {
    /// Merges the descriptions, the board's first, and parses the `settings` of `--set`.
    pub fn new(board: Option<&Chip>, svd: Option<&Chip>, settings: &[String]) -> Result<Registers, String> {
        let peripherals = board.into_iter().chain(svd).flat_map(|chip| &chip.peripherals).cloned().collect();
        let generated = board.map(|board| board.generated.clone()).unwrap_or_default();
        let chip = Chip { peripherals, generated, ..Chip::default() };
        let words = Word::all(chip.registers().map(|(_, register)| register));
        let parse = |text: &String| Override::parse(&chip, text);
        let overrides: Vec<Override> = settings.iter().map(parse).collect::<Result<_, _>>()?;
        let is_listed = |&word: &u32| board.is_some_and(|board| board.register_at(word).is_some());
        let forced = overrides.iter().map(|setting| setting.target.word).filter(is_listed).collect();
        Ok(Registers { layout: Arc::new(Layout { chip, words, overrides }), forced, ..Registers::default() })
    }

    pub fn chip(&self) -> &Chip {
        &self.layout.chip
    }

    /// Maps the registers wherever nothing else is mapped. With `whole_region`, maps the rest of the peripheral
    /// region too, but for the alias of a processor that `has_bit_banding`.
    pub fn map(&self, memory: &mut Memory, whole_region: bool, has_bit_banding: bool) {
        let described = self.chip().peripherals.iter().flat_map(|peripheral| peripheral.spans());
        let described = described.chain(self.chip().generated.iter().flat_map(Peripheral::block_spans));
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
        self.locked.clear();
        self.last_change = None;
    }

    #[inline]
    pub(super) fn stored(&self, word: u32) -> u32 {
        self.written.get(&word).copied().or_else(|| Some(self.layout.word(word)?.reset)).unwrap_or(0)
    }

    pub(super) fn overrides(&self) -> &[Override] {
        &self.layout.overrides
    }

    /// The bytes from `address` to the end of its word, as a read would give them.
    #[inline]
    pub fn peek(&self, address: u32) -> u32 {
        let word = address & !3;
        self.visible(word, self.layout.word(word)) >> lane_shift(address)
    }

    #[inline]
    fn visible(&self, word: u32, described: Option<&Word>) -> u32 {
        let value = match (self.written.get(&word), described) {
            (Some(&stored), Some(described)) => described.visible(stored),
            (Some(&stored), None) => stored,
            (None, described) => described.map_or(0, |described| described.reset),
        };
        self.with_settings(word, value)
    }

    /// Whether a setting changes what a model gives for the word at `address`.
    #[inline]
    pub fn is_forced(&self, address: u32) -> bool {
        !self.forced.is_empty() && self.forced.contains(&(address & !3))
    }

    #[inline]
    pub fn with_settings(&self, word: u32, value: u32) -> u32 {
        let overrides = self.layout.overrides.iter().filter(|setting| setting.target.word == word);
        overrides.fold(value, |value, setting| setting.apply(value, self.noise, |source| self.stored(source)))
    }

    /// As [`Registers::peek`], with the effects that a read has.
    #[inline]
    pub fn read(&mut self, address: u32, width: Width) -> u32 {
        let word = address & !3;
        let described = self.layout.word(word);
        let value = self.visible(word, described);
        if let Some(described) = described.filter(|described| described.has_effects()) {
            let old = self.stored(word);
            let new = described.after_read(old, lanes(address, width));
            if new != old {
                self.written.insert(word, new);
            }
        }
        self.vary(word);
        value >> lane_shift(address)
    }

    #[inline]
    fn vary(&mut self, word: u32) {
        if self.varying(word) != 0 {
            self.noise = next_noise(self.noise);
        }
    }

    /// The bits of `word` that `--set` makes vary.
    #[inline]
    pub fn varying(&self, word: u32) -> u32 {
        let overrides = self.layout.overrides.iter().filter(|setting| setting.target.word == word);
        overrides.fold(0, |bits, setting| match setting.value {
            Value::Varies => bits | setting.target.mask,
            _ => bits & !setting.target.mask,
        })
    }

    /// Writes to a register, and returns whether its value has changed.
    pub fn poke(&mut self, address: u32, width: Width, value: u32) -> bool {
        let (word, lanes) = (address & !3, lanes(address, width));
        let undescribed = Word::default();
        let described = self.layout.word(word).unwrap_or(&undescribed);
        let (old, value) = (self.stored(word), value << lane_shift(address));
        let open = lanes & !self.locked.get(&word).unwrap_or(&0);
        let new = described.after_write(old, value, open);
        if described.write_once() & open != 0 {
            *self.locked.entry(word).or_default() |= described.write_once() & open;
        }
        // Bits that a setting follows store what is written even if nothing describes them.
        let sources = self.layout.overrides.iter().filter_map(Override::source);
        let followed =
            sources.filter(|source| source.word == word).fold(0, |bits, source| bits | source.mask);
        let extra = followed & lanes & !described.described;
        let new = new & !extra | value & extra;
        if new != old {
            self.written.insert(word, new);
            self.last_change = Some(Bits { word, mask: new ^ old });
        }
        new != old
    }
}

impl Context<'_> {
    #[inline]
    pub(crate) fn read_register(&mut self, address: u32, width: Width, master: Master) -> u32 {
        self.notify_on_first_use(address, master);
        self.note_read(address, width);
        if let Master::Processor(_) = master {
            self.watch_poll(address);
        }
        self.platform.state.registers.read(address, width)
    }

    /// Applies the settings to the `value` that a model has given for the word at `address`.
    #[cold]
    pub(crate) fn force_register(&mut self, address: u32, width: Width, value: u32) -> u32 {
        self.note_read(address, width);
        let registers = &mut self.platform.state.registers;
        let value = registers.with_settings(address & !3, value);
        registers.vary(address & !3);
        value
    }

    #[inline]
    fn note_read(&mut self, address: u32, width: Width) {
        let (word, lanes) = (address & !3, lanes(address, width));
        let unread = &mut self.platform.unread_settings;
        unread.retain(|setting| setting.target.word != word || setting.target.mask & lanes == 0);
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
            Some(peripheral) if peripheral.kind == Kind::PartlyModelled && stores => {
                (address & !3, chip.name_at(address))
            }
            Some(peripheral) => {
                let start = peripheral.spans().next().map_or(address, |span| span.start as u32);
                let name = match peripheral.kind {
                    Kind::Modelled | Kind::PartlyModelled => format!("a register of {}", peripheral.name),
                    Kind::Unmodelled => peripheral.name.clone(),
                };
                (start, Some(name))
            }
            None => (address & !(UNNAMED_DEVICE_SIZE - 1), None),
        };
        self.notify_once(subject, NoticeKind::Unmodelled { address, name, stores });
    }
}
