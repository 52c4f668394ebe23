use super::*;

const KEYR: u32 = 0x04;
const OPTKEYR: u32 = 0x08;
const SR: u32 = 0x0c;
const CR: u32 = 0x10;
const AR: u32 = 0x14;
const OBR: u32 = 0x1c;
const WRPR: u32 = 0x20;

const BSY: u32 = 0x01;
const PGERR: u32 = 0x04;
const WRPRTERR: u32 = 0x10;
const EOP: u32 = 0x20;
const PG: u32 = 0x01;
const PER: u32 = 0x02;
const MER: u32 = 0x04;
const OPTPG: u32 = 0x10;
const OPTER: u32 = 0x20;
const STRT: u32 = 0x40;
const OPTWRE: u32 = 0x200;
const OPTIONS: u32 = 0x1fff_f800;

fn unlocked(config: &str) -> Chip {
    let mut chip = Chip::new("stm32/flash_f1", config);
    chip.give(KEYR, KEYS);
    chip
}

fn program_options(chip: &mut Chip, bytes: [u8; 8]) {
    chip.give(KEYR, KEYS);
    chip.give(OPTKEYR, KEYS);
    chip.write(CR, OPTWRE | OPTER | STRT);
    chip.write(CR, OPTWRE | OPTPG);
    for (address, byte) in (OPTIONS..).step_by(2).zip(bytes) {
        chip.put(address, 2, byte.into());
    }
    assert_eq!(chip.outcome(SR), EOP);
}

#[test]
fn reset_values_are_the_manuals() {
    let mut chip = Chip::new("stm32/flash_f1", "");
    assert_eq!(
        [ACR, SR, CR, OBR, WRPR].map(|offset| chip.read(offset)),
        [0x30, 0, 0x80, 0x03ff_fffc, u32::MAX]
    );
    chip.write(ACR, 0x22);
    assert_eq!(chip.read(ACR), 0x02);
}

#[test]
fn only_an_erased_halfword_is_programmed_unless_with_zero() {
    let mut chip = unlocked("");
    chip.write(CR, PG | 0x1400);
    assert_eq!(chip.put(BASE, 4, 0), FlashStore::BusError);
    chip.put(BASE, 2, 0x1234);
    chip.assert_busy_for(SR, BSY, 53);
    assert!(chip.is_high("irq"));
    assert_eq!(chip.outcome(SR), EOP);
    assert!(!chip.is_high("irq"));
    chip.put(BASE, 2, 0x1230);
    assert!(chip.is_high("irq"));
    assert_eq!((chip.outcome(SR), chip.get(BASE, 2)), (PGERR, Some(0x1234)));
    chip.put(BASE, 2, 0);
    assert_eq!((chip.outcome(SR), chip.get(BASE, 2)), (EOP, Some(0)));
}

#[test]
fn each_bank_of_an_xl_part_has_its_own_registers() {
    let mut chip = unlocked(&layout("f1", [512, 256], 2048));
    chip.write(CR, PG);
    assert_eq!(chip.put(BASE + 0x8_0000, 2, 0), FlashStore::Ignored);
    chip.give(KEYR + 0x40, KEYS);
    chip.write(AR + 0x40, BASE + 0x8_0ffe);
    chip.write(CR + 0x40, PER | STRT);
    assert_eq!([chip.read(SR), chip.read(SR + 0x40)], [0, BSY]);
    chip.write(CR, MER | STRT);
    assert_eq!(chip.erased(), [(BASE + 0x8_0800, 2048), (BASE, 512 << 10)]);
}

#[test]
fn option_bytes_take_effect_at_a_reset() {
    let mut chip = unlocked(&layout("f0", [64, 0], 1024));
    program_options(&mut chip, [0xaa, 0xfe, 0x12, 0x34, 0xfd, 0xff, 0xff, 0xff]);
    assert_eq!((chip.get(OPTIONS + 4, 4), chip.read(WRPR)), (Some(0xcb34_ed12), u32::MAX));
    chip.write(CR, 1 << 13);
    assert!(chip.is_high("reset_request"));
    chip.restart();
    assert_eq!([chip.read(OBR), chip.read(WRPR)], [0x3412_fe00, !2]);
    assert!(chip.is_high("start_watchdog"));
    chip.give(KEYR, KEYS);
    for (address, command, outcome) in [(0xc00, PER, EOP), (0x1000, PER, WRPRTERR), (0, MER, WRPRTERR)] {
        chip.write(AR, BASE + address);
        chip.write(CR, command | STRT);
        assert_eq!(chip.outcome(SR), outcome);
    }
}

#[test]
fn taking_read_protection_away_erases_flash() {
    let mut chip = unlocked(&layout("f1", [64, 0], 1024));
    program_options(&mut chip, [0xff; 8]);
    chip.restart();
    assert_eq!((chip.read(OBR) & 3, chip.erased()), (2, vec![(OPTIONS, 16)]));
    program_options(&mut chip, [0xa5; 8]);
    assert_eq!(chip.erased(), [(OPTIONS, 16), (BASE, 64 << 10)]);
}
