//! The formats of program files, and telling which one a file has.

use std::fmt;

use crate::{Image, dfu, elf, flat, records, uf2};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    Executable,
    /// A shared library or a position-independent executable.
    Library,
    /// An ELF file that has not been linked. Its sections all start at zero.
    Object,
    IntelHex,
    SRecords,
    Uf2,
    Dfu,
    #[default]
    Raw,
}

impl Format {
    pub fn is_elf(self) -> bool {
        matches!(self, Format::Executable | Format::Library | Format::Object)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Format::Executable => "an ELF executable",
            Format::Library => "an ELF shared library",
            Format::Object => "an ELF object",
            Format::IntelHex => "an Intel HEX file",
            Format::SRecords => "an S-record file",
            Format::Uf2 => "a UF2 file",
            Format::Dfu => "a DFU file",
            Format::Raw => "a raw binary",
        })
    }
}

/// Parses `bytes` in the format that they start like, or else as a raw binary if they have a `base`.
pub(crate) fn parse(bytes: Vec<u8>, base: Option<u32>) -> Result<Image, String> {
    if bytes.is_empty() {
        return Err("the file is empty".into());
    }
    if bytes.starts_with(elf::MAGIC) {
        return elf::parse_bytes(bytes);
    }
    if bytes.starts_with(uf2::MAGIC) {
        return uf2::parse(&bytes);
    }
    if dfu::recognise(&bytes) {
        return dfu::parse(&bytes, base);
    }
    if let Some(format) = records::recognise(&bytes) {
        return records::parse(format, &bytes);
    }
    match base {
        Some(base) => flat::raw(bytes, base),
        None => Err(explain_unknown(&bytes)),
    }
}

/// Says what to do with a file that has none of the formats.
fn explain_unknown(bytes: &[u8]) -> String {
    let known: [(&[u8], &str); 6] = [
        (b"!<arch>\n", "it is an archive; link it, or extract its objects with `ar x`"),
        (b"\x1f\x8b", "it is compressed with gzip; unpack it first"),
        (b"\xfd7zXZ", "it is compressed with xz; unpack it first"),
        (b"\x28\xb5\x2f\xfd", "it is compressed with zstd; unpack it first"),
        (b"PK\x03\x04", "it is a ZIP archive; unpack it first"),
        (b"version https://git-lfs", "it is a Git LFS pointer; fetch the file with `git lfs pull`"),
    ];
    match known.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, cause)) => (*cause).into(),
        None if elf::MAGIC.starts_with(bytes) => "the ELF file is truncated in its header".into(),
        None => {
            "not ELF, Intel HEX, S-records, UF2 or DFU; if it is a raw binary, give its address with --base"
                .into()
        }
    }
}
