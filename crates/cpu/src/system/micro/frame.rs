//! The frame in which an exception saves registers.

use opposable_isa::{Reg, Width};

use super::exceptions::ExcReturn;
use super::scb::ccr;
use super::special::{self, XPSR_EXCEPTION};
use super::{float, select_stack, set_stack_pointer, stack_pointer};
use crate::system::{Cause, flag};
use crate::{Access, Cpu, Fault, FaultCause, Host, Trap};

/// The registers of a basic frame, which the xPSR follows.
const SAVED: [Reg; 7] = [Reg::R0, Reg::R1, Reg::R2, Reg::R3, Reg::R12, Reg::Lr, Reg::Pc];
const BASIC_WORDS: usize = SAVED.len() + 1;
const BASIC_SIZE: u32 = 0x20;
/// The size of an extended frame, which adds S0 to S15, the FPSCR and a spare word.
const EXTENDED_SIZE: u32 = 0x68;
/// Set in a stacked xPSR if a spare word lies above the frame, to align it.
const PADDED: u32 = 1 << 9;

/// Where a frame is to go.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub address: u32,
    padded: bool,
}

#[inline]
fn size(extended: bool) -> u32 {
    if extended { EXTENDED_SIZE } else { BASIC_SIZE }
}

#[inline]
fn is_aligned(cpu: &Cpu, extended: bool) -> bool {
    extended || cpu.system.micro.scb.ccr & ccr::ALIGN_STACK != 0
}

impl Frame {
    #[inline]
    pub fn below_stack_pointer(cpu: &Cpu) -> Frame {
        let micro = &cpu.system.micro;
        let top = stack_pointer(cpu, micro.on_process_stack);
        let padded = top & 4 != 0 && is_aligned(cpu, micro.float.in_use);
        Frame { address: top.wrapping_sub(size(micro.float.in_use) + flag(padded, 4)), padded }
    }
}

/// Fills in `frame`. The stack pointer is the caller's to move.
#[inline]
pub(super) fn push(cpu: &mut Cpu, host: &mut dyn Host, frame: Frame) -> Result<(), Cause> {
    let mut words = [special::xpsr(cpu) | flag(frame.padded, PADDED); BASIC_WORDS];
    for (word, reg) in words.iter_mut().zip(SAVED) {
        *word = cpu.regs.r[reg.index()];
    }
    let basic = store_words(cpu, host, frame.address, &words, cpu.mode().privileged).map_err(Cause::Stacking);
    if !cpu.system.micro.float.in_use {
        return basic;
    }
    basic.and(float::stack(cpu, host, frame.address.wrapping_add(BASIC_SIZE)))
}

/// Restores all that the frame holds and moves the stack pointer past it, or changes no core register.
#[inline]
pub(super) fn pop(cpu: &mut Cpu, host: &mut dyn Host, exc_return: ExcReturn) -> Result<(), Cause> {
    let (process, extended) = (exc_return.uses_process_stack(), exc_return.has_float_frame(cpu));
    let address = stack_pointer(cpu, process);
    let mut words = [0; BASIC_WORDS];
    load_words(cpu, host, address, &mut words).map_err(Cause::Unstacking)?;
    let [.., return_address, status] = words;
    if (status & XPSR_EXCEPTION == 0) != exc_return.is_to_thread() {
        return Err(Cause::InvalidReturn(exc_return.0));
    }
    if extended {
        float::unstack(cpu, host, address.wrapping_add(BASIC_SIZE))?;
    }

    for (word, reg) in words.into_iter().zip(SAVED) {
        cpu.regs.r[reg.index()] = word;
    }
    cpu.regs.set_pc(return_address & !1);
    special::set_flags_and_state(cpu, status);
    cpu.system.micro.ipsr = (status & XPSR_EXCEPTION) as u16;
    cpu.system.micro.float.in_use = extended;

    let padding = flag(status & PADDED != 0 && is_aligned(cpu, extended), 4);
    set_stack_pointer(cpu, process, address.wrapping_add(size(extended)) | padding);
    select_stack(cpu, process);
    Ok(())
}

/// Makes one access for the exception mechanism, which a callback cannot abandon by moving the PC.
fn insist<T>(address: u32, access: Access, mut attempt: impl FnMut() -> Result<T, Trap>) -> Result<T, Fault> {
    let outcome = match attempt() {
        Err(Trap::Abandoned) => attempt(),
        outcome => outcome,
    };
    outcome.map_err(|trap| match trap {
        Trap::DataAbort(fault) => fault,
        _ => Fault { address, access, cause: FaultCause::Device },
    })
}

/// Stores `words` from `address` up: at once where memory is plain, else one by one up to the first fault.
#[inline]
pub(super) fn store_words(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    mut address: u32,
    mut words: &[u32],
    privileged: bool,
) -> Result<(), Fault> {
    while let [first, rest @ ..] = words {
        if privileged == cpu.mode().privileged
            && let Some(bytes) = cpu.memory.cached_mut(address, size_of_val(words) as u32)
        {
            bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(words)
                .for_each(|(bytes, word)| *bytes = word.to_le_bytes());
            break;
        }
        insist(address, Access::Write, || cpu.store_as(host, address, Width::Word, *first, privileged))?;
        address = address.wrapping_add(4);
        words = rest;
    }
    Ok(())
}

/// Loads `words` as [`store_words`] stores them, with the current privilege.
#[inline]
pub(super) fn load_words(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    mut address: u32,
    mut words: &mut [u32],
) -> Result<(), Fault> {
    while !words.is_empty() {
        if let Some(bytes) = cpu.memory.cached(address, size_of_val(words) as u32) {
            words
                .iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(word, bytes)| *word = u32::from_le_bytes(*bytes));
            break;
        }
        words[0] = insist(address, Access::Read, || cpu.load(host, address, Width::Word))?;
        address = address.wrapping_add(4);
        words = &mut words[1..];
    }
    Ok(())
}
