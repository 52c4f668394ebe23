//! The run loop.
//!
//! What the guest sees depends only on virtual time: pauses, stops and waits for the host can fall anywhere.

mod attached;
mod engine_run;
mod host;
mod limits;
mod observers;
mod pauses;

use std::io::ErrorKind;

use opposable_cpu::system::{Poll, Transition};
use opposable_cpu::{Cpu, Trap};
use opposable_isa::Reg;

pub use attached::{Attached, Unobserved};
pub use engine_run::{EngineRun, Prober};
pub use limits::{Limits, next_count};
pub use observers::Observers;

use crate::engine::Engine;
use crate::environment::{Environment, Served};
use crate::outside::NotYet;
use crate::time::Event;
use crate::{Context, Exit, Machine, Stop};
use host::MachineHost;
use pauses::Pauses;

impl Machine {
    /// How the program ended, if the machine is still where it did.
    #[inline]
    pub fn exit(&self) -> Option<Exit> {
        let (exit, count, pc) = self.platform.state.ended?;
        ((count, pc) == (self.cpu.count, self.cpu.regs.pc())).then_some(exit)
    }

    /// Runs on from where the machine is. It can be run again after any stop. If the `observers` are not those of
    /// the last run, call [`Context::review_wants`] first.
    pub fn run(&mut self, limits: &Limits, mut observers: Observers) -> Stop {
        if let Some(exit) = self.exit() {
            return Stop::Exited(exit);
        }
        let count = self.cpu.count;
        // The host can set wires oscillating between runs, and the next run reports it.
        self.platform.stop.take_if(|stop| !matches!(stop, Stop::WireLoop(_)));
        let _thread = self.engine.prepare();
        let mut run = Run {
            next_search: self.platform.state.next_rtt_search(count),
            cpu: &mut self.cpu,
            engine: &mut self.engine,
            environment: &mut *self.environment,
            host: MachineHost { platform: &mut self.platform, observers: observers.reborrow() },
            limits,
            last_count: count.saturating_add(limits.instructions.unwrap_or(u64::MAX)),
            pauses: Pauses::new(count),
        };
        loop {
            if let Err(stop) = run.trip() {
                return run.finish(stop);
            }
        }
    }
}

struct Run<'a, 'o> {
    cpu: &'a mut Cpu,
    engine: &'a mut Engine,
    environment: &'a mut dyn Environment,
    host: MachineHost<'a, 'o>,
    limits: &'a Limits,
    last_count: u64,
    /// The count at which RTT's control block is next looked for.
    next_search: u64,
    pauses: Pauses,
}

