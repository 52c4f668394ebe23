//! The USB Flashing Format: blocks of 512 bytes that each carry their address.

mod families;

use crate::bundle::Bundle;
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
const FAMILY: usize = 28;

const NOT_FOR_FLASH: u32 = 1;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_FAMILY: u32 = 0x2000;

type Block = [u8; BLOCK_SIZE];

pub(crate) fn parse(bytes: &[u8]) -> Result<Image, String> {
    let (blocks, rest) = bytes.as_chunks::<BLOCK_SIZE>();
    if !rest.is_empty() {
        return Err(format!(
            "block {}: the file is truncated after {} of its 512 bytes",
            blocks.len(),
            rest.len()
        ));
    }
    let mut bundle = Bundle::new(Format::Uf2, "block");
    for (index, block) in blocks.iter().enumerate() {
        add_block(&mut bundle, index, block).map_err(|cause| format!("block {index}: {cause}"))?;
    }
    check_complete(blocks)?;
    bundle.into_image(None)
}

fn add_block(bundle: &mut Bundle, index: usize, block: &Block) -> Result<(), String> {
    if !block.starts_with(MAGIC) || !block.ends_with(END_MAGIC) {
        return Err("its magic numbers are wrong".into());
    }
    if !is_for_flash(block) {
        return Ok(());
    }
    let size = word(block, SIZE) as usize;
    let data =
        block[PAYLOAD].get(..size).ok_or_else(|| format!("{size} bytes of data do not fit in a block"))?;
    match family(block).filter(|family| !families::SHARED.contains(family)) {
        Some(family) => bundle.select(family, families::describe)?,
        None => bundle.builder.target = None,
    }
    bundle.builder.add(index, word(block, ADDRESS), data)
}

/// Checks that the file does not stop in the middle of its last program.
fn check_complete(blocks: &[Block]) -> Result<(), String> {
    let Some(last) = blocks.last().filter(|last| !is_erratum_block(last)) else { return Ok(()) };
    let (number, total) = (word(last, NUMBER), word(last, TOTAL));
    // Some tools number all blocks together, whatever their families.
    let is_counted = |block: &&Block| word(block, TOTAL) == total || family(block) == family(last);
    if blocks.iter().filter(is_counted).count() < total as usize {
        return Err(format!("the file should have {total} blocks, but is truncated after block {number}"));
    }
    Ok(())
}

fn is_for_flash(block: &Block) -> bool {
    word(block, FLAGS) & (NOT_FOR_FLASH | FILE_CONTAINER) == 0 && !is_erratum_block(block)
}

/// Whether it is the filler that picotool adds for erratum E10 of the RP2350.
fn is_erratum_block(block: &Block) -> bool {
    family(block) == Some(families::ABSOLUTE)
        && word(block, TOTAL) == 2
        && block[PAYLOAD][..256] == [0xef; 256]
}

fn family(block: &Block) -> Option<u32> {
    (word(block, FLAGS) & HAS_FAMILY != 0).then(|| word(block, FAMILY))
}

fn word(block: &Block, offset: usize) -> u32 {
    u32::from_le_bytes(block.as_chunks().0[offset / 4])
}
