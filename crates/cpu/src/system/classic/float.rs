//! The gates in front of the floating-point unit: CPACR, NSACR and FPEXC.

use opposable_isa::Features;

use crate::system::fpu;
use crate::{Cpu, Undefined};

const FPEXC_ENABLE: u32 = 1 << 30;
/// The NSACR's bits for coprocessors 10 and 11.
pub(super) const NSACR_FPU: u32 = 3 << 10;
/// Arm as the implementer, and VFP as the part.
const FPSID_BASE: u32 = 0x4100_30c0;
const FPSID_SUBARCHITECTURE_SHIFT: u32 = 16;

/// Whether the present security state may use the unit, and change the CPACR's fields for it.
pub(super) fn is_granted(cpu: &Cpu) -> bool {
    let classic = &cpu.system.classic;
    fpu::is_present(cpu) && (classic.is_secure() || classic.nsacr & NSACR_FPU == NSACR_FPU)
}

/// Checks for VMRS and VMSR. The registers other than the FPSCR need privilege, but not `FPEXC.EN`.
pub(in crate::system) fn check_float_system(cpu: &Cpu, register: u8) -> Result<(), Undefined> {
    let classic = &cpu.system.classic;
    let open = is_granted(cpu) && fpu::is_open(classic.cpacr, classic.is_privileged());
    match register {
        _ if !open => Err(Undefined::FpuOff),
        fpu::FPSCR if classic.fpexc & FPEXC_ENABLE == 0 => Err(Undefined::FpuOff),
        fpu::FPSCR => Ok(()),
        _ if !classic.is_privileged() => Err(Undefined::NeedsPrivilege),
        _ => Ok(()),
    }
}

/// Checks for every other floating-point instruction.
pub(in crate::system) fn check_fpu(cpu: &Cpu) -> Result<(), Undefined> {
    check_float_system(cpu, fpu::FPSCR)?;
    if cpu.regs.float_status & fpu::SHORT_VECTORS == 0 { Ok(()) } else { Err(Undefined::ShortVectors) }
}

pub(in crate::system) fn float_system(cpu: &Cpu, register: u8) -> Option<u32> {
    match register {
        fpu::FPSID => {
            let subarchitecture = if cpu.core.has(Features::VFP3) { 3 } else { 1 };
            Some(FPSID_BASE | subarchitecture << FPSID_SUBARCHITECTURE_SHIFT)
        }
        fpu::MVFR0 | fpu::MVFR1 => Some(fpu::features(cpu, register)),
        fpu::FPEXC => Some(cpu.system.classic.fpexc),
        _ => None,
    }
}

pub(in crate::system) fn set_fpexc(cpu: &mut Cpu, value: u32) {
    cpu.system.classic.fpexc = value & FPEXC_ENABLE;
    cpu.refresh_mode();
}

pub(in crate::system) fn enable_fpu(cpu: &mut Cpu) {
    cpu.system.classic.cpacr |= fpu::CPACR_FPU;
    set_fpexc(cpu, FPEXC_ENABLE);
}
