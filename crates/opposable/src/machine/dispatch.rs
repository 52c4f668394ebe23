//! Calls the hooks as a run goes on.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use opposable_cpu::memory::{Span, Spans};
use opposable_cpu::probes::Probe;
use opposable_cpu::system::{self, Transition};
use opposable_cpu::{Fault, FaultCause, Trap};
use opposable_isa::Width;
use opposable_machine::{self as inner, Attached, AttachedDevices, EngineRun, Notice, Observer, Wants};

use super::registry::{AccessCallback, Hooks, List};
use super::{Access, AccessKind, Context, Exception, ExceptionKind, Machine, Reg, Running};

/// More warnings than this that nobody has taken are dropped.
const MAX_WARNINGS: usize = 1000;

impl Hooks {
    /// Gives callbacks the machine as they see it.
    #[inline(always)]
    fn lend<T>(&mut self, machine: &mut inner::Context, callbacks: impl FnOnce(&mut Context) -> T) -> T {
        callbacks(&mut Machine {
            phase: Running { cpu: machine.cpu, platform: machine.platform, hooks: self },
        })
    }

    /// Calls the hooks on what is about to run, and returns whether the run may go on.
    pub fn report(&mut self, machine: &mut inner::Context, probe: Probe) -> bool {
        let pc = machine.cpu.regs.pc();
        if self.goal.arrive(machine) {
            if probe == Probe::Block {
                // It is for the next run to report.
                machine.cpu.probes.enter_block(pc);
            }
            return false;
        }
        if probe == Probe::Instruction && self.goal.has_outlived_a_probe(pc) {
            machine.review_wants();
        }
        self.lend(machine, |machine| {
            machine.call_each(|hooks| hooks.on(probe), Span::new(pc, 1), |hook, machine| hook(machine, pc));
        });
        true
    }
}

impl Context<'_> {
    /// Calls the entry at `place` in a list. Gives `None` if it panics.
    #[inline(always)]
    fn call_entry<F: ?Sized, T>(
        &mut self,
        list: impl Fn(&mut Hooks) -> &mut List<F>,
        place: usize,
        call: impl FnOnce(&mut F, &mut Context) -> T,
    ) -> Option<T> {
        let mut callback = list(self.hooks()).0[place].callback.take()?;
        let outcome = catch_unwind(AssertUnwindSafe(|| call(&mut callback, self)));
        list(self.hooks()).0[place].callback.get_or_insert(callback);
        outcome.map_err(|panic| self.keep_panic(panic)).ok()
    }

    #[cold]
    pub(super) fn keep_panic(&mut self, panic: Box<dyn Any + Send>) {
        self.hooks().panic.get_or_insert(panic);
        self.stop();
    }

    /// Calls the entries that overlap `span`, until one moves the PC.
    #[inline(always)]
    fn call_each<F: ?Sized>(
        &mut self,
        list: impl Fn(&mut Hooks) -> &mut List<F>,
        span: Span,
        mut call: impl FnMut(&mut F, &mut Context),
    ) {
        let pc = self.reg(Reg::Pc);
        for place in 0..list(self.hooks()).0.len() {
            if list(self.hooks()).0[place].span.overlaps(span) {
                self.call_entry(&list, place, &mut call);
                if self.reg(Reg::Pc) != pc {
                    return;
                }
            }
        }
    }

    fn report_access(&mut self, list: impl Fn(&mut Hooks) -> &mut List<AccessCallback>, access: Access) {
        self.call_each(list, Span::new(access.address, access.size.into()), |hook, machine| {
            hook(machine, access)
        });
    }

    fn report_unmapped(&mut self, fault: Fault, size: u32, value: u32) {
        let kind = match fault.access {
            opposable_cpu::Access::Read => AccessKind::Read,
            opposable_cpu::Access::Write => AccessKind::Write,
            opposable_cpu::Access::Fetch => AccessKind::Fetch,
        };
        if fault.cause == FaultCause::Unmapped {
            self.report_access(
                |hooks| &mut hooks.unmapped,
                Access { kind, address: fault.address, size, value },
            );
        }
    }

    /// Returns whether any hook has dealt with it.
    fn report_exception(&mut self, exception: Exception) -> bool {
        let mut is_handled = false;
        self.call_each(
            |hooks| &mut hooks.exceptions,
            Span::new(exception.pc, 1),
            |hook, machine| {
                is_handled |= hook(machine, exception);
            },
        );
        is_handled
    }

    /// Whether the instruction that aborted with `fault` is to be tried again, now or after a stop.
    fn will_retry(&mut self, fault: Fault) -> bool {
        let pc = self.reg(Reg::Pc);
        if fault.access == opposable_cpu::Access::Fetch {
            self.report_unmapped(fault, 2, 0);
        }
        let is_mapped_now =
            fault.cause == FaultCause::Unmapped && self.cpu().memory.resolve(fault.address).is_some();
        is_mapped_now || self.hooks().is_stopping || self.reg(Reg::Pc) != pc
    }

    /// Returns whether the processor must not take `exception`, which the current instruction raises.
    fn offer_exception(&mut self, exception: Exception) -> bool {
        let place = Some((self.instructions(), exception.pc));
        if self.hooks().reported_trap.take() == place {
            return false;
        }
        let is_handled = self.report_exception(exception);
        if self.reg(Reg::Pc) != exception.pc {
            return true;
        }
        if is_handled && !matches!(exception.kind, ExceptionKind::DataAbort | ExceptionKind::PrefetchAbort) {
            let cpu = self.cpu_mut();
            let insn = cpu.decode_at(exception.pc, cpu.regs.thumb, cpu.regs.it);
            // With no instruction to go on after, as out of Thumb state on a Cortex-M, it is tried again.
            if let Ok(insn) = insn {
                cpu.skip_instruction(insn.size.into());
                cpu.probes.enter_block(cpu.regs.pc());
            }
        }
        let hooks = self.hooks();
        hooks.reported_trap = place.filter(|_| hooks.is_stopping && !is_handled);
        is_handled || hooks.is_stopping
    }
}

