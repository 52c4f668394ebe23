use super::*;

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const CR: u32 = 0x0c;
const SR: u32 = 0x10;
const CCR: u32 = 0x14;
const OPTCR: u32 = 0x18;
const OPTSR_CUR: u32 = 0x1c;
const OPTSR_PRG: u32 = 0x20;
const WPSN_CUR: u32 = 0x38;
const WPSN_PRG: u32 = 0x3c;
const BANK_2: u32 = 0x100;

const PG: u32 = 2;
const SER: u32 = 4;
const WBNE: u32 = 2;
const QW: u32 = 4;
const EOP: u32 = 1 << 16;
const WRPERR: u32 = 1 << 17;
const PGSERR: u32 = 1 << 18;
const STRBERR: u32 = 1 << 19;
const INCERR: u32 = 1 << 21;

fn unlocked(variant: &str, sector_size: u32) -> Chip {
    let mut chip = Chip::new("stm32/flash_h7", &layout(variant, [1024, 1024], sector_size));
    chip.give(KEYR, KEYS);
    chip.give(BANK_2 + KEYR, KEYS);
    chip
}

#[test]
fn a_flash_word_is_programmed_when_it_is_full() {
    for (variant, words, micros) in [("h7", 8, 100), ("h7a", 4, 20)] {
        let mut chip = unlocked(variant, 8 << 10);
        chip.write(CR, PG | EOP);
        for word in 1..words {
            chip.put(BASE + 4 * word, 4, word);
            assert_eq!((chip.read(SR), chip.get(BASE + 4, 4)), (WBNE, None));
        }
        chip.put(BASE, 4, 9);
        chip.assert_busy_for(SR, QW, micros);
        assert_eq!((chip.read(SR), chip.get(BASE + 12, 4), chip.is_high("irq")), (EOP, Some(3), true));
        chip.write(CCR, EOP);
        assert!(!chip.is_high("irq"));
    }
}

#[test]
fn a_forced_write_leaves_the_rest_erased_and_a_second_spoils_the_ecc() {
    let mut chip = unlocked("h7", 128 << 10);
    chip.write(CR, PG);
    for (offset, word) in [(1, 0xffff_12ff), (2, 0xff12_12ff)] {
        assert!(chip.io.warnings.is_empty());
        chip.put(BASE + offset, 1, 0x12);
        chip.write(CR, PG | 0x40);
        assert_eq!(chip.get(BASE, 4), Some(word));
    }
    assert!(chip.io.warnings.values().any(|text| text.contains("0x08000000, which is not erased")));
}

#[test]
fn wrong_stores_set_their_flags() {
    let mut chip = unlocked("h7", 128 << 10);
    chip.write(CR, PG);
    for (offset, flags) in
        [(0, WBNE), (0, WBNE | STRBERR), (32, STRBERR | INCERR), (0, STRBERR | INCERR | PGSERR)]
    {
        chip.put(BASE + offset, 4, 0);
        assert_eq!(chip.read(SR), flags);
    }
    chip.put(BASE + (1 << 20), 4, 0);
    assert_eq!(chip.read(BANK_2 + SR), PGSERR);
}

#[test]
fn sectors_are_erased_unless_they_are_protected() {
    for (variant, size, command, sector) in
        [("h7", 128 << 10, 0x80 | 3 << 8, 3), ("h7a", 8 << 10, 0x20 | 13 << 6, 13)]
    {
        let mut chip = unlocked(variant, size);
        chip.give(OPTKEYR, OPTION_KEYS);
        chip.write(WPSN_PRG, !8);
        chip.write(OPTCR, 2);
        assert_eq!((chip.read(OPTSR_CUR) & 1, chip.read(WPSN_CUR)), (1, !8));
        chip.write(CR, SER | command);
        chip.write(BANK_2 + CR, SER | command);
        chip.wait(LONG_ENOUGH);
        assert_eq!([chip.read(SR), chip.read(BANK_2 + SR)], [WRPERR, EOP]);
        assert_eq!(chip.erased(), [(BASE + (1 << 20) + sector * size, size.into())]);
    }
}

#[test]
fn the_banks_are_swapped_once_at_the_next_reset() {
    let mut chip = unlocked("h7", 128 << 10);
    chip.give(OPTKEYR, OPTION_KEYS);
    let optsr = chip.read(OPTSR_PRG);
    chip.write(OPTSR_PRG, optsr | 1 << 31);
    chip.write(OPTCR, 2);
    assert_eq!(chip.read(OPTCR), 0);
    chip.reset();
    chip.reset();
    assert_eq!(chip.read(OPTCR), 1 << 31 | 1);
    assert_eq!(chip.io.flash, [FlashRequest::Swap { addresses: [BASE, BASE + (1 << 20)], size: 1 << 20 }]);
}

#[test]
fn an_h7r_has_its_flags_in_isr_and_locks_blocks_of_otp() {
    let (cr, sr, ier, isr, optkeyr, optcr, otplsrp) = (0x10, 0x14, 0x20, 0x24, 0x100, 0x104, 0x214);
    let mut chip = Chip::new("stm32/flash_h7rs", "");
    chip.give(KEYR, KEYS);
    chip.write(ier, EOP);
    chip.write(cr, SER | 0x20 | 7 << 6);
    chip.assert_busy_for(sr, QW, 2200);
    assert_eq!(
        (chip.read(isr), chip.is_high("irq"), chip.erased()),
        (EOP, true, vec![(BASE + 0xe000, 8192)])
    );
    chip.give(optkeyr, OPTION_KEYS);
    chip.write(optcr, 2);
    chip.write(otplsrp, 2);
    chip.write(cr, 1 << 16);
    chip.put(0x08ff_f03e, 2, 0x1234);
    chip.put(0x08ff_f040, 2, 0x1234);
    assert_eq!([chip.get(0x08ff_f03e, 2), chip.get(0x08ff_f040, 2)], [Some(0x1234), None]);
    assert_eq!(chip.read(isr), EOP | WRPERR);
}
