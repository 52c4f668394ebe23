//! The machine behind `opposable.Machine`, which documents these methods.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use opposable::machine::{self, Context, Engine, Error, Hook, Limits, Line, Location, Signal, Stop};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBytes, PyFloat, PyString, PyTuple};

use crate::callbacks::{self, CallbackKey, CallbackTable, MachineId, RunOptions};
use crate::errors::{BusyError, GuestWarning, to_exception, warn};
use crate::hooks::{self, HookId, PythonCoprocessor, PythonDevice};
use crate::snapshot::Snapshot;
use crate::stop::StopDetails;
use crate::values::{OwnedArgument, ValueType, doubleword, duration, single, word};

#[pyclass(module = "opposable._native", frozen)]
pub struct Machine {
    /// Locked for the whole of a run. Callbacks reach the machine through [`callbacks::with_calling_machine`].
    inner: Mutex<machine::Machine>,
    engine: Engine,
    /// Set by another thread to stop a run.
    interrupt: Arc<AtomicBool>,
    /// The hooks on all code or all blocks. With any, a run is in Python nearly all the time, so it keeps the GIL.
    global_hooks: Mutex<Vec<Hook>>,
    /// Whether a GDB server is on. A run may then wait for a long time, so it never keeps the GIL.
    pub has_gdb: AtomicBool,
}

enum Function {
    Symbol(PyBackedStr),
    Address(u32),
}

impl<'py> FromPyObject<'_, 'py> for Function {
    type Error = PyErr;

    fn extract(function: Borrowed<'_, 'py, PyAny>) -> PyResult<Function> {
        match function.is_instance_of::<PyString>() {
            true => function.extract().map(Function::Symbol),
            false => function.extract().map(Function::Address),
        }
    }
}

impl Function {
    fn location(&self) -> Location<'_> {
        match self {
            Function::Symbol(name) => Location::Symbol(name),
            Function::Address(address) => Location::Address(*address),
        }
    }
}

impl Machine {
    pub fn new(py: Python, mut machine: machine::Machine) -> PyResult<Machine> {
        machine.on_pause(callbacks::check_signals);
        issue_warnings(py, machine.take_warnings())?;
        Ok(Machine {
            engine: machine.engine(),
            inner: Mutex::new(machine),
            interrupt: Arc::default(),
            global_hooks: Mutex::default(),
            has_gdb: AtomicBool::new(false),
        })
    }

    pub fn id(&self) -> MachineId {
        std::ptr::from_ref(self).addr()
    }

    fn global_hooks(&self) -> MutexGuard<'_, Vec<Hook>> {
        self.global_hooks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The whole machine, which is available only between runs.
    pub fn lock(&self) -> PyResult<MutexGuard<'_, machine::Machine>> {
        match self.inner.try_lock() {
            Ok(machine) => Ok(machine),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) if callbacks::is_in_callback_of(self.id()) => Err(
                BusyError::new_err("a callback cannot run, reset or restore its own machine; stop it first"),
            ),
            Err(TryLockError::WouldBlock) => {
                Err(BusyError::new_err("the machine is running: only its own hooks can use it, or `stop`"))
            }
        }
    }

    /// As [`Machine::lock`], to start or finish a recording or a GDB server.
    pub fn lock_for_tools(&self) -> PyResult<MutexGuard<'_, machine::Machine>> {
        if callbacks::is_in_callback_of(self.id()) {
            return Err(BusyError::new_err(
                "a callback cannot start or finish a recording or a GDB server; do that around the run",
            ));
        }
        self.lock()
    }

    /// Acts on the machine, in a callback or between runs.
    pub fn with<T>(&self, act: impl FnOnce(&mut Context) -> T) -> PyResult<T> {
        if callbacks::is_in_callback_of(self.id()) {
            Ok(callbacks::with_calling_machine(act))
        } else {
            Ok(act(&mut self.lock()?.context()))
        }
    }

    /// As [`Machine::with`], and turns the library's error into an exception.
    pub fn try_with<T>(&self, act: impl FnOnce(&mut Context) -> Result<T, Error>) -> PyResult<T> {
        self.with(act)?.map_err(to_exception)
    }

    /// Calls `run` with the limits, and with Python's callbacks available. Returns its result, or an `opposable.Stop`.
    fn run_with_callbacks<T: Send>(
        &self,
        py: Python,
        table: &CallbackTable,
        (max_insns, timeout): (Option<u64>, Option<f64>),
        run: impl FnOnce(&mut machine::Machine, Limits) -> Result<T, Stop> + Send,
    ) -> PyResult<Result<T, Py<PyAny>>> {
        let timeout = timeout.map(|seconds| duration("timeout", seconds)).transpose()?;
        let limits = Limits::new().interrupt(self.interrupt.clone());
        let limits = max_insns.into_iter().fold(limits, Limits::instructions);
        let limits = timeout.into_iter().fold(limits, Limits::timeout);
        let mut guard = self.lock()?;
        let machine = &mut *guard;
        self.interrupt.store(false, Ordering::Relaxed);
        let keeps_gil = !self.global_hooks().is_empty() && !self.has_gdb.load(Ordering::Relaxed);
        let options = RunOptions { keeps_gil, interrupt: &self.interrupt, timeout };
        let outcome = callbacks::during_run(py, self.id(), table, options, || run(machine, limits))?;
        let outcome = outcome.map_err(|stop| StopDetails::new(&stop, &guard));
        let warnings = guard.take_warnings();
        // What follows can run Python code, which may use the machine.
        drop(guard);
        issue_warnings(py, warnings)?;
        Ok(match outcome {
            Ok(result) => Ok(result),
            Err(details) => Err(details.into_python(py)?),
        })
    }
}

