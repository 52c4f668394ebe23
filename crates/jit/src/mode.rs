//! The processor state that a translation is specialised for.

use opposable_cpu::float::fpscr;
use opposable_cpu::{Cpu, ExecutionMode};

/// Everything but the code itself that decides how an instruction is translated. It changes only in the
/// interpreter or between runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub execution: ExecutionMode,
    pub arithmetic: Arithmetic,
    pub rounds_to_nearest: bool,
}

/// How floating-point arithmetic is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Native,
    /// Flush-to-zero: native, but the host traps on denormal operands and tiny results.
    Trapping,
    /// Flush-to-zero while the FPSCR's inexact flag is clear. An instruction that traps on the host could set
    /// that flag wrongly, so arithmetic is interpreted until it is set.
    Interpreted,
}

impl Mode {
    #[inline]
    pub fn of(cpu: &Cpu) -> Mode {
        let (execution, status) = (cpu.mode(), cpu.regs.float_status);
        let arithmetic =
            match (execution.fpu_ready && status & fpscr::FLUSH_TO_ZERO != 0, status & fpscr::INEXACT != 0) {
                (false, _) => Arithmetic::Native,
                (true, true) => Arithmetic::Trapping,
                (true, false) => Arithmetic::Interpreted,
            };
        // Without an MPU, privilege matters only to what the interpreter does.
        let execution =
            ExecutionMode { privileged: execution.privileged && execution.protected, ..execution };
        let rounds_to_nearest = status & fpscr::ROUNDING == 0;
        Mode { execution, arithmetic, rounds_to_nearest }
    }

    /// Whether the host's page protection cannot stand in for the checks on an access.
    pub fn checks_every_access(self) -> bool {
        self.execution.protected || self.execution.big_endian
    }
}
