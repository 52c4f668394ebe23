//! The host's files, within one directory.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, File, OpenOptions};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Reply;
use super::temporary::{TemporaryFiles, is_temporary};

/// A file as the guest has opened it. This is enough to open it again after a snapshot is restored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OpenFile {
    pub handle: u32,
    pub path: String,
    pub read: bool,
    pub write: bool,
    pub append: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum FileRequest<'a> {
    Open {
        file: &'a OpenFile,
        truncate: bool,
    },
    Close(&'a OpenFile),
    /// Answered by the bytes, which are fewer than `size` only at the end of the file.
    Read {
        file: &'a OpenFile,
        position: u64,
        size: u32,
    },
    /// Answered by the position after the bytes.
    Write {
        file: &'a OpenFile,
        position: u64,
        bytes: &'a [u8],
    },
    Length(&'a OpenFile),
    Remove(&'a str),
    Rename(&'a str, &'a str),
}

impl FileRequest<'_> {
    fn path(&self) -> &str {
        match self {
            FileRequest::Open { file, .. }
            | FileRequest::Close(file)
            | FileRequest::Read { file, .. }
            | FileRequest::Write { file, .. }
            | FileRequest::Length(file) => &file.path,
            FileRequest::Remove(path) | FileRequest::Rename(path, _) => path,
        }
    }
}

/// The files that a guest can reach. By default no directory is granted, and there are only temporary files.
#[derive(Default)]
pub struct Files {
    granted: Option<Granted>,
    temporary: TemporaryFiles,
}

impl Files {
    /// Grants `directory` and all below it. Neither `..`, an absolute path nor a link leads out of it.
    pub fn within(directory: &Path) -> io::Result<Files> {
        let granted = Granted {
            directory: Dir::open_ambient_dir(directory, cap_std::ambient_authority())?,
            names: [directory.canonicalize()?, std::path::absolute(directory)?],
            open: FxHashMap::default(),
        };
        Ok(Files { granted: Some(granted), ..Files::default() })
    }

    pub fn serve(&mut self, request: FileRequest) -> Reply {
        let served = match &mut self.granted {
            _ if is_temporary(request.path()) => self.temporary.serve(request),
            Some(granted) => granted.serve(request),
            None => return Reply::NotGranted,
        };
        served.unwrap_or_else(|error| match (error.kind(), error.raw_os_error()) {
            // cap-std's own refusal of a path that leaves the directory has no error code of the operating system.
            (ErrorKind::PermissionDenied, None) => Reply::Escapes,
            (kind, _) => Reply::Failed(kind),
        })
    }
}

struct Granted {
    directory: Dir,
    /// The directory's absolute path, both with links followed and as it was given.
    names: [PathBuf; 2],
    open: FxHashMap<u32, (OpenFile, File)>,
}

impl Granted {
    /// `path` without the directory's own path in front. cap-std refuses any path that is still absolute.
    fn relative<'a>(&self, path: &'a str) -> &'a Path {
        let path = Path::new(path);
        self.names.iter().find_map(|name| path.strip_prefix(name).ok()).unwrap_or(path)
    }

    fn serve(&mut self, request: FileRequest) -> io::Result<Reply> {
        match request {
            FileRequest::Open { file, truncate } => self.open(file, truncate || file.append, truncate)?,
            FileRequest::Close(file) => drop(self.open.remove(&file.handle)),
            FileRequest::Read { file, position, size } => {
                let mut bytes = Vec::with_capacity(size as usize);
                self.at(file, position)?.take(size.into()).read_to_end(&mut bytes)?;
                return Ok(Reply::Bytes(bytes));
            }
            FileRequest::Write { file, position, bytes } => {
                let mut file = self.at(file, position)?;
                file.write_all(bytes)?;
                return file.stream_position().map(Reply::Number);
            }
            FileRequest::Length(file) => return Ok(Reply::Number(self.at(file, 0)?.metadata()?.len())),
            FileRequest::Remove(path) => self.directory.remove_file(self.relative(path))?,
            FileRequest::Rename(from, to) => {
                self.directory.rename(self.relative(from), &self.directory, self.relative(to))?
            }
        }
        Ok(Reply::Done)
    }

    fn open(&mut self, file: &OpenFile, create: bool, truncate: bool) -> io::Result<()> {
        let path = self.relative(&file.path);
        // A pipe or a device could block for ever, or reach what was not granted.
        match self.directory.metadata(path) {
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => return Err(ErrorKind::InvalidInput.into()),
            _ => {}
        }
        let mut options = OpenOptions::new();
        options.read(file.read).write(file.write).append(file.append).create(create).truncate(truncate);
        self.open.insert(file.handle, (file.clone(), self.directory.open_with(path, &options)?));
        Ok(())
    }

    /// The host's file, at `position`. It is opened again if a restored snapshot has changed what the handle means.
    fn at(&mut self, file: &OpenFile, position: u64) -> io::Result<&File> {
        if self.open.get(&file.handle).is_none_or(|(known, _)| known != file) {
            self.open(file, false, false)?;
        }
        let mut host_file = &self.open[&file.handle].1;
        host_file.seek(SeekFrom::Start(position))?;
        Ok(host_file)
    }
}
