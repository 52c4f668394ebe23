//! The routines at the start of the code cache, through which translated code is entered and left.

use std::ptr::NonNull;

use super::Emitter;
use super::encoder::{Alu, Assembler, Cc, Gpr, Mem, Size, Xmm};
use super::fields::{callback, frame_field, register_slot};
use super::registers::{BASE, BUDGET, PINNED, T0, T1};
use crate::host::CodeMemory;
use crate::host::frame::{ExitInfo, LOOKUP_MASK, Service};

/// The signature of [`Prelude::enter`].
type Enter = unsafe extern "sysv64" fn(base: *mut u8, code: usize, budget: i64) -> i64;

const CALLEE_SAVED: [Gpr; 6] = [Gpr::Rbx, Gpr::Rbp, Gpr::R12, Gpr::R13, Gpr::R14, Gpr::R15];

/// The position of each routine.
#[derive(Clone, Copy)]
pub struct Prelude {
    /// An [`Enter`].
    enter: u32,
    /// Called by an exit, which its return address identifies.
    pub(super) leave: u32,
    /// Where the signal handler sends a fault; see [`recover`](super::recover).
    pub fault: u32,
    /// Jumps to the translation of the target in T0.
    pub(super) lookup: u32,
    /// The end of every chain of landing pads.
    pub not_found: u32,
    /// Called with the number of a request in T0. It keeps only the pinned registers.
    pub(super) execute: u32,
    /// Where to go, on the host's stack, when a probe says that translated code must be left.
    pub(super) abandon: u32,
    /// Called to set up the host's floating-point unit on demand. It destroys T1.
    pub(super) enter_floats: u32,
}

/// Runs the translated code at `position` with a `budget` of instructions, and returns what is left of it.
///
/// # Safety
///
/// `prelude` and `position` must be in `code`, and the code there must have been translated for the processor
/// beside the window at `base`, in its present mode. The frame must be filled in, and faults in `code`
/// must be sent to [`Prelude::fault`].
#[inline]
pub unsafe fn enter(
    code: &CodeMemory,
    prelude: &Prelude,
    base: NonNull<u8>,
    position: u32,
    budget: i64,
) -> i64 {
    // SAFETY: the routine has this signature, and the caller vouches for the code that it jumps to.
    unsafe {
        let routine = std::mem::transmute::<usize, Enter>(code.address(prelude.enter));
        routine(base.as_ptr(), code.address(position), budget)
    }
}

