//! Quick ways through the common instructions.
//!
//! When a block is decoded, each instruction gets a handler that is specialised for its shape. A handler
//! does all that the instruction does to registers and memory, or declines and changes nothing; the
//! definition then takes over. Each handler goes straight on to the next, so the PC, the IT state and the
//! count are brought up to date only when a run of them ends.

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
    (|$cpu:pat_param, $step:pat_param| $body:expr) => {
        Some::<Handler>(|cpu, step, rest| {
            super::perform(
                cpu,
                step,
                rest,
                #[inline(always)]
                |$cpu, $step| $body,
            )
        })
    };
}

mod arithmetic;
mod control;
mod floating;
mod memory;

use opposable_isa::{Insn, ItState, Op, Profile, Reg, Verdict};

use super::branch::may_branch;
use super::execution::visible_pc;
use crate::Cpu;

/// Runs a step, and then the rest.
type Handler = fn(&mut Cpu, &Step, &[Step]) -> Exit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Done,
    /// The PC is at the target.
    Branched,
    Declined,
}

impl From<()> for Outcome {
    #[inline(always)]
    fn from((): ()) -> Outcome {
        Outcome::Done
    }
}

impl<T: Into<Outcome>> From<Option<T>> for Outcome {
    #[inline(always)]
    fn from(attempt: Option<T>) -> Outcome {
        attempt.map_or(Outcome::Declined, T::into)
    }
}

/// The outcome of the last step tried and the number of steps after it, in one word so that handlers can
/// end in jumps.
#[derive(Clone, Copy)]
struct Exit(usize);

impl Exit {
    #[inline(always)]
    fn new(outcome: Outcome, rest: &[Step]) -> Exit {
        Exit(rest.len() << 2 | outcome as usize)
    }

    #[inline(always)]
    fn outcome(self) -> Outcome {
        match self.0 & 3 {
            0 => Outcome::Done,
            1 => Outcome::Branched,
            _ => Outcome::Declined,
        }
    }

    #[inline(always)]
    fn steps_left(self) -> usize {
        self.0 >> 2
    }
}

/// Where an instruction is, and the state that it is decoded in.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub address: u32,
    pub thumb: bool,
    pub it: ItState,
}

impl Site {
    fn visible_pc(self) -> u32 {
        visible_pc(self.address, self.thumb)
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
    /// What `handler` passes control to if it only tests the condition.
    guarded: Handler,
    operands: Operands,
    address: u32,
    /// The block that last ran after this step, which may since have been replaced.
    pub successor: u32,
    size: u8,
    it: ItState,
    pub next_it: ItState,
    may_branch: bool,
    pub is_probed: bool,
}

impl Step {
    pub fn new(cpu: &Cpu, insn: &Insn, site: Site) -> Step {
        let probes = cpu.probes.set();
        let is_probed = probes.instructions.contains(site.address);
        let is_recorded = is_probed || probes.tallies || probes.function_bounds.is_some();
        let mut plan = Plan {
            site,
            aligns_sp: cpu.core.profile() == Profile::Microcontroller,
            operands: Operands { d: Reg::R0, n: Reg::R0, m: Reg::R0, a: Reg::R0, word: 0, imm: 0 },
        };
        let found = if is_recorded || insn.verdict != Verdict::Ok { None } else { plan.handler(insn.op) };
        let guarded = found.unwrap_or(|_, _, rest| Exit::new(Outcome::Declined, rest));
        Step {
            handler: found.and_then(|_| control::guard(insn.cond, &insn.op)).unwrap_or(guarded),
            guarded,
            operands: plan.operands,
            address: site.address,
            successor: 0,
            size: insn.size,
            it: site.it,
            next_it: insn.next_it(),
            may_branch: may_branch(&insn.op),
            is_probed,
        }
    }

    #[inline(always)]
    pub fn next_address(&self) -> u32 {
        self.address.wrapping_add(self.size.into())
    }

    /// Makes this the current instruction.
    #[inline(always)]
    pub fn begin(&self, cpu: &mut Cpu) {
        cpu.regs.set_pc(self.address);
        cpu.regs.it = self.it;
    }

    /// Completes this step after [`Outcome::Done`].
    #[inline(always)]
    pub fn fall_through(&self, cpu: &mut Cpu) {
        cpu.regs.set_pc(self.next_address());
        cpu.regs.it = self.next_it;
        cpu.count += 1;
        if self.may_branch {
            cpu.probes.enter_block(self.next_address());
        }
    }

    /// Completes this step after [`Outcome::Branched`].
    #[inline(always)]
    pub fn finish_branch(&self, cpu: &mut Cpu) {
        cpu.regs.it = self.next_it;
        cpu.count += 1;
        cpu.probes.enter_block(cpu.regs.pc());
    }
}

/// Runs `steps`, of which there is at least one. Returns the outcome and position of the last that was tried.
#[inline(always)]
pub(super) fn run(cpu: &mut Cpu, steps: &[Step]) -> (Outcome, usize) {
    let exit = go_on(cpu, steps);
    (exit.outcome(), steps.len() - 1 - exit.steps_left())
}

#[inline(always)]
fn go_on(cpu: &mut Cpu, steps: &[Step]) -> Exit {
    match steps {
        [step, rest @ ..] => (step.handler)(cpu, step, rest),
        [] => Exit::new(Outcome::Done, steps),
    }
}

#[inline(always)]
fn perform<T: Into<Outcome>>(
    cpu: &mut Cpu,
    step: &Step,
    rest: &[Step],
    body: impl FnOnce(&mut Cpu, &Operands) -> T,
) -> Exit {
    match body(cpu, &step.operands).into() {
        Outcome::Done => go_on(cpu, rest),
        outcome => Exit::new(outcome, rest),
    }
}

/// Reads and writes of registers that [`Plan`] has found to be ordinary.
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

/// The choice of a handler and its operands. Each method gives `None` where there is no shortcut.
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

    /// `reg`, if reading it gives just what it holds.
    fn source(&self, reg: Reg) -> Option<Reg> {
        (reg != Reg::Pc).then_some(reg)
    }

    /// `reg`, if writing it does no more than that.
    fn destination(&self, reg: Reg) -> Option<Reg> {
        self.source(reg).filter(|&reg| reg != Reg::Sp || !self.aligns_sp)
    }

    /// `reg`, if adding `offset` to it does no more than that.
    fn moving(&self, reg: Reg, offset: u32) -> Option<Reg> {
        if offset.is_multiple_of(4) { self.source(reg) } else { self.destination(reg) }
    }

    /// Sets the operands `d`, `n` and `m`.
    fn three_registers(&mut self, rd: Reg, rn: Reg, rm: Reg) -> Option<()> {
        (self.operands.d, self.operands.n, self.operands.m) =
            (self.destination(rd)?, self.source(rn)?, self.source(rm)?);
        Some(())
    }
}
