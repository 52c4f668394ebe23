//! The USB Flashing Format: blocks of 512 bytes that each carry their address.

use crate::flat::ImageBuilder;
use crate::{Format, Image};

pub(crate) const MAGIC: &[u8] = b"UF2\n\x57\x51\x5d\x9e";
const END_MAGIC: &[u8] = b"\x30\x6f\xb1\x0a";
const BLOCK_SIZE: usize = 512;
const PAYLOAD: std::ops::Range<usize> = 32..508;

// Offsets of the words in a block's header.
const FLAGS: usize = 8;
const ADDRESS: usize = 12;
const SIZE: usize = 16;
const NUMBER: usize = 20;
const TOTAL: usize = 24;

const NOT_FOR_FLASH: u32 = 1;
const FILE_CONTAINER: u32 = 0x1000;

pub(crate) fn parse(bytes: &[u8]) -> Result<Image, String> {
    let (blocks, rest) = bytes.as_chunks::<BLOCK_SIZE>();
    if !rest.is_empty() {
        return Err(format!(
            "block {}: the file is truncated after {} of its 512 bytes",
            blocks.len(),
            rest.len()
        ));
    }
    let mut builder = ImageBuilder::new("block");
    for (index, block) in blocks.iter().enumerate() {
        add_block(&mut builder, index, block).map_err(|cause| format!("block {index}: {cause}"))?;
    }
    if let Some(last) = blocks.last()
        && word(last, TOTAL) as usize > blocks.len()
    {
        let (number, total) = (word(last, NUMBER), word(last, TOTAL));
        return Err(format!("the file should have {total} blocks, but is truncated after block {number}"));
    }
    builder.finish(Format::Uf2, None)
}

fn add_block(builder: &mut ImageBuilder, index: usize, block: &[u8; BLOCK_SIZE]) -> Result<(), String> {
    if !block.starts_with(MAGIC) || !block.ends_with(END_MAGIC) {
        return Err("its magic numbers are wrong".into());
    }
    if word(block, FLAGS) & (NOT_FOR_FLASH | FILE_CONTAINER) != 0 {
        return Ok(());
    }
    let size = word(block, SIZE) as usize;
    let data =
        block[PAYLOAD].get(..size).ok_or_else(|| format!("{size} bytes of data do not fit in a block"))?;
    builder.add(index, word(block, ADDRESS), data)
}

fn word(block: &[u8; BLOCK_SIZE], offset: usize) -> u32 {
    u32::from_le_bytes(block.as_chunks().0[offset / 4])
}
