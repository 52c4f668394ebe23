//! The text formats: Intel HEX and Motorola S-records.

use ihex::{ReaderError, Record};

use crate::flat::ImageBuilder;
use crate::text;
use crate::{Format, Image};

/// How much of a file is searched for its first record.
const SNIFFED_BYTES: usize = 4096;
/// No record of either format has fewer digits.
const SHORTEST_RECORD: usize = 8;
/// The size of the segments in which Intel's 16-bit addresses wrap around.
const SEGMENT_SIZE: usize = 1 << 16;

/// The lines that are neither blank nor comments, with their numbers.
fn record_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}');
    let is_comment = |line: &str| ["#", ";", "//"].iter().any(|mark| line.starts_with(mark));
    let lines = text.lines().map(move |line| line.trim_matches(is_padding));
    (1..).zip(lines).filter(move |(_, line)| !line.is_empty() && !is_comment(line))
}

pub(crate) fn recognise(bytes: &[u8]) -> Option<Format> {
    let start = text::decode(&bytes[..bytes.len().min(SNIFFED_BYTES)]);
    let mut lines = record_lines(&start).take_while(|(_, line)| !line.contains('\0'));
    lines.find_map(|(_, line)| {
        let (mark, digits) = line.as_bytes().split_first()?;
        digits.get(..SHORTEST_RECORD)?.iter().all(u8::is_ascii_hexdigit).then_some(())?;
        match mark {
            b':' => Some(Format::IntelHex),
            b'S' | b's' => Some(Format::SRecords),
            _ => None,
        }
    })
}

pub(crate) fn parse(format: Format, text: &str) -> Result<Image, String> {
    let mut reader = Reader {
        builder: ImageBuilder::new("line"),
        entry: None,
        base: 0,
        wraps: false,
        records: 0,
        ended: false,
    };
    let mut last = 0;
    for (number, line) in record_lines(text) {
        last = number;
        let read = match format {
            Format::IntelHex => reader.intel(number, line),
            _ => reader.motorola(number, line),
        };
        read.map_err(|cause| format!("line {number}: {cause}"))?;
    }
    if !reader.ended {
        return Err(format!("line {last}: the file stops with no end record, so it is probably truncated"));
    }
    reader.builder.finish(format, reader.entry)
}

/// The state between records. An end record does not stop it, since files are often joined with `cat`.
struct Reader {
    builder: ImageBuilder,
    entry: Option<u32>,
    base: u32,
    wraps: bool,
    records: u32,
    ended: bool,
}

impl Reader {
    fn intel(&mut self, number: usize, line: &str) -> Result<(), String> {
        let record = Record::from_record_string(line).map_err(explain_intel)?;
        self.ended = record == Record::EndOfFile;
        match record {
            Record::Data { offset, value } => {
                let room = if self.wraps { SEGMENT_SIZE - usize::from(offset) } else { value.len() };
                let (here, wrapped) = value.split_at(room.min(value.len()));
                self.builder.add(number, self.base + u32::from(offset), here)?;
                self.builder.add(number, self.base, wrapped)?;
            }
            Record::EndOfFile => (self.base, self.wraps) = (0, false),
            Record::ExtendedSegmentAddress(segment) => {
                (self.base, self.wraps) = (u32::from(segment) << 4, true)
            }
            Record::ExtendedLinearAddress(upper) => (self.base, self.wraps) = (u32::from(upper) << 16, false),
            Record::StartSegmentAddress { cs, ip } => self.entry = Some((u32::from(cs) << 4) + u32::from(ip)),
            Record::StartLinearAddress(address) => self.entry = Some(address),
        }
        Ok(())
    }

    fn motorola(&mut self, number: usize, line: &str) -> Result<(), String> {
        let [b'S' | b's', kind, digits @ ..] = line.as_bytes() else {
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
                self.builder.add(number, address, data)?;
            }
            b'5' | b'6' if address != self.records => {
                return Err(format!("the file should have {address} data records, but has {}", self.records));
            }
            b'5' | b'6' => {}
            _ => (self.entry, self.records) = (Some(address).filter(|&entry| entry != 0), 0),
        }
        Ok(())
    }
}

const TOO_SHORT: &str = "the record is too short";
const WRONG_LENGTH: &str = "the record is not as long as it says";
const NOT_HEX: &str = "the record has a character that is not a hexadecimal digit";
const HALF_A_BYTE: &str = "the record has an odd number of digits";

fn wrong_checksum(found: u8, expected: u8) -> String {
    format!("the checksum is {found:02X}, but the record's bytes give {expected:02X}")
}

fn decode_digits(digits: &[u8]) -> Result<Vec<u8>, &'static str> {
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|value| value as u8).ok_or(NOT_HEX);
    let (pairs, odd) = digits.as_chunks();
    let bytes =
        pairs.iter().map(|&[high, low]| Ok(digit(high)? << 4 | digit(low)?)).collect::<Result<_, &str>>()?;
    if odd.is_empty() { Ok(bytes) } else { Err(HALF_A_BYTE) }
}

fn explain_intel(error: ReaderError) -> String {
    match error {
        ReaderError::MissingStartCode => "the record does not start with `:`".into(),
        ReaderError::RecordTooShort => TOO_SHORT.into(),
        ReaderError::RecordTooLong => "the record has more than 255 bytes of data".into(),
        ReaderError::RecordNotEvenLength => HALF_A_BYTE.into(),
        ReaderError::ContainsInvalidCharacters => NOT_HEX.into(),
        ReaderError::ChecksumMismatch(expected, found) => wrong_checksum(found, expected),
        ReaderError::PayloadLengthMismatch => WRONG_LENGTH.into(),
        ReaderError::UnsupportedRecordType(kind) => format!("there is no record of type {kind:02X}"),
        ReaderError::InvalidLengthForType => "the record has the wrong length for its type".into(),
    }
}
