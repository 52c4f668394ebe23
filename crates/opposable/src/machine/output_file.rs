//! Files that are set aside for a recording before it is made.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use opposable_machine::outside::output::{self, FilesInUse};

use super::{Error, Machine};

/// A file that [`Machine::reserve_file`] has set aside. If this is dropped unused, the file stays as it was.
pub struct OutputFile(pub(crate) output::OutputFile);

impl OutputFile {
    /// For what is saved at once, and so needs no check in advance.
    pub(super) fn at(path: &Path, files: &FilesInUse) -> Result<OutputFile, Error> {
        output::OutputFile::new(path, files).map(OutputFile).map_err(Error::of_file(path))
    }

    pub(super) fn write_with(self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let name = self.0.name().to_owned();
        crate::thread::sheltered(|| self.0.write_with(fill)).map_err(Error::of_file(&name))
    }
}

impl fmt::Debug for OutputFile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("OutputFile").field(&self.0.name()).finish()
    }
}

impl Machine {
    /// Sets `path` aside for a trace, coverage or a profile, and changes nothing there yet. It fails if the file
    /// cannot be written, if this machine was made from it or has reserved it already, or if it is an ELF file.
    pub fn reserve_file(&self, path: impl AsRef<Path>) -> Result<OutputFile, Error> {
        let path = path.as_ref();
        output::OutputFile::reserve(path, self.files_in_use()).map(OutputFile).map_err(Error::of_file(path))
    }

    pub(crate) fn files_in_use(&self) -> &FilesInUse {
        &self.phase.hooks.files
    }
}
