//! The instructions that work on the status registers.

use opposable_isa::{BlockMode, Reg, StatusSource, SystemOp, Width};

use super::modes::{self, Mode};
use super::{exceptions, status};
use crate::system::{Flow, flag, merge};
use crate::{Access, Cpu, Host, Trap, Undefined};

/// The size of what SRS stores and RFE loads: an address, then a status register.
const RETURN_STATE_BYTES: i32 = 8;

pub(in crate::system) fn execute(cpu: &mut Cpu, host: &mut dyn Host, op: SystemOp) -> Result<Flow, Trap> {
    match op {
        SystemOp::ReadStatus { rd, spsr } => {
            let value = if spsr { status::spsr(cpu)? } else { status::readable_cpsr(cpu) };
            cpu.set_result_reg(rd, value);
        }
        SystemOp::WriteStatus { source, spsr, fields } => write_status(cpu, source, spsr, fields)?,
        SystemOp::ChangeState { disable, masks, mode } => {
            let masks = u32::from(masks) << status::F.trailing_zeros();
            let value = flag(disable, masks) | mode.map_or(0, u32::from);
            status::write_cpsr(cpu, value, masks | flag(mode.is_some(), status::MODE));
        }
        SystemOp::SetEndian { big } => status::write_cpsr(cpu, flag(big, status::E), status::E),
        SystemOp::SaveReturnState { mode, block, write_back } => {
            save_return_state(cpu, host, mode, block, write_back)?;
        }
        SystemOp::ReturnFromException { rn, block, write_back } => {
            return_from_stack(cpu, host, rn, block, write_back)?;
            return Ok(Flow::Branched);
        }
        SystemOp::SecureMonitorCall(_) => return require_privilege(cpu).and(Err(Trap::SecureMonitorCall)),
        SystemOp::ReadSpecial { .. } | SystemOp::WriteSpecial { .. } => {
            return Err(Trap::Undefined(Undefined::Encoding));
        }
    }
    Ok(Flow::Next)
}

fn require_privilege(cpu: &Cpu) -> Result<(), Trap> {
    if cpu.system.classic.is_privileged() { Ok(()) } else { Err(Trap::Undefined(Undefined::NeedsPrivilege)) }
}

/// MSR.
fn write_status(cpu: &mut Cpu, source: StatusSource, spsr: bool, fields: u8) -> Result<(), Trap> {
    let value = match source {
        StatusSource::Reg(reg) => cpu.operand_reg(reg),
        StatusSource::Imm { byte, rotation } => u32::from(byte).rotate_right(rotation.into()),
    };
    let chosen = (0..4).map(|field| flag(fields >> field & 1 != 0, 0xff << (8 * field))).sum();
    if spsr {
        status::set_spsr(cpu, cpu.system.classic.mode, merge(status::spsr(cpu)?, value, chosen));
    } else {
        status::write_cpsr(cpu, value, chosen);
    }
    Ok(())
}

/// SRS.
fn save_return_state(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    mode: u8,
    block: BlockMode,
    write_back: bool,
) -> Result<(), Trap> {
    let spsr = status::spsr(cpu)?;
    let mode = Mode::within_reach(cpu, mode.into()).ok_or(Trap::Undefined(Undefined::WrongMode))?;
    let base = modes::banked_reg(cpu, mode, Reg::Sp);
    let (lowest, moved) = block.offsets(RETURN_STATE_BYTES);
    let address = cpu.aligned(base.wrapping_add_signed(lowest), 4, Access::Write)?;
    cpu.store(host, address, Width::Word, cpu.operand_reg(Reg::Lr))?;
    cpu.store(host, address.wrapping_add(4), Width::Word, spsr)?;
    if write_back {
        modes::set_banked_reg(cpu, mode, Reg::Sp, base.wrapping_add_signed(moved));
    }
    Ok(())
}

/// RFE.
fn return_from_stack(
    cpu: &mut Cpu,
    host: &mut dyn Host,
    rn: Reg,
    block: BlockMode,
    write_back: bool,
) -> Result<(), Trap> {
    require_privilege(cpu)?;
    let base = cpu.operand_reg(rn);
    let (lowest, moved) = block.offsets(RETURN_STATE_BYTES);
    let address = cpu.aligned(base.wrapping_add_signed(lowest), 4, Access::Read)?;
    let target = cpu.load(host, address, Width::Word)?;
    let saved = cpu.load(host, address.wrapping_add(4), Width::Word)?;
    if write_back {
        cpu.set_result_reg(rn, base.wrapping_add_signed(moved));
    }
    exceptions::leave(cpu, target, saved);
    Ok(())
}

impl Cpu {
    /// Refuses an instruction that restores the CPSR from the SPSR, in a mode that has none.
    pub(crate) fn check_exception_return(&self) -> Result<(), Trap> {
        status::spsr(self).map(drop)
    }

    /// Restores the CPSR from the SPSR and branches to `target`, as `SUBS PC, LR` and its kin do.
    pub(crate) fn return_from_exception(&mut self, target: u32) -> Result<(), Trap> {
        exceptions::leave(self, target, status::spsr(self)?);
        Ok(())
    }
}
