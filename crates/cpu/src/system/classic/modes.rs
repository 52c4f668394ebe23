//! The processor modes and their banked registers.

use opposable_isa::{Features, Reg};
use serde::{Deserialize, Serialize};

use crate::Cpu;
use crate::system::Exception;

/// A mode, numbered as in the CPSR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::system) enum Mode {
    User = 0x10,
    Fiq = 0x11,
    Irq = 0x12,
    #[default]
    Supervisor = 0x13,
    Monitor = 0x16,
    Abort = 0x17,
    Undefined = 0x1b,
    System = 0x1f,
}

impl Mode {
    /// The mode in the low five bits of `bits`, if this processor has it.
    pub(super) fn from_bits(cpu: &Cpu, bits: u32) -> Option<Mode> {
        use Mode::*;
        let mode = [User, Fiq, Irq, Supervisor, Monitor, Abort, Undefined, System]
            .into_iter()
            .find(|&mode| mode as u32 == bits & 0x1f)?;
        mode.exists(cpu).then_some(mode)
    }

    /// As [`Mode::from_bits`], for an instruction: Non-secure code cannot reach Monitor mode.
    pub(super) fn within_reach(cpu: &Cpu, bits: u32) -> Option<Mode> {
        Mode::from_bits(cpu, bits).filter(|&mode| mode != Mode::Monitor || cpu.system.classic.is_secure())
    }

    pub(super) fn exists(self, cpu: &Cpu) -> bool {
        self != Mode::Monitor || cpu.core.has(Features::SECURITY)
    }

    pub(super) fn has_spsr(self) -> bool {
        !matches!(self, Mode::User | Mode::System)
    }

    fn bank(self) -> usize {
        match self {
            Mode::User | Mode::System => 0,
            Mode::Fiq => 1,
            Mode::Irq => 2,
            Mode::Supervisor => 3,
            Mode::Monitor => 4,
            Mode::Abort => 5,
            Mode::Undefined => 6,
        }
    }
}

/// The banked registers of one mode. The current mode's SP and LR are in [`Cpu::regs`] instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Bank {
    sp: u32,
    lr: u32,
    pub spsr: u32,
    /// The exception that last entered the mode, until it returns.
    pub entered_by: Option<Exception>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Banks {
    modes: [Bank; 7],
    /// R8 to R12 of FIQ mode or, while in FIQ mode, of the others.
    other_high: [u32; 5],
}

impl Banks {
    pub fn of(&self, mode: Mode) -> &Bank {
        &self.modes[mode.bank()]
    }

    pub fn of_mut(&mut self, mode: Mode) -> &mut Bank {
        &mut self.modes[mode.bank()]
    }
}

/// Changes mode, and with it the registers that instructions see.
pub(super) fn switch(cpu: &mut Cpu, new: Mode) {
    let (classic, r) = (&mut cpu.system.classic, &mut cpu.regs.r);
    let old = std::mem::replace(&mut classic.mode, new);
    let left = classic.banks.of_mut(old);
    left.sp = r[Reg::Sp.index()];
    left.lr = r[Reg::Lr.index()];
    let entered = classic.banks.of(new);
    r[Reg::Sp.index()] = entered.sp;
    r[Reg::Lr.index()] = entered.lr;
    if (old == Mode::Fiq) != (new == Mode::Fiq) {
        r[Reg::R8.index()..=Reg::R12.index()].swap_with_slice(&mut classic.banks.other_high);
    }
}

/// Where a register of some mode is kept just now.
enum Home {
    Current,
    OtherHigh(usize),
    BankSp,
    BankLr,
}

fn home(current: Mode, mode: Mode, reg: Reg) -> Home {
    match reg {
        _ if mode.bank() == current.bank() => Home::Current,
        Reg::Sp => Home::BankSp,
        Reg::Lr => Home::BankLr,
        _ if (Reg::R8..=Reg::R12).contains(&reg) && (mode == Mode::Fiq || current == Mode::Fiq) => {
            Home::OtherHigh(reg.index() - Reg::R8.index())
        }
        _ => Home::Current,
    }
}

/// `reg` as `mode` sees it.
pub(super) fn banked_reg(cpu: &Cpu, mode: Mode, reg: Reg) -> u32 {
    let classic = &cpu.system.classic;
    match home(classic.mode, mode, reg) {
        Home::Current => cpu.regs.r[reg.index()],
        Home::OtherHigh(index) => classic.banks.other_high[index],
        Home::BankSp => classic.banks.of(mode).sp,
        Home::BankLr => classic.banks.of(mode).lr,
    }
}

pub(super) fn set_banked_reg(cpu: &mut Cpu, mode: Mode, reg: Reg, value: u32) {
    let classic = &mut cpu.system.classic;
    match home(classic.mode, mode, reg) {
        Home::Current => cpu.regs.r[reg.index()] = value,
        Home::OtherHigh(index) => classic.banks.other_high[index] = value,
        Home::BankSp => classic.banks.of_mut(mode).sp = value,
        Home::BankLr => classic.banks.of_mut(mode).lr = value,
    }
}

impl Cpu {
    /// `reg` as User mode sees it. The PC is the address of the current instruction.
    pub fn user_reg(&self, reg: Reg) -> u32 {
        banked_reg(self, Mode::User, reg)
    }

    pub fn set_user_reg(&mut self, reg: Reg, value: u32) {
        set_banked_reg(self, Mode::User, reg, value);
    }
}
