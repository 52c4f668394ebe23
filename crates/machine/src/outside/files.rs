//! What a guest can ask about files, and who answers.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Reply;
use super::granted::{Granted, is_escape};
use super::output::FilesInUse;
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
    /// Answered by [`Reply::Written`]. With no position, the bytes are appended.
    Write {
        file: &'a OpenFile,
        position: Option<u64>,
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
    pub fn within(directory: &Path, in_use: FilesInUse) -> io::Result<Files> {
        Ok(Files { granted: Some(Granted::new(directory, in_use)?), ..Files::default() })
    }

    pub fn serve(&mut self, request: FileRequest) -> Reply {
        let served = match &mut self.granted {
            _ if is_temporary(request.path()) => self.temporary.serve(request),
            Some(granted) => granted.serve(request),
            None => return Reply::NotGranted,
        };
        served.unwrap_or_else(
            |error| if is_escape(&error) { Reply::Escapes } else { Reply::Failed(error.kind()) },
        )
    }
}
