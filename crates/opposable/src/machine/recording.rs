//! Traces, coverage and profiles.

use std::fmt;
use std::io::{self, Write};
use std::ops::{Range, RangeBounds};
use std::path::Path;

use opposable_debug::coverage::{self, Tallier};
use opposable_debug::profile::{self, Profiler};
use opposable_debug::trace::{self, Destination, Tracer};
use opposable_machine::outside::output::FilesInUse;

use super::hooks::half_open;
use super::{Error, Machine, OutputFile};
use crate::thread::sheltered;

/// Which instructions a trace has. By default, all.
#[derive(Clone, Debug)]
#[must_use]
pub struct TraceFilter {
    functions: Vec<String>,
    counts: Range<u64>,
}

impl Default for TraceFilter {
    fn default() -> TraceFilter {
        TraceFilter { functions: Vec::new(), counts: 0..u64::MAX }
    }
}

impl TraceFilter {
    /// Every instruction.
    pub fn new() -> TraceFilter {
        TraceFilter::default()
    }

    /// Only the instructions of this function, and of any others that are named. The rest run at full speed.
    pub fn function(mut self, name: &str) -> TraceFilter {
        self.functions.push(name.into());
        self
    }

    /// Only while [`Machine::instructions`] is in `range`.
    pub fn instructions(self, range: impl RangeBounds<u64>) -> TraceFilter {
        TraceFilter { counts: half_open(range, u64::MAX), ..self }
    }
}

/// The lines, functions and branches that ran. It is empty if the image has no source lines.
pub struct Coverage(pub(crate) coverage::Coverage, FilesInUse);

impl Coverage {
    /// Whether it has no source file.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Writes it in lcov's format.
    pub fn write_lcov(&self, mut out: impl Write) -> io::Result<()> {
        self.0.write(&mut out)
    }

    /// Writes it to a file in lcov's format. If that fails, what was at `path` is unharmed. A file that the machine
    /// was made from is refused.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.save_into(OutputFile::at(path.as_ref(), &self.1)?)
    }

    /// As [`Coverage::save`], to a file that was reserved.
    pub fn save_into(&self, file: OutputFile) -> Result<(), Error> {
        file.write_with(|out| self.0.write(out))
    }
}

/// The instructions that ran in each call stack.
pub struct Profile(pub(crate) profile::Profile, FilesInUse);

impl Profile {
    /// Writes a line for each call stack: its functions with `;` between them, and its count.
    pub fn write_folded(&self, mut out: impl Write) -> io::Result<()> {
        self.0.write_folded(&mut out)
    }

    /// Writes a flame graph, as SVG.
    pub fn write_flame_graph(&self, mut out: impl Write) -> io::Result<()> {
        self.0.write_flame_graph(&mut out)
    }

    /// Writes a flame graph if `path` ends in `.svg`, and else folded stacks. If that fails, what was at `path` is
    /// unharmed. A file that the machine was made from is refused.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.save_into(OutputFile::at(path.as_ref(), &self.1)?)
    }

    /// As [`Profile::save`], to a file that was reserved.
    pub fn save_into(&self, file: OutputFile) -> Result<(), Error> {
        let name = file.0.name().to_owned();
        file.write_with(|out| self.0.write_for(&name, out))
    }
}

impl fmt::Debug for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Coverage").finish_non_exhaustive()
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Profile").finish_non_exhaustive()
    }
}

fn check_not_started<T>(recorder: &Option<T>, what: &str) -> Result<(), Error> {
    recorder.as_ref().map_or(Ok(()), |_| Err(Error::invalid(format!("{what} is already being recorded"))))
}

/// Recording
///
/// These record what `opposable run` does with `--trace`, `--coverage` and `--profile`, over any number of runs and
/// calls. They work together, and with hooks, devices and a debugger. A machine has at most one of each.
///
/// ```
/// use opposable::machine::{Machine, Permissions};
///
/// let mut machine = Machine::new("cortex-m3")?;
/// machine.map(0x1000, 0x1000, Permissions::ALL)?;
/// machine.write(0x1000, &[0x48, 0x43, 0x70, 0x47])?; // muls r0, r1; bx lr
/// machine.start_profile()?;
/// machine.call(0x1000, [6.into(), 7.into()])?;
///
/// let mut folded = Vec::new();
/// machine.finish_profile().unwrap().write_folded(&mut folded)?;
/// assert!(folded.ends_with(b" 2\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl Machine {
    /// Writes a line to `out` for each instruction, with what it changed. It does its own buffering. If a write
    /// fails, that run ends with [`Stop::Requested`](super::Stop::Requested), and the trace goes no further.
    pub fn start_trace(
        &mut self,
        out: impl Write + Send + 'static,
        filter: TraceFilter,
    ) -> Result<(), Error> {
        sheltered(|| self.trace_to(|| Ok(Destination::Writer(Box::new(out))), filter))
    }

    /// As [`Machine::start_trace`], to a file that was reserved. A reader that is slow holds a run up, but not past
    /// its limits. If a write fails, [`Machine::finish_trace`] puts back what was in the file.
    pub fn start_trace_into(&mut self, file: OutputFile, filter: TraceFilter) -> Result<(), Error> {
        let name = file.0.name().to_owned();
        let open = || file.0.into_log().map(Destination::Log).map_err(Error::of_file(&name));
        sheltered(|| self.trace_to(open, filter))
    }

    /// Ends the trace, if there is one, and says whether all of it was written.
    pub fn finish_trace(&mut self) -> io::Result<()> {
        sheltered(|| self.change_tools().tracer.take().map_or(Ok(()), Tracer::finish))
    }

    /// Starts counting how often each instruction runs.
    pub fn start_coverage(&mut self) -> Result<(), Error> {
        check_not_started(&self.change_tools().tallier, "coverage")?;
        self.change_tools().tallier = Some(Tallier::start(&mut self.phase.inner));
        Ok(())
    }

    /// What has run since [`Machine::start_coverage`], or `None` if that was not called. Source files that this host
    /// lacks are left out, unless it has none of them.
    pub fn finish_coverage(&mut self) -> Option<Coverage> {
        let tallier = self.change_tools().tallier.take()?;
        let coverage = sheltered(|| tallier.finish(&mut self.phase.inner));
        Some(Coverage(coverage, self.files_in_use().clone()))
    }

    /// Starts following calls, returns and exceptions. The function that the machine is in becomes the outermost.
    pub fn start_profile(&mut self) -> Result<(), Error> {
        check_not_started(&self.change_tools().profiler, "a profile")?;
        let image = self.phase.inner.platform.image.clone().unwrap_or_default();
        self.change_tools().profiler = Some(Profiler::new(self.cpu(), image));
        Ok(())
    }

    /// What has run since [`Machine::start_profile`], or `None` if that was not called.
    pub fn finish_profile(&mut self) -> Option<Profile> {
        let profiler = self.change_tools().profiler.take()?;
        Some(Profile(sheltered(|| profiler.finish()), self.files_in_use().clone()))
    }

    /// `open` is called last, so that a wrong filter changes no file.
    pub(crate) fn trace_to(
        &mut self,
        open: impl FnOnce() -> Result<Destination, Error>,
        filter: TraceFilter,
    ) -> Result<(), Error> {
        check_not_started(&self.change_tools().tracer, "a trace")?;
        let addresses = trace::code_of_functions(self.image(), &filter.functions)
            .map_err(|name| Error::UnknownSymbol { name: name.into() })?;
        self.change_tools().tracer = Some(Tracer::new(self.cpu(), open()?, addresses, filter.counts));
        Ok(())
    }
}
