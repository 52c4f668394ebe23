//! The registers that a debugger can name.

use opposable_isa::Reg;

use super::cp15::Register;
use super::modes::{self, Mode};
use super::{float, status};
use crate::Cpu;
use crate::system::fpu;
use crate::system::names::Named;

#[derive(Clone, Copy)]
pub(in crate::system) enum Id {
    Cpsr,
    CurrentSpsr,
    Spsr(Mode),
    Banked(Mode, Reg),
    Float(u8),
    /// A register of coprocessor 15, by `crn`, `opc1`, `crm` and `opc2`.
    Control(u8, u8, u8, u8),
}

const REGISTERS: &[Named<Id>] = &[
    ("cpsr", Id::Cpsr),
    ("spsr", Id::CurrentSpsr),
    ("r8_usr", Id::Banked(Mode::User, Reg::R8)),
    ("r9_usr", Id::Banked(Mode::User, Reg::R9)),
    ("r10_usr", Id::Banked(Mode::User, Reg::R10)),
    ("r11_usr", Id::Banked(Mode::User, Reg::R11)),
    ("r12_usr", Id::Banked(Mode::User, Reg::R12)),
    ("sp_usr", Id::Banked(Mode::User, Reg::Sp)),
    ("lr_usr", Id::Banked(Mode::User, Reg::Lr)),
    ("r8_fiq", Id::Banked(Mode::Fiq, Reg::R8)),
    ("r9_fiq", Id::Banked(Mode::Fiq, Reg::R9)),
    ("r10_fiq", Id::Banked(Mode::Fiq, Reg::R10)),
    ("r11_fiq", Id::Banked(Mode::Fiq, Reg::R11)),
    ("r12_fiq", Id::Banked(Mode::Fiq, Reg::R12)),
    ("sp_fiq", Id::Banked(Mode::Fiq, Reg::Sp)),
    ("lr_fiq", Id::Banked(Mode::Fiq, Reg::Lr)),
    ("spsr_fiq", Id::Spsr(Mode::Fiq)),
    ("sp_irq", Id::Banked(Mode::Irq, Reg::Sp)),
    ("lr_irq", Id::Banked(Mode::Irq, Reg::Lr)),
    ("spsr_irq", Id::Spsr(Mode::Irq)),
    ("sp_svc", Id::Banked(Mode::Supervisor, Reg::Sp)),
    ("lr_svc", Id::Banked(Mode::Supervisor, Reg::Lr)),
    ("spsr_svc", Id::Spsr(Mode::Supervisor)),
    ("sp_abt", Id::Banked(Mode::Abort, Reg::Sp)),
    ("lr_abt", Id::Banked(Mode::Abort, Reg::Lr)),
    ("spsr_abt", Id::Spsr(Mode::Abort)),
    ("sp_und", Id::Banked(Mode::Undefined, Reg::Sp)),
    ("lr_und", Id::Banked(Mode::Undefined, Reg::Lr)),
    ("spsr_und", Id::Spsr(Mode::Undefined)),
    ("sp_mon", Id::Banked(Mode::Monitor, Reg::Sp)),
    ("lr_mon", Id::Banked(Mode::Monitor, Reg::Lr)),
    ("spsr_mon", Id::Spsr(Mode::Monitor)),
    ("fpsid", Id::Float(fpu::FPSID)),
    ("fpexc", Id::Float(fpu::FPEXC)),
    ("midr", Id::Control(0, 0, 0, 0)),
    ("sctlr", Id::Control(1, 0, 0, 0)),
    ("cpacr", Id::Control(1, 0, 0, 2)),
    ("scr", Id::Control(1, 0, 1, 0)),
    ("nsacr", Id::Control(1, 0, 1, 2)),
    ("dfsr", Id::Control(5, 0, 0, 0)),
    ("ifsr", Id::Control(5, 0, 0, 1)),
    ("dfar", Id::Control(6, 0, 0, 0)),
    ("ifar", Id::Control(6, 0, 0, 2)),
    ("vbar", Id::Control(12, 0, 0, 0)),
    ("mvbar", Id::Control(12, 0, 0, 1)),
    ("contextidr", Id::Control(13, 0, 0, 1)),
    ("tpidrurw", Id::Control(13, 0, 0, 2)),
    ("tpidruro", Id::Control(13, 0, 0, 3)),
    ("tpidrprw", Id::Control(13, 0, 0, 4)),
];

pub(in crate::system) fn registers(cpu: &Cpu) -> impl Iterator<Item = Named<Id>> {
    REGISTERS.iter().copied().filter(|&(_, id)| match id {
        Id::Cpsr | Id::CurrentSpsr => true,
        Id::Spsr(mode) | Id::Banked(mode, _) => mode.exists(cpu),
        Id::Float(_) => fpu::is_present(cpu),
        Id::Control(crn, opc1, crm, opc2) => Register::at(cpu, (crn, opc1, crm, opc2)).is_some(),
    })
}

pub(in crate::system) fn register(cpu: &Cpu, id: Id) -> u32 {
    match id {
        Id::Cpsr => status::cpsr(cpu),
        Id::CurrentSpsr => status::spsr(cpu).unwrap_or(0),
        Id::Spsr(mode) => cpu.system.classic.banks.of(mode).spsr,
        Id::Banked(mode, reg) => modes::banked_reg(cpu, mode, reg),
        Id::Float(number) => float::float_system(cpu, number).unwrap_or(0),
        Id::Control(crn, opc1, crm, opc2) => {
            Register::at(cpu, (crn, opc1, crm, opc2)).map_or(0, |register| register.read(cpu))
        }
    }
}

pub(in crate::system) fn set_register(cpu: &mut Cpu, id: Id, value: u32) {
    match id {
        Id::Cpsr => status::force_cpsr(cpu, value),
        Id::CurrentSpsr => status::set_spsr(cpu, cpu.system.classic.mode, value),
        Id::Spsr(mode) => status::set_spsr(cpu, mode, value),
        Id::Banked(mode, reg) => modes::set_banked_reg(cpu, mode, reg, value),
        Id::Float(fpu::FPEXC) => float::set_fpexc(cpu, value),
        Id::Float(_) => {}
        Id::Control(crn, opc1, crm, opc2) => {
            // The one write that can fail would turn on the MMU, and is dropped.
            let _ = Register::at(cpu, (crn, opc1, crm, opc2)).map(|register| register.write(cpu, value));
        }
    }
}
