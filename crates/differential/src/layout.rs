//! Where things lie in a test's memory, as offsets from its program's base, and what they hold at first.

use std::sync::LazyLock;

use opposable_testkit::Rng;

use crate::values;

pub const PAGE: u32 = 0x1000;

/// Code starts at offset 0. A page on either side of a program keeps its literal loads in range.
pub const CODE_SIZE: u32 = 5 * PAGE;
pub const PROGRAM: u32 = PAGE;
pub const DATA: u32 = 0xf000;
pub const STACK: u32 = DATA + PAGE / 2;
/// The start of data holds only words that are valid in a status register.
pub const STATUS_WORDS: u32 = 64;

// QEMU is given none of these.
pub const READ_ONLY: u32 = 0x6000;
pub const DEVICE: u32 = 0x7000;
/// A page whose first quarter is writable, whose second is read-only, and whose rest is not mapped.
pub const SPLIT: u32 = 0x8000;
pub const DATA_ALIAS: u32 = 0x9000;
pub const UNMAPPED: u32 = 0xb000;

/// Any two halfwords with these bits are undefined in both instruction sets, even with Advanced SIMD.
pub const UNDEFINED_BITS: u16 = 0xff90;

/// What surrounds a program: a stray branch ends the case, yet a literal load can tell the words apart.
pub static BACKGROUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut rng = Rng::new(0);
    (0..CODE_SIZE / 2).flat_map(|_| (rng.next_u32() as u16 | UNDEFINED_BITS).to_le_bytes()).collect()
});

pub static INITIAL_DATA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut rng = Rng::new(1);
    let word = |index| match index {
        ..STATUS_WORDS => values::status(&mut rng),
        _ if rng.one_in(4) => values::single(&mut rng),
        _ => values::integer(&mut rng),
    };
    (0..PAGE / 4).map(word).flat_map(u32::to_le_bytes).collect()
});
