//! Recognises the usual mistakes behind a fault.

use opposable_cpu::system::{Cause, FIRST_EXC_RETURN, FaultRecord};
use opposable_cpu::{Cpu, Fault, FaultCause, Trap, Undefined};
use opposable_image::SymbolKind;
use opposable_isa::{Flow, Op};
use opposable_machine::Context;

use super::stack::{self, MAX_FRAME, MAX_PUSH, StackFault};
use crate::peek::{self, Code, LR, PC, SP};
use crate::unwind::{self, CoreRegisters};

/// An address below this is taken for a null pointer plus the offset of a member or an element.
const NEAR_NULL: u32 = 0x1000;

pub struct Diagnosis {
    pub name: &'static str,
    pub help: String,
}

fn diagnosis(name: &'static str, help: impl Into<String>) -> Option<Diagnosis> {
    Some(Diagnosis { name, help: help.into() })
}

/// The branch that led to where nothing can run.
pub struct BadBranch {
    pub code: Code,
    /// Whether it is a jump in the function that was last called, and not that call itself.
    pub is_tail_call: bool,
}

impl BadBranch {
    pub fn find(machine: &Context, fault: &FaultRecord) -> Option<BadBranch> {
        let cpu = &*machine.cpu;
        if !matches!(fault.cause, Cause::Trap(Trap::FetchAbort(_) | Trap::InvalidState)) {
            return None;
        }
        let leads_here = |code: &Code| match code.insn.op {
            Op::BranchExchange { rm, .. } => fault.r[rm.index()] & !3 == fault.r[PC] & !3,
            _ => code.target().is_some_and(|target| target & !1 == fault.r[PC]),
        };
        let call = Code::call_before(cpu, fault.r[LR])?;
        if leads_here(&call) {
            return Some(BadBranch { code: call, is_tail_call: false });
        }
        let callee = machine.image()?.symbol_at(call.target()? & !1)?;
        let body = Code::at_target(cpu, callee.entry())?.onwards(cpu);
        let body =
            body.take_while(|code| code.address.wrapping_sub(callee.address) < callee.size.min(MAX_FRAME));
        let mut jumps = body.filter(|code| code.flow() == Flow::Jump && leads_here(code));
        jumps.next().filter(|_| jumps.next().is_none()).map(|code| BadBranch { code, is_tail_call: true })
    }

    pub fn verb(&self) -> &'static str {
        if self.is_tail_call { "jumped to" } else { "called" }
    }
}

pub fn diagnose(machine: &Context, fault: &FaultRecord, branch: Option<&BadBranch>) -> Option<Diagnosis> {
    let cpu = &*machine.cpu;
    let is_micro = peek::is_microcontroller(cpu);
    let specific = match fault.cause {
        Cause::Trap(Trap::FetchAbort(_) | Trap::InvalidState) => diagnose_branch(cpu, fault, branch),
        Cause::Trap(Trap::DataAbort(access) | Trap::LazyStackingAbort(access)) | Cause::Stacking(access) => {
            diagnose_access(cpu, fault, access)
        }
        Cause::Trap(Trap::Undefined(Undefined::FpuOff)) if is_micro => diagnosis(
            "FPU off",
            "enable it before any floating-point code: set bits 20 to 23 of CPACR, at 0xe000ed88, then DSB and ISB",
        ),
        Cause::Trap(Trap::Undefined(Undefined::FpuOff)) => diagnosis(
            "FPU off",
            "enable it before any floating-point code: set bits 20 to 23 of CPACR, then ISB, then bit 30 of FPEXC",
        ),
        _ => None,
    };
    specific.or_else(|| thumb_run_as_arm(machine, fault)).or_else(|| stack_among_variables(machine, fault))
}

