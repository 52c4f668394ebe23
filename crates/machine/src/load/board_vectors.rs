//! Reading the vector table where a board starts, and checking it against the board's memory.

use opposable_cpu::memory::{Memory, Permissions};
use opposable_image::vectors::VectorTable;

pub(super) fn read(memory: &Memory, address: u32, big_endian: bool) -> Option<VectorTable> {
    let mut words = [[0; 4]; 3];
    memory.read(address, words.as_flattened_mut()).ok()?;
    Some(VectorTable::decode(address, words, big_endian))
}

/// Explains a reset vector or an initial stack pointer that cannot work in `memory`.
pub(super) fn check(table: &VectorTable, memory: &Memory) -> Result<(), String> {
    table.check_thumb_bit()?;
    let allows = |address, needed| {
        memory.check_ram(address, 1).is_ok()
            && memory.resolve(address).is_some_and(|place| place.permissions.contains(needed))
    };
    if !allows(table.reset & !1, Permissions::EXECUTE) {
        return Err(format!("its reset vector, {:#010x}, is outside the board's memory", table.reset));
    }
    // Start-up code that sets the stack pointer itself may leave this word zero.
    if table.stack != 0 && !allows((table.stack & !3).wrapping_sub(4), Permissions::WRITE) {
        return Err(format!("its initial stack pointer, {:#010x}, is outside the board's RAM", table.stack));
    }
    Ok(())
}
