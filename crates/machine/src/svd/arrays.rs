//! The names of the elements of an array: `dim` and `dimIndex`.

use std::str::FromStr;

use super::element::parse_number;
use super::xml::Node;

/// Stands for the index in the name of an array.
pub(super) const PLACEHOLDER: &str = "%s";

/// The indexes that a `dimIndex` gives, as in `0-3`, `A-D` or `a,b,c`, and then the positions of those that it omits.
pub(super) fn indexes(list: Option<&str>) -> impl Iterator<Item = String> {
    let mut listed = list.into_iter().flat_map(|list| list.split(',')).flat_map(range);
    (0u64..).map(move |position| listed.next().unwrap_or_else(|| position.to_string()))
}

fn range(text: &str) -> Box<dyn Iterator<Item = String>> {
    if let Some((first, last)) = pair::<u64>(text, '-') {
        Box::new((first..=last).map(|number| number.to_string()))
    } else if let Some((first, last)) = pair::<char>(text, '-') {
        Box::new((first..=last).map(String::from))
    } else {
        Box::new(std::iter::once(text.trim().to_owned()))
    }
}

/// What is on the two sides of the `separator`.
pub(super) fn pair<T: FromStr>(text: &str, separator: char) -> Option<(T, T)> {
    let (first, second) = text.split_once(separator)?;
    first.trim().parse().ok().zip(second.trim().parse().ok())
}

/// Whether `name` stands for `array` or for one of its elements, as `CH`, `CH1` and `CH[1]` do for `CH[%s]`.
/// It compares at most `limit` indexes, and takes their number off that.
pub(super) fn has_element(array: &Node, name: &str, limit: &mut usize) -> bool {
    let Some((before, after)) = array.text("name").and_then(|name| name.split_once(PLACEHOLDER)) else {
        return false;
    };
    let between = |before: &str, after: &str| name.strip_prefix(before)?.strip_suffix(after);
    let without_brackets = || between(before.strip_suffix('[')?, after.strip_prefix(']')?);
    let Some(index) = between(before, after).or_else(without_brackets) else { return false };
    // An array may inherit its length, and then any index will do.
    let Some(length) = array.text("dim").and_then(parse_number) else { return true };
    let mut all = indexes(array.text("dimIndex")).take(length.min(*limit as u64) as usize);
    index.is_empty()
        || all.any(|other| {
            *limit -= 1;
            other == index
        })
}
