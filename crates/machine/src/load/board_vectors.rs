//! Reading the vector table where a board starts, and checking it against the board's memory.

use opposable_cpu::memory::{Memory, Permissions};
use opposable_image::vectors::VectorTable;
use opposable_isa::{Features, ItState, Reg, decode_thumb};

/// How much of a reset handler is read, to see whether it sets up a stack of its own.
const START_UP_SIZE: u32 = 128;

pub(super) fn read(memory: &Memory, address: u32, big_endian: bool) -> Option<VectorTable> {
    let mut words = [[0; 4]; 3];
    memory.read(address, words.as_flattened_mut()).ok()?;
    Some(VectorTable::decode(address, words, big_endian))
}

/// Explains a reset vector or an initial stack pointer that cannot work in `memory`. Returns a warning if the stack
/// pointer is wrong, but the program may never use it.
pub(super) fn check(table: &VectorTable, memory: &Memory) -> Result<Option<String>, String> {
    table.check_thumb_bit()?;
    let allows = |address, needed| {
        memory.check_ram(address, 1).is_ok()
            && memory.resolve(address).is_some_and(|place| place.permissions.contains(needed))
    };
    if !allows(table.reset & !1, Permissions::EXECUTE) {
        return Err(format!("its reset vector, {:#010x}, is outside the board's memory", table.reset));
    }
    // Start-up code that sets the stack pointer itself may leave this word zero.
    if table.stack == 0 || allows((table.stack & !3).wrapping_sub(4), Permissions::WRITE) {
        return Ok(None);
    }
    let flaw = format!("its initial stack pointer, {:#010x}, is outside the board's RAM", table.stack);
    if sets_another_stack(table, memory) {
        Ok(None)
    } else if table.has_placeholder_stack() {
        Ok(Some(flaw))
    } else {
        Err(format!("{flaw}; --ram adds more"))
    }
}

/// Whether the reset handler starts by setting the stack pointer, and not to the table's value once more.
fn sets_another_stack(table: &VectorTable, memory: &Memory) -> bool {
    let read_half = |address: u32| {
        let mut bytes = [0; 2];
        memory.read(address, &mut bytes).map_or(0, |()| u16::from_le_bytes(bytes))
    };
    let start = table.reset & !1;
    let halves: Vec<u16> =
        (0..START_UP_SIZE).step_by(2).map(|offset| read_half(start.wrapping_add(offset))).collect();
    if halves.windows(2).any(|pair| pair == [table.stack as u16, (table.stack >> 16) as u16]) {
        return false;
    }
    let mut rest = &halves[..];
    while let [first, second, ..] = *rest {
        let insn = decode_thumb(first, second, ItState::NONE, Features::all() - Features::ARM);
        let facts = insn.facts(start);
        if facts.reads.contains(Reg::Sp) || facts.writes.contains(Reg::Pc) {
            return false;
        }
        if facts.writes.contains(Reg::Sp) {
            return true;
        }
        rest = &rest[usize::from(insn.size / 2)..];
    }
    false
}
