//! Intel HEX, with the records that the micro:bit's Universal Hex adds to it.

use ihex::{ReaderError, Record};

use super::Reader;
use super::digits::{HALF_A_BYTE, NOT_HEX, TOO_SHORT, WRONG_LENGTH, decode_digits, wrong_checksum};
use crate::bundle::Processor;

/// The size of the segments in which 16-bit addresses wrap around.
const SEGMENT_SIZE: usize = 1 << 16;

// The record types of Universal Hex. The others in this range are padding, and the source code of the project.
const BLOCK_START: u8 = 0x0a;
const CUSTOM_DATA: u8 = 0x0d;
const OTHER_DATA: u8 = 0x0e;

const WRONG_FOR_TYPE: &str = "the record has the wrong length for its type";

impl Reader {
    pub(super) fn intel(&mut self, number: usize, record: &str) -> Result<(), String> {
        match Record::from_record_string(record) {
            Ok(Record::Data { offset, value }) => self.add_data(number, offset, &value)?,
            Ok(Record::EndOfFile) => {
                (self.base, self.wraps) = (0, false);
                self.bundle.builder.target = None;
                self.ended = true;
            }
            Ok(Record::ExtendedSegmentAddress(segment)) => {
                (self.base, self.wraps) = (u32::from(segment) << 4, true)
            }
            Ok(Record::ExtendedLinearAddress(upper)) => {
                (self.base, self.wraps) = (u32::from(upper) << 16, false)
            }
            Ok(Record::StartSegmentAddress { cs, ip }) => {
                self.bundle.set_entry(Some((u32::from(cs) << 4) + u32::from(ip)))
            }
            Ok(Record::StartLinearAddress(address)) => self.bundle.set_entry(Some(address)),
            Err(ReaderError::UnsupportedRecordType(BLOCK_START..=OTHER_DATA)) => {
                self.universal(number, record)?
            }
            Err(error) => return Err(explain(error)),
        }
        Ok(())
    }

    /// Reads a record whose length and checksum are known to be right.
    fn universal(&mut self, number: usize, record: &str) -> Result<(), String> {
        match decode_digits(&record.as_bytes()[1..])?[..] {
            [_, _, _, BLOCK_START, high, low, .., _] => {
                self.bundle.select(u16::from_be_bytes([high, low]).into(), describe_board)
            }
            [_, _, _, BLOCK_START, ..] => Err(WRONG_FOR_TYPE.into()),
            [_, high, low, CUSTOM_DATA, ref data @ .., _] => {
                self.add_data(number, u16::from_be_bytes([high, low]), data)
            }
            _ => Ok(()),
        }
    }

    fn add_data(&mut self, number: usize, offset: u16, data: &[u8]) -> Result<(), String> {
        self.ended = false;
        let room = if self.wraps { SEGMENT_SIZE - usize::from(offset) } else { data.len() };
        let (here, wrapped) = data.split_at(room.min(data.len()));
        self.bundle.builder.add(number, self.base + u32::from(offset), here)?;
        self.bundle.builder.add(number, self.base, wrapped)
    }
}

fn describe_board(id: u32) -> (String, Processor) {
    match id {
        0x9900 | 0x9901 => ("micro:bit V1".into(), Processor::Known("cortex-m0")),
        0x9903..=0x9906 => ("micro:bit V2".into(), Processor::Known("cortex-m4")),
        _ => (format!("board {id:#06x}"), Processor::Unknown),
    }
}

fn explain(error: ReaderError) -> String {
    match error {
        ReaderError::MissingStartCode => "the record does not start with `:`".into(),
        ReaderError::RecordTooShort => TOO_SHORT.into(),
        ReaderError::RecordTooLong => "the record has more than 255 bytes of data".into(),
        ReaderError::RecordNotEvenLength => HALF_A_BYTE.into(),
        ReaderError::ContainsInvalidCharacters => NOT_HEX.into(),
        ReaderError::ChecksumMismatch(expected, found) => wrong_checksum(found, expected),
        ReaderError::PayloadLengthMismatch => WRONG_LENGTH.into(),
        ReaderError::UnsupportedRecordType(kind) => format!("there is no record of type {kind:02X}"),
        ReaderError::InvalidLengthForType => WRONG_FOR_TYPE.into(),
    }
}
