//! Mending the segments of linkers that describe memory otherwise than GNU's and LLVM's do.

use crate::address_index::AddressIndex;
use crate::{Format, Image, Section, Segment};

pub(super) fn mend(image: &mut Image) {
    if lacks_load_addresses(image) {
        image.segments.iter_mut().for_each(|segment| segment.load_address = segment.address);
    }
    if image.format != Format::Executable {
        return;
    }
    let implied = implied_by_sections(image);
    if !implied.is_empty() {
        confine_to_sections(image);
        image.segments.extend(implied);
    }
}

/// ELF leaves `p_paddr` unspecified, and some linkers write zero in every segment.
fn lacks_load_addresses(image: &Image) -> bool {
    match &image.segments[..] {
        segments if segments.iter().any(|segment| segment.load_address != 0) => false,
        // One segment may really be stored at zero. Its reset vector then leads there.
        [only] => {
            let reset = image.bytes(only.data.part(4, 4)).unwrap_or_default().first_chunk().copied();
            let word = if image.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            reset.is_none_or(|reset| word(reset) >= only.data.size)
        }
        _ => true,
    }
}

fn takes_memory(image: &Image, section: &Section) -> bool {
    section.allocated && section.size != 0 && image.tables.thread_local.binary_search(&section.index).is_err()
}

/// A segment for each section that is in none. Arm's and IAR's linkers write segments only for what is in flash.
fn implied_by_sections(image: &Image) -> Vec<Segment> {
    let segments = &image.segments;
    let in_memory = AddressIndex::new(segments.iter().map(|segment| (segment.address, segment.size)));
    let in_file =
        AddressIndex::new(segments.iter().map(|segment| (segment.data.offset as u32, segment.data.size)));
    let stored_at = |section: &Section| {
        let holder = &segments[in_file.find(section.data.offset as u32)?];
        (section.data.size != 0 && section.data.end() <= holder.data.end())
            .then(|| holder.load_address + (section.data.offset - holder.data.offset) as u32)
    };
    let is_left_out = |section: &&Section| {
        takes_memory(image, section)
            && [0, section.size - 1].iter().any(|offset| in_memory.find(section.address + offset).is_none())
    };
    let segment = |section: &Section| Segment {
        address: section.address,
        load_address: stored_at(section).unwrap_or(section.address),
        size: section.size,
        data: section.data,
        executable: section.executable,
        writable: section.writable,
        is_implied: true,
    };
    image.sections.iter().filter(is_left_out).map(segment).collect()
}

/// Arm's linker writes one segment for all that is stored in flash. Its size and its flags also count the variables,
/// which are in sections elsewhere.
fn confine_to_sections(image: &mut Image) {
    let starts = |writable_only: bool| {
        let sections = image.sections.iter().filter(|section| takes_memory(image, section));
        let mut starts: Vec<u32> = sections
            .filter(|section| section.writable || !writable_only)
            .map(|section| section.address)
            .collect();
        starts.sort_unstable();
        starts
    };
    let (all, writable) = (starts(false), starts(true));
    let has_any = |starts: &[u32], from: u32, size: u32| {
        starts.get(starts.partition_point(|&start| start < from)).is_some_and(|start| start - from < size)
    };
    for segment in &mut image.segments {
        if has_any(&all, segment.address, segment.data.size)
            && !has_any(&writable, segment.address, segment.size)
        {
            segment.size = segment.data.size;
            segment.writable = false;
        }
    }
}
