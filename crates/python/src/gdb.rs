//! The native part of `Machine.gdb`.

use std::sync::atomic::Ordering;

use pyo3::prelude::*;

use crate::errors::to_exception;
use crate::machine::Machine;

/// Returns the address, as GDB's `target remote` takes it, and the port.
#[pyfunction]
pub fn start_gdb(machine: &Machine, port: u16) -> PyResult<(String, u16)> {
    let address = machine.lock_for_tools()?.start_gdb(port).map_err(to_exception)?;
    machine.has_gdb.store(true, Ordering::Relaxed);
    Ok((address.to_string(), address.port()))
}

#[pyfunction]
pub fn finish_gdb(py: Python, machine: &Machine) -> PyResult<()> {
    let inner = &mut *machine.lock_for_tools()?;
    // It waits for GDB to acknowledge the end of the program.
    py.detach(|| inner.finish_gdb());
    machine.has_gdb.store(false, Ordering::Relaxed);
    Ok(())
}
