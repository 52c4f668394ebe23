//! What the user is told about a run: warnings, and why it ended.

mod code;
mod diagnosis;
mod history;
mod missing_ram;
mod stack;
mod status;
mod warnings;

use std::io::ErrorKind;

use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{Cpu, Trap, Undefined};
use opposable_isa::Verdict;
use opposable_machine::{Context, Stop};

pub use warnings::Warnings;

use crate::Ending;
use crate::backtrace::{self, Places};
use crate::hang::{self, Symptom};
use crate::output;
use crate::peek::PC;
use crate::unwind::{self, CoreRegisters};
use diagnosis::BadBranch;
use warnings::stuck_poll_help;

/// Enough for 32 MiB of stack that is full of the smallest frames.
const MAX_FRAMES: usize = 1 << 22;
const FROZEN: &str = "the program is in an endless loop, and nothing is left to interrupt it";

/// Tells the user why a run ended, unless it ended normally.
pub fn ending(machine: &Context, ending: &Ending) {
    match ending {
        Ending::Stop(Stop::Exited(exit)) if !exit.is_normal() => {
            output::note(format_args!("the program ended abnormally, with reason {:#x}", exit.reason));
            Report::new(machine).abnormal_exit();
        }
        Ending::Stop(Stop::Exited(_) | Stop::Requested | Stop::OutputFailed(ErrorKind::BrokenPipe)) => {}
        Ending::Stop(stop @ Stop::OutputFailed(_)) => output::error(stop),
        Ending::Stop(stop) => Report::new(machine).stop(stop),
        Ending::HandlerLoops => Report::new(machine).hung_handler(),
        Ending::Frozen(limit) => Report::new(machine).frozen(limit),
        Ending::Crashed => {}
    }
}

/// Warns about what is wrong with a run that goes on.
pub fn symptom(machine: &Context, symptom: Symptom) {
    let report = Report::new(machine);
    match symptom {
        Symptom::Frozen => {
            output::warning(FROZEN);
            report.position();
            output::note("no limit was given, so the run goes on until it is interrupted");
        }
        Symptom::FaultsAndResets => {
            output::warning("the program keeps faulting, and being reset");
            machine
                .cpu
                .resets()
                .iter()
                .flat_map(|resets| &resets.fault)
                .for_each(|fault| report.fault_in_brief(fault));
        }
    }
}

/// The cause of `fault` in words, with the rule that an undefined or UNPREDICTABLE instruction breaks.
pub fn describe_cause(cpu: &Cpu, fault: &FaultRecord) -> String {
    let is_about_encoding =
        matches!(fault.cause, Cause::Trap(Trap::Undefined(Undefined::Encoding) | Trap::Unpredictable));
    match CoreRegisters::before(fault).code(cpu).filter(|_| is_about_encoding).map(|code| code.insn.verdict) {
        Some(Verdict::Undefined(reason)) => format!("{}: {reason}", fault.cause),
        Some(Verdict::Unpredictable(rule)) => format!("{}: {rule}", fault.cause),
        _ => fault.cause.to_string(),
    }
}

struct Report<'a> {
    machine: &'a Context<'a>,
    cpu: &'a Cpu,
    places: Places<'a>,
}

