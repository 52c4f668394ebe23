//! Ranges of guest addresses.

use std::fmt;

/// The addresses from `start` up to but not including `end`, which may be 2^32.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u64,
    pub end: u64,
}

impl Span {
    pub const ALL: Span = Span { start: 0, end: 1 << 32 };

    /// `size` bytes from `start`, cut off at the top of the address space.
    #[inline]
    pub fn new(start: u32, size: u64) -> Span {
        Span { start: start.into(), end: size.saturating_add(start.into()).min(Span::ALL.end) }
    }

    #[inline]
    pub(crate) fn unclipped(start: u32, size: u32) -> Span {
        Span { start: start.into(), end: u64::from(start) + u64::from(size) }
    }

    #[inline]
    pub fn size(self) -> u64 {
        self.end.saturating_sub(self.start)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    #[inline]
    pub fn contains(self, address: u32) -> bool {
        (self.start..self.end).contains(&address.into())
    }

    #[inline]
    pub fn covers(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    #[inline]
    pub fn overlaps(self, other: Span) -> bool {
        !self.intersection(other).is_empty()
    }

    #[inline]
    pub fn intersection(self, other: Span) -> Span {
        Span { start: self.start.max(other.start), end: self.end.min(other.end) }
    }

    /// The smallest span that covers both.
    #[inline]
    pub fn hull(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The part that is still in the address space after `from` is moved to `to`.
    pub(super) fn moved(self, from: u64, to: u64) -> Span {
        let moved = |address: u64| (address + to).saturating_sub(from).min(Span::ALL.end);
        Span { start: moved(self.start), end: moved(self.end) }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:#010x}..{:#010x}", self.start, self.end)
    }
}

/// A set of addresses, as sorted spans that do not touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spans(Vec<Span>);

impl Spans {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// All other addresses, in spans of which the first and the last may be empty.
    pub fn gaps(&self) -> impl Iterator<Item = Span> {
        let starts = [Span::ALL.start].into_iter().chain(self.iter().map(|span| span.end));
        starts
            .zip(self.iter().map(|span| span.start).chain([Span::ALL.end]))
            .map(|(start, end)| Span { start, end })
    }

    pub fn iter(&self) -> impl Iterator<Item = Span> {
        self.0.iter().copied()
    }

    #[inline]
    pub fn contains(&self, address: u32) -> bool {
        self.overlaps(Span::unclipped(address, 1))
    }

    #[inline]
    pub fn overlaps(&self, span: Span) -> bool {
        self.0.get(self.first_ending_after(span.start)).is_some_and(|found| found.start < span.end)
    }

    /// The largest span around `address` that holds nothing of the set; empty if the set holds `address`.
    pub(super) fn gap_around(&self, address: u32) -> Span {
        let next = self.first_ending_after(address.into());
        let start = self.0[..next].last().map_or(0, |span| span.end);
        let end = self.0.get(next).map_or(Span::ALL.end, |span| span.start);
        Span { start, end: if end <= address.into() { start } else { end } }
    }

    /// The addresses that are in only one of the sets.
    pub(crate) fn changes(&self, other: &Spans) -> Vec<Span> {
        let mut bounds: Vec<u64> =
            self.iter().chain(other.iter()).flat_map(|span| [span.start, span.end]).collect();
        bounds.sort_unstable();
        let spans = bounds.as_chunks().0.iter().map(|&[start, end]| Span { start, end });
        spans.filter(|span| !span.is_empty()).collect()
    }

    #[inline]
    fn first_ending_after(&self, address: u64) -> usize {
        self.0.partition_point(|span| span.end <= address)
    }
}

impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Spans {
        let mut spans: Vec<Span> = spans.into_iter().filter(|span| !span.is_empty()).collect();
        spans.sort_unstable();
        spans.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                *kept = kept.hull(*next);
            }
            touches
        });
        spans.shrink_to_fit();
        Spans(spans)
    }
}
