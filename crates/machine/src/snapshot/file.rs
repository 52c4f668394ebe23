//! Snapshots in files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{Snapshot, SnapshotError, format};
use opposable_image::text;

/// Room for all of the address space, the largest image, and the description.
const MAX_FILE_SIZE: u64 = 6 << 30;
/// Enough to tell a snapshot from a file that is not worth reading.
const START_SIZE: u64 = 64;

impl Snapshot {
    /// The outer error is the host's, and the inner one is the file's.
    pub fn open(path: &Path) -> io::Result<Result<Snapshot, SnapshotError>> {
        let (file, mut bytes) = (File::open(path)?, Vec::new());
        (&file).take(START_SIZE).read_to_end(&mut bytes)?;
        if format::has_magic(&bytes) {
            if file.metadata()?.len() > MAX_FILE_SIZE {
                return Err(text::too_large(MAX_FILE_SIZE));
            }
            file.take(MAX_FILE_SIZE).read_to_end(&mut bytes)?;
        }
        Ok(Snapshot::from_bytes(&bytes))
    }

    /// Replaces the file at `path` at once, and only when the new one is whole on disk.
    pub fn save(&self, path: &Path) -> io::Result<()> {
        // A link stays a link, and a device or a pipe stays what it is.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let old = fs::metadata(&path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fs::write(path, self.to_bytes());
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut new =
            tempfile::Builder::new().prefix(".snapshot").make_in(folder, |path| File::create_new(path))?;
        if let Some(old) = old {
            new.as_file().set_permissions(old.permissions())?;
        }
        new.as_file_mut().write_all(&self.to_bytes())?;
        new.as_file().sync_all()?;
        new.persist(path)?;
        Ok(())
    }
}
