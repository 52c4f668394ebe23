//! Reading sources and writing the output.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use opposable_asm::Source;

use crate::asm::Error;
use crate::cli::Failure;
use opposable_debug::output;

pub(super) fn read_sources(paths: &[PathBuf]) -> Result<Vec<Source>, Error> {
    Source::read_all(paths).map_err(|(path, source)| Error::Read { path: path.to_owned(), source })
}

pub(super) fn refuse_to_overwrite(sources: &[PathBuf], destination: &Path) -> Result<(), Failure> {
    let Some(real) = destination.canonicalize().ok().filter(|real| real.is_file()) else { return Ok(()) };
    if sources.iter().any(|source| source.canonicalize().is_ok_and(|source| source == real)) {
        return Err(Failure::file(destination, &io::Error::other("the output would overwrite the source")));
    }
    Ok(())
}

/// Writes to a file, or to standard output for `-`. The file changes only once all of `bytes` are written.
pub(super) fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    if path == Path::new("-") {
        let mut out = output::stdout();
        return Ok(out.write_all(bytes).and_then(|()| out.flush())?);
    }
    // A device or a link must be written through, and not replaced.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes).map_err(|error| Failure::file(path, &error));
    }
    let temporary = path.with_file_name(format!(".opposable-{}.tmp", std::process::id()));
    let mut file = fs::File::create_new(&temporary).map_err(|error| Failure::file(path, &error))?;
    file.write_all(bytes).and_then(|()| fs::rename(&temporary, path)).map_err(|error| {
        // The first failure is the one to report.
        let _ = fs::remove_file(&temporary);
        Failure::file(path, &error)
    })
}
