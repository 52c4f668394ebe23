//! The flash controllers, with a memory that their requests change.

mod f1;
mod f4;
mod h7;
mod l0;
mod l4;

use std::ops::{Deref, DerefMut};

use opposable_devices::{Device, FlashRequest, FlashStore, Io};

use crate::bench::Bench;

const BASE: u32 = 0x0800_0000;
const ACR: u32 = 0;
const KEYS: [u32; 2] = [0x4567_0123, 0xcdef_89ab];
const OPTION_KEYS: [u32; 2] = [0x0819_2a3b, 0x4c5d_6e7f];
/// Edges of the bench's 16 MHz.
const MICROSECOND: u64 = 16;
const LONG_ENOUGH: u64 = 50_000 * MICROSECOND;

/// A byte that is not in the bench's `flash_bytes` is erased.
struct Chip {
    bench: Bench,
    /// The address and the size of each erase since the last look.
    erases: Vec<(u32, u64)>,
}

impl Deref for Chip {
    type Target = Bench;

    fn deref(&self) -> &Bench {
        &self.bench
    }
}

impl DerefMut for Chip {
    fn deref_mut(&mut self) -> &mut Bench {
        &mut self.bench
    }
}

/// The configuration of a chip whose banks have these sizes in KiB, and follow each other.
fn layout(variant: &str, [first, second]: [u32; 2], page_size: u32) -> String {
    let banks = format!(
        "{{ address = {BASE}, size = {} }}, {{ address = {}, size = {} }}",
        first << 10,
        BASE + (first << 10),
        second << 10
    );
    format!("variant = '{variant}'\nlayout = {{ banks = [{banks}], page_size = {page_size} }}\n")
}

impl Chip {
    fn new(model: &str, config: &str) -> Chip {
        Chip { bench: Bench::configured(model, config), erases: Vec::new() }
    }

    fn give(&mut self, register: u32, keys: [u32; 2]) {
        keys.into_iter().for_each(|key| self.write(register, key));
    }

    fn apply_requests(&mut self) {
        let Chip { bench, erases } = self;
        let memory = &mut bench.io.flash_bytes;
        for request in std::mem::take(&mut bench.io.flash) {
            match request {
                FlashRequest::Erase { address, size } | FlashRequest::Zero { address, size } => {
                    erases.push((address, size));
                    let erased = if matches!(request, FlashRequest::Zero { .. }) { 0 } else { 0xff };
                    memory.range_mut(address..address + size as u32).for_each(|(_, byte)| *byte = erased);
                }
                FlashRequest::Program { address, bytes, value } => {
                    for (address, byte) in (address..).zip(&value.to_le_bytes()[..bytes.into()]) {
                        *memory.entry(address).or_insert(0xff) &= byte;
                    }
                }
                FlashRequest::Overwrite { address, bytes, value } => {
                    memory.extend((address..).zip(value.to_le_bytes()).take(bytes.into()));
                }
                FlashRequest::Swap { .. } => panic!("{request:?}"),
            }
        }
    }

    /// Stores to flash memory.
    fn put(&mut self, address: u32, bytes: u8, value: u32) -> FlashStore {
        self.apply_requests();
        self.advance();
        self.bench.model.store_to_flash(address, bytes, value, &mut self.bench.io)
    }

    fn get(&mut self, address: u32, bytes: u8) -> Option<u32> {
        self.apply_requests();
        self.io.load(address, bytes)
    }

    fn erased(&mut self) -> Vec<(u32, u64)> {
        self.apply_requests();
        std::mem::take(&mut self.erases)
    }

    fn restart(&mut self) {
        self.apply_requests();
        self.reset();
    }

    /// Waits for the end of an operation, and returns the flags, which it clears by writing them back.
    fn outcome(&mut self, status: u32) -> u32 {
        self.wait(LONG_ENOUGH);
        let flags = self.read(status);
        self.write(status, flags);
        flags
    }

    #[track_caller]
    fn assert_busy_for(&mut self, status: u32, busy: u32, micros: u64) {
        self.wait(micros * MICROSECOND - 1);
        assert_eq!(self.read(status) & busy, busy, "it ends early");
        self.wait(1);
        assert_eq!(self.read(status) & busy, 0, "it ends late");
    }
}

#[test]
fn too_few_wait_states_are_reported_whichever_changes_last() {
    // RM0090's table for 2.7 to 3.6 V.
    let at = |mhz: u64, latency: u32, is_clock_last: bool| {
        let mut flash = Bench::configured("stm32/flash_f4", "top_mhz = [30, 60, 90, 120, 150, 168]");
        flash.write(ACR, if is_clock_last { latency } else { 7 });
        flash.io.hertz = mhz * 1_000_000;
        flash.advance();
        if !is_clock_last {
            flash.write(ACR, latency);
        }
        flash.io.warnings.pop_first().map(|(_, text)| text)
    };
    for is_clock_last in [false, true] {
        for (mhz, needed) in [(31, 1), (60, 1), (120, 3), (168, 5), (250, 5)] {
            assert_eq!(at(mhz, needed, is_clock_last), None);
            let expected = format!("{mhz} MHz: ACR.LATENCY is {}, and must be at least {needed}", needed - 1);
            assert!(at(mhz, needed - 1, is_clock_last).unwrap().ends_with(&expected));
        }
    }
}

#[test]
fn a_reset_at_full_speed_is_no_lack_of_wait_states() {
    let mut flash = Bench::configured("stm32/flash_f1", "top_mhz = [24, 48, 72]");
    flash.write(ACR, 2);
    flash.io.hertz = 72_000_000;
    flash.reset();
    flash.advance();
    flash.io.hertz = 8_000_000;
    assert_eq!(flash.read(ACR), 0x30);
    assert!(flash.io.warnings.is_empty());
}

#[test]
fn a_wrong_key_locks_every_controller_until_a_reset() {
    let controllers = [
        ("f1", 0x04, KEYS, 0x10, 1 << 7),
        ("f4", 0x04, KEYS, 0x10, 1 << 31),
        ("l0", 0x0c, [0x89ab_cdef, 0x0203_0405], 0x04, 1),
        ("l4", 0x08, KEYS, 0x14, 1 << 31),
        ("h7", 0x04, KEYS, 0x0c, 1),
        ("h7rs", 0x04, KEYS, 0x10, 1),
    ];
    for (name, keyr, keys, cr, lock) in controllers {
        let mut chip = Chip::new(&format!("stm32/flash_{name}"), "");
        chip.write(cr, 0);
        chip.give(keyr, [keys[0], 0]);
        chip.give(keyr, keys);
        assert_eq!(chip.read(cr) & lock, lock, "{name}");
        assert!(chip.io.warnings.values().any(|text| text.contains("stays locked")));
        chip.reset();
        chip.give(keyr, keys);
        assert_eq!(chip.read(cr) & lock, 0, "{name}");
        chip.write(cr, lock);
        assert_eq!(chip.read(cr) & lock, lock, "{name}");
        assert_eq!(chip.put(BASE, 4, 0), FlashStore::Ignored, "{name}");
        assert_eq!(chip.get(BASE, 4), None);
    }
}
