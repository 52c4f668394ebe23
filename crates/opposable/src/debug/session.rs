//! A run, with all that watches it.

use opposable_cpu::memory::Watches;
use opposable_cpu::probes::ProbeSet;
use opposable_cpu::system::Transition;
use opposable_cpu::{Cpu, Trap};
use opposable_machine::{Context, Limits, Machine, Notice, Observer, Stop};

use super::gdb::Server;
use super::profile::Profiler;
use super::report;
use super::status_line::StatusLine;
use super::trace::Tracer;
use crate::machine::{self as public, Ending};

#[derive(Default)]
pub struct Session {
    pub tracer: Option<Tracer>,
    pub profiler: Option<Profiler>,
    pub counts_coverage: bool,
    status_line: Option<StatusLine>,
    ending: Option<Ending>,
}

impl Session {
    /// Runs `machine` to the end, under the GDB `server` if there is one. The limit on instructions counts from
    /// the start of the program.
    pub fn run(
        &mut self,
        machine: &mut public::Machine,
        limits: public::Limits,
        server: Option<Server>,
    ) -> public::Stop {
        let limits = limits.begin();
        let debugged = match server {
            Some(server) => server.serve(machine.internals(), self, &limits),
            None => {
                self.status_line = StatusLine::share(&mut machine.internals().platform.outside);
                None
            }
        };
        self.ending = debugged.or_else(|| self.run_freely(machine, &limits));
        self.ending.clone().map_or(public::Stop::Until, |ending| public::Stop::of_ending(machine, ending))
    }

    /// Tells the user why the run ended, if that needs telling.
    pub fn report(&self, machine: &mut public::Machine) {
        self.ending.iter().for_each(|ending| report::ending(&machine.internals().context(), ending));
    }

    fn run_freely(&mut self, machine: &mut public::Machine, limits: &Limits) -> Option<Ending> {
        machine.internals().context().set_watches(Watches::default());
        let ending = machine.run_inspected(None, limits.clone(), 0, Some(self));
        self.finish(machine.internals(), limits);
        ending
    }

    fn finish(&mut self, machine: &mut Machine, limits: &Limits) {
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
    }

    /// Has the engines report what is to be recorded, and returns the count at which that next changes.
    pub fn arm(&self, cpu: &mut Cpu) -> u64 {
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
        self.tracer.as_ref().and_then(|tracer| tracer.next_change(cpu.count)).unwrap_or(u64::MAX)
    }

    /// Why the run must end, if its output or its trace can no longer be written.
    pub fn check_output(&self, machine: &mut Context) -> Result<(), Stop> {
        machine.platform.outside.flush().map_err(|error| Stop::OutputFailed(error.kind()))?;
        if self.tracer.as_ref().is_none_or(Tracer::is_writing) { Ok(()) } else { Err(Stop::Requested) }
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
