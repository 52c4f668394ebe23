//! The keyword arguments that a machine is made with.

use std::path::PathBuf;

use opposable::machine::{self, Builder, Engine, Error, FloatAbi, Unpredictable};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::{SetupError, to_exception};
use crate::machine::Machine;
use crate::snapshot::Snapshot;
use crate::values::duration;

const ENGINES: &[(&str, Engine)] = &[("jit", Engine::Translator), ("interp", Engine::Interpreter)];
const FLOAT_ABIS: &[(&str, FloatAbi)] = &[("soft", FloatAbi::Soft), ("hard", FloatAbi::Hard)];
const POLICIES: &[(&str, Unpredictable)] =
    &[("warn", Unpredictable::Warn), ("trap", Unpredictable::Trap), ("ignore", Unpredictable::Ignore)];

fn choose<T: Copy>(option: &str, value: &Bound<PyAny>, choices: &[(&str, T)]) -> PyResult<T> {
    let given: &str = value.extract()?;
    choices.iter().find(|(name, _)| *name == given).map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        SetupError::new_err(format!("{option} is one of {}, not {given:?}", names.join(", ")))
    })
}

fn strings(option: &str, value: &Bound<PyAny>) -> PyResult<Vec<String>> {
    value.extract().map_err(|_| PyTypeError::new_err(format!("{option} is a list of strings, not {value:?}")))
}

fn ranges(option: &str, value: &Bound<PyAny>) -> PyResult<Vec<(u32, u64)>> {
    let refusal =
        |_| PyTypeError::new_err(format!("{option} is a list of (address, size) pairs, not {value:?}"));
    value.extract().map_err(refusal)
}

fn apply(builder: Builder, option: &str, value: &Bound<PyAny>) -> PyResult<Builder> {
    Ok(match option {
        "cpu" => builder.cpu(value.extract()?),
        "board" => builder.board(value.extract::<PathBuf>()?),
        "chip" => builder.chip(value.extract()?),
        "crystal_hz" => builder.crystal_hz(value.extract()?),
        "ram" => ranges(option, value)?
            .into_iter()
            .fold(builder, |builder, (address, size)| builder.ram(address, size)),
        "svd" => builder.svd(value.extract::<PathBuf>()?),
        "set" => strings(option, value)?.iter().fold(builder, |builder, setting| builder.set(setting)),
        "base" => builder.base(value.extract()?),
        "engine" => builder.engine(choose(option, value, ENGINES)?),
        "unpredictable" => builder.unpredictable(choose(option, value, POLICIES)?),
        "float_abi" => builder.float_abi(choose(option, value, FLOAT_ABIS)?),
        "argv" => builder.arguments(strings(option, value)?),
        "dir" => builder.directory(value.extract::<PathBuf>()?),
        "epoch" => builder.epoch(value.extract()?),
        "stdio" => builder.stdio(value.extract()?),
        "real_sleep" => builder.real_sleep(value.extract()?),
        "input_wait" => builder.input_wait(duration(option, value.extract()?)?),
        "exact_input" => builder.exact_input(value.extract()?),
        "non_maskable_fiq" => builder.non_maskable_fiq(value.extract()?),
        "thumb_exceptions" => builder.thumb_exceptions(value.extract()?),
        _ => return Err(PyTypeError::new_err(format!("a machine has no option called {option:?}"))),
    })
}

#[pyclass(module = "opposable._native", frozen)]
pub struct Settings(Builder);

impl Settings {
    fn make(
        &self,
        py: Python,
        make: impl FnOnce(&Builder) -> Result<machine::Machine, Error> + Send,
    ) -> PyResult<Machine> {
        Machine::new(py, py.detach(|| make(&self.0)).map_err(to_exception)?)
    }
}

#[pymethods]
impl Settings {
    /// An option that is `None` keeps its default.
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Settings> {
        let mut given = options.iter().filter(|(_, value)| !value.is_none());
        given
            .try_fold(Builder::new(), |builder, (option, value)| apply(builder, option.extract()?, &value))
            .map(Settings)
    }

    fn build(&self, py: Python) -> PyResult<Machine> {
        self.make(py, Builder::build)
    }

    fn load(&self, py: Python, path: PathBuf) -> PyResult<Machine> {
        self.make(py, |builder| builder.load(path))
    }

    fn load_bytes(&self, py: Python, image: &[u8]) -> PyResult<Machine> {
        self.make(py, |builder| builder.load_bytes(image))
    }

    fn restore(&self, py: Python, snapshot: &Snapshot) -> PyResult<Machine> {
        self.make(py, |builder| builder.restore(&snapshot.0))
    }
}
