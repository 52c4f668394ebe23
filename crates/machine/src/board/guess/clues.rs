//! What an image shows about the chip that it was built for.

use std::collections::BTreeSet;

use opposable_chips::stm32::Part;
use opposable_cpu::memory::{Span, Spans};
use opposable_image::vectors::{self, VectorTable};
use opposable_image::{Image, Segment};
use opposable_isa::{Core, Features};

use crate::board::chip;

/// Where every STM32 has its flash.
const FLASH: Span = Span { start: 0x0800_0000, end: 0x0840_0000 };
/// Option bytes, OTP and external memories. An image may have data there on any part, so it says nothing.
const ELSEWHERE: [Span; 3] = [
    Span { start: 0x08ff_0000, end: 0x0900_0000 },
    Span { start: 0x1ff0_0000, end: 0x2000_0000 },
    Span { start: 0x5000_0000, end: 1 << 32 },
];
const PERIPHERALS: Span = Span { start: 0x4000_0000, end: 0x6000_0000 };
const SRAM: Span = Span { start: 0x2000_0000, end: 0x2010_0000 };
/// A peripheral starts at a multiple of this.
pub(super) const SLOT: u32 = 0x400;
/// No part has more flash, so no more of an image is searched for addresses.
const MOST_CODE: u32 = 4 << 20;
/// How much of a file is searched for names, and how many are kept.
const MOST_TEXT: usize = 64 << 20;
const MOST_NAMES: usize = 256;
const SYSTEM_VECTORS: u32 = 16;
const MOST_INTERRUPTS: u32 = 240;

#[derive(Default)]
pub(super) struct Clues {
    /// As its attributes say.
    pub core: Option<Core>,
    /// Whether its code has the wide instructions that ARMv6-M lacks, if there is enough of it to tell.
    pub has_thumb2: Option<bool>,
    /// The memory that it takes.
    pub spans: Spans,
    pub stack: Option<u32>,
    /// For each interrupt in its vector table, whether it has a handler.
    pub vectors: Vec<bool>,
    /// In capitals, the lines of the NVIC that its symbols name as handlers.
    pub handlers: BTreeSet<String>,
    /// Pieces of part numbers, from after `STM32`, in capitals. An `X` stands for any letter.
    pub names: BTreeSet<String>,
    /// The slots in which its code has addresses of peripherals.
    pub slots: BTreeSet<u32>,
    /// The round addresses in SRAM that it holds.
    pub ram_marks: BTreeSet<u32>,
}

impl Clues {
    pub fn of(image: &Image) -> Clues {
        let table = vectors::find(image);
        let mut clues = Clues {
            core: image.core,
            spans: image.segments.iter().flat_map(spans).collect(),
            stack: table.filter(VectorTable::has_usual_stack).map(|table| table.stack),
            vectors: table.map(|table| interrupt_vectors(image, &table)).unwrap_or_default(),
            handlers: image.symbols().all().iter().filter_map(|symbol| handled_line(&symbol.name)).collect(),
            ..Clues::default()
        };
        let file = image.file().ok().flatten();
        let (mut room, mut census) = (MOST_CODE, Census::default());
        for segment in &image.segments {
            let Ok(bytes) = image.bytes(segment.data.part(0, room)) else { continue };
            room -= bytes.len() as u32;
            clues.find_addresses(segment.address, &bytes);
            census.add(&bytes);
            if file.is_none() {
                clues.find_names(&bytes);
            }
        }
        if let Some(file) = file {
            clues.find_names(&file[..file.len().min(MOST_TEXT)]);
        }
        clues.has_thumb2 = census.has_thumb2();
        clues
    }

