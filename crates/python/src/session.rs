//! How callbacks reach Python during a run, and how Python reaches the machine during a callback.
//!
//! The native machine holds no callable, only keys to a `dict` that the Python machine owns and lends to each
//! run. So the garbage collector sees every reference, and frees a machine whose hooks refer to it.

// `scoped_thread_local!` expands to unsafe code behind a safe interface.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use opposable::machine::Context;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};

/// Looking for Ctrl-C takes the GIL, which another thread may hold for milliseconds.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Tells one native machine from another.
pub type MachineId = usize;

/// A run on this thread.
#[derive(Clone, Copy)]
struct Session<'a> {
    machine: MachineId,
    owner: &'a Owner,
    keeps_gil: bool,
    /// The first exception of a callback. No other callback is called after it.
    error: &'a RefCell<Option<PyErr>>,
    signals_checked: &'a Cell<Instant>,
}

/// The Python machine, and its callbacks by key.
#[derive(FromPyObject)]
pub struct Owner(Py<PyAny>, Py<PyDict>);

/// The machine whose callback is running on this thread.
struct Lent<'a>(MachineId, Context<'a>);

impl<'a> ReborrowMut<'a> for Lent<'_> {
    type Result = Lent<'a>;

    fn reborrow_mut(&'a mut self) -> Lent<'a> {
        Lent(self.0, self.1.context())
    }
}

scoped_thread_local!(static SESSION: for<'a> Session<'a>);
scoped_thread_local!(static mut LENT: for<'a> Lent<'a>);

/// Calls `run`, and then raises what a callback has raised.
///
/// A run that `keeps_gil` saves taking it for each callback, and gives other threads their turn as Python code
/// does, and at each pause.
pub fn conduct<T: Send>(
    py: Python,
    machine: MachineId,
    owner: &Owner,
    keeps_gil: bool,
    run: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let in_session = || {
        let (error, signals_checked) = (&RefCell::new(None), &Cell::new(Instant::now()));
        let result = SESSION.set(Session { machine, owner, keeps_gil, error, signals_checked }, run);
        error.take().map_or(Ok(result), Err)
    };
    if keeps_gil { in_session() } else { py.detach(in_session) }
}

/// Whether the innermost callback on this thread is one of `machine`.
pub fn is_lent(machine: MachineId) -> bool {
    LENT.is_set() && LENT.with(|lent| lent.0 == machine)
}

/// Acts on the machine that [`is_lent`].
pub fn with_lent<T>(act: impl FnOnce(&mut Context) -> T) -> T {
    LENT.with(|mut lent| act(&mut lent.1))
}

/// Whether a callback of this run has raised an exception.
pub fn has_failed() -> bool {
    SESSION.with(|session| session.error.borrow().is_some())
}

/// The key of a callback in its [`Owner`].
#[derive(FromPyObject)]
pub struct Key(Py<PyAny>);

impl Key {
    /// Gives `call` the callback and the Python machine. If that raises, it stops the run and gives `None`.
    pub fn call<T>(
        &self,
        machine: &mut Context,
        call: impl FnOnce(Bound<PyAny>, &Py<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        lend(machine, || self.call_without_machine(call))
    }

    /// As [`Key::call`], where the machine can be neither used nor stopped.
    pub fn call_without_machine<T>(
        &self,
        call: impl FnOnce(Bound<PyAny>, &Py<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        enter_python(|py, Owner(machine, callbacks)| {
            call(callbacks.bind(py).as_any().get_item(&self.0)?, machine)
        })
    }
}

/// Runs Python's signal handlers now and then, so that Ctrl-C ends a run.
pub fn check_signals(machine: &mut Context) {
    if SESSION.with(|session| session.keeps_gil) {
        Python::attach(|py| py.detach(std::thread::yield_now));
    }
    if has_failed() || SESSION.with(|session| session.signals_checked.get().elapsed() >= SIGNAL_INTERVAL) {
        lend(machine, || enter_python(|py, _| py.check_signals()));
        SESSION.with(|session| session.signals_checked.set(Instant::now()));
    }
}

fn lend<T>(machine: &mut Context, attempt: impl FnOnce() -> Option<T>) -> Option<T> {
    let result = LENT.set(Lent(SESSION.with(|session| session.machine), machine.context()), attempt);
    if result.is_none() {
        machine.stop();
    }
    result
}

fn enter_python<T>(call: impl FnOnce(Python, &Owner) -> PyResult<T>) -> Option<T> {
    if has_failed() {
        return None;
    }
    SESSION.with(|session| {
        let result = Python::attach(|py| call(py, session.owner));
        result.map_err(|error| session.error.replace(Some(error))).ok()
    })
}
