//! Code that is given on the command line in hexadecimal.

mod python;

use opposable_debug::output::printable;
use python::{open_literal, parse_literals};

/// Reads `--hex`: halfwords as objdump prints them, or words if `arm`. Returns bytes in memory order.
pub(super) fn parse_hex(text: &str, arm: bool) -> Result<Vec<u8>, String> {
    let (size, unit) = if arm { (4, "words of 8 digits") } else { (2, "halfwords of 4 digits") };
    if open_literal(text).is_some() {
        return Err(format!("--hex takes {unit}; --bytes takes a Python literal"));
    }
    let mut bytes = Vec::new();
    for group in digit_groups("--hex", text)? {
        if !group.len().is_multiple_of(2 * size) {
            return Err(format!("--hex takes {unit}, not `{group}`; --bytes takes bytes in memory order"));
        }
        bytes.extend(decode_pairs(group).chunks(size).flat_map(|unit| unit.iter().rev()));
    }
    Ok(bytes)
}

/// Reads `--bytes`: `01 eb 03 02`, `01eb0302`, `0x01, 0xeb`, `\x01\xeb` or Python's `b'\x01\xeb'`.
pub(super) fn parse_bytes(text: &str) -> Result<Vec<u8>, String> {
    if open_literal(text).is_some() {
        return parse_literals(text).map_err(|cause| format!("--bytes: {cause}"));
    }
    // In `\xbfAB`, the `AB` could be a byte in hexadecimal or two ASCII characters, so it is refused.
    let is_escape = |word: &&str| word.starts_with('x') && word.len() <= 3;
    if text.contains("\\x")
        && let Some(word) = words(text).find(|word| !is_escape(word))
    {
        let word = printable(word);
        return Err(format!(
            "--bytes: `{word}` is not one escape; quote a Python literal whole, as \"b'...'\""
        ));
    }
    let mut bytes = Vec::new();
    for group in digit_groups("--bytes", text)? {
        if group.len() > 1 && !group.len().is_multiple_of(2) {
            return Err(format!("--bytes takes pairs of digits, but `{group}` has an odd number"));
        }
        bytes.extend(decode_pairs(group));
    }
    Ok(bytes)
}

/// Splits `text` at white space and at the punctuation of C arrays and Python lists.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",;:_\\[]{}\"'".contains(c)).filter(|word| !word.is_empty())
}

/// The runs of hexadecimal digits in `text`, without their prefixes.
fn digit_groups<'a>(flag: &str, text: &'a str) -> Result<Vec<&'a str>, String> {
    let digits = |word: &'a str| {
        let digits = ["0x", "0X", "x"].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
        let valid = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        valid.then_some(digits).ok_or_else(|| format!("{flag}: `{}` is not hexadecimal", printable(word)))
    };
    let groups: Vec<&str> = words(text).map(digits).collect::<Result<_, _>>()?;
    if groups.is_empty() { Err(format!("{flag} is empty")) } else { Ok(groups) }
}

fn decode_pairs(digits: &str) -> Vec<u8> {
    let add = |value: u8, digit: &u8| value << 4 | char::from(*digit).to_digit(16).unwrap_or(0) as u8;
    digits.as_bytes().chunks(2).map(|pair| pair.iter().fold(0, add)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADD: [u8; 4] = [0x01, 0xeb, 0x03, 0x02];

    #[test]
    fn hex_is_read_as_objdump_prints_it() {
        for text in ["eb01 0203", "EB010203", "0xeb01, 0x0203", "eb01\n0203\n"] {
            assert_eq!(parse_hex(text, false).unwrap(), ADD, "{text}");
        }
        assert_eq!(parse_hex("e0812003", true).unwrap(), [0x03, 0x20, 0x81, 0xe0]);
        assert!(parse_hex("01 eb", false).unwrap_err().contains("--bytes"));
        assert!(parse_hex("eb01", true).is_err());
    }

    #[test]
    fn bytes_are_read_in_every_usual_spelling() {
        for text in
            ["01 eb 03 02", "01eb0302", "0x01, 0xeb, 0x3, 0X02", r"\x01\xeb\x03\x02", r"b'\x01\xeb\x03\x02'"]
        {
            assert_eq!(parse_bytes(text).unwrap(), ADD, "{text}");
        }
        for text in ["", "01e", "0x", "zz", "é1"] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_python_literal_is_read_as_python_reads_it() {
        for (text, bytes) in [
            (r#"b'\x00"\x01 \x00\xbf'"#, &b"\x00\"\x01 \x00\xbf"[..]),
            (r"b'\x00\xbfAB'", b"\x00\xbfAB"),
            (r#" B"pG'\"" b'\'' "#, b"pG'\"'"),
            (r"b'\\\a\b\t\n\v\f\r\0\18\3777'", b"\\\x07\x08\t\n\x0b\x0c\r\0\x018\xff7"),
        ] {
            assert_eq!(parse_bytes(text).unwrap(), bytes, "{text}");
        }
        let wrong = ["b''", "b'pG", r"b'p\", r"b'\x0'", r"b'\x+1'", r"b'\400'", r"b'\q'", "b'é'", "b'p' 47"];
        // The last two are what a shell or a careless copy leaves of a literal.
        for text in wrong.into_iter().chain([r"b\x00\xbf", r"\x00\xbfAB"]) {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
        assert!(parse_hex(r"b'\x00AB'", false).unwrap_err().contains("--bytes"));
    }
}
