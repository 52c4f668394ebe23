//! Decides whether the stack is to blame for an access that failed.

use std::ops::Range;

use opposable_cpu::memory::{Contents, Permissions};
use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{Access, Cpu, Fault, Trap};
use opposable_isa::Reg;

use crate::peek::{self, SP};
use crate::unwind::CoreRegisters;

/// The furthest below SP that an instruction or an exception entry stores.
pub const MAX_PUSH: u32 = 0x100;
/// How far past the end of its stack one frame may take SP.
pub const MAX_FRAME: u32 = 1 << 20;
/// The step by which we search for memory near SP.
const MIN_STACK_SIZE: usize = 0x100;

pub enum StackFault {
    Overflow,
    /// SP is a little above the end of some RAM.
    AboveRam,
    Wild,
}

impl StackFault {
    pub fn find(cpu: &Cpu, fault: &FaultRecord, access: Fault) -> Option<StackFault> {
        let (sp, address) = (fault.r[SP], access.address);
        let is_push = sp.wrapping_sub(address).wrapping_sub(1) < MAX_PUSH;
        let has_room = |at: u32| match access.cause.is_protection() {
            true => cpu.mpu_allows(at, Access::Write, was_privileged(cpu, fault)),
            false => is_ram(cpu, at),
        };
        let is_in_frame = address
            .checked_sub(sp)
            .is_some_and(|offset| offset < if access.cause.is_protection() { MAX_PUSH } else { MAX_FRAME });
        // An empty stack has SP just past its memory, and a full one at the start of it.
        let is_sp_bad = !has_room(sp) && !has_room(sp.wrapping_sub(1));
        if !(is_push && (is_sp_bad || uses_sp(cpu, fault)) || is_in_frame && is_sp_bad) {
            return None;
        }
        // A stack pointer that was never set is zero.
        let is_near =
            |addresses: Range<u32>| sp != 0 && addresses.step_by(MIN_STACK_SIZE).any(|at| is_ram(cpu, at));
        Some(if is_near(sp..sp.saturating_add(MAX_FRAME)) {
            StackFault::Overflow
        } else if is_near(sp.saturating_sub(MAX_FRAME)..sp) {
            StackFault::AboveRam
        } else {
            StackFault::Wild
        })
    }
}

/// Whether the access was the processor's own use of the stack, or that of an instruction that names SP.
pub fn uses_sp(cpu: &Cpu, fault: &FaultRecord) -> bool {
    let code = CoreRegisters::before(fault).code(cpu);
    !matches!(fault.cause, Cause::Trap(Trap::DataAbort(_)))
        || code.is_some_and(|code| code.insn.facts(code.address).reads.contains(Reg::Sp))
}

fn was_privileged(cpu: &Cpu, fault: &FaultRecord) -> bool {
    const MODE: u32 = 0x1f;
    const USER_MODE: u32 = 0x10;
    const NPRIV: u32 = 1;
    match peek::is_microcontroller(cpu) {
        true => {
            fault.status & peek::EXCEPTION_NUMBER != 0
                || cpu.system_register("control").unwrap_or(0) & NPRIV == 0
        }
        false => fault.status & MODE != USER_MODE,
    }
}

fn is_ram(cpu: &Cpu, address: u32) -> bool {
    let place = cpu.memory.resolve(address);
    place.is_some_and(|place| {
        place.contents == Contents::Ram && place.permissions.contains(Permissions::WRITE)
    })
}
