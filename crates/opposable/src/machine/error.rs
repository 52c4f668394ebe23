//! What can go wrong on the host's side. What goes wrong in the guest is a [`Stop`].

use std::io;
use std::path::PathBuf;

use opposable_machine::SetupError;
use opposable_machine::image::ImageError;
use opposable_machine::snapshot::SnapshotError;
use opposable_machine::text::{io_cause, printable};

use super::Stop;

/// Why a request was refused. The machine is still usable after any of these.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A CPU, board, SVD file or setting does not exist, cannot be read, or contradicts another.
    #[error("{0}")]
    Setup(String),
    /// A program image cannot be read or run.
    #[error("{0}")]
    Image(String),
    /// A range is empty, leaves the address space, or overlaps what is already mapped.
    #[error("{0}")]
    Map(String),
    /// There is no memory at this address.
    #[error("no memory is mapped at {0:#010x}")]
    Unmapped(u32),
    /// The CPU has no register of this name.
    #[error("this CPU has no register called `{}`", printable(.0))]
    UnknownRegister(String),
    /// The image, if there is one, has no symbol of this name.
    #[error("there is no symbol called `{}`", printable(.0))]
    UnknownSymbol(String),
    /// An argument is out of range, such as a value too wide for its register.
    #[error("{0}")]
    Invalid(String),
    /// A called function stopped before it returned. The machine is where it stopped.
    #[error("the function did not return: {0}")]
    NoReturn(Stop),
    /// The data is not a snapshot, or has been cut short or changed.
    #[error("{0}")]
    DamagedSnapshot(String),
    /// The snapshot was written by a later release.
    #[error("{0}")]
    NewerSnapshot(String),
    /// The snapshot is of another CPU.
    #[error("{0}")]
    ForeignSnapshot(String),
    /// A file or directory cannot be read or written.
    #[error("{}: {}", printable(&path.to_string_lossy()), io_cause(cause))]
    #[non_exhaustive]
    Io {
        /// As it was given.
        path: PathBuf,
        /// What the operating system said.
        cause: io::Error,
    },
}

impl Error {
    pub(super) fn image(error: ImageError) -> Error {
        Error::Image(error.to_string())
    }

    pub(super) fn setup(error: SetupError) -> Error {
        match error {
            SetupError::Image(error) => Error::image(error),
            SetupError::Options(cause) => Error::Setup(cause),
        }
    }

    /// `prefix` names the file, if there is one.
    pub(super) fn snapshot(prefix: &str, error: SnapshotError) -> Error {
        let message = format!("{}{error}", printable(prefix));
        match error {
            SnapshotError::NotASnapshot | SnapshotError::Damaged(_) => Error::DamagedSnapshot(message),
            SnapshotError::Newer(_) => Error::NewerSnapshot(message),
            SnapshotError::OtherCpu { .. } => Error::ForeignSnapshot(message),
        }
    }
}
