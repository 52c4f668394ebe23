//! The bytes of guest RAM, and where on the host each page of them is kept.
//!
//! A page is in the window if the host's protection of a whole page can express its rights. Otherwise it
//! is set aside on the heap, and every access to its place in the window faults.

use std::ptr::NonNull;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::quota::{Purpose, Quota};
use super::window::{Protection, Window};
use super::{PAGE_SIZE, Span};

/// Pages are managed 64 at a time, so that a set of them is a `u64`.
pub(super) const CHUNK_SIZE: usize = 64 * PAGE_SIZE;

/// Each boundary between pages of different protection takes one of the host's mappings, of which one machine
/// must leave enough for others.
const MAX_PROTECTION_EDGES: usize = 16_000;

/// Where the pages of a chunk are. A page that is in none of these sets has no storage.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Placement {
    pub readable: u64,
    /// Part of `readable`.
    pub writable: u64,
    pub aside: u64,
}

impl Placement {
    /// The boundaries between pages of different protection, those with the chunks `below` and `above` included.
    fn edges(self, [below, above]: [Placement; 2]) -> usize {
        let changes = |pages: fn(Placement) -> u64| {
            let row = u128::from(pages(below) >> 63)
                | u128::from(pages(self)) << 1
                | u128::from(pages(above) & 1) << 65;
            (row ^ row >> 1) & ((1 << 65) - 1)
        };
        (changes(|placement| placement.readable) | changes(|placement| placement.writable)).count_ones()
            as usize
    }

    fn stored(self) -> u64 {
        self.readable | self.aside
    }

    fn all_aside(self) -> Placement {
        Placement { readable: 0, writable: 0, aside: self.stored() }
    }
}

#[derive(Default)]
pub(super) struct Chunk {
    placement: Placement,
    side: Option<SideBuffer>,
    /// Pages that may differ from the last snapshot taken or restored.
    pub dirty: u64,
    /// Pages in which data has been written next to code.
    pub mixed: u64,
}

/// Heap storage for the pages of a chunk that are set aside. It is not a `Box` because the TLB keeps pointers
/// into it.
struct SideBuffer(NonNull<[u8]>);

// SAFETY: it owns its bytes, as a `Box` does.
unsafe impl Send for SideBuffer {}
// SAFETY: as above.
unsafe impl Sync for SideBuffer {}

impl SideBuffer {
    fn new() -> SideBuffer {
        SideBuffer(Box::leak(vec![0; CHUNK_SIZE].into_boxed_slice()).into())
    }

    /// Zeroes whole `pages` of its chunk, and leaves those untouched that have never been written.
    fn zero(&mut self, pages: Span) {
        // SAFETY: the buffer is ours, and the TLB's pointers into it are not in use while it is borrowed.
        let bytes =
            unsafe { &mut self.0.as_mut()[pages.start as usize % CHUNK_SIZE..][..pages.size() as usize] };
        bytes.chunks_mut(PAGE_SIZE).filter(|page| **page != [0; PAGE_SIZE]).for_each(|page| page.fill(0));
    }
}

