//! The calls with which a program asks its debugger for a console, files and time. Follows Arm's "Semihosting for
//! AArch32 and AArch64", release 2.0.

mod arguments;
mod errno;
mod files;
mod memory;

use std::sync::Arc;

use opposable_cpu::Trap;
use opposable_cpu::memory::Unmapped;
use opposable_isa::Profile;
use serde::{Deserialize, Serialize};

use super::{Environment, Served};
use crate::outside::{NotYet, TEMPORARY_PREFIX};
use crate::start::Start;
use crate::{Context, Exit, NoticeKind};
pub(crate) use arguments::quoted;
use files::Handle;

const SYS_OPEN: u32 = 0x01;
const SYS_CLOSE: u32 = 0x02;
const SYS_WRITEC: u32 = 0x03;
const SYS_WRITE0: u32 = 0x04;
const SYS_WRITE: u32 = 0x05;
const SYS_READ: u32 = 0x06;
const SYS_READC: u32 = 0x07;
const SYS_ISERROR: u32 = 0x08;
const SYS_ISTTY: u32 = 0x09;
const SYS_SEEK: u32 = 0x0a;
const SYS_FLEN: u32 = 0x0c;
const SYS_TMPNAM: u32 = 0x0d;
const SYS_REMOVE: u32 = 0x0e;
const SYS_RENAME: u32 = 0x0f;
const SYS_CLOCK: u32 = 0x10;
const SYS_TIME: u32 = 0x11;
const SYS_SYSTEM: u32 = 0x12;
const SYS_ERRNO: u32 = 0x13;
const SYS_GET_CMDLINE: u32 = 0x15;
const SYS_HEAPINFO: u32 = 0x16;
const SYS_EXIT: u32 = 0x18;
const SYS_EXIT_EXTENDED: u32 = 0x20;
const SYS_ELAPSED: u32 = 0x30;
const SYS_TICKFREQ: u32 = 0x31;

const FAILED: u32 = u32::MAX;
const START_OF_2026: u32 = 1_767_225_600;

/// The result of `SYS_HEAPINFO`. The stack grows down from its base.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct HeapInfo {
    pub heap_base: u32,
    pub heap_limit: u32,
    pub stack_base: u32,
    pub stack_limit: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SemihostingState {
    pub heap: HeapInfo,
    command_line: Arc<str>,
    epoch: u32,
    errno: u32,
    /// The open handles. Handle `n` is at index `n - 1`.
    handles: Vec<Option<Handle>>,
    /// How many bytes the unfinished call has moved, and the instruction count that it is made at.
    progress: (u32, u64),
    /// Whether the program has asked for its arguments as picolibc does.
    is_picolibc: bool,
}

impl SemihostingState {
    pub fn new(arguments: &[String], epoch: Option<u32>) -> SemihostingState {
        let mut state =
            SemihostingState { epoch: epoch.unwrap_or(START_OF_2026), ..SemihostingState::default() };
        state.set_arguments(arguments);
        state
    }

    pub fn set_arguments(&mut self, arguments: &[String]) {
        self.command_line = arguments::join(arguments).into();
    }

    pub fn reset(&mut self) {
        self.handles.clear();
        self.errno = 0;
        self.progress = (0, 0);
    }
}

/// Why a call has no ordinary result.
enum Failure {
    Errno(u32),
    /// The host is not ready, or a long transfer is to be continued.
    Unfinished,
}

impl From<NotYet> for Failure {
    fn from(_: NotYet) -> Failure {
        Failure::Unfinished
    }
}

impl From<Unmapped> for Failure {
    fn from(_: Unmapped) -> Failure {
        Failure::Errno(errno::FAULT)
    }
}

type Outcome<T = u32> = Result<T, Failure>;

pub(crate) struct Semihosting;

impl Environment for Semihosting {
    fn serve(&mut self, machine: &mut Context, trap: Trap) -> Served {
        let Some(size) = call_size(machine, trap) else { return Served::No };
        call(machine).map_or(Served::NotYet, |exit| Served::Done { size, exit })
    }
}

