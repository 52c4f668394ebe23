//! How native code calls Python's callbacks, and how those callbacks use the machine that is calling them.
//!
//! The native machine holds no Python callable. It holds keys into a `dict` that belongs to the Python machine and
//! is passed in for each run. The garbage collector therefore sees every reference, and can free a machine whose
//! hooks refer to it.

// `scoped_thread_local!` expands to unsafe code behind a safe interface.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use opposable::machine::{Context, Stop};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};

use crate::errors::BusError;

/// How often a run checks for Ctrl-C. The check needs the GIL, which another thread may hold for milliseconds.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Tells one native machine from another.
pub type MachineId = usize;

/// The `opposable.Machine`, which callbacks get as their first argument, and its callbacks by key.
#[derive(FromPyObject)]
pub struct CallbackTable(Py<PyAny>, Py<PyDict>);

#[derive(Clone, Copy)]
pub struct RunOptions<'a> {
    /// Whether to hold the GIL for the whole run, which is faster than taking it for each of very many callbacks.
    /// Other threads still run while a callback's Python code does, and whenever the machine pauses.
    pub keeps_gil: bool,
    /// The library checks this flag and the timeout only every few million instructions. That could take minutes
    /// with slow callbacks, so we also check them after each callback.
    pub interrupt: &'a AtomicBool,
    pub timeout: Option<Duration>,
}

/// What callbacks need while this thread is inside one run, or one `read_io` or `write_io`.
#[derive(Clone, Copy)]
struct Scope<'a> {
    machine: MachineId,
    table: &'a CallbackTable,
    /// `None` for `read_io` and `write_io`.
    run: Option<&'a RunOptions<'a>>,
    state: &'a ScopeState,
}

#[derive(Default)]
struct ScopeState {
    /// The first exception of a callback. No other callback is called after it.
    error: RefCell<Option<PyErr>>,
    deadline: Option<Instant>,
    /// Whether a callback has called `stop`. The run then reports that, even if its time is also up.
    was_stopped: Cell<bool>,
    last_signal_check: Cell<Option<Instant>>,
}

impl ScopeState {
    fn has_timed_out(&self) -> bool {
        !self.was_stopped.get() && self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// The machine whose callback is running on this thread. Its mutex is locked, so the callback uses it through this.
struct CallingMachine<'a> {
    id: MachineId,
    context: Context<'a>,
}

impl<'a> ReborrowMut<'a> for CallingMachine<'_> {
    type Result = CallingMachine<'a>;

    fn reborrow_mut(&'a mut self) -> CallingMachine<'a> {
        CallingMachine { id: self.id, context: self.context.context() }
    }
}

scoped_thread_local!(static SCOPE: for<'a> Scope<'a>);
scoped_thread_local!(static mut CALLING_MACHINE: for<'a> CallingMachine<'a>);

/// Calls `run`, during which the callbacks in `table` can be called. If one of them raises, so does this.
pub fn during_run<T: Send>(
    py: Python,
    machine: MachineId,
    table: &CallbackTable,
    options: RunOptions,
    run: impl FnOnce() -> Result<T, Stop> + Send,
) -> PyResult<Result<T, Stop>> {
    let run_in_scope = || {
        let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let state = &ScopeState { deadline, ..ScopeState::default() };
        Ok(match (Scope { machine, table, run: Some(&options), state }).enter(run)? {
            Err(Stop::Requested) if state.has_timed_out() => Err(Stop::Timeout),
            outcome => outcome,
        })
    };
    if options.keeps_gil { run_in_scope() } else { py.detach(run_in_scope) }
}

/// Calls `access`, which may reach a device in `table`. If the device raises, so does this. A run that is in progress
/// goes on, because the hook that made the access may catch the exception.
pub fn during_io<T>(machine: MachineId, table: &CallbackTable, access: impl FnOnce() -> T) -> PyResult<T> {
    let state = &ScopeState::default();
    let result = Scope { machine, table, run: None, state }.enter(access);
    if state.was_stopped.get() && is_in_callback_of(machine) {
        SCOPE.with(|outer| outer.state.was_stopped.set(true));
    }
    result
}

/// Whether the innermost callback on this thread is one of `machine`.
pub fn is_in_callback_of(machine: MachineId) -> bool {
    CALLING_MACHINE.is_set() && CALLING_MACHINE.with(|calling| calling.id == machine)
}

/// Acts on the machine of the innermost callback. Check [`is_in_callback_of`] first.
pub fn with_calling_machine<T>(act: impl FnOnce(&mut Context) -> T) -> T {
    CALLING_MACHINE.with(|mut calling| act(&mut calling.context))
}

/// Stops the machine of the innermost callback. Check [`is_in_callback_of`] first.
pub fn stop_calling_machine() {
    SCOPE.with(|scope| scope.state.was_stopped.set(true));
    with_calling_machine(|machine| machine.stop());
}

/// The key of a callback in its [`CallbackTable`].
pub struct CallbackKey {
    key: Py<PyAny>,
    calls: AtomicU64,
}

impl<'py> FromPyObject<'_, 'py> for CallbackKey {
    type Error = PyErr;

