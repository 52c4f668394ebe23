//! The native part of `opposable.Backtrace`.

use std::ffi::OsStr;
use std::path::Path;

use opposable::machine::Backtrace;
use pyo3::prelude::*;

use crate::machine::Machine;

/// The fields of `opposable.Frame`: `pc`, `function`, `file`, `line` and `inlined`.
type FrameFields<'a> = (u32, Option<&'a str>, Option<&'a OsStr>, Option<u32>, bool);

/// A copy of the guest's stack, which is unwound only on request.
#[pyclass(module = "opposable._native", frozen)]
pub struct SavedStack(pub Backtrace);

#[pymethods]
impl SavedStack {
    #[new]
    fn new(machine: &Machine) -> PyResult<SavedStack> {
        machine.with(|machine| SavedStack(machine.backtrace()))
    }

    /// The frames, and the text of a report.
    fn unwind(&self, py: Python) -> (Vec<FrameFields<'_>>, String) {
        // The first backtrace of a large image has much DWARF to read.
        let frames = py.detach(|| self.0.frames()).iter().map(|frame| {
            let file = frame.file.as_deref().map(Path::as_os_str);
            (frame.pc, frame.function.as_deref(), file, frame.line, frame.is_inlined)
        });
        (frames.collect(), self.0.to_string())
    }
}
