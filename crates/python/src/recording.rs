//! The native part of `Machine.trace`, `coverage` and `profile`.
//!
//! The Python code allows one recording of each kind at a time. One may still be running when the next starts, if its
//! `with` block ended while another thread ran the machine. That one is discarded.

use std::io;
use std::path::{self, Path, PathBuf};

use opposable::machine::{Error, OutputFile, TraceFilter};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{os_error, to_exception};
use crate::machine::Machine;

/// A recording that has started.
#[pyclass(module = "opposable._native")]
pub struct Recording {
    /// Absolute, since the program may have changed directory by the time that a message names it.
    #[pyo3(get)]
    path: PathBuf,
    /// `None` for a trace, which has its file from the start.
    file: Option<OutputFile>,
}

impl Recording {
    fn new(path: &Path, file: Option<OutputFile>) -> Recording {
        Recording { path: path::absolute(path).unwrap_or_else(|_| path.into()), file }
    }

    fn take_file(&mut self) -> PyResult<OutputFile> {
        self.file.take().ok_or_else(|| PyValueError::new_err("the recording has ended"))
    }

    fn failure(&self, error: Error) -> PyErr {
        match error {
            Error::Io { cause, .. } => self.io_failure(cause),
            _ => to_exception(error),
        }
    }

    fn io_failure(&self, cause: io::Error) -> PyErr {
        os_error(&self.path, &cause)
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
) -> PyResult<Recording> {
    let filter = TraceFilter::new().instructions(start..end);
    let filter = functions.iter().map(String::as_str).fold(filter, TraceFilter::function);
    let inner = &mut *machine.lock_for_tools()?;
    let _ = inner.finish_trace();
    // Opening a FIFO waits for its reader, which may be another Python thread.
    py.detach(|| inner.start_trace_into(inner.reserve_file(&path)?, filter)).map_err(to_exception)?;
    Ok(Recording::new(&path, None))
}

#[pyfunction]
pub fn finish_trace(py: Python, machine: &Machine, recording: &Recording) -> PyResult<()> {
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| inner.finish_trace()).map_err(|cause| recording.io_failure(cause))
}

#[pyfunction]
pub fn start_coverage(machine: &Machine, path: PathBuf) -> PyResult<Recording> {
    let mut inner = machine.lock_for_tools()?;
    let file = inner.reserve_file(&path).map_err(to_exception)?;
    inner.finish_coverage();
    inner.start_coverage().map_err(to_exception)?;
    Ok(Recording::new(&path, Some(file)))
}

/// Saves the coverage, and returns whether it has any source lines.
#[pyfunction]
pub fn finish_coverage(py: Python, machine: &Machine, recording: &mut Recording) -> PyResult<bool> {
    let file = recording.take_file()?;
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| {
        let Some(coverage) = inner.finish_coverage() else { return Ok(false) };
        coverage.save_into(file).map(|()| !coverage.is_empty())
    })
    .map_err(|error| recording.failure(error))
}

#[pyfunction]
pub fn start_profile(machine: &Machine, path: PathBuf) -> PyResult<Recording> {
    let mut inner = machine.lock_for_tools()?;
    let file = inner.reserve_file(&path).map_err(to_exception)?;
    inner.finish_profile();
    inner.start_profile().map_err(to_exception)?;
    Ok(Recording::new(&path, Some(file)))
}

#[pyfunction]
pub fn finish_profile(py: Python, machine: &Machine, recording: &mut Recording) -> PyResult<()> {
    let file = recording.take_file()?;
    let inner = &mut *machine.lock_for_tools()?;
    py.detach(|| inner.finish_profile().map_or(Ok(()), |profile| profile.save_into(file)))
        .map_err(|error| recording.failure(error))
}
