//! The stored form of a snapshot. Numbers are little-endian.
//!
//! ```text
//! magic | version: u32 | description | ELF file | pages | CRC-32 of all that comes before
//! ```
//!
//! Each of the three parts starts with its size as a `u64`. The description is JSON, in which later releases
//! may add fields but never rename one. A page is its address as a `u32`, and its bytes.

use std::sync::Arc;

use opposable_cpu::memory::{Contents, MemoryImage, PAGE_SIZE, Page, Permissions, Region, Span};
use opposable_cpu::probes::{Announcement, ProbeProgress, Probes};
use opposable_cpu::system::System;
use opposable_cpu::{Processor, Registers};
use opposable_isa::{Core, Features};
use serde::{Deserialize, Serialize};

use super::{Snapshot, SnapshotError, damaged};
use crate::State;
use opposable_image::Image;

/// The start of every snapshot. As in PNG, its last bytes reveal a file that was converted as if it were text.
const MAGIC: &[u8] = b"Opposable snapshot\x80\r\n\0";
/// Version 2 adds clocks, wires, parts and a second processor; version 3 the debug units, more models, and the rules of
/// SVD files; version 4 the generated chips, with their models and switched wires. The default of each addition is what
/// the versions before it meant.
pub(super) const VERSION: u32 = 4;

/// The largest instruction count that is accepted: far beyond any run, and far from overflowing.
const MAX_COUNT: u64 = 1 << 62;
const STORED_PAGE_SIZE: usize = size_of::<u32>() + PAGE_SIZE;

#[derive(Serialize, Deserialize)]
struct Description {
    cpu: String,
    features: Vec<String>,
    registers: Registers,
    instructions: u64,
    slept: u64,
    system: System,
    platform: State,
    regions: Vec<StoredRegion>,
    image_name: String,
    starts_block: bool,
    is_announced: bool,
    previous_edge: u16,
}

#[derive(Serialize, Deserialize)]
struct StoredRegion {
    start: u64,
    end: u64,
    /// Read is 1, write is 2 and execute is 4.
    permissions: u8,
    contents: StoredContents,
}

#[derive(Serialize, Deserialize)]
enum StoredContents {
    Ram,
    Device(u32),
    Alias(u32),
}

