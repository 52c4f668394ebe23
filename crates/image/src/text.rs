//! Text that comes from users and their files.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use opposable_isa::Core;

/// Reads a number written as `4096`, `0x1000`, `0X1000`, `0x0800_0000` or `0b101`.
pub fn parse_number(text: &str) -> Result<u64, String> {
    let plain = text.trim().replace('_', "").to_ascii_lowercase();
    let (digits, radix) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (plain.as_str(), 10),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(format!("`{}` is not a number; write it like 4096 or 0x1000", printable(text)));
    }
    u64::from_str_radix(digits, radix).map_err(|_| format!("`{}` is too large", printable(text)))
}

/// Reads a number that fits 32 bits.
pub fn parse_address(text: &str) -> Result<u32, String> {
    u32::try_from(parse_number(text)?).map_err(|_| format!("`{}` does not fit in 32 bits", printable(text)))
}

/// Reads a number that may end in `K`, `M` or `G`, for powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let scaled = [("K", 10), ("M", 20), ("G", 30)].into_iter().find_map(|(unit, shift)| {
        let (number, rest) = upper.split_once(unit)?;
        ["", "B", "IB"].contains(&rest).then_some((number, shift))
    });
    let Some((number, shift)) = scaled else { return parse_number(text) };
    parse_number(number)
        .ok()
        .and_then(|number| number.checked_mul(1 << shift))
        .ok_or_else(|| format!("`{}` is not a size; write it like 4096, 0x1000, 64K or 1M", printable(text)))
}

/// Reads the name of a CPU.
pub fn parse_cpu(name: &str) -> Result<Core, String> {
    Core::by_name(name).ok_or_else(|| format!("there is no such CPU; choose from {}", cpu_names()))
}

/// The names that [`parse_cpu`] takes, for a message.
pub fn cpu_names() -> String {
    Core::ALL.iter().map(|core| core.name).collect::<Vec<_>>().join(", ")
}

/// `text`, with the characters that could steer a terminal written as escapes.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return text.into();
    }
    text.chars().map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Decodes a text file: UTF-8, UTF-16 with a byte order mark, or else Latin-1. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::from(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match str::from_utf8(rest) {
            Ok(text) => text.into(),
            Err(_) => rest.iter().copied().map(char::from).collect(),
        },
    };
    if !text.contains('\r') {
        return text;
    }
    let mut lines = text.split('\r');
    let mut plain = String::with_capacity(text.len());
    plain.extend(lines.next());
    plain.extend(lines.flat_map(|line| ["\n", line.strip_prefix('\n').unwrap_or(line)]));
    plain.into()
}

/// The error for a file of more than `limit` bytes.
pub fn too_large(limit: u64) -> io::Error {
    io::Error::other(format!("it is larger than the limit of {} MiB", limit >> 20))
}

/// Reads a whole file or pipe, unless it has more than `limit` bytes.
pub fn read_limited(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    if size > limit {
        return Err(too_large(limit));
    }
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large(limit)) } else { Ok(bytes) }
}

/// What went wrong, without the number that the standard library appends.
pub fn io_cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_every_usual_spelling() {
        for text in ["4096", "0x1000", "0X1000", "0x0000_1000", "4_096", " 4096 "] {
            assert_eq!(parse_number(text), Ok(4096), "{text}");
        }
        for text in ["", "0x", "-1", "+1", "1e3", "12ab", "é", "0x1_0000_0000_0000_0000"] {
            assert!(parse_number(text).is_err(), "{text}");
        }
        assert!(parse_address("0x1_0000_0000").is_err());
    }

    #[test]
    fn sizes_are_powers_of_1024() {
        for (text, size) in [("64K", 65536), ("64k", 65536), ("1M", 1 << 20), ("2 MiB", 2 << 20), ("0xb", 11)]
        {
            assert_eq!(parse_size(text), Ok(size), "{text}");
        }
        assert!(parse_size("K").is_err());
        assert!(parse_size("99999999999999G").is_err());
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("a\x1b[2Jb\né"), "a\\u{1b}[2Jb\\né");
    }

    #[test]
    fn text_is_decoded_from_common_encodings() {
        for bytes in [&b"\xc3\xa9\n"[..], b"\xef\xbb\xbf\xc3\xa9\r\n", b"\xe9\r", b"\xff\xfe\xe9\0\n\0"] {
            assert_eq!(decode(bytes), "é\n");
        }
    }
}
