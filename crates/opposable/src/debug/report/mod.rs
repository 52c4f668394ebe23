//! What the user is told about a run: warnings, and why it ended.

mod backtrace;
mod code;
mod diagnosis;
mod places;
mod status;

use std::io::ErrorKind;

use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{Cpu, Trap, Undefined};
use opposable_isa::Verdict;
use opposable_machine::{Context, Notice, NoticeKind, Stop, StuckPoll};

use super::hang;
use super::peek::PC;
use super::unwind::{self, State};
use crate::machine::Ending;
use crate::output::{self, printable};
use diagnosis::Origin;
use places::Places;

/// Enough for 32 MiB of stack that is full of the smallest frames.
const MAX_FRAMES: usize = 1 << 22;

pub fn notice(machine: &Context, notice: &Notice) {
    output::warning(&notice.kind);
    let help = match &notice.kind {
        NoticeKind::NoFileAccess(_) => return output::help("grant it a directory with --dir"),
        NoticeKind::PathEscapes(_) => {
            return output::help("paths start at --dir, and `..`, absolute paths and links cannot leave it");
        }
        NoticeKind::EnterSent => return output::help("--exact-input turns this off"),
        NoticeKind::CommandRefused(_) | NoticeKind::CommandLineTooLong { .. } => return,
        NoticeKind::NoDevice(_) => {
            Some("name the board with --board, or the chip's registers with --svd".into())
        }
        NoticeKind::StuckPoll(poll) => Some(way_past(poll)),
        _ => None,
    };
    if let Some(pc) = notice.pc {
        output::message(format_args!("  at PC {}", places::describe_briefly(machine.image(), pc)));
    }
    if let Some(help) = help {
        output::help(help);
    }
}

pub fn ending(machine: &Context, ending: &Ending) {
    match ending {
        Ending::Stop(Stop::Exited(exit)) if !exit.is_normal() => {
            output::note(format_args!("the program ended abnormally, with reason {:#x}", exit.reason));
            Report::new(machine).backtrace(State::of(machine.cpu), None);
        }
        Ending::Stop(Stop::Exited(_) | Stop::Requested | Stop::OutputFailed(ErrorKind::BrokenPipe)) => {}
        Ending::Stop(stop @ Stop::OutputFailed(_)) => output::error(stop),
        Ending::Stop(stop) => Report::new(machine).stop(stop),
        Ending::HandlerLoops => Report::new(machine).hung_handler(),
        Ending::Crashed => {}
    }
}

/// In words, with the rule that an undefined or UNPREDICTABLE instruction breaks.
pub fn describe_cause(cpu: &Cpu, fault: &FaultRecord) -> String {
    let is_about_encoding =
        matches!(fault.cause, Cause::Trap(Trap::Undefined(Undefined::Encoding) | Trap::Unpredictable));
    match State::before(fault).code(cpu).filter(|_| is_about_encoding).map(|code| code.insn.verdict) {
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
        Report { machine, cpu: machine.cpu, places: Places::new(machine) }
    }

    fn stop(&self, stop: &Stop) {
        if let (Stop::Fatal(fatal), Some(fault)) = (stop, self.cpu.first_fault()) {
            self.fault(fault);
            self.later_fault(fault);
            return output::note(fatal);
        }
        output::error(stop);
        if let Some(fault) = hang::fault_in_hand(self.cpu) {
            self.place(self.cpu.regs.pc());
            output::note(format_args!(
                "that is in the handler of {}, which this fault raised:",
                fault.exception
            ));
            return self.fault(fault);
        }
        let state = State::of(self.cpu);
        match stop {
            Stop::StuckPoll(poll) => {
                self.place(poll.pc);
                self.backtrace(state, None);
                output::help(way_past(poll));
            }
            _ => {
                self.place(state.r[PC]);
                self.code(&state, None);
                self.backtrace(state, None);
            }
        }
    }

    fn hung_handler(&self) {
        let Some(fault) = self.cpu.first_fault() else { return };
        self.fault(fault);
        self.later_fault(fault);
        let end = if self.cpu.is_asleep() { "sleeps for ever" } else { "is an endless loop" };
        let place = self.places.describe(self.cpu.regs.pc());
        output::note(format_args!("the handler of {} {end}, at {place}", fault.exception));
    }

    fn fault(&self, fault: &FaultRecord) {
        let state = State::before(fault);
        let origin = Origin::find(self.machine, fault);
        let diagnosis = diagnosis::diagnose(self.machine, fault, origin.as_ref());
        match &diagnosis {
            Some(diagnosis) => {
                output::error(format_args!("{}: {}", diagnosis.name, describe_cause(self.cpu, fault)))
            }
            None => output::error(describe_cause(self.cpu, fault)),
        }
        self.place(state.r[PC]);
        if let Some(origin) = &origin {
            output::message(format_args!(
                "  {} from {}",
                origin.verb(),
                self.places.describe(origin.code.address)
            ));
        }
        self.code(&state, origin.as_ref());
        self.backtrace(state, origin.as_ref());
        output::message(status::describe(self.cpu, fault));
        if let Some(diagnosis) = diagnosis {
            output::help(diagnosis.help);
        }
    }

    fn later_fault(&self, first: &FaultRecord) {
        let Some(last) = self.cpu.last_fault().filter(|last| *last != first) else { return };
        output::note(format_args!("then came another fault: {}", describe_cause(self.cpu, last)));
        self.place(last.r[PC]);
    }

    fn place(&self, pc: u32) {
        output::message(format_args!("  at PC {}", self.places.describe(pc)));
    }

    fn code(&self, state: &State, origin: Option<&Origin>) {
        let here = || state.code(self.cpu).filter(|_| !unwind::is_lost(self.cpu, state));
        if let Some(code) = origin.map(|origin| origin.code).or_else(here) {
            output::message(format_args!("\n{}", code::neighbours(self.machine, code)));
            output::message(code::registers(self.machine, code, state));
        }
    }

    fn backtrace(&self, state: State, origin: Option<&Origin>) {
        let mut frames = unwind::backtrace(self.cpu, self.machine.image(), state, MAX_FRAMES);
        if let Some(origin) = origin.filter(|origin| origin.is_tail_call) {
            frames.insert(1, unwind::Frame { resume: origin.code.end(), kind: unwind::Kind::Caller });
        }
        output::message(format_args!("\nbacktrace:\n{}", backtrace::describe(&self.places, &frames)));
    }
}

fn way_past(poll: &StuckPoll) -> String {
    // A shell would take the brackets in the name of an array's element for a pattern.
    let flag = |setting: &String| match printable(setting) {
        plain if plain.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._=".contains(&byte)) => {
            format!("--set {plain}")
        }
        other => format!("--set '{}'", other.replace('\'', r"'\''")),
    };
    match poll.settings.iter().map(flag).collect::<Vec<_>>().join(" ") {
        flags if flags.is_empty() => {
            format!("give it the value that it waits for with --set {:#010x}=VALUE", poll.address)
        }
        flags => format!("to get past it, add {flags}"),
    }
}
