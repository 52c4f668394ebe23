//! Bytes as numbers and as hexadecimal text.

use opposable_isa::{Insn, InstructionSet};

/// The number that up to eight `bytes` hold.
pub fn number(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// The bits of an instruction as `--hex` takes them.
pub fn push_bits(text: &mut String, insn: &Insn) {
    if insn.size == 4 {
        push_hex(text, insn.bits >> 16, 4);
        if insn.set == InstructionSet::Thumb {
            text.push(' ');
        }
    }
    push_hex(text, insn.bits, 4);
}

/// The two hexadecimal digits of each byte, end to end.
const DIGIT_PAIRS: &str = {
    const PAIRS: [u8; 512] = {
        let (digits, mut pairs, mut byte) = (b"0123456789abcdef", [0; 512], 0);
        while byte < 256 {
            pairs[2 * byte] = digits[byte / 16];
            pairs[2 * byte + 1] = digits[byte % 16];
            byte += 1;
        }
        pairs
    };
    match str::from_utf8(&PAIRS) {
        Ok(pairs) => pairs,
        Err(_) => unreachable!(),
    }
};

/// Appends the low `digits` digits of `value`. Listings and traces do this on every line, and `write!` is far slower.
#[inline]
pub fn push_hex(text: &mut String, value: u32, digits: u32) {
    let pair = |index: u32| &DIGIT_PAIRS[2 * usize::from((value >> (8 * index)) as u8)..][..2];
    if digits % 2 == 1 {
        text.push_str(&pair(digits / 2)[1..]);
    }
    (0..digits / 2).rev().for_each(|index| text.push_str(pair(index)));
}

/// Two digits for each byte.
pub fn hex(bytes: &[u8]) -> String {
    let mut text = String::new();
    bytes.iter().for_each(|byte| push_hex(&mut text, (*byte).into(), 2));
    text
}
