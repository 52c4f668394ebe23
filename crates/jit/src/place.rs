//! What identifies an instruction to the translator.

use opposable_cpu::Cpu;
use opposable_isa::{Insn, InstructionSet, ItState};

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
        InstructionSet::from_thumb(self.thumb()).pc(self.address())
    }

    /// The PC as the base of an immediate offset.
    pub fn literal_base(self) -> u32 {
        self.visible_pc() & !3
    }

    #[inline]
    pub fn move_to(self, cpu: &mut Cpu) {
        cpu.regs.set_pc(self.address());
        cpu.regs.thumb = self.thumb();
        cpu.regs.it = self.it();
    }
}
