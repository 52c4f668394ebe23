//! The files that `--trace`, `--coverage` and `--profile` write.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use opposable_cpu::memory::{Span, Spans};
use opposable_machine::image::{Image, Symbol, demangle};

use super::arguments::{Arguments, Stats};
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
    destination: Destination,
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
    ) -> Result<Recordings<'a>, Failure> {
        let addresses = traced_addresses(&image, &arguments.trace_function)?;
        let mut in_use = arguments.inputs();
        let mut create = |path: &'a Option<_>| {
            Option::as_deref(path).map(|path| Report::create(path, &mut in_use)).transpose()
        };
        let (trace, coverage, profile) =
            (create(&arguments.trace)?, create(&arguments.coverage)?, create(&arguments.profile)?);

        let counts = arguments.trace_range.clone().unwrap_or(0..u64::MAX);
        session.tracer =
            trace.map(|trace| Tracer::new(&machine.internals().cpu, trace.destination, addresses, counts));
        session.counts_coverage = coverage.is_some();
        // Under a debugger, instructions may run any number of times.
        if profile.is_some() || arguments.stats == Some(Stats::Full) && arguments.gdb.is_none() {
            session.profiler = Some(Profiler::new(&machine.internals().cpu, image.clone()));
        }
        Ok(Recordings { image, trace: arguments.trace.as_deref(), coverage, profile })
    }

    /// Writes each file, even if another cannot be written, and returns the profile.
    pub fn finish(self, machine: &mut Machine, session: Session) -> Result<Option<Profile>, Failure> {
        let image = &self.image;
        let traced = session
            .tracer
            .zip(self.trace)
            .map(|(tracer, path)| tracer.outcome().map_err(|error| Failure::file(path, &error)));
        let covered = self.coverage.map(|report| {
            let coverage = gather_coverage(machine, image);
            report.fill(|out| coverage.write(out))
        });
        let profile = session.profiler.map(Profiler::finish);
        let profiled = self.profile.zip(profile.as_ref()).map(|(report, profile)| {
            let title = Path::new(&image.name).file_name().unwrap_or_default().to_string_lossy();
            match report.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
                true => report.fill(|out| profile.write_flame_graph(&printable(&title), out)),
                false => report.fill(|out| profile.write_folded(out)),
            }
        });
        [traced, covered, profiled].into_iter().flatten().collect::<Result<(), _>>().map(|()| profile)
    }
}

fn gather_coverage(machine: &mut Machine, image: &Image) -> Coverage {
    let machine = machine.internals();
    machine.collect_tallies();
    let mut coverage = Coverage::new(image, &machine.cpu.probes.tallies);
    let name = printable(&image.name);
    if coverage.is_empty() {
        output::warning(format_args!("{name} has no source lines, so its coverage is empty"));
        output::help("build it with -g, and neither strip it nor compress its DWARF");
    } else if !coverage.keep_present_files() {
        output::warning(format_args!(
            "none of the sources that {name} names is here, and genhtml will need them"
        ));
    }
    coverage
}

impl<'a> Report<'a> {
    fn create(path: &'a Path, in_use: &mut Vec<&'a Path>) -> Result<Report<'a>, Failure> {
        if path == Path::new(STANDARD_OUTPUT) {
            return Ok(Report { path, destination: Destination::Console });
        }
        let identity = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
        if identity(path).is_some() && in_use.iter().any(|other| identity(other) == identity(path)) {
            return Err(Failure::file(
                path,
                &io::Error::other("it is an input or another output; choose another name"),
            ));
        }
        in_use.push(path);
        let file = File::create(path).map_err(|error| Failure::file(path, &error))?;
        Ok(Report { path, destination: Destination::File(file) })
    }

    fn fill(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let finish = |mut out: Box<dyn Write>| write(&mut out).and_then(|()| out.flush());
        let Destination::File(file) = self.destination else {
            return Ok(finish(Box::new(output::stdout()))?);
        };
        finish(Box::new(BufWriter::new(file))).map_err(|error| {
            // Half a file would be taken for a whole one.
            if self.path.symlink_metadata().is_ok_and(|found| found.is_file()) {
                let _ = fs::remove_file(self.path);
            }
            Failure::file(self.path, &error)
        })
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
