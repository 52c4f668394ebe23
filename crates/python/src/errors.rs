//! The library's errors as the exceptions of `opposable._errors`.

use std::ffi::CString;
use std::io;
use std::path::Path;

use opposable::machine::Error;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::{PyTypeInfo, import_exception};

import_exception!(opposable._errors, AsmError);
import_exception!(opposable._errors, AsmWarning);
import_exception!(opposable._errors, BusError);
import_exception!(opposable._errors, BusyError);
import_exception!(opposable._errors, GuestWarning);
import_exception!(opposable._errors, ImageError);
import_exception!(opposable._errors, MapError);
import_exception!(opposable._errors, RegisterError);
import_exception!(opposable._errors, SetupError);
import_exception!(opposable._errors, SnapshotError);
import_exception!(opposable._errors, SymbolError);
import_exception!(opposable._errors, UnmappedError);

/// The `stacklevel` that blames a warning on the user's code, and not on this package's Python code.
const CALLER: i32 = 2;
/// For an output that would replace a file in use. It is the same on every host.
const EEXIST: i32 = 17;

pub fn to_exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Setup { .. } => SetupError::new_err(message),
        Error::Image { .. } => ImageError::new_err(message),
        Error::Map { .. } => MapError::new_err(message),
        Error::Unmapped { .. } => UnmappedError::new_err(message),
        Error::UnknownRegister { .. } => RegisterError::new_err(message),
        Error::UnknownSymbol { .. } => SymbolError::new_err(message),
        Error::DamagedSnapshot { .. } | Error::NewerSnapshot { .. } | Error::ForeignSnapshot { .. } => {
            SnapshotError::new_err(message)
        }
        Error::Io { path, cause, .. } => os_error(&path, &cause),
        _ => PyValueError::new_err(message),
    }
}

/// The error that Python's own `open` would raise: `errno` picks a subclass such as `FileNotFoundError`.
pub fn os_error(path: &Path, cause: &io::Error) -> PyErr {
    let text = cause.to_string();
    let refused = (cause.kind() == io::ErrorKind::AlreadyExists).then_some(EEXIST);
    match cause.raw_os_error().filter(|_| cfg!(unix)).or(refused) {
        Some(number) => {
            let words = text.split(" (os error").next().unwrap_or_default();
            PyOSError::new_err((number, words.to_owned(), path.as_os_str().to_owned()))
        }
        None => io::Error::new(cause.kind(), format!("{}: {text}", path.display())).into(),
    }
}

pub fn warn<Category: PyTypeInfo>(py: Python, message: String) -> PyResult<()> {
    PyErr::warn(py, &py.get_type::<Category>(), &CString::new(message)?, CALLER)
}
