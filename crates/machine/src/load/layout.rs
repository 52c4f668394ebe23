//! Where a program's RAM, heap and stack go.

use opposable_cpu::memory::{Contents, Memory, PAGE_SIZE, Permissions, Span, Spans};

use crate::HeapInfo;
use opposable_image::Image;

const PAGE: u64 = PAGE_SIZE as u64;
const HEAP_SIZE: u64 = 128 << 20;
const STACK_SIZE: u64 = 16 << 20;
/// Left unmapped on both sides of the stack, so that an overflow faults.
const GUARD_SIZE: u64 = 1 << 20;
/// Chips start their RAM at a multiple of this, or a little below one.
const BANK_SIZE: u64 = 256 << 20;
/// The start of a Cortex-M's bit-band alias, where each word stands for one bit of RAM.
const BIT_BAND_ALIAS: u64 = 0x2200_0000;
/// A heap or a stack stays below a Cortex-M's own registers.
const SYSTEM_REGION: u64 = 0xe000_0000;
/// The alignment of a heap and a stack, as the procedure call standard asks.
const ALIGNMENT: u64 = 8;
/// Where a Cortex-M has its main RAM, and where it has its devices.
const SRAM: u64 = 0x2000_0000;
const DEVICES: u64 = 0x4000_0000;
/// The most RAM that chips have just below `SRAM`.
const LOWER_SRAM_SIZE: u64 = 512 << 10;
/// How far above its entry point a program may have its variables.
const MAX_PROGRAM_SPREAD: u64 = 1 << 30;
/// Mapping a region takes longer the more there are.
const MAX_REGIONS: usize = 1024;

fn whole_pages(spans: impl IntoIterator<Item = Span>) -> Spans {
    let round = |span: Span| Span { start: span.start / PAGE * PAGE, end: span.end.next_multiple_of(PAGE) };
    with_few_gaps(spans.into_iter().filter(|span| !span.is_empty()).map(round).collect())
}

/// Closes the smallest gaps of an image in very many pieces.
fn with_few_gaps(spans: Spans) -> Spans {
    let mut inner: Vec<Span> =
        spans.gaps().filter(|gap| gap.start != 0 && gap.end != Span::ALL.end).collect();
    inner.sort_by_key(|gap| std::cmp::Reverse(gap.size()));
    spans.iter().chain(inner.into_iter().skip(MAX_REGIONS - 1)).collect()
}

/// The parts of `within` that are not `used`.
fn gaps(used: &Spans, within: Span) -> impl Iterator<Item = Span> {
    used.gaps().map(move |gap| gap.intersection(within)).filter(|gap| !gap.is_empty())
}

fn heap_info(heap: Span, stack: Span) -> HeapInfo {
    let up = |address: u64| address.next_multiple_of(ALIGNMENT) as u32;
    let down = |address: u64| (address / ALIGNMENT * ALIGNMENT) as u32;
    HeapInfo {
        heap_base: up(heap.start),
        heap_limit: down(heap.end),
        stack_base: down(stack.end),
        stack_limit: up(stack.start),
    }
}

/// The end of the program's variables, where C libraries start their heap.
fn end_of_data(image: &Image) -> u64 {
    let below_vectors = image.segments.iter().filter(|segment| u64::from(segment.address) < SYSTEM_REGION);
    let ends = below_vectors.map(|segment| {
        let has_zeros = segment.size > segment.data.size;
        (segment.writable, has_zeros, u64::from(segment.address) + u64::from(segment.size))
    });
    ends.max().map_or(GUARD_SIZE, |(.., end)| end)
}

/// The same for a flat image that starts at `entry`. Pieces far from that are not the program's, but a tool's notes.
fn end_of_flat_program(used: &Spans, entry: u32) -> u64 {
    let ends =
        used.iter().filter(|span| span.start < SYSTEM_REGION.min(u64::from(entry) + MAX_PROGRAM_SPREAD));
    ends.last().map_or(GUARD_SIZE, |span| span.end)
}

/// The free addresses that follow the program's variables, which end at `start`.
fn heap_after(start: u64, used: &Spans) -> Span {
    let free = gaps(used, Span { start, end: SYSTEM_REGION }).next().unwrap_or(Span { start, end: start });
    Span { start: free.start, end: free.end.min(free.start + HEAP_SIZE) }
}

