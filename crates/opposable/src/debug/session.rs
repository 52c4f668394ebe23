//! A run, with all that watches it.

use opposable_cpu::memory::Watches;
use opposable_cpu::probes::ProbeSet;
use opposable_cpu::system::Transition;
use opposable_cpu::{Cpu, Trap};
use opposable_machine::{Context, Limits, Machine, Notice, Observer, Stop};

use super::gdb::Server;
use super::profile::Profiler;
use super::status_line::StatusLine;
use super::trace::Tracer;
use super::{hang, report};
use crate::machine as public;

/// The run is inspected at fixed counts, so that where it ends is the same every time. The gaps between
/// them grow from the least to the most.
const GAPS: (u64, u64) = (1 << 16, 1 << 28);
/// The same from a fault on, while its handler runs.
const GAPS_AFTER_FAULT: (u64, u64) = (1 << 5, 1 << 24);
/// A program that has had this many faults makes a habit of it, and later ones bring no inspection forward.
const MAX_INSPECTED_FAULTS: u32 = 64;

/// Why a run is over.
#[derive(Clone, PartialEq)]
pub(super) enum Ending {
    Stop(Stop),
    /// The handler of a fault will never return.
    HandlerLoops,
    /// A debugger left the program at a failure, which has been reported.
    Crashed,
}

#[derive(Default)]
pub struct Session {
    pub tracer: Option<Tracer>,
    pub profiler: Option<Profiler>,
    pub counts_coverage: bool,
    status_line: Option<StatusLine>,
    faults: u32,
    ending: Option<Ending>,
}

impl Ending {
    /// Blames a fault, if `stop` came while its handler was looping or had gone to sleep for good.
    pub(super) fn of(machine: &Context, stop: Stop) -> Ending {
        let is_hung = match stop {
            Stop::DeadSleep => hang::fault_in_hand(machine.cpu).is_some(),
            Stop::InstructionLimit | Stop::TimedOut => hang::handler_loops(machine, 0),
            _ => false,
        };
        if is_hung { Ending::HandlerLoops } else { Ending::Stop(stop) }
    }
}

impl Session {
    /// Runs `machine` to the end, under the GDB `server` if there is one.
    pub fn run(
        &mut self,
        machine: &mut public::Machine,
        limits: public::Limits,
        server: Option<Server>,
    ) -> public::Stop {
        let (inner, limits) = (machine.internals(), limits.begin());
        let ending = match server {
            Some(server) => server.serve(inner, self, &limits),
            None => {
                self.status_line = StatusLine::share(&mut inner.platform.outside);
                self.run_freely(inner, &limits)
            }
        };
        let stop = match &ending {
            Ending::Stop(stop) => public::Stop::of(machine, stop.clone()),
            Ending::HandlerLoops => public::Stop::Fault(public::Fault::in_endless_handler(machine)),
            Ending::Crashed => public::Stop::Fault(public::Fault::new(machine, "the debugger left it there")),
        };
        self.ending = Some(ending);
        stop
    }

    /// Tells the user why the run ended, if that needs telling.
    pub fn report(&self, machine: &mut public::Machine) {
        self.ending.iter().for_each(|ending| report::ending(&machine.internals().context(), ending));
    }

    /// The limit on instructions counts from the start of the program.
    pub(super) fn run_freely(&mut self, machine: &mut Machine, limits: &Limits) -> Ending {
        machine.context().set_watches(Watches::default());
        let last = limits.instructions.unwrap_or(u64::MAX);
        let mut slice = limits.clone();
        let ending = loop {
            self.arm(&mut machine.cpu);
            let until = self.next_inspection(&machine.cpu).min(last);
            slice.instructions = Some(until.saturating_sub(machine.cpu.count));
            let stop = machine.run(&slice, self);
            if let Some(ending) = self.inspect(&mut machine.context(), stop, until, limits) {
                break ending;
            }
        };
        self.status_line = None;
        machine.context().search_for_rtt();
        if let Some(profiler) = &mut self.profiler {
            profiler.catch_up(&mut machine.cpu);
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.finish(&mut machine.context());
        }
        // The trace's last lines, and what RTT held when it was found, came after the machine's own flush.
        while matches!(machine.platform.outside.flush(), Ok(false)) && limits.check().is_ok() {}
        ending
    }

