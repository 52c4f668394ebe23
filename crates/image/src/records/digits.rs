//! What the records of both formats are made of, and what can be wrong with that.

pub(super) const TOO_SHORT: &str = "the record is too short";
pub(super) const WRONG_LENGTH: &str = "the record is not as long as it says";
pub(super) const NOT_HEX: &str = "the record has a character that is not a hexadecimal digit";
pub(super) const HALF_A_BYTE: &str = "the record has an odd number of digits";

pub(super) fn wrong_checksum(found: u8, expected: u8) -> String {
    format!("the checksum is {found:02X}, but the record's bytes give {expected:02X}")
}

pub(super) fn decode_digits(digits: &[u8]) -> Result<Vec<u8>, &'static str> {
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|value| value as u8).ok_or(NOT_HEX);
    let (pairs, odd) = digits.as_chunks();
    let bytes =
        pairs.iter().map(|&[high, low]| Ok(digit(high)? << 4 | digit(low)?)).collect::<Result<_, &str>>()?;
    if odd.is_empty() { Ok(bytes) } else { Err(HALF_A_BYTE) }
}
