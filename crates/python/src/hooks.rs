//! Python's callbacks as the library's hooks, devices and coprocessors.

use std::ops::Bound::{Excluded, Included, Unbounded};

use opposable::machine::{
    Access, AccessKind, Context, Coprocessor, CoprocessorInstruction, Device, Error, Hook, Location, Value,
};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyTuple};

use crate::callbacks::CallbackKey;
use crate::values::{ValueType, doubleword, word};

/// Identifies a hook, so that it can be removed.
#[pyclass(module = "opposable._native", frozen)]
pub struct HookId(pub Hook);

/// Adds a hook for the addresses from `start` up to `end`, which may be 2^32.
pub fn add(machine: &mut Context, event: &str, key: CallbackKey, start: u32, end: u64) -> PyResult<Hook> {
    let range = (Included(start), u32::try_from(end).map_or(Unbounded, Excluded));
    let on_address = |key: CallbackKey| {
        move |machine: &mut Context, address: u32| {
            key.call(machine, |hook, python_machine| hook.call1((python_machine, address)).map(drop));
        }
    };
    Ok(match event {
        "code" => machine.on_code(range, on_address(key)),
        "block" => machine.on_block(range, on_address(key)),
        "read" => machine.on_read(range, move |machine, Access { address, size, .. }| {
            key.call(machine, |hook, python_machine| hook.call1((python_machine, address, size)).map(drop));
        }),
        "write" => machine.on_write(range, move |machine, Access { address, size, value, .. }| {
            key.call(machine, |hook, python_machine| {
                hook.call1((python_machine, address, size, value)).map(drop)
            });
        }),
        "unmapped" => machine.on_unmapped(range, move |machine, Access { kind, address, size, .. }| {
            let kind = match kind {
                AccessKind::Write => "write",
                AccessKind::Fetch => "fetch",
                _ => "read",
            };
            key.call(machine, |hook, python_machine| {
                hook.call1((python_machine, address, size, kind)).map(drop)
            });
        }),
        "exception" => machine.on_exception(range, move |machine, raised| {
            let fields = (raised.kind.name(), raised.to_string(), raised.pc, raised.number, raised.address);
            key.call(machine, |hook, python_machine| {
                Ok(hook.call1((python_machine, fields))?.is(PyBool::new(hook.py(), true)))
            }) == Some(true)
        }),
        _ => return Err(PyValueError::new_err(format!("there is no event called {event:?}"))),
    })
}

pub fn replace(
    machine: &mut Context,
    function: Location,
    key: CallbackKey,
    parameters: Vec<ValueType>,
    returns: ValueType,
) -> Result<Hook, Error> {
    let kinds: Vec<_> = parameters.iter().map(|value_type| value_type.kind).collect();
    machine.replace(function, &kinds, move |machine, values| {
        key.call(machine, |replacement, python_machine| {
            let py = replacement.py();
            let mut arguments = vec![python_machine.clone_ref(py)];
            for (value_type, &value) in parameters.iter().zip(values) {
                arguments.push(value_type.to_python(py, value)?);
            }
            let result = replacement.call1(PyTuple::new(py, arguments)?)?;
            if result.is_none() { Ok(Value::Void) } else { returns.to_guest(&result) }
        })
    })
}

pub struct PythonDevice {
    pub read: Option<CallbackKey>,
    pub write: Option<CallbackKey>,
}

impl Device for PythonDevice {
    fn read(&mut self, machine: &mut Context, address: u32, size: u32) -> Option<u32> {
        let Some(key) = &self.read else { return Some(0) };
        key.call_device(machine, |read, python_machine| {
            let value = read.call1((python_machine, address, size))?;
            if value.is_none() {
                return Err(PyTypeError::new_err(format!(
                    "{read} returned None for a read of {address:#010x}"
                )));
            }
            Ok(doubleword(&value)? as u32)
        })
    }

    fn write(&mut self, machine: &mut Context, address: u32, size: u32, value: u32) -> Option<()> {
        let Some(key) = &self.write else { return Some(()) };
        key.call_device(machine, |write, python_machine| {
            write.call1((python_machine, address, size, value)).map(drop)
        })
    }
}

/// An instruction whose callback is missing is undefined.
pub struct PythonCoprocessor {
    pub read: Option<CallbackKey>,
    pub write: Option<CallbackKey>,
    pub process: Option<CallbackKey>,
}

impl Coprocessor for PythonCoprocessor {
    fn read(&mut self, instruction: CoprocessorInstruction) -> Option<u32> {
        let CoprocessorInstruction { opc1, crn, crm, opc2, .. } = instruction;
        self.read
            .as_ref()?
            .call_coprocessor(|read| read.call1((opc1, crn, crm, opc2)).and_then(|value| word(&value)))
    }

    fn write(&mut self, instruction: CoprocessorInstruction, value: u32) -> Option<()> {
        let CoprocessorInstruction { opc1, crn, crm, opc2, .. } = instruction;
        self.write.as_ref()?.call_coprocessor(|write| write.call1((opc1, crn, crm, opc2, value)).map(drop))
    }

    fn process(&mut self, instruction: CoprocessorInstruction) -> Option<()> {
        let CoprocessorInstruction { opc1, crd, crn, crm, opc2, .. } = instruction;
        self.process
            .as_ref()?
            .call_coprocessor(|process| process.call1((opc1, crd, crn, crm, opc2)).map(drop))
    }
}
