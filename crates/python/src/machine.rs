//! The machine behind `opposable.Machine`, which documents these methods.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use opposable::machine::{self, Context, Engine, Error, Hook, Limits, Line, Location, Reg, Signal, Stop};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBytes, PyFloat, PyString, PyTuple};

use crate::errors::{BusyError, GuestWarning, raise, warn};
use crate::hooks::{self, HookId, PythonCoprocessor, PythonDevice};
use crate::session::{self, Key, MachineId, Owner, Terms};
use crate::snapshot::Snapshot;
use crate::values::{Named, Passed, StopFields, doubleword, duration, stop_fields, word};

#[pyclass(module = "opposable._native", frozen)]
pub struct Machine {
    /// Locked for the whole of a run, during which callbacks are lent the machine.
    idle: Mutex<machine::Machine>,
    engine: Engine,
    /// How another thread stops a run.
    interrupt: Arc<AtomicBool>,
    /// The hooks on all code or all blocks. With any, a run is in Python nearly all the time.
    ubiquitous_hooks: Mutex<Vec<Hook>>,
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
        machine.on_pause(session::check_signals);
        give_warnings(py, machine.take_warnings())?;
        Ok(Machine {
            engine: machine.engine(),
            idle: Mutex::new(machine),
            interrupt: Arc::default(),
            ubiquitous_hooks: Mutex::default(),
        })
    }

    fn id(&self) -> MachineId {
        std::ptr::from_ref(self).addr()
    }

    fn ubiquitous_hooks(&self) -> MutexGuard<'_, Vec<Hook>> {
        self.ubiquitous_hooks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn idle(&self) -> PyResult<MutexGuard<'_, machine::Machine>> {
        match self.idle.try_lock() {
            Ok(machine) => Ok(machine),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) if session::is_lent(self.id()) => Err(BusyError::new_err(
                "a callback cannot run, reset or restore its own machine; stop it first",
            )),
            Err(TryLockError::WouldBlock) => {
                Err(BusyError::new_err("the machine is running: only its own hooks can use it, or `stop`"))
            }
        }
    }

    /// Acts on the machine, in a callback or between runs.
    fn with<T>(&self, act: impl FnOnce(&mut Context) -> T) -> PyResult<T> {
        if session::is_lent(self.id()) {
            Ok(session::with_lent(act))
        } else {
            Ok(act(&mut self.idle()?.context()))
        }
    }

    fn attempt<T>(&self, act: impl FnOnce(&mut Context) -> Result<T, Error>) -> PyResult<T> {
        self.with(act)?.map_err(raise)
    }

    /// Runs with callbacks. Returns what `run` gives, or else how it stopped.
    fn conduct<T: Send>(
        &self,
        py: Python,
        owner: &Owner,
        (max_insns, timeout): (Option<u64>, Option<f64>),
        run: impl FnOnce(&mut machine::Machine, Limits) -> Result<T, Stop> + Send,
    ) -> PyResult<Result<T, StopFields>> {
        let timeout = timeout.map(|seconds| duration("timeout", seconds)).transpose()?;
        let limits = Limits::new().interrupt(self.interrupt.clone());
        let limits = max_insns.into_iter().fold(limits, Limits::instructions);
        let limits = timeout.into_iter().fold(limits, Limits::timeout);
        let mut guard = self.idle()?;
        let machine = &mut *guard;
        self.interrupt.store(false, Ordering::Relaxed);
        let keeps_gil = !self.ubiquitous_hooks().is_empty();
        let terms = Terms { machine: self.id(), owner, keeps_gil, interrupt: &self.interrupt, timeout };
        let outcome = session::conduct(py, terms, || run(machine, limits))?;
        let (pc, warnings) = (guard.reg(Reg::Pc), guard.take_warnings());
        drop(guard);
        give_warnings(py, warnings)?;
        Ok(outcome.map_err(|stop| stop_fields(&stop, pc)))
    }
}

fn give_warnings(py: Python, warnings: Vec<String>) -> PyResult<()> {
    warnings.into_iter().try_for_each(|warning| warn::<GuestWarning>(py, warning))
}

#[pymethods]
impl Machine {
    fn run(
        &self,
        py: Python,
        owner: Owner,
        until: Option<u32>,
        limits: (Option<u64>, Option<f64>),
    ) -> PyResult<StopFields> {
        let Err(stop) = self.conduct::<Infallible>(py, &owner, limits, |machine, limits| {
            Err(machine.run(until.into_iter().fold(limits, Limits::until)))
        })?;
        Ok(stop)
    }

    /// Gives the result, or else how the function stopped.
    fn call(
        &self,
        owner: Owner,
        function: Function,
        arguments: &Bound<PyTuple>,
        types: (Option<Vec<Named>>, Named),
        limits: (Option<u64>, Option<f64>),
    ) -> PyResult<(Py<PyAny>, Option<StopFields>)> {
        let (py, (types, returns)) = (arguments.py(), types);
        if let Some(types) = types.as_ref().filter(|types| types.len() != arguments.len()) {
            let message = format!("there are {} argtypes for {} arguments", types.len(), arguments.len());
            return Err(PyValueError::new_err(message));
        }
        let pass = |(place, object)| Passed::new(&object, types.as_ref().map(|types| types[place]));
        let mut passed = arguments.iter().enumerate().map(pass).collect::<PyResult<Vec<_>>>()?;
        let outcome = self.conduct(py, &owner, limits, |machine, limits| {
            let arguments = passed.iter_mut().map(Passed::lend);
            match machine.call_with(function.location(), arguments, returns.kind, limits) {
                Err(Error::NoReturn { stop, .. }) => Err(stop),
                result => Ok(result),
            }
        })?;
        let value = match outcome {
            Ok(result) => result.map_err(raise)?,
            Err(stop) => return Ok((py.None(), Some(stop))),
        };
        passed.iter().zip(arguments).try_for_each(|(passed, object)| passed.copy_back(&object))?;
        Ok((returns.to_python(py, value)?, None))
    }