impl AttachedDevices for Hooks {
    fn has_devices(&self) -> bool {
        !self.devices.0.is_empty()
    }

    fn read_device(&mut self, machine: &mut inner::Context, address: u32, width: Width) -> Option<u32> {
        let place = self.devices.last_at(address)?;
        self.lend(machine, |machine| {
            machine.call_entry(
                |hooks| &mut hooks.devices,
                place,
                |device, machine| device.read(machine, address, width.bytes()),
            )?
        })
    }

    fn write_device(
        &mut self,
        machine: &mut inner::Context,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        let place = self.devices.last_at(address)?;
        self.lend(machine, |machine| {
            machine.call_entry(
                |hooks| &mut hooks.devices,
                place,
                |device, machine| device.write(machine, address, width.bytes(), value),
            )?
        })
    }
}

impl Attached for Hooks {
    fn could_end_a_loop(&self) -> bool {
        self.goal.until.is_some() || self.code.0.len() + self.blocks.0.len() + self.reads.0.len() != 0
    }

    fn shortcut(&mut self) -> Option<(Probe, Spans)> {
        self.settle();
        self.sole_spans()
    }

    fn refused_access(
        &mut self,
        machine: &mut inner::Context,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) {
        self.lend(machine, |machine| machine.report_unmapped(fault, width.bytes(), value.unwrap_or(0)));
    }

    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn system::Coprocessor> {
        Some(self.coprocessors.iter_mut().find(|attached| attached.number == number)?)
    }

    fn run_engine(&mut self, run: EngineRun) -> Option<Result<(), Trap>> {
        self.run_with_sole_hook(run)
    }
}

impl Observer for Hooks {
    fn wants(&mut self, wants: &mut Wants) {
        self.settle();
        wants.instructions(self.code.spans().chain(self.goal.probed()));
        wants.blocks(self.blocks.spans());
        wants.reads(self.reads.spans());
        wants.writes(self.writes.spans());
        // A call ends in a trap, when the function returns to where nothing is mapped.
        wants.traps();
        if !self.coprocessors.is_empty() {
            wants.engine_returns();
        }
        if self.records_edges {
            wants.edges();
        }
        if !self.exceptions.0.is_empty() {
            wants.transitions();
        }
    }

    fn before_block(&mut self, machine: &mut inner::Context) -> bool {
        self.report(machine, Probe::Block)
    }

    fn before_instruction(&mut self, machine: &mut inner::Context) -> bool {
        self.report(machine, Probe::Instruction)
    }

    fn watched_access(
        &mut self,
        machine: &mut inner::Context,
        address: u32,
        width: Width,
        value: Option<u32>,
    ) {
        let access =
            Access { kind: AccessKind::Read, address, size: width.bytes(), value: value.unwrap_or(0) };
        self.lend(machine, |machine| match value {
            None => machine.report_access(|hooks| &mut hooks.reads, access),
            Some(_) => {
                machine.report_access(|hooks| &mut hooks.writes, Access { kind: AccessKind::Write, ..access })
            }
        });
    }

    fn after_engine(&mut self, machine: &mut inner::Context) {
        if let Some(panic) = self.coprocessors.iter_mut().find_map(|attached| attached.panic.take()) {
            self.panic.get_or_insert(panic);
            machine.stop();
        }
    }

    fn intercept(&mut self, machine: &mut inner::Context, trap: Trap) -> bool {
        let pc = machine.cpu.regs.pc();
        let is_unfetchable = matches!(trap, Trap::FetchAbort(_) | Trap::InvalidState);
        if is_unfetchable && self.goal.arrive(machine)
            || matches!(trap, Trap::Undefined(_)) && self.panic.is_some()
        {
            return true;
        }
        let Some(exception) = Exception::of_trap(trap, pc) else { return false };
        let is_handled = self.lend(machine, |machine| match trap {
            Trap::DataAbort(fault) | Trap::FetchAbort(fault) if machine.will_retry(fault) => true,
            _ => machine.offer_exception(exception),
        });
        if is_handled {
            machine.note_edit();
        }
        self.is_delivering = !is_handled && !self.exceptions.0.is_empty();
        is_handled
    }

    fn transition(&mut self, machine: &mut inner::Context, transition: Transition, _: bool) {
        let Transition::Entered { exception, return_address, .. } = transition else { return };
        if !std::mem::take(&mut self.is_delivering) && exception != system::Exception::Reset {
            self.lend(machine, |machine| {
                machine.report_exception(Exception::of_entry(exception, return_address))
            });
        }
    }

    fn pause(&mut self, machine: &mut inner::Context) {
        self.lend(machine, |machine| {
            machine.call_each(|hooks| &mut hooks.pauses, Span::ALL, |hook, machine| hook(machine));
        });
    }

    fn notice(&mut self, machine: &mut inner::Context, notice: &Notice) {
        let place =
            self.lend(machine, |machine| notice.pc.map(|pc| format!("at {}: ", machine.describe(pc))));
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(format!("{}{}", place.unwrap_or_default(), notice.kind));
        }
    }
}
