//! Looking at a guest without disturbing it.

use opposable_cpu::Cpu;
use opposable_isa::{
    Cond, Flow, Insn, InstructionSet, ItState, Op, Profile, decode_arm, decode_thumb, is_wide,
};

pub const SP: usize = 13;
pub const LR: usize = 14;
pub const PC: usize = 15;

/// The bit of `EXC_RETURN` that says that the frame is on the process stack.
pub const ON_PROCESS_STACK: u32 = 1 << 2;
/// The field of the xPSR that holds the number of the exception being handled.
pub const EXCEPTION_NUMBER: u32 = 0x1ff;

pub fn is_microcontroller(cpu: &Cpu) -> bool {
    cpu.core.profile() == Profile::Microcontroller
}

pub fn is_memory(cpu: &Cpu, address: u32) -> bool {
    cpu.memory.check_ram(address, 1).is_ok()
}

/// An entry of the M profile's vector table.
pub fn vector(cpu: &Cpu, number: u32) -> Option<u32> {
    const VTOR: u32 = 0xe000_ed08;
    cpu.peek_word(cpu.peek_system(VTOR).unwrap_or(0).wrapping_add(4 * number))
}

/// An instruction in the guest's memory.
#[derive(Clone, Copy)]
pub struct Code {
    pub address: u32,
    pub insn: Insn,
}

impl Code {
    /// Decodes the instruction at `address`, whether or not the guest may run it.
    pub fn at(cpu: &Cpu, address: u32, thumb: bool, it: ItState) -> Option<Code> {
        let half = |offset| {
            let mut bytes = [0; 2];
            cpu.memory.read(address.wrapping_add(offset), &mut bytes).ok().map(|()| u16::from_le_bytes(bytes))
        };
        let first = half(0)?;
        let insn = if thumb {
            decode_thumb(first, if is_wide(first) { half(2)? } else { 0 }, it, cpu.core.features)
        } else {
            decode_arm(u32::from(first) | u32::from(half(2)?) << 16, cpu.core.features)
        };
        Some(Code { address, insn })
    }

    /// The instruction that is about to run.
    pub fn current(cpu: &Cpu) -> Option<Code> {
        Code::at(cpu, cpu.regs.pc(), cpu.regs.thumb, cpu.regs.it)
    }

    /// The instruction that a branch to `target` leads to. Bit 0 is the Thumb state.
    pub fn at_target(cpu: &Cpu, target: u32) -> Option<Code> {
        Code::at(cpu, target & !1, target & 1 != 0, ItState::NONE)
    }

    /// The call that leaves `link` in LR, if there is one.
    pub fn call_before(cpu: &Cpu, link: u32) -> Option<Code> {
        let sizes: &[u32] = if link & 1 != 0 { &[4, 2] } else { &[4] };
        sizes.iter().filter_map(|size| Code::at_target(cpu, link.checked_sub(*size)?)).find(|code| {
            // Code for ARMv4T sets LR itself, and then jumps.
            let is_old_call = !code.is_thumb() && code.flow() == Flow::Jump && code.target().is_none();
            code.end() == link & !1 && (code.flow() == Flow::Call || is_old_call)
        })
    }

    pub fn is_thumb(&self) -> bool {
        self.insn.set == InstructionSet::Thumb
    }

    pub fn end(&self) -> u32 {
        self.address.wrapping_add(self.insn.size.into())
    }

    pub fn flow(&self) -> Flow {
        self.insn.facts(self.address).flow
    }

    /// The target of a direct branch, with the Thumb state in bit 0.
    pub fn target(&self) -> Option<u32> {
        let exchanges = matches!(self.insn.op, Op::BranchLink { exchange: true, .. });
        Some(self.insn.facts(self.address).target? | u32::from(self.is_thumb() != exchanges))
    }

    pub fn is_conditional(&self) -> bool {
        self.insn.cond != Cond::Al || matches!(self.insn.op, Op::CompareBranch { .. })
    }

    /// Whether the instruction after it can be the next to run in its function.
    pub fn falls_through(&self) -> bool {
        self.is_conditional() || !matches!(self.flow(), Flow::Jump | Flow::Return)
    }

    pub fn next(&self, cpu: &Cpu) -> Option<Code> {
        Code::at(cpu, self.end(), self.is_thumb(), self.insn.next_it())
    }

    /// This instruction and those that follow it in memory.
    pub fn onwards(self, cpu: &Cpu) -> impl Iterator<Item = Code> {
        std::iter::successors(Some(self), |code| code.next(cpu))
    }
}
