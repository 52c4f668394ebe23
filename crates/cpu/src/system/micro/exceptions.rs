//! Exception entry and return.

use opposable_isa::{ItState, Reg, Width};

use super::frame::{self, Frame};
use super::scb::{ccr, scr};
use super::{exception, faults, interrupts, number, select_stack, set_stack_pointer};
use crate::system::{Cause, Exception, Fatal, Sleep, Transition, flag, fpu};
use crate::{Access, Cpu, Fault, FaultCause, Host, Registers};

/// In Handler mode, BX or a load to the PC of this or more is an exception return.
pub const FIRST_EXC_RETURN: u32 = 0xf000_0000;

/// The value that a handler finds in LR, which says where its frame is and what it interrupted.
#[derive(Clone, Copy)]
pub(super) struct ExcReturn(pub u32);

impl ExcReturn {
    const ONES: u32 = 0xffff_ffe1;
    const PROCESS_STACK: u32 = 1 << 2;
    const THREAD: u32 = 1 << 3;
    const BASIC_FRAME: u32 = 1 << 4;

    /// For an exception that interrupts the running code.
    #[inline]
    fn to_current(cpu: &Cpu) -> ExcReturn {
        let micro = &cpu.system.micro;
        ExcReturn(
            ExcReturn::ONES
                | flag(micro.on_process_stack, ExcReturn::PROCESS_STACK)
                | flag(!micro.in_handler(), ExcReturn::THREAD)
                | flag(!micro.float.in_use, ExcReturn::BASIC_FRAME),
        )
    }

    #[inline]
    fn is_defined(self) -> bool {
        matches!(self.0 & 0xf, 0x1 | 0x9 | 0xd)
    }

    #[inline]
    pub fn uses_process_stack(self) -> bool {
        self.0 & ExcReturn::PROCESS_STACK != 0
    }

    #[inline]
    pub fn is_to_thread(self) -> bool {
        self.0 & ExcReturn::THREAD != 0
    }

    #[inline]
    pub fn has_float_frame(self, cpu: &Cpu) -> bool {
        self.0 & ExcReturn::BASIC_FRAME == 0 && fpu::is_present(cpu)
    }
}

/// A pending exception that is about to be taken.
#[derive(Clone, Copy)]
pub(super) struct Handler {
    number: u8,
    vector: u32,
}

#[inline]
fn vector_address(cpu: &Cpu, number: u8) -> u32 {
    cpu.system.micro.scb.vtor.wrapping_add(4 * u32::from(number))
}

/// Reads an entry of the vector table, which the MPU does not guard.
#[inline]
fn read_vector(cpu: &mut Cpu, number: u8) -> Option<u32> {
    let address = vector_address(cpu, number);
    cpu.load_cached(address, Width::Word).or_else(|| read_uncached_vector(cpu, address))
}

fn read_uncached_vector(cpu: &mut Cpu, address: u32) -> Option<u32> {
    let (mode, mut bytes) = (cpu.mode(), [0; 4]);
    cpu.memory.read(address, &mut bytes).ok()?;
    if mode.big_endian {
        return Some(u32::from_be_bytes(bytes));
    }
    // Programs seldom read their vectors, so nothing else would put them in the TLB.
    if let Ok(permitted) = cpu.permitted_span(address, Access::Read, mode.privileged) {
        cpu.memory.fill_tlb(address, false, permitted.intersection(cpu.ordinary_span(address)));
    }
    Some(u32::from_le_bytes(bytes))
}

/// Whether `vector` was filled in, and is not what empty memory or erased flash holds.
#[inline]
fn is_filled_in(vector: u32) -> bool {
    vector != 0 && vector < FIRST_EXC_RETURN
}

fn no_vector(cpu: &Cpu, number: u8) -> Fatal {
    Fatal::NoVector { exception: exception(number), address: vector_address(cpu, number) }
}

pub(in crate::system) fn reset(cpu: &mut Cpu) -> Result<(), Fatal> {
    let vectors = read_vector(cpu, 0).zip(read_vector(cpu, number::RESET));
    let (stack, entry) = vectors.ok_or(no_vector(cpu, number::RESET))?;
    set_stack_pointer(cpu, false, stack);
    cpu.regs.r[Reg::Lr.index()] = u32::MAX;
    branch_to(cpu, entry);
    Ok(())
}

#[inline]
fn branch_to(cpu: &mut Cpu, vector: u32) {
    cpu.regs.set_pc(vector & !1);
    cpu.regs.thumb = vector & 1 != 0;
    cpu.regs.it = ItState::NONE;
}

/// Looks up the handler of exception `number`, which is pending and can be taken.
#[inline]
pub(super) fn find_handler(cpu: &mut Cpu, number: u8) -> Result<Handler, Fatal> {
    cpu.check_progress()?;
    match read_vector(cpu, number) {
        Some(vector) if is_filled_in(vector) => Ok(Handler { number, vector }),
        vector => find_substitute(cpu, number, vector),
    }
}

/// A missing vector ends in HardFault. Where that is missing too, the run ends before the evidence is lost.
#[cold]
fn find_substitute(cpu: &mut Cpu, number: u8, vector: Option<u32>) -> Result<Handler, Fatal> {
    let can_escalate =
        number > number::HARD_FAULT && read_vector(cpu, number::HARD_FAULT).is_some_and(is_filled_in);
    match vector {
        Some(0) if can_escalate => Ok(Handler { number, vector: 0 }),
        None if can_escalate => {
            let address = vector_address(cpu, number);
            faults::raise(
                cpu,
                Cause::VectorRead(Fault { address, access: Access::Read, cause: FaultCause::Unmapped }),
            )
        }
        _ => Err(no_vector(cpu, number)),
    }
}

