//! Finds the code of the functions that are to be traced.

use opposable_cpu::memory::{Span, Spans};
use opposable_image::{Image, Symbol, demangle};

/// The code of the functions with those `names`, or all code if there are none. The error is a name that no function has.
pub fn code_of_functions<'a>(image: Option<&Image>, names: &'a [String]) -> Result<Spans, &'a str> {
    let mut spans = if names.is_empty() { vec![Span::ALL] } else { Vec::new() };
    for name in names {
        let image = image.ok_or(name.as_str())?;
        let named = image.symbols().all().iter().filter(|symbol| is_named(symbol, name));
        let found: Vec<Span> = named.filter_map(|symbol| code_of(image, symbol)).collect();
        if found.is_empty() {
            return Err(name);
        }
        spans.extend(found);
    }
    Ok(spans.into_iter().collect())
}

/// Whether `name` selects `symbol`. It also selects a function's overloads, and the parts that the compiler has
/// split it into.
fn is_named(symbol: &Symbol, name: &str) -> bool {
    let is_rest = |rest: &str| rest.is_empty() || rest.starts_with(['(', '.']);
    symbol.name == name || demangle(&symbol.name).strip_prefix(name).is_some_and(is_rest)
}

/// The addresses of a symbol's code. One with no size extends to the next symbol.
fn code_of(image: &Image, symbol: &Symbol) -> Option<Span> {
    let section = image.section_at(symbol.address).filter(|section| section.executable)?;
    let mut starts = image.symbols().in_section(section.index).iter().map(|other| other.address);
    let next =
        starts.find(|&start| start > symbol.address).unwrap_or(section.address.saturating_add(section.size));
    Some(Span::new(symbol.address, if symbol.size == 0 { next - symbol.address } else { symbol.size }.into()))
}
