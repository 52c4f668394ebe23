//! Motorola S-records.

use super::Reader;
use super::digits::{TOO_SHORT, WRONG_LENGTH, decode_digits, wrong_checksum};

impl Reader {
    pub(super) fn motorola(&mut self, number: usize, record: &str) -> Result<(), String> {
        let [b'S' | b's', kind, digits @ ..] = record.as_bytes() else {
            return Err("the record does not start with `S` and its type".into());
        };
        let address_size = match kind {
            b'0' | b'1' | b'5' | b'9' => 2,
            b'2' | b'6' | b'8' => 3,
            b'3' | b'7' => 4,
            _ => return Err(format!("there is no record of type S{}", kind.escape_ascii())),
        };
        let bytes = decode_digits(digits)?;
        let [count, body @ .., checksum] = &bytes[..] else { return Err(TOO_SHORT.into()) };
        if usize::from(*count) != body.len() + 1 {
            return Err(WRONG_LENGTH.into());
        }
        let expected = !body.iter().fold(*count, |sum, byte| sum.wrapping_add(*byte));
        if *checksum != expected {
            return Err(wrong_checksum(*checksum, expected));
        }
        let (address, data) = body.split_at_checked(address_size).ok_or(TOO_SHORT)?;
        let address = address.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
        // Some tools end a file with the count of its records, and give no entry point.
        self.ended = *kind >= b'5';
        match kind {
            b'0' => self.records = 0,
            b'1'..=b'3' => {
                self.records += 1;
                self.bundle.builder.add(number, address, data)?;
            }
            b'5' | b'6' if address != self.records => {
                return Err(format!("the file should have {address} data records, but has {}", self.records));
            }
            b'5' | b'6' => {}
            _ => {
                self.bundle.set_entry(Some(address).filter(|&entry| entry != 0));
                self.records = 0;
            }
        }
        Ok(())
    }
}
