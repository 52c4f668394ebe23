//! Reading users' files, whatever their size and encoding.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// How much of a file is looked at to tell whether it is UTF-16.
const SAMPLE_SIZE: usize = 1024;

/// Decodes a text file: UTF-8, UTF-16, or else Latin-1. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        Cow::from(String::from_utf16_lossy(&units))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if has_zeros_in_half(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        _ if has_zeros_in_half(bytes, 0) => utf16(bytes, u16::from_be_bytes),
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

/// Whether many pairs of bytes have a zero in one `half` only, as ASCII has in UTF-16. No other text has them.
fn has_zeros_in_half(bytes: &[u8], half: usize) -> bool {
    let (pairs, _) = bytes[..bytes.len().min(SAMPLE_SIZE)].as_chunks::<2>();
    let count = |half: usize| pairs.iter().filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count();
    count(half) > pairs.len() / 8 + 4 * count(1 - half)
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
    fn text_is_decoded_from_common_encodings() {
        for bytes in [&b"\xc3\xa9\n"[..], b"\xef\xbb\xbf\xc3\xa9\r\n", b"\xe9\r", b"\xff\xfe\xe9\0\n\0"] {
            assert_eq!(decode(bytes), "é\n");
        }
    }

    #[test]
    fn utf16_needs_no_byte_order_mark() {
        for text in ["a", "cpu = \"cortex-m3\"\n", "一号機の設定\nversion = 2\n"] {
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(unit).collect::<Vec<_>>()), text);
            }
        }
        assert_eq!(decode(b"a line that ends in a zero\n\0"), "a line that ends in a zero\n\0");
    }
}
