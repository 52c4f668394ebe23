use super::*;

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const SR: u32 = 0x0c;
const CR: u32 = 0x10;
const OPTCR: u32 = 0x14;

const WRPERR: u32 = 0x10;
const PGAERR: u32 = 0x20;
const PGPERR: u32 = 0x40;
const PGSERR: u32 = 0x80;
const BSY: u32 = 1 << 16;
const PG: u32 = 1;
const SER: u32 = 2;
const MER: u32 = 4;
const X32: u32 = 0x200;
const STRT: u32 = 1 << 16;

fn unlocked(config: &str) -> Chip {
    let mut chip = Chip::new("stm32/flash_f4", config);
    chip.give(KEYR, KEYS);
    chip
}

/// The offset and the size of a sector, in KiB.
fn erase(chip: &mut Chip, snb: u32) -> Option<(u32, u64)> {
    chip.write(CR, SER | snb << 3 | STRT);
    let sector = chip.erased().pop().map(|(address, size)| ((address - BASE) >> 10, size >> 10));
    assert_eq!(chip.outcome(SR), if sector.is_some() { 0 } else { WRPERR });
    sector
}

#[test]
fn sectors_lie_as_in_the_manual() {
    let mut chip = unlocked(&layout("f42x", [1024, 1024], 16 << 10));
    let expected = [(3, 48, 16), (4, 64, 64), (5, 128, 128), (11, 896, 128), (16, 1024, 16), (27, 1920, 128)];
    for (snb, offset, size) in expected {
        assert_eq!(erase(&mut chip, snb), Some((offset, size)));
    }
    assert_eq!(erase(&mut chip, 12), None);
    chip.write(CR, 1 << 15 | STRT);
    chip.assert_busy_for(SR, BSY, 30_000);
    assert_eq!(chip.erased(), [(BASE + (1 << 20), 1 << 20)]);
}

#[test]
fn ndbank_splits_an_f7_at_the_next_reset() {
    let mut chip = unlocked(&layout("f76x", [2048, 0], 32 << 10));
    assert_eq!(chip.read(OPTCR), 0xffff_aafd);
    chip.give(OPTKEYR, OPTION_KEYS);
    chip.write(OPTCR, 0xdfff_aafe);
    assert_eq!(erase(&mut chip, 5), Some((256, 256)));
    chip.restart();
    chip.give(KEYR, KEYS);
    assert_eq!([erase(&mut chip, 5), erase(&mut chip, 16)], [Some((128, 128)), Some((1024, 16))]);
}

#[test]
fn a_store_must_suit_cr_and_only_clears_bits() {
    let mut chip = unlocked("");
    let cases = [(0, 0, 4, PGSERR), (PG, 0, 4, PGPERR), (PG | X32, 0, 2, PGPERR), (PG | X32, 14, 4, PGAERR)];
    for (cr, offset, bytes, error) in cases {
        chip.write(CR, cr);
        chip.put(BASE + offset, bytes, 0);
        assert_eq!((chip.outcome(SR), chip.get(BASE + offset, 1)), (error, None));
    }
    chip.put(BASE, 4, 0x1234_5678);
    chip.put(BASE, 4, 0xffff_00ff);
    chip.assert_busy_for(SR, BSY, 16);
    assert_eq!(chip.get(BASE, 4), Some(0x1234_0078));
}

#[test]
fn eop_and_operr_are_set_only_with_their_interrupts() {
    let mut chip = unlocked("");
    chip.write(CR, PG | 3 << 24);
    chip.put(BASE, 1, 0);
    chip.assert_rises_after("irq", 16 * MICROSECOND);
    assert_eq!(chip.outcome(SR), 1);
    chip.put(BASE, 2, 0);
    assert!(chip.is_high("irq"));
    assert_eq!(chip.outcome(SR), PGPERR | 2);
}

#[test]
fn write_protection_is_in_force_once_it_is_programmed() {
    let mut chip = unlocked("");
    assert_eq!(chip.read(OPTCR), 0x0fff_aaed);
    chip.give(OPTKEYR, OPTION_KEYS);
    chip.store(OPTCR + 2, 2, 0x0ffb);
    assert_eq!(erase(&mut chip, 2), Some((32, 16)));
    chip.write_byte(OPTCR, 0xee);
    assert_eq!((erase(&mut chip, 2), chip.get(0x1fff_c008, 2)), (None, Some(0x0ffb)));
    chip.write(CR, MER | STRT);
    assert_eq!(chip.outcome(SR), WRPERR);
    chip.write(CR, PG);
    chip.put(BASE + 0xbfff, 1, 0);
    assert_eq!(chip.outcome(SR), WRPERR);
    chip.restart();
    assert_eq!(chip.read(OPTCR), 0x0ffb_aaed);
}

#[test]
fn a_lock_byte_closes_its_block_of_otp() {
    let mut chip = unlocked("");
    chip.write(CR, PG);
    for (address, outcome) in [(0x7820, 0), (0x7a01, 0), (0x7821, WRPERR), (0x7840, 0)] {
        chip.put(0x1fff_0000 + address, 1, 0);
        assert_eq!(chip.outcome(SR), outcome, "{address:#x}");
    }
}
