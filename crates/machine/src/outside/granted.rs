//! The directory that the user has granted to a guest.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, OpenOptions};
use rustc_hash::FxHashMap;

use super::output::{FilesInUse, follow_links};
use super::{FileRequest, OpenFile, Reply};

pub(super) struct Granted {
    directory: Dir,
    /// The directory's absolute path, both with links followed and as it was given.
    names: [PathBuf; 2],
    open: FxHashMap<u32, HostFile>,
    in_use: FilesInUse,
}

/// The host's own position in it is never used, since a forked process shares that.
struct HostFile {
    opened_as: OpenFile,
    file: File,
    /// The same file, opened to append. Only so can several processes add to it at once.
    end: Option<File>,
}

/// Whether cap-std has refused a path that leaves the directory. That error has no code of the operating system.
pub(super) fn is_escape(error: &io::Error) -> bool {
    error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none()
}

impl Granted {
    pub fn new(directory: &Path, in_use: FilesInUse) -> io::Result<Granted> {
        Ok(Granted {
            directory: Dir::open_ambient_dir(directory, cap_std::ambient_authority())?,
            names: [directory.canonicalize()?, std::path::absolute(directory)?],
            open: FxHashMap::default(),
            in_use,
        })
    }

    pub fn serve(&mut self, request: FileRequest) -> io::Result<Reply> {
        match request {
            FileRequest::Open { file, truncate } => self.open(file, truncate || file.append, truncate)?,
            FileRequest::Close(file) => drop(self.open.remove(&file.handle)),
            FileRequest::Read { file, position, size } => {
                let (file, mut bytes) = (&self.find(file)?.file, vec![0; size as usize]);
                let (size, outcome) = transfer(bytes.len(), |done| {
                    read_at(file, &mut bytes[done..], position.saturating_add(done as u64))
                });
                bytes.truncate(size);
                return outcome.map(|()| Reply::Bytes(bytes));
            }
            FileRequest::Write { file, position, bytes } => return self.find(file)?.write(position, bytes),
            FileRequest::Length(file) => return Ok(Reply::Number(self.find(file)?.file.metadata()?.len())),
            FileRequest::Remove(path) => self.directory.remove_file(self.entry(path))?,
            FileRequest::Rename(from, to) => {
                self.directory.rename(self.entry(from), &self.directory, self.entry(to))?
            }
        }
        Ok(Reply::Done)
    }

    fn open(&mut self, file: &OpenFile, create: bool, truncate: bool) -> io::Result<()> {
        let path = self.resolve(self.relative(&file.path));
        // A pipe or a device could block for ever, or reach what was not granted.
        match self.directory.metadata(&path) {
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => return Err(ErrorKind::InvalidInput.into()),
            _ => {}
        }
        let open =
            |options: &OpenOptions| self.directory.open_with(&path, options).map(|file| file.into_std());
        let opened = HostFile {
            opened_as: file.clone(),
            file: open(
                OpenOptions::new().read(file.read).write(file.write).create(create).truncate(truncate),
            )?,
            end: file.append.then(|| open(OpenOptions::new().append(true))).transpose()?,
        };
        self.open.insert(file.handle, opened);
        self.in_use.note_guest_file(&self.names[0].join(path));
        Ok(())
    }

    /// The file is opened again if a restored snapshot has changed what the handle means.
    fn find(&mut self, file: &OpenFile) -> io::Result<&HostFile> {
        if self.open.get(&file.handle).is_none_or(|known| known.opened_as != *file) {
            self.open(file, false, false)?;
        }
        Ok(&self.open[&file.handle])
    }

    /// `path` without the directory's own path in front. cap-std refuses any path that is still absolute.
    fn relative<'a>(&self, path: &'a str) -> &'a Path {
        let path = Path::new(path);
        self.names.iter().find_map(|name| path.strip_prefix(name).ok()).unwrap_or(path)
    }

    /// The directory entry at `path`, which is the link itself if it is one.
    fn entry(&self, path: &str) -> PathBuf {
        let path = self.relative(path);
        match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) if self.escapes(folder) => self.resolve(folder).join(name),
            _ => path.into(),
        }
    }

    fn escapes(&self, path: &Path) -> bool {
        self.directory.metadata(path).is_err_and(|error| is_escape(&error))
    }

    /// Replaces the links in `path` that go outside the directory and come back in, as all absolute ones do. cap-std
    /// still judges the result. The guest's own `..` is not followed outside, since it would learn what is there.
    fn resolve(&self, path: &Path) -> PathBuf {
        if !self.escapes(path) {
            return path.into();
        }
        let mut resolved = PathBuf::new();
        for part in path.components() {
            resolved.push(part);
            if self.directory.symlink_metadata(&resolved).is_ok_and(|found| found.is_symlink())
                && let Ok(target) = follow_links(&self.names[0].join(&resolved))
                && let Ok(inside) = target.strip_prefix(&self.names[0])
            {
                resolved = Path::new(".").join(inside);
            }
        }
        resolved
    }
}

impl HostFile {
    fn write(&self, position: Option<u64>, bytes: &[u8]) -> io::Result<Reply> {
        let (size, outcome, end) = match (position, self.end.as_ref()) {
            (Some(start), _) => {
                let (size, outcome) = transfer(bytes.len(), |done| {
                    write_at(&self.file, &bytes[done..], start.saturating_add(done as u64))
                });
                (size, outcome, start.saturating_add(size as u64))
            }
            (None, Some(mut file)) => {
                let (size, outcome) = transfer(bytes.len(), |done| file.write(&bytes[done..]));
                (size, outcome, file.stream_position()?)
            }
            (None, None) => return Err(ErrorKind::InvalidInput.into()),
        };
        Ok(Reply::Written { size: size as u32, end, failure: outcome.err().map(|error| error.kind()) })
    }
}

/// Repeats `step`, which is told how much is done, until `size` bytes have moved, or none do, or it fails.
fn transfer(size: usize, mut step: impl FnMut(usize) -> io::Result<usize>) -> (usize, io::Result<()>) {
    let mut done = 0;
    while done < size {
        match step(done) {
            Ok(0) => break,
            Ok(moved) => done += moved,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return (done, Err(error)),
        }
    }
    (done, Ok(()))
}

fn read_at(file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, buffer, position);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, buffer, position);
}

fn write_at(file: &File, bytes: &[u8], position: u64) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_at(file, bytes, position);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_write(file, bytes, position);
}
