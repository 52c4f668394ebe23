//! Flat images: bytes at addresses, with no symbols. Every format but ELF gives one.

use crate::{Extent, Format, Image, Section, Segment, Storage};

const ADDRESS_SPACE: u64 = 1 << 32;

/// Builds an image from the records of a file, which may come in any order.
pub(crate) struct ImageBuilder {
    /// What the format calls a record, for messages, such as "line".
    unit: &'static str,
    /// In a file that holds programs for several chips, the one that the next records are for. Those that have none
    /// are part of every program.
    pub target: Option<u32>,
    chunks: Vec<Chunk>,
    bytes: Vec<u8>,
}

struct Chunk {
    address: u32,
    data: std::ops::Range<usize>,
    /// The number of its line or block.
    number: usize,
    target: Option<u32>,
}

impl ImageBuilder {
    pub fn new(unit: &'static str) -> ImageBuilder {
        ImageBuilder { unit, target: None, chunks: Vec::new(), bytes: Vec::new() }
    }

    pub fn add(&mut self, number: usize, address: u32, data: &[u8]) -> Result<(), String> {
        check_fit(address, data.len())?;
        if !data.is_empty() {
            let start = self.bytes.len();
            self.chunks.push(Chunk { address, data: start..start + data.len(), number, target: self.target });
            self.bytes.extend(data);
        }
        Ok(())
    }

    /// Joins the neighbouring records of one `target`. They may overlap only where they agree.
    pub fn finish(&self, format: Format, entry: Option<u32>, target: Option<u32>) -> Result<Image, String> {
        let is_wanted = |chunk: &&Chunk| chunk.target.is_none() || chunk.target == target;
        let mut chunks: Vec<&Chunk> = self.chunks.iter().filter(is_wanted).collect();
        chunks.sort_by_key(|chunk| chunk.address);
        let mut joined = Vec::with_capacity(self.bytes.len());
        let mut runs: Vec<(u32, Extent)> = Vec::new();
        for chunk in &chunks {
            let data = &self.bytes[chunk.data.clone()];
            let end = runs.last().map(|(start, run)| u64::from(*start) + u64::from(run.size));
            let overlap = end.and_then(|end| end.checked_sub(chunk.address.into())).unwrap_or_else(|| {
                runs.push((chunk.address, Extent::new(joined.len() as u64, 0)));
                0
            }) as usize;
            if let Some(at) = joined[joined.len() - overlap..].iter().zip(data).position(|(a, b)| a != b) {
                return Err(self.conflict(&chunks, chunk, chunk.address + at as u32));
            }
            let new = data.get(overlap..).unwrap_or_default();
            joined.extend(new);
            if let Some((_, run)) = runs.last_mut() {
                run.size += new.len() as u32;
            }
        }
        if runs.is_empty() {
            return Err("the file holds no data".into());
        }
        Ok(image(format, entry, joined, &runs))
    }

    fn conflict(&self, chunks: &[&Chunk], chunk: &Chunk, address: u32) -> String {
        let covers = |other: &&Chunk| (address.wrapping_sub(other.address) as usize) < other.data.len();
        let other = chunks.iter().copied().find(covers).unwrap_or(chunk);
        let (unit, first, last) = (self.unit, other.number.min(chunk.number), other.number.max(chunk.number));
        format!("{unit} {last}: the byte at {address:#010x} already has another value, from {unit} {first}")
    }
}

pub(crate) fn raw(bytes: Vec<u8>, base: u32) -> Result<Image, String> {
    check_fit(base, bytes.len())?;
    let extent = Extent::new(0, bytes.len() as u32);
    Ok(Image { takes_base: true, ..image(Format::Raw, None, bytes, &[(base, extent)]) })
}

pub(crate) fn check_fit(address: u32, size: usize) -> Result<(), String> {
    if u64::from(address) + size as u64 > ADDRESS_SPACE {
        return Err(format!("{size} bytes at {address:#010x} reach past the end of the address space"));
    }
    Ok(())
}

fn image(format: Format, entry: Option<u32>, bytes: Vec<u8>, runs: &[(u32, Extent)]) -> Image {
    let segment = |&(address, data): &(u32, Extent)| Segment {
        address,
        load_address: address,
        size: data.size,
        data,
        executable: true,
        writable: false,
        is_implied: false,
    };
    let section = |(index, &(address, data)): (usize, &(u32, Extent))| Section {
        index,
        name: format!(".sec{}", index + 1),
        address,
        size: data.size,
        data,
        allocated: true,
        executable: true,
        writable: false,
    };
    Image {
        format,
        entry,
        segments: runs.iter().map(segment).collect(),
        sections: runs.iter().enumerate().map(section).collect(),
        storage: Storage::Memory(bytes),
        ..Image::default()
    }
}
