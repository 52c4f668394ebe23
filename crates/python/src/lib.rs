//! `opposable._native`, on which the Python package's own classes are built. `_native.pyi` gives its types.

mod backtrace;
mod callbacks;
mod code;
mod errors;
mod gdb;
mod hooks;
mod io;
mod machine;
mod recording;
mod settings;
mod snapshot;
mod stop;
mod values;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::backtrace::SavedStack;
    #[pymodule_export]
    use crate::code::{Instruction, Instructions, MemoryAccess, assemble};
    #[pymodule_export]
    use crate::gdb::{finish_gdb, start_gdb};
    #[pymodule_export]
    use crate::hooks::HookId;
    #[pymodule_export]
    use crate::io::{peek_io, read_io, write_io};
    #[pymodule_export]
    use crate::machine::Machine;
    #[pymodule_export]
    use crate::recording::{
        Recording, finish_coverage, finish_profile, finish_trace, start_coverage, start_profile, start_trace,
    };
    #[pymodule_export]
    use crate::settings::Settings;
    #[pymodule_export]
    use crate::snapshot::Snapshot;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `opposable` command, or `opposable-as`, and returns its exit status.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>, is_assembler: bool) -> u8 {
        py.detach(|| {
            let command = if is_assembler { opposable::cli::assembler_main } else { opposable::cli::main };
            command(arguments)
        })
    }
}
