//! The system control coprocessor.

use opposable_isa::{Arch, Features, Profile};
use serde::{Deserialize, Serialize};

use super::performance::{self, Counter};
use super::{float, identity, scr, sctlr, status};
use crate::system::mpu::{self, Region};
use crate::system::{CoprocessorRegister, Sleep, flag, fpu, merge};
use crate::{Cpu, Trap, Undefined};

const VECTOR_BASE_BITS: u32 = !0x1f;
const NO_SUCH_REGISTER: Trap = Trap::Undefined(Undefined::NoCoprocessor);

/// The registers of which the Secure and the Non-secure state each have their own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Banked {
    pub sctlr: u32,
    pub vbar: u32,
    pub dfsr: u32,
    pub dfar: u32,
    pub ifsr: u32,
    pub ifar: u32,
    /// Indexed by [`Kept`].
    kept: [u32; Kept::COUNT],
}

impl Banked {
    pub fn new(sctlr: u32) -> Banked {
        Banked { sctlr, ..Banked::default() }
    }
}

/// Registers that only keep what is written to them. Snapshots hold them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::system) enum Kept {
    UserThreadId,
    UserReadOnlyThreadId,
    PrivilegedThreadId,
    ContextId,
    AuxiliaryControl,
    CacheSelect,
    AuxiliaryDataFault,
    AuxiliaryInstructionFault,
    TranslationBase0,
    TranslationBase1,
    TranslationControl,
    DomainAccess,
    PrimaryRemap,
    NormalRemap,
}

impl Kept {
    const COUNT: usize = Kept::NormalRemap as usize + 1;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::system) enum Register {
    /// Read-only, with this value.
    Identity(u32),
    Sctlr,
    Cpacr,
    Scr,
    Nsacr,
    Vbar,
    Mvbar,
    InterruptStatus,
    Dfsr,
    Dfar,
    Ifsr,
    Ifar,
    RegionNumber,
    RegionBase,
    RegionSize,
    RegionAccess,
    Kept(Kept),
    Counter(Counter),
    /// Write-only: an operation on caches, TLBs or the branch predictor, none of which a program can see.
    Maintenance,
    /// Write-only: ISB, DSB or DMB.
    Barrier,
    WaitForInterrupt,
    /// A setting of one core's caches or power, which reads as zero and ignores writes.
    Tuning,
}

impl Register {
    /// The register that this processor has at `(crn, opc1, crm, opc2)`.
    pub(super) fn at(cpu: &Cpu, place: (u8, u8, u8, u8)) -> Option<Register> {
        let v7 = cpu.core.arch != Arch::V6T2;
        let mmu = cpu.core.profile() == Profile::Application;
        let mpu = cpu.system.wiring.mpu_regions != 0;
        let security = cpu.core.has(Features::SECURITY);
        Some(match place {
            (0, 2, 0, 0) if v7 => Register::Kept(Kept::CacheSelect),
            (0, opc1, crm, opc2) => Register::Identity(identity::read(cpu, opc1, crm, opc2)?),
            (1, 0, 0, 0) => Register::Sctlr,
            (1, 0, 0, 1) => Register::Kept(Kept::AuxiliaryControl),
            (1, 0, 0, 2) => Register::Cpacr,
            (1, 0, 1, 0) if security => Register::Scr,
            (1, 0, 1, 2) if security => Register::Nsacr,
            (2, 0, 0, 0) if mmu => Register::Kept(Kept::TranslationBase0),
            (2, 0, 0, 1) if mmu => Register::Kept(Kept::TranslationBase1),
            (2, 0, 0, 2) if mmu => Register::Kept(Kept::TranslationControl),
            (3, 0, 0, 0) if mmu => Register::Kept(Kept::DomainAccess),
            (5, 0, 0, 0) => Register::Dfsr,
            (5, 0, 0, 1) => Register::Ifsr,
            (5, 0, 1, 0) if v7 => Register::Kept(Kept::AuxiliaryDataFault),
            (5, 0, 1, 1) if v7 => Register::Kept(Kept::AuxiliaryInstructionFault),
            (6, 0, 0, 0) => Register::Dfar,
            (6, 0, 0, 2) => Register::Ifar,
            (6, 0, 1, 0) if mpu => Register::RegionBase,
            (6, 0, 1, 2) if mpu => Register::RegionSize,
            (6, 0, 1, 4) if mpu => Register::RegionAccess,
            (6, 0, 2, 0) if mpu => Register::RegionNumber,
            (7, 0, 0, 4) if !v7 => Register::WaitForInterrupt,
            (7, 0, 5, 4) | (7, 0, 10, 4 | 5) => Register::Barrier,
            (7, 0, 0 | 1 | 5..=7 | 10 | 11 | 13..=15, _) => Register::Maintenance,
            (8, 0, 3 | 5..=7, 0..=3) if mmu => Register::Maintenance,
            (9, 0, 12..=14, _) | (15, 0, 12, _) => Register::Counter(Counter::at(v7, place)?),
            (9, 0, 1, 0 | 1) | (15, 0, 0, 0) | (15, 0, 5, 0) if !mmu => Register::Tuning,
            (9, 1, 0, 2) | (15, 0, 0, 0 | 1) | (15, 4, 0, 0) if mmu => Register::Tuning,
            (10, 0, 2, 0) if mmu => Register::Kept(Kept::PrimaryRemap),
            (10, 0, 2, 1) if mmu => Register::Kept(Kept::NormalRemap),
            // The R profile has no VBAR, but programs that were written for QEMU count on one.
            (12, 0, 0, 0) if v7 => Register::Vbar,
            (12, 0, 0, 1) if security => Register::Mvbar,
            (12, 0, 1, 0) if security => Register::InterruptStatus,
            (13, 0, 0, 0) => Register::Tuning,
            (13, 0, 0, 1) => Register::Kept(Kept::ContextId),
            (13, 0, 0, 2) => Register::Kept(Kept::UserThreadId),
            (13, 0, 0, 3) => Register::Kept(Kept::UserReadOnlyThreadId),
            (13, 0, 0, 4) => Register::Kept(Kept::PrivilegedThreadId),
            _ => return None,
        })
    }