    fn extract(key: Borrowed<'_, 'py, PyAny>) -> PyResult<CallbackKey> {
        Ok(CallbackKey { key: key.to_owned().unbind(), calls: AtomicU64::new(0) })
    }
}

impl CallbackKey {
    /// Gives `call` the callback and the Python machine. If that raises, it stops the run and gives `None`.
    pub fn call<T>(
        &self,
        machine: &mut Context,
        call: impl FnOnce(Bound<PyAny>, &Py<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        let result = SCOPE
            .with(|scope| scope.call_with_machine(machine, |py| call(self.find(py, scope)?, &scope.table.0)));
        self.count_call();
        result
    }

    /// As [`CallbackKey::call`], for a device. If the access is the guest's, `BusError` gives `None` without stopping
    /// the run, so that the guest faults.
    pub fn call_device<T>(
        &self,
        machine: &mut Context,
        call: impl FnOnce(Bound<PyAny>, &Py<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        let is_guest = SCOPE.with(|scope| scope.run.is_some());
        self.call(machine, |callback, python_machine| {
            let py = callback.py();
            let result = call(callback, python_machine);
            if is_guest { catch_bus_error(py, result) } else { result.map(Some) }
        })?
    }

    /// Gives `call` a coprocessor's callback, and gives `None` if that raises `BusError`. The library does not let a
    /// coprocessor stop the machine, so any other exception unwinds to [`during_run`], before the guest sees anything.
    pub fn call_coprocessor<T>(&self, call: impl FnOnce(Bound<PyAny>) -> PyResult<T>) -> Option<T> {
        let result =
            SCOPE.with(|scope| scope.call_python(|py| catch_bus_error(py, call(self.find(py, scope)?))));
        self.count_call();
        result.unwrap_or_else(|| resume_unwind(Box::new(())))
    }

    /// A callback that sets a signal handler, say by an import, mostly does so the first time. Looking for that
    /// costs system calls, so it is done ever more seldom.
    fn count_call(&self) {
        let calls = self.calls.load(Ordering::Relaxed) + 1;
        self.calls.store(calls, Ordering::Relaxed);
        if calls.is_power_of_two() {
            opposable_jit::reclaim_signals();
        }
    }

    fn find<'py>(&self, py: Python<'py>, scope: Scope) -> PyResult<Bound<'py, PyAny>> {
        scope.table.1.bind(py).as_any().get_item(&self.key)
    }
}

/// Turns `BusError` into `None`.
fn catch_bus_error<T>(py: Python, result: PyResult<T>) -> PyResult<Option<T>> {
    match result {
        Err(error) if error.is_instance_of::<BusError>(py) => Ok(None),
        result => result.map(Some),
    }
}

/// Runs Python's signal handlers now and then, so that Ctrl-C ends a run.
pub fn check_signals(machine: &mut Context) {
    SCOPE.with(|scope| {
        if scope.run.is_some_and(|run| run.keeps_gil) {
            Python::attach(|py| py.detach(std::thread::yield_now));
        }
        let last_check = &scope.state.last_signal_check;
        match last_check.get() {
            Some(last) if last.elapsed() < SIGNAL_INTERVAL => return,
            Some(_) => _ = scope.call_with_machine(machine, |py| py.check_signals()),
            // The first pause starts the interval, so that a short run never reads the clock.
            None => {}
        }
        last_check.set(Some(Instant::now()));
    });
}

impl Scope<'_> {
    /// Calls `work` with this as the thread's scope. A callback's exception takes the place of its result.
    fn enter<T>(self, work: impl FnOnce() -> T) -> PyResult<T> {
        let outcome = SCOPE.set(self, || catch_unwind(AssertUnwindSafe(work)));
        match self.state.error.take() {
            Some(error) => Err(error),
            None => Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic))),
        }
    }

    /// As [`Scope::call_python`], and lets the Python code use `machine`. Afterwards it stops the run if that code has
    /// raised, another thread has called `stop`, or the time is up.
    fn call_with_machine<T>(
        self,
        machine: &mut Context,
        call: impl FnOnce(Python) -> PyResult<T>,
    ) -> Option<T> {
        let calling = CallingMachine { id: self.machine, context: machine.context() };
        let result = CALLING_MACHINE.set(calling, || self.call_python(call));
        if let Some(run) = self.run
            && (result.is_none() || run.interrupt.load(Ordering::Relaxed) || self.state.has_timed_out())
        {
            machine.stop();
        }
        result
    }

    /// Calls `call` with the GIL. Gives `None` if it raises, or if an earlier callback has.
    fn call_python<T>(self, call: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        let error = &self.state.error;
        if error.borrow().is_some() {
            return None;
        }
        let result = Python::attach(call);
        opposable_jit::check_float_mode();
        result.map_err(|raised| error.replace(Some(raised))).ok()
    }
}
