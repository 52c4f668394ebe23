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
    fn run_engine(&mut self, hooks: &mut Hooks, run: EngineRun, site: HookSite) -> Result<(), Trap>;
}

impl<F: FnMut(&mut Context, u32) + Send> CodeCallback for F {
    fn run_engine(&mut self, hooks: &mut Hooks, run: EngineRun, site: HookSite) -> Result<(), Trap> {
        run.run(hooks, Sole { callback: self, site })
    }
}

/// Where the sole hook is called.
#[derive(Clone, Copy)]
pub(super) struct HookSite {
    probe: Probe,
    span: Span,
}

struct Sole<'a, F> {
    callback: &'a mut F,
    site: HookSite,
}

impl<F: CodeCallback> Prober<Hooks> for Sole<'_, F> {
    fn probe(&mut self, hooks: &mut Hooks, machine: &mut inner::Context, probe: Probe) -> bool {
        let pc = machine.cpu.regs.pc();
        let goes_on = hooks.report(machine, probe);
        if goes_on && probe == self.site.probe && self.site.span.contains(pc) {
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
    fn sole(&mut self) -> Option<HookSite> {
        [Probe::Instruction, Probe::Block].into_iter().find_map(|probe| match &self.on(probe).0[..] {
            [entry] => Some(HookSite { probe, span: entry.span }),
            _ => None,
        })
    }

    /// Where nothing but the sole hook is due.
    pub fn sole_spans(&mut self) -> Option<(Probe, Spans)> {
        let HookSite { probe, span } = self.sole()?;
        let goals: Spans = self.goal.probed().chain([Span::new(RETURN_ADDRESS, 1)]).collect();
        Some((probe, goals.gaps().map(|gap| gap.intersection(span)).collect()))
    }

    /// Runs the engine if there is a sole hook. Any change to the hooks makes it return.
    #[inline]
    pub fn run_with_sole_hook(&mut self, run: EngineRun) -> Option<Result<(), Trap>> {
        let site = self.sole()?;
        let entry = &mut self.on(site.probe).0[0];
        let (hook, mut callback) = (entry.hook, entry.callback.take()?);
        // Without the `*`, this would pick the box's own implementation, and not the closure's.
        let ended = (*callback).run_engine(self, run, site);
        self.on(site.probe).put_back(hook, callback);
        Some(ended)
    }
}
