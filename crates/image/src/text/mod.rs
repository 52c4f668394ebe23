//! Text that comes from users and their files.

mod files;
mod values;

use std::borrow::Cow;

pub use files::{decode, io_cause, read_limited, too_large};
pub use values::{cpu_names, parse_address, parse_cpu, parse_number, parse_size};

/// `text`, with control characters and bidirectional overrides escaped, so that it is safe to print on a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("a\x1b[2Jb\né"), "a\\u{1b}[2Jb\\né");
    }
}
