//! `opposable run`.

mod arguments;
mod recordings;
mod signals;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use opposable_isa::Features;
use opposable_machine::board::Board;
use opposable_machine::chip::Chip;
use opposable_machine::image::Image;
use opposable_machine::outside::{self, Files, Stdio, Stream};
use opposable_machine::text::io_cause;
use opposable_machine::{EngineKind, Limits, Machine, Options, SetupError, Stop};

pub use arguments::Arguments;

use super::arguments::warn_about_image;
use super::output::{self, printable};
use super::{Failure, Outcome, status};
use crate::debug::gdb::Server;
use crate::debug::profile::Profile;
use crate::debug::status_line::StatusLine;
use crate::debug::{Ending, Session, report};
use arguments::Stats;
use recordings::Recordings;
use signals::Signals;

/// How long a last message may wait for a reader of standard error, once the time is up.
const LAST_WORDS: Duration = Duration::from_millis(200);

impl From<SetupError> for Failure {
    fn from(error: SetupError) -> Failure {
        Failure::Input(error.to_string())
    }
}

pub fn execute(arguments: Arguments) -> Outcome {
    let started = Instant::now();
    let (mut machine, image) = load(&arguments)?;
    let console = console(&arguments)?;
    let mut session = Session::new(&machine);
    let recordings = Recordings::start(&arguments, &machine, image, &mut session)?;
    let signals = Signals::catch();
    let limits = Limits {
        instructions: arguments.max_insns,
        deadline: arguments.timeout.and_then(|timeout| started.checked_add(timeout)),
        interrupt: Some(signals.flag()),
    };

    let ending = if let Some(port) = arguments.gdb {
        machine.platform.outside = Box::new(console);
        listen(port)?.serve(&mut machine, &mut session, &limits)
    } else {
        (session.status_line, machine.platform.outside) = StatusLine::share(console);
        session.run(&mut machine, &limits)
    };
    let elapsed = started.elapsed();

    let is_out_of_time = matches!(ending, Ending::Stop(Stop::TimedOut | Stop::Interrupted));
    let may_speak = !is_out_of_time || outside::is_writable(Stream::Error, LAST_WORDS);
    if may_speak {
        report::ending(&machine.context(), &ending);
    }
    let profile = recordings.finish(&mut machine, session)?;
    if may_speak && let Some(detail) = arguments.stats {
        print_statistics(&machine, profile.filter(|_| detail == Stats::Full), elapsed);
    }
    Ok(exit_status(&ending, &signals))
}

fn exit_status(ending: &Ending, signals: &Signals) -> u8 {
    let Ending::Stop(stop) = ending else { return status::GUEST_FAILED };
    match stop {
        Stop::Exited(exit) => exit.status() as u8,
        Stop::InstructionLimit | Stop::TimedOut => status::LIMIT_REACHED,
        Stop::Interrupted => signals.exit_status(),
        Stop::Fatal(_) | Stop::DeadSleep | Stop::StuckPoll(_) => status::GUEST_FAILED,
        Stop::Requested | Stop::OutputFailed(std::io::ErrorKind::BrokenPipe) => status::SUCCESS,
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
    let (cpu, state) = (&machine.cpu, &machine.platform.state);
    let engine = if machine.engine() == EngineKind::Translator { "jit" } else { "interp" };
    let seconds = |ticks| state.duration(ticks).as_secs_f64();
    let lines = [
        format!("cpu: {}", cpu.core.name),
        format!("engine: {engine}"),
        format!("real time: {:.3} s", elapsed.as_secs_f64()),
        format!("speed: {:.1} MIPS", cpu.count as f64 / elapsed.as_secs_f64() / 1e6),
        format!("virtual time: {:.6} s, {:.6} s of it asleep", seconds(cpu.now()), seconds(cpu.slept)),
        format!("instructions: {}", cpu.count),
    ];
    output::message(lines.join("\n"));
}

fn load(arguments: &Arguments) -> Result<(Machine, Arc<Image>), Failure> {
    arguments.warn_about_misplaced_option();
    let options = Options {
        core: arguments.cpu,
        engine: arguments.engine.map(Into::into).unwrap_or_default(),
        board: arguments.board.as_deref().map(Board::open).transpose()?,
        chip: arguments.svd.as_deref().map(Chip::open).transpose()?,
        pins: arguments.set.clone(),
        arguments: arguments.guest_arguments(),
        epoch: arguments.epoch,
        unpredictable: arguments.unpredictable.into(),
        exact_input: arguments.exact_input,
        ..Options::default()
    };
    let image = Arc::new(open_program(arguments.image(), arguments)?);
    let machine = Machine::load(image.clone(), &options)?;
    warn_about_processor(&image, &machine);
    Ok((machine, image))
}

fn open_program(path: &Path, arguments: &Arguments) -> Result<Image, Failure> {
    if let Some(assembly) = crate::asm::assemble_if_source(path, arguments.cpu, arguments.base) {
        return super::asm::into_image(path, assembly);
    }
    let image = Image::open_lazily(path, arguments.base)?;
    warn_about_image(&image, arguments.base, arguments.cpu);
    Ok(image)
}

fn warn_about_processor(image: &Image, machine: &Machine) {
    let (Some(built), core) = (image.core, machine.cpu.core) else { return };
    // Programs rarely use all that their architecture has, so only the features that compilers rely on count.
    let relied_on = Features::THUMB2 | Features::M_PROFILE | Features::DSP | Features::VFP2;
    if !core.has(built.features & relied_on) {
        let fpu = if built.has(Features::VFP2) && !core.has(Features::VFP2) { " with an FPU" } else { "" };
        output::warning(format_args!(
            "{} is built for {}{fpu}, and may use instructions that {} lacks",
            printable(&image.name),
            built.name,
            core.name
        ));
    }
}

fn console(arguments: &Arguments) -> Result<Stdio, Failure> {
    let mut console = Stdio::default();
    if let Some(directory) = &arguments.dir {
        console.files = Files::within(directory).map_err(|error| Failure::file(directory, &error))?;
    }
    console.pacing = arguments.sleep.into();
    // An idle pipe alone should not make the time run out.
    let usual_wait = console.patience.min(arguments.timeout.map_or(Duration::MAX, |timeout| timeout / 2));
    console.patience = arguments.input_wait.unwrap_or(usual_wait);
    Ok(console)
}
