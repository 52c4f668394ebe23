//! The run loop.
//!
//! What the guest sees depends only on virtual time: pauses, stops and waits for the host can fall anywhere.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use opposable_cpu::system::Poll;
use opposable_cpu::{Cpu, Trap};

use crate::bus::Bus;
use crate::engine::Engine;
use crate::events::Event;
use crate::outside::NotYet;
use crate::{Context, EngineRun, Exit, Machine, Observer, Stop, semihosting};

/// A pause costs the translator its stride, so the instructions between two adapt to take about this long.
const SLICE_TIME: Duration = Duration::from_millis(10);
const FIRST_SLICE: u64 = 1 << 20;
const SHORTEST_SLICE: u64 = 1 << 14;
/// This bounds the delay when a fast program turns slow.
const LONGEST_SLICE: u64 = 1 << 24;
/// For guests that complete few instructions in a trip round the loop, or none.
const TRIPS_BETWEEN_PAUSES: u32 = 1 << 12;

/// When to end a run that does not end by itself.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// How many more instructions to run.
    pub instructions: Option<u64>,
    /// Whether to run none after the processor has taken a fault.
    pub ends_at_fault: bool,
    pub deadline: Option<Instant>,
    /// Set by another thread or a signal handler, and never cleared by the run.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// Why a run must end, if the time is up or the flag is set.
    pub fn check(&self) -> Result<(), Stop> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::TimedOut)
        } else {
            Ok(())
        }
    }
}

/// The first count after `count` in a fixed series, whose gaps double from the `least` to the `most`. Both are
/// powers of two.
#[inline]
pub fn next_count(count: u64, (least, most): (u64, u64)) -> u64 {
    let gap = (count.min(most) + 1).next_power_of_two().clamp(least, most);
    (count | (gap - 1)).saturating_add(1)
}

impl Machine {
    /// How the program ended, if the machine is still where it did.
    #[inline]
    pub fn exit(&self) -> Option<Exit> {
        let (exit, count, pc) = self.platform.state.ended?;
        ((count, pc) == (self.cpu.count, self.cpu.regs.pc())).then_some(exit)
    }

    /// Runs on from where the machine is. It can be run again after any stop.
    pub fn run(&mut self, limits: &Limits, observer: &mut dyn Observer) -> Stop {
        if let Some(exit) = self.exit() {
            return Stop::Exited(exit);
        }
        let count = self.cpu.count;
        self.platform.stop = None;
        self.engine.prepare();
        let mut run = Run {
            next_search: self.platform.state.rtt.next_search(count),
            cpu: &mut self.cpu,
            engine: &mut self.engine,
            bus: Bus { platform: &mut self.platform, observer },
            limits,
            last_count: count.saturating_add(limits.instructions.unwrap_or(u64::MAX)),
            next_pause: count.saturating_add(FIRST_SLICE),
            slice: FIRST_SLICE,
            slice_began: None,
            trips_to_pause: TRIPS_BETWEEN_PAUSES,
        };
        loop {
            if let Err(stop) = run.trip() {
                return run.finish(stop);
            }
        }
    }
}

struct Run<'a> {
    cpu: &'a mut Cpu,
    engine: &'a mut Engine,
    bus: Bus<'a>,
    limits: &'a Limits,
    last_count: u64,
    next_pause: u64,
    next_search: u64,
    slice: u64,
    /// Unknown for the first, so that a short run never reads the clock.
    slice_began: Option<Instant>,
    trips_to_pause: u32,
}

