//! Weighs what speaks for a part.

use std::collections::BTreeSet;

use opposable_chips::MemoryKind;
use opposable_chips::stm32::Part;
use opposable_isa::Features;

use super::clues::{Clues, SLOT, features};

/// For each letter of a part number.
const LETTER: i32 = 12;
const CORE: i32 = 10;
const STACK_AT_THE_TOP: i32 = 16;
/// A heap often reaches to the end of the RAM.
const RAM_END: i32 = 8;
const PERIPHERAL: i32 = 3;
/// Every firmware starts some clocks, so it has RCC's address.
const RCC: i32 = 12;
/// If the image names a handler for every line of the part.
const HANDLERS: i32 = 36;
const TABLE_LENGTH: i32 = 6;
/// A handler in a place that the part reserves, in a table that has gaps.
const STRAY_VECTOR: i32 = -3;
/// A full table whose length is a multiple of this may have been rounded up, as ChibiOS's are.
const TABLE_ROUNDING: usize = 8;

pub(super) struct Score {
    /// How many letters of the part's number one of the image's names gives.
    letters: i32,
    core: i32,
    stack: i32,
    ram_end: i32,
    peripherals: i32,
    has_rcc: bool,
    known_handlers: i32,
    unknown_handlers: i32,
    vectors: i32,
}

impl Score {
    pub fn of(clues: &Clues, part: &Part) -> Score {
        let slots = part.peripherals.iter().map(|peripheral| peripheral.address & !(SLOT - 1));
        let used: BTreeSet<u32> = slots.filter(|slot| clues.slots.contains(slot)).collect();
        let known_handlers =
            part.interrupts.iter().filter(|(name, _)| clues.handlers.contains(*name)).count() as i32;
        Score {
            letters: best_name(clues, part).map_or(0, letters),
            core: core_points(clues, part),
            stack: if ram_ends(part).any(|end| Some(end) == clues.stack) { STACK_AT_THE_TOP } else { 0 },
            ram_end: if ram_ends(part).any(|end| clues.ram_marks.contains(&end)) { RAM_END } else { 0 },
            peripherals: used.len() as i32,
            has_rcc: part.peripheral("RCC").is_some_and(|rcc| used.contains(&rcc.address)),
            known_handlers,
            unknown_handlers: part.interrupts.len() as i32 - known_handlers,
            vectors: vector_points(&clues.vectors, part),
        }
    }

    pub fn total(&self) -> i32 {
        // libopencm3 names the handlers of a whole family, so their share counts, and not their number.
        let handlers = HANDLERS * self.known_handlers / (self.known_handlers + self.unknown_handlers).max(1);
        LETTER * self.letters
            + self.core
            + self.stack.max(self.ram_end)
            + PERIPHERAL * self.peripherals
            + RCC * i32::from(self.has_rcc)
            + handlers
            + self.vectors
    }

    pub fn reasons(&self, clues: &Clues, part: &Part) -> Vec<String> {
        let core = clues.core.filter(|_| self.core > 0);
        [
            best_name(clues, part).map(|name| format!("it mentions STM32{}", name.replace('X', "x"))),
            core.map(|core| format!("it is built for {}", core.name)),
            (self.known_handlers > 1)
                .then(|| format!("{} handlers have the part's names", self.known_handlers)),
            (self.vectors > 0)
                .then(|| format!("its {} interrupt vectors suit the part", clues.vectors.len())),
            (self.peripherals > 1)
                .then(|| format!("it has the addresses of {} of its peripherals", self.peripherals)),
            (self.stack > 0).then(|| "its stack starts where the RAM ends".into()),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

/// Where a linker script may let the RAM end.
fn ram_ends(part: &Part) -> impl Iterator<Item = u32> {
    let ram = part.memories.iter().filter(|memory| memory.kind == MemoryKind::Ram);
    let aliases = part.aliases.iter().flat_map(|alias| [alias.address + alias.size, alias.target]);
    ram.map(|memory| memory.address + memory.size).chain(aliases)
}

fn letters(name: &str) -> i32 {
    name.bytes().filter(|&letter| letter != b'X').count() as i32
}

/// The one among the image's names that says most of the part's.
fn best_name<'a>(clues: &'a Clues, part: &Part) -> Option<&'a str> {
    let number = &part.name.as_bytes()["STM32".len()..];
    let agrees = |name: &&str| name.bytes().zip(number).all(|(a, &b)| a == b || a == b'X');
    clues.names.iter().map(String::as_str).filter(agrees).max_by_key(|name| letters(name))
}

/// Code for a smaller processor runs, but firmware is nearly always built for the chip's own.
fn core_points(clues: &Clues, part: &Part) -> i32 {
    let own = features(part);
    let agree = |theirs: Features, feature| theirs.contains(feature) == own.contains(feature);
    let is_its_own = match (clues.core, clues.has_thumb2) {
        (Some(core), _) => {
            let has_fpu = core.has(Features::VFP2);
            agree(core.features, Features::THUMB2)
                && agree(core.features, Features::DSP)
                && (!has_fpu || agree(core.features, Features::FP5))
        }
        (None, Some(has_thumb2)) => has_thumb2 == own.contains(Features::THUMB2),
        (None, None) => false,
    };
    if is_its_own { CORE } else { 0 }
}

fn vector_points(vectors: &[bool], part: &Part) -> i32 {
    let count = usize::from(part.processor.interrupts);
    let is_telling =
        vectors.len() == count && (vectors.contains(&false) || !count.is_multiple_of(TABLE_ROUNDING));
    let length = if is_telling { TABLE_LENGTH } else { 0 };
    let used = vectors.iter().filter(|&&is_used| is_used).count();
    if used == vectors.len() {
        return length;
    }
    // The gaps of a vendor's table are the part's reserved places. A sparse table's say nothing.
    let lines: BTreeSet<usize> = part.interrupts.iter().map(|&(_, number)| number.into()).collect();
    let stray = (0..vectors.len()).filter(|number| vectors[*number] && !lines.contains(number)).count();
    let unserved = lines.iter().filter(|&&number| vectors.get(number) != Some(&true)).count();
    length + STRAY_VECTOR * stray as i32 - if 2 * used > vectors.len() { 2 * unserved as i32 } else { 0 }
}
