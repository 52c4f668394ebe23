//! Traces, coverage and profiles.

use std::io::{self, Write};
use std::ops::{Range, RangeBounds};
use std::path::Path;
use std::{fmt, mem};

use opposable_debug::coverage::{self, Tallier};
use opposable_debug::profile::{self, Profiler};
use opposable_debug::trace::{self, Destination, Tracer};
use opposable_machine::outside::replace_file;

use super::hooks::half_open;
use super::{Error, Machine};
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
pub struct Coverage(pub(crate) coverage::Coverage);

impl Coverage {
    /// Whether it has no source file.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Writes it in lcov's format.
    pub fn write_lcov(&self, mut out: impl Write) -> io::Result<()> {
        self.0.write(&mut out)
    }

    /// Writes it to a file in lcov's format. If that fails, what was at `path` is unharmed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        save(path.as_ref(), |out| self.0.write(out))
    }
}

/// The instructions that ran in each call stack.
pub struct Profile(pub(crate) profile::Profile);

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
    /// unharmed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        save(path.as_ref(), |out| self.0.write_for(path.as_ref(), out))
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

fn save(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut bytes = Vec::new();
    let saved = write(&mut bytes).and_then(|()| replace_file(path, &bytes));
    saved.map_err(|cause| Error::Io { path: path.into(), cause })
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
        sheltered(|| self.trace_to(Destination::File(Box::new(out)), filter))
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
        sheltered(|| Some(Coverage(self.change_tools().tallier.take()?.finish(&mut self.phase.inner))))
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
        sheltered(|| Some(Profile(mem::take(&mut self.change_tools().profiler)?.finish())))
    }

    pub(crate) fn trace_to(&mut self, destination: Destination, filter: TraceFilter) -> Result<(), Error> {
        check_not_started(&self.change_tools().tracer, "a trace")?;
        let addresses = trace::code_of_functions(self.image(), &filter.functions)
            .map_err(|name| Error::UnknownSymbol { name: name.into() })?;
        self.change_tools().tracer = Some(Tracer::new(self.cpu(), destination, addresses, filter.counts));
        Ok(())
    }
}
