//! What an instruction reads and writes, and where control goes next.

mod integer;
mod system;
mod vfp;

use crate::{Address, Cond, Indexing, Insn, Offset, Op, Operand, Reg, RegList, Shift};

bitflags::bitflags! {
    /// Status flags.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Flags: u8 {
        const N = 1 << 0;
        const Z = 1 << 1;
        const C = 1 << 2;
        const V = 1 << 3;
        const Q = 1 << 4;
        const GE = 1 << 5;
        /// Any part of the floating-point status and control register.
        const FPSCR = 1 << 6;
    }
}

impl Flags {
    const NZ: Flags = Flags::N.union(Flags::Z);
    const NZCV: Flags = Flags::NZ.union(Flags::C).union(Flags::V);
    const APSR: Flags = Flags::NZCV.union(Flags::Q).union(Flags::GE);

    /// Those that decide whether `cond` passes.
    pub(crate) fn tested_by(cond: Cond) -> Flags {
        match cond {
            Cond::Eq | Cond::Ne => Flags::Z,
            Cond::Cs | Cond::Cc => Flags::C,
            Cond::Mi | Cond::Pl => Flags::N,
            Cond::Vs | Cond::Vc => Flags::V,
            Cond::Hi | Cond::Ls => Flags::C | Flags::Z,
            Cond::Ge | Cond::Lt => Flags::N | Flags::V,
            Cond::Gt | Cond::Le => Flags::N | Flags::Z | Flags::V,
            Cond::Al => Flags::empty(),
        }
    }
}

/// Where control goes if the instruction's condition passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Flow {
    #[default]
    Next,
    Jump,
    Call,
    /// A jump to LR or to an address from the stack, or a return from an exception.
    Return,
    Trap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AccessKind {
    Read,
    Write,
    ReadWrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub kind: AccessKind,
    /// Zero if a coprocessor decides.
    pub bytes: u16,
}

/// What is written may also keep its value, as when a condition fails or nothing saturates. That is no read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// It holds the PC only where that is an operand, or the base of one.
    pub reads: RegList,
    /// It holds the PC for every jump, call and return.
    pub writes: RegList,
    /// A bit for each word of the floating-point registers: S register `n`, or half of D register `n / 2`.
    pub float_reads: u64,
    pub float_writes: u64,
    pub flags_read: Flags,
    pub flags_written: Flags,
    pub access: Option<Access>,
    pub flow: Flow,
    /// Where a direct branch goes.
    pub target: Option<u32>,
    /// The address that ADR forms, or that of a literal.
    pub reference: Option<u32>,
}

impl Insn {
    /// A quick test: if it fails, the facts have neither a target nor a reference.
    #[inline]
    pub fn may_use_pc(&self) -> bool {
        match self.op {
            Op::Data { rd, .. } => rd == Reg::Pc,
            Op::Load { address, .. } | Op::Store { address, .. } => address.base == Reg::Pc,
            _ => true,
        }
    }

    /// The facts of the instruction when it is at `address`.
    pub fn facts(&self, address: u32) -> Facts {
        let facts = Facts { flags_read: Flags::tested_by(self.cond), ..Facts::default() };
        let mut collector = Collector { facts, pc: self.set.pc(address) };
        collector.operation(self.op);
        let mut facts = collector.facts;
        match facts.flow {
            Flow::Next if facts.writes.contains(Reg::Pc) => facts.flow = Flow::Jump,
            Flow::Jump | Flow::Call | Flow::Return => facts.writes = facts.writes.with(Reg::Pc),
            Flow::Next | Flow::Trap => {}
        }
        facts
    }
}

struct Collector {
    facts: Facts,
    pc: u32,
}

impl Collector {
    fn read(&mut self, registers: impl IntoIterator<Item = Reg>) {
        self.facts.reads = registers.into_iter().fold(self.facts.reads, RegList::with);
    }

    fn write(&mut self, registers: impl IntoIterator<Item = Reg>) {
        self.facts.writes = registers.into_iter().fold(self.facts.writes, RegList::with);
    }

    fn compute(&mut self, results: impl IntoIterator<Item = Reg>, sources: impl IntoIterator<Item = Reg>) {
        self.write(results);
        self.read(sources);
    }

    fn write_flags_if(&mut self, condition: bool, flags: Flags) {
        if condition {
            self.facts.flags_written |= flags;
        }
    }

    fn shifted(&mut self, rm: Reg, shift: Shift) {
        self.read([rm]);
        if shift == Shift::Rrx {
            self.facts.flags_read |= Flags::C;
        }
    }

    fn operand(&mut self, operand: Operand) {
        match operand {
            Operand::Imm { .. } => {}
            Operand::Reg(rm) => self.read([rm]),
            Operand::Shifted { rm, shift, .. } => self.shifted(rm, shift),
            Operand::RegShifted { rm, rs, .. } => self.read([rm, rs]),
        }
    }

    fn base(&mut self, base: Reg, write_back: bool) {
        self.compute(write_back.then_some(base), [base]);
    }

    fn address(&mut self, address: Address) {
        self.base(address.base, address.indexing != Indexing::Offset);
        match address.offset {
            Offset::Imm(offset) => self.literal(address.base, offset.into()),
            Offset::Reg { rm, shift, .. } => self.shifted(rm, shift),
        }
    }

    fn literal(&mut self, base: Reg, offset: i32) {
        self.facts.reference = (base == Reg::Pc).then(|| (self.pc & !3).wrapping_add_signed(offset));
    }

    fn access(&mut self, loads: bool, bytes: u32) {
        let kind = if loads { AccessKind::Read } else { AccessKind::Write };
        self.facts.access = Some(Access { kind, bytes: bytes as u16 });
    }

    /// Loads or stores `registers`, each of `bytes`.
    fn transfer(&mut self, loads: bool, bytes: u32, registers: impl IntoIterator<Item = Reg>) {
        let mut total = 0;
        let counted = registers.into_iter().inspect(|_| total += bytes);
        if loads {
            self.write(counted)
        } else {
            self.read(counted)
        }
        self.access(loads, total);
    }

    fn exception_return(&mut self) {
        self.facts.flow = Flow::Return;
        self.facts.flags_written |= Flags::APSR;
    }
}
