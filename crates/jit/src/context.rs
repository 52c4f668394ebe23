//! The circumstances that a translation is made for, and the places that it is made of.

use opposable_cpu::float::fpscr;
use opposable_cpu::{Cpu, ExecutionMode, interp};
use opposable_isa::{Insn, ItState};

/// Everything but the code itself that decides how an instruction is translated. It changes only in the
/// interpreter or between runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    pub mode: ExecutionMode,
    pub arithmetic: Arithmetic,
    pub rounds_to_nearest: bool,
    /// Whether memory is watched, so that any access may show the flags to a callback.
    pub watched: bool,
}

/// How floating-point arithmetic is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Native,
    /// Flush-to-zero: native, but the host traps on denormal operands and tiny results.
    Trapping,
    /// Flush-to-zero before anything was inexact, which a trapped instruction could wrongly claim.
    Interpreted,
}

impl Context {
    #[inline]
    pub fn of(cpu: &Cpu) -> Context {
        let (mode, status) = (cpu.mode(), cpu.regs.float_status);
        let arithmetic =
            match (mode.fpu_ready && status & fpscr::FLUSH_TO_ZERO != 0, status & fpscr::INEXACT != 0) {
                (false, _) => Arithmetic::Native,
                (true, true) => Arithmetic::Trapping,
                (true, false) => Arithmetic::Interpreted,
            };
        // Without an MPU, privilege matters only to what the interpreter does.
        let mode = ExecutionMode { privileged: mode.privileged && mode.protected, ..mode };
        let rounds_to_nearest = status & fpscr::ROUNDING == 0;
        Context { mode, arithmetic, rounds_to_nearest, watched: !cpu.memory.watches().is_empty() }
    }

    /// Whether the host's page protection cannot stand in for the checks on an access.
    pub fn checks_every_access(self) -> bool {
        self.mode.protected || self.mode.big_endian
    }
}

/// An instruction's address, and the state in which it is decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// With the Thumb state in bit 0, as a branch target has it.
    pub target: u32,
    it: u8,
}

impl Place {
    pub fn new(address: u32, thumb: bool, it: ItState) -> Place {
        Place { target: address | u32::from(thumb), it: it.0 }
    }

    #[inline]
    pub fn of(cpu: &Cpu) -> Place {
        Place::new(cpu.regs.pc(), cpu.regs.thumb, cpu.regs.it)
    }

    pub fn address(self) -> u32 {
        self.target & !1
    }

    pub fn thumb(self) -> bool {
        self.target & 1 != 0
    }

    pub fn it(self) -> ItState {
        ItState(self.it)
    }

    /// The place after `insn`, which is here.
    #[inline]
    pub fn after(self, insn: &Insn) -> Place {
        Place { target: self.target.wrapping_add(insn.size.into()), it: insn.next_it().0 }
    }

    /// What the instruction here reads as the PC.
    pub fn visible_pc(self) -> u32 {
        interp::visible_pc(self.address(), self.thumb())
    }

    #[inline]
    pub fn move_to(self, cpu: &mut Cpu) {
        cpu.regs.set_pc(self.address());
        (cpu.regs.thumb, cpu.regs.it) = (self.thumb(), self.it());
    }
}
