//! The files that `--trace`, `--coverage` and `--profile` write.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use opposable_cpu::memory::{Span, Spans};
use opposable_image::{Image, Symbol, demangle};
use opposable_machine::Limits;

use super::arguments::{Arguments, Stats};
use super::sink::{Sink, identity};
use crate::Machine;
use crate::cli::Failure;
use crate::debug::Session;
use crate::debug::coverage::Coverage;
use crate::debug::profile::{Profile, Profiler};
use crate::debug::trace::{Destination, Tracer};
use crate::output::{self, printable};

const STANDARD_OUTPUT: &str = "-";

/// A file that is made before the run, so that a wrong name wastes none, and filled after it.
struct Report<'a> {
    path: &'a Path,
    sink: Sink,
}

/// Why a recording is missing or is not whole.
pub enum Unrecorded<'a> {
    Failed(Failure),
    /// The time was up, or a signal came, while this file waited for its reader.
    Unread(&'a Path),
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
    coverage: Option<Report<'a>>,
    profile: Option<Report<'a>>,
}

impl<'a> Recordings<'a> {
    /// Has `session` record what the `arguments` ask for.
    pub fn start(
        arguments: &'a Arguments,
        machine: &mut Machine,
        image: Arc<Image>,
        session: &mut Session,
        limits: &Limits,
    ) -> Result<Recordings<'a>, Unrecorded<'a>> {
        let addresses = traced_addresses(&image, &arguments.trace_function).map_err(Unrecorded::Failed)?;
        let [trace, coverage, profile] = Report::create_all(arguments, limits)?;

        let counts = arguments.trace_range.clone().unwrap_or(0..u64::MAX);
        session.tracer = trace
            .map(|trace| Tracer::new(&machine.internals().cpu, trace.into_destination(), addresses, counts));
        session.counts_coverage = coverage.is_some();
        // Under a debugger, instructions may run any number of times.
        if profile.is_some() || arguments.stats == Some(Stats::Full) && arguments.gdb.is_none() {
            session.profiler = Some(Profiler::new(&machine.internals().cpu, image.clone()));
        }
        Ok(Recordings { image, trace: arguments.trace.as_deref(), coverage, profile })
    }

    /// Writes each file, even if another cannot be written. Returns the profile, and what went wrong.
    pub fn finish(
        self,
        machine: &mut Machine,
        session: Session,
        may_speak: bool,
    ) -> (Option<Profile>, Vec<Unrecorded<'a>>) {
        let image = &self.image;
        let traced = session.tracer.zip(self.trace).map(|(tracer, path)| (path, tracer.outcome()));
        let covered = self.coverage.map(|report| {
            let coverage = gather_coverage(machine, image, may_speak);
            (report.path, report.fill(|out| coverage.write(out)))
        });
        let profile = session.profiler.map(Profiler::finish);
        let profiled = self.profile.zip(profile.as_ref()).map(|(report, profile)| {
            let title = Path::new(&image.name).file_name().unwrap_or_default().to_string_lossy();
            let is_graph = report.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
            let write = |out: &mut dyn Write| match is_graph {
                true => profile.write_flame_graph(&printable(&title), out),
                false => profile.write_folded(out),
            };
            (report.path, report.fill(write))
        });
        let unrecorded = [traced, covered, profiled].into_iter().flatten().filter_map(|(path, written)| {
            // A reader that has gone has all that it wants.
            let error = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe)?;
            Some(Unrecorded::of(path, error))
        });
        (profile, unrecorded.collect())
    }
}

fn gather_coverage(machine: &mut Machine, image: &Image, may_speak: bool) -> Coverage {
    let machine = machine.internals();
    machine.collect_tallies();
    let mut coverage = Coverage::new(image, &machine.cpu.probes.tallies);
    let name = printable(&image.name);
    if coverage.is_empty() && may_speak {
        output::warning(format_args!("{name} has no source lines, so its coverage is empty"));
        output::help("build it with -g, and neither strip it nor compress its DWARF");
    } else if !coverage.keep_present_files() && may_speak {
        output::warning(format_args!(
            "none of the sources that {name} names is here, and genhtml will need them"
        ));
    }
    coverage
}

impl<'a> Report<'a> {
    /// The trace, the coverage and the profile. If one cannot be opened, all files are left as they were.
    fn create_all(
        arguments: &'a Arguments,
        limits: &Limits,
    ) -> Result<[Option<Report<'a>>; 3], Unrecorded<'a>> {
        let paths = [&arguments.trace, &arguments.coverage, &arguments.profile].map(Option::as_deref);
        let (mut reports, mut in_use, mut made) = ([None, None, None], arguments.inputs(), Vec::new());
        for (report, path) in reports.iter_mut().zip(paths) {
            let Some(path) = path else { continue };
            if path == Path::new(STANDARD_OUTPUT) {
                *report = Some(Report { path, sink: Sink::console(limits) });
                continue;
            }
            let is_new = path.symlink_metadata().is_err();
            match Report::open(path, &in_use, limits) {
                Ok(opened) => *report = Some(opened),
                Err(error) => {
                    drop(reports);
                    made.into_iter().for_each(|path| _ = fs::remove_file(path));
                    return Err(Unrecorded::of(path, error));
                }
            }
            in_use.push(path);
            made.extend(is_new.then_some(path));
        }
        for report in reports.iter().flatten() {
            report.sink.truncate().map_err(|error| Unrecorded::of(report.path, error))?;
        }
        Ok(reports)
    }

    fn open(path: &'a Path, in_use: &[&Path], limits: &Limits) -> io::Result<Report<'a>> {
        if identity(path).is_some() && in_use.iter().any(|other| identity(other) == identity(path)) {
            return Err(io::Error::other("it is an input or another output; choose another name"));
        }
        Ok(Report { path, sink: Sink::open(path, limits)? })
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

/// The code of the functions with those `names`, or all code if there are none.
fn traced_addresses(image: &Image, names: &[String]) -> Result<Spans, Failure> {
    let mut spans = if names.is_empty() { vec![Span::ALL] } else { Vec::new() };
    for name in names {
        let named = image.symbols().all().iter().filter(|symbol| is_named(symbol, name));
        let found: Vec<Span> = named.filter_map(|symbol| code_of(image, symbol)).collect();
        if found.is_empty() {
            return Err(image.error(format!("it has no function called `{}`", printable(name))).into());
        }
        spans.extend(found);
    }
    Ok(spans.into_iter().collect())
}

/// A name also stands for a function's overloads, and for the parts that the compiler has split it into.
fn is_named(symbol: &Symbol, name: &str) -> bool {
    let is_rest = |rest: &str| rest.is_empty() || rest.starts_with(['(', '.']);
    symbol.name == name || demangle(&symbol.name).strip_prefix(name).is_some_and(is_rest)
}

/// A symbol with no size reaches to the next.
fn code_of(image: &Image, symbol: &Symbol) -> Option<Span> {
    let section = image.section_at(symbol.address).filter(|section| section.executable)?;
    let mut starts = image.symbols().in_section(section.index).iter().map(|other| other.address);
    let next =
        starts.find(|&start| start > symbol.address).unwrap_or(section.address.saturating_add(section.size));
    Some(Span::new(symbol.address, if symbol.size == 0 { next - symbol.address } else { symbol.size }.into()))
}
