//! Error numbers as newlib and picolibc have them, whatever the host's are.

use std::io::ErrorKind;

pub const NOT_PERMITTED: u32 = 1;
const NOT_FOUND: u32 = 2;
const IO: u32 = 5;
pub const TOO_BIG: u32 = 7;
pub const BAD_HANDLE: u32 = 9;
pub const ACCESS: u32 = 13;
pub const FAULT: u32 = 14;
const EXISTS: u32 = 17;
const CROSS_DEVICE: u32 = 18;
const NOT_A_DIRECTORY: u32 = 20;
const IS_A_DIRECTORY: u32 = 21;
pub const INVALID: u32 = 22;
pub const TOO_MANY_FILES: u32 = 24;
pub const FILE_TOO_LARGE: u32 = 27;
const NO_SPACE: u32 = 28;
pub const NOT_SEEKABLE: u32 = 29;
const READ_ONLY: u32 = 30;
pub const NOT_IMPLEMENTED: u32 = 88;
const NOT_EMPTY: u32 = 90;
pub const NAME_TOO_LONG: u32 = 91;

pub fn of(kind: ErrorKind) -> u32 {
    match kind {
        ErrorKind::NotFound => NOT_FOUND,
        ErrorKind::PermissionDenied => ACCESS,
        ErrorKind::AlreadyExists => EXISTS,
        ErrorKind::CrossesDevices => CROSS_DEVICE,
        ErrorKind::NotADirectory => NOT_A_DIRECTORY,
        ErrorKind::IsADirectory => IS_A_DIRECTORY,
        ErrorKind::InvalidInput => INVALID,
        ErrorKind::FileTooLarge => FILE_TOO_LARGE,
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => NO_SPACE,
        ErrorKind::ReadOnlyFilesystem => READ_ONLY,
        ErrorKind::DirectoryNotEmpty => NOT_EMPTY,
        ErrorKind::InvalidFilename => NAME_TOO_LONG,
        _ => IO,
    }
}
