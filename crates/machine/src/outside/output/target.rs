//! What the path of an output leads to.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{self, Path, PathBuf};

use super::host;
use crate::outside::Stream;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;
/// The entries of these folders stand for files that a process has open.
const DESCRIPTOR_FOLDERS: [&str; 2] = ["/proc", "/dev/fd"];

pub(super) enum Target {
    /// A regular file, or a name that is still free. The path is absolute, and has no links.
    File(PathBuf),
    /// A FIFO, a device, or a file that is named by its descriptor.
    Pipe(PathBuf),
    /// The file that this stream goes to. Opening it again would write over what the stream writes.
    Standard(Stream),
}

impl Target {
    pub fn of(path: &Path) -> io::Result<Target> {
        let found = match fs::metadata(path) {
            Ok(found) => found,
            Err(error) if error.kind() == ErrorKind::NotFound && has_file_name(path) => {
                return Target::of_file(path);
            }
            Err(error) => return Err(error),
        };
        match host::stream_that_goes_to(&found) {
            Some(stream) => Ok(Target::Standard(stream)),
            None if found.is_file() => Target::of_file(path),
            None if found.is_dir() => Err(host::is_a_directory()),
            None => Ok(Target::Pipe(path::absolute(path)?)),
        }
    }

    fn of_file(path: &Path) -> io::Result<Target> {
        let path = follow_links(path)?;
        Ok(if is_descriptor(&path) { Target::Pipe(path) } else { Target::File(path) })
    }

    /// A path by which to compare it with other files.
    pub fn path(&self) -> &Path {
        match self {
            Target::File(path) | Target::Pipe(path) => path,
            Target::Standard(Stream::Output) => Path::new("/dev/stdout"),
            Target::Standard(Stream::Error) => Path::new("/dev/stderr"),
        }
    }
}

fn has_file_name(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()))
}

fn is_descriptor(path: &Path) -> bool {
    DESCRIPTOR_FOLDERS.iter().any(|folder| path.starts_with(folder))
}

/// Unlike `canonicalize`, this follows a link to a file that is not there yet, and stops at a descriptor.
pub(in crate::outside) fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return path.canonicalize();
        };
        let folder = folder.canonicalize()?;
        path = folder.join(name);
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder.join(next),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its links lead to no file"))
}
