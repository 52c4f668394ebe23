//! The files of `boards/`, `chips/` and `earlier/`.

use super::mistake::listing;

/// A name, and the text of its file.
pub(super) type BuiltIn = (&'static str, &'static str);

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name, ".toml")))),*]
    };
}

pub(super) const BOARDS: &[BuiltIn] =
    files!("boards": "lm3s6965evb", "microbit", "mps2-an385", "mps2-an386", "mps2-an500");

/// These can only be included.
pub(super) const CHIPS: &[BuiltIn] =
    files!("chips": "lm3s6965", "mps2-block-ram", "mps2-common", "mps2-system", "nrf51822");

/// Those that have changed since version 2 of board files was released, as they were then. They are never edited.
pub(super) const EARLIER: &[BuiltIn] = files!("earlier":
    "lm3s6965", "lm3s6965evb", "microbit", "mps2-an385", "mps2-an386", "mps2-an500", "mps2-common", "mps2-system",
    "nrf51822");

/// The one of `files` that is called `name`, in any letter case.
pub(super) fn find(files: &[BuiltIn], name: &str) -> Option<BuiltIn> {
    files.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
}

/// Their names, for a message.
pub(super) fn names(files: &[BuiltIn]) -> String {
    listing(files.iter().map(|(name, _)| *name))
}
