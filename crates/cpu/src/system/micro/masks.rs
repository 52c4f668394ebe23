//! The instructions that critical sections are made of, in a form that the translator can lower.
//!
//! With privilege, and while no enabled exception is pending, each only moves a byte.

use std::mem::offset_of;

use opposable_isa::{Reg, SystemOp};

use super::is_v6;
use super::special::{CPS_PRIMASK, sysm};
use crate::Cpu;

#[derive(Clone, Copy)]
pub enum MaskAccess {
    /// A read of the byte at this offset in the [`Cpu`].
    Read {
        rd: Reg,
        offset: usize,
    },
    ReadIpsr {
        rd: Reg,
    },
    SetPrimask(bool),
    WritePrimask {
        rn: Reg,
    },
    WriteBasepri {
        rn: Reg,
        only_raises: bool,
    },
}

/// Offsets in the [`Cpu`].
impl MaskAccess {
    /// Each of these is a byte.
    pub const PRIVILEGED: usize = Cpu::MODE_OFFSET + offset_of!(crate::ExecutionMode, privileged);
    pub const PRIMASK: usize = offset_of!(Cpu, system.micro.primask);
    pub const BASEPRI: usize = offset_of!(Cpu, system.micro.basepri);
    pub const PRIORITY_BITS: usize = offset_of!(Cpu, system.wiring.0.priority_mask);
    /// A halfword.
    pub const IPSR: usize = offset_of!(Cpu, system.micro.ipsr);
    /// Each of these is a set of [`MaskAccess::SET_SIZE`] bytes.
    pub const PENDING: usize = offset_of!(Cpu, system.micro.nvic.pending);
    pub const ENABLED: usize = offset_of!(Cpu, system.micro.nvic.enabled);
    pub const SET_SIZE: usize = size_of::<super::nvic::Exceptions>();
}

impl Cpu {
    pub fn mask_access(&self, op: SystemOp) -> Option<MaskAccess> {
        let has_basepri = !is_v6(self);
        Some(match op {
            _ if !self.is_micro() => return None,
            SystemOp::ReadSpecial { rd: Reg::Sp, .. } => return None,
            SystemOp::ReadSpecial { rd, register: sysm::IPSR } => MaskAccess::ReadIpsr { rd },
            SystemOp::ReadSpecial { rd, register: sysm::PRIMASK } => {
                MaskAccess::Read { rd, offset: MaskAccess::PRIMASK }
            }
            SystemOp::ReadSpecial { rd, register: sysm::BASEPRI } => {
                MaskAccess::Read { rd, offset: MaskAccess::BASEPRI }
            }
            SystemOp::ChangeState { disable, masks: CPS_PRIMASK, .. } => MaskAccess::SetPrimask(disable),
            SystemOp::WriteSpecial { rn, register: sysm::PRIMASK, .. } => MaskAccess::WritePrimask { rn },
            SystemOp::WriteSpecial {
                rn, register: register @ (sysm::BASEPRI | sysm::BASEPRI_MAX), ..
            } if has_basepri => MaskAccess::WriteBasepri { rn, only_raises: register == sysm::BASEPRI_MAX },
            _ => return None,
        })
    }
}
