//! The text formats, Intel HEX and Motorola S-records: finding the records among whatever else a file has.

mod digits;
mod intel;
mod motorola;

use crate::bundle::Bundle;
use crate::{Format, Image, text};

/// How much of a file is looked at to see whether it is text.
const SNIFFED_BYTES: usize = 4096;
/// How far into a text the first record may be. A table of symbols may come before it.
const MAX_PREAMBLE_SIZE: usize = 16 << 20;
/// No record of either format has fewer digits.
const SHORTEST_RECORD: usize = 8;

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}')
}

/// The lines, with their numbers, and without comments and padding. Those that have nothing else are left out.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let without_comment = |line| {
        let end = ["#", ";", "//"].iter().filter_map(|mark| str::find(line, mark)).min();
        end.map_or(line, |end| &line[..end])
    };
    let lines = text.lines().map(move |line| if is_one_record(line) { line } else { without_comment(line) });
    (1..).zip(lines.map(|line| line.trim_matches(is_padding))).filter(|(_, line)| !line.is_empty())
}

/// Whether `line` is a start code and then nothing but digits, as nearly all are.
fn is_one_record(line: &str) -> bool {
    matches!(line.as_bytes(), [b':' | b'S' | b's', digits @ ..] if digits.iter().all(u8::is_ascii_hexdigit))
}

/// The words of a line. A colon starts one, as where a file that lacks its last line feed was joined to another.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let (mut rest, is_one_word) = (line, is_one_record(line));
    std::iter::from_fn(move || {
        let ends_word = |&(index, c): &(usize, char)| index != 0 && (c == ':' || is_padding(c));
        let end = if is_one_word { None } else { rest.char_indices().find(ends_word) };
        let (word, after) = rest.split_at(end.map_or(rest.len(), |(index, _)| index));
        rest = after.trim_start_matches(is_padding);
        (!word.is_empty()).then_some(word)
    })
}

/// The format whose records start like `word`.
fn format_of(word: &str) -> Option<Format> {
    let (mark, digits) = word.as_bytes().split_first()?;
    digits.get(..SHORTEST_RECORD)?.iter().all(u8::is_ascii_hexdigit).then_some(())?;
    match mark {
        b':' => Some(Format::IntelHex),
        b'S' | b's' if digits[0].is_ascii_digit() => Some(Format::SRecords),
        _ => None,
    }
}

pub(crate) fn recognise(bytes: &[u8]) -> Option<Format> {
    let start = |size: usize| text::decode(&bytes[..bytes.len().min(size)]);
    let first_record = |text: &str| {
        lines(text).take_while(|(_, line)| !line.contains('\0')).find_map(|(_, line)| format_of(line))
    };
    let sample = start(SNIFFED_BYTES);
    let may_come_later = bytes.len() > SNIFFED_BYTES && !sample.contains('\0');
    first_record(&sample).or_else(|| first_record(&may_come_later.then(|| start(MAX_PREAMBLE_SIZE))?))
}

pub(crate) fn parse(format: Format, bytes: &[u8]) -> Result<Image, String> {
    let mut reader = Reader {
        format,
        bundle: Bundle::new(format, "line"),
        base: 0,
        wraps: false,
        records: 0,
        ended: true,
    };
    let mut last = 0;
    for (number, line) in lines(&text::decode(bytes)) {
        last = number;
        reader.line(number, line).map_err(|cause| format!("line {number}: {cause}"))?;
    }
    if !reader.ended {
        return Err(format!("line {last}: the file stops with no end record, so it is probably truncated"));
    }
    reader.bundle.into_image(None)
}

/// The state between records. An end record does not stop it, since files are often joined with `cat`.
struct Reader {
    format: Format,
    bundle: Bundle,
    base: u32,
    wraps: bool,
    records: u32,
    /// Whether no data has come since the last end record, or since the start.
    ended: bool,
}

impl Reader {
    /// Reads the records of a line, and skips its other words. What may be a damaged record is never skipped.
    fn line(&mut self, number: usize, line: &str) -> Result<(), String> {
        let (mut is_prose, mut has_record) = (false, false);
        for word in words(line) {
            match self.record(number, word) {
                Ok(()) => has_record = true,
                Err(cause)
                    if self.may_be_record(word, is_prose)
                        || !has_record && !is_prose && self.is_nearly_record(line) =>
                {
                    return Err(cause);
                }
                Err(_) => is_prose = true,
            }
        }
        if !has_record && !self.ended && self.bundle.warnings.is_empty() {
            self.bundle
                .warnings
                .push(format!("line {number} is not a record; it and any like it are skipped"));
        }
        Ok(())
    }

    fn record(&mut self, number: usize, word: &str) -> Result<(), String> {
        if self.format == Format::IntelHex { self.intel(number, word) } else { self.motorola(number, word) }
    }

    /// Tells a damaged record from text. Around the records, long numbers are common: dates and checksums.
    fn may_be_record(&self, word: &str, follows_prose: bool) -> bool {
        let digits = word.bytes().filter(u8::is_ascii_hexdigit).count();
        let is_mostly_digits = digits >= SHORTEST_RECORD && 4 * digits >= 3 * word.len();
        let starts_like_record = match (self.format, word.as_bytes()) {
            (Format::IntelHex, [b':', first, ..]) => first.is_ascii_hexdigit(),
            (Format::SRecords, [b'S' | b's', kind, ..]) => kind.is_ascii_digit(),
            _ => false,
        };
        match (self.ended, follows_prose) {
            (false, false) => starts_like_record || is_mostly_digits,
            (false, true) => starts_like_record && is_mostly_digits,
            (true, false) => starts_like_record && is_mostly_digits || self.lacks_only_start_code(word),
            (true, true) => false,
        }
    }

    /// Whether `line` would look like a record but for one character, which may be a space.
    fn is_nearly_record(&self, line: &str) -> bool {
        let marks: &[char] = if self.format == Format::IntelHex { &[':'] } else { &['S', 's'] };
        line.strip_prefix(marks).is_some_and(|digits| {
            digits.len() >= SHORTEST_RECORD
                && digits.chars().filter(|c| !c.is_ascii_hexdigit()).nth(1).is_none()
        })
    }

    /// Whether `word` is a record whose first character is lost or wrong. Its length and checksum tell.
    fn lacks_only_start_code(&self, word: &str) -> bool {
        let is_record = |digits: &[u8]| {
            let is_intel = self.format == Format::IntelHex;
            let (skipped, uncounted, sum) = if is_intel { (0, 5, 0) } else { (1, 1, 0xff) };
            let bytes = digits::decode_digits(digits.get(skipped..).unwrap_or_default()).unwrap_or_default();
            bytes.len() >= SHORTEST_RECORD / 2
                && usize::from(bytes[0]) + uncounted == bytes.len()
                && bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)) == sum
        };
        is_record(word.as_bytes()) || is_record(&word.as_bytes()[1..])
    }
}
