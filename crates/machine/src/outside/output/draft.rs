//! A new file that takes the place of an old one only when it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::host;

pub(super) struct Draft {
    pub file: File,
    target: PathBuf,
    place: Place,
}

enum Place {
    /// In the target's folder, with no name. Nothing is left of it, however the process ends.
    Nameless,
    /// In the target's folder, under a random name, where the host has no nameless files.
    Named(TempPath),
    /// Among the temporary files, because the target can be written and its folder cannot.
    Elsewhere,
}

impl Draft {
    /// An empty draft, with the mode and the owner of the file at `target` if there is one.
    pub fn of(target: &Path) -> io::Result<Draft> {
        let old = fs::metadata(target).ok();
        let created = match host::create_nameless(folder_of(target)) {
            Some(file) => Ok((file, Place::Nameless)),
            None => beside(target, |name| File::create_new(name))
                .map(NamedTempFile::into_parts)
                .map(|(file, name)| (file, Place::Named(name))),
        };
        let (file, place) = match created {
            Err(error) if old.is_some() && is_fixed_in_place(&error) => {
                (tempfile::tempfile()?, Place::Elsewhere)
            }
            created => created?,
        };
        if let (Some(old), Place::Nameless | Place::Named(_)) = (old, &place) {
            // Only root can give a file away, and some file systems have no modes.
            host::set_owner(&file, &old);
            let _ = file.set_permissions(old.permissions());
        }
        Ok(Draft { file, target: target.into(), place })
    }

    /// Puts it in the target's place, and returns the file that is now there, positioned at its end.
    pub fn publish(self) -> io::Result<File> {
        let Draft { file, target, place } = self;
        let name = match place {
            Place::Nameless => beside(&target, |name| host::give_name(&file, name))?.into_temp_path(),
            Place::Named(name) => name,
            Place::Elsewhere => return copy_over(file, &target),
        };
        match name.persist(&target).map_err(|failure| failure.error) {
            Ok(()) => Ok(file),
            Err(error) if is_fixed_in_place(&error) => copy_over(file, &target),
            Err(error) => Err(error),
        }
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// Calls `create` with a free name in the folder of `target`.
fn beside<T>(target: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".opposable").make_in(folder_of(target), create)
}

/// Whether the error says that a file cannot be exchanged, though it may be writable. One that is mounted into a
/// container is such a file.
fn is_fixed_in_place(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy | CrossesDevices)
}

/// What makes the file longer is written first, so that a full disk is met while the old contents are whole.
fn copy_over(mut draft: File, target: &Path) -> io::Result<File> {
    let mut file = File::options().write(true).open(target)?;
    let (old_size, size) = (file.metadata()?.len(), draft.metadata()?.len());
    let mut copy = |file: &mut File, start: u64, end: u64| {
        draft.seek(SeekFrom::Start(start))?;
        file.seek(SeekFrom::Start(start))?;
        io::copy(&mut (&draft).take(end - start), file)
    };
    let overlap = old_size.min(size);
    copy(&mut file, overlap, size).inspect_err(|_| _ = file.set_len(old_size))?;
    copy(&mut file, 0, overlap)?;
    file.set_len(size)?;
    file.seek(SeekFrom::End(0))?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn copying_over_a_file_gives_it_the_new_contents_of_any_length() {
        let target = NamedTempFile::new().unwrap();
        for text in ["medium", "the longest", "short", ""] {
            let mut draft = tempfile::tempfile().unwrap();
            draft.write_all(text.as_bytes()).unwrap();
            copy_over(draft, target.path()).unwrap().write_all(b".").unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), format!("{text}."));
        }
    }
}
