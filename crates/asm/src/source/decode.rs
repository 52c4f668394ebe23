//! Turns a file, however it was saved, into bytes with `\n` between lines.
//!
//! Bytes outside ASCII stay as they are, so UTF-8 and Latin-1 both pass through strings unchanged.

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// What DOS editors put after the last line.
const END_OF_FILE: u8 = 0x1a;

pub(super) fn decode(bytes: Vec<u8>) -> Vec<u8> {
    let mut text = from_wide(&bytes).map_or(bytes, String::into_bytes);
    if text.starts_with(UTF8_MARK) {
        text.drain(..UTF8_MARK.len());
    }
    text.pop_if(|last| *last == END_OF_FILE);
    if memchr::memchr(b'\r', &text).is_some() {
        unify_line_ends(&mut text);
    }
    text
}

/// Decodes UTF-16 and UTF-32, which show by a byte-order mark or by the zeros in their first characters.
fn from_wide(bytes: &[u8]) -> Option<String> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, 1..=0x7f, 0, 0, 0, ..] => {
            Some(from_utf32(bytes, u32::from_le_bytes))
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, 0, 0, 0, 1..=0x7f, ..] => {
            Some(from_utf32(bytes, u32::from_be_bytes))
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0xff, 0, ..] => Some(from_utf16(bytes, u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0xff, ..] => Some(from_utf16(bytes, u16::from_be_bytes)),
        _ => None,
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (units, cut_off) = bytes.as_chunks();
    char::decode_utf16(units.iter().map(|&bytes| unit(bytes)))
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .chain(cut_off.first().map(|_| char::REPLACEMENT_CHARACTER))
        .collect()
}

fn from_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let (units, cut_off) = bytes.as_chunks();
    (units.iter().map(|&bytes| char::from_u32(unit(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER)))
        .chain(cut_off.first().map(|_| char::REPLACEMENT_CHARACTER))
        .collect()
}

fn unify_line_ends(text: &mut Vec<u8>) {
    let mut after_return = false;
    text.retain_mut(|byte| {
        let completes_pair = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        !completes_pair
    });
}
