//! Backtraces: from DWARF call frame information, from EHABI tables, or else from the code itself.

mod cfi;
mod ehabi;
mod epilogue;

use opposable_cpu::Cpu;
use opposable_cpu::system::{Exception, FIRST_EXC_RETURN, FaultRecord};
use opposable_image::Image;
use opposable_isa::{Features, ItState};

use super::peek::{self, Code, EXCEPTION_NUMBER, LR, ON_PROCESS_STACK, PC, SP};
use cfi::CallFrames;
pub use epilogue::returns_from_exception;
use epilogue::{Epilogues, Return};

/// On the A and R profiles, only a function's code shows that it is an exception handler. This many of the
/// innermost frames are checked for that.
const MAX_FRAMES_IN_HANDLERS: usize = 64;

/// The M profile's exception frame.
mod stacked {
    pub const REGISTERS: [usize; 7] = [0, 1, 2, 3, 12, super::LR, super::PC];
    pub const BASIC_SIZE: u32 = 0x20;
    pub const EXTENDED_SIZE: u32 = 0x68;
    /// A bit of `EXC_RETURN`.
    pub const IS_BASIC: u32 = 1 << 4;
    /// A bit of the stacked xPSR.
    pub const IS_PADDED: u32 = 1 << 9;
}

/// The core registers at some point of a run.
#[derive(Clone, Copy)]
pub struct CoreRegisters {
    pub r: [u32; 16],
    pub status: u32,
    pub thumb: bool,
    pub it: ItState,
}

impl CoreRegisters {
    pub fn of(cpu: &Cpu) -> CoreRegisters {
        CoreRegisters { r: cpu.regs.r, status: cpu.status(), thumb: cpu.regs.thumb, it: cpu.regs.it }
    }

    pub fn before(fault: &FaultRecord) -> CoreRegisters {
        CoreRegisters { r: fault.r, status: fault.status, thumb: fault.thumb, it: ItState(fault.it) }
    }

    pub fn code(&self, cpu: &Cpu) -> Option<Code> {
        Code::at(cpu, self.r[PC], self.thumb, self.it)
    }

