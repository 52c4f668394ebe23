//! What writing files needs of a Unix host.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use rustix::fs::{Access, OFlags};
use rustix::io::Errno;

use crate::outside::{Stream, streams};

pub fn is_a_directory() -> io::Error {
    Errno::ISDIR.into()
}

fn identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    matches!((first.metadata(), second.metadata()), (Ok(first), Ok(second)) if identity(&first) == identity(&second))
}

/// A terminal or /dev/null does not count, since it has no position and can be opened again.
pub fn stream_that_goes_to(file: &Metadata) -> Option<Stream> {
    let goes_there = |&stream: &Stream| {
        let own = streams::descriptor(stream).try_clone_to_owned().and_then(|own| File::from(own).metadata());
        own.is_ok_and(|own| identity(&own) == identity(file))
    };
    [Stream::Output, Stream::Error]
        .into_iter()
        .find(goes_there)
        .filter(|_| !file.file_type().is_char_device())
}

pub fn check_writable(path: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(path, Access::WRITE_OK)?)
}

/// Writes to the file do not block. A FIFO that has no reader gives [`ErrorKind::WouldBlock`].
pub fn open_to_append(path: &Path) -> io::Result<File> {
    File::options().append(true).custom_flags(OFlags::NONBLOCK.bits() as i32).open(path).map_err(|error| {
        let has_no_reader = Errno::from_io_error(&error) == Some(Errno::NXIO)
            && path.metadata().is_ok_and(|found| found.file_type().is_fifo());
        if has_no_reader { ErrorKind::WouldBlock.into() } else { error }
    })
}

pub fn set_owner(file: &File, like: &Metadata) {
    let _ =
        fchown(file, Some(like.uid()), Some(like.gid())).or_else(|_| fchown(file, None, Some(like.gid())));
}

pub use nameless::{create_nameless, give_name};

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;
    use std::path::PathBuf;

    use rustix::fs::{AtFlags, CWD, linkat};

    use super::*;

    /// Returns `None` if the file system has no such files, or /proc is not there to name them.
    pub fn create_nameless(folder: &Path) -> Option<File> {
        let created =
            File::options().read(true).write(true).custom_flags(OFlags::TMPFILE.bits() as i32).open(folder);
        created.ok().filter(|file| path_of(file).exists())
    }

    pub fn give_name(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(CWD, path_of(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn path_of(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create_nameless(_: &Path) -> Option<File> {
        None
    }

    pub fn give_name(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}