    /// Whether the part has the processor and the memory that the image needs.
    pub fn fit(&self, part: &Part) -> bool {
        let memories = part.memories.iter().map(|memory| Span::new(memory.address, memory.size.into()));
        let aliases = part.aliases.iter().map(|alias| Span::new(alias.address, alias.size.into()));
        let memory: Spans = memories.chain(aliases).collect();
        let stack = self.stack.map(|top| Span::new(top - 4, 4));
        // Firmware for a Cortex-M3 that is built for an M4 by mistake mostly runs, so the DSP extension is not needed.
        let needed = Features::M_PROFILE | Features::THUMB2 | Features::VFP2 | Features::VFP_DOUBLE;
        self.core
            .is_none_or(|core| !core.has(Features::ARM) && features(part).contains(core.features & needed))
            && self.spans.iter().chain(stack).all(|span| memory.iter().any(|there| there.covers(span)))
    }

    pub fn describe_needs(&self) -> String {
        let spans: Vec<_> = self.spans.iter().take(4).map(|span| span.to_string()).collect();
        let core = self.core.map_or(String::new(), |core| format!("a {} with ", core.name));
        let stack = self.stack.map_or(String::new(), |top| format!(", and a stack at {top:#010x}"));
        format!("it needs {core}memory at {}{stack}", spans.join(", "))
    }

    /// Other makers' firmware may fit a part too, if it is linked at 0.
    pub fn is_for_stm32(&self, best: &Part) -> bool {
        let uses = |name| best.peripheral(name).is_some_and(|it| self.slots.contains(&it.address));
        self.spans.overlaps(FLASH) || !self.names.is_empty() || uses("RCC") && uses("FLASH")
    }

    /// Addresses in literal pools, in tables, and in MOVW, MOVT, MOV and ADD instructions.
    fn find_addresses(&mut self, start: u32, bytes: &[u8]) {
        let half = |at: usize| bytes.get(at..at + 2).map(|half| u32::from(half[0]) | u32::from(half[1]) << 8);
        let word = |at: usize| Some(half(at)? | half(at + 2)? << 16);
        let misalignment = start as usize % 4;
        let literal =
            |at: usize, offset: u32| word(((at + misalignment) & !3) + 4 + offset as usize - misalignment);
        let mut low_halves = [0; 16];
        let mut added = [0; 16];
        for at in (0..bytes.len()).step_by(2) {
            let (Some(first), Some(second)) = (half(at), half(at + 2)) else { break };
            let register = (second >> 8 & 15) as usize;
            let twelve_bits = (first >> 10 & 1) << 11 | (second >> 12 & 7) << 8 | second & 0xff;
            let sixteen_bits = (first & 15) << 12 | twelve_bits;
            let rotated = (0x80 | twelve_bits & 0x7f).rotate_right(twelve_bits >> 7);
            let loaded = match (first, second >> 15) {
                (0x4800..0x5000, _) => literal(at, 4 * (first & 0xff)),
                (0xf8df, _) => literal(at, second & 0xfff),
                (0xf04f | 0xf44f, 0) => Some(rotated),
                // A compiler adds an address to an index in two steps, of which the first is the region's start.
                (_, 0) if first & 0xfbf0 == 0xf100 => {
                    let earlier = std::mem::replace(&mut added[register], rotated);
                    Some(earlier.wrapping_add(rotated)).filter(|_| earlier == PERIPHERALS.start as u32)
                }
                (_, 0) if first & 0xfbf0 == 0xf2c0 => {
                    Some(sixteen_bits << 16 | std::mem::take(&mut low_halves[register]))
                }
                (_, 0) if first & 0xfbf0 == 0xf240 => {
                    low_halves[register] = sixteen_bits;
                    None
                }
                _ => None,
            };
            // A pair of instructions may look like any other address, but rarely like the start of a slot.
            let in_table =
                word(at).filter(|word| (at + misalignment).is_multiple_of(4) && word.is_multiple_of(SLOT));
            self.ram_marks.extend(in_table.filter(|&word| SRAM.contains(word)));
            let addresses = loaded
                .into_iter()
                .chain(in_table)
                .filter(|&it| it.is_multiple_of(4) && PERIPHERALS.contains(it));
            self.slots.extend(addresses.map(|address| address & !(SLOT - 1)));
        }
    }