impl Run<'_, '_> {
    #[inline]
    fn machine(&mut self) -> Context<'_> {
        Context { cpu: self.cpu, platform: self.host.platform }
    }

    /// One trip round the loop.
    #[inline]
    fn trip(&mut self) -> Result<(), Stop> {
        if self.cpu.count >= self.next_search {
            self.machine().search_for_rtt();
            self.next_search = self.host.platform.state.next_rtt_search(self.cpu.count);
        }
        if self.cpu.has_debug_news() {
            self.follow_debug_units();
        }
        if !self.host.platform.wants.counts.contains(&self.cpu.count) {
            self.host.gather_wants(self.cpu);
        }
        if self.host.platform.needs_service {
            self.service()?;
        }
        if self.cpu.count >= self.last_count {
            return Err(Stop::InstructionLimit);
        }
        if self.pauses.is_due(self.cpu) {
            return self.pause();
        }
        let Some(poll) = self.catch_up()? else { return self.pause() };
        match poll {
            _ if self.cpu.attention || self.host.platform.needs_service => Ok(()),
            Poll::Run => self.execute(),
            Poll::Asleep => self.sleep(),
            Poll::ResetRequested => self.machine().reset().map_err(Stop::Fatal),
        }
    }

    #[cold]
    fn follow_debug_units(&mut self) {
        self.machine().review_wants();
        if self.cpu.take_debug_news() {
            self.host.tell(self.cpu, |observer, machine| observer.debug_halt(machine));
        }
    }

    /// Makes all happen that is due before the next instruction. Returns `None` if input has yet to come.
    #[inline]
    fn catch_up(&mut self) -> Result<Option<Poll>, Stop> {
        while let Some(event) = self.due_event() {
            if event == Event::Input && self.machine().fetch_input() == Err(NotYet) {
                return Ok(None);
            }
            self.fire(event)?;
        }
        let pc = self.cpu.regs.pc();
        let state = &self.host.platform.state;
        // A sleep in which the chip has stopped the clock can still be ended, as by a wake-up interrupt controller.
        let is_known_asleep = state.devices.know_of_sleep();
        let is_stopped = state.time.is_core_stopped() && !is_known_asleep;
        let poll = if is_stopped { Ok(Poll::Asleep) } else { self.cpu.poll(&mut self.host) };
        self.cpu.attention = false;
        if is_known_asleep && !self.cpu.is_asleep() {
            self.host.bus(self.cpu).announce_sleep();
            // Its clock may take time to start.
            self.cpu.attention |= self.host.platform.state.time.is_core_stopped();
        }
        self.follow(pc);
        poll.map(Some).map_err(Stop::Fatal)
    }

    #[inline]
    fn due_event(&self) -> Option<Event> {
        let state = &self.host.platform.state;
        state.events.due(|| state.ticks(self.cpu))
    }

    fn fire(&mut self, event: Event) -> Result<(), Stop> {
        self.host.platform.state.events.remove_next();
        match event {
            Event::Input => self.host.bus(self.cpu).deliver_console_input(),
            Event::Device(device) => self.host.bus(self.cpu).wake(device),
            // The line was checked when the event was scheduled.
            Event::Line(line, signal) => _ = self.machine().signal(line, signal),
            Event::Turn => self.machine().end_turn(),
            Event::Reset => self.machine().reset().map_err(Stop::Fatal)?,
        }
        Ok(())
    }

    /// Tells the probes and the observers what the system model has done since the PC was `pc`.
    #[inline(always)]
    fn follow(&mut self, pc: u32) {
        if self.cpu.regs.pc() != pc {
            self.cpu.probes.enter_block(self.cpu.regs.pc());
        }
        if let Some(first) = self.cpu.take_transition() {
            self.give_transitions(first);
        }
    }

    #[inline(never)]
    fn give_transitions(&mut self, first: Transition) {
        let mut next = Some(first);
        while let Some(transition) = next {
            next = self.cpu.take_transition();
            self.host
                .tell(self.cpu, |observer, machine| observer.transition(machine, transition, next.is_none()));
        }
    }

    /// The cycles from now to the next event.
    #[inline]
    fn quiet_cycles(&self) -> Option<u64> {
        let (state, cycles) = (&self.host.platform.state, self.cpu.cycles());
        let of_machine = state.events.next().and_then(|time| state.time.cycles_until(time, cycles));
        let of_processor = self.cpu.next_event().map(|due| due.saturating_sub(cycles));
        [of_machine, of_processor].into_iter().flatten().min()
    }

    #[inline]
    fn execute(&mut self) -> Result<(), Stop> {
        let next_event = self.cpu.count.saturating_add(self.quiet_cycles().unwrap_or(u64::MAX));
        let MachineHost { platform, observers } = &mut self.host;
        let limit = next_event.min(self.last_count).min(self.pauses.next).min(self.next_search);
        let limit = limit.min(platform.wants.counts.end);
        self.cpu.probes.lowest_sp = self.cpu.regs.r[Reg::Sp.index()];

        let ended = self.cpu.probes.set().shortcut.is_some().then(|| {
            let run =
                EngineRun { engine: self.engine, cpu: self.cpu, platform, others: observers.others, limit };
            observers.attached.run_engine(run)
        });
        let ended = ended.flatten().unwrap_or_else(|| self.engine.run(self.cpu, &mut self.host, limit));
        self.cpu.end_forecast(&mut self.host);
        if self.host.platform.wants.engine_returns {
            self.host.tell(self.cpu, |observer, machine| observer.after_engine(machine));
            self.cpu.probes.transfers.clear();
        }
        self.follow(self.cpu.regs.pc());
        match ended {
            Ok(()) | Err(Trap::Abandoned) => Ok(()),
            Err(trap) => self.serve(trap),
        }
    }

    fn serve(&mut self, trap: Trap) -> Result<(), Stop> {
        let (pc, count) = (self.cpu.regs.pc(), self.cpu.count);
        let mut machine = Context { cpu: self.cpu, platform: self.host.platform };
        let outcome = match self.environment.serve(&mut machine, trap) {
            Served::No => self.deliver(trap),
            Served::NotYet => self.pause(),
            Served::Done { size, exit } => self.complete_call(size, exit),
        };
        // The engines do not tally an instruction that traps, and is then completed here.
        if self.cpu.probes.set().tallies && self.cpu.count != count {
            self.cpu.probes.tallies.entry(pc).or_default().executed += 1;
        }
        outcome
    }

    fn deliver(&mut self, trap: Trap) -> Result<(), Stop> {
        if self.host.platform.wants.traps && !self.cpu.is_returning() {
            if self.host.ask(self.cpu, |observer, machine| observer.intercept(machine, trap)) {
                return Ok(());
            }
            self.host.tell(self.cpu, |observer, machine| observer.trap(machine, trap));
        }
        if let Trap::DataAbort(fault) = trap {
            self.host.note_missing_device(self.cpu, fault);
        }
        let pc = self.cpu.regs.pc();
        let taken = self.cpu.take_trap(&mut self.host, trap);
        self.follow(pc);
        let count = self.cpu.count;
        if self.limits.ends_at_fault && self.cpu.last_fault().is_some_and(|fault| fault.count == count) {
            self.last_count = count;
        }
        taken.map_err(Stop::Fatal)
    }

    fn complete_call(&mut self, size: u32, exit: Option<Exit>) -> Result<(), Stop> {
        self.host.tell(self.cpu, |observer, machine| observer.host_call(machine));
        self.cpu.skip_instruction(size);
        self.cpu.probes.enter_block(self.cpu.regs.pc());
        let Some(exit) = exit else { return Ok(()) };
        self.machine().end_here(exit);
        Err(Stop::Exited(exit))
    }

    fn sleep(&mut self) -> Result<(), Stop> {
        if self.host.platform.state.devices.await_sleep() && self.cpu.is_asleep() {
            self.host.bus(self.cpu).announce_sleep();
            if self.cpu.attention {
                return Ok(());
            }
        }
        let mut ticks = self.skip_to_next_event().ok_or(Stop::DeadSleep)?;
        self.host.platform.state.time.note_sleep(ticks);
        loop {
            ticks = self.host.platform.idle(ticks);
            if ticks == 0 {
                return Ok(());
            }
            self.pause()?;
        }
    }

    /// Returns the ticks that have passed, or `None` if nothing lies ahead that could wake a processor.
    fn skip_to_next_event(&mut self) -> Option<u64> {
        let state = &mut self.host.platform.state;
        let (before, is_stopped) = (state.ticks(self.cpu), state.time.is_core_stopped());
        if let Some(turns) = &mut state.turns
            && state.events.has_only(Event::Turn)
            && (is_stopped || self.cpu.next_event().is_none())
            && turns.note_idle(self.cpu.count)
        {
            return None;
        }
        if is_stopped {
            let ticks = state.events.next()?.saturating_sub(before);
            state.time.pass_while_stopped(ticks);
            return Some(ticks);
        }
        let cycles = self.quiet_cycles()?;
        // At the end of time, no event can lie ahead.
        self.cpu.cycles().checked_add(cycles).filter(|&then| then < u64::MAX)?;
        self.cpu.slept = self.cpu.slept.wrapping_add(cycles);
        Some(self.machine().ticks() - before)
    }

    /// Attends to all that has asked for it since the last instruction.
    #[cold]
    fn service(&mut self) -> Result<(), Stop> {
        self.host.platform.needs_service = false;
        self.host.update_wants(self.cpu);
        self.give_edits_and_output();
        if self.host.platform.needs_pause || !self.host.platform.notices.is_empty() {
            self.pause().inspect_err(|_| self.host.platform.needs_service = true)?;
        }
        self.give_notices();
        self.host.platform.stop.take().map_or(Ok(()), Err)
    }

    fn give_edits_and_output(&mut self) {
        if self.host.platform.edit.take().is_some() {
            self.host.tell(self.cpu, |observer, machine| observer.edited(machine));
        }
        for (channel, bytes) in std::mem::take(&mut self.host.platform.output) {
            self.host.tell(self.cpu, |observer, machine| observer.output(machine, channel, &bytes));
        }
    }

    fn give_notices(&mut self) {
        for notice in std::mem::take(&mut self.host.platform.notices) {
            self.host.tell(self.cpu, |observer, machine| observer.notice(machine, &notice));
        }
    }

    /// Attends to the host.
    #[cold]
    fn pause(&mut self) -> Result<(), Stop> {
        self.pauses.plan_next(self.cpu);
        self.flush()?;
        self.check_on_user()
    }

    fn check_on_user(&mut self) -> Result<(), Stop> {
        self.host.tell(self.cpu, |observer, machine| observer.pause(machine));
        self.host.platform.stop.take().map_or_else(|| self.limits.check(), Err)
    }

    fn flush(&mut self) -> Result<(), Stop> {
        if self.host.platform.needs_service {
            self.give_edits_and_output();
        }
        while !self.host.platform.outside.flush().map_err(|error| Stop::OutputFailed(error.kind()))? {
            self.check_on_user()?;
        }
        self.host.platform.needs_pause = false;
        Ok(())
    }

    #[cold]
    fn finish(&mut self, mut stop: Stop) -> Stop {
        // A PC that holds EXC_RETURN is no place to show to anyone.
        if self.cpu.is_returning()
            && !matches!(stop, Stop::Fatal(_))
            && let Err(fatal) = self.catch_up()
        {
            stop = fatal;
        }
        // That may have entered another handler, whose hook asked for a stop.
        if stop == Stop::InstructionLimit {
            stop = self.host.platform.stop.take().unwrap_or(stop);
        }
        if matches!(stop, Stop::Exited(_) | Stop::Fatal(_) | Stop::DeadSleep | Stop::StuckPoll(_)) {
            self.machine().search_for_rtt();
        }
        let flushed = self.flush();
        self.give_notices();
        match flushed {
            Err(Stop::OutputFailed(ErrorKind::BrokenPipe)) | Ok(()) => stop,
            // An exit is no success while the user lacks some of the output.
            Err(failure) if matches!(stop, Stop::Exited(_)) => failure,
            Err(_) => stop,
        }
    }
}
