//! Python's callbacks as the library's hooks, devices and coprocessors.

use std::ops::Bound::{Excluded, Included, Unbounded};

use opposable::machine::{
    Access, AccessKind, Context, Coprocessor, CoprocessorInstruction, Device, Error, Hook, Location, Value,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyTuple};

use crate::errors::BusError;
use crate::session::Key;
use crate::values::{Named, doubleword, word};

/// Names a hook to the machine that has it.
#[pyclass(module = "opposable._native", frozen)]
pub struct HookId(pub Hook);

/// `end` may be 2^32.
pub fn add(machine: &mut Context, event: &str, key: Key, start: u32, end: u64) -> PyResult<Hook> {
    let range = (Included(start), u32::try_from(end).map_or(Unbounded, Excluded));
    let on_address = |key: Key| {
        move |machine: &mut Context, address: u32| {
            key.call(machine, |hook, owner| hook.call1((owner, address)).map(drop));
        }
    };
    Ok(match event {
        "code" => machine.on_code(range, on_address(key)),
        "block" => machine.on_block(range, on_address(key)),
        "read" => machine.on_read(range, move |machine, Access { address, size, .. }| {
            key.call(machine, |hook, owner| hook.call1((owner, address, size)).map(drop));
        }),
        "write" => machine.on_write(range, move |machine, Access { address, size, value, .. }| {
            key.call(machine, |hook, owner| hook.call1((owner, address, size, value)).map(drop));
        }),
        "unmapped" => machine.on_unmapped(range, move |machine, Access { kind, address, size, .. }| {
            let kind = match kind {
                AccessKind::Write => "write",
                AccessKind::Fetch => "fetch",
                _ => "read",
            };
            key.call(machine, |hook, owner| hook.call1((owner, address, size, kind)).map(drop));
        }),
        "exception" => machine.on_exception(range, move |machine, raised| {
            let fields = (raised.kind.name(), raised.to_string(), raised.pc, raised.number, raised.address);
            key.call(machine, |hook, owner| Ok(hook.call1((owner, fields))?.is(PyBool::new(hook.py(), true))))
                == Some(true)
        }),
        _ => return Err(PyValueError::new_err(format!("there is no event called {event:?}"))),
    })
}

pub fn replace(
    machine: &mut Context,
    function: Location,
    key: Key,
    parameters: Vec<Named>,
    returns: Named,
) -> Result<Hook, Error> {
    let kinds: Vec<_> = parameters.iter().map(|named| named.kind).collect();
    machine.replace(function, &kinds, move |machine, values| {
        key.call(machine, |replacement, owner| {
            let py = replacement.py();
            let mut arguments = vec![owner.clone_ref(py)];
            for (named, &value) in parameters.iter().zip(values) {
                arguments.push(named.to_python(py, value)?);
            }
            let result = replacement.call1(PyTuple::new(py, arguments)?)?;
            if result.is_none() { Ok(Value::Void) } else { returns.to_guest(&result) }
        })
    })
}

/// `None` if the callback has raised `BusError`.
fn unless_refused<T>(py: Python, result: PyResult<T>) -> PyResult<Option<T>> {
    match result {
        Err(error) if error.is_instance_of::<BusError>(py) => Ok(None),
        result => result.map(Some),
    }
}

pub struct PythonDevice {
    pub read: Option<Key>,
    pub write: Option<Key>,
}

impl Device for PythonDevice {
    fn read(&mut self, machine: &mut Context, address: u32, size: u32) -> Option<u32> {
        let Some(key) = &self.read else { return Some(0) };
        key.call(machine, |read, owner| {
            let loaded = read.call1((owner, address, size)).and_then(|value| match value.is_none() {
                true => {
                    Err(PyTypeError::new_err(format!("{read} returned None for a read of {address:#010x}")))
                }
                false => Ok(doubleword(&value)? as u32),
            });
            unless_refused(read.py(), loaded)
        })?
    }

    fn write(&mut self, machine: &mut Context, address: u32, size: u32, value: u32) -> Option<()> {
        let Some(key) = &self.write else { return Some(()) };
        key.call(machine, |write, owner| {
            unless_refused(write.py(), write.call1((owner, address, size, value)).map(drop))
        })?
    }
}

/// Refuses what it has no callback for.
pub struct PythonCoprocessor {
    pub read: Option<Key>,
    pub write: Option<Key>,
    pub process: Option<Key>,
}

impl Coprocessor for PythonCoprocessor {
    fn read(&mut self, instruction: CoprocessorInstruction) -> Option<u32> {
        let CoprocessorInstruction { opc1, crn, crm, opc2, .. } = instruction;
        self.read.as_ref()?.call_without_machine(|read| {
            unless_refused(read.py(), read.call1((opc1, crn, crm, opc2)).and_then(|value| word(&value)))
        })
    }

    fn write(&mut self, instruction: CoprocessorInstruction, value: u32) -> Option<()> {
        let CoprocessorInstruction { opc1, crn, crm, opc2, .. } = instruction;
        self.write.as_ref()?.call_without_machine(|write| {
            unless_refused(write.py(), write.call1((opc1, crn, crm, opc2, value)).map(drop))
        })
    }

    fn process(&mut self, instruction: CoprocessorInstruction) -> Option<()> {
        let CoprocessorInstruction { opc1, crd, crn, crm, opc2, .. } = instruction;
        self.process.as_ref()?.call_without_machine(|process| {
            unless_refused(process.py(), process.call1((opc1, crd, crn, crm, opc2)).map(drop))
        })
    }
}
