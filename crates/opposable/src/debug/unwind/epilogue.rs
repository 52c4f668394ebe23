//! Unwinding with no tables: rehearses the code from the PC to a return, skipping its calls.
//!
//! Most values go wrong on the way, but not those that matter: a function undoes its frame on every path.

use opposable_cpu::system::System;
use opposable_cpu::{Cpu, Registers};
use opposable_image::{Image, SymbolKind};
use opposable_isa::{Cond, Flow, Op, Reg, SystemOp};
use rustc_hash::FxHashSet;

use super::State;
use crate::debug::peek::{self, Code, LR, PC};
use crate::debug::rehearsal::{Rehearsal, Store};

const MAX_STEPS_IN_FRAME: usize = 2000;
const MAX_STEPS_IN_BACKTRACE: usize = 200_000;

pub enum Return {
    /// With these registers, and the Thumb state in bit 0 of the PC.
    ToCaller([u32; 16]),
    /// By one of the A and R profiles' instructions for it.
    FromException(State),
}

/// A branch that has not been tried.
struct Fork {
    regs: Registers,
    system: System,
    /// How many of the stores came before it.
    stores: usize,
}

pub struct Epilogues<'a> {
    real: &'a Cpu,
    image: Option<&'a Image>,
    copy: Rehearsal,
    /// With the banked registers as the handlers that have been unwound leave them.
    system: System,
    /// Those to the stack, on the present path.
    stores: Vec<Store>,
    steps_left: usize,
}

enum Step {
    GoesOn,
    DeadEnd,
    Returns(Return),
}

impl<'a> Epilogues<'a> {
    pub fn new(real: &'a Cpu, image: Option<&'a Image>) -> Epilogues<'a> {
        let (copy, system) = (Rehearsal::new(real), real.system.clone());
        Epilogues { real, image, copy, system, stores: Vec::new(), steps_left: MAX_STEPS_IN_BACKTRACE }
    }

    /// The first return that is found, and that `is_plausible` if it is to a caller.
    pub fn follow(&mut self, state: &State, is_plausible: &dyn Fn(&[u32; 16]) -> bool) -> Option<Return> {
        self.begin(state)?;
        let (mut forks, mut visited) = (Vec::new(), FxHashSet::default());
        let mut is_taken = false;
        for _ in 0..MAX_STEPS_IN_FRAME {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let regs = &self.copy.cpu.regs;
            let code = Code::at(self.real, regs.pc(), regs.thumb, regs.it);
            let step = match code.filter(|code| is_taken || visited.insert(code.address)) {
                Some(code) if !is_taken && code.is_conditional() && is_branch(code) => {
                    let system = self.copy.cpu.system.clone();
                    forks.push(Fork { regs: regs.clone(), system, stores: self.stores.len() });
                    self.skip(code)
                }
                Some(code) => self.step(code),
                None => Step::DeadEnd,
            };
            is_taken = false;
            match step {
                Step::GoesOn => continue,
                Step::Returns(Return::ToCaller(r)) if is_plausible(&r) => return Some(Return::ToCaller(r)),
                Step::Returns(Return::FromException(outer)) if outer.code(self.real).is_some() => {
                    self.system = self.copy.cpu.system.clone();
                    return Some(Return::FromException(outer));
                }
                Step::Returns(_) | Step::DeadEnd => {}
            }
            let fork = forks.pop()?;
            self.copy.cpu.regs = fork.regs;
            self.copy.cpu.restore_system(&fork.system).ok()?;
            self.stores.truncate(fork.stores);
            is_taken = true;
        }
        None
    }

    fn begin(&mut self, state: &State) -> Option<()> {
        let cpu = &mut *self.copy.cpu;
        cpu.regs.clone_from(&self.real.regs);
        cpu.restore_system(&self.system).ok()?;
        if !peek::is_microcontroller(cpu) {
            cpu.set_system_register("cpsr", state.status)?;
        }
        cpu.enable_fpu();
        (cpu.regs.r, cpu.regs.thumb, cpu.regs.it) = (state.r, state.thumb, state.it);
        self.stores.clear();
        (!self.starts_function(state.r[PC]) || state.r[LR] != 0).then_some(())
    }

    /// What follows a call that never returns may be another function.
    fn starts_function(&self, address: u32) -> bool {
        let symbol = self.image.and_then(|image| image.symbol_at(address));
        symbol.is_some_and(|symbol| symbol.kind == SymbolKind::Function && symbol.address == address)
    }

    fn skip(&mut self, code: Code) -> Step {
        self.copy.cpu.skip_instruction(code.insn.size.into());
        Step::GoesOn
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
        let Ok(effects) = self.copy.execute(self.real, &code.insn, &self.stores) else {
            return if facts.flow == Flow::Next { self.skip(code) } else { Step::DeadEnd };
        };
        if facts.reads.contains(Reg::Sp) || matches!(code.insn.op, Op::System(_)) {
            self.stores.extend(effects.stores);
        }
        let state = State::of(&self.copy.cpu);
        let mut r = state.r;
        r[PC] |= u32::from(state.thumb);
        match (facts.flow, code.insn.op) {
            (_, op) if returns_from_exception(op) => Step::Returns(Return::FromException(state)),
            // ARMv6-M pops the return address into a low register.
            (Flow::Return, _) | (_, Op::BranchExchange { .. }) => Step::Returns(Return::ToCaller(r)),
            _ => Step::GoesOn,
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
