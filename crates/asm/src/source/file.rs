//! Reads source files, up to the limit for all of them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::limits;

const STANDARD_INPUT: &str = "-";

/// A file or a snippet to assemble.
#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call it; also where `.include` looks for its neighbours.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn read(path: &Path) -> io::Result<Source> {
        Source::read_within(path, limits::SOURCE_BYTES)
    }

    /// Reads the inputs of a command, where `-` is `stdin`. If their sizes show that they are too large
    /// together, it reads none. An error comes with the path at fault.
    pub fn read_all(paths: &[PathBuf], mut stdin: impl Read) -> Result<Vec<Source>, (&Path, io::Error)> {
        let mut room = limits::SOURCE_BYTES;
        for path in paths.iter().filter(|path| *path != Path::new(STANDARD_INPUT)) {
            let size = fs::metadata(path).map_err(|error| (path.as_path(), error))?.len();
            room = room.checked_sub(size).ok_or_else(|| (path.as_path(), too_large()))?;
        }
        // A pipe has no size until it is read.
        let (mut sources, mut room) = (Vec::new(), limits::SOURCE_BYTES);
        for path in paths {
            let source = if path == Path::new(STANDARD_INPUT) {
                drain(&mut stdin, 0, room).map(|bytes| Source { path: "<stdin>".into(), bytes })
            } else {
                Source::read_within(path, room)
            };
            let source = source.map_err(|error| (path.as_path(), error))?;
            room -= source.bytes.len() as u64;
            sources.push(source);
        }
        Ok(sources)
    }

    pub(crate) fn read_within(path: &Path, room: u64) -> io::Result<Source> {
        let file = File::open(path)?;
        let expected = file.metadata()?.len();
        Ok(Source { path: path.to_owned(), bytes: drain(file, expected, room)? })
    }
}

fn drain(reader: impl Read, expected: u64, room: u64) -> io::Result<Vec<u8>> {
    if expected > room {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(expected as usize)?;
    if reader.take(room + 1).read_to_end(&mut bytes)? as u64 > room {
        return Err(too_large());
    }
    Ok(bytes)
}

pub(super) fn too_large() -> io::Error {
    io::Error::other(format!(
        "the source is larger than {} in all",
        limits::in_mebibytes(limits::SOURCE_BYTES)
    ))
}
