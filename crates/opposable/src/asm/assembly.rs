//! The result of assembling.

use std::path::PathBuf;

use opposable_asm::{FlatImage, Options, Source};

use super::{Diagnostic, Error};

/// Assembles `sources` as one file, and wraps the result in the public types.
pub(crate) fn assemble(sources: Vec<Source>, options: &Options) -> Result<Assembly, Error> {
    let wrap = |diagnostics: Vec<_>| diagnostics.into_iter().map(Diagnostic).collect();
    let made =
        opposable_asm::assemble(sources, options).map_err(|diagnostics| Error::Source(wrap(diagnostics)))?;
    let opposable_asm::Assembly { bytes, flat, symbols, warnings, dependencies } = made;
    Ok(Assembly { bytes, flat, symbols, warnings: wrap(warnings), dependencies })
}

/// What a source without errors became.
#[derive(Clone, Debug)]
pub struct Assembly {
    bytes: Vec<u8>,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the commands read it"))]
    pub(crate) flat: Option<FlatImage>,
    symbols: Vec<(String, u32)>,
    warnings: Vec<Diagnostic>,
    pub(crate) dependencies: Vec<PathBuf>,
}

impl Assembly {
    /// The code and data in memory order, or the ELF file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same as [`Assembly::bytes`], without a copy.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The address of a label, with bit 0 set for a Thumb function, or the value of a constant. The symbols of
    /// an [`Output::Object`](super::Output::Object) have none yet.
    pub fn symbol(&self, name: &str) -> Option<u32> {
        self.symbols.iter().find(|symbol| symbol.0 == name).map(|symbol| symbol.1)
    }

    /// What is doubtful about the source.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}
