//! Access to the floating-point unit and its system registers.

use opposable_isa::Features;

use super::{classic, flag, micro};
use crate::float::fpscr;
use crate::{Cpu, Host, Trap, Undefined};

/// The numbers by which VMRS and VMSR name registers.
pub(super) const FPSID: u8 = 0;
pub(super) const FPSCR: u8 = opposable_isa::VfpOp::FPSCR;
pub(super) const MVFR2: u8 = 5;
pub(super) const MVFR1: u8 = 6;
pub(super) const MVFR0: u8 = 7;
pub(super) const FPEXC: u8 = 8;

/// The CPACR's fields for coprocessors 10 and 11.
pub(super) const CPACR_FPU: u32 = 0xf << CPACR_FPU_SHIFT;
const CPACR_FPU_SHIFT: u32 = 20;

/// The bits of the FPSCR that change what instructions do.
pub(super) const CONTROL: u32 =
    fpscr::ALTERNATIVE_HALF | fpscr::DEFAULT_NAN | fpscr::FLUSH_TO_ZERO | fpscr::ROUNDING;
/// The LEN and STRIDE fields.
pub(super) const SHORT_VECTORS: u32 = 0x0037_0000;
const SATURATED: u32 = 1 << 27;
const CUMULATIVE: u32 = fpscr::INVALID
    | fpscr::DIVIDE_BY_ZERO
    | fpscr::OVERFLOW
    | fpscr::UNDERFLOW
    | fpscr::INEXACT
    | fpscr::INPUT_DENORMAL;

pub(super) fn is_present(cpu: &Cpu) -> bool {
    cpu.core.has(Features::VFP2)
}

/// Whether `cpacr` opens the unit to code of this privilege.
#[inline]
pub(super) fn is_open(cpacr: u32, privileged: bool) -> bool {
    match cpacr >> CPACR_FPU_SHIFT & 3 {
        0b11 => true,
        0b01 => privileged,
        _ => false,
    }
}

/// The Media and VFP Feature Register that VMRS calls `register`.
pub(super) fn features(cpu: &Cpu, register: u8) -> u32 {
    let has = |features| cpu.core.has(features);
    let version = if has(Features::VFP3) { 2 } else { 1 };
    // Each is a list of four-bit fields, lowest first.
    let fields = match register {
        _ if !is_present(cpu) => [0; 8],
        MVFR0 => {
            let (registers, double) = (1 + flag(has(Features::VFP_D32), 1), has(Features::VFP_DOUBLE));
            [registers, version, flag(double, version), 0, 1, 1, 0, 1]
        }
        MVFR1 => {
            let half = flag(has(Features::VFP_HALF), 1) + flag(has(Features::FP5 | Features::VFP_DOUBLE), 1);
            [1, 1, 0, 0, 0, 0, half, flag(has(Features::VFP4), 1)]
        }
        _ => [0, flag(has(Features::FP5), 4), 0, 0, 0, 0, 0, 0],
    };
    super::from_fields(fields)
}

/// Writes the bits of the FPSCR that this processor has.
pub(super) fn set_fpscr(cpu: &mut Cpu, value: u32) {
    let has = |features| cpu.core.has(features);
    let implemented = (fpscr::NZCV | CONTROL | CUMULATIVE)
        & !flag(!has(Features::VFP_HALF), fpscr::ALTERNATIVE_HALF)
        | flag(has(Features::VFP_D32), SATURATED)
        | flag(!cpu.is_micro(), SHORT_VECTORS);
    let changed = cpu.regs.float_status ^ value & implemented;
    cpu.regs.set_fpscr(value & implemented);
    if changed & (CONTROL | SHORT_VECTORS) != 0 {
        cpu.attention = true;
        cpu.refresh_mode();
    }
}

impl Cpu {
    /// Opens the floating-point unit, if there is one, to all code, as start-up code or an operating system
    /// would.
    pub fn enable_fpu(&mut self) {
        match (is_present(self), self.is_micro()) {
            (false, _) => {}
            (true, true) => micro::enable_fpu(self),
            (true, false) => classic::enable_fpu(self),
        }
        self.refresh_mode();
    }

    /// Does all that must come before a floating-point instruction, or refuses it.
    pub fn prepare_fpu(&mut self, host: &mut dyn Host) -> Result<(), Trap> {
        match (self.mode().fpu_ready, self.is_micro()) {
            (true, _) => Ok(()),
            (false, true) => micro::prepare_fpu(self, host),
            (false, false) => classic::check_fpu(self).map_err(Trap::Undefined),
        }
    }

    /// VMRS, with its own checks of access.
    pub(crate) fn read_float_system(&mut self, host: &mut dyn Host, register: u8) -> Result<u32, Trap> {
        self.reach_float_system(host, register)?;
        match register {
            FPSCR => Ok(self.regs.fpscr()),
            _ => classic::float_system(self, register).ok_or(Trap::Undefined(Undefined::Encoding)),
        }
    }

    /// VMSR, with its own checks of access.
    pub(crate) fn write_float_system(
        &mut self,
        host: &mut dyn Host,
        register: u8,
        value: u32,
    ) -> Result<(), Trap> {
        self.reach_float_system(host, register)?;
        match register {
            FPSCR => set_fpscr(self, value),
            FPEXC => classic::set_fpexc(self, value),
            FPSID => {}
            _ => return Err(Trap::Undefined(Undefined::Encoding)),
        }
        Ok(())
    }

    fn reach_float_system(&mut self, host: &mut dyn Host, register: u8) -> Result<(), Trap> {
        match (self.is_micro(), register) {
            (true, FPSCR) => self.prepare_fpu(host),
            (true, _) => Err(Trap::Undefined(Undefined::Encoding)),
            (false, _) => classic::check_float_system(self, register).map_err(Trap::Undefined),
        }
    }
}