/// The size of the instruction that trapped, if it is a semihosting call.
#[inline]
fn call_size(machine: &Context, trap: Trap) -> Option<u32> {
    // Cortex-M firmware may use any SVC number itself, so there SVC is a host call only in a program with no vector
    // table.
    let takes_svc = || {
        machine.cpu.core.profile() != Profile::Microcontroller || machine.platform.state.start != Start::Reset
    };
    match (trap, machine.cpu.regs.thumb) {
        (Trap::Breakpoint(0xab) | Trap::Halt(0x3c), true) => Some(2),
        (Trap::SupervisorCall(0xab), true) if takes_svc() => Some(2),
        (Trap::SupervisorCall(0x12_3456) | Trap::Halt(0xf000), false) => Some(4),
        _ => None,
    }
}

/// Carries out the call in R0 and R1, and returns how the program ends if it does.
fn call(machine: &mut Context) -> Result<Option<Exit>, NotYet> {
    let [operation, parameter, ..] = machine.cpu.regs.r;
    let mut call = Call { machine, parameter };
    let outcome = match operation {
        SYS_EXIT => return Ok(Some(Exit { reason: parameter, code: 0 })),
        SYS_EXIT_EXTENDED => match call.fields() {
            Ok([reason, code]) => return Ok(Some(Exit { reason, code })),
            Err(failure) => Err(failure),
        },
        _ => call.dispatch(operation),
    };
    call.machine.cpu.regs.r[0] = match outcome {
        Ok(result) => result,
        Err(Failure::Errno(errno)) => {
            call.state().errno = errno;
            FAILED
        }
        Err(Failure::Unfinished) => return Err(NotYet),
    };
    call.state().progress = (0, 0);
    Ok(None)
}

struct Call<'a, 'm> {
    machine: &'a mut Context<'m>,
    parameter: u32,
}

impl Call<'_, '_> {
    fn state(&mut self) -> &mut SemihostingState {
        &mut self.machine.platform.state.semihosting
    }

    fn dispatch(&mut self, operation: u32) -> Outcome {
        let now = self.machine.ticks();
        let clock_hz = self.machine.platform.state.clock_hz();
        match operation {
            SYS_OPEN => self.open(),
            SYS_CLOSE => self.close(),
            SYS_WRITEC => self.write_character(),
            SYS_WRITE0 => self.write_string(),
            SYS_WRITE => self.write(),
            SYS_READ => self.read(),
            SYS_READC => Ok(self.machine.platform.read_line(1)?.first().map_or(FAILED, |&byte| byte.into())),
            SYS_ISERROR => self.fields().map(|[status]| ((status as i32) < 0).into()),
            SYS_ISTTY => self.is_terminal(),
            SYS_SEEK => self.seek(),
            SYS_FLEN => self.length(),
            SYS_TMPNAM => self.temporary_name(),
            SYS_REMOVE => self.remove(),
            SYS_RENAME => self.rename(),
            SYS_CLOCK => Ok((u128::from(now) * 100 / u128::from(clock_hz)) as u32),
            SYS_TIME => Ok(self.state().epoch.wrapping_add((now / u64::from(clock_hz)) as u32)),
            SYS_SYSTEM => self.refuse_command(),
            SYS_ERRNO => Ok(self.state().errno),
            SYS_GET_CMDLINE => self.command_line(),
            SYS_HEAPINFO => self.heap_info(),
            SYS_ELAPSED => self.store_words(self.parameter, &[now as u32, (now >> 32) as u32]).map(|()| 0),
            SYS_TICKFREQ => Ok(clock_hz),
            _ => {
                self.machine.notify_once(operation, NoticeKind::UnknownHostCall(operation));
                Err(Failure::Errno(errno::NOT_IMPLEMENTED))
            }
        }
    }

    fn refuse_command(&mut self) -> Outcome {
        let [address, size] = self.fields()?;
        let command = self.string(address, size)?;
        self.machine.notify_once(0, NoticeKind::CommandRefused(command));
        Err(Failure::Errno(errno::NOT_PERMITTED))
    }

    fn heap_info(&mut self) -> Outcome {
        let [block] = self.fields()?;
        let HeapInfo { heap_base, heap_limit, stack_base, stack_limit } = self.state().heap;
        self.store_words(block, &[heap_base, heap_limit, stack_base, stack_limit]).map(|()| 0)
    }

    fn temporary_name(&mut self) -> Outcome {
        let [buffer, identifier, room] = self.fields()?;
        self.store_string(buffer, room, &format!("{TEMPORARY_PREFIX}0.{:x}", identifier as u8)).map(|()| 0)
    }
}
