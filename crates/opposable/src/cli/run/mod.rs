//! `opposable run`.

mod arguments;
mod recordings;
mod signals;
mod sink;

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use opposable_image::Image;
use opposable_image::text::io_cause;
use opposable_isa::Core;
use opposable_machine::outside::{self, Stream};

pub use arguments::Arguments;

use super::{Failure, Outcome, conclude, status};
use crate::debug::Session;
use crate::debug::gdb::Server;
use crate::debug::profile::Profile;
use crate::machine::{self, Engine, Limits, Machine, Stop};
use crate::output::{self, printable};
use arguments::Stats;
use recordings::{Recordings, Unrecorded};
use signals::Signals;

/// How long a last message may wait for a reader of standard error, once the time is up.
const LAST_WORDS: Duration = Duration::from_millis(200);

impl From<machine::Error> for Failure {
    fn from(error: machine::Error) -> Failure {
        Failure::Input(error.to_string())
    }
}

pub fn execute(arguments: Arguments) -> Outcome {
    let started = Instant::now();
    arguments.warn_about_misplaced_option();
    let (mut machine, image) = arguments.builder().boot(|core| open_program(&arguments, core))?;
    machine.take_warnings().iter().for_each(output::warning);

    let signals = Signals::catch();
    let clock = || {
        let time_left = arguments.timeout.unwrap_or(Duration::MAX).saturating_sub(started.elapsed());
        Limits::new().interrupt(signals.flag()).timeout(time_left)
    };
    let can_speak = || clock().begin().check().is_ok() || outside::is_writable(Stream::Error, LAST_WORDS);
    let mut session = Session::default();
    let recordings = match Recordings::start(&arguments, &mut machine, image, &mut session, &clock().begin())
    {
        Ok(recordings) => recordings,
        Err(unrecorded) => return Ok(conclude_unrecorded(unrecorded, &signals, can_speak())),
    };
    let limits = arguments.max_insns.into_iter().fold(clock(), Limits::instructions);
    let stop = session.run(&mut machine, limits, arguments.gdb.map(listen).transpose()?);
    let elapsed = started.elapsed();

    let may_speak = can_speak();
    if may_speak {
        session.report(&mut machine);
    }
    let (profile, unrecorded) = recordings.finish(&mut machine, session, may_speak);
    // A recording may have gone the same way as standard error, and filled it.
    let may_speak = may_speak && can_speak();
    let statuses = unrecorded.into_iter().map(|each| conclude_unrecorded(each, &signals, may_speak));
    let status = statuses.max().unwrap_or_else(|| exit_status(&stop, &signals));
    if may_speak && let Some(detail) = arguments.stats {
        print_statistics(&machine, profile.filter(|_| detail == Stats::Full), elapsed);
    }
    Ok(status)
}

/// Tells the user if it `may_speak`, and returns the exit status.
fn conclude_unrecorded(unrecorded: Unrecorded, signals: &Signals, may_speak: bool) -> u8 {
    match unrecorded {
        Unrecorded::Failed(failure) if may_speak => conclude(Err(failure)),
        Unrecorded::Failed(_) => status::BAD_INPUT,
        Unrecorded::Unread(path) => {
            if may_speak {
                let name = path.to_string_lossy();
                output::error(format_args!("{}: gave up waiting for its reader", printable(&name)));
            }
            if signals.has_come() { signals.exit_status() } else { status::LIMIT_REACHED }
        }
    }
}

/// Its symbols and source lines are read only if they are needed.
fn open_program(arguments: &Arguments, core: Option<Core>) -> Result<(Image, Option<u32>), Failure> {
    let (path, base) = (arguments.image(), arguments.base);
    Ok(match crate::asm::assemble_if_source(path, core, base) {
        Some(assembly) => (super::asm::into_image(path, assembly)?, None),
        None => (Image::open_lazily(path, base)?, base),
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

fn listen(port: u16) -> Result<Server, Failure> {
    let failure = |error| format!("cannot listen on port {port} of 127.0.0.1: {}", io_cause(&error));
    let server = Server::listen(port).map_err(failure)?;
    output::note(format_args!("waiting for GDB: target remote {}", server.address().map_err(failure)?));
    Ok(server)
}

fn print_statistics(machine: &Machine, profile: Option<Profile>, elapsed: Duration) {
    profile.iter().flat_map(Profile::statistics).for_each(output::message);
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
            seconds(ticks.wrapping_sub(count))
        ),
        format!("instructions: {count}"),
    ];
    output::message(lines.join("\n"));
}
