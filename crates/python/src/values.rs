//! Conversions between Python's values and the library's.

use std::time::Duration;

use opposable::machine::{Argument, Type, Value};
use opposable_jit::with_default_floats;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyFloat, PySlice};

/// A 32-bit integer, signed or not.
pub fn word(number: &Bound<PyAny>) -> PyResult<u32> {
    match number.extract::<i64>() {
        Ok(value) if (i32::MIN.into()..=u32::MAX.into()).contains(&value) => Ok(value as u32),
        Err(error) if !error.is_instance_of::<PyOverflowError>(number.py()) => Err(error),
        _ => Err(PyOverflowError::new_err(format!("{number} does not fit 32 bits"))),
    }
}

/// A 64-bit integer, signed or not.
pub fn doubleword(number: &Bound<PyAny>) -> PyResult<u64> {
    number.extract::<i64>().map(|value| value as u64).or_else(|_| number.extract())
}

/// The nearest single-precision number, whatever floating-point mode some library has left the thread in.
pub fn single(number: f64) -> f32 {
    with_default_floats(|| number as f32)
}

/// A number of seconds, which may be infinite, as the value of `option`.
pub fn duration(option: &str, seconds: f64) -> PyResult<Duration> {
    match seconds >= 0.0 {
        true => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        false => Err(PyValueError::new_err(format!("{option} cannot be {seconds} seconds"))),
    }
}

/// The type of an argument or a result, as Python code names it.
#[derive(Clone, Copy)]
pub struct ValueType {
    pub kind: Type,
    is_signed: bool,
}

impl<'py> FromPyObject<'_, 'py> for ValueType {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, 'py, PyAny>) -> PyResult<ValueType> {
        let (kind, is_signed) = match name.extract::<Option<&str>>()? {
            None | Some("void") => (Type::Void, false),
            Some("u32") => (Type::U32, false),
            Some("i32") => (Type::U32, true),
            Some("u64") => (Type::U64, false),
            Some("i64") => (Type::U64, true),
            Some("f32") => (Type::F32, true),
            Some("f64") => (Type::F64, true),
            Some(other) => {
                let known = "'u32', 'i32', 'u64', 'i64', 'f32', 'f64' or 'void'";
                return Err(PyValueError::new_err(format!("a type is {known}, not {other:?}")));
            }
        };
        Ok(ValueType { kind, is_signed })
    }
}

impl ValueType {
    pub fn to_guest(self, number: &Bound<PyAny>) -> PyResult<Value> {
        Ok(match self.kind {
            Type::U32 => word(number)?.into(),
            Type::U64 => doubleword(number)?.into(),
            Type::F32 => single(number.extract()?).into(),
            Type::F64 => number.extract::<f64>()?.into(),
            _ => Value::Void,
        })
    }

    pub fn to_python(self, py: Python, value: Value) -> PyResult<Py<PyAny>> {
        match value {
            Value::U32(value) if self.is_signed => (value as i32).into_py_any(py),
            Value::U64(value) if self.is_signed => (value as i64).into_py_any(py),
            Value::U32(_) | Value::U64(_) => value.bits().into_py_any(py),
            Value::F32(value) => with_default_floats(|| f64::from(value)).into_py_any(py),
            Value::F64(value) => value.into_py_any(py),
            _ => Ok(py.None()),
        }
    }
}

/// A copy of an argument of `call`, which can be used without the GIL.
pub enum OwnedArgument {
    Value(Value),
    Bytes(Vec<u8>),
    Buffer(Vec<u8>),
}

impl OwnedArgument {
    /// Without a type, an `int` has 32 bits and a `float` 64, as in C.
    pub fn new(object: &Bound<PyAny>, value_type: Option<ValueType>) -> PyResult<OwnedArgument> {
        if let Ok(bytes) = object.cast::<PyBytes>() {
            return Ok(OwnedArgument::Bytes(bytes.as_bytes().to_vec()));
        }
        if let Ok(buffer) = object.cast::<PyByteArray>() {
            return Ok(OwnedArgument::Buffer(buffer.to_vec()));
        }
        let kind = if object.is_instance_of::<PyFloat>() { Type::F64 } else { Type::U32 };
        value_type.unwrap_or(ValueType { kind, is_signed: false }).to_guest(object).map(OwnedArgument::Value)
    }

    pub fn as_argument(&mut self) -> Argument<'_> {
        match self {
            OwnedArgument::Value(value) => Argument::Value(*value),
            OwnedArgument::Bytes(bytes) => Argument::Bytes(bytes),
            OwnedArgument::Buffer(buffer) => Argument::Buffer(buffer),
        }
    }

    pub fn copy_back(&self, object: &Bound<PyAny>) -> PyResult<()> {
        match self {
            OwnedArgument::Buffer(buffer) => object.set_item(PySlice::full(object.py()), buffer),
            _ => Ok(()),
        }
    }
}
