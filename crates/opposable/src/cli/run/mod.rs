//! `opposable run`.

mod arguments;
mod report;
mod signals;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use opposable_isa::Features;
use opposable_machine::board::Board;
use opposable_machine::chip::Chip;
use opposable_machine::image::Image;
use opposable_machine::outside::{self, Files, Stdio, Stream};
use opposable_machine::{Limits, Machine, Options, SetupError, Stop};

pub use arguments::Arguments;

use super::arguments::warn_about_image;
use super::output::{self, printable};
use super::{Failure, Outcome, status};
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
    let mut machine = load(&arguments)?;
    machine.platform.outside = Box::new(console(&arguments)?);
    let signals = Signals::catch();
    let limits = Limits {
        instructions: arguments.max_insns,
        deadline: arguments.timeout.and_then(|timeout| started.checked_add(timeout)),
        interrupt: Some(signals.flag()),
    };

    let stop = machine.run(&limits, &mut report::Warnings);

    let is_out_of_time = matches!(stop, Stop::TimedOut | Stop::Interrupted);
    if !is_out_of_time || outside::is_writable(Stream::Error, LAST_WORDS) {
        report::stop(&machine.context(), &stop);
        if arguments.stats {
            report::statistics(&machine, started.elapsed());
        }
    }
    Ok(match stop {
        Stop::Exited(exit) => exit.status() as u8,
        Stop::InstructionLimit | Stop::TimedOut => status::LIMIT_REACHED,
        Stop::Interrupted => signals.exit_status(),
        Stop::Fatal(_) | Stop::DeadSleep | Stop::StuckPoll(_) => status::GUEST_FAILED,
        Stop::Requested | Stop::OutputFailed(std::io::ErrorKind::BrokenPipe) => status::SUCCESS,
        Stop::OutputFailed(_) => status::BAD_INPUT,
    })
}

fn load(arguments: &Arguments) -> Result<Machine, Failure> {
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
    Ok(machine)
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
