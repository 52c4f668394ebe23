//! The native part of `Machine.read_io`, `write_io` and `peek_io`.

use pyo3::prelude::*;

use crate::callbacks::{CallbackTable, during_io};
use crate::machine::Machine;
use crate::values::word;

#[pyfunction]
pub fn read_io(machine: &Machine, table: CallbackTable, address: u32, size: u32) -> PyResult<u32> {
    during_io(machine.id(), &table, || machine.try_with(|machine| machine.read_io(address, size)))?
}

#[pyfunction]
pub fn write_io(
    machine: &Machine,
    table: CallbackTable,
    address: u32,
    size: u32,
    value: &Bound<PyAny>,
) -> PyResult<()> {
    // A negative number stands for its two's complement in `size` bytes. The library refuses what does not fit.
    let value = match (size, value.extract::<i16>()) {
        (1, Ok(signed @ -128..0)) => (signed as u8).into(),
        (2, Ok(signed)) => (signed as u16).into(),
        _ => word(value)?,
    };
    during_io(machine.id(), &table, || machine.try_with(|machine| machine.write_io(address, size, value)))?
}

#[pyfunction]
pub fn peek_io(machine: &Machine, address: u32, size: u32) -> PyResult<u32> {
    machine.try_with(|machine| machine.peek_io(address, size))
}
