//! Assembling and disassembling.

use std::collections::HashMap;

use opposable::asm::{self, Assembler, Output};
use opposable::disasm::{self, Disassembler};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{AsmError, AsmWarning, SetupError, warn};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct AsmSettings {
    cpu: Option<String>,
    base: u32,
    arm: bool,
    format: String,
    symbols: HashMap<String, i64>,
    implicit_it: bool,
    allow_unpredictable: bool,
}

fn to_exception(error: asm::Error) -> PyErr {
    let message = error.to_string();
    let asm::Error::Source(diagnostics) = error else { return SetupError::new_err(message) };
    let first = diagnostics.iter().find(|diagnostic| diagnostic.is_error());
    let (line, column) = first.map_or((0, 0), |first| (first.line(), first.column()));
    AsmError::new_err((message, line, column))
}

#[pyfunction]
pub fn assemble<'py>(py: Python<'py>, source: &str, settings: AsmSettings) -> PyResult<Bound<'py, PyBytes>> {
    let output = match settings.format.as_str() {
        "bin" => Output::Flat,
        "elf" => Output::Executable,
        "object" => Output::Object,
        other => {
            return Err(PyValueError::new_err(format!("format is 'bin', 'elf' or 'object', not {other:?}")));
        }
    };
    let mut assembler = Assembler::new()
        .base(settings.base)
        .arm(settings.arm)
        .output(output)
        .implicit_it(settings.implicit_it)
        .allow_unpredictable(settings.allow_unpredictable);
    if let Some(cpu) = &settings.cpu {
        assembler = assembler.cpu(cpu).map_err(to_exception)?;
    }
    let assembler =
        settings.symbols.iter().fold(assembler, |assembler, (name, &value)| assembler.define(name, value));
    let assembly = py.detach(|| assembler.assemble(source)).map_err(to_exception)?;
    assembly.warnings().iter().try_for_each(|warning| warn::<AsmWarning>(py, warning.to_string()))?;
    Ok(PyBytes::new(py, assembly.bytes()))
}

/// Decodes one instruction at a time.
#[pyclass(module = "opposable._native")]
pub struct Instructions {
    settings: Disassembler,
    code: Py<PyBytes>,
    base: u32,
    offset: usize,
}

#[pymethods]
impl Instructions {
    #[new]
    fn new(
        code: Py<PyBytes>,
        cpu: Option<&str>,
        base: u32,
        arm: bool,
        it_state: u8,
    ) -> PyResult<Instructions> {
        let settings = cpu.map(Disassembler::for_cpu).transpose();
        let settings =
            settings.map_err(|unknown| SetupError::new_err(unknown.to_string()))?.unwrap_or_default();
        Ok(Instructions { settings: settings.arm(arm).it_state(it_state), code, base, offset: 0 })
    }

    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> Option<Instruction> {
        let address = self.base.wrapping_add(self.offset as u32);
        let found = self.settings.decode(&self.code.as_bytes(py)[self.offset..], address)?;
        self.settings = self.settings.it_state(found.next_it_state());
        self.offset += found.bytes().len();
        Some(Instruction(found))
    }
}

/// An instruction at an address. Its attributes are the keys of `opposable disasm --json`, and more.
#[pyclass(module = "opposable", frozen, eq)]
#[derive(PartialEq)]
pub struct Instruction(disasm::Instruction);

#[pymethods]
impl Instruction {
    /// The address of its first byte.
    #[getter]
    fn address(&self) -> u32 {
        self.0.address()
    }

    /// Its bytes, in memory order.
    #[getter]
    fn bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    /// How many bytes it has.
    #[getter]
    fn size(&self) -> usize {
        self.0.bytes().len()
    }

    /// The whole instruction in unified syntax, such as `add.w r2, r1, r3`.
    #[getter]
    fn text(&self) -> String {
        self.0.text()
    }

    /// The first word of `text`.
    #[getter]
    fn mnemonic(&self) -> String {
        self.text().split(' ').next().unwrap_or_default().to_owned()
    }

    /// The rest of `text`.
    #[getter]
    fn operands(&self) -> String {
        self.text().split_once(' ').unwrap_or_default().1.to_owned()
    }

    /// `ok`, `unpredictable` or `undefined`.
    #[getter]
    fn verdict(&self) -> &'static str {
        self.0.verdict().name()
    }

    /// The rule that it breaks, or why it is undefined.
    #[getter]
    fn reason(&self) -> Option<String> {
        self.0.reason()
    }

    /// The condition under which it runs, such as `eq`, if there is one.
    #[getter]
    fn condition(&self) -> Option<&'static str> {
        self.0.condition()
    }

    /// The core registers that it reads.
    #[getter]
    fn reads(&self) -> Vec<&'static str> {
        self.0.reads().collect()
    }

    /// The core registers that it may write, with `pc` for every jump, call and return.
    #[getter]
    fn writes(&self) -> Vec<&'static str> {
        self.0.writes().collect()
    }

    /// The floating-point registers that it reads.
    #[getter]
    fn float_reads(&self) -> Vec<String> {
        self.0.float_reads().collect()
    }

    /// The floating-point registers that it may write.
    #[getter]
    fn float_writes(&self) -> Vec<String> {
        self.0.float_writes().collect()
    }

    /// The flags that it or its condition reads, of `n`, `z`, `c`, `v`, `q`, `ge` and `fpscr`.
    #[getter]
    fn flags_read(&self) -> Vec<&'static str> {
        self.0.flags_read().collect()
    }

    /// The flags that it may write.
    #[getter]
    fn flags_written(&self) -> Vec<&'static str> {
        self.0.flags_written().collect()
    }

    /// Its load or store, if it has one.
    #[getter]
    fn memory(&self) -> Option<MemoryAccess> {
        let disasm::MemoryAccess { reads, writes, size, address, .. } = self.0.memory()?;
        Some(MemoryAccess { reads, writes, size, address })
    }

    /// Where control goes if its condition passes: `next`, `jump`, `call`, `return` or `trap`.
    #[getter]
    fn flow(&self) -> &'static str {
        self.0.flow().name()
    }

    /// The absolute address that a direct branch goes to.
    #[getter]
    fn target(&self) -> Option<u32> {
        self.0.target()
    }

    /// The IT state after it, with which `disasm` can carry on.
    #[getter]
    fn next_it_state(&self) -> u8 {
        self.0.next_it_state()
    }

    fn __hash__(&self) -> u32 {
        self.0.address()
    }

    fn __str__(&self) -> String {
        self.0.text()
    }

    fn __repr__(&self) -> String {
        format!("<Instruction {:#x}: {}>", self.0.address(), self.0)
    }
}

/// What an instruction does to memory.
#[pyclass(module = "opposable", frozen, get_all, eq)]
#[derive(PartialEq)]
pub struct MemoryAccess {
    /// Whether it loads.
    reads: bool,
    /// Whether it stores.
    writes: bool,
    /// The number of bytes in all, or `None` if a coprocessor decides.
    size: Option<u32>,
    /// Known only for a literal.
    address: Option<u32>,
}

#[pymethods]
impl MemoryAccess {
    fn __repr__(&self) -> String {
        let kind = [(self.reads, "reads"), (self.writes, "writes")].into_iter().filter(|(does, _)| *does);
        let kind = kind.map(|(_, word)| word).collect::<Vec<_>>().join(" and ");
        let size = self.size.map(|size| format!(" {size} bytes")).unwrap_or_default();
        let place = self.address.map(|address| format!(" at {address:#x}")).unwrap_or_default();
        format!("<MemoryAccess {kind}{size}{place}>")
    }
}