/// The RAM of a program that starts at its entry point. An A or R profile program that is linked at zero is taken
/// to be written for a machine with RAM from there on.
pub(super) fn for_program(
    image: &Image,
    used: &Spans,
    entry: u32,
    has_low_vectors: bool,
) -> (Spans, HeapInfo) {
    let end = if image.format.is_elf() { end_of_data(image) } else { end_of_flat_program(used, entry) };
    let heap = heap_after(end, used);
    let is_at_zero = has_low_vectors && used.iter().next().is_some_and(|span| span.start == 0);
    let low = Span { start: 0, end: if is_at_zero { heap.start.min(HEAP_SIZE) } else { 0 } };
    let taken = whole_pages(used.iter().chain([heap, low]));
    // newlib ends its heap at the stack pointer, so look for room above the heap first.
    let room = [heap.end, 0].into_iter().find_map(|start| {
        gaps(&taken, Span { start, end: SYSTEM_REGION }).find(|gap| gap.size() >= STACK_SIZE + 2 * GUARD_SIZE)
    });
    let stack = room.map_or(heap, |room| Span::new((room.start + GUARD_SIZE) as u32, STACK_SIZE));
    (whole_pages(taken.iter().chain([stack])), heap_info(heap, stack))
}

fn below_bit_band(heap: Span) -> Span {
    if heap.start < BIT_BAND_ALIAS { Span { end: heap.end.min(BIT_BAND_ALIAS), ..heap } } else { heap }
}

/// The RAM of Cortex-M firmware whose initial stack pointer is `stack`.
pub(super) fn for_firmware(image: &Image, used: &Spans, stack: u32) -> (Spans, HeapInfo) {
    let top = u64::from(stack);
    let mut ram = Span { start: top.saturating_sub(1) / BANK_SIZE * BANK_SIZE, end: top };
    let variables =
        image.segments.iter().filter(|segment| segment.writable).map(|segment| u64::from(segment.address));
    if let Some(lowest) =
        variables.filter(|&address| address < ram.start && ram.start - address < GUARD_SIZE).min()
    {
        ram.start = lowest;
    }
    let free = gaps(used, ram).last().filter(|gap| gap.end == top).unwrap_or(Span { start: top, end: top });
    let heap = heap_after(end_of_data(image), used);
    let has_variables = image.segments.iter().any(|segment| segment.writable);
    // Variables that end in another bank than the stack, or above it, get a heap of their own.
    let is_apart = !(ram.start..=top).contains(&heap.start);
    let heap = if has_variables && is_apart { below_bit_band(heap) } else { free };
    let stack = if free.is_empty() { ram } else { free };
    (whole_pages(used.iter().chain([ram, heap])), heap_info(heap, stack))
}

/// Where a flat image may have variables, which it does not tell of: around the start of SRAM, and above its
/// initial `stack` pointer. The spans may overlap.
pub(super) fn guessed_ram(stack: Option<u32>) -> Vec<Span> {
    let above = stack.map(u64::from).map(|start| {
        let limit = [BIT_BAND_ALIAS, DEVICES, SYSTEM_REGION].into_iter().find(|&limit| start <= limit);
        Span { start, end: limit.unwrap_or(start).min(start / PAGE * PAGE + HEAP_SIZE) }
    });
    // These two stay apart, since RTT's control block is looked for at the start of each region.
    let sram = [Span { start: SRAM - LOWER_SRAM_SIZE, end: SRAM }, Span { start: SRAM, end: BIT_BAND_ALIAS }];
    sram.into_iter().chain(above).collect()
}

/// The heap and the stack share the free RAM below the initial `stack` pointer, or else the largest free part.
pub(super) fn on_board(memory: &Memory, used: &Spans, stack: Option<u32>) -> HeapInfo {
    let ram = memory
        .regions()
        .iter()
        .filter(|region| region.contents == Contents::Ram && region.permissions.contains(Permissions::WRITE));
    let free: Vec<Span> = ram.flat_map(|region| gaps(used, region.span)).collect();
    let largest = free.iter().copied().max_by_key(|gap| gap.size()).unwrap_or(Span::new(0, 0));
    let room = match stack.filter(|&top| top != 0).map(u64::from) {
        Some(top) => {
            let below = free.iter().find(|gap| gap.start < top && top <= gap.end);
            below.map_or(largest, |gap| Span { start: gap.start, end: top })
        }
        None => largest,
    };
    heap_info(room, room)
}
