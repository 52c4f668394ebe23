//! The files of `tmpnam` and `tmpfile`. They are kept in memory, so they need no grant and leave no trace.

use std::io::{self, ErrorKind};

use super::{FileRequest, OpenFile, Reply};

/// newlib's temporary names are this prefix, then two hexadecimal numbers with a dot between.
pub(crate) const TEMPORARY_PREFIX: &str = "/tmp/t";

const MAX_FILES: usize = 256;
const MAX_TOTAL_SIZE: u64 = 64 << 20;

pub(super) fn is_temporary(path: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|digit| digit.is_ascii_hexdigit());
    let numbers = path.strip_prefix(TEMPORARY_PREFIX).and_then(|rest| rest.split_once('.'));
    numbers.is_some_and(|(first, second)| is_number(first) && is_number(second))
}

/// A temporary file, which exists as long as it has a name or is open.
#[derive(Default)]
struct File {
    name: Option<String>,
    /// The open handles. Their numbers alone would not do: after a restore, one may stand for another file.
    handles: Vec<OpenFile>,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct TemporaryFiles(Vec<File>);

impl TemporaryFiles {
    pub fn serve(&mut self, request: FileRequest) -> io::Result<Reply> {
        match request {
            FileRequest::Open { file, truncate } => self.open(file, truncate)?,
            FileRequest::Close(file) => self.close(file.handle),
            FileRequest::Read { file, position, size } => {
                let rest = self.contents(file)?.get(position as usize..).unwrap_or_default();
                return Ok(Reply::Bytes(rest[..rest.len().min(size as usize)].to_vec()));
            }
            FileRequest::Write { file, position, bytes } => return self.write(file, position, bytes),
            FileRequest::Length(file) => return Ok(Reply::Number(self.contents(file)?.len() as u64)),
            FileRequest::Remove(path) => self.named(path)?.name = None,
            FileRequest::Rename(_, to) if !is_temporary(to) => return Err(ErrorKind::CrossesDevices.into()),
            FileRequest::Rename(from, to) => {
                self.named(from)?;
                if let Some(replaced) = self.named(to).ok().filter(|_| from != to) {
                    replaced.name = None;
                }
                self.named(from)?.name = Some(to.to_owned());
            }
        }
        self.0.retain(|file| file.name.is_some() || !file.handles.is_empty());
        Ok(Reply::Done)
    }

    fn named(&mut self, path: &str) -> io::Result<&mut File> {
        self.0.iter_mut().find(|file| file.name.as_deref() == Some(path)).ok_or(ErrorKind::NotFound.into())
    }

    fn contents(&mut self, file: &OpenFile) -> io::Result<&mut Vec<u8>> {
        match self.0.iter().position(|found| found.handles.contains(file)) {
            Some(index) => Ok(&mut self.0[index].bytes),
            // A snapshot has been restored in which it is still open.
            None => Ok(&mut self.named(&file.path)?.bytes),
        }
    }

    fn close(&mut self, handle: u32) {
        self.0.iter_mut().for_each(|file| file.handles.retain(|other| other.handle != handle));
    }

    fn open(&mut self, file: &OpenFile, truncate: bool) -> io::Result<()> {
        self.close(file.handle);
        if (truncate || file.append) && self.named(&file.path).is_err() {
            if self.0.len() >= MAX_FILES {
                return Err(ErrorKind::StorageFull.into());
            }
            self.0.push(File { name: Some(file.path.clone()), ..File::default() });
        }
        let opened = self.named(&file.path)?;
        opened.handles.push(file.clone());
        if truncate {
            opened.bytes = Vec::new();
        }
        Ok(())
    }

    fn write(&mut self, file: &OpenFile, position: Option<u64>, bytes: &[u8]) -> io::Result<Reply> {
        let total: u64 = self.0.iter().map(|file| file.bytes.len() as u64).sum();
        let contents = self.contents(file)?;
        let size = contents.len() as u64;
        let start = position.unwrap_or(size);
        let end = start.saturating_add(bytes.len() as u64);
        if end.saturating_sub(size) > MAX_TOTAL_SIZE - total {
            return Err(ErrorKind::StorageFull.into());
        }
        contents.resize(size.max(end) as usize, 0);
        contents[start as usize..end as usize].copy_from_slice(bytes);
        Ok(Reply::Written { size: bytes.len() as u32, end, failure: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_handle_from_a_snapshot_finds_its_own_file_after_its_number_was_reused() {
        let [first, second] = ["/tmp/t1.0", "/tmp/t1.1"].map(|path| OpenFile {
            handle: 3,
            path: path.into(),
            read: true,
            write: true,
            append: false,
        });
        let mut files = TemporaryFiles::default();
        for (file, bytes) in [(&first, b"AAAA"), (&second, b"BBBB")] {
            files.serve(FileRequest::Open { file, truncate: true }).unwrap();
            files.serve(FileRequest::Write { file, position: Some(0), bytes }).unwrap();
        }
        assert_eq!(files.contents(&first).unwrap(), b"AAAA");
    }
}
