//! The semihosting calls for the console and for files.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Call, Failure, Outcome, errno};
use crate::NoticeKind;
use crate::observe::Channel;
use crate::outside::{FileRequest, OpenFile, Reply, Request, Stream};

const MAX_OPEN_FILES: usize = 256;
/// A longer transfer is made in steps, between which the run can be stopped.
const STEP_SIZE: u32 = 64 << 10;

const CONSOLE_NAME: &str = ":tt";
const FEATURES_NAME: &str = ":semihosting-features";
/// The magic number, then the bits for `SYS_EXIT_EXTENDED` and for a separate standard error.
const FEATURES: &[u8] = b"SHFB\x03";

/// `SYS_OPEN` numbers the modes of `fopen`: `r`, `rb`, `r+`, `r+b`, then the same for `w` and for `a`.
const MODES_PER_LETTER: u32 = 4;
const MODE_PLUS: u32 = 2;

/// The function of picolibc that makes the call `SYS_OPEN`.
const PICOLIBC_OPEN: &str = "sys_semihost_open";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Handle {
    target: Target,
    position: u64,
    /// Whether writes go to the position although the file was opened to append. picolibc 1.8 opens a file that way
    /// to update it, and counts on its seeks.
    #[serde(default)]
    is_positioned: bool,
}

