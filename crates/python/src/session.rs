//! How callbacks reach Python during a run, and how Python reaches the machine during a callback.
//!
//! The native machine holds no callable, only keys to a `dict` that the Python machine owns and lends to each
//! run. So the garbage collector sees every reference, and frees a machine whose hooks refer to it.

// `scoped_thread_local!` expands to unsafe code behind a safe interface.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use opposable::machine::{Context, Stop};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};

/// Looking for Ctrl-C takes the GIL, which another thread may hold for milliseconds.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Tells one native machine from another.
pub type MachineId = usize;

/// How a run is to be made.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub machine: MachineId,
    pub owner: &'a Owner,
    /// Saves taking the GIL for each callback. Other threads get their turn as Python code gives it, and at each
    /// pause.
    pub keeps_gil: bool,
    /// Two of the run's limits. Callbacks are slow, so these are looked at after each, and not only at pauses.
    pub interrupt: &'a AtomicBool,
    pub timeout: Option<Duration>,
}

#[derive(Default)]
struct Progress {
    /// The first exception of a callback. No other callback is called after it.
    error: RefCell<Option<PyErr>>,
    /// Withdrawn when a callback stops the run itself.
    deadline: Cell<Option<Instant>>,
    signals_checked: Cell<Option<Instant>>,
}

impl Progress {
    fn is_overdue(&self) -> bool {
        self.deadline.get().is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// A run on this thread.
#[derive(Clone, Copy)]
struct Session<'a> {
    terms: &'a Terms<'a>,
    progress: &'a Progress,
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
pub fn conduct<T: Send>(
    py: Python,
    terms: Terms,
    run: impl FnOnce() -> Result<T, Stop> + Send,
) -> PyResult<Result<T, Stop>> {
    let in_session = || {
        let deadline = terms.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let progress = &Progress { deadline: deadline.into(), ..Progress::default() };
        let outcome =
            SESSION.set(Session { terms: &terms, progress }, || catch_unwind(AssertUnwindSafe(run)));
        match (progress.error.take(), outcome) {
            (Some(error), _) => Err(error),
            (None, Err(panic)) => resume_unwind(panic),
            (None, Ok(Err(Stop::Requested))) if progress.is_overdue() => Ok(Err(Stop::Timeout)),
            (None, Ok(outcome)) => Ok(outcome),
        }
    };
    if terms.keeps_gil { in_session() } else { py.detach(in_session) }
}

/// Whether the innermost callback on this thread is one of `machine`.
pub fn is_lent(machine: MachineId) -> bool {
    LENT.is_set() && LENT.with(|lent| lent.0 == machine)
}

/// Acts on the machine that [`is_lent`].
pub fn with_lent<T>(act: impl FnOnce(&mut Context) -> T) -> T {
    LENT.with(|mut lent| act(&mut lent.1))
}

/// Stops the machine that [`is_lent`].
pub fn stop_lent() {
    SESSION.with(|session| session.progress.deadline.set(None));
    with_lent(|machine| machine.stop());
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
        SESSION
            .with(|session| session.lend(machine, |py| call(self.find(py, session)?, &session.terms.owner.0)))
    }

    /// Gives `call` the callback, where the machine can be neither used nor stopped. If that raises, it unwinds
    /// to [`conduct`], which ends the run before the guest sees anything.
    pub fn call_without_machine<T>(&self, call: impl FnOnce(Bound<PyAny>) -> PyResult<T>) -> T {
        let result = SESSION.with(|session| session.enter_python(|py| call(self.find(py, session)?)));
        result.unwrap_or_else(|| resume_unwind(Box::new(())))
    }

    fn find<'py>(&self, py: Python<'py>, session: Session) -> PyResult<Bound<'py, PyAny>> {
        session.terms.owner.1.bind(py).as_any().get_item(&self.0)
    }
}

/// Runs Python's signal handlers now and then, so that Ctrl-C ends a run.
pub fn check_signals(machine: &mut Context) {
    SESSION.with(|session| {
        if session.terms.keeps_gil {
            Python::attach(|py| py.detach(std::thread::yield_now));
        }
        let checked = &session.progress.signals_checked;
        match checked.get() {
            Some(last) if last.elapsed() < SIGNAL_INTERVAL => return,
            Some(_) => _ = session.lend(machine, |py| py.check_signals()),
            // The first pause starts the interval, so that a short run never reads the clock.
            None => {}
        }
        checked.set(Some(Instant::now()));
    });
}

impl Session<'_> {
    /// As [`Session::enter_python`], with the machine at hand. It stops the run if that fails or a limit has come.
    fn lend<T>(self, machine: &mut Context, call: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        let result = LENT.set(Lent(self.terms.machine, machine.context()), || self.enter_python(call));
        if result.is_none() || self.terms.interrupt.load(Ordering::Relaxed) || self.progress.is_overdue() {
            machine.stop();
        }
        result
    }

    /// Gives `None` if `call` raises, or if an earlier callback has.
    fn enter_python<T>(self, call: impl FnOnce(Python) -> PyResult<T>) -> Option<T> {
        let error = &self.progress.error;
        if error.borrow().is_some() {
            return None;
        }
        Python::attach(call).map_err(|raised| error.replace(Some(raised))).ok()
    }
}
