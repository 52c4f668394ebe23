//! The high-water mark of each stack.
//!
//! Stacks may be adjacent, and one frame may be larger than another stack. So how far SP moved does not tell a
//! large frame from a switch of stacks. We decide by examining the code of the function that moved it.

use opposable_cpu::Cpu;
use opposable_isa::{DataOp, Op, Operand, Reg, SystemOp, VfpOp};
use rustc_hash::FxHashMap;

use super::functions::Function;
use crate::peek::Code;
use crate::unwind::returns_from_exception;

const MAX_STACKS: usize = 256;
/// The most instructions of a function that are examined, and the most functions that are remembered.
const MAX_EXAMINED: usize = 4096;
/// An M-profile exception frame with the floating-point registers and padding.
const MAX_EXCEPTION_FRAME: u32 = 0x6c;

#[derive(Clone, Copy, Default)]
pub struct Stack {
    pub top: u32,
    pub lowest: u32,
    /// The address of the first code that ran on this stack, with the Thumb state in bit 0.
    pub first_user: u32,
}

impl Stack {
    /// Whether SP stayed in the part already used, while it went down to `lowest` and ended at `sp`.
    #[inline(always)]
    pub fn covers(&self, lowest: u32, sp: u32) -> bool {
        self.lowest <= lowest.min(sp) && sp <= self.top
    }

    /// Whether `sp` is in the part that has been used, or at most `slack` below it.
    fn reaches(&self, sp: u32, slack: u32) -> bool {
        (self.lowest.saturating_sub(slack)..=self.top).contains(&sp)
    }
}

/// What a function does with SP.
#[derive(Clone, Copy)]
enum SpUse {
    KeepsItsStack,
    /// The function may switch to another stack. Its own frame has at most this size.
    Switches(u32),
}

#[derive(Default)]
pub struct Stacks {
    current: Option<Stack>,
    /// Whether the current stack is beyond [`MAX_STACKS`], and so is forgotten when it is left.
    is_untracked: bool,
    others: Vec<Stack>,
    /// The result of [`examine`] for each function, by its entry point.
    sp_uses: FxHashMap<u32, SpUse>,
}

impl Stacks {
    pub fn into_used(self) -> impl Iterator<Item = Stack> {
        let current = self.current.filter(|_| !self.is_untracked);
        self.others.into_iter().chain(current).filter(|stack| stack.lowest < stack.top)
    }

    /// The current stack, as far as it has been used.
    pub fn current(&self) -> Stack {
        self.current.unwrap_or_default()
    }

    /// Notes that `function` took SP down to `lowest`, and left it at `sp` for the code at `next`.
    #[cold]
    pub fn note(&mut self, cpu: &Cpu, function: &Function, lowest: u32, sp: u32, next: u32) {
        if self.sp_uses.len() >= MAX_EXAMINED {
            self.sp_uses.clear();
        }
        let sp_use = *self.sp_uses.entry(function.entry).or_insert_with(|| examine(cpu, function));
        let frame = match sp_use {
            SpUse::KeepsItsStack => u32::MAX,
            SpUse::Switches(frame) => frame,
        };
        self.deepen(lowest, frame);
        self.switch_within(sp, frame, next);
        self.deepen(lowest.min(sp), frame);
    }

    pub fn note_exception_frame(&mut self, address: u32) {
        self.deepen(address, MAX_EXCEPTION_FRAME);
    }

    /// Notes that an exception entry or return has set SP to `sp` for the code at `next`.
    pub fn switch_to(&mut self, sp: u32, next: u32) {
        self.switch_within(sp, 0, next);
    }

    fn deepen(&mut self, sp: u32, slack: u32) {
        if let Some(stack) = self.current.as_mut().filter(|stack| stack.reaches(sp, slack)) {
            stack.lowest = stack.lowest.min(sp);
        }
    }

    /// Makes the stack that holds `sp` the current one, and starts a new one if there is none. `sp` may be up to
    /// `slack` below the part that has been used.
    fn switch_within(&mut self, sp: u32, slack: u32, first_user: u32) {
        let is_current = |slack| self.current.is_some_and(|stack| stack.reaches(sp, slack));
        let other = |slack| self.others.iter().position(|stack| stack.reaches(sp, slack));
        if is_current(0) || is_current(slack) && other(0).is_none() {
            return;
        }
        let known = other(0).or_else(|| other(slack.min(MAX_EXCEPTION_FRAME)));
        let next =
            known.map_or(Stack { top: sp, lowest: sp, first_user }, |index| self.others.swap_remove(index));
        self.others.extend(self.current.replace(next).filter(|_| !self.is_untracked));
        self.is_untracked = self.others.len() >= MAX_STACKS;
    }
}

fn examine(cpu: &Cpu, function: &Function) -> SpUse {
    let (mut frame, mut switches, mut has_copied_sp) = (0u32, false, false);
    let body = Code::at_target(cpu, function.entry).into_iter().flat_map(|entry| entry.onwards(cpu));
    for code in body.take(MAX_EXAMINED).take_while(|code| function.holds(code.address)) {
        let facts = code.insn.facts(code.address);
        let (reads_sp, writes_sp) = (facts.reads.contains(Reg::Sp), facts.writes.contains(Reg::Sp));
        match code.insn.op {
            Op::Data { op: DataOp::Sub, operand: Operand::Imm { value, .. }, .. }
                if reads_sp && writes_sp =>
            {
                frame = frame.saturating_add(value);
            }
            Op::Data { .. } if reads_sp && !writes_sp => has_copied_sp = true,
            // Restoring SP from a copy, as for a frame pointer or a variable-length array, is no switch.
            Op::Data { .. } | Op::Load { .. } if writes_sp && !reads_sp => switches |= !has_copied_sp,
            Op::Store { .. }
            | Op::StoreDual { .. }
            | Op::StoreMultiple { .. }
            | Op::Vfp(VfpOp::TransferMultiple { load: false, .. })
            | Op::System(SystemOp::SaveReturnState { .. })
                if writes_sp =>
            {
                frame = frame.saturating_add(facts.access.map_or(0, |access| access.bytes.max(8).into()));
            }
            op => switches |= may_select_stack(op),
        }
        // A function with no symbol has no size, so we take it to end at its first unconditional branch.
        if !function.has_symbol && !code.falls_through() {
            break;
        }
    }
    if switches { SpUse::Switches(frame) } else { SpUse::KeepsItsStack }
}

fn may_select_stack(op: Op) -> bool {
    /// The numbers of MSP, PSP and CONTROL.
    const SPECIAL_REGISTERS: [u8; 3] = [8, 9, 20];
    match op {
        Op::System(SystemOp::ChangeState { mode, .. }) => mode.is_some(),
        Op::System(SystemOp::WriteStatus { spsr, fields, .. }) => !spsr && fields & 1 != 0,
        Op::System(SystemOp::WriteSpecial { register, .. }) => SPECIAL_REGISTERS.contains(&register),
        _ => returns_from_exception(op),
    }
}