    fn arm(&self, cpu: &mut Cpu) {
        let probes = ProbeSet {
            instructions: self.tracer.as_ref().map(|tracer| tracer.probed(cpu.count)).unwrap_or_default(),
            tallies: self.counts_coverage,
            function_bounds: self.profiler.as_ref().map(Profiler::function_bounds),
            ..ProbeSet::default()
        };
        if probes != *cpu.probes.set() {
            cpu.set_probes(probes);
        }
        cpu.follow_exceptions(self.tracer.is_some() || self.profiler.is_some());
    }

    fn next_inspection(&self, cpu: &Cpu) -> u64 {
        let next = |since: u64, (least, most): (u64, u64)| {
            let elapsed = cpu.count.saturating_sub(since);
            let gap = (elapsed + 1).next_power_of_two().clamp(least, most);
            since.saturating_add((elapsed + 1).next_multiple_of(gap))
        };
        let usual = next(0, GAPS);
        let fault = hang::fault_in_hand(cpu).filter(|_| self.faults < MAX_INSPECTED_FAULTS);
        let after_fault = fault.map(|fault| next(fault.count, GAPS_AFTER_FAULT));
        let for_tracer = self.tracer.as_ref().and_then(|tracer| tracer.next_change(cpu.count));
        [after_fault, for_tracer].into_iter().flatten().fold(usual, u64::min)
    }

    /// Decides whether a run that was to go on `until` that count is over.
    fn inspect(&mut self, machine: &mut Context, stop: Stop, until: u64, limits: &Limits) -> Option<Ending> {
        let is_ours =
            stop == Stop::Requested || stop == Stop::InstructionLimit && Some(until) != limits.instructions;
        if !is_ours {
            return Some(Ending::of(machine, stop));
        }
        let has_traced = self.tracer.as_ref().is_none_or(Tracer::is_writing);
        let flushed = machine.platform.outside.flush().map_err(|error| Stop::OutputFailed(error.kind()));
        match flushed.and_then(|_| limits.check()) {
            Err(stop) => Some(Ending::of(machine, stop)),
            Ok(()) if !has_traced => Some(Ending::Stop(Stop::Requested)),
            Ok(()) if stop == Stop::InstructionLimit && hang::handler_loops(machine, hang::PATIENCE) => {
                Some(Ending::HandlerLoops)
            }
            Ok(()) => None,
        }
    }

    /// Engines do not tally an instruction that ends in a call to the host or to a handler.
    fn tally(&self, cpu: &mut Cpu) {
        if self.counts_coverage {
            let pc = cpu.regs.pc();
            cpu.probes.tallies.entry(pc).or_default().executed += 1;
        }
    }
}

impl Observer for Session {
    fn before_instruction(&mut self, machine: &mut Context) -> bool {
        if let Some(tracer) = &mut self.tracer {
            tracer.begin(machine);
        }
        true
    }

    fn after_engine(&mut self, machine: &mut Context) {
        if let Some(profiler) = &mut self.profiler {
            profiler.catch_up(machine.cpu);
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.complete(machine);
        }
    }

    fn trap(&mut self, machine: &mut Context, trap: Trap) -> bool {
        match trap {
            Trap::WaitForInterrupt | Trap::WaitForEvent => return false,
            Trap::SupervisorCall(_) | Trap::SecureMonitorCall => self.tally(machine.cpu),
            _ if self.faults < MAX_INSPECTED_FAULTS => {
                self.faults += 1;
                machine.stop();
            }
            _ => {}
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.trap(machine, trap);
        }
        false
    }

    fn host_call(&mut self, machine: &mut Context) {
        self.tally(machine.cpu);
        if let Some(tracer) = &mut self.tracer {
            tracer.host_call(machine);
        }
    }

    fn transition(&mut self, machine: &mut Context, first: Transition) {
        let mut next = Some(first);
        while let Some(transition) = next {
            if let Some(tracer) = &mut self.tracer {
                tracer.transition(machine, transition);
            }
            if let Some(profiler) = &mut self.profiler {
                profiler.transition(machine.cpu, transition);
            }
            next = machine.cpu.take_transition();
        }
        if let Some(profiler) = &mut self.profiler {
            profiler.after_transitions(machine.cpu);
        }
    }

    fn pause(&mut self, machine: &mut Context) {
        if let Some(line) = &mut self.status_line {
            line.update(machine);
        }
    }

    fn notice(&mut self, machine: &mut Context, notice: Notice) {
        if let Some(line) = &self.status_line {
            line.erase();
        }
        report::notice(machine, &notice);
    }
}