/// Saves the running code's registers and enters `handler`, or the handler of a fault in doing so.
#[inline]
pub(super) fn preempt(cpu: &mut Cpu, host: &mut dyn Host, mut handler: Handler) -> Result<(), Fatal> {
    let (exc_return, return_address) = (ExcReturn::to_current(cpu), cpu.regs.pc());
    let frame = Frame::below_stack_pointer(cpu);
    if let Err(cause) = frame::push(cpu, host, frame) {
        handler = faults::raise(cpu, cause)?;
    }
    cpu.regs.r[Reg::Sp.index()] = frame.address;
    enter(cpu, handler, exc_return, return_address);
    Ok(())
}

#[inline]
fn enter(cpu: &mut Cpu, Handler { number, vector }: Handler, exc_return: ExcReturn, return_address: u32) {
    select_stack(cpu, false);
    let micro = &mut cpu.system.micro;
    micro.ipsr = number.into();
    micro.nvic.pending.set(number, false);
    micro.nvic.active.set(number, true);
    micro.float.in_use = false;
    micro.strayed_at = None;
    cpu.regs.r[Reg::Lr.index()] = exc_return.0;
    branch_to(cpu, vector);
    settle(cpu);
    cpu.note_entry(|| exception(number), return_address);
}

/// The last steps of both exception entry and exception return.
#[inline]
fn settle(cpu: &mut Cpu) {
    cpu.regs.exclusive = Registers::MONITOR_CLOSED;
    cpu.system.event = true;
    cpu.refresh_mode();
}

#[inline]
pub(in crate::system) fn is_returning(cpu: &Cpu) -> bool {
    let micro = &cpu.system.micro;
    cpu.regs.pc() >= FIRST_EXC_RETURN && micro.in_handler() && micro.strayed_at != Some(cpu.count)
}

/// Notes that `target`, which the PC holds once `count` instructions are complete, is to be fetched from.
#[inline]
pub(in crate::system) fn note_plain_arrival(cpu: &mut Cpu, target: u32, count: u64) {
    if target >= FIRST_EXC_RETURN && cpu.system.micro.in_handler() {
        cpu.system.micro.strayed_at = Some(count);
    }
}

/// Acts on the `EXC_RETURN` value in the PC: resumes what the frame holds, or goes straight to another handler.
pub(super) fn complete_return(cpu: &mut Cpu, host: &mut dyn Host) -> Result<(), Fatal> {
    let exc_return = ExcReturn(cpu.regs.pc() | u32::from(cpu.regs.thumb));
    let was_active = deactivate(cpu);
    let micro = &cpu.system.micro;
    let may_resume_thread = micro.nvic.active.is_empty() || micro.scb.ccr & ccr::THREAD_WHILE_ACTIVE != 0;

    let next = if !was_active || !exc_return.is_defined() || exc_return.is_to_thread() && !may_resume_thread {
        faults::raise(cpu, Cause::InvalidReturn(exc_return.0))?
    } else if let Some(number) = interrupts::deliverable(cpu) {
        find_handler(cpu, number)?
    } else {
        match resume(cpu, host, exc_return) {
            Ok(()) => return Ok(()),
            Err(cause) => faults::raise(cpu, cause)?,
        }
    };
    enter(cpu, next, exc_return, exc_return.0);
    Ok(())
}

/// Ends the exception being handled, and returns whether it was active.
#[inline]
fn deactivate(cpu: &mut Cpu) -> bool {
    let ipsr = cpu.system.micro.ipsr;
    cpu.note(|| Transition::Left { exception: Exception::from_number(ipsr) });
    let Ok(number) = u8::try_from(ipsr) else { return false };
    let micro = &mut cpu.system.micro;
    micro.faultmask &= number == number::NMI;
    let was_active = micro.nvic.active.has(number);
    micro.nvic.active.set(number, false);
    if micro.nvic.is_held(number) {
        interrupts::pend(cpu, number);
    }
    let history = &mut cpu.system.history;
    if history.fault_being_handled().is_some_and(|fault| fault.exception == exception(number)) {
        history.fault_handled();
    }
    was_active
}

/// Unstacks the frame. On a fault, the registers that it holds and the stack pointers stay as they were.
#[inline]
fn resume(cpu: &mut Cpu, host: &mut dyn Host, exc_return: ExcReturn) -> Result<(), Cause> {
    // The frame is read with the rights of the code that is resumed.
    let handler = cpu.system.micro.ipsr;
    if exc_return.is_to_thread() {
        cpu.system.micro.ipsr = 0;
    }
    cpu.refresh_mode();
    frame::pop(cpu, host, exc_return).inspect_err(|_| {
        cpu.system.micro.ipsr = handler;
        cpu.refresh_mode();
    })?;
    settle(cpu);
    note_plain_arrival(cpu, cpu.regs.pc(), cpu.count);

    let micro = &cpu.system.micro;
    if micro.scb.scr & scr::SLEEP_ON_EXIT != 0 && !micro.in_handler() && micro.nvic.active.is_empty() {
        cpu.system.sleep = Some(Sleep::Interrupt);
    }
    Ok(())
}
