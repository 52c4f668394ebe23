//! The native part of `Machine.trace`, `coverage` and `profile`.
//!
//! The Python code checks the paths, and allows one recording of each kind at a time. One may still be running when
//! the next starts, if its `with` block ended while another thread ran the machine. That one is discarded.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use opposable::machine::TraceFilter;
use pyo3::prelude::*;

use crate::errors::{os_error, to_exception};
use crate::machine::Machine;

/// A file that is created after the library has accepted the trace's filter, so that a wrong function name leaves an
/// existing file as it was.
#[derive(Clone, Default)]
struct TraceFile(Arc<OnceLock<File>>);

impl Write for TraceFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.get().ok_or(io::ErrorKind::NotFound)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        // A `File` has no buffer.
        Ok(())
    }
}

/// Traces `functions`, or all code if there are none, while the instruction count is in `start..end`.
#[pyfunction]
pub fn start_trace(
    py: Python,
    machine: &Machine,
    path: PathBuf,
    functions: Vec<String>,
    start: u64,
    end: u64,
) -> PyResult<()> {
    let filter = TraceFilter::new().instructions(start..end);
    let filter = functions.iter().map(String::as_str).fold(filter, TraceFilter::function);
    let file = TraceFile::default();
    let inner = &mut *machine.lock_for_tools()?;
    let _ = inner.finish_trace();
    inner.start_trace(file.clone(), filter).map_err(to_exception)?;
    // Opening a FIFO waits for its reader, which may be another Python thread.
    match py.detach(|| File::create(&path)) {
        Ok(created) => {
            file.0.get_or_init(|| created);
            Ok(())
        }
        Err(cause) => {
            let _ = inner.finish_trace();
            Err(os_error(&path, &cause))
        }
    }
}

/// `path` is only for the error message.
#[pyfunction]
pub fn finish_trace(py: Python, machine: &Machine, path: PathBuf) -> PyResult<()> {
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| inner.finish_trace()).map_err(|cause| os_error(&path, &cause))
}

#[pyfunction]
pub fn start_coverage(machine: &Machine) -> PyResult<()> {
    let mut inner = machine.lock_for_tools()?;
    inner.finish_coverage();
    inner.start_coverage().map_err(to_exception)
}

/// Saves the coverage, and returns whether it has any source lines.
#[pyfunction]
pub fn finish_coverage(py: Python, machine: &Machine, path: PathBuf) -> PyResult<bool> {
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| {
        let Some(coverage) = inner.finish_coverage() else { return Ok(false) };
        coverage.save(path).map(|()| !coverage.is_empty())
    })
    .map_err(to_exception)
}

#[pyfunction]
pub fn start_profile(machine: &Machine) -> PyResult<()> {
    let mut inner = machine.lock_for_tools()?;
    inner.finish_profile();
    inner.start_profile().map_err(to_exception)
}

#[pyfunction]
pub fn finish_profile(py: Python, machine: &Machine, path: PathBuf) -> PyResult<()> {
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| inner.finish_profile().map_or(Ok(()), |profile| profile.save(path))).map_err(to_exception)
}
