//! Threaded code: the fast path of the interpreter.
//!
//! When a block is decoded, each instruction gets a handler that is specialised for its shape. A handler
//! either does all that the instruction does to registers and memory, or declines and changes nothing, and
//! then [`execute`](super::execute) runs the instruction. Each handler tail-calls the next, even across a
//! branch, so the PC, the IT state and the count are brought up to date only when a run of them ends.

/// Turns values into constants, by compiling the final expression once for each combination of them.
/// Gives `None` for a variant that is not listed.
macro_rules! specialise {
    (const $name:ident: bool = $value:expr; $($rest:tt)*) => {
        if $value {
            const $name: bool = true;
            specialise!($($rest)*)
        } else {
            const $name: bool = false;
            specialise!($($rest)*)
        }
    };
    (const $name:ident: $kind:ident = $value:expr => [$($variant:ident)*]; $($rest:tt)*) => {
        specialise!(@match $name, $kind, $value, [$($variant)*], specialise!($($rest)*))
    };
    (@match $name:ident, $kind:ident, $value:expr, [$($variant:ident)*], $body:expr) => {
        match $value {
            $($kind::$variant => {
                const $name: $kind = $kind::$variant;
                $body
            })*
            #[allow(unreachable_patterns)]
            _ => None,
        }
    };
    ($body:expr) => {
        $body
    };
}

/// `Some` [`Handler`] whose `$body` gives an [`Outcome`], nothing for [`Outcome::Done`], or an `Option` of
/// either in which `None` declines.
macro_rules! handler {
    (|$cpu:pat_param, $at:pat_param| $body:expr) => {
        Some::<Handler>(|cpu, step, rest, chain| {
            let outcome = super::attempt(
                cpu,
                step,
                #[inline(always)]
                |$cpu, $at| $body,
            );
            super::proceed(outcome, cpu, step, rest, chain)
        })
    };
}

/// As `specialise!`, for a condition that can fail.
macro_rules! with_condition {
    ($cond:expr, $name:ident => $body:expr) => {
        specialise!(const $name: Cond = $cond => [Eq Ne Cs Cc Mi Pl Vs Vc Hi Ls Ge Lt Gt Le]; $body)
    };
}

mod arithmetic;
mod chain;
mod control;
mod floating;
mod fusion;
mod memory;

use opposable_isa::{Insn, InstructionSet, Op, Profile, Reg, Verdict};

use crate::Cpu;
pub(super) use chain::{Chain, Links, Outcome};
use chain::{Exit, proceed};
pub(super) use fusion::fuse;

/// Runs a step, then the rest of its block, and then the blocks that are linked to it.
type Handler = fn(&mut Cpu, &Step, &[Step], &Chain) -> Exit;

/// Where an instruction is.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub address: u32,
    pub thumb: bool,
    /// How many instructions of its block come before it.
    pub position: u8,
}

impl Site {
    fn visible_pc(self) -> u32 {
        InstructionSet::from_thumb(self.thumb).pc(self.address)
    }

    /// The address `offset` bytes from the word-aligned PC.
    fn literal(self, offset: i32) -> u32 {
        (self.visible_pc() & !3).wrapping_add_signed(offset)
    }
}

/// What a handler works on. Registers are named for their usual roles.
#[derive(Clone, Copy)]
struct Operands {
    d: Reg,
    n: Reg,
    m: Reg,
    a: Reg,
    /// A word of the floating-point register file.
    word: u8,
    imm: u32,
    next_address: u32,
    /// How many instructions of the block are complete once this one is.
    ordinal: u8,
}

impl Operands {
    /// Up to four small numbers that were put in `imm` with [`pack`].
    #[inline(always)]
    fn bytes(&self) -> [u8; 4] {
        self.imm.to_le_bytes()
    }
}

fn pack(bytes: [u8; 4]) -> u32 {
    u32::from_le_bytes(bytes)
}

/// An instruction, ready to run.
pub(super) struct Step {
    handler: Handler,
    /// Does what the instruction does if its condition passes.
    unconditional: Handler,
    operands: Operands,
}

impl Step {
    /// `None` if `insn` has no handler.
    pub fn new(cpu: &Cpu, insn: &Insn, site: Site) -> Option<Step> {
        if insn.verdict != Verdict::Ok || insn.op.may_branch() && insn.next_it().in_block() {
            return None;
        }
        let aligns_sp = cpu.core.profile() == Profile::Microcontroller;
        let next_address = site.address.wrapping_add(insn.size.into());
        let operands = Operands { next_address, ordinal: site.position + 1, ..Step::DECLINING.operands };
        let mut plan = Plan { site, aligns_sp, operands };
        let unconditional = plan.handler(insn.op)?;
        let handler = control::guard(insn.cond, &insn.op).unwrap_or(unconditional);
        Some(Step { handler, unconditional, operands: plan.operands })
    }

    /// Leaves its instruction to [`execute`](super::execute).
    pub const DECLINING: Step = {
        let decline: Handler = |cpu, step, rest, chain| proceed(Outcome::Declined, cpu, step, rest, chain);
        let (d, n, m, a) = (Reg::R0, Reg::R0, Reg::R0, Reg::R0);
        let operands = Operands { d, n, m, a, word: 0, imm: 0, next_address: 0, ordinal: 0 };
        Step { handler: decline, unconditional: decline, operands }
    };
}

#[inline(always)]
fn attempt<T: Into<Outcome>>(
    cpu: &mut Cpu,
    step: &Step,
    body: impl FnOnce(&mut Cpu, &Operands) -> T,
) -> Outcome {
    body(cpu, &step.operands).into()
}

/// Reads and writes of registers that `Plan` has checked to have no special behaviour.
impl Cpu {
    #[inline(always)]
    fn plain(&self, reg: Reg) -> u32 {
        self.regs.r[reg.index()]
    }

    #[inline(always)]
    fn set_plain(&mut self, reg: Reg, value: u32) {
        self.regs.r[reg.index()] = value;
    }
}

/// The choice of a handler and its operands. Each method gives `None` where there is no handler.
struct Plan {
    site: Site,
    aligns_sp: bool,
    operands: Operands,
}

impl Plan {
    fn handler(&mut self, op: Op) -> Option<Handler> {
        match op {
            Op::Vfp(op) => self.floating(op),
            _ => self.control(op).or_else(|| self.memory(op)).or_else(|| self.arithmetic(op)),
        }
    }

    /// `reg`, unless it is the PC, which reads ahead of the instruction.
    fn source(&self, reg: Reg) -> Option<Reg> {
        (reg != Reg::Pc).then_some(reg)
    }

    /// `reg`, unless writing it has a side effect: a branch, or the alignment of SP.
    fn destination(&self, reg: Reg) -> Option<Reg> {
        self.source(reg).filter(|&reg| reg != Reg::Sp || !self.aligns_sp)
    }

    /// `reg`, unless adding `offset` to it has such a side effect.
    fn moving(&self, reg: Reg, offset: u32) -> Option<Reg> {
        if offset.is_multiple_of(4) { self.source(reg) } else { self.destination(reg) }
    }

    /// Sets the operands `d`, `n` and `m`.
    fn three_registers(&mut self, rd: Reg, rn: Reg, rm: Reg) -> Option<()> {
        self.operands.d = self.destination(rd)?;
        self.operands.n = self.source(rn)?;
        self.operands.m = self.source(rm)?;
        Some(())
    }
}
