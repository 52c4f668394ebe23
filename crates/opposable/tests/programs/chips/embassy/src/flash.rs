//! The last sector of flash.

use core::array;

use embassy_stm32::Peripherals;
use embassy_stm32::flash::{FLASH_SIZE, Flash, MAX_ERASE_SIZE};

const END: u32 = FLASH_SIZE as u32;
const START: u32 = END - MAX_ERASE_SIZE as u32;
const ERASED: u8 = if cfg!(flash_erases_to_zero) { 0 } else { 0xff };

fn pattern(step: usize) -> [u8; 64] {
    array::from_fn(|index| (1 + index * step) as u8)
}

fn read(p: &mut Peripherals, offset: u32) -> [u8; 64] {
    let mut bytes = [0; 64];
    Flash::new_blocking(p.FLASH.reborrow()).blocking_read(offset, &mut bytes).unwrap();
    bytes
}

fn write(p: &mut Peripherals, offset: u32, bytes: [u8; 64]) {
    expect_eq!(Flash::new_blocking(p.FLASH.reborrow()).blocking_write(offset, &bytes), Ok(()));
    expect_eq!(read(p, offset), bytes);
}

/// An erase clears both ends of its sector, and nothing before it.
pub fn erase_and_program(p: &mut Peripherals) {
    for offset in [START - 64, START, END - 64] {
        expect_eq!(read(p, offset), [ERASED; 64]);
        write(p, offset, pattern(3));
    }
    expect_eq!(Flash::new_blocking(p.FLASH.reborrow()).blocking_erase(START, END), Ok(()));
    expect_eq!(read(p, START - 64), pattern(3));
    expect_eq!(read(p, START), [ERASED; 64]);
    expect_eq!(read(p, END - 64), [ERASED; 64]);
    write(p, START, pattern(7));
}

pub fn is_kept(p: &mut Peripherals) {
    expect_eq!(read(p, START), pattern(7));
}
