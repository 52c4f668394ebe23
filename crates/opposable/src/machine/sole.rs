//! The short way to a hook that is the only one on instructions, or on blocks.
//!
//! Each callback brings a version of the engine's probe that was compiled for it, so that translated code
//! reaches it in one call.

use std::panic::{AssertUnwindSafe, catch_unwind};

use opposable_cpu::Trap;
use opposable_cpu::memory::{Span, Spans};
use opposable_cpu::probes::Probe;
use opposable_machine::{self as inner, EngineRun, Prober};

use super::goal::RETURN_ADDRESS;
use super::registry::Hooks;
use super::{Context, Machine, Running};

/// A hook on instructions or on blocks.
pub(super) trait CodeCallback: FnMut(&mut Context, u32) + Send {
    /// Runs the engine while this is out of its list in `hooks`.
    fn run_engine(&mut self, hooks: &mut Hooks, stint: EngineRun, reach: Reach) -> Result<(), Trap>;
}

impl<F: FnMut(&mut Context, u32) + Send> CodeCallback for F {
    fn run_engine(&mut self, hooks: &mut Hooks, stint: EngineRun, reach: Reach) -> Result<(), Trap> {
        stint.run(hooks, Sole { callback: self, reach })
    }
}

/// Where the sole hook is called.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    probe: Probe,
    span: Span,
}

struct Sole<'a, F> {
    callback: &'a mut F,
    reach: Reach,
}

impl<F: CodeCallback> Prober<Hooks> for Sole<'_, F> {
    fn probe(&mut self, hooks: &mut Hooks, machine: &mut inner::Context, probe: Probe) -> bool {
        let pc = machine.cpu.regs.pc();
        let goes_on = hooks.report(machine, probe);
        if goes_on && probe == self.reach.probe && self.reach.span.contains(pc) {
            self.take_shortcut(hooks, machine);
        }
        goes_on
    }

    #[inline(always)]
    fn take_shortcut(&mut self, hooks: &mut Hooks, machine: &mut inner::Context) {
        let pc = machine.cpu.regs.pc();
        let mut machine = Machine { phase: Running { cpu: machine.cpu, platform: machine.platform, hooks } };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| (self.callback)(&mut machine.context(), pc))) {
            machine.context().keep_panic(panic);
        }
    }
}

impl Hooks {
    #[inline]
    fn sole(&mut self) -> Option<Reach> {
        [Probe::Instruction, Probe::Block].into_iter().find_map(|probe| match &self.on(probe).0[..] {
            [entry] => Some(Reach { probe, span: entry.span }),
            _ => None,
        })
    }

    /// Where nothing but the sole hook is due.
    pub fn shortcut(&mut self) -> Option<(Probe, Spans)> {
        let Reach { probe, span } = self.sole()?;
        let goals: Spans = self.goal.probed().chain([Span::new(RETURN_ADDRESS, 1)]).collect();
        Some((probe, goals.gaps().map(|gap| gap.intersection(span)).collect()))
    }

    /// Runs the engine if there is a sole hook. Any change to the hooks makes it return.
    #[inline]
    pub fn run_with_sole_hook(&mut self, stint: EngineRun) -> Option<Result<(), Trap>> {
        let reach = self.sole()?;
        let entry = &mut self.on(reach.probe).0[0];
        let (hook, mut callback) = (entry.hook, entry.callback.take()?);
        // A box is a callback too, but not the one whose type is wanted.
        let ended = (*callback).run_engine(self, stint, reach);
        self.on(reach.probe).put_back(hook, callback);
        Some(ended)
    }
}
