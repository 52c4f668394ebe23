//! The flash controller, with the option bytes and the OTP area.

use opposable_devices::Model;
use opposable_devices::stm32::flash::{
    Area, Config, F1Variant, F4Variant, Flash, H7Variant, H7rsVariant, L0Variant, L4Variant, Layout, Variant,
};

use super::place_with_interrupts;
use crate::stm32::{Family, Part};
use crate::{Circuit, Memory, MemoryKind};

const L4_PLUS: &[&str] = &["L4P", "L4Q", "L4R", "L4S"];

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    let is = |prefixes: &[&str]| part.is_any(prefixes);
    match part.family {
        Family::F0 => add_as(F1Variant::F0, part, circuit),
        Family::F1 if is(&["F100"]) => add_as(F1Variant::F100, part, circuit),
        Family::F1 => add_as(F1Variant::F1, part, circuit),
        Family::F3 => add_as(F1Variant::F3, part, circuit),
        Family::F4 if is(&["F413", "F423"]) => add_as(F4Variant::F413, part, circuit),
        Family::F4 if is(&["F42", "F43", "F46", "F47"]) => add_as(F4Variant::F42x, part, circuit),
        Family::F2 | Family::F4 => add_as(F4Variant::F4, part, circuit),
        Family::F7 if is(&["F72", "F73"]) => add_as(F4Variant::F72x, part, circuit),
        Family::F7 if is(&["F74", "F75"]) => add_as(F4Variant::F74x, part, circuit),
        Family::F7 => add_as(F4Variant::F76x, part, circuit),
        Family::G0 if is(&["G0B", "G0C"]) => add_as(L4Variant::G0bx, part, circuit),
        Family::C0 | Family::G0 => add_as(L4Variant::G0, part, circuit),
        Family::G4 if is(&["G47", "G48"]) => add_as(L4Variant::G47x, part, circuit),
        Family::G4 => add_as(L4Variant::G4, part, circuit),
        Family::H7 if is(&["H7R", "H7S"]) => add_as(H7rsVariant::H7rs, part, circuit),
        Family::H7 if is(&["H7A", "H7B"]) => add_as(H7Variant::H7a, part, circuit),
        Family::H7 => add_as(H7Variant::H7, part, circuit),
        Family::L0 if is(&["L05", "L06"]) => add_as(L0Variant::L05x, part, circuit),
        Family::L0 => add_as(L0Variant::L0, part, circuit),
        Family::L1 => add_as(L0Variant::L1, part, circuit),
        Family::L4 if is(L4_PLUS) => add_as(L4Variant::L4Plus, part, circuit),
        Family::L4 if is(&["L47", "L48", "L49", "L4A"]) => add_as(L4Variant::L47x, part, circuit),
        Family::L4 => add_as(L4Variant::L4, part, circuit),
    }
}

pub(super) fn connect(_part: &Part, circuit: &mut Circuit) {
    for watchdog in ["IWDG", "IWDG1"] {
        circuit.wire_by_name(("FLASH", "start_watchdog"), (watchdog, "start"));
    }
}

fn add_as<V: Variant>(variant: V, part: &Part, circuit: &mut Circuit)
where
    Model: From<Flash<V>>,
{
    let Some(peripheral) = part.peripheral("FLASH") else { return };
    let layout = Layout {
        banks: [area(part, "BANK_1"), area(part, "BANK_2")],
        page_size: part
            .flash
            .iter()
            .find(|region| region.name.starts_with("BANK_1"))
            .map_or(0, |first| first.erase_size),
    };
    add_memory(circuit, "OTP", variant.otp(), &[]);
    if let Some((address, words)) = variant.option_bytes(&layout) {
        add_memory(circuit, "OPTION_BYTES", Area::new(address, 4 * words.len() as u32), &words);
    }
    let eeprom = part.memories.iter().find(|memory| memory.name == "EEPROM");
    let eeprom = eeprom.map_or_else(Area::default, |memory| Area::new(memory.address, memory.size));
    let config = Config { variant, layout, eeprom, top_mhz: top_mhz(part).into() };
    place_with_interrupts(circuit, peripheral, Flash::from(config));
}

/// The regions whose names start with `prefix`, which follow each other.
fn area(part: &Part, prefix: &str) -> Area {
    let regions = part.flash.iter().filter(|region| region.name.starts_with(prefix));
    Area::new(
        regions.clone().next().map_or(0, |first| first.address),
        regions.map(|region| region.size).sum(),
    )
}

fn add_memory(circuit: &mut Circuit, name: &'static str, Area { address, size }: Area, words: &[u32]) {
    // The small L1 parts have their signature where the others have more option bytes.
    let following = circuit.memories.iter().filter_map(|memory| memory.address.checked_sub(address + 1));
    let size = following.fold(size, |size, distance| size.min(distance + 1));
    let words = &words[..words.len().min(size as usize / 4)];
    if size != 0 {
        let contents = vec![(address, words.iter().flat_map(|word| word.to_le_bytes()).collect())];
        circuit.memories.push(Memory { name, address, size, kind: MemoryKind::Flash, fill: 0xff, contents });
    }
}

/// The highest HCLK for each number of wait states, at 3.3 V in the fastest voltage range. Where a reference manual and
/// ST's LL driver differ, this has the higher.
fn top_mhz(part: &Part) -> &'static [u16] {
    match part.family {
        Family::F1 if part.is_any(&["F100"]) => &[24],
        Family::C0 | Family::F0 => &[24, 48],
        Family::F1 | Family::F3 => &[24, 48, 72],
        Family::F4 if part.is_any(&["F410", "F411", "F412", "F413", "F423"]) => &[30, 64, 90, 100],
        Family::F2 | Family::F4 | Family::F7 => &[30, 60, 90, 120, 150, 180, 210, 216],
        Family::G0 => &[24, 48, 64],
        Family::G4 => &[34, 68, 102, 136, 170],
        Family::H7 if part.is_any(&["H72", "H73"]) => &[70, 140, 210, 275],
        Family::H7 if part.is_any(&["H7A", "H7B"]) => &[44, 88, 132, 176, 220, 264, 280],
        Family::H7 if part.is_any(&["H7R", "H7S"]) => &[40, 80, 120, 160, 200, 240, 280, 320],
        Family::H7 => &[70, 140, 240],
        Family::L0 | Family::L1 => &[16, 32],
        Family::L4 if part.is_any(L4_PLUS) => &[20, 40, 60, 80, 100, 120],
        Family::L4 => &[16, 32, 48, 64, 80],
    }
}
