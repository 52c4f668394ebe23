//! The source line of a single address, for listings and findings.
//!
//! This is cheap for a few addresses, because `addr2line` parses only the units that hold them, and it works for
//! objects. It cannot list rows or tell where statements start. For those, [`line_table`](crate::line_table) reads
//! the whole table of a linked program.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::dwarf::{self, DwarfReader};
use crate::text::printable;
use crate::{Image, Section};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

impl fmt::Display for SourceLine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file), self.line)
    }
}

pub(crate) struct LineLookup {
    context: Option<Mutex<addr2line::Context<DwarfReader>>>,
    displacements: Vec<u32>,
}

impl LineLookup {
    pub fn new(image: &Image) -> LineLookup {
        let context = addr2line::Context::from_dwarf(dwarf::load(image)).ok().map(Mutex::new);
        LineLookup { context, displacements: dwarf::displacements(image) }
    }

    pub fn find_in(&self, section: &Section, address: u32) -> Option<SourceLine> {
        let displacement = self.displacements.get(section.index).copied().unwrap_or(0);
        self.find(address.wrapping_add(displacement))
    }

    pub fn find(&self, address: u32) -> Option<SourceLine> {
        let context = self.context.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        let location = context.find_location(address.into()).ok()??;
        Some(SourceLine { file: location.file?.to_owned(), line: location.line? })
    }
}