impl Handle {
    fn new(target: Target) -> Handle {
        Handle { target, position: 0, is_positioned: false }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Target {
    Input,
    Output,
    Error,
    Features,
    File(Arc<OpenFile>),
}

impl Call<'_, '_> {
    fn handle(&mut self, number: u32) -> Outcome<&mut Handle> {
        let slot = self.state().handles.get_mut(number.wrapping_sub(1) as usize);
        slot.and_then(Option::as_mut).ok_or(Failure::Errno(errno::BAD_HANDLE))
    }

    /// As [`Call::handle`], but 0, 1 and 2 are the standard streams for a program that uses one before it has opened
    /// anything. Its files then get other numbers.
    fn handle_or_standard(&mut self, number: u32) -> Outcome<Handle> {
        let standard = [Target::Output, Target::Error].map(|target| Some(Handle::new(target)));
        let handles = &mut self.state().handles;
        if handles.is_empty() && number as usize <= standard.len() {
            handles.extend(standard.clone());
        }
        if number == 0 && handles.starts_with(&standard) {
            return Ok(Handle::new(Target::Input));
        }
        self.handle(number).cloned()
    }

    fn is_picolibc(&mut self) -> bool {
        let image = self.machine.platform.image.as_ref();
        image.is_some_and(|image| image.symbols().named(PICOLIBC_OPEN).is_some()) || self.state().is_picolibc
    }

    fn ask(&mut self, path: &str, request: FileRequest) -> Outcome<Reply> {
        self.machine.platform.state.polls.note_progress();
        self.machine.ask_for_pause();
        let refusal = match self.machine.platform.ask(Request::File(request))? {
            Reply::NotGranted => NoticeKind::NoFileAccess(path.into()),
            Reply::Escapes => NoticeKind::PathEscapes(path.into()),
            Reply::Failed(kind) => return Err(Failure::Errno(errno::of(kind))),
            reply => return Ok(reply),
        };
        self.machine.notify_once(0, refusal);
        Err(Failure::Errno(errno::ACCESS))
    }

    pub(super) fn open(&mut self) -> Outcome {
        let [address, mode, size] = self.fields()?;
        let path = self.string(address, size)?;
        let handles = &self.state().handles;
        let index = handles.iter().position(Option::is_none).unwrap_or(handles.len());
        if index >= MAX_OPEN_FILES {
            return Err(Failure::Errno(errno::TOO_MANY_FILES));
        }
        let handle = index as u32 + 1;
        let letter = b"rwa".get((mode / MODES_PER_LETTER) as usize).ok_or(Failure::Errno(errno::INVALID))?;
        let both_ways = mode & MODE_PLUS != 0;
        let target = match (path.as_str(), letter) {
            (CONSOLE_NAME, b'r') => Target::Input,
            (CONSOLE_NAME, b'w') => Target::Output,
            (CONSOLE_NAME, _) => Target::Error,
            (FEATURES_NAME, b'r') if !both_ways => Target::Features,
            (FEATURES_NAME, _) => return Err(Failure::Errno(errno::ACCESS)),
            _ => {
                let (read, write) = (*letter == b'r' || both_ways, *letter != b'r' || both_ways);
                let file = OpenFile { handle, path, read, write, append: *letter == b'a' };
                self.ask(&file.path, FileRequest::Open { file: &file, truncate: *letter == b'w' })?;
                Target::File(file.into())
            }
        };
        // picolibc sends `r+` as `a+`. When it does mean to append, it seeks to the end.
        let is_positioned = *letter == b'a' && both_ways && self.is_picolibc();
        let handles = &mut self.state().handles;
        handles.resize(handles.len().max(index + 1), None);
        handles[index] = Some(Handle { is_positioned, ..Handle::new(target) });
        Ok(handle)
    }

    pub(super) fn close(&mut self) -> Outcome {
        let [number] = self.fields()?;
        if let Target::File(file) = self.handle(number)?.target.clone() {
            self.ask(&file.path, FileRequest::Close(&file))?;
        }
        self.state().handles[number as usize - 1] = None;
        Ok(0)
    }

    pub(super) fn is_terminal(&mut self) -> Outcome {
        let [number] = self.fields()?;
        // The C library chooses its buffering by the answer, so that must not depend on where the output really
        // goes.
        Ok(matches!(self.handle_or_standard(number)?.target, Target::Input | Target::Output | Target::Error)
            .into())
    }

    pub(super) fn seek(&mut self) -> Outcome {
        let [number, position] = self.fields()?;
        let is_positioned = match self.handle(number)?.target.clone() {
            _ if (position as i32) < 0 => return Err(Failure::Errno(errno::INVALID)),
            // After a seek to the end, it goes on appending, whoever else adds to the file.
            Target::File(file) if file.append => {
                self.ask(&file.path, FileRequest::Length(&file))? != Reply::Number(position.into())
            }
            Target::Features | Target::File(_) => false,
            _ => return Err(Failure::Errno(errno::NOT_SEEKABLE)),
        };
        let handle = self.handle(number)?;
        handle.position = position.into();
        handle.is_positioned = is_positioned;
        Ok(0)
    }

    pub(super) fn length(&mut self) -> Outcome {
        let [number] = self.fields()?;
        match self.handle_or_standard(number)?.target {
            Target::Features => Ok(FEATURES.len() as u32),
            Target::File(file) => match self.ask(&file.path, FileRequest::Length(&file))? {
                Reply::Number(length) if i32::try_from(length).is_ok() => Ok(length as u32),
                _ => Err(Failure::Errno(errno::FILE_TOO_LARGE)),
            },
            _ => Ok(0),
        }
    }

    pub(super) fn remove(&mut self) -> Outcome {
        let [address, size] = self.fields()?;
        let path = self.string(address, size)?;
        self.ask(&path, FileRequest::Remove(&path)).map(|_| 0)
    }

    pub(super) fn rename(&mut self) -> Outcome {
        let [from, from_size, to, to_size] = self.fields()?;
        let (from, to) = (self.string(from, from_size)?, self.string(to, to_size)?);
        self.ask(&format!("{from} -> {to}"), FileRequest::Rename(&from, &to)).map(|_| 0)
    }

    /// How many bytes earlier steps of this call have moved.
    fn progress(&mut self) -> u32 {
        let (done, count) = self.state().progress;
        if count == self.machine.cpu.count { done } else { 0 }
    }

    fn continue_from(&mut self, done: u32) -> Outcome {
        self.state().progress = (done, self.machine.cpu.count);
        Err(Failure::Unfinished)
    }

    pub(super) fn write_character(&mut self) -> Outcome {
        let mut character = [0];
        self.machine.cpu.memory.read(self.parameter, &mut character)?;
        self.machine.print(Channel::Standard(Stream::Output), &character);
        Ok(0)
    }

    pub(super) fn write_string(&mut self) -> Outcome {
        let done = self.progress();
        let start = self.parameter.wrapping_add(done);
        let memory = &self.machine.cpu.memory;
        let byte_at = |offset| {
            let mut byte = [0];
            memory
                .read(start.wrapping_add(offset), &mut byte)
                .ok()
                .and(Some(byte[0]).filter(|&byte| byte != 0))
        };
        let text: Vec<u8> = (0..STEP_SIZE).map_while(byte_at).collect();
        self.machine.print(Channel::Standard(Stream::Output), &text);
        match done.checked_add(STEP_SIZE) {
            Some(done) if text.len() == STEP_SIZE as usize => self.continue_from(done),
            _ => Ok(0),
        }
    }

    pub(super) fn write(&mut self) -> Outcome {
        self.transfer(Self::write_step)
    }

    pub(super) fn read(&mut self) -> Outcome {
        self.transfer(Self::read_step)
    }

    /// Makes one `step` of a read or a write. The result is the number of bytes not moved, even on failure.
    fn transfer(&mut self, step: fn(&mut Self, &mut Handle, u32, u32) -> Outcome) -> Outcome {
        let [number, buffer, size] = self.fields()?;
        let done = self.progress().min(size);
        let (address, left) = (buffer.wrapping_add(done), size - done);
        let moved = self.handle_or_standard(number).and_then(|mut handle| {
            self.machine.cpu.memory.check_ram(address, left.into())?;
            let moved = step(self, &mut handle, address, left.min(STEP_SIZE))?;
            if let Ok(kept) = self.handle(number) {
                kept.position = handle.position;
            }
            Ok(moved)
        });
        match moved {
            Ok(STEP_SIZE) if left > STEP_SIZE => self.continue_from(done + STEP_SIZE),
            Ok(moved) => Ok(left - moved),
            Err(Failure::Errno(errno)) => {
                self.state().errno = errno;
                Ok(left)
            }
            Err(Failure::Unfinished) => Err(Failure::Unfinished),
        }
    }

    fn write_step(&mut self, handle: &mut Handle, address: u32, size: u32) -> Outcome {
        let bytes = self.load(address, size)?;
        match &handle.target {
            Target::Output => self.machine.print(Channel::Standard(Stream::Output), &bytes),
            Target::Error => self.machine.print(Channel::Standard(Stream::Error), &bytes),
            Target::File(file) if file.write => {
                let position = (handle.is_positioned || !file.append).then_some(handle.position);
                let request = FileRequest::Write { file, position, bytes: &bytes };
                if let Reply::Written { size: written, end, failure } = self.ask(&file.path, request)? {
                    handle.position = end;
                    failure.into_iter().for_each(|kind| self.state().errno = errno::of(kind));
                    return Ok(written.min(size));
                }
            }
            _ => return Err(Failure::Errno(errno::BAD_HANDLE)),
        }
        Ok(size)
    }

    fn read_step(&mut self, handle: &mut Handle, address: u32, size: u32) -> Outcome {
        let mut bytes = match &handle.target {
            Target::Input => self.machine.platform.read_line(size as usize)?,
            Target::Features => FEATURES.get(handle.position as usize..).unwrap_or_default().to_vec(),
            Target::File(file) if file.read => {
                match self.ask(&file.path, FileRequest::Read { file, position: handle.position, size })? {
                    Reply::Bytes(bytes) => bytes,
                    _ => Vec::new(),
                }
            }
            _ => return Err(Failure::Errno(errno::BAD_HANDLE)),
        };
        bytes.truncate(size as usize);
        self.store(address, &bytes)?;
        handle.position = handle.position.saturating_add(bytes.len() as u64);
        Ok(bytes.len() as u32)
    }
}