fn diagnose_branch(cpu: &Cpu, fault: &FaultRecord, branch: Option<&BadBranch>) -> Option<Diagnosis> {
    let (state, pc) = (CoreRegisters::before(fault), fault.r[PC]);
    let just_entered =
        state.exception(cpu).filter(|_| fault.r[LR] >= FIRST_EXC_RETURN && is_vector(cpu, &state));
    let is_even_code = fault.cause == Cause::Trap(Trap::InvalidState) && peek::is_memory(cpu, pc);
    match (just_entered, branch) {
        (Some(exception), _) if pc == 0 => {
            diagnosis("no handler", format!("the vector of {exception} is zero"))
        }
        (Some(exception), _) if is_even_code => diagnosis(
            "lost Thumb bit",
            format!("the vector of {exception} is even; mark its handler with `.thumb_func`, or add 1"),
        ),
        (_, Some(_)) if pc == 0 => {
            diagnosis("null pointer", "a function pointer was null when it was called")
        }
        _ if pc == 0 => {
            diagnosis("null pointer", "a function pointer, or a return address on the stack, was null")
        }
        _ if is_even_code => diagnosis(
            "lost Thumb bit",
            "the address of Thumb code must be odd; mark an assembly function with `.thumb_func`, or add 1",
        ),
        (_, None) if unwind::has_invalid_pc(cpu, &state) => diagnosis(
            "wild jump",
            "no call led here, so a return address may have been overwritten; frame 1 is only the last call made",
        ),
        _ => None,
    }
}

/// Whether the PC is what the M profile's vector table gives for the exception being handled.
fn is_vector(cpu: &Cpu, state: &CoreRegisters) -> bool {
    peek::vector(cpu, state.status & peek::EXCEPTION_NUMBER).is_some_and(|vector| vector & !1 == state.r[PC])
}

fn diagnose_access(cpu: &Cpu, fault: &FaultRecord, access: Fault) -> Option<Diagnosis> {
    let (sp, address) = (fault.r[SP], access.address);
    if access.cause == FaultCause::Misaligned {
        let help = "a cast may have hidden that the data is packed; copy it with memcpy, or align it";
        return diagnosis("misaligned pointer", help);
    }
    let is_null = address < NEAR_NULL && !stack::uses_sp(cpu, fault);
    match StackFault::find(cpu, fault, access).filter(|_| !is_null) {
        Some(StackFault::Overflow) => diagnosis(
            "stack overflow",
            "look for endless recursion or large local variables, or make the stack larger",
        ),
        Some(StackFault::AboveRam) => diagnosis(
            "bad stack pointer",
            format!("SP is {sp:#010x}, past the end of RAM; was the program linked for a chip with more?"),
        ),
        Some(StackFault::Wild) => diagnosis(
            "bad stack pointer",
            format!("SP is {sp:#010x}, far from any memory; has it been set for this mode?"),
        ),
        None if address < NEAR_NULL => {
            diagnosis("null pointer", format!("the address is that of a null pointer plus {address}"))
        }
        None => None,
    }
}

/// Recognises Thumb code that ran as ARM code. A processor with ARM state does not fault at the branch, only later.
fn thumb_run_as_arm(machine: &Context, fault: &FaultRecord) -> Option<Diagnosis> {
    let symbol = machine.image()?.symbol_at(fault.r[PC])?;
    (!fault.thumb && symbol.thumb && symbol.size != 0).then(|| Diagnosis {
        name: "lost Thumb bit",
        help: format!(
            "{} is Thumb code, and ran as ARM code; a pointer to it must be odd",
            symbol.display_name()
        ),
    })
}

/// Recognises a stack that has overflowed into the variables below it. Most firmware has no guard there.
fn stack_among_variables(machine: &Context, fault: &FaultRecord) -> Option<Diagnosis> {
    let (sp, heap_info) = (fault.r[SP], machine.platform.state.heap_info());
    let variable = machine.image()?.symbol_at(sp).filter(|symbol| symbol.kind == SymbolKind::Data)?;
    let main_stack = machine.cpu.system_register("msp")?;
    let is_stack_or_heap = ["stack", "heap"].iter().any(|word| variable.name.to_lowercase().contains(word));
    let has_grown_there =
        sp < heap_info.stack_limit && sp.wrapping_sub(main_stack) < MAX_PUSH && !is_stack_or_heap;
    has_grown_there.then(|| Diagnosis {
        name: "stack overflow",
        help: format!("the stack has grown into the variables, as far as {}", variable.display_name()),
    })
}
