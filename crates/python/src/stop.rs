//! Makes `opposable.Stop` objects.

use opposable::machine::{Machine, Reg, Stop};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::backtrace::SavedStack;

/// The slots of `opposable.Stop`, in the order in which [`StopDetails::into_python`] fills them.
const SLOTS: [&str; 6] = ["reason", "message", "pc", "status", "address", "_backtrace"];

/// What goes into an `opposable.Stop`. It is gathered while the machine is locked.
pub struct StopDetails {
    reason: &'static str,
    message: String,
    pc: u32,
    status: Option<i32>,
    address: Option<u32>,
    stack: SavedStack,
}

impl StopDetails {
    /// `machine` must not have changed since it stopped.
    pub fn new(stop: &Stop, machine: &Machine) -> StopDetails {
        let reason = match stop {
            Stop::Until => "until",
            Stop::InstructionLimit => "max_insns",
            Stop::Timeout => "timeout",
            Stop::Requested | Stop::Interrupted => "stopped",
            Stop::Exited(_) => "exit",
            Stop::Fault(_) => "fault",
            Stop::Asleep => "asleep",
            Stop::Stuck(_) => "stuck",
            _ => "failed",
        };
        let (pc, address) = match stop {
            Stop::Fault(fault) => (fault.pc, fault.address),
            Stop::Stuck(poll) => (poll.pc, Some(poll.address)),
            _ => (machine.reg(Reg::Pc), None),
        };
        let status = if let Stop::Exited(status) = stop { Some(*status) } else { None };
        let stack = SavedStack(stop.backtrace(machine));
        StopDetails { reason, message: stop.to_string(), pc, status, address, stack }
    }

    /// Fills the slots directly. The `__init__` of a frozen dataclass is slow, and every `step` would pay for it.
    pub fn into_python(self, py: Python) -> PyResult<Py<PyAny>> {
        static CLASS: PyOnceLock<StopClass> = PyOnceLock::new();
        let StopClass { class, new, setters } = CLASS.get_or_try_init(py, || StopClass::import(py))?;
        let values: [_; SLOTS.len()] = [
            self.reason.into_py_any(py)?,
            self.message.into_py_any(py)?,
            self.pc.into_py_any(py)?,
            self.status.into_py_any(py)?,
            self.address.into_py_any(py)?,
            self.stack.into_py_any(py)?,
        ];
        let stop = new.call1(py, (class,))?;
        for (setter, value) in setters.iter().zip(values) {
            setter.call1(py, (&stop, value))?;
        }
        Ok(stop)
    }
}

/// `opposable.Stop`, its `__new__`, and the `__set__` of each of its [`SLOTS`].
struct StopClass {
    class: Py<PyAny>,
    new: Py<PyAny>,
    setters: Vec<Py<PyAny>>,
}

impl StopClass {
    fn import(py: Python) -> PyResult<StopClass> {
        let class = py.import("opposable._records")?.getattr("Stop")?.unbind();
        let setters = SLOTS.iter().map(|slot| class.getattr(py, *slot)?.getattr(py, "__set__"));
        Ok(StopClass {
            setters: setters.collect::<PyResult<_>>()?,
            new: class.getattr(py, "__new__")?,
            class,
        })
    }
}
