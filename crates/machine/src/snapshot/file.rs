//! Reading snapshots from files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::{Snapshot, SnapshotError, format};
use opposable_image::text;

/// Room for all of the address space, the largest image, and the description.
const MAX_FILE_SIZE: u64 = 6 << 30;
/// How much is read first to check the magic number, so that a large file of another kind is not read whole.
const START_SIZE: u64 = 64;

impl Snapshot {
    /// Reads a snapshot. The outer error is a failure to read the file, and the inner one is about its contents.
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
}