/// Emits the routines.
pub fn prelude(emitter: &mut Emitter) -> Prelude {
    let asm = &mut emitter.asm;
    let (record_exit, finish) = (asm.label(), asm.label());

    let lookup = asm.position();
    asm.mov(T1, T0);
    asm.alu(Alu::And, T1, LOOKUP_MASK);
    asm.lea(T1, Mem::scaled(T1, 2, 0));
    asm.alu_sized(Size::Qword, Alu::Add, T1, frame_field!(current_lookup));
    asm.jmp_indirect(Mem::at(T1, 0));

    // A return with no call left to match comes here, and puts this address back for the next one.
    let unmatched_return = asm.here();
    asm.alu_sized(Size::Qword, Alu::Sub, Gpr::Rsp, 8);
    let look_up = asm.label_at(lookup);
    asm.jmp(look_up);

    asm.align(16);
    let enter = asm.position();
    CALLEE_SAVED.into_iter().for_each(|reg| asm.push(reg));
    // One more word leaves the stack aligned for callbacks.
    asm.push(T0);
    asm.mov_sized(Size::Qword, BASE, Gpr::Rdi);
    asm.mov_sized(Size::Qword, T0, Gpr::Rsi);
    asm.mov_sized(Size::Qword, BUDGET, Gpr::Rdx);
    asm.mov_sized(Size::Qword, frame_field!(host_stack), Gpr::Rsp);
    asm.mov_sized(Size::Qword, Gpr::Rsp, frame_field!(return_stack));
    asm.lea_sized(Size::Qword, T1, Mem::Label(unmatched_return));
    asm.push(T1);
    load_pinned(asm);
    asm.jmp_indirect(T0);

    let not_found = asm.position();
    asm.mov(T1, T0);
    asm.mov(T0, ExitInfo::TARGET_NOT_FOUND as u32);
    asm.jmp(record_exit);

    let leave = asm.position();
    asm.pop(T0);
    asm.lea_sized(Size::Qword, T0, Mem::at(T0, -1));
    asm.mov(T1, 0);
    asm.bind(record_exit);
    asm.mov_sized(Size::Qword, frame_field!(exit_info.from), T0);
    asm.mov_sized(Size::Qword, frame_field!(exit_info.detail), T1);
    asm.pushf();
    asm.pop(T0);
    asm.mov_sized(Size::Qword, frame_field!(exit_info.flags), T0);
    store_pinned(asm);
    asm.mov_sized(Size::Qword, Gpr::Rsp, frame_field!(host_stack));
    asm.bind(finish);
    asm.pop(T0);
    asm.mov_sized(Size::Qword, T0, BUDGET);
    CALLEE_SAVED.into_iter().rev().for_each(|reg| asm.pop(reg));
    asm.ret();

    // Between two probes, a register may be in its slot and not in its host register.
    let fault = asm.position();
    for (guest, _) in PINNED {
        asm.mov_to_vector(Size::Dword, Xmm(0), register_slot(guest));
        asm.mov_from_vector(Size::Dword, frame_field!(exit_info.slots).plus(4 * guest as i32), Xmm(0));
    }
    asm.jmp(record_exit);

    let enter_floats = asm.position();
    asm.stmxcsr(frame_field!(host_floats));
    asm.ldmxcsr(frame_field!(float_control));
    asm.mov_sized(Size::Byte, frame_field!(has_guest_floats), 1);
    for service in 0..Service::COUNT {
        asm.mov_sized(Size::Qword, T1, callback(frame_field!(float_callbacks), service));
        asm.mov_sized(Size::Qword, callback(frame_field!(callbacks), service), T1);
    }
    asm.ret();

    let [give_up, abandon] = [ExitInfo::AFTER_EXECUTE, ExitInfo::AFTER_PROBE].map(|from| {
        let start = asm.position();
        asm.mov_sized(Size::Qword, frame_field!(exit_info.from), from as u32);
        asm.jmp(finish);
        start
    });
    let execute = execute(asm, give_up);

    Prelude { enter, leave, fault, lookup, not_found, execute, abandon, enter_floats }
}

/// Emits the routine that calls on [`Service::Execute`], and returns its position.
fn execute(asm: &mut Assembler, give_up: u32) -> u32 {
    asm.align(64);
    let start = asm.position();
    store_pinned(asm);
    asm.mov(Gpr::Rsi, T0);
    asm.mov_sized(Size::Qword, Gpr::Rdx, BUDGET);
    call_service(asm, Service::Execute, give_up);
    load_pinned(asm);
    asm.ret();
    start
}

/// Calls the callback for `service` on the host's stack, with its subject in RSI and the budget in RDX, and
/// goes to `give_up` if that says so. No pinned register is kept.
pub fn call_service(asm: &mut Assembler, service: Service, give_up: u32) {
    let give_up = asm.label_at(give_up);
    asm.mov_sized(Size::Qword, Gpr::Rbp, Gpr::Rsp);
    asm.mov_sized(Size::Qword, Gpr::Rsp, frame_field!(host_stack));
    asm.mov_sized(Size::Qword, Gpr::Rdi, BASE);
    asm.call_indirect(callback(frame_field!(callbacks), service as usize));
    asm.test(Size::Byte, T0, T0);
    asm.jump(Cc::NotEqual, give_up);
    asm.mov_sized(Size::Qword, Gpr::Rsp, Gpr::Rbp);
}

fn load_pinned(asm: &mut Assembler) {
    PINNED.into_iter().for_each(|(guest, host)| asm.mov(host, register_slot(guest)));
}

fn store_pinned(asm: &mut Assembler) {
    PINNED.into_iter().for_each(|(guest, host)| asm.mov(register_slot(guest), host));
}
