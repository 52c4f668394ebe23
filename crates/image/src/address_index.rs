//! Finding which of many ranges holds an address, without looking through them all.

use std::collections::BinaryHeap;

/// The addresses at which the answer changes, in order, each with the answer from there on.
pub(crate) struct AddressIndex(Vec<(u64, Option<usize>)>);

impl AddressIndex {
    /// Each range is a start and a size. They may overlap.
    pub fn new(ranges: impl Iterator<Item = (u32, u32)>) -> AddressIndex {
        let mut ranges: Vec<(u64, u64, usize)> = (ranges.enumerate())
            .map(|(number, (start, size))| (start.into(), u64::from(start) + u64::from(size), number))
            .collect();
        ranges.sort_unstable();
        let mut bounds: Vec<u64> = ranges.iter().flat_map(|&(start, end, _)| [start, end]).collect();
        bounds.sort_unstable();
        bounds.dedup();

        let (mut waiting, mut begun) = (ranges.into_iter().peekable(), BinaryHeap::new());
        let answer_from = |bound: u64| {
            while let Some((_, end, number)) = waiting.next_if(|&(start, ..)| start <= bound) {
                begun.push((number, end));
            }
            while begun.peek().is_some_and(|&(_, end)| end <= bound) {
                begun.pop();
            }
            (bound, begun.peek().map(|&(number, _)| number))
        };
        AddressIndex(bounds.into_iter().map(answer_from).collect())
    }

    /// The number of the last range that holds `address`.
    pub fn find(&self, address: u32) -> Option<usize> {
        self.0[..self.0.partition_point(|&(bound, _)| bound <= address.into())].last()?.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_search_for_every_three_small_ranges() {
        for code in 0..1u32 << 12 {
            let ranges = [0, 4, 8].map(|shift| (code >> shift & 3, code >> (shift + 2) & 3));
            let index = AddressIndex::new(ranges.into_iter());
            for address in 0..7 {
                let expected =
                    ranges.iter().rposition(|&(start, size)| (start..start + size).contains(&address));
                assert_eq!(index.find(address), expected, "{ranges:?}");
            }
        }
    }
}