fn issue_warnings(py: Python, warnings: Vec<String>) -> PyResult<()> {
    warnings.into_iter().try_for_each(|warning| warn::<GuestWarning>(py, warning))
}

#[pymethods]
impl Machine {
    fn run(
        &self,
        py: Python,
        table: CallbackTable,
        until: Option<u32>,
        limits: (Option<u64>, Option<f64>),
    ) -> PyResult<Py<PyAny>> {
        let Err(stop) = self.run_with_callbacks::<Infallible>(py, &table, limits, |machine, limits| {
            Err(machine.run(until.into_iter().fold(limits, Limits::until)))
        })?;
        Ok(stop)
    }

    /// Gives `(result, None)`, or `(None, stop)` if the function did not return.
    fn call(
        &self,
        table: CallbackTable,
        function: Function,
        arguments: &Bound<PyTuple>,
        types: (Option<Vec<ValueType>>, ValueType),
        limits: (Option<u64>, Option<f64>),
    ) -> PyResult<(Py<PyAny>, Option<Py<PyAny>>)> {
        let (py, (types, returns)) = (arguments.py(), types);
        if let Some(types) = types.as_ref().filter(|types| types.len() != arguments.len()) {
            let message = format!("there are {} argtypes for {} arguments", types.len(), arguments.len());
            return Err(PyValueError::new_err(message));
        }
        let copy = |(place, object)| OwnedArgument::new(&object, types.as_ref().map(|types| types[place]));
        let mut copies = arguments.iter().enumerate().map(copy).collect::<PyResult<Vec<_>>>()?;
        let outcome = self.run_with_callbacks(py, &table, limits, |machine, limits| {
            let arguments = copies.iter_mut().map(OwnedArgument::as_argument);
            match machine.call_with(function.location(), arguments, returns.kind, limits) {
                Err(Error::NoReturn { stop, .. }) => Err(stop),
                result => Ok(result),
            }
        })?;
        let value = match outcome {
            Ok(result) => result.map_err(to_exception)?,
            Err(stop) => return Ok((py.None(), Some(stop))),
        };
        copies.iter().zip(arguments).try_for_each(|(copy, object)| copy.copy_back(&object))?;
        Ok((returns.to_python(py, value)?, None))
    }

    fn stop(&self) {
        if callbacks::is_in_callback_of(self.id()) {
            callbacks::stop_calling_machine();
        } else {
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }

    fn reset(&self) -> PyResult<()> {
        self.lock()?.reset().map_err(to_exception)
    }

    fn snapshot(&self) -> PyResult<Snapshot> {
        self.with(|machine| Snapshot(machine.snapshot()))
    }

    fn restore(&self, snapshot: &Snapshot) -> PyResult<()> {
        self.lock()?.restore(&snapshot.0).map_err(to_exception)
    }

    fn cpu(&self) -> PyResult<&'static str> {
        self.with(|machine| machine.cpu_name())
    }

