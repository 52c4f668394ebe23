//! The files that no output may replace.

use std::io::{self, ErrorKind};
use std::path::{self, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::host;
use super::target::Target;

/// What a machine or a command has read, and the outputs that it has claimed. Clones share one list.
///
/// It holds paths and not inodes, since a file may be built again while a machine lives, and its inode reused.
#[derive(Clone, Debug, Default)]
pub struct FilesInUse(Arc<Mutex<Lists>>);

#[derive(Debug, Default)]
struct Lists {
    inputs: Vec<PathBuf>,
    outputs: Vec<Claimed>,
}

#[derive(Debug)]
struct Claimed {
    path: PathBuf,
    is_used_by_guest: bool,
}

/// Keeps other outputs away from a file, for as long as it lives.
#[derive(Default)]
pub(super) struct Claim {
    files: FilesInUse,
    path: PathBuf,
    is_exclusive: bool,
}

impl FilesInUse {
    pub fn add_inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.lists().inputs.extend(paths.into_iter().filter_map(|path| path::absolute(path).ok()));
    }

    /// Standard input may come from a file.
    pub fn add_standard_input(&self) {
        self.add_inputs(["/dev/stdin"]);
    }

    /// A list of its own, with the same inputs and no outputs.
    pub fn inputs(&self) -> FilesInUse {
        FilesInUse(Arc::new(Mutex::new(Lists { inputs: self.lists().inputs.clone(), outputs: Vec::new() })))
    }

    /// The guest has opened `path`. If an output has claimed it, that output fails and the guest's file stays.
    pub(crate) fn note_guest_file(&self, path: &Path) {
        for output in &mut self.lists().outputs {
            output.is_used_by_guest |= host::is_same_file(&output.path, path);
        }
    }

    pub(super) fn claim(&self, target: &Target) -> io::Result<Claim> {
        let mut claim = Claim { files: self.clone(), path: target.path().into(), is_exclusive: false };
        claim.check_inputs()?;
        // Any number of outputs can be added to a pipe.
        if let Target::File(path) = target {
            let outputs = &mut self.lists().outputs;
            if outputs.iter().any(|other| other.path == *path || host::is_same_file(&other.path, path)) {
                return Err(refusal("another output goes to it"));
            }
            outputs.push(Claimed { path: path.clone(), is_used_by_guest: false });
            claim.is_exclusive = true;
        }
        Ok(claim)
    }

    fn lists(&self) -> MutexGuard<'_, Lists> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Claim {
    pub fn check(&self) -> io::Result<()> {
        self.check_inputs()?;
        if self.files.lists().outputs.iter().any(|output| output.path == self.path && output.is_used_by_guest)
        {
            return Err(refusal("the program has used it"));
        }
        Ok(())
    }

    fn check_inputs(&self) -> io::Result<()> {
        // A terminal or /dev/null may be both an input and an output.
        if self.path.is_file()
            && self.files.lists().inputs.iter().any(|input| host::is_same_file(input, &self.path))
        {
            return Err(refusal("it is an input"));
        }
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.is_exclusive {
            self.files.lists().outputs.retain(|output| output.path != self.path);
        }
    }
}

pub(super) fn refusal(reason: &str) -> io::Error {
    io::Error::new(ErrorKind::AlreadyExists, format!("{reason}; choose another name"))
}
