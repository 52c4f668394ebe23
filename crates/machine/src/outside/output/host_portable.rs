//! What writing files needs of hosts other than Unix. Writes block, and hard links are not recognised.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::outside::Stream;

pub fn is_a_directory() -> io::Error {
    ErrorKind::IsADirectory.into()
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(first), Ok(second)) if first == second)
}

pub fn stream_that_goes_to(_: &Metadata) -> Option<Stream> {
    None
}

pub fn check_writable(_: &Path) -> io::Result<()> {
    Ok(())
}

pub fn open_to_append(path: &Path) -> io::Result<File> {
    File::options().append(true).open(path)
}

pub fn set_owner(_: &File, _: &Metadata) {}

pub fn create_nameless(_: &Path) -> Option<File> {
    None
}

pub fn give_name(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
