//! Unwinding with no tables: makes a dry run from the PC to a return, skipping its calls.
//!
//! Most registers get wrong values on the way. SP and the return address do not, because a function pops its frame
//! on every path.

use std::collections::BTreeMap;

use opposable_cpu::dry_run::{DryRun, NoDevices};
use opposable_cpu::system::System;
use opposable_cpu::{Cpu, Processor};
use opposable_image::{Image, SymbolKind};
use opposable_isa::{Cond, Flow, Op, Reg, SystemOp};
use rustc_hash::FxHashSet;

use super::CoreRegisters;
use crate::peek::{self, Code, LR, PC};

const MAX_STEPS_IN_FRAME: usize = 2000;
const MAX_STEPS_IN_BACKTRACE: usize = 200_000;

pub enum Return {
    /// A function return that leaves these registers, with the Thumb state in bit 0 of the PC.
    ToCaller([u32; 16]),
    /// An exception return instruction of the A or R profile, and the state that it restores.
    FromException(CoreRegisters),
}

/// The state at a conditional branch whose taken side has yet to be tried.
struct Fork {
    processor: Processor,
    written: BTreeMap<u32, u8>,
}

pub struct Epilogues<'a> {
    real: &'a Cpu,
    image: Option<&'a Image>,
    copy: DryRun,
    /// The system model, with the banked registers as they are after the handlers unwound so far have returned.
    system: System,
    steps_left: usize,
}

enum Step {
    Continues,
    DeadEnd,
    Returns(Return),
}

impl<'a> Epilogues<'a> {
    pub fn new(real: &'a Cpu, image: Option<&'a Image>) -> Epilogues<'a> {
        let (copy, system) = (DryRun::new(real), real.system.clone());
        Epilogues { real, image, copy, system, steps_left: MAX_STEPS_IN_BACKTRACE }
    }

    /// Searches the paths from `state` for a return. A return to a caller counts only if it `is_plausible`.
    pub fn follow(
        &mut self,
        state: &CoreRegisters,
        is_plausible: &dyn Fn(&[u32; 16]) -> bool,
    ) -> Option<Return> {
        self.begin(state)?;
        let (mut forks, mut visited) = (Vec::new(), FxHashSet::default());
        let mut is_taken = false;
        for _ in 0..MAX_STEPS_IN_FRAME {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let regs = &self.copy.cpu.regs;
            let code = Code::at(self.real, regs.pc(), regs.thumb, regs.it);
            let step = match code.filter(|code| is_taken || visited.insert(code.address)) {
                Some(code) if !is_taken && code.is_conditional() && is_branch(code) => {
                    forks.push(Fork {
                        processor: self.copy.cpu.save_processor(),
                        written: self.copy.written.clone(),
                    });
                    self.skip(code)
                }
                Some(code) => self.step(code),
                None => Step::DeadEnd,
            };
            is_taken = false;
            match step {
                Step::Continues => continue,
                Step::Returns(Return::ToCaller(r)) if is_plausible(&r) => return Some(Return::ToCaller(r)),
                Step::Returns(Return::FromException(outer)) if outer.code(self.real).is_some() => {
                    self.system = self.copy.cpu.system.clone();
                    return Some(Return::FromException(outer));
                }
                Step::Returns(_) | Step::DeadEnd => {}
            }
            let fork = forks.pop()?;
            self.copy.cpu.load_processor(&fork.processor);
            self.copy.written = fork.written;
            is_taken = true;
        }
        None
    }

    fn begin(&mut self, state: &CoreRegisters) -> Option<()> {
        let cpu = &mut *self.copy.cpu;
        cpu.regs.clone_from(&self.real.regs);
        cpu.restore_system(&self.system);
        if !peek::is_microcontroller(cpu) {
            cpu.set_system_register("cpsr", state.status)?;
        }
        cpu.enable_fpu();
        cpu.regs.r = state.r;
        cpu.regs.thumb = state.thumb;
        cpu.regs.it = state.it;
        self.copy.written.clear();
        (!self.starts_function(state.r[PC]) || state.r[LR] != 0).then_some(())
    }

    /// Whether a function starts at `address`. If one follows a call, that call never returns.
    fn starts_function(&self, address: u32) -> bool {
        let symbol = self.image.and_then(|image| image.symbol_at(address));
        symbol.is_some_and(|symbol| symbol.kind == SymbolKind::Function && symbol.address == address)
    }

    fn skip(&mut self, code: Code) -> Step {
        self.copy.cpu.skip_instruction(code.insn.size.into());
        Step::Continues
    }

    /// Runs `code`. If it is a branch, it is taken.
    fn step(&mut self, mut code: Code) -> Step {
        let facts = code.insn.facts(code.address);
        match (facts.flow, code.insn.op) {
            (Flow::Call, _) if self.starts_function(code.end()) => return Step::DeadEnd,
            (Flow::Call, _) => {
                self.copy.cpu.regs.r[LR] = 0;
                return self.skip(code);
            }
            (Flow::Trap, Op::Undefined) => return Step::DeadEnd,
            (Flow::Trap, _) => return self.skip(code),
            (_, Op::CompareBranch { rn, if_zero, .. }) => {
                self.copy.cpu.regs.r[rn.index()] = (!if_zero).into()
            }
            (Flow::Jump | Flow::Return, _) => code.insn.cond = Cond::Al,
            (Flow::Next, _) => {}
        }
        // Only stores to the stack are kept. Any other has an address that is probably wrong.
        let uses_stack = facts.reads.contains(Reg::Sp) || matches!(code.insn.op, Op::System(_));
        let kept = (!uses_stack && facts.access.is_some()).then(|| self.copy.written.clone());
        let executed = self.copy.execute(self.real, &code.insn, &mut NoDevices);
        if let Some(kept) = kept {
            self.copy.written = kept;
        }
        if executed.is_err() {
            return if facts.flow == Flow::Next { self.skip(code) } else { Step::DeadEnd };
        }
        let state = CoreRegisters::of(&self.copy.cpu);
        let mut r = state.r;
        r[PC] |= u32::from(state.thumb);
        match (facts.flow, code.insn.op) {
            (_, op) if returns_from_exception(op) => Step::Returns(Return::FromException(state)),
            // ARMv6-M pops the return address into a low register.
            (Flow::Return, _) | (_, Op::BranchExchange { .. }) => Step::Returns(Return::ToCaller(r)),
            _ => Step::Continues,
        }
    }
}

fn is_branch(code: Code) -> bool {
    matches!(code.flow(), Flow::Jump | Flow::Return)
}

pub fn returns_from_exception(op: Op) -> bool {
    match op {
        Op::LoadMultiple { list, caret, .. } => caret && list.contains(Reg::Pc),
        _ => matches!(op, Op::DataReturn { .. } | Op::System(SystemOp::ReturnFromException { .. })),
    }
}
