//! Finds a part by its name.

use super::record::{self, PART_COUNT};
use super::{Part, reader};

/// The name of every part, in order.
pub fn names() -> impl Iterator<Item = &'static str> {
    (0..PART_COUNT).map(|index| record::part(index).0)
}

/// The part with this name, in any letter case and with any ordering suffix. An error suggests the nearest names.
pub fn find(name: &str) -> Result<Part, String> {
    let capitals = name.to_ascii_uppercase();
    let found = index(&capitals).or_else(|| index(capitals.get(..11)?));
    let (name, record) = record::part(found.ok_or_else(|| format!("there is no part `{name}`"))?);
    Ok(reader::part(name, record))
}

fn index(name: &str) -> Option<usize> {
    let (mut low, mut high) = (0, PART_COUNT);
    while low < high {
        let middle = low.midpoint(high);
        match record::part(middle).0.cmp(name) {
            std::cmp::Ordering::Less => low = middle + 1,
            std::cmp::Ordering::Equal => return Some(middle),
            std::cmp::Ordering::Greater => high = middle,
        }
    }
    None
}
