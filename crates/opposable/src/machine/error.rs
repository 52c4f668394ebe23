//! What can go wrong on the host's side. What goes wrong in the guest is a [`Stop`].

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use opposable_cpu::memory::Unmapped;
use opposable_image::text::{io_cause, printable};
use opposable_machine::SetupError;
use opposable_machine::snapshot::SnapshotError;

use super::Stop;

/// Why a request was refused. The machine is still usable after any of these.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Error {
    /// A CPU, board, SVD file or setting does not exist, cannot be read, or contradicts another.
    #[error("{message}")]
    #[non_exhaustive]
    Setup { message: String },
    /// A program image cannot be read or run.
    #[error("{message}")]
    #[non_exhaustive]
    Image { message: String },
    /// A range is empty, leaves the address space, or overlaps what is already mapped.
    #[error("{message}")]
    #[non_exhaustive]
    Map { message: String },
    /// There is no memory at this address. A device is not memory.
    #[error("no memory is mapped at {address:#010x}")]
    #[non_exhaustive]
    Unmapped { address: u32 },
    /// The CPU has no register of this name.
    #[error("this CPU has no register called `{}`", printable(name))]
    #[non_exhaustive]
    UnknownRegister { name: String },
    /// The image, if there is one, has no symbol of this name.
    #[error("there is no symbol called `{}`", printable(name))]
    #[non_exhaustive]
    UnknownSymbol { name: String },
    /// An argument is out of range, such as a value too wide for its register.
    #[error("{message}")]
    #[non_exhaustive]
    Invalid { message: String },
    /// A called function stopped before it returned. The machine is where it stopped.
    #[error("the function did not return: {stop}")]
    #[non_exhaustive]
    NoReturn { stop: Stop },
    /// The data is not a snapshot, or has been cut short or changed.
    #[error("{message}")]
    #[non_exhaustive]
    DamagedSnapshot { message: String },
    /// The snapshot was written by a later release.
    #[error("{message}")]
    #[non_exhaustive]
    NewerSnapshot { message: String },
    /// The snapshot is of another CPU.
    #[error("{message}")]
    #[non_exhaustive]
    ForeignSnapshot { message: String },
    /// A file or directory cannot be read or written.
    #[error("{}: {}", printable(&path.to_string_lossy()), io_cause(cause))]
    #[non_exhaustive]
    Io { path: PathBuf, cause: io::Error },
}

impl Error {
    pub(super) fn setup(cause: impl Display) -> Error {
        Error::Setup { message: cause.to_string() }
    }

    pub(super) fn image(cause: impl Display) -> Error {
        Error::Image { message: cause.to_string() }
    }

    pub(super) fn map(cause: impl Display) -> Error {
        Error::Map { message: cause.to_string() }
    }

    pub(super) fn invalid(cause: impl Display) -> Error {
        Error::Invalid { message: cause.to_string() }
    }

    pub(crate) fn of_file(path: &Path) -> impl FnOnce(io::Error) -> Error + '_ {
        |cause| Error::Io { path: path.into(), cause }
    }

    pub(super) fn of_access(Unmapped(address): Unmapped) -> Error {
        Error::Unmapped { address }
    }

    pub(super) fn of_setup(error: SetupError) -> Error {
        match error {
            SetupError::Image(cause) => Error::image(cause),
            SetupError::Options(cause) => Error::setup(cause),
        }
    }

    /// `prefix` names the file, if there is one.
    pub(super) fn snapshot(prefix: &str, error: SnapshotError) -> Error {
        let message = format!("{}{error}", printable(prefix));
        match error {
            SnapshotError::NotASnapshot | SnapshotError::Damaged(_) => Error::DamagedSnapshot { message },
            SnapshotError::Newer(_) => Error::NewerSnapshot { message },
            SnapshotError::OtherCpu { .. } => Error::ForeignSnapshot { message },
        }
    }
}
