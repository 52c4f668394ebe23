//! The system model of ARMv6T2 and of the A and R profiles.

mod cp15;
mod exceptions;
mod float;
mod identity;
mod instructions;
mod interrupts;
mod modes;
mod names;
mod performance;
mod sctlr;
mod status;

use opposable_isa::{Core, Features};
use serde::{Deserialize, Serialize};

pub(super) use cp15::{read_cp15, write_cp15};
pub(super) use exceptions::{reset, take_trap};
pub(super) use float::{check_float_system, check_fpu, enable_fpu, float_system, set_fpexc};
pub(super) use instructions::execute;
pub(super) use interrupts::{heeds, mask_of, poll, pulse_line, set_line, unmasked};
pub(super) use names::{register, registers, set_register};
pub(super) use status::cpsr;

use super::{Exception, Settings};
use crate::{Cpu, ExecutionMode};
use cp15::Banked;
use interrupts::Lines;
use modes::{Banks, Mode};
use performance::PerformanceMonitor;

/// The Secure Configuration Register.
mod scr {
    pub const NON_SECURE: u32 = 1 << 0;
    pub const IRQ_TO_MONITOR: u32 = 1 << 1;
    pub const FIQ_TO_MONITOR: u32 = 1 << 2;
    pub const EXTERNAL_ABORT_TO_MONITOR: u32 = 1 << 3;
    pub const F_WRITABLE: u32 = 1 << 4;
    pub const A_WRITABLE: u32 = 1 << 5;
    pub const WRITABLE: u32 = 0x7f;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Classic {
    mode: Mode,
    /// The E, A, I and F bits of the CPSR.
    control: u32,
    banks: Banks,
    /// A processor without the Security Extensions is always Secure.
    secure: Banked,
    non_secure: Banked,
    scr: u32,
    nsacr: u32,
    mvbar: u32,
    cpacr: u32,
    fpexc: u32,
    lines: Lines,
    performance: PerformanceMonitor,
}

impl Classic {
    pub fn new(core: Core, settings: &Settings) -> Classic {
        let banked = Banked::new(sctlr::at_reset(core, settings));
        Classic {
            control: status::MASKS | super::flag(settings.big_endian, status::E),
            non_secure: if core.has(Features::SECURITY) { banked.clone() } else { Banked::default() },
            secure: banked,
            ..Classic::default()
        }
    }

    pub fn current_exception(&self) -> Option<Exception> {
        self.banks.of(self.mode).entered_by
    }

    fn is_privileged(&self) -> bool {
        self.mode != Mode::User
    }

    fn is_secure(&self) -> bool {
        self.scr & scr::NON_SECURE == 0 || self.mode == Mode::Monitor
    }

    /// The registers that govern the running code.
    fn in_force(&self) -> &Banked {
        if self.is_secure() { &self.secure } else { &self.non_secure }
    }

    /// The registers that MRC and MCR reach. Monitor mode chooses with `SCR.NS`.
    fn in_reach(&self) -> &Banked {
        if self.scr & scr::NON_SECURE == 0 { &self.secure } else { &self.non_secure }
    }

    fn in_reach_mut(&mut self) -> &mut Banked {
        if self.scr & scr::NON_SECURE == 0 { &mut self.secure } else { &mut self.non_secure }
    }
}

pub(super) fn execution_mode(cpu: &Cpu) -> ExecutionMode {
    let classic = &cpu.system.classic;
    let control = classic.in_force().sctlr;
    ExecutionMode {
        privileged: classic.is_privileged(),
        protected: cpu.system.mpu.enabled,
        big_endian: classic.control & status::E != 0,
        alignment: sctlr::alignment(control),
        fpu_ready: check_fpu(cpu).is_ok(),
        trap_division_by_zero: control & sctlr::DIVIDE_BY_ZERO != 0,
    }
}
