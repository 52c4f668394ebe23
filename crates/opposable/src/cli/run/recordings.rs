//! The files that `--trace`, `--coverage` and `--profile` write.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use opposable_debug::output::{self, printable};
use opposable_debug::trace::{self, Destination};
use opposable_image::Image;
use opposable_machine::Limits;
use opposable_machine::outside::output::{self as files, Patience};

use super::arguments::{Arguments, Stats};
use crate::cli::{Failure, STANDARD_STREAM};
use crate::machine::{self, Coverage, Machine, OutputFile, Profile, TraceFilter};

/// Why a recording is missing or is not whole.
pub enum Unrecorded {
    Failed(Failure),
    /// The time was up, or a signal came, while this file waited for its reader.
    Unread(PathBuf),
}

impl From<machine::Error> for Unrecorded {
    fn from(error: machine::Error) -> Self {
        Unrecorded::Failed(match error {
            machine::Error::Io { path, cause } if cause.kind() == ErrorKind::WouldBlock => {
                return Unrecorded::Unread(path);
            }
            machine::Error::Io { path, cause } => Failure::output(&path, cause),
            _ => error.into(),
        })
    }
}

pub struct Recordings<'a> {
    image: Arc<Image>,
    trace: Option<&'a Path>,
    coverage: Option<OutputFile>,
    profile: Option<OutputFile>,
}

impl<'a> Recordings<'a> {
    /// Has `machine` record what the `arguments` ask for. If that fails, no file has changed.
    pub fn start(
        arguments: &'a Arguments,
        machine: &mut Machine,
        image: Arc<Image>,
        limits: &Limits,
    ) -> Result<Recordings<'a>, Unrecorded> {
        trace::code_of_functions(Some(&image), &arguments.trace_function).map_err(|name| {
            Unrecorded::Failed(image.error(format!("it has no function called `{}`", printable(name))).into())
        })?;
        let reserve =
            |path: &Option<PathBuf>| path.as_deref().map(|path| reserve(machine, path, limits)).transpose();
        let (trace, coverage, profile) =
            (reserve(&arguments.trace)?, reserve(&arguments.coverage)?, reserve(&arguments.profile)?);

        if let Some(file) = trace {
            let filter =
                TraceFilter::new().instructions(arguments.trace_range.clone().unwrap_or(0..u64::MAX));
            let filter =
                arguments.trace_function.iter().map(String::as_str).fold(filter, TraceFilter::function);
            if file.0.is_standard_output() {
                machine.trace_to(|| Ok(Destination::Console), filter)?;
            } else {
                machine.start_trace_into(file, filter)?;
            }
        }
        if coverage.is_some() {
            machine.start_coverage()?;
        }
        if profile.is_some() || arguments.stats == Some(Stats::Full) {
            machine.start_profile()?;
        }
        Ok(Recordings { image, trace: arguments.trace.as_deref(), coverage, profile })
    }

    /// Writes each file, even if another cannot be written. `traced` is how the trace ended. Returns the profile, and
    /// what went wrong.
    pub fn finish(
        self,
        machine: &mut Machine,
        traced: io::Result<()>,
        may_print: bool,
    ) -> (Option<Profile>, Vec<Unrecorded>) {
        let traced = self.trace.map(|path| traced.map_err(machine::Error::of_file(path)));
        let covered = self.coverage.zip(machine.finish_coverage()).map(|(file, coverage)| {
            if may_print {
                warn_about_gaps(&coverage, &self.image);
            }
            coverage.save_into(file)
        });
        let profile = machine.finish_profile();
        let profiled = self.profile.zip(profile.as_ref()).map(|(file, profile)| profile.save_into(file));
        let failures = [traced, covered, profiled].into_iter().flatten().filter_map(Result::err);
        // A reader that has gone has all that it wants.
        let matters = |error: &_| !matches!(error, machine::Error::Io { cause, .. } if cause.kind() == ErrorKind::BrokenPipe);
        (profile, failures.filter(matters).map(Unrecorded::from).collect())
    }
}

/// A FIFO is opened before the run, and waits for its reader within the `limits`.
fn reserve(machine: &Machine, path: &Path, limits: &Limits) -> Result<OutputFile, machine::Error> {
    let file = if path == Path::new(STANDARD_STREAM) {
        files::OutputFile::standard_output()
    } else {
        machine.reserve_file(path)?.0
    };
    let limits = limits.clone();
    let mut file = file.with_patience(Patience::until(move || limits.check().is_err()));
    file.connect().map_err(machine::Error::of_file(path))?;
    Ok(OutputFile(file))
}

fn warn_about_gaps(coverage: &Coverage, image: &Image) {
    let name = printable(&image.name);
    if coverage.is_empty() {
        output::warning(format_args!("{name} has no source lines, so its coverage is empty"));
        output::help("build it with -g, and do not strip it");
    } else if !coverage.0.has_present_files() {
        output::warning(format_args!(
            "none of the sources that {name} names is here, and genhtml will need them"
        ));
    }
}