impl<'a> Report<'a> {
    fn new(machine: &'a Context<'a>) -> Report<'a> {
        Report { machine, cpu: machine.cpu, places: Places::new(machine.cpu, machine.image()) }
    }

    fn stop(&self, stop: &Stop) {
        if let (Stop::Fatal(fatal), Some(fault)) = (stop, self.cpu.first_fault()) {
            self.fault(fault);
            self.later_fault(fault);
            output::note(fatal);
            return self.resets(false);
        }
        output::error(stop);
        if let Some(fault) = hang::fault_being_handled(self.cpu) {
            self.place(self.cpu.regs.pc());
            output::note(format_args!(
                "that is in the handler of {}, which this fault raised:",
                fault.exception
            ));
            self.fault(fault);
            return self.resets(false);
        }
        match stop {
            Stop::StuckPoll(poll) => {
                self.place(poll.pc);
                self.backtrace(CoreRegisters::of(self.cpu), None);
                output::help(stuck_poll_help(poll));
            }
            _ => self.position(),
        }
    }

    fn frozen(&self, limit: &Stop) {
        output::error(FROZEN);
        self.position();
        output::note(format_args!("nothing would have changed until {limit}"));
    }

    fn abnormal_exit(&self) {
        self.backtrace(CoreRegisters::of(self.cpu), None);
        if let Some(fault) = hang::fault_being_handled(self.cpu) {
            output::note(format_args!(
                "that is in the handler of {}, which this fault raised:",
                fault.exception
            ));
            self.fault_in_brief(fault);
        }
    }

    /// Where the program is, and how it came there.
    fn position(&self) {
        let state = CoreRegisters::of(self.cpu);
        self.place(state.r[PC]);
        self.code(&state, None);
        self.backtrace(state, None);
        self.stuck_handler();
        self.handled_fault();
        self.resets(true);
    }

    fn hung_handler(&self) {
        let Some(fault) = self.cpu.first_fault() else { return };
        self.fault(fault);
        self.later_fault(fault);
        let end = if self.cpu.is_asleep() { "sleeps for ever" } else { "is an endless loop" };
        let place = self.places.describe(self.cpu.regs.pc());
        output::note(format_args!("the handler of {} {end}, at {place}", fault.exception));
        self.resets(false);
    }

    fn fault(&self, fault: &FaultRecord) {
        let state = CoreRegisters::before(fault);
        let branch = BadBranch::find(self.machine, fault);
        let diagnosis = diagnosis::diagnose(self.machine, fault, branch.as_ref());
        match &diagnosis {
            Some(diagnosis) => {
                output::error(format_args!("{}: {}", diagnosis.name, describe_cause(self.cpu, fault)))
            }
            None => output::error(describe_cause(self.cpu, fault)),
        }
        self.place(state.r[PC]);
        if let Some(branch) = &branch {
            output::message(format_args!(
                "  {} from {}",
                branch.verb(),
                self.places.describe(branch.code.address)
            ));
        }
        self.code(&state, branch.as_ref());
        self.backtrace(state, branch.as_ref());
        output::message(status::describe(self.cpu, fault));
        if let Some(diagnosis) = diagnosis {
            output::help(diagnosis.help);
        }
        missing_ram::suggest(self.cpu, fault);
    }

    fn later_fault(&self, first: &FaultRecord) {
        let Some(last) = self.cpu.last_fault().filter(|last| *last != first) else { return };
        output::note(format_args!("then came another fault: {}", describe_cause(self.cpu, last)));
        self.place(last.r[PC]);
    }

    fn place(&self, pc: u32) {
        output::message(format_args!("  at PC {}", self.places.describe(pc)));
    }

    fn code(&self, state: &CoreRegisters, branch: Option<&BadBranch>) {
        let here = || state.code(self.cpu).filter(|_| !unwind::has_invalid_pc(self.cpu, state));
        if let Some(code) = branch.map(|branch| branch.code).or_else(here) {
            output::message(format_args!("\n{}", code::neighbours(self.machine, code)));
            output::message(code::registers(self.machine, code, state));
        }
    }

    fn backtrace(&self, state: CoreRegisters, branch: Option<&BadBranch>) {
        let mut frames = unwind::backtrace(self.cpu, self.machine.image(), state, MAX_FRAMES);
        if let Some(branch) = branch.filter(|branch| branch.is_tail_call) {
            frames.insert(1, unwind::Frame { resume: branch.code.end(), kind: unwind::Kind::Caller });
        }
        output::message(format_args!("\nbacktrace:\n{}", backtrace::describe(&self.places, &frames)));
    }
}