impl Run<'_> {
    #[inline]
    fn machine(&mut self) -> Context<'_> {
        Context { cpu: self.cpu, platform: self.bus.platform }
    }

    #[inline]
    fn trip(&mut self) -> Result<(), Stop> {
        if self.cpu.count >= self.next_search {
            self.machine().search_for_rtt();
            self.next_search = self.bus.platform.state.rtt.next_search(self.cpu.count);
        }
        if self.bus.platform.needs_service {
            self.service()?;
        }
        if self.cpu.count >= self.last_count {
            return Err(Stop::InstructionLimit);
        }
        self.trips_to_pause -= 1;
        if self.cpu.count >= self.next_pause || self.trips_to_pause == 0 {
            return self.pause();
        }
        let Some(poll) = self.catch_up()? else { return self.pause() };
        match poll {
            _ if self.cpu.attention || self.bus.platform.needs_service => Ok(()),
            Poll::Run => self.execute(),
            Poll::Asleep => self.sleep(),
            Poll::ResetRequested => self.machine().reset().map_err(Stop::Fatal),
        }
    }

    /// Makes all happen that is due before the next instruction. Returns `None` if input has yet to come.
    #[inline]
    fn catch_up(&mut self) -> Result<Option<Poll>, Stop> {
        while let Some(event) = self.bus.platform.state.events.due(self.cpu.cycles()) {
            if event == Event::Input && self.machine().fetch_input() == Err(NotYet) {
                return Ok(None);
            }
            self.fire(event)?;
        }
        let pc = self.cpu.regs.pc();
        let poll = self.cpu.poll(&mut self.bus);
        self.cpu.attention = false;
        self.follow(pc);
        poll.map(Some).map_err(Stop::Fatal)
    }

    fn fire(&mut self, event: Event) -> Result<(), Stop> {
        let mut machine = self.machine();
        machine.platform.state.events.remove_next();
        match event {
            Event::Input => machine.deliver_input(),
            Event::Device(device) => machine.wake_device(device).map_err(Stop::Fatal)?,
            // The line was checked when the event was scheduled.
            Event::Line(line, signal) => drop(machine.signal(line, signal)),
        }
        Ok(())
    }

    /// Tells probes and the observer what the system model has done since the PC was `pc`.
    #[inline]
    fn follow(&mut self, pc: u32) {
        if self.cpu.regs.pc() != pc {
            self.cpu.probes.enter_block(self.cpu.regs.pc());
        }
        while let Some(transition) = self.cpu.take_transition() {
            self.bus.observe(self.cpu, |observer, machine| observer.transition(machine, transition));
        }
    }

    /// The ticks from now to the next event.
    #[inline]
    fn quiet_time(&self) -> Option<u64> {
        let next = [self.bus.platform.state.events.next(), self.cpu.next_event()].into_iter().flatten().min();
        next.map(|time| time.saturating_sub(self.cpu.cycles()))
    }

    #[inline]
    fn execute(&mut self) -> Result<(), Stop> {
        let next_event = self.cpu.count.saturating_add(self.quiet_time().unwrap_or(u64::MAX));
        let limit = next_event.min(self.last_count).min(self.next_pause).min(self.next_search);
        let stint = EngineRun { engine: self.engine, cpu: self.cpu, platform: self.bus.platform, limit };
        let ended = self.bus.observer.run_engine(stint);
        let ended = ended.unwrap_or_else(|| self.engine.run(self.cpu, &mut self.bus, limit));
        self.bus.observe(self.cpu, |observer, machine| observer.after_engine(machine));
        self.follow(self.cpu.regs.pc());
        match ended {
            Ok(()) | Err(Trap::Abandoned) => Ok(()),
            Err(trap) => match semihosting::call_size(&self.machine(), trap) {
                Some(size) => self.call_host(size),
                None => self.deliver(trap),
            },
        }
    }

    fn deliver(&mut self, trap: Trap) -> Result<(), Stop> {
        let is_return = self.cpu.is_returning();
        if !is_return && self.bus.observe(self.cpu, |observer, machine| observer.trap(machine, trap)) {
            return Ok(());
        }
        let pc = self.cpu.regs.pc();
        let taken = self.cpu.take_trap(&mut self.bus, trap);
        self.follow(pc);
        let count = self.cpu.count;
        if self.limits.ends_at_fault && self.cpu.last_fault().is_some_and(|fault| fault.count == count) {
            self.last_count = count;
        }
        taken.map_err(Stop::Fatal)
    }

    fn call_host(&mut self, size: u32) -> Result<(), Stop> {
        // An unfinished call stays at the PC, and goes on when the engine traps on it again.
        let Ok(exit) = semihosting::call(&mut self.machine()) else { return self.pause() };
        self.bus.observe(self.cpu, |observer, machine| observer.host_call(machine));
        self.cpu.skip_instruction(size);
        self.cpu.probes.enter_block(self.cpu.regs.pc());
        let Some(exit) = exit else { return Ok(()) };
        self.machine().end_here(exit);
        Err(Stop::Exited(exit))
    }

    fn sleep(&mut self) -> Result<(), Stop> {
        let mut ticks = self.quiet_time().ok_or(Stop::DeadSleep)?;
        // At the end of time, no event can lie ahead.
        self.cpu.cycles().checked_add(ticks).filter(|&then| then < u64::MAX).ok_or(Stop::DeadSleep)?;
        self.cpu.slept = self.cpu.slept.wrapping_add(ticks);
        loop {
            let Context { platform, .. } = self.machine();
            ticks = platform.outside.idle(ticks, platform.state.clock_hz);
            if ticks == 0 {
                return Ok(());
            }
            self.pause()?;
        }
    }

    #[cold]
    fn service(&mut self) -> Result<(), Stop> {
        if self.bus.platform.needs_pause || !self.bus.platform.notices.is_empty() {
            self.pause()?;
        }
        self.give_notices();
        let platform = &mut self.bus.platform;
        platform.needs_service = platform.needs_pause || !platform.notices.is_empty();
        self.bus.platform.stop.take().map_or(Ok(()), Err)
    }

    fn give_notices(&mut self) {
        for notice in std::mem::take(&mut self.bus.platform.notices) {
            self.bus.observe(self.cpu, |observer, machine| observer.notice(machine, notice));
        }
    }

    /// Attends to the host.
    #[cold]
    fn pause(&mut self) -> Result<(), Stop> {
        self.begin_slice();
        self.flush()?;
        self.check_on_user()
    }

    fn begin_slice(&mut self) {
        let now = Instant::now();
        let elapsed = self.slice_began.replace(now).map(|began| now - began);
        if let Some(elapsed) = elapsed.filter(|_| self.cpu.count >= self.next_pause) {
            let fitting = self.slice as f64 * SLICE_TIME.div_duration_f64(elapsed);
            self.slice = (fitting as u64).clamp(SHORTEST_SLICE, LONGEST_SLICE);
        }
        self.next_pause = self.cpu.count.saturating_add(self.slice);
        self.trips_to_pause = TRIPS_BETWEEN_PAUSES;
    }

    fn check_on_user(&mut self) -> Result<(), Stop> {
        self.bus.observe(self.cpu, |observer, machine| observer.pause(machine));
        self.bus.platform.stop.take().map_or_else(|| self.limits.check(), Err)
    }

    fn flush(&mut self) -> Result<(), Stop> {
        while !self.bus.platform.outside.flush().map_err(|error| Stop::OutputFailed(error.kind()))? {
            self.check_on_user()?;
        }
        self.bus.platform.needs_pause = false;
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
            stop = self.bus.platform.stop.take().unwrap_or(stop);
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
