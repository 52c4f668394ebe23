//! Decides whether each page is in the window or set aside, and with what protection, and keeps that up to
//! date as pages are written.

use super::storage::{CHUNK_SIZE, Placement, chunk_of, page_set, runs};
use super::{Contents, Memory, PAGE_SIZE, Permissions, Span, Spans, pieces};

/// The pages of `chunk` that `spans` touch.
fn touched(chunk: Span, spans: impl Iterator<Item = Span>) -> u64 {
    spans.fold(0, |pages, span| pages | page_set(span.intersection(chunk)))
}

/// The pages of `chunk` that `spans` fill.
fn filled(chunk: Span, spans: impl Iterator<Item = Span>) -> u64 {
    let page = PAGE_SIZE as u64;
    let whole = |span: Span| Span { start: span.start.next_multiple_of(page), end: span.end / page * page };
    touched(chunk, spans.collect::<Spans>().iter().map(whole))
}

impl Memory {
    /// Puts the pages of `chunk` where they belong, but lets the host write to those in `unlocked`.
    pub(super) fn place(&mut self, chunk: u32, unlocked: u64) {
        let span = Span::new(chunk, CHUNK_SIZE as u64);
        let ram = |needed| {
            let allows = move |region: &&super::Region| {
                region.contents == Contents::Ram && region.permissions.contains(needed)
            };
            self.map.overlapping(span).filter(allows).map(|region| region.span)
        };
        let (dirty, mixed) =
            self.storage.chunks.get(&chunk).map_or((0, 0), |state| (state.dirty, state.mixed));
        let code =
            touched(span, pieces(span, PAGE_SIZE).filter(|page| self.code.has_page(page.start as u32)));
        let all_writable = filled(span, ram(Permissions::WRITE));
        let irregular = mixed
            | !filled(span, ram(Permissions::READ))
            | touched(span, ram(Permissions::WRITE)) & !all_writable
            | touched(
                span,
                self.watches.reads.iter().chain(self.watches.writes.iter()).chain([self.shadowed]),
            );
        let stored = touched(span, ram(Permissions::empty()));
        let readable = stored & !irregular;
        let writable = readable & (all_writable & dirty & !code | unlocked);
        if self.storage.place(chunk, Placement { readable, writable, aside: stored & irregular }) {
            self.tlb.clear();
        }
    }

    /// Places again every chunk in use that `span` touches.
    pub(super) fn place_again(&mut self, span: Span) {
        self.tlb.clear();
        for chunk in self.chunks_in(span) {
            self.place(chunk, 0);
        }
    }

    /// Writes `bytes` to `span`, which is RAM and within a page.
    pub(super) fn write_in_page(&mut self, span: Span, bytes: &[u8]) {
        self.write_in_chunk(span, |_| bytes);
    }

    /// Writes to `span`, which is RAM and within a chunk, what `bytes_for` gives for its part of each page. Read-only
    /// pages are opened all at once, since each change of protection is a call to the host.
    pub(super) fn write_in_chunk<'a>(&mut self, span: Span, bytes_for: impl Fn(Span) -> &'a [u8]) {
        let (chunk, pages) = (chunk_of(span.start as u32), page_set(span));
        for page in pieces(span, PAGE_SIZE) {
            if self.code.has_page(page.start as u32) {
                self.note_write_near_code(page, bytes_for(page));
            }
        }
        let state = self.storage.chunks.entry(chunk).or_default();
        // Until snapshots are in use, nothing is gained by opening pages one at a time.
        state.dirty |= if self.baseline.is_some() { pages } else { u64::MAX };
        let is_locked = |memory: &Memory| {
            let Placement { writable, aside, .. } = memory.storage.placement(chunk);
            pages & !(writable | aside) != 0
        };
        if is_locked(self) {
            self.place(chunk, 0);
        }
        let was_locked = is_locked(self);
        if was_locked {
            self.place(chunk, pages);
        }
        for page in pieces(span, PAGE_SIZE) {
            self.storage
                .bytes_mut(page)
                .expect("the page has just been made writable")
                .copy_from_slice(bytes_for(page));
        }
        if was_locked {
            self.place(chunk, 0);
        }
    }

    /// Gets ready to unmap `span`, which is RAM. Parts of pages are zeroed now, and whole ones when they are placed.
    pub(super) fn wipe(&mut self, span: Span) {
        for chunk in self.chunks_in(span) {
            for page in pieces(span.intersection(Span::new(chunk, CHUNK_SIZE as u64)), PAGE_SIZE) {
                let zeros = &[0; PAGE_SIZE][..page.size() as usize];
                self.code.unmark(page);
                if zeros.len() == PAGE_SIZE {
                    let state = self.storage.chunks.entry(chunk).or_default();
                    state.mixed &= !page_set(page);
                    if self.baseline.as_ref().is_some_and(|baseline| baseline.has_page(page.start as u32)) {
                        state.dirty |= page_set(page);
                    }
                } else if self.storage.bytes(page).is_some_and(|bytes| bytes != zeros) {
                    self.write_in_page(page, zeros);
                }
            }
        }
    }

    /// The pages that are dirty.
    pub(super) fn dirty_pages(&self) -> Vec<Span> {
        let dirty = self.storage.chunks.iter().flat_map(|(&chunk, state)| runs(chunk, state.dirty));
        dirty.flat_map(|run| pieces(run, PAGE_SIZE)).collect()
    }

    fn note_write_near_code(&mut self, span: Span, bytes: &[u8]) {
        let old = self.storage.bytes(span).unwrap_or(&[0; PAGE_SIZE]);
        let changed = bytes.iter().zip(old).zip(span.start..).filter(|((new, old), _)| new != old);
        let changed: Spans = changed.map(|(_, at)| Span { start: at & !1, end: (at | 1) + 1 }).collect();
        for part in changed.iter() {
            if self.code.unmark(part) {
                self.stale_code.extend(self.map.images(part));
            }
        }
        let state = self.storage.chunks.entry(chunk_of(span.start as u32)).or_default();
        if self.code.has_page(span.start as u32) {
            state.mixed |= page_set(span);
        }
    }

    fn chunks_in(&self, span: Span) -> Vec<u32> {
        let chunks = &self.storage.chunks;
        if span.size() / (CHUNK_SIZE as u64) < chunks.len() as u64 {
            let touched = pieces(span, CHUNK_SIZE).map(|piece| chunk_of(piece.start as u32));
            return touched.filter(|chunk| chunks.contains_key(chunk)).collect();
        }
        chunks.keys().copied().filter(|&chunk| span.overlaps(Span::new(chunk, CHUNK_SIZE as u64))).collect()
    }
}