impl Drop for SideBuffer {
    fn drop(&mut self) {
        // SAFETY: `new` leaked this box, and the TLB is emptied whenever storage goes away.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

pub(super) struct Storage {
    window: Option<Arc<Window>>,
    /// The chunks that have been touched, by first address.
    pub chunks: FxHashMap<u32, Chunk>,
    edges: Quota,
}

pub(super) fn chunk_of(address: u32) -> u32 {
    address & !(CHUNK_SIZE as u32 - 1)
}

/// The pages of its chunk that `span`, which is within one, touches.
pub(super) fn page_set(span: Span) -> u64 {
    let page = |address: u64| address as usize % CHUNK_SIZE / PAGE_SIZE;
    if span.is_empty() { 0 } else { u64::MAX << page(span.start) & u64::MAX >> (63 - page(span.end - 1)) }
}

/// The runs of neighbouring `pages` in `chunk`.
pub(super) fn runs(chunk: u32, mut pages: u64) -> impl Iterator<Item = Span> {
    std::iter::from_fn(move || {
        let first = (pages != 0).then(|| pages.trailing_zeros())?;
        let size = (pages >> first).trailing_ones() as usize * PAGE_SIZE;
        let run = Span::new(chunk + first * PAGE_SIZE as u32, size as u64);
        pages &= !page_set(run);
        Some(run)
    })
}

impl Storage {
    pub fn new(window: Option<Arc<Window>>) -> Storage {
        Storage { window, chunks: FxHashMap::default(), edges: Quota::default() }
    }

    #[inline]
    pub fn window_base(&self) -> Option<NonNull<u8>> {
        self.window.as_ref().map(|window| window.base())
    }

    pub fn placement(&self, address: u32) -> Placement {
        self.chunks.get(&chunk_of(address)).map(|chunk| chunk.placement).unwrap_or_default()
    }

    /// The host address of `address`, and the span around it that is laid out alike and that the host can
    /// read, or write.
    pub fn locate(&self, address: u32, write: bool) -> Option<(*mut u8, Span)> {
        let chunk = self.chunks.get(&chunk_of(address))?;
        let Placement { readable, writable, aside } = chunk.placement;
        let (host, pages) = if aside & page_set(Span::unclipped(address, 1)) != 0 {
            (chunk.side.as_ref()?.0.cast::<u8>().as_ptr().wrapping_add(address as usize % CHUNK_SIZE), aside)
        } else {
            (
                self.window_base()?.as_ptr().wrapping_add(address as usize),
                if write { writable } else { readable },
            )
        };
        let pages = if write { pages & chunk.dirty } else { pages };
        Some((host, runs(chunk_of(address), pages).find(|run| run.contains(address))?))
    }

    /// The bytes of `span`, which is within a page; `None` if they have never been stored.
    pub fn bytes(&self, span: Span) -> Option<&[u8]> {
        let (host, run) = self.locate(span.start as u32, false)?;
        assert!(run.covers(span));
        // SAFETY: `locate` found these bytes readable, and they stay in place while `self` is borrowed.
        Some(unsafe { std::slice::from_raw_parts(host, span.size() as usize) })
    }

    /// The bytes of `span`, which is within a dirty page; `None` unless that is writable or set aside.
    pub fn bytes_mut(&mut self, span: Span) -> Option<&mut [u8]> {
        let (host, run) = self.locate(span.start as u32, true)?;
        assert!(run.covers(span));
        // SAFETY: `locate` found these bytes writable, and they are ours alone while `self` is borrowed.
        Some(unsafe { std::slice::from_raw_parts_mut(host, span.size() as usize) })
    }

    /// Moves the pages of `chunk` to where they are `wanted`, or sets them all aside if the host refuses.
    /// Returns whether anything changed, in which case pointers into the chunk are no longer valid.
    pub fn place(&mut self, chunk: u32, wanted: Placement) -> bool {
        let old = self.chunks.entry(chunk).or_default().placement;
        let unmapped = old.stored() & !wanted.stored();
        // A page whose old bytes are still in the window stays aside, so that its zeros are copied over them if it
        // comes back.
        let wanted =
            Placement { aside: wanted.aside | self.discard(chunk, unmapped, wanted.aside), ..wanted };
        let neighbours = [chunk.checked_sub(1), chunk.checked_add(CHUNK_SIZE as u32)]
            .map(|address| address.map(|address| self.placement(address)).unwrap_or_default());
        let other_edges = self.edges.held() - old.edges(neighbours);
        let edges = other_edges + wanted.edges(neighbours);
        let fits = self.window.is_some()
            && edges <= MAX_PROTECTION_EDGES.max(self.edges.held())
            && self.edges.may_hold(edges, Purpose::Protection);
        let mut new = if fits { wanted } else { wanted.all_aside() };
        if new == old {
            return unmapped != 0;
        }
        self.copy_pages(chunk, new.aside & old.readable & !unmapped, true);
        let returning = old.aside & new.readable;
        let open = Placement { writable: new.writable | returning, ..new };
        if !self.protect(chunk, old, open) {
            // Whatever was readable still is, so it can be moved aside.
            self.copy_pages(chunk, old.readable & new.readable, true);
            new = new.all_aside();
        } else if returning != 0 {
            self.copy_pages(chunk, returning, false);
            if !self.protect(chunk, open, new) {
                self.copy_pages(chunk, new.readable, true);
                new = new.all_aside();
            }
        }
        self.edges.hold(other_edges + new.edges(neighbours));
        if let Some(window) =
            self.window.as_ref().filter(|_| new.readable == 0 && (old.readable | open.readable) != 0)
        {
            let closed = window.protect(Span::new(chunk, CHUNK_SIZE as u64), Protection::None);
            assert!(closed, "the host has run out of memory mappings");
        }
        let state = self.chunks.entry(chunk).or_default();
        state.placement = new;
        if new.aside != 0 {
            state.side.get_or_insert_with(SideBuffer::new);
        }
        true
    }

    /// Zeroes `pages` and gives their memory back, while the pages in `aside` are still wanted there. Returns those
    /// that the host would not zero in the window, as when memory is locked.
    fn discard(&mut self, chunk: u32, pages: u64, aside: u64) -> u64 {
        if pages == 0 {
            return 0;
        }
        let state = self.chunks.entry(chunk).or_default();
        let is_zeroed = |run| self.window.as_ref().is_none_or(|window| window.discard(run));
        let refused = if runs(chunk, pages).all(is_zeroed) { 0 } else { pages };
        if (state.placement.aside & !pages) | aside | refused == 0 {
            state.side = None;
        }
        for run in runs(chunk, pages) {
            state.side.iter_mut().for_each(|side| side.zero(run));
        }
        refused
    }

    fn protect(&self, chunk: u32, old: Placement, new: Placement) -> bool {
        let Some(window) = &self.window else { return true };
        let changed = (old.readable ^ new.readable) | (old.writable ^ new.writable);
        [
            (new.writable, Protection::ReadWrite),
            (new.readable & !new.writable, Protection::Read),
            (!new.readable, Protection::None),
        ]
        .into_iter()
        .all(|(pages, protection)| runs(chunk, pages & changed).all(|run| window.protect(run, protection)))
    }

    /// Copies `pages` from the window to the side buffer or back. The window must allow it.
    fn copy_pages(&mut self, chunk: u32, pages: u64, to_side: bool) {
        let Some(base) = self.window_base().filter(|_| pages != 0) else { return };
        let side =
            self.chunks.entry(chunk).or_default().side.get_or_insert_with(SideBuffer::new).0.cast::<u8>();
        for run in runs(chunk, pages) {
            // SAFETY: the run is inside both the window and this chunk's side buffer, which do not overlap,
            // and `place` has given it the protection that the copy needs.
            unsafe {
                let (inside, aside) =
                    (base.add(run.start as usize), side.add(run.start as usize % CHUNK_SIZE));
                let (from, to) = if to_side { (inside, aside) } else { (aside, inside) };
                from.copy_to_nonoverlapping(to, run.size() as usize);
            }
        }
    }
}
