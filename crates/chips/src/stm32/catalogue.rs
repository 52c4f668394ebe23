//! Finds parts by name.

use std::cmp::Ordering;

use super::record::{self, PART_COUNT};
use super::{Family, Part, reader};

const PREFIX: &str = "STM32";
/// After the prefix: the line, a letter for the pins and one for the flash, as in `F407VG`.
const STEM_LENGTH: usize = 6;
/// The package, the temperature range and options, as in `T6TR`.
const LONGEST_SUFFIX: usize = 8;
const NAMES_SUGGESTED: usize = 6;
/// ST's other families. The first that matches counts.
const LACKING: [&str; 15] =
    ["C5", "H5", "L5", "MP1", "MP2", "N6", "U0", "U3", "U5", "V8", "WB0", "WBA", "WB", "WL3", "WL"];

/// The name of every part, in order.
pub fn names() -> impl Iterator<Item = &'static str> + Clone {
    (0..PART_COUNT).map(|index| record::part(index).0)
}

/// Every part, in order.
pub fn parts() -> impl Iterator<Item = Part> {
    (0..PART_COUNT).map(read)
}

/// The part with this name, in any letter case and with any ordering suffix. An error suggests the nearest names.
pub fn find(name: &str) -> Result<Part, String> {
    let capitals = name.to_ascii_uppercase();
    let short = capitals.strip_prefix(PREFIX).unwrap_or(&capitals);
    index_of_order(short).map(read).ok_or_else(|| explain(name, short))
}

/// The names that contain `pattern`, in any letter case. In it, `?` or ST's `x` stands for any letter, and `*` for any
/// number of them.
pub fn matching(pattern: &str) -> Vec<&'static str> {
    let pattern = pattern.to_ascii_uppercase();
    let pieces = || pattern.split('*').filter(|piece| !piece.is_empty()).map(str::as_bytes);
    let after = |name: &'static [u8], piece: &[u8]| {
        let fits = |window: &[u8]| window.iter().zip(piece).all(|(a, b)| a == b || b"?X".contains(b));
        Some(&name[name.windows(piece.len()).position(fits)? + piece.len()..])
    };
    names().filter(|name| pieces().try_fold(name.as_bytes(), after).is_some()).collect()
}

fn read(index: usize) -> Part {
    let (name, record) = record::part(index);
    reader::part(name, record)
}

/// The part that an ordering code stands for, given without its prefix.
fn index_of_order(code: &str) -> Option<usize> {
    let (stem, suffix) = code.split_at_checked(STEM_LENGTH)?;
    let is_plain = suffix.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if !is_plain || suffix.len() > LONGEST_SUFFIX || names_second_core(code) {
        return None;
    }
    // A few L1 parts have a later die, which a letter after the temperature range tells.
    let options = if suffix.starts_with('-') { suffix } else { suffix.get(2..).unwrap_or("") };
    let later =
        options.trim_start_matches(['-', '_']).get(..1).and_then(|die| index(&format!("{stem}-{die}")));
    later.or_else(|| index(stem))
}

fn names_second_core(code: &str) -> bool {
    code.starts_with("H7") && code.ends_with("M4")
}

fn index(short: &str) -> Option<usize> {
    let (mut low, mut high) = (0, PART_COUNT);
    while low < high {
        let middle = low.midpoint(high);
        match record::part(middle).0[PREFIX.len()..].cmp(short) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Some(middle),
            Ordering::Greater => high = middle,
        }
    }
    None
}

fn explain(name: &str, short: &str) -> String {
    let name: String = name.chars().take(40).flat_map(char::escape_debug).collect();
    let families = Family::ALL.map(|(_, letters)| letters).join(", ");
    if let Some(family) = LACKING.iter().find(|&family| short.starts_with(family)) {
        return format!(
            "there is no part `{name}`: the STM32{family} family is not modelled, only {families}"
        );
    }
    if names_second_core(short) {
        return format!("there is no part `{name}`: of an STM32H7, only the Cortex-M7 is modelled");
    }
    let stem: String = short.chars().take(STEM_LENGTH).collect();
    let meant = matching(&format!("{PREFIX}{stem}"));
    if !meant.is_empty() && !stem.is_empty() {
        let more = if meant.len() > NAMES_SUGGESTED {
            format!(", or see `opposable chips {stem}`")
        } else {
            "".into()
        };
        let some = meant[..meant.len().min(NAMES_SUGGESTED)].join(", ");
        return format!("`{name}` is not a whole part number; give one such as {some}{more}");
    }
    match &nearest(&stem)[..] {
        [] => format!("there is no part `{name}`; `opposable chips` lists the parts, of STM32 {families}"),
        near => format!("there is no part `{name}`; the nearest are {}", near.join(", ")),
    }
}

/// The names that the fewest slips, and at most two, make of `stem`. Those that start like it come first.
fn nearest(stem: &str) -> Vec<&'static str> {
    let stem = stem.as_bytes();
    let rank = |name: &'static str| {
        let other = &name.as_bytes()[PREFIX.len()..][..stem.len().clamp(4, STEM_LENGTH)];
        let shared = other.iter().zip(stem).take_while(|(a, b)| a == b).count();
        (slips(stem, other), STEM_LENGTH - shared, name)
    };
    let mut ranked: Vec<_> = names().map(rank).filter(|&(slips, ..)| slips <= 2).collect();
    ranked.sort_unstable();
    let best = ranked.iter().take_while(|(slips, ..)| *slips == ranked[0].0);
    best.take(NAMES_SUGGESTED).map(|&(.., name)| name).collect()
}

/// How many letters must be changed, added, dropped or swapped, up to three.
fn slips(a: &[u8], b: &[u8]) -> usize {
    fn within(a: &[u8], b: &[u8], allowed: usize) -> bool {
        match (a, b) {
            ([], rest) | (rest, []) => rest.len() <= allowed,
            ([x, a @ ..], [y, b @ ..]) if x == y => within(a, b, allowed),
            _ if allowed == 0 => false,
            ([w, x, a @ ..], [y, z, b @ ..]) if (w, x) == (z, y) && within(a, b, allowed - 1) => true,
            _ => [(1, 1), (0, 1), (1, 0)].iter().any(|&(i, j)| within(&a[i..], &b[j..], allowed - 1)),
        }
    }
    (0..3).find(|&allowed| within(a, b, allowed)).unwrap_or(3)
}
