//! The symbols of the loaded image.

use opposable_image::{self as image, Image, Mapping, SymbolKind};
use opposable_isa::Features;

use super::{Error, Machine, Phase};

/// A function, variable or label.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// As in the file, and so perhaps mangled.
    pub name: String,
    /// Without a Thumb bit.
    pub address: u32,
    /// In bytes, or zero if the file does not say.
    pub size: u32,
}

impl Symbol {
    fn new(symbol: &image::Symbol) -> Symbol {
        Symbol { name: symbol.name.clone(), address: symbol.address, size: symbol.size }
    }
}

/// Where a function is. A `&str` or a `u32` converts into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location<'a> {
    /// The name of a symbol.
    Symbol(&'a str),
    /// An odd address is Thumb code. For an even one the image decides, or else the current state.
    Address(u32),
}

impl<'a> From<&'a str> for Location<'a> {
    fn from(name: &'a str) -> Location<'a> {
        Location::Symbol(name)
    }
}

impl From<u32> for Location<'_> {
    fn from(address: u32) -> Self {
        Location::Address(address)
    }
}

/// Whether the image says that the code at `address` is Thumb, or ARM.
fn is_thumb_code(image: &Image, address: u32) -> Option<bool> {
    let starts_here =
        |symbol: &&image::Symbol| symbol.kind == SymbolKind::Function && symbol.address == address;
    if let Some(function) = image.symbol_at(address).filter(starts_here) {
        return Some(function.thumb);
    }
    image.mapping_at(address).map(|mapping| mapping != Mapping::Arm)
}

/// Symbols
impl<P: Phase> Machine<P> {
    /// The symbol called `name`; a global one if there are several.
    pub fn symbol(&self, name: &str) -> Result<Symbol, Error> {
        self.find_symbol(name).map(Symbol::new)
    }

    /// The function or variable that holds `address`, or else the label before it.
    pub fn symbol_at(&self, address: u32) -> Option<Symbol> {
        self.image()?.symbol_at(address).map(Symbol::new)
    }

    /// Every symbol of the image.
    pub fn symbols(&self) -> Vec<Symbol> {
        self.image().iter().flat_map(|image| image.symbols().all()).map(Symbol::new).collect()
    }

    /// The address of a function, with the Thumb state in bit 0, and whether that is only the function's resolver.
    pub(super) fn entry(&self, function: Location) -> Result<(u32, bool), Error> {
        let (address, is_resolver) = match function {
            Location::Symbol(name) => {
                self.find_symbol(name).map(|symbol| (symbol.entry(), symbol.indirect))?
            }
            Location::Address(address) => (address, false),
        };
        let is_thumb = address & 1 != 0
            || !self.cpu().core.has(Features::ARM)
            || self.image().and_then(|image| is_thumb_code(image, address)).unwrap_or(self.thumb());
        Ok((address | u32::from(is_thumb), is_resolver))
    }

    /// `address` in hex, and its place in a symbol if it has one.
    pub(super) fn describe(&self, address: u32) -> String {
        match self.image().and_then(|image| image.symbol_at(address)) {
            Some(symbol) => format!("{address:#010x} ({})", symbol.describe(address)),
            None => format!("{address:#010x}"),
        }
    }

    pub(super) fn image(&self) -> Option<&Image> {
        self.phase.platform().image.as_deref()
    }

    fn find_symbol(&self, name: &str) -> Result<&image::Symbol, Error> {
        self.image()
            .and_then(|image| image.symbols().named(name))
            .ok_or_else(|| Error::UnknownSymbol { name: name.into() })
    }
}
