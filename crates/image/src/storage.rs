//! Where the bytes of an image are kept.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// A run of an image's bytes, which [`Image::bytes`](super::Image::bytes) reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub(crate) offset: u64,
    pub size: u32,
    /// The number of the compressed section in whose unpacked bytes it lies, if it does not lie in the file.
    pub(crate) compressed: Option<u32>,
}

impl Extent {
    pub(crate) fn new(offset: u64, size: u32) -> Extent {
        Extent { offset, size, compressed: None }
    }

    /// Up to `size` bytes, from `start` bytes into this extent.
    pub fn part(self, start: u32, size: u32) -> Extent {
        let start = start.min(self.size);
        Extent { offset: self.offset + u64::from(start), size: size.min(self.size - start), ..self }
    }

    pub(crate) fn end(self) -> u64 {
        self.offset + u64::from(self.size)
    }
}

pub(crate) enum Storage {
    Memory(Vec<u8>),
    File(Mutex<File>),
}

impl Default for Storage {
    fn default() -> Self {
        Storage::Memory(Vec::new())
    }
}

impl Storage {
    pub fn read(&self, extent: Extent) -> io::Result<Cow<'_, [u8]>> {
        match self {
            _ if extent.size == 0 => Ok(Cow::default()),
            Storage::Memory(bytes) => bytes
                .get(extent.offset as usize..extent.end() as usize)
                .map(Cow::from)
                .ok_or(io::ErrorKind::UnexpectedEof.into()),
            Storage::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let mut bytes = vec![0; extent.size as usize];
                file.seek(SeekFrom::Start(extent.offset))?;
                file.read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }
}

/// Opens `path` if it is a regular file that starts with `magic`. A pipe is left alone, since what is read from it
/// cannot be read again.
pub(crate) fn open_if_it_starts_with(path: &Path, magic: &[u8]) -> Option<File> {
    path.metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() <= super::MAX_IMAGE_SIZE)?;
    let mut file = File::open(path).ok()?;
    let mut start = vec![0; magic.len()];
    file.read_exact(&mut start).ok()?;
    (start == magic).then_some(file)
}