    fn stop(&self) {
        if session::is_lent(self.id()) {
            session::stop_lent();
        } else {
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }

    fn reset(&self) -> PyResult<()> {
        self.idle()?.reset().map_err(raise)
    }

    fn snapshot(&self) -> PyResult<Snapshot> {
        self.with(|machine| Snapshot(machine.snapshot()))
    }

    fn restore(&self, snapshot: &Snapshot) -> PyResult<()> {
        self.idle()?.restore(&snapshot.0).map_err(raise)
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
        self.attempt(|machine| machine.map(address, size, permissions.parse()?))
    }

    fn map_io(&self, address: u32, size: u64, read: Option<Key>, write: Option<Key>) -> PyResult<()> {
        self.attempt(|machine| machine.map_io(address, size, PythonDevice { read, write }))
    }

    fn unmap(&self, address: u32, size: u64) -> PyResult<()> {
        self.attempt(|machine| machine.unmap(address, size))
    }

    fn protect(&self, address: u32, size: u64, permissions: &str) -> PyResult<()> {
        self.attempt(|machine| machine.protect(address, size, permissions.parse()?))
    }

    fn regions(&self) -> PyResult<Vec<(u32, u64, String, bool)>> {
        let regions = self.with(|machine| machine.regions())?.into_iter();
        Ok(regions
            .map(|found| (found.address, found.size, found.permissions.to_string(), found.is_device))
            .collect())
    }

    fn read(&self, address: u32, size: usize) -> PyResult<Vec<u8>> {
        self.attempt(|machine| machine.read(address, size))
    }

    fn write(&self, address: u32, data: &[u8]) -> PyResult<()> {
        self.attempt(|machine| machine.write(address, data))
    }

    fn read_u32(&self, address: u32) -> PyResult<u32> {
        self.attempt(|machine| machine.read_u32(address))
    }

    fn write_u32(&self, address: u32, value: &Bound<PyAny>) -> PyResult<()> {
        let value = word(value)?;
        self.attempt(|machine| machine.write_u32(address, value))
    }

    fn register(&self, name: &str) -> PyResult<u64> {
        self.attempt(|machine| machine.register(name))
    }

    fn set_register(&self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let is_of = |letter: char| {
            name.strip_prefix([letter, letter.to_ascii_uppercase()])
                .is_some_and(|rest| rest.parse::<u8>().is_ok())
        };
        let bits = match value.cast::<PyFloat>() {
            Ok(number) if is_of('d') => number.value().to_bits(),
            Ok(number) if is_of('s') => (number.value() as f32).to_bits().into(),
            _ if is_of('d') => doubleword(value)?,
            _ => word(value)?.into(),
        };
        self.attempt(|machine| machine.set_register(name, bits))
    }

    fn register_names(&self) -> PyResult<Vec<String>> {
        self.with(|machine| machine.register_names())
    }

    fn symbol(&self, name: &str) -> PyResult<(u32, u32)> {
        self.attempt(|machine| machine.symbol(name)).map(|symbol| (symbol.address, symbol.size))
    }

    fn symbol_at(&self, address: u32) -> PyResult<Option<String>> {
        self.with(|machine| machine.symbol_at(address).map(|symbol| symbol.name))
    }

    fn symbol_names(&self) -> PyResult<Vec<String>> {
        self.with(|machine| machine.symbols().into_iter().map(|symbol| symbol.name).collect())
    }

    fn add_hook(&self, event: &str, key: Key, start: u32, end: u64) -> PyResult<HookId> {
        let hook = self.with(|machine| hooks::add(machine, event, key, start, end))??;
        if matches!(event, "code" | "block") && start == 0 && end > u32::MAX.into() {
            self.ubiquitous_hooks().push(hook);
        }
        Ok(HookId(hook))
    }

    fn replace(
        &self,
        function: Function,
        key: Key,
        parameters: Vec<Named>,
        returns: Named,
    ) -> PyResult<HookId> {
        self.attempt(|machine| hooks::replace(machine, function.location(), key, parameters, returns))
            .map(HookId)
    }

    fn remove_hook(&self, hook: &HookId) -> PyResult<()> {
        self.with(|machine| machine.remove_hook(hook.0))?;
        self.ubiquitous_hooks().retain(|&kept| kept != hook.0);
        Ok(())
    }

    fn set_coprocessor(
        &self,
        number: u8,
        read: Option<Key>,
        write: Option<Key>,
        process: Option<Key>,
    ) -> PyResult<()> {
        self.attempt(|machine| machine.set_coprocessor(number, PythonCoprocessor { read, write, process }))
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
        self.attempt(|machine| match at {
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
