//! Compressed sections, as `-gz` and `--compress-debug-sections` make them. Each is unpacked when it is first read.

use std::io::{self, Read};
use std::sync::OnceLock;

use object::elf::{self, CompressionHeader32};
use object::{Endianness, ReadRef};
use ruzstd::decoding::StreamingDecoder;

use crate::{Extent, Section, Storage};

/// For all the sections of a file together. A few kilobytes can claim to hold gigabytes.
const MAX_UNPACKED_SIZE: u64 = 256 << 20;
/// The header of GNU's older form, in sections called `.zdebug_*`, is this and then the size as 8 big-endian bytes.
const GNU_MAGIC: [u8; 4] = *b"ZLIB";
/// In both forms.
const HEADER_SIZE: u32 = 12;

#[derive(Clone, Copy)]
enum Method {
    Zlib,
    Zstd,
}

struct Compressed {
    method: Method,
    stored: Extent,
    size: u32,
    /// `None` if it is damaged.
    unpacked: OnceLock<Option<Vec<u8>>>,
}

#[derive(Default)]
pub(crate) struct CompressedSections {
    sections: Vec<Compressed>,
    total_size: u64,
    is_past_limit: bool,
}

impl CompressedSections {
    /// If `section` is compressed, gives it the name, size and data that it has unpacked. `is_flagged` says whether it
    /// has `SHF_COMPRESSED`. One that cannot be unpacked is left without data.
    pub fn add_if_compressed<'a>(
        &mut self,
        section: &mut Section,
        is_flagged: bool,
        file: impl ReadRef<'a>,
        endian: Endianness,
    ) {
        let stored = section.data;
        let header = if is_flagged {
            read_header(file, stored, endian)
        } else if section.name.starts_with(".zdebug") && !section.allocated {
            section.name.remove(1);
            let Some(size) = read_gnu_header(file, stored) else { return };
            Some((Method::Zlib, size))
        } else {
            return;
        };
        section.data = Extent::default();
        // The gABI allows no compression of what is loaded.
        let Some((method, size)) = header.filter(|_| !section.allocated) else { return };
        if size > MAX_UNPACKED_SIZE - self.total_size {
            self.is_past_limit = true;
            return;
        }
        self.total_size += size;
        section.size = size as u32;
        section.data = Extent { offset: 0, size: section.size, compressed: Some(self.sections.len() as u32) };
        let stored = stored.part(HEADER_SIZE, u32::MAX);
        self.sections.push(Compressed { method, stored, size: section.size, unpacked: OnceLock::new() });
    }

    pub fn warning(&self) -> Option<String> {
        self.is_past_limit.then(|| {
            let limit = MAX_UNPACKED_SIZE >> 20;
            format!(
                "its compressed sections add up to more than the limit of {limit} MiB, so some are not read"
            )
        })
    }

    /// The `extent` of the unpacked bytes of the section with this `number`.
    pub fn read(&self, storage: &Storage, number: u32, extent: Extent) -> io::Result<&[u8]> {
        let section = &self.sections[number as usize];
        let unpack = || unpack(section.method, &storage.read(section.stored).ok()?, section.size as usize);
        let bytes = section.unpacked.get_or_init(unpack).as_deref();
        (bytes.and_then(|bytes| bytes.get(extent.offset as usize..extent.end() as usize)))
            .ok_or_else(|| io::Error::other("a compressed section is damaged"))
    }
}

fn read_header<'a>(file: impl ReadRef<'a>, stored: Extent, endian: Endianness) -> Option<(Method, u64)> {
    let header: &CompressionHeader32<Endianness> = file.read_at(stored.offset).ok()?;
    let method = match header.ch_type.get(endian) {
        elf::ELFCOMPRESS_ZLIB => Method::Zlib,
        elf::ELFCOMPRESS_ZSTD => Method::Zstd,
        _ => return None,
    };
    Some((method, header.ch_size.get(endian).into()))
}

fn read_gnu_header<'a>(file: impl ReadRef<'a>, stored: Extent) -> Option<u64> {
    let header = file.read_bytes_at(stored.offset, HEADER_SIZE.into()).ok()?;
    Some(u64::from_be_bytes(header.strip_prefix(&GNU_MAGIC)?.try_into().ok()?))
}

/// Memory is taken as the bytes come, and never for more than `size` of them.
fn unpack(method: Method, mut stored: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match method {
        Method::Zlib => bytes = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(stored, size).ok()?,
        // LLD compresses a large section as several frames.
        Method::Zstd => {
            while bytes.len() < size {
                let frame = StreamingDecoder::new(&mut stored).ok()?;
                frame.take((size - bytes.len()) as u64).read_to_end(&mut bytes).ok()?;
            }
        }
    }
    (bytes.len() == size).then_some(bytes)
}
