//! What `opposable run` tells the user.

use std::io::ErrorKind;
use std::time::Duration;

use opposable_cpu::system::{Cause, FaultRecord};
use opposable_cpu::{Trap, Undefined};
use opposable_isa::{ItState, Verdict};
use opposable_machine::{Context, EngineKind, Machine, Notice, NoticeKind, Observer, Stop, StuckPoll};

use crate::cli::output::{self, printable};

/// Prints each notice.
pub struct Warnings;

impl Observer for Warnings {
    fn notice(&mut self, machine: &mut Context, notice: Notice) {
        print_notice(machine, &notice);
    }
}

pub fn print_notice(machine: &Context, notice: &Notice) {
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
        print_place(machine, pc);
    }
    if let Some(help) = help {
        output::help(help);
    }
}

pub fn stop(machine: &Context, stop: &Stop) {
    match stop {
        Stop::Exited(exit) if !exit.is_normal() => {
            output::note(format_args!("the program ended abnormally, with reason {:#x}", exit.reason));
        }
        Stop::Exited(_) | Stop::Requested | Stop::OutputFailed(ErrorKind::BrokenPipe) => {}
        Stop::OutputFailed(_) => output::error(stop),
        Stop::StuckPoll(poll) => {
            output::error(stop);
            print_place(machine, poll.pc);
            output::help(way_past(poll));
        }
        _ => match (stop, machine.cpu.first_fault()) {
            (Stop::Fatal(fatal), Some(fault)) => {
                output::error(explain(machine, fault));
                print_place(machine, fault.r[15]);
                output::note(fatal);
            }
            _ => {
                output::error(stop);
                print_place(machine, machine.cpu.regs.pc());
            }
        },
    }
}

fn explain(machine: &Context, fault: &FaultRecord) -> String {
    let is_about_encoding =
        matches!(fault.cause, Cause::Trap(Trap::Undefined(Undefined::Encoding) | Trap::Unpredictable));
    let insn =
        machine.cpu.decode_at(fault.r[15], fault.thumb, ItState(fault.it)).ok().filter(|_| is_about_encoding);
    match insn.map(|insn| insn.verdict) {
        Some(Verdict::Undefined(reason)) => format!("{}: {reason}", fault.cause),
        Some(Verdict::Unpredictable(rule)) => format!("{}: {rule}", fault.cause),
        _ => fault.cause.to_string(),
    }
}

/// Prints `pc` with its function and its source line, as far as they are known.
fn print_place(machine: &Context, pc: u32) {
    let symbol = machine
        .image()
        .and_then(|image| image.symbol_at(pc))
        .map(|symbol| format!(" in {}", symbol.describe(pc)));
    let line = machine.image().and_then(|image| image.line_at(pc)).map(|line| format!(", {line}"));
    output::message(format_args!(
        "  at PC {pc:#010x}{}{}",
        symbol.unwrap_or_default(),
        line.unwrap_or_default()
    ));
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

pub fn statistics(machine: &Machine, elapsed: Duration) {
    let (cpu, state) = (&machine.cpu, &machine.platform.state);
    let engine = if machine.engine() == EngineKind::Translator { "jit" } else { "interp" };
    let seconds = |ticks| state.duration(ticks).as_secs_f64();
    output::message(format_args!(
        "cpu: {}\nengine: {engine}\nreal time: {:.3} s\nspeed: {:.1} MIPS\nvirtual time: {:.6} s, {:.6} s of it asleep\ninstructions: {}",
        cpu.core.name,
        elapsed.as_secs_f64(),
        cpu.count as f64 / elapsed.as_secs_f64() / 1e6,
        seconds(cpu.now()),
        seconds(cpu.slept),
        cpu.count
    ));
}