    /// The exception whose handler this is in, as far as the status register tells.
    pub fn exception(&self, cpu: &Cpu) -> Option<Exception> {
        if peek::is_microcontroller(cpu) {
            return Exception::from_number((self.status & EXCEPTION_NUMBER) as u16);
        }
        match self.status & 0x1f {
            0b10001 => Some(Exception::Fiq),
            0b10010 => Some(Exception::Irq),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// The innermost frame.
    Current,
    /// A frame that called the next inner one.
    Caller,
    /// A frame that this exception interrupted. The next inner one is its handler.
    Interrupted(Option<Exception>),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Frame {
    /// The address at which the frame resumes, with the Thumb state in bit 0.
    pub resume: u32,
    pub kind: Kind,
}

impl Frame {
    pub fn pc(self) -> u32 {
        self.resume & !1
    }

    /// The address to look up in tables. For a caller it lies in the call, and not after it.
    pub fn site(self) -> u32 {
        self.pc().wrapping_sub((self.kind == Kind::Caller).into())
    }
}

/// Up to `max_frames` frames from `state` outwards, as far as they can be found.
pub fn backtrace(cpu: &Cpu, image: Option<&Image>, state: CoreRegisters, max_frames: usize) -> Vec<Frame> {
    let mut unwinder = Unwinder {
        cpu,
        call_frames: image.map(CallFrames::new),
        index: image.map(ehabi::Index::new),
        epilogues: Epilogues::new(cpu, image),
        process_stack: cpu.system_register("psp"),
    };
    let (mut frames, mut next) = (Vec::new(), Some((state, Kind::Current)));
    while let Some((state, kind)) = next.filter(|_| frames.len() < max_frames) {
        let frame = Frame { resume: state.r[PC] | u32::from(state.thumb), kind };
        frames.push(frame);
        next = unwinder.outer(&state, frame, frames.len());
    }
    frames
}

struct Unwinder<'a> {
    cpu: &'a Cpu,
    call_frames: Option<CallFrames>,
    index: Option<ehabi::Index<'a>>,
    epilogues: Epilogues<'a>,
    /// The PSP, until the exception frame that it points to has been unwound.
    process_stack: Option<u32>,
}

impl Unwinder<'_> {
    /// Unwinds `frame`, and returns the registers and the kind of the next outer frame.
    fn outer(&mut self, state: &CoreRegisters, frame: Frame, depth: usize) -> Option<(CoreRegisters, Kind)> {
        let cpu = self.cpu;
        let is_micro = peek::is_microcontroller(cpu);
        let is_caller = frame.kind == Kind::Caller;
        let is_in_handler = is_micro && state.exception(cpu).is_some();
        let is_plausible = |r: &[u32; 16]| {
            let leads_back =
                is_in_handler && r[PC] >= FIRST_EXC_RETURN || Code::call_before(cpu, r[PC]).is_some();
            leads_back && (r[SP] > state.r[SP] || r[SP] == state.r[SP] && !is_caller)
        };
        let mut via_lr = state.r;
        via_lr[PC] = state.r[LR];

        if has_invalid_pc(cpu, state) {
            return self.resume(state, Some(via_lr).filter(is_plausible)?);
        }
        if !is_micro
            && depth <= MAX_FRAMES_IN_HANDLERS
            && let Some(Return::FromException(outer)) = self.epilogues.follow(state, &is_plausible)
        {
            return Some((outer, Kind::Interrupted(state.exception(cpu))));
        }
        let by_dwarf =
            self.call_frames.as_mut().and_then(|frames| frames.caller(cpu, frame.site(), &state.r));
        let by_ehabi = || self.index.as_ref()?.caller(cpu, frame.site(), &state.r).filter(is_plausible);
        // EHABI describes a function as it is at its calls, and not in its prologue.
        let caller =
            by_dwarf.filter(is_plausible).or_else(|| is_caller.then(by_ehabi)?).or_else(|| {
                match self.epilogues.follow(state, &is_plausible) {
                    Some(Return::ToCaller(r)) => Some(r),
                    _ => by_ehabi().or(Some(via_lr).filter(is_plausible)),
                }
            });
        self.resume(state, caller?)
    }

    /// The state after a return that leaves the registers `r`.
    fn resume(&mut self, inner: &CoreRegisters, mut r: [u32; 16]) -> Option<(CoreRegisters, Kind)> {
        let target = r[PC];
        if target >= FIRST_EXC_RETURN && peek::is_microcontroller(self.cpu) {
            return Some((self.unstack(r, target)?, Kind::Interrupted(inner.exception(self.cpu))));
        }
        r[PC] = target & !1;
        // The call overwrote the caller's LR, so its value is unknown.
        r[LR] = 0;
        Some((
            CoreRegisters { r, status: inner.status, thumb: target & 1 != 0, it: ItState::NONE },
            Kind::Caller,
        ))
    }

    fn unstack(&mut self, mut r: [u32; 16], exc_return: u32) -> Option<CoreRegisters> {
        let frame = if exc_return & ON_PROCESS_STACK != 0 { self.process_stack.take()? } else { r[SP] };
        let word = |index: usize| self.cpu.peek_word(frame.wrapping_add(4 * index as u32));
        for (index, register) in stacked::REGISTERS.into_iter().enumerate() {
            r[register] = word(index)?;
        }
        let status = word(stacked::REGISTERS.len())?;
        let size =
            if exc_return & stacked::IS_BASIC != 0 { stacked::BASIC_SIZE } else { stacked::EXTENDED_SIZE };
        r[SP] = frame.checked_add(size + if status & stacked::IS_PADDED != 0 { 4 } else { 0 })?;
        r[PC] &= !1;
        Some(CoreRegisters { r, status, thumb: true, it: ItState::NONE })
    }
}

/// Whether the last branch led to where nothing can run. Only LR then tells where it came from.
pub fn has_invalid_pc(cpu: &Cpu, state: &CoreRegisters) -> bool {
    !state.thumb && !cpu.core.has(Features::ARM) || !peek::is_memory(cpu, state.r[PC])
}
