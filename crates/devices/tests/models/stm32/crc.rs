//! The check values are those of Greg Cook's catalogue of parametrised CRC algorithms, for the text `123456789`.

use crate::bench::Bench;

const DR: u32 = 0x00;
const IDR: u32 = 0x04;
const CR: u32 = 0x08;
const INIT: u32 = 0x10;
const POL: u32 = 0x14;

const BY_BYTE: u32 = 1 << 5;
const REV_OUT: u32 = 1 << 7;

#[test]
fn every_size_of_polynomial_gives_the_published_check_value() {
    let algorithms = [
        ("CRC-32/MPEG-2", 0, 0x04c1_1db7, u32::MAX, 0x0376_e6e7),
        ("CRC-32/JAMCRC", BY_BYTE | REV_OUT, 0x04c1_1db7, u32::MAX, 0x340b_c6d9),
        ("CRC-16/IBM-3740", 1 << 3, 0x1021, 0xffff, 0x29b1),
        ("CRC-16/MODBUS", 1 << 3 | BY_BYTE | REV_OUT, 0x8005, 0xffff, 0x4b37),
        ("CRC-8/SMBUS", 2 << 3, 0x07, 0, 0xf4),
        ("CRC-8/MAXIM-DOW", 2 << 3 | BY_BYTE | REV_OUT, 0x31, 0, 0xa1),
        ("CRC-7/MMC", 3 << 3, 0x09, 0, 0x75),
    ];
    for (name, cr, polynomial, init, check) in algorithms {
        for widths in [&[1; 9][..], &[4, 4, 1], &[2, 1, 4, 2]] {
            let mut crc = Bench::new("stm32/crc");
            crc.write(POL, polynomial);
            crc.write(INIT, init);
            crc.write(CR, cr | 1);
            let mut text = b"123456789".iter();
            for &width in widths {
                crc.store(
                    DR,
                    width,
                    text.by_ref().take(width.into()).fold(0, |word, &byte| word << 8 | u32::from(byte)),
                );
            }
            assert_eq!(crc.read(DR), check, "{name} by {widths:?}");
        }
    }
}

#[test]
fn input_is_reversed_as_in_the_manuals_example() {
    for (rev_in, reversed) in [(1, 0x58d4_3cb2), (2, 0xd458_b23c), (3, 0xb23c_d458)] {
        let [mut reversing, mut plain] = [(); 2].map(|()| Bench::new("stm32/crc"));
        reversing.write(CR, rev_in << 5);
        reversing.write(DR, 0x1a2b_3c4d);
        plain.write(DR, reversed);
        assert_eq!(reversing.read(DR), plain.read(DR));
    }
}

#[test]
fn the_first_version_has_no_settings() {
    let mut crc = Bench::configured("stm32/crc", "version = 'v1'");
    for (offset, value) in [(INIT, 0), (POL, 7), (IDR, 0x1234), (DR, 5), (CR, 0xff)] {
        crc.write(offset, value);
    }
    assert_eq!([DR, IDR, CR].map(|offset| crc.read(offset)), [u32::MAX, 0x34, 0]);
    crc.write(DR, 0);
    // The residue of CRC-32/BZIP2, which is the remainder of 32 ones.
    assert_eq!(crc.read(DR), 0xc704_dd7b);
}
