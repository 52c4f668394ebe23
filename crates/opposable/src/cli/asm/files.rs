//! Reading sources and writing the output.

use std::path::{Path, PathBuf};

use opposable_asm::Source;
use opposable_machine::outside::BlockingInput;
use opposable_machine::outside::output::{FilesInUse, OutputFile};

use crate::asm::Error;
use crate::cli::{Failure, STANDARD_STREAM};

pub(super) fn read_sources(paths: &[PathBuf]) -> Result<Vec<Source>, Error> {
    Source::read_all(paths, BlockingInput)
        .map_err(|(path, source)| Error::Read { path: path.to_owned(), source })
}

/// The inputs of a command, where `-` is standard input.
pub(super) fn in_use(inputs: &[PathBuf]) -> FilesInUse {
    let files = FilesInUse::default();
    for input in inputs {
        if input == Path::new(STANDARD_STREAM) {
            files.add_standard_input()
        } else {
            files.add_inputs([input])
        }
    }
    files
}

/// The file at `path`, or standard output for `-`.
pub(super) fn claim(path: &Path, files: &FilesInUse) -> Result<OutputFile, Failure> {
    if path == Path::new(STANDARD_STREAM) {
        return Ok(OutputFile::standard_output());
    }
    OutputFile::new(path, files).map(OutputFile::without_sync).map_err(|error| Failure::output(path, error))
}

pub(super) fn save(file: OutputFile, bytes: &[u8]) -> Result<(), Failure> {
    let name = file.name().to_owned();
    file.write(bytes).map_err(|error| Failure::output(&name, error))
}
