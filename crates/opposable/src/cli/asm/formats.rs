//! A flat image as text.

use std::fmt::Write;

use ihex::Record;
use opposable_asm::{Content, FlatImage};
use opposable_isa::is_wide;

const RECORD_BYTES: u32 = 16;

/// One line for each instruction, and for each word of data, in the groups that `--hex` takes.
pub(super) fn text(image: &FlatImage, bytes: &[u8]) -> String {
    let is_arm =
        image.runs.iter().find(|run| run.1 != Content::Data).is_some_and(|run| run.1 == Content::Arm);
    let ends = image.runs.iter().skip(1).map(|run| run.0 as usize).chain([bytes.len()]);
    let mut text = String::new();
    for (&(start, content), end) in image.runs.iter().zip(ends) {
        let group = if content == Content::Arm || content == Content::Data && is_arm { 4 } else { 2 };
        let mut rest = &bytes[start as usize..end];
        while !rest.is_empty() {
            let is_narrow = content == Content::Thumb
                && !rest.first_chunk().is_some_and(|&first| is_wide(u16::from_le_bytes(first)));
            let (line, after) = rest.split_at(rest.len().min(if is_narrow { 2 } else { 4 }));
            for group in line.chunks(group) {
                // Writing to a string cannot fail.
                group.iter().rev().for_each(|byte| _ = write!(text, "{byte:02x}"));
                text.push(' ');
            }
            text.pop();
            text.push('\n');
            rest = after;
        }
    }
    text
}

pub(super) fn intel_hex(image: &FlatImage, bytes: &[u8]) -> Result<String, String> {
    let mut records = Vec::new();
    let (mut address, mut rest, mut page) = (image.base, bytes, 0);
    while !rest.is_empty() {
        let (value, after) = rest.split_at(rest.len().min((RECORD_BYTES - address % RECORD_BYTES) as usize));
        if std::mem::replace(&mut page, address >> 16) != address >> 16 {
            records.push(Record::ExtendedLinearAddress(page as u16));
        }
        records.push(Record::Data { offset: address as u16, value: value.to_vec() });
        address = address.wrapping_add(value.len() as u32);
        rest = after;
    }
    records.extend([Record::StartLinearAddress(image.entry), Record::EndOfFile]);
    ihex::create_object_file_representation(&records).map_err(|error| error.to_string())
}
