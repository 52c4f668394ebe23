use super::*;

const PECR: u32 = 0x04;
const PEKEYR: u32 = 0x0c;
const PRGKEYR: u32 = 0x10;
const OPTKEYR: u32 = 0x14;
const SR: u32 = 0x18;
const OPTR: u32 = 0x1c;
const WRPROT: u32 = 0x20;

const PROG: u32 = 0x08;
const ERASE: u32 = 0x200;
const FPRG: u32 = 0x400;
const BSY: u32 = 1;
const EOP: u32 = 2;
/// ENDHV and READY.
const IDLE: u32 = 0x0c;
const WRPERR: u32 = 0x100;
const PGAERR: u32 = 0x200;
const SIZERR: u32 = 0x400;
const NOTZEROERR: u32 = 1 << 16;
const EEPROM: u32 = 0x0808_0000;

fn unlock(chip: &mut Chip) {
    chip.give(PEKEYR, [0x89ab_cdef, 0x0203_0405]);
    chip.give(PRGKEYR, [0x8c9d_aebf, 0x1314_1516]);
}

fn unlocked(variant: &str) -> Chip {
    let config = layout(variant, [32, 0], 128) + "eeprom = { address = 0x08080000, size = 1024 }";
    let mut chip = Chip::new("stm32/flash_l0", &config);
    assert_eq!([chip.read(PECR), chip.read(SR)], [7, IDLE]);
    unlock(&mut chip);
    chip
}

#[test]
fn a_word_must_be_zero_before_it_is_written() {
    for (variant, flag, word) in [("l0", NOTZEROERR, 0x12), ("l05x", NOTZEROERR, 0x33), ("l1", 0, 0x33)] {
        let mut chip = unlocked(variant);
        chip.put(BASE + 0x84, 4, 0x12);
        chip.assert_busy_for(SR, BSY, 3200);
        chip.put(BASE + 0x84, 4, 0x21);
        assert_eq!((chip.outcome(SR), chip.get(BASE + 0x84, 4)), (IDLE | EOP | flag, Some(word)));
        chip.put(BASE, 2, 1);
        assert_eq!(chip.outcome(SR), IDLE | SIZERR);
        chip.write(PECR, ERASE | PROG);
        chip.put(BASE + 0xfc, 4, 0);
        assert_eq!((chip.erased(), chip.get(BASE + 0x84, 4)), (vec![(BASE + 0x80, 128)], Some(0)));
    }
}

#[test]
fn a_half_page_takes_sixteen_words_at_one_address() {
    let mut chip = unlocked("l0");
    chip.write(PECR, FPRG | PROG);
    chip.put(BASE + 4, 4, 1);
    assert_eq!(chip.outcome(SR), IDLE | PGAERR);
    for word in 1..=16 {
        assert_eq!(chip.read(SR), IDLE);
        chip.put(BASE + 64, 4, word);
    }
    chip.assert_busy_for(SR, BSY, 3200);
    assert_eq!([chip.get(BASE + 64, 4), chip.get(BASE + 124, 4)], [Some(1), Some(16)]);
}

#[test]
fn the_eeprom_erases_by_itself_and_needs_only_the_first_lock_open() {
    let mut chip = unlocked("l0");
    chip.write(PECR, 2);
    chip.put(EEPROM, 4, 0x1122_3344);
    chip.assert_busy_for(SR, BSY, 3200);
    chip.put(EEPROM + 1, 1, 0xcc);
    chip.assert_busy_for(SR, BSY, 6400);
    chip.write(PECR, 1);
    chip.put(EEPROM, 4, 0);
    assert_eq!((chip.outcome(SR), chip.get(EEPROM, 4)), (IDLE | EOP | WRPERR, Some(0x1122_cc44)));
}

#[test]
fn option_bytes_protect_sectors_once_they_are_loaded() {
    let mut chip = unlocked("l0");
    assert_eq!(chip.read(OPTR), 0x8070_00aa);
    chip.give(OPTKEYR, [0xfbea_d9c8, 0x2425_2627]);
    chip.put(0x1ff8_0008, 4, 0xfffd_0002);
    chip.put(0x1ff8_000c, 4, 0xffff_0000);
    chip.write(PECR, 1 << 18);
    assert!(chip.is_high("reset_request"));
    chip.restart();
    unlock(&mut chip);
    assert_eq!(chip.read(WRPROT), 2);
    for (offset, outcome) in [(0xffc, EOP), (0x1000, WRPERR), (0x2000, EOP)] {
        chip.put(BASE + offset, 4, 1);
        assert_eq!(chip.outcome(SR), IDLE | outcome);
    }
}

#[test]
fn an_l1_takes_a_wait_state_only_after_acc64() {
    let mut chip = unlocked("l1");
    for expected in [4, 7] {
        chip.write(ACR, 7);
        assert_eq!(chip.read(ACR), expected);
    }
}