    fn engine(&self) -> &'static str {
        if self.engine == Engine::Interpreter { "interp" } else { "jit" }
    }

    fn instructions(&self) -> PyResult<u64> {
        self.with(|machine| machine.instructions())
    }

    fn clock_hz(&self) -> PyResult<u32> {
        self.with(|machine| machine.clock_hz())
    }

    fn ticks(&self) -> PyResult<u64> {
        self.with(|machine| machine.ticks())
    }

    fn map(&self, address: u32, size: u64, permissions: &str) -> PyResult<()> {
        self.try_with(|machine| machine.map(address, size, permissions.parse()?))
    }

    fn map_io(
        &self,
        address: u32,
        size: u64,
        read: Option<CallbackKey>,
        write: Option<CallbackKey>,
    ) -> PyResult<()> {
        self.try_with(|machine| machine.map_io(address, size, PythonDevice { read, write }))
    }

    fn unmap(&self, address: u32, size: u64) -> PyResult<()> {
        self.try_with(|machine| machine.unmap(address, size))
    }

    fn protect(&self, address: u32, size: u64, permissions: &str) -> PyResult<()> {
        self.try_with(|machine| machine.protect(address, size, permissions.parse()?))
    }

    fn regions(&self) -> PyResult<Vec<(u32, u64, String, bool)>> {
        let regions = self.with(|machine| machine.regions())?.into_iter();
        Ok(regions
            .map(|found| (found.address, found.size, found.permissions.to_string(), found.is_device))
            .collect())
    }

    fn read(&self, address: u32, size: usize) -> PyResult<Vec<u8>> {
        self.try_with(|machine| machine.read(address, size))
    }

    fn write(&self, address: u32, data: &[u8]) -> PyResult<()> {
        self.try_with(|machine| machine.write(address, data))
    }

    fn read_u32(&self, address: u32) -> PyResult<u32> {
        self.try_with(|machine| machine.read_u32(address))
    }

    fn write_u32(&self, address: u32, value: &Bound<PyAny>) -> PyResult<()> {
        let value = word(value)?;
        self.try_with(|machine| machine.write_u32(address, value))
    }

    fn register(&self, name: &str) -> PyResult<u64> {
        self.try_with(|machine| machine.register(name))
    }

    fn set_register(&self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let is_of = |letter: char| {
            name.strip_prefix([letter, letter.to_ascii_uppercase()])
                .is_some_and(|rest| rest.parse::<u8>().is_ok())
        };
        let bits = match value.cast::<PyFloat>() {
            Ok(number) if is_of('d') => number.value().to_bits(),
            Ok(number) if is_of('s') => single(number.value()).to_bits().into(),
            _ if is_of('d') => doubleword(value)?,
            _ => word(value)?.into(),
        };
        self.try_with(|machine| machine.set_register(name, bits))
    }

    fn register_names(&self) -> PyResult<Vec<String>> {
        self.with(|machine| machine.register_names())
    }

    fn symbol(&self, name: &str) -> PyResult<(u32, u32)> {
        self.try_with(|machine| machine.symbol(name)).map(|symbol| (symbol.address, symbol.size))
    }

    fn symbol_at(&self, address: u32) -> PyResult<Option<String>> {
        self.with(|machine| machine.symbol_at(address).map(|symbol| symbol.name))
    }

    fn symbol_names(&self) -> PyResult<Vec<String>> {
        self.with(|machine| machine.symbols().into_iter().map(|symbol| symbol.name).collect())
    }

    fn add_hook(&self, event: &str, key: CallbackKey, start: u32, end: u64) -> PyResult<HookId> {
        let hook = self.with(|machine| hooks::add(machine, event, key, start, end))??;
        if matches!(event, "code" | "block") && start == 0 && end > u32::MAX.into() {
            self.global_hooks().push(hook);
        }
        Ok(HookId(hook))
    }

    fn replace(
        &self,
        function: Function,
        key: CallbackKey,
        parameters: Vec<ValueType>,
        returns: ValueType,
    ) -> PyResult<HookId> {
        self.try_with(|machine| hooks::replace(machine, function.location(), key, parameters, returns))
            .map(HookId)
    }

    fn remove_hook(&self, hook: &HookId) -> PyResult<()> {
        self.with(|machine| machine.remove_hook(hook.0))?;
        self.global_hooks().retain(|&kept| kept != hook.0);
        Ok(())
    }

    fn set_coprocessor(
        &self,
        number: u8,
        read: Option<CallbackKey>,
        write: Option<CallbackKey>,
        process: Option<CallbackKey>,
    ) -> PyResult<()> {
        self.try_with(|machine| machine.set_coprocessor(number, PythonCoprocessor { read, write, process }))
    }

    fn signal(&self, line: &Bound<PyAny>, level: Option<bool>, at: Option<u64>) -> PyResult<()> {
        let line = match line.extract::<&str>() {
            Ok(name) if name.eq_ignore_ascii_case("nmi") => Line::Nmi,
            Ok(name) if name.eq_ignore_ascii_case("fiq") => Line::Fiq,
            Ok(name) if name.eq_ignore_ascii_case("irq") => Line::Irq(0),
            Ok(name) => {
                return Err(PyValueError::new_err(format!(
                    "a line is a number, 'nmi', 'irq' or 'fiq', not {name:?}"
                )));
            }
            Err(_) => Line::Irq(line.extract()?),
        };
        let signal = level.map_or(Signal::Pulse, |high| if high { Signal::Raise } else { Signal::Lower });
        self.try_with(|machine| match at {
            Some(ticks) => machine.signal_at(ticks, line, signal),
            None => machine.signal(line, signal),
        })
    }

    fn record_edges(&self, record: bool) -> PyResult<()> {
        self.with(|machine| machine.record_edges(record))
    }

    fn edges<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.with(|machine| PyBytes::new(py, machine.edges()))
    }

    fn clear_edges(&self) -> PyResult<()> {
        self.with(|machine| machine.clear_edges())
    }

    fn feed_input(&self, data: &[u8]) -> PyResult<()> {
        self.with(|machine| machine.feed_input(data))
    }

    fn take_output(&self, errors: bool) -> PyResult<Vec<u8>> {
        self.with(|machine| if errors { machine.take_error_output() } else { machine.take_output() })
    }
}
