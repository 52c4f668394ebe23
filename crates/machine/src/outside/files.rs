//! The host's files, within one directory.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use cap_std::fs::{Dir, File, OpenOptions};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Reply;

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

/// By default, no directory is granted and every request is refused.
#[derive(Default)]
pub struct Files {
    directory: Option<Dir>,
    open: FxHashMap<u32, (OpenFile, File)>,
}

impl Files {
    /// Grants `directory` and all below it. Neither `..`, an absolute path nor a link leads out of it.
    pub fn within(directory: &Path) -> io::Result<Files> {
        let directory = Dir::open_ambient_dir(directory, cap_std::ambient_authority())?;
        Ok(Files { directory: Some(directory), open: FxHashMap::default() })
    }

    pub fn serve(&mut self, request: FileRequest) -> Reply {
        let Some(directory) = &self.directory else { return Reply::NotGranted };
        match (Granted { directory, open: &mut self.open }).serve(request) {
            Ok(reply) => reply,
            // This is how cap-std's own refusals differ from the operating system's.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none() => {
                Reply::Escapes
            }
            Err(error) => Reply::Failed(error.kind()),
        }
    }
}

struct Granted<'a> {
    directory: &'a Dir,
    open: &'a mut FxHashMap<u32, (OpenFile, File)>,
}

impl Granted<'_> {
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
            FileRequest::Remove(path) => self.directory.remove_file(path)?,
            FileRequest::Rename(from, to) => self.directory.rename(from, self.directory, to)?,
        }
        Ok(Reply::Done)
    }

    fn open(&mut self, file: &OpenFile, create: bool, truncate: bool) -> io::Result<()> {
        // A pipe or a device could block for ever, or reach what was not granted.
        match self.directory.metadata(&file.path) {
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => return Err(ErrorKind::InvalidInput.into()),
            _ => {}
        }
        let mut options = OpenOptions::new();
        options.read(file.read).write(file.write).append(file.append).create(create).truncate(truncate);
        self.open.insert(file.handle, (file.clone(), self.directory.open_with(&file.path, &options)?));
        Ok(())
    }

    fn at(&mut self, file: &OpenFile, position: u64) -> io::Result<&File> {
        if self.open.get(&file.handle).is_none_or(|(known, _)| known != file) {
            self.open(file, false, false)?;
        }
        let mut host_file = &self.open[&file.handle].1;
        host_file.seek(SeekFrom::Start(position))?;
        Ok(host_file)
    }
}