impl Snapshot {
    pub fn to_bytes(&self) -> Vec<u8> {
        let description =
            serde_json::to_vec(&self.describe()).expect("the state has no map with compound keys");
        // If the image was opened lazily and its file has since gone, the snapshot is stored without symbols.
        let elf = self.image.as_ref().and_then(|image| image.file().ok()?).unwrap_or_default();
        let mut bytes = [MAGIC, &VERSION.to_le_bytes()].concat();
        for part in [&description[..], &elf] {
            bytes.extend((part.len() as u64).to_le_bytes());
            bytes.extend(part);
        }
        let pages_size = self.memory.pages().count() * STORED_PAGE_SIZE;
        bytes.reserve_exact(size_of::<u64>() + pages_size + size_of::<u32>());
        bytes.extend((pages_size as u64).to_le_bytes());
        for (address, page) in self.memory.pages() {
            bytes.extend(address.to_le_bytes());
            bytes.extend(page);
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Snapshot, SnapshotError> {
        let mut parts = verified_parts(bytes)?;
        let (description, elf, pages) =
            (take_part(&mut parts)?, take_part(&mut parts)?, take_part(&mut parts)?);
        let description: Description = serde_json::from_slice(description).map_err(damaged)?;
        let core = description.core()?;
        description.system.settings().check(core).map_err(damaged)?;
        if description.instructions > MAX_COUNT {
            return Err(damaged("its instruction count is out of range"));
        }
        let regs = description.registers;
        let image = (!elf.is_empty()).then(|| Image::parse(&description.image_name, elf.to_vec(), None));
        Ok(Snapshot {
            core,
            memory: Arc::new(load_memory(&description.regions, pages)?),
            image: image.transpose().map_err(damaged)?.map(Arc::new),
            probes: ProbeProgress {
                entered_block: if description.starts_block { regs.pc() } else { Probes::NO_BLOCK },
                announced: description
                    .is_announced
                    .then_some(Announcement::new(description.instructions, regs.pc())),
                previous_edge: description.previous_edge.into(),
            },
            processor: Processor {
                regs,
                count: description.instructions,
                slept: description.slept,
                system: description.system,
            },
            state: description.platform,
        })
    }

    fn describe(&self) -> Description {
        Description {
            cpu: self.core.name.into(),
            features: self.core.features.iter_names().map(|(name, _)| name.into()).collect(),
            registers: self.processor.regs.clone(),
            instructions: self.count(),
            slept: self.processor.slept,
            system: self.processor.system.clone(),
            platform: self.state.clone(),
            regions: self.memory.regions().iter().map(StoredRegion::new).collect(),
            image_name: self.image.as_ref().map(|image| image.name.clone()).unwrap_or_default(),
            starts_block: self.probes.entered_block == self.pc(),
            is_announced: self.probes.announced == Some(Announcement::new(self.count(), self.pc())),
            previous_edge: self.probes.previous_edge as u16,
        }
    }
}

/// Whether a file that starts with `start` is meant to be a snapshot.
pub(super) fn has_magic(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

fn truncated() -> SnapshotError {
    damaged("it is truncated")
}

/// What lies between the version and the checksum, if both are right.
fn verified_parts(bytes: &[u8]) -> Result<&[u8], SnapshotError> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(SnapshotError::NotASnapshot)?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
    let version = u32::from_le_bytes(*version);
    if version > VERSION {
        return Err(SnapshotError::Newer(version));
    }
    let (parts, checksum) = rest.split_last_chunk().ok_or_else(truncated)?;
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(damaged("its checksum is wrong, so it has been cut short or changed"));
    }
    Ok(parts)
}

fn take_part<'a>(parts: &mut &'a [u8]) -> Result<&'a [u8], SnapshotError> {
    let (size, rest) = parts.split_first_chunk().ok_or_else(truncated)?;
    let size = usize::try_from(u64::from_le_bytes(*size)).map_err(|_| truncated())?;
    let (part, rest) = rest.split_at_checked(size).ok_or_else(truncated)?;
    *parts = rest;
    Ok(part)
}

fn load_memory(regions: &[StoredRegion], pages: &[u8]) -> Result<MemoryImage, SnapshotError> {
    let (pages, []) = pages.as_chunks::<STORED_PAGE_SIZE>() else { return Err(truncated()) };
    let pages = pages.iter().filter_map(|stored| {
        let (address, page) = stored.split_first_chunk()?;
        Some((u32::from_le_bytes(*address), Page::try_from(page).ok()?))
    });
    MemoryImage::new(&regions.iter().map(StoredRegion::load).collect::<Vec<_>>(), pages).map_err(damaged)
}

impl Description {
    fn core(&self) -> Result<Core, SnapshotError> {
        let named = Core::by_name(&self.cpu).or((self.cpu == Core::ANY.name).then_some(Core::ANY));
        let named = named.ok_or_else(|| damaged(format!("there is no CPU called `{}`", self.cpu)))?;
        let feature = |name: &String| {
            Features::from_name(name)
                .ok_or_else(|| damaged(format!("there is no CPU feature called `{name}`")))
        };
        let features = self.features.iter().map(feature).collect::<Result<Features, _>>()?;
        if features.contains(Features::ARM) != named.has(Features::ARM) {
            return Err(damaged(format!("its features are not those of {}", named.name)));
        }
        Ok(Core { features, ..named })
    }
}

impl StoredRegion {
    fn new(region: &Region) -> StoredRegion {
        let contents = match region.contents {
            Contents::Ram => StoredContents::Ram,
            Contents::Device(number) => StoredContents::Device(number),
            Contents::Alias(target) => StoredContents::Alias(target),
        };
        let Span { start, end } = region.span;
        StoredRegion { start, end, permissions: region.permissions.bits(), contents }
    }

    fn load(&self) -> Region {
        let contents = match self.contents {
            StoredContents::Ram => Contents::Ram,
            StoredContents::Device(number) => Contents::Device(number),
            StoredContents::Alias(target) => Contents::Alias(target),
        };
        let span = Span { start: self.start, end: self.end };
        Region { span, permissions: Permissions::from_bits_truncate(self.permissions), contents }
    }
}
