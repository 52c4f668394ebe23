use super::*;

const KEYR: u32 = 0x08;
const OPTKEYR: u32 = 0x0c;
const SR: u32 = 0x10;
const CR: u32 = 0x14;
const OPTR: u32 = 0x20;
const WRP1AR: u32 = 0x2c;

const PROGERR: u32 = 0x08;
const WRPERR: u32 = 0x10;
const PGAERR: u32 = 0x20;
const SIZERR: u32 = 0x40;
const PGSERR: u32 = 0x80;
const MISERR: u32 = 0x100;
const BSY: u32 = 1 << 16;
const PG: u32 = 1;
const PER: u32 = 2;
const MER1: u32 = 4;
const STRT: u32 = 1 << 16;
const OPTSTRT: u32 = 1 << 17;
const FSTPG: u32 = 1 << 18;
const OBL_LAUNCH: u32 = 1 << 27;

fn unlocked(config: &str) -> Chip {
    let mut chip = Chip::new("stm32/flash_l4", config);
    chip.give(KEYR, KEYS);
    chip
}

fn put_double(chip: &mut Chip, address: u32, value: u64) {
    chip.put(address, 4, value as u32);
    chip.put(address + 4, 4, (value >> 32) as u32);
}

fn set_option(chip: &mut Chip, register: u32, value: u32) {
    chip.give(OPTKEYR, OPTION_KEYS);
    chip.write(register, value);
    chip.write(CR, OPTSTRT);
    chip.write(CR, OBL_LAUNCH);
    assert!(chip.is_high("reset_request"));
    chip.restart();
    chip.give(KEYR, KEYS);
}

#[test]
fn a_double_word_is_programmed_by_its_second_half() {
    let mut chip = unlocked("variant = 'g0'");
    chip.write(CR, PG);
    chip.put(BASE, 4, 1);
    // CFGBSY.
    assert_eq!((chip.read(SR), chip.get(BASE, 4)), (1 << 18, None));
    chip.put(BASE + 4, 4, 2);
    chip.assert_busy_for(SR, BSY | 1 << 18, 82);
    assert_eq!([chip.get(BASE, 4), chip.get(BASE + 4, 4)], [Some(1), Some(2)]);
    put_double(&mut chip, BASE, 1);
    assert_eq!(chip.outcome(SR), PROGERR);
    put_double(&mut chip, BASE, 0);
    assert_eq!((chip.outcome(SR), chip.get(BASE, 4)), (0, Some(0)));
}

#[test]
fn wrong_stores_set_their_flags_and_block_the_next() {
    let cases = [
        (0, &[(0, 4)][..], PGSERR),
        (PG | PER, &[(0, 4)], PGSERR),
        (PG, &[(0, 2)], SIZERR),
        (PG, &[(4, 4)], PGAERR),
        (PG, &[(0, 4), (8, 4)], PGAERR),
    ];
    for (cr, stores, error) in cases {
        let mut chip = unlocked("");
        chip.write(CR, cr);
        stores.iter().for_each(|&(offset, bytes)| _ = chip.put(BASE + offset, bytes, 0));
        assert_eq!(chip.read(SR), error);
        chip.write(CR, PG);
        put_double(&mut chip, BASE, 0);
        assert_eq!((chip.outcome(SR), chip.get(BASE, 4)), (error | PGSERR, None));
    }
}

#[test]
fn fast_programming_needs_a_whole_row() {
    let mut chip = unlocked("");
    chip.write(CR, FSTPG | 1 << 24);
    for index in 0..32 {
        assert!(!chip.is_high("irq"));
        put_double(&mut chip, BASE + 8 * index, index.into());
        chip.wait(10 * MICROSECOND);
    }
    assert_eq!((chip.outcome(SR), chip.get(BASE + 248, 4)), (1, Some(31)));
    put_double(&mut chip, BASE + 256, 0);
    assert_eq!(chip.outcome(SR), MISERR);
    chip.put(BASE + 520, 4, 0);
    assert_eq!(chip.outcome(SR), PGAERR);
}

#[test]
fn dbank_chooses_the_banks_and_the_size_of_pages() {
    let mut chip = unlocked(&layout("g47x", [256, 256], 2048));
    assert_eq!(chip.read(OPTR), 0xffef_f8aa);
    chip.write(CR, PER | 3 << 3 | 1 << 11 | STRT);
    chip.assert_busy_for(SR, BSY, 22_000);
    set_option(&mut chip, OPTR, 0xffaf_f8aa);
    chip.write(CR, PER | 3 << 3 | STRT);
    assert_eq!(chip.erased(), [(BASE + 0x4_1800, 2048), (BASE + 0x3000, 4096)]);
    assert_eq!([chip.get(0x1fff_7800, 4), chip.get(0x1fff_7804, 4)], [Some(0xffaf_f8aa), Some(0x0050_0755)]);
}

#[test]
fn the_second_bank_of_a_g0_has_its_own_busy_flag() {
    let mut chip = unlocked(&layout("g0bx", [256, 256], 2048));
    chip.write(CR, PER | 257 << 3 | 1 << 13 | STRT);
    assert_eq!((chip.read(SR), chip.erased()), (3 << 17, vec![(BASE + 0x4_0800, 2048)]));
}

#[test]
fn an_area_of_pages_is_protected() {
    let mut chip = unlocked("");
    set_option(&mut chip, WRP1AR, 5 << 16 | 4);
    for (page, outcome) in [(3, 0), (4, WRPERR), (5, WRPERR), (6, 0)] {
        chip.write(CR, PER | page << 3 | STRT);
        assert_eq!(chip.outcome(SR), outcome);
        chip.write(CR, PG);
        put_double(&mut chip, BASE + 2048 * page, 0);
        assert_eq!(chip.outcome(SR), outcome);
    }
    chip.write(CR, MER1 | STRT);
    assert_eq!(chip.outcome(SR), WRPERR);
}