    /// Finds the likes of `stm32f4xx_hal.c`, `STM32F407VG` and `nucleo-f401re`.
    fn find_names(&mut self, text: &[u8]) {
        for at in (0..text.len()).filter(|&at| b"sSnN".contains(&text[at])) {
            let after = |prefix: &str| {
                let (head, rest) = text[at..].split_at_checked(prefix.len())?;
                head.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
            };
            let prefixes = ["stm32", "nucleo-", "nucleo_", "nucleo32-", "nucleo64-", "nucleo144-"];
            let Some(rest) = prefixes.into_iter().find_map(after) else { continue };
            let letters = rest.iter().take(6).take_while(|letter| letter.is_ascii_alphanumeric());
            let name: String = letters.map(|letter| char::from(letter.to_ascii_uppercase())).collect();
            if matches!(name.as_bytes(), [b'A'..=b'Z', b'0'..=b'9', ..]) && self.names.len() < MOST_NAMES {
                self.names.insert(name);
            }
        }
    }
}

pub(super) fn features(part: &Part) -> Features {
    chip::core(&part.processor).map_or(Features::empty(), |core| core.features)
}

fn spans(segment: &Segment) -> impl Iterator<Item = Span> {
    // Arm's linker counts zeroed variables in the segment that is in flash.
    let size = if FLASH.contains(segment.address) && segment.data.size != 0 {
        segment.data.size
    } else {
        segment.size
    };
    let both =
        [Span::new(segment.load_address, segment.data.size.into()), Span::new(segment.address, size.into())];
    both.into_iter().filter(|span| !span.is_empty() && !ELSEWHERE.iter().any(|other| other.covers(*span)))
}

/// The table ends where a word is neither zero nor the address of Thumb code.
fn interrupt_vectors(image: &Image, table: &VectorTable) -> Vec<bool> {
    let word = |number: u32| {
        let (segment, offset) = image.loaded_at(table.address.checked_add(4 * (SYSTEM_VECTORS + number))?)?;
        Some(u32::from_le_bytes(*image.bytes(segment.data.part(offset, 4)).ok()?.first_chunk()?))
    };
    let words = (0..MOST_INTERRUPTS).map_while(word);
    let vectors = words.take_while(|&word| word == 0 || word & 1 == 1 && image.is_loaded(word & !1));
    let mut vectors: Vec<bool> = vectors.map(|word| word != 0).collect();
    vectors.truncate(vectors.iter().rposition(|&is_used| is_used).map_or(0, |last| last + 1));
    vectors
}

/// CMSIS, libopencm3 and RIOT each have their own form of name.
fn handled_line(symbol: &str) -> Option<String> {
    let line =
        symbol.strip_suffix("_IRQHandler").or(symbol.strip_suffix("_isr")).or(symbol.strip_prefix("isr_"))?;
    (!line.starts_with("HAL_")).then(|| line.to_ascii_uppercase())
}

/// Counts the kinds of instruction, taking all bytes for code.
#[derive(Default)]
struct Census {
    calls: u32,
    thumb2: u32,
}

impl Census {
    fn add(&mut self, bytes: &[u8]) {
        let mut halves = bytes.chunks_exact(2).map(|half| u16::from_le_bytes([half[0], half[1]]));
        while let Some(first) = halves.next() {
            let second = if first >= 0xe800 { halves.next().unwrap_or(0) } else { 0 };
            match first {
                0xf000..0xf010 | 0xf7f0..0xf800 if second >= 0xf800 => self.calls += 1,
                // PUSH.W, POP.W, MOV.W, and ORR, BIC and AND with a constant. Data rarely looks like these.
                0xe92d | 0xe8bd | 0xf04f | 0xf44f | 0xf000..0xf008 | 0xf020..0xf028 | 0xf040..0xf048 => {
                    self.thumb2 += 1
                }
                _ => {}
            }
        }
    }

    fn has_thumb2(&self) -> Option<bool> {
        if self.thumb2 >= 4 && self.thumb2 * 8 > self.calls {
            Some(true)
        } else {
            (self.calls >= 16 && self.thumb2 * 16 < self.calls).then_some(false)
        }
    }
}