    /// Whether the running code may read it, or write it.
    fn check(self, cpu: &Cpu, write: bool) -> Result<(), Trap> {
        let classic = &cpu.system.classic;
        let exists = match self {
            Register::Identity(_) | Register::InterruptStatus => !write,
            Register::Maintenance | Register::Barrier | Register::WaitForInterrupt => write,
            _ => true,
        };
        let allowed = match self {
            Register::Barrier | Register::Kept(Kept::UserThreadId) => true,
            Register::Kept(Kept::UserReadOnlyThreadId) if !write => true,
            Register::Counter(counter) if classic.performance.is_open_to_user(counter, write) => true,
            Register::Scr | Register::Mvbar => classic.is_privileged() && classic.is_secure(),
            Register::Nsacr if write => classic.is_privileged() && classic.is_secure(),
            _ => classic.is_privileged(),
        };
        match (exists, allowed) {
            (false, _) => Err(NO_SUCH_REGISTER),
            (true, false) => Err(Trap::Undefined(Undefined::NeedsPrivilege)),
            (true, true) => Ok(()),
        }
    }

    pub(super) fn read(self, cpu: &Cpu) -> u32 {
        let classic = &cpu.system.classic;
        let (banked, mpu) = (classic.in_reach(), &cpu.system.mpu);
        match self {
            Register::Identity(value) => value,
            Register::Sctlr => banked.sctlr,
            Register::Cpacr => flag(float::is_granted(cpu), classic.cpacr),
            Register::Scr => classic.scr,
            Register::Nsacr => classic.nsacr,
            Register::Vbar => banked.vbar,
            Register::Mvbar => classic.mvbar,
            Register::InterruptStatus => classic.lines.asserted() & status::MASKS,
            Register::Dfsr => banked.dfsr,
            Register::Dfar => banked.dfar,
            Register::Ifsr => banked.ifsr,
            Register::Ifar => banked.ifar,
            Register::RegionNumber => mpu.selected.into(),
            Register::RegionBase => mpu.selected_region().base,
            Register::RegionSize => mpu.selected_region().size.into(),
            Register::RegionAccess => mpu.selected_region().access.into(),
            Register::Kept(kept) => banked.kept[kept as usize],
            Register::Counter(counter) => performance::read(cpu, counter),
            Register::Maintenance | Register::Barrier | Register::WaitForInterrupt | Register::Tuning => 0,
        }
    }

    pub(super) fn write(self, cpu: &mut Cpu, value: u32) -> Result<(), Trap> {
        let (has_fpu, may_gate_fpu) = (fpu::is_present(cpu), float::is_granted(cpu));
        let region = cpu.system.mpu.selected_region();
        let classic = &mut cpu.system.classic;
        match self {
            Register::Sctlr => sctlr::write(cpu, value)?,
            Register::Cpacr => {
                classic.cpacr = merge(classic.cpacr, value, flag(may_gate_fpu, fpu::CPACR_FPU))
            }
            Register::Scr => classic.scr = value & scr::WRITABLE,
            Register::Nsacr => classic.nsacr = value & flag(has_fpu, float::NSACR_FPU),
            Register::Vbar => classic.in_reach_mut().vbar = value & VECTOR_BASE_BITS,
            Register::Mvbar => classic.mvbar = value & VECTOR_BASE_BITS,
            Register::Dfsr => classic.in_reach_mut().dfsr = value,
            Register::Dfar => classic.in_reach_mut().dfar = value,
            Register::Ifsr => classic.in_reach_mut().ifsr = value,
            Register::Ifar => classic.in_reach_mut().ifar = value,
            Register::RegionNumber => mpu::select(cpu, value),
            Register::RegionBase => mpu::set_region(cpu, Region { base: value, ..region }),
            Register::RegionSize => mpu::set_region(cpu, Region { size: value as u16, ..region }),
            Register::RegionAccess => mpu::set_region(cpu, Region { access: value as u16, ..region }),
            Register::Kept(kept) => classic.in_reach_mut().kept[kept as usize] = value,
            Register::Counter(counter) => performance::write(cpu, counter, value),
            Register::WaitForInterrupt => {
                cpu.system.sleep = Some(Sleep::Interrupt);
                cpu.attention = true;
            }
            Register::Identity(_) | Register::InterruptStatus => {}
            Register::Maintenance | Register::Barrier | Register::Tuning => {}
        }
        cpu.refresh_mode();
        Ok(())
    }
}

fn reach(cpu: &Cpu, named: CoprocessorRegister, write: bool) -> Result<Register, Trap> {
    let register =
        Register::at(cpu, (named.crn, named.opc1, named.crm, named.opc2)).ok_or(NO_SUCH_REGISTER)?;
    register.check(cpu, write).map(|()| register)
}

/// MRC.
pub(in crate::system) fn read_cp15(cpu: &Cpu, named: CoprocessorRegister) -> Result<u32, Trap> {
    Ok(reach(cpu, named, false)?.read(cpu))
}

/// MCR.
pub(in crate::system) fn write_cp15(
    cpu: &mut Cpu,
    named: CoprocessorRegister,
    value: u32,
) -> Result<(), Trap> {
    reach(cpu, named, true)?.write(cpu, value)
}
