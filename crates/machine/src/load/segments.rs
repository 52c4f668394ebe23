//! Choosing the segments of an image that go into memory, and copying them there.

use opposable_cpu::memory::{Memory, Permissions, Span, Spans};
use opposable_image::{Extent, Image, ImageError, Segment};

/// A segment is copied in pieces, so that a large one is never in memory twice.
const COPY_SIZE: u32 = 64 << 10;

fn stored(segment: &Segment) -> Span {
    Span::new(segment.load_address, segment.data.size.into())
}

fn placed(segment: &Segment) -> Span {
    Span::new(segment.address, segment.size.into())
}

/// The addresses where `segments` are stored, and those where they run.
pub(super) fn addresses<'a>(segments: impl IntoIterator<Item = &'a Segment>) -> Spans {
    segments.into_iter().flat_map(|segment| [stored(segment), placed(segment)]).collect()
}

/// Whether a byte of the file is stored at `address`.
pub(super) fn is_stored(image: &Image, address: u32) -> bool {
    image.segments.iter().any(|segment| stored(segment).contains(address))
}

/// The segments that a board must hold, and those that it has no place for and that the program may do without.
/// Tools add such pieces for option bytes, fuses, checksums and their own notes. `starts` are the addresses that the
/// program may start from.
pub(super) fn divide_for_board(
    image: &Image,
    memory: &Memory,
    starts: &[u32],
) -> (Vec<Segment>, Vec<Segment>) {
    let is_outside = |span: Span| {
        [span.start, span.end - 1].iter().all(|&address| memory.check_ram(address as u32, 1).is_err())
    };
    let is_optional = |segment: &Segment| {
        let is_program = image.format.is_elf() && (segment.executable || segment.writable);
        let is_start = starts.iter().any(|&at| stored(segment).contains(at) || placed(segment).contains(at));
        (segment.is_implied || !is_program && segment.address == segment.load_address)
            && !is_start
            && is_outside(placed(segment))
    };
    let (optional, needed): (Vec<Segment>, Vec<Segment>) =
        image.segments.iter().cloned().partition(is_optional);
    if needed.is_empty() {
        return (optional, needed);
    }
    (needed.into_iter().map(|segment| without_zeros_in_flash(segment, memory)).collect(), optional)
}

/// No program has zeroed variables in flash. Arm's linker counts them in that segment all the same.
fn without_zeros_in_flash(segment: Segment, memory: &Memory) -> Segment {
    let is_flash =
        memory.resolve(segment.address).is_some_and(|place| !place.permissions.contains(Permissions::WRITE));
    if is_flash && segment.data.size != 0 { Segment { size: segment.data.size, ..segment } } else { segment }
}

/// Stores each of the `segments` at its load address, and with `also_in_place` at the address where it runs too.
pub(super) fn copy(
    image: &Image,
    segments: &[Segment],
    memory: &mut Memory,
    also_in_place: bool,
) -> Result<(), ImageError> {
    for segment in segments {
        if also_in_place && segment.address != segment.load_address {
            copy_to(image, memory, segment.address, segment.data)?;
        }
        copy_to(image, memory, segment.load_address, segment.data)?;
    }
    Ok(())
}

fn copy_to(image: &Image, memory: &mut Memory, address: u32, data: Extent) -> Result<(), ImageError> {
    (0..data.size).step_by(COPY_SIZE as usize).try_for_each(|offset| {
        let bytes = image.bytes(data.part(offset, COPY_SIZE))?;
        memory.write(address + offset, &bytes).map_err(|error| image.error(error.to_string()))
    })
}
