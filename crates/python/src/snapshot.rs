//! Snapshots, which pickle as their stored form.

use std::path::PathBuf;

use opposable::machine;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::to_exception;

/// The state of a machine: its registers, memory, map, built-in devices, time and symbols.
///
/// Hooks, the callbacks of `map_io`, output and the edge map belong to the host, and are not part of it.
/// Snapshots share the pages that they have in common, compare equal if no guest could tell them apart, and
/// can be pickled. The stored form opens in every later release.
#[pyclass(module = "opposable", frozen, eq)]
#[derive(PartialEq)]
pub struct Snapshot(pub machine::Snapshot);

#[pymethods]
impl Snapshot {
    /// Reads a file that `save` wrote.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Snapshot> {
        py.detach(|| machine::Snapshot::open(path)).map(Snapshot).map_err(to_exception)
    }

    /// Writes it to a file. If that fails, what was at `path` is unharmed.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(to_exception)
    }

    /// Reads what `to_bytes` gave.
    #[staticmethod]
    fn from_bytes(py: Python, data: PyBackedBytes) -> PyResult<Snapshot> {
        py.detach(|| machine::Snapshot::from_bytes(&data)).map(Snapshot).map_err(to_exception)
    }

    /// What `save` would write.
    fn to_bytes(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    /// The name of the machine's CPU.
    #[getter]
    fn cpu(&self) -> &'static str {
        self.0.cpu_name()
    }

    /// How many instructions the machine had completed.
    #[getter]
    fn instructions(&self) -> u64 {
        self.0.instructions()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        Ok((py.get_type::<Snapshot>().getattr("from_bytes")?, (self.to_bytes(py),)))
    }

    fn __repr__(&self) -> String {
        format!("<Snapshot of {} after {} instructions>", self.cpu(), self.instructions())
    }
}
