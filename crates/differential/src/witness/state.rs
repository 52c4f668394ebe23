//! The state that a case starts from or ends in, as the words that the guest harness reads and writes.

use std::fmt::{self, Write};
use std::ops::Range;

use opposable_cpu::{Cpu, Registers};
use opposable_isa::{Op, Reg};
use opposable_testkit::Rng;

use super::Ending;
use crate::layout::STACK;
use crate::{Program, values};

/// r0 to r14 of User mode, then the words named below.
#[derive(Clone, PartialEq, Eq)]
pub struct State(pub [u32; State::WORDS]);

const BANKED: [(Reg, usize); 2] = [(Reg::Sp, State::SP_SVC), (Reg::Lr, State::LR_SVC)];

fn set_status(cpu: &mut Cpu, name: &str, value: u32) {
    cpu.set_system_register(name, value).expect("the A profile has it");
}

impl State {
    pub const SP_SVC: usize = 15;
    pub const LR_SVC: usize = 16;
    pub const SPSR: usize = 17;
    pub const PC: usize = 18;
    pub const CPSR: usize = 19;
    pub const FPSCR: usize = 20;
    pub const FLOATS: Range<usize> = 21..85;
    /// An [`Ending`].
    pub const ENDING: usize = 85;
    /// Whether a data abort was for alignment.
    pub const MISALIGNED: usize = 86;
    /// A digest of what has changed in the data page.
    pub const DIGEST: usize = 87;
    pub const WORDS: usize = 88;

    /// A random state at the entry of `program`.
    pub fn random(rng: &mut Rng, program: &Program) -> State {
        let mut words = [0; State::WORDS];
        for index in 0..State::SPSR {
            words[index] = match rng.below(12) {
                0 => words[rng.below(index as u32) as usize],
                _ => values::integer(rng),
            };
        }
        // The translator leaves all to the interpreter while SP is misaligned.
        for stack in [Reg::Sp.index(), State::SP_SVC] {
            words[stack] &= if rng.one_in(32) { !0 } else { !3 };
        }
        words[State::SPSR] = values::status(rng);
        words[State::PC] = program.entry & !1;
        words[State::CPSR] = values::status(rng) & !values::THUMB | ((program.entry & 1) * values::THUMB);
        words[State::FPSCR] = values::float_status(rng);
        if program.insns.iter().any(|(_, insn)| matches!(insn.op, Op::Vfp(_))) {
            let mostly_doubles = rng.one_in(2);
            words[State::FLOATS].copy_from_slice(&values::float_registers(rng, mostly_doubles));
        }
        State(words)
    }

    /// Points SP into the data page, and makes data little-endian so that literals hold what they were given.
    pub fn with_stack(mut self, program: &Program) -> State {
        self.0[self.index_of(Reg::Sp)] = program.base + STACK;
        self.0[State::CPSR] &= !values::BIG_ENDIAN;
        self
    }

    pub fn ending(&self) -> Ending {
        Ending::ALL[self.0[State::ENDING] as usize]
    }

    pub fn mode(&self) -> u32 {
        self.0[State::CPSR] & values::MODE
    }

    pub fn is_thumb(&self) -> bool {
        self.0[State::CPSR] & values::THUMB != 0
    }

    /// The word that holds `reg` in the current mode.
    pub fn index_of(&self, reg: Reg) -> usize {
        match (reg, self.mode()) {
            (Reg::Pc, _) => State::PC,
            (Reg::Sp, values::SUPERVISOR_MODE) => State::SP_SVC,
            (Reg::Lr, values::SUPERVISOR_MODE) => State::LR_SVC,
            _ => reg.index(),
        }
    }

    pub(super) fn load_into(&self, cpu: &mut Cpu) {
        set_status(cpu, "cpsr", values::SUPERVISOR_MODE);
        set_status(cpu, "spsr", self.0[State::SPSR]);
        cpu.regs.r[..13].copy_from_slice(&self.0[..13]);
        for (reg, supervisor) in BANKED {
            cpu.set_user_reg(reg, self.0[reg.index()]);
            cpu.regs.r[reg.index()] = self.0[supervisor];
        }
        set_status(cpu, "cpsr", self.0[State::CPSR]);
        cpu.regs.set_pc(self.0[State::PC]);
        cpu.regs.exclusive = Registers::MONITOR_CLOSED;
        cpu.regs.set_fpscr(self.0[State::FPSCR]);
        cpu.regs.s.copy_from_slice(&self.0[State::FLOATS]);
    }

    /// Leaves `cpu` in Supervisor mode.
    pub(super) fn take_from(cpu: &mut Cpu) -> State {
        let mut words = [0; State::WORDS];
        words[State::PC] = cpu.regs.pc();
        words[State::CPSR] = cpu.status();
        set_status(cpu, "cpsr", values::SUPERVISOR_MODE);
        words[State::SPSR] = cpu.system_register("spsr").expect("Supervisor mode has it");
        words[..13].copy_from_slice(&cpu.regs.r[..13]);
        for (reg, supervisor) in BANKED {
            words[reg.index()] = cpu.user_reg(reg);
            words[supervisor] = cpu.regs.r[reg.index()];
        }
        words[State::FPSCR] = cpu.regs.fpscr();
        words[State::FLOATS].copy_from_slice(&cpu.regs.s);
        State(words)
    }

    pub fn name(index: usize) -> String {
        let named = ["sp_svc", "lr_svc", "spsr", "pc", "cpsr", "fpscr"];
        match index {
            ..State::SP_SVC => format!("r{index}"),
            State::SP_SVC..=State::FPSCR => named[index - State::SP_SVC].into(),
            State::ENDING.. => ["ending", "misaligned", "digest"][index - State::ENDING].into(),
            _ => format!("s{}", index - State::FLOATS.start),
        }
    }

    /// The words in which it differs from `other`.
    pub fn against(&self, other: &State) -> String {
        let mut text = String::new();
        for index in (0..State::WORDS).filter(|&index| self.0[index] != other.0[index]) {
            let _ = write!(text, " {}={:x}", State::name(index), self.0[index]);
        }
        text
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.against(&State([0; State::WORDS])))
    }
}
