//! `opposable run`.

mod arguments;
mod recordings;

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use opposable_image::Image;
use opposable_isa::Core;
use opposable_machine::board::guess::Guess;
use opposable_machine::outside::output::FilesInUse;
use opposable_machine::outside::{self, Stream};

pub use arguments::Arguments;

use super::signals::Signals;
use super::{Failure, Outcome, conclude, status};
use crate::machine::{self, Booted, Engine, Limits, Machine, Profile, Stop};
use arguments::Stats;
use opposable_debug::output::{self, printable};
use recordings::{Recordings, Unrecorded};

/// How long to wait for standard error to become writable, once the time is up or a signal has come.
const STDERR_WAIT: Duration = Duration::from_millis(200);

impl From<machine::Error> for Failure {
    fn from(error: machine::Error) -> Failure {
        Failure::Input(error.to_string())
    }
}

pub fn execute(arguments: Arguments) -> Outcome {
    let started = Instant::now();
    arguments.warn_about_misplaced_option();
    let builder = arguments.builder();
    let Booted { mut machine, image, guess } =
        builder.boot(|core, files| open_program(&arguments, core, &builder, files))?;
    if let Some(Guess { part, reasons }) = guess {
        output::note(format_args!("taking the chip to be the {}: {}", part.name, reasons.join("; ")));
    }
    machine.take_warnings().iter().for_each(output::warning);

    let signals = Signals::catch();
    let time_limits = || {
        let time_left = arguments.timeout.unwrap_or(Duration::MAX).saturating_sub(started.elapsed());
        Limits::new().interrupt(signals.flag()).timeout(time_left)
    };
    // Past the limits, a message must not block on a full pipe.
    let stderr_is_usable =
        || time_limits().begin().check().is_ok() || outside::is_writable(Stream::Error, STDERR_WAIT);
    let recordings = match Recordings::start(&arguments, &mut machine, image, &time_limits().begin()) {
        Ok(recordings) => recordings,
        Err(unrecorded) => return Ok(conclude_unrecorded(unrecorded, &signals, stderr_is_usable())),
    };
    let limits = arguments.max_insns.into_iter().fold(time_limits(), Limits::instructions);
    if let Some(port) = arguments.gdb {
        output::note(format_args!("waiting for GDB: target remote {}", machine.start_gdb(port)?));
    }
    let ending = machine.run_as_command(limits, arguments.gdb.is_some());
    // The trace may share a stream with the report, and must come first.
    let traced = machine.finish_trace();
    let elapsed = started.elapsed();

    let may_print = stderr_is_usable();
    if may_print {
        machine.report(&ending);
    }
    let stop = machine.stop_for(ending);
    let (profile, unrecorded) = recordings.finish(&mut machine, traced, may_print);
    // A recording may have been written to the same pipe as standard error, and filled it.
    let may_print = may_print && stderr_is_usable();
    let statuses = unrecorded.into_iter().map(|each| conclude_unrecorded(each, &signals, may_print));
    let status = statuses.max().unwrap_or_else(|| exit_status(&stop, &signals));
    if may_print && let Some(detail) = arguments.stats {
        print_statistics(&machine, profile.filter(|_| detail == Stats::Full), elapsed);
    }
    Ok(status)
}

/// Reports a recording that failed, if `may_print`, and returns the exit status.
fn conclude_unrecorded(unrecorded: Unrecorded, signals: &Signals, may_print: bool) -> u8 {
    match unrecorded {
        Unrecorded::Failed(failure) if may_print => conclude(Err(failure)),
        Unrecorded::Failed(_) => status::BAD_INPUT,
        Unrecorded::Unread(path) => {
            if may_print {
                let name = path.to_string_lossy();
                output::error(format_args!("{}: gave up waiting for its reader", printable(&name)));
            }
            if signals.was_received() { signals.exit_status() } else { status::LIMIT_REACHED }
        }
    }
}

/// Opens the program, or assembles it if it is source. Its symbols and source lines are read only if they are
/// needed.
fn open_program(
    arguments: &Arguments,
    core: Option<Core>,
    builder: &machine::Builder,
    files: &FilesInUse,
) -> Result<(Image, Option<u32>), Failure> {
    let (path, base) = (arguments.image(), arguments.base);
    files.add_inputs([path]);
    Ok(match crate::asm::assemble_if_source(path, core, base, builder.flash()) {
        Some(assembly) => {
            files.add_inputs(assembly.iter().flat_map(|assembly| &assembly.dependencies));
            (super::asm::into_image(path, assembly)?, None)
        }
        None => (Image::open_lazily(path, builder.raw_base())?, base),
    })
}

fn exit_status(stop: &Stop, signals: &Signals) -> u8 {
    match stop {
        Stop::Exited(status) => *status as u8,
        Stop::InstructionLimit | Stop::Timeout => status::LIMIT_REACHED,
        Stop::Interrupted => signals.exit_status(),
        Stop::Fault(_) | Stop::Asleep | Stop::Stuck(_) => status::GUEST_FAILED,
        Stop::Until | Stop::Requested | Stop::OutputFailed(ErrorKind::BrokenPipe) => status::SUCCESS,
        Stop::OutputFailed(_) => status::BAD_INPUT,
    }
}

fn print_statistics(machine: &Machine, profile: Option<Profile>, elapsed: Duration) {
    profile.iter().flat_map(|profile| profile.0.statistics()).for_each(output::message);
    let (count, ticks) = (machine.instructions(), machine.ticks());
    let engine = if machine.engine() == Engine::Translator { "jit" } else { "interp" };
    let seconds = |ticks| ticks as f64 / f64::from(machine.clock_hz());
    let lines = [
        format!("cpu: {}", machine.cpu_name()),
        format!("engine: {engine}"),
        format!("real time: {:.3} s", elapsed.as_secs_f64()),
        format!("speed: {:.1} MIPS", count as f64 / elapsed.as_secs_f64() / 1e6),
        format!(
            "virtual time: {:.6} s, {:.6} s of it asleep",
            seconds(ticks),
            seconds(machine.ticks_asleep())
        ),
        format!("instructions: {count}"),
    ];
    output::message(lines.join("\n"));
}
