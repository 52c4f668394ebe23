//! Which bytes an engine has decoded or translated, so that overwriting them can be noticed.

use rustc_hash::FxHashMap;

use super::{PAGE_SIZE, Span, pieces};

/// One bit for each halfword of a page.
type PageMarks = [u64; PAGE_SIZE / 2 / 64];

#[derive(Default)]
pub(super) struct CodeMarks {
    pages: FxHashMap<u32, Box<PageMarks>>,
}

/// The word and bit of each halfword that `span`, which is within a page, touches.
fn bits(span: Span) -> impl Iterator<Item = (usize, u64)> {
    (span.start / 2..span.end.div_ceil(2))
        .map(|half| (half as usize % (PAGE_SIZE / 2) / 64, 1 << (half % 64)))
}

fn page_of(span: Span) -> u32 {
    (span.start / PAGE_SIZE as u64) as u32
}

impl CodeMarks {
    pub fn has_page(&self, address: u32) -> bool {
        self.pages.contains_key(&(address / PAGE_SIZE as u32))
    }

    /// Returns whether any page had no code before.
    pub fn mark(&mut self, span: Span) -> bool {
        let pages_before = self.pages.len();
        for piece in pieces(span, PAGE_SIZE) {
            let marks = self.pages.entry(page_of(piece)).or_default();
            bits(piece).for_each(|(word, bit)| marks[word] |= bit);
        }
        self.pages.len() != pages_before
    }

    /// Returns whether any of `span`, which is within a page, was marked.
    pub fn unmark(&mut self, span: Span) -> bool {
        let Some(marks) = self.pages.get_mut(&page_of(span)) else { return false };
        let mut was_marked = false;
        for (word, bit) in bits(span) {
            was_marked |= marks[word] & bit != 0;
            marks[word] &= !bit;
        }
        if was_marked && marks.iter().all(|&word| word == 0) {
            self.pages.remove(&page_of(span));
        }
        was_marked
    }

    /// The bytes around `address`, within its page, that hold no code; empty if `address` does.
    pub fn gap_around(&self, address: u32) -> Span {
        let page = Span::new(address & !(PAGE_SIZE as u32 - 1), PAGE_SIZE as u64);
        let Some(marks) = self.pages.get(&page_of(page)) else { return page };
        let half = address as usize % PAGE_SIZE / 2;
        let (word, below) = (half / 64, (1u64 << (half % 64)) - 1);
        let lower = (0..=word).rev().map(|at| (at, if at == word { marks[at] & below } else { marks[at] }));
        let upper =
            (word..marks.len()).map(|at| (at, if at == word { marks[at] & !below } else { marks[at] }));
        let start =
            lower.filter(|&(_, set)| set != 0).map(|(at, set)| at * 64 + set.ilog2() as usize + 1).next();
        let end = upper
            .filter(|&(_, set)| set != 0)
            .map(|(at, set)| at * 64 + set.trailing_zeros() as usize)
            .next();
        let (start, end) = (start.unwrap_or(0), end.unwrap_or(PAGE_SIZE / 2));
        let start = if end == half { end } else { start };
        Span { start: page.start + 2 * start as u64, end: page.start + 2 * end as u64 }
    }
}
