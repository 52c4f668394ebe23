//! Python's bytes literals, which `--bytes` takes as they are pasted.

use super::decode_pairs;
use opposable_debug::output::printable;

/// The quote of the Python bytes literal that `text` starts with, and what follows that quote.
pub(super) fn open_literal(text: &str) -> Option<(u8, &str)> {
    let quoted = text.trim_start().strip_prefix(['b', 'B'])?;
    quoted.strip_prefix(['\'', '"']).map(|rest| (quoted.as_bytes()[0], rest))
}

/// Reads Python bytes literals, which are joined as Python joins them.
pub(super) fn parse_literals(mut text: &str) -> Result<Vec<u8>, String> {
    if !text.is_ascii() {
        return Err("a Python literal can hold only ASCII characters".into());
    }
    let mut bytes = Vec::new();
    while let Some((quote, mut rest)) = open_literal(text) {
        text = loop {
            let (byte, length) = match rest.as_bytes() {
                [] | [b'\\'] => return Err("the Python literal has no closing quote".into()),
                [first, ..] if *first == quote => break &rest[1..],
                [b'\\', ..] => {
                    parse_escape(&rest[1..]).map(|(byte, length)| (byte, length + 1)).ok_or_else(|| {
                        format!("`{}` does not start with an escape", printable(&rest[..rest.len().min(4)]))
                    })?
                }
                [first, ..] => (*first, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        };
    }
    match text.trim() {
        "" if bytes.is_empty() => Err("the Python literal is empty".into()),
        "" => Ok(bytes),
        rest => Err(format!("`{}` follows the Python literal", printable(rest))),
    }
}

/// The byte that a backslash before the ASCII `text` stands for, and the length of the escape in `text`.
fn parse_escape(text: &str) -> Option<(u8, usize)> {
    let digits = |text: &str, radix, most| text.chars().take(most).take_while(|c| c.is_digit(radix)).count();
    let byte = match text.bytes().next()? {
        b'x' => return (digits(&text[1..], 16, 2) == 2).then(|| (decode_pairs(&text[1..3])[0], 3)),
        b'0'..=b'7' => {
            let length = digits(text, 8, 3);
            return u8::from_str_radix(&text[..length], 8).ok().map(|byte| (byte, length));
        }
        b'a' => 0x07,
        b'b' => 0x08,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 0x0b,
        b'f' => 0x0c,
        b'r' => b'\r',
        itself @ (b'\\' | b'\'' | b'"') => itself,
        _ => return None,
    };
    Some((byte, 1))
}
