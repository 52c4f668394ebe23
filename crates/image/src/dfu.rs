//! Files for USB Device Firmware Upgrade: a raw binary with a suffix (DFU 1.1, appendix B), perhaps behind a vendor's
//! prefix, or ST's DfuSe container (UM0391).

use crate::flat::{self, ImageBuilder};
use crate::{Format, Image};

const SUFFIX_SIZE: usize = 16;
const CRC_SIZE: usize = 4;

const DFUSE_MAGIC: &[u8] = b"DfuSe";
const DFUSE_PREFIX_SIZE: usize = 11;
const TARGET_MAGIC: &[u8] = b"Target";
const TARGET_PREFIX_SIZE: usize = 274;
const ELEMENT_PREFIX_SIZE: usize = 8;

const STELLARIS_PREFIX_SIZE: usize = 8;
const STELLARIS_ADDRESS_UNIT: u32 = 1024;
const LPC_PREFIX_SIZE: usize = 16;
const LPC_SIZE_UNIT: usize = 512;
/// Where the boot ROM of an LPC18xx or LPC43xx puts a program. It shows that memory at zero too.
const LPC_RAM: u32 = 0x1000_0000;

/// What comes before the program.
#[derive(Clone, Copy, PartialEq)]
enum Prefix {
    DfuSe,
    /// TI's, with the program's address.
    Stellaris(u32),
    /// NXP's, for a program that is not encrypted.
    Lpc,
}

pub(crate) fn recognise(file: &[u8]) -> bool {
    without_suffix(file).is_some() || prefix(file).is_some()
}

pub(crate) fn parse(file: &[u8], base: Option<u32>) -> Result<Image, String> {
    let body = without_suffix(file);
    let flaw = body.and_then(|body| check_crc(file, prefix(body)).err());
    let body = body.unwrap_or(file);
    let (program, own_base) = match prefix(body) {
        Some(Prefix::DfuSe) => {
            // Its structure comes first, since that says where a truncated file stops.
            let image = parse_dfuse(body)?;
            return flaw.map_or(Ok(image), Err);
        }
        Some(Prefix::Stellaris(address)) => (&body[STELLARIS_PREFIX_SIZE..], Some(address)),
        Some(Prefix::Lpc) => {
            let program = &body[LPC_PREFIX_SIZE..];
            (program, base.is_none().then(|| lpc_base(program)))
        }
        None => (body, None),
    };
    if program.is_empty() {
        return Err("the DFU file holds no data".into());
    }
    let base = own_base.or(base).ok_or("a plain DFU file does not say its address; give that with --base")?;
    // A wrong CRC costs only a warning, since such a file is often patched like the raw binary that it is.
    let warnings = flaw.into_iter().collect();
    Ok(Image {
        format: Format::Dfu,
        takes_base: own_base.is_none(),
        warnings,
        ..flat::raw(program.into(), base)?
    })
}

fn without_suffix(file: &[u8]) -> Option<&[u8]> {
    let [.., b'U', b'F', b'D', size, _, _, _, _] = *file else { return None };
    let size = Some(usize::from(size)).filter(|&size| size >= SUFFIX_SIZE)?;
    file.get(..file.len().checked_sub(size)?)
}

fn check_crc(file: &[u8], prefix: Option<Prefix>) -> Result<(), String> {
    let (covered, found) = file.split_at(file.len() - CRC_SIZE);
    let (found, expected) = (word(found, 0), !crc32fast::hash(covered));
    // Some builds put NXP's prefix before a file that already has its suffix.
    if found == expected
        || prefix == Some(Prefix::Lpc) && found == !crc32fast::hash(&covered[LPC_PREFIX_SIZE..])
    {
        return Ok(());
    }
    Err(format!("the CRC in its DFU suffix is {found:08X}, but the file's bytes give {expected:08X}"))
}

/// The vendors' prefixes have hardly any magic number, so the size that they state must be right too.
fn prefix(body: &[u8]) -> Option<Prefix> {
    match *body {
        _ if body.starts_with(DFUSE_MAGIC) => Some(Prefix::DfuSe),
        [1, 0, low, high, a, b, c, d, ref program @ ..]
            if u32::from_le_bytes([a, b, c, d]) as usize == program.len() && !program.is_empty() =>
        {
            Some(Prefix::Stellaris(u32::from(u16::from_le_bytes([low, high])) * STELLARIS_ADDRESS_UNIT))
        }
        [cipher, hash, low, high, _, _, _, _, _, _, _, _, 0xff, 0xff, 0xff, 0xff, ref program @ ..]
            if (cipher & 0x3f, hash & 0x3f) == (0x1a, 0x3f) =>
        {
            let units = usize::from(u16::from_le_bytes([low, high]));
            (units.abs_diff(program.len().div_ceil(LPC_SIZE_UNIT)) <= 1).then_some(Prefix::Lpc)
        }
        _ => None,
    }
}

/// Of the two addresses at which the program will appear, the one that its reset vector is linked for.
fn lpc_base(program: &[u8]) -> u32 {
    if program.len() >= 8 && word(program, 4) >= LPC_RAM { LPC_RAM } else { 0 }
}

/// The targets are the memories of one device, such as its flash and its option bytes, so all are loaded.
fn parse_dfuse(mut rest: &[u8]) -> Result<Image, String> {
    let mut take = |size: usize, part: &dyn Fn() -> String| {
        rest.split_off(..size).ok_or_else(|| format!("the DfuSe file is truncated in {}", part()))
    };
    let header = take(DFUSE_PREFIX_SIZE, &|| "its prefix".into())?;
    let (version, targets) = (header[DFUSE_MAGIC.len()], header[DFUSE_PREFIX_SIZE - 1]);
    if version != 1 {
        return Err(format!("the DfuSe file has version {version}, and only version 1 is known"));
    }
    let (mut builder, mut number) = (ImageBuilder::new("element"), 0);
    for target in 0..targets {
        let header = take(TARGET_PREFIX_SIZE, &|| format!("the prefix of target {target}"))?;
        if !header.starts_with(TARGET_MAGIC) {
            return Err(format!("target {target}: its prefix does not start with `Target`"));
        }
        for _ in 0..word(header, TARGET_PREFIX_SIZE - 4) {
            let element = || format!("element {number}");
            let header = take(ELEMENT_PREFIX_SIZE, &element)?;
            let data = take(word(header, 4) as usize, &element)?;
            builder.add(number, word(header, 0), data).map_err(|cause| format!("{}: {cause}", element()))?;
            number += 1;
        }
    }
    builder.finish(Format::Dfu, None, None)
}

fn word(bytes: &[u8], offset: usize) -> u32 {
    u32::from_le_bytes(bytes[offset..].as_chunks().0[0])
}
