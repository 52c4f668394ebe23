//! The files that `--trace`, `--coverage` and `--profile` write.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use opposable_debug::output::{self, printable};
use opposable_debug::trace::{self, Destination};
use opposable_image::Image;
use opposable_machine::Limits;

use super::arguments::{Arguments, Stats};
use super::sink::{Sink, identity};
use crate::cli::Failure;
use crate::machine::{self, Coverage, Machine, Profile, TraceFilter};

const STANDARD_OUTPUT: &str = "-";

/// A file that is written after the run. It is created before, so that a bad path is reported without wasting a
/// run.
struct OutputFile<'a> {
    path: &'a Path,
    sink: Sink,
}

/// Why a recording is missing or is not whole.
pub enum Unrecorded<'a> {
    Failed(Failure),
    /// The time was up, or a signal came, while this file waited for its reader.
    Unread(&'a Path),
}

impl From<machine::Error> for Unrecorded<'_> {
    fn from(error: machine::Error) -> Self {
        Unrecorded::Failed(error.into())
    }
}

impl<'a> Unrecorded<'a> {
    fn of(path: &'a Path, error: io::Error) -> Unrecorded<'a> {
        match error.kind() {
            ErrorKind::WouldBlock => Unrecorded::Unread(path),
            _ if path == Path::new(STANDARD_OUTPUT) => Unrecorded::Failed(error.into()),
            _ => Unrecorded::Failed(Failure::file(path, &error)),
        }
    }
}

pub struct Recordings<'a> {
    image: Arc<Image>,
    trace: Option<&'a Path>,
    coverage: Option<OutputFile<'a>>,
    profile: Option<OutputFile<'a>>,
}

impl<'a> Recordings<'a> {
    /// Has `machine` record what the `arguments` ask for.
    pub fn start(
        arguments: &'a Arguments,
        machine: &mut Machine,
        image: Arc<Image>,
        limits: &Limits,
    ) -> Result<Recordings<'a>, Unrecorded<'a>> {
        // A wrong name must be found before any file is touched.
        trace::code_of_functions(Some(&image), &arguments.trace_function).map_err(|name| {
            Unrecorded::Failed(image.error(format!("it has no function called `{}`", printable(name))).into())
        })?;
        let [trace, coverage, profile] = OutputFile::create_all(arguments, limits)?;

        if let Some(trace) = trace {
            let filter =
                TraceFilter::new().instructions(arguments.trace_range.clone().unwrap_or(0..u64::MAX));
            let filter =
                arguments.trace_function.iter().map(String::as_str).fold(filter, TraceFilter::function);
            machine.trace_to(trace.into_destination(), filter)?;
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
    ) -> (Option<Profile>, Vec<Unrecorded<'a>>) {
        let traced = self.trace.map(|path| (path, traced));
        let covered = self.coverage.zip(machine.finish_coverage()).map(|(file, coverage)| {
            if may_print {
                warn_about_gaps(&coverage, &self.image);
            }
            (file.path, file.fill(|out| coverage.write_lcov(out)))
        });
        let profile = machine.finish_profile();
        let profiled = self.profile.zip(profile.as_ref()).map(|(file, profile)| {
            let path = file.path;
            (path, file.fill(|out| profile.0.write_for(path, out)))
        });
        let unrecorded = [traced, covered, profiled].into_iter().flatten().filter_map(|(path, written)| {
            // A reader that has gone has all that it wants.
            let error = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe)?;
            Some(Unrecorded::of(path, error))
        });
        (profile, unrecorded.collect())
    }
}

fn warn_about_gaps(coverage: &Coverage, image: &Image) {
    let name = printable(&image.name);
    if coverage.is_empty() {
        output::warning(format_args!("{name} has no source lines, so its coverage is empty"));
        output::help("build it with -g, and neither strip it nor compress its DWARF");
    } else if !coverage.0.has_present_files() {
        output::warning(format_args!(
            "none of the sources that {name} names is here, and genhtml will need them"
        ));
    }
}

impl<'a> OutputFile<'a> {
    /// The trace, the coverage and the profile. If one cannot be opened, all files are left as they were.
    fn create_all(
        arguments: &'a Arguments,
        limits: &Limits,
    ) -> Result<[Option<OutputFile<'a>>; 3], Unrecorded<'a>> {
        let paths = [&arguments.trace, &arguments.coverage, &arguments.profile].map(Option::as_deref);
        let inputs = if paths.iter().any(Option::is_some) { arguments.inputs() } else { Vec::new() };
        let mut in_use: Vec<&Path> = inputs.iter().map(PathBuf::as_path).collect();
        let (mut files, mut made) = ([None, None, None], Vec::new());
        for (file, path) in files.iter_mut().zip(paths) {
            let Some(path) = path else { continue };
            if path == Path::new(STANDARD_OUTPUT) {
                *file = Some(OutputFile { path, sink: Sink::console(limits) });
                continue;
            }
            let is_new = path.symlink_metadata().is_err();
            match OutputFile::open(path, &in_use, limits) {
                Ok(opened) => *file = Some(opened),
                Err(error) => {
                    drop(files);
                    made.into_iter().for_each(|path| _ = fs::remove_file(path));
                    return Err(Unrecorded::of(path, error));
                }
            }
            in_use.push(path);
            made.extend(is_new.then_some(path));
        }
        for file in files.iter().flatten() {
            file.sink.truncate().map_err(|error| Unrecorded::of(file.path, error))?;
        }
        Ok(files)
    }

    fn open(path: &'a Path, in_use: &[&Path], limits: &Limits) -> io::Result<OutputFile<'a>> {
        if identity(path).is_some() && in_use.iter().any(|other| identity(other) == identity(path)) {
            return Err(io::Error::other("it is an input or another output; choose another name"));
        }
        Ok(OutputFile { path, sink: Sink::open(path, limits)? })
    }

    fn into_destination(self) -> Destination {
        if self.sink.is_console() { Destination::Console } else { Destination::File(Box::new(self.sink)) }
    }

    fn fill(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let is_console = self.sink.is_console();
        let mut out = BufWriter::new(self.sink);
        let written = write(&mut out).and_then(|()| out.flush());
        drop(out);
        // Half a file would be taken for a whole one.
        if written.is_err() && !is_console && self.path.symlink_metadata().is_ok_and(|found| found.is_file())
        {
            let _ = fs::remove_file(self.path);
        }
        written
    }
}
