//! One decoded instruction, and what is known about it.

use std::fmt;

use opposable_isa::{
    self as isa, AccessKind, Arg, Cond, Facts, Flags, Insn, InstructionSet, Op, Precision, Reg,
};

use super::{Flow, MemoryAccess, Verdict};

const FLAG_NAMES: [(Flags, &str); 7] = [
    (Flags::N, "n"),
    (Flags::Z, "z"),
    (Flags::C, "c"),
    (Flags::V, "v"),
    (Flags::Q, "q"),
    (Flags::GE, "ge"),
    (Flags::FPSCR, "fpscr"),
];

/// An instruction at an address. It prints in unified syntax.
///
/// Bytes that end in the middle of an instruction make one too: it is undefined, and prints as data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Instruction {
    pub(crate) insn: Insn,
    address: u32,
    bytes: [u8; 4],
    length: u8,
}

impl Instruction {
    /// `insn` was decoded from `bytes`, of which only `available` were in the input.
    #[inline]
    pub(super) fn new(mut insn: Insn, address: u32, mut bytes: [u8; 4], available: usize) -> Instruction {
        let length = available.min(insn.size.into());
        if length < insn.size.into() {
            insn.op = Op::Undefined;
            insn.cond = Cond::Al;
            insn.verdict = isa::Verdict::Undefined(isa::Reason::Unallocated);
        }
        if length == 2 {
            bytes = [bytes[0], bytes[1], 0, 0];
        }
        Instruction { insn, address, bytes, length: length as u8 }
    }

    /// The address of its first byte.
    #[inline]
    pub fn address(&self) -> u32 {
        self.address
    }

    /// In memory order.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }

    /// Its text, as [`fmt::Display`] gives it.
    pub fn text(&self) -> String {
        let mut text = String::new();
        self.push_text(&mut text);
        text
    }

    /// Whether it was decoded in ARM state.
    pub fn is_arm(&self) -> bool {
        self.insn.set == InstructionSet::Arm
    }

    /// The condition under which it runs, such as `eq`, if there is one.
    pub fn condition(&self) -> Option<&'static str> {
        (self.insn.cond != Cond::Al).then(|| self.insn.cond.name())
    }

    /// The IT state after it, to pass to [`Disassembler::it_state`](super::Disassembler::it_state).
    pub fn next_it_state(&self) -> u8 {
        self.insn.next_it().0
    }

    /// Whether the architecture defines what it does.
    #[inline]
    pub fn verdict(&self) -> Verdict {
        match self.insn.verdict {
            _ if self.is_misaligned_exchange() => Verdict::Unpredictable,
            isa::Verdict::Ok => Verdict::Ok,
            isa::Verdict::Unpredictable(_) => Verdict::Unpredictable,
            isa::Verdict::Undefined(_) => Verdict::Undefined,
        }
    }

    /// The rule that it breaks, or why it is undefined.
    pub fn reason(&self) -> Option<String> {
        match self.insn.verdict {
            _ if self.is_truncated() => Some("the code ends in the middle of an instruction".into()),
            _ if self.is_misaligned_exchange() => Some("BX PC must be at a word-aligned address".into()),
            isa::Verdict::Ok => None,
            isa::Verdict::Unpredictable(rule) => Some(rule.to_string()),
            isa::Verdict::Undefined(reason) => Some(reason.to_string()),
        }
    }

    /// The core registers that it reads: `r0` to `r12`, `sp`, `lr`, and `pc` where that is an operand.
    pub fn reads(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.facts().reads.iter().map(Reg::name)
    }

    /// The core registers that it may write, with `pc` for every jump, call and return.
    pub fn writes(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.facts().writes.iter().map(Reg::name)
    }

    /// The floating-point registers that it reads, such as `s0` and `d8`.
    pub fn float_reads(&self) -> impl Iterator<Item = String> + use<> {
        self.float_names(self.facts().float_reads)
    }

    /// The floating-point registers that it may write.
    pub fn float_writes(&self) -> impl Iterator<Item = String> + use<> {
        self.float_names(self.facts().float_writes)
    }

    /// The flags that it or its condition reads, of `n`, `z`, `c`, `v`, `q`, `ge` and `fpscr`.
    pub fn flags_read(&self) -> impl Iterator<Item = &'static str> + use<> {
        flag_names(self.facts().flags_read)
    }

    /// The flags that it may write.
    pub fn flags_written(&self) -> impl Iterator<Item = &'static str> + use<> {
        flag_names(self.facts().flags_written)
    }

    /// Its load or store. A preload is neither.
    pub fn memory(&self) -> Option<MemoryAccess> {
        let facts = self.facts();
        facts.access.map(|access| MemoryAccess {
            reads: access.kind != AccessKind::Write,
            writes: access.kind != AccessKind::Read,
            size: (access.bytes != 0).then_some(access.bytes.into()),
            address: facts.reference,
        })
    }

    /// Where control goes if its condition passes.
    pub fn flow(&self) -> Flow {
        match self.facts().flow {
            isa::Flow::Next => Flow::Next,
            isa::Flow::Jump => Flow::Jump,
            isa::Flow::Call => Flow::Call,
            isa::Flow::Return => Flow::Return,
            isa::Flow::Trap => Flow::Trap,
        }
    }

    /// The absolute address that a direct branch goes to, without a Thumb bit.
    pub fn target(&self) -> Option<u32> {
        self.facts().target
    }

    /// Whether it is `bx pc` at an address that is not word-aligned. The decoder is not told addresses, so it cannot
    /// check this rule.
    #[inline]
    fn is_misaligned_exchange(&self) -> bool {
        matches!(self.insn.op, Op::BranchExchange { rm: Reg::Pc, link: false }) && self.address & 2 != 0
    }

    fn write_text(&self, out: &mut impl fmt::Write) -> fmt::Result {
        if !self.is_truncated() {
            return self.insn.write_text(out, self.address);
        }
        let bytes: Vec<String> = self.bytes().iter().map(|byte| format!("{byte:#04x}")).collect();
        write!(out, ".byte {}", bytes.join(", "))
    }

    /// Names the registers in `words`, which has a bit for each 32-bit word of the floating-point registers. Pairs
    /// are named as D registers if the instruction has a double-precision operand.
    fn float_names(&self, words: u64) -> impl Iterator<Item = String> + use<> {
        let is_double =
            |arg| matches!(arg, Arg::Double(_) | Arg::VfpList { precision: Precision::Double, .. });
        let form = (words != 0).then(|| self.insn.form()).flatten();
        let has_doubles = form.is_some_and(|form| self.insn.args(form, self.address).any(is_double));
        (0..u64::BITS - words.leading_zeros()).filter(move |word| words >> word & 1 != 0).filter_map(
            move |word| match has_doubles && words >> (word ^ 1) & 1 != 0 {
                true => (word % 2 == 0).then(|| format!("d{}", word / 2)),
                false if word >= 32 => Some(format!("d{}", word / 2)),
                false => Some(format!("s{word}")),
            },
        )
    }
}

/// The methods of an [`Instruction`] that are not public API.
pub trait InstructionExt {
    /// The decoder's own description of it.
    fn insn(&self) -> &Insn;

    /// The address after it.
    fn end(&self) -> u32;

    /// What it reads and writes, and where it leads.
    fn facts(&self) -> Facts;

    /// Whether the code ended before its last byte.
    fn is_truncated(&self) -> bool;

    /// Whether it is undefined on purpose: UDF, or the HLT that calls a semihosting host.
    fn is_deliberate_trap(&self) -> bool;

    /// The same bits, decoded for a CPU with other `features`.
    fn again(&self, features: isa::Features) -> Self;

    /// Appends its text to `text`.
    fn push_text(&self, text: &mut String);
}

#[doc(hidden)]
impl InstructionExt for Instruction {
    #[inline]
    fn insn(&self) -> &Insn {
        &self.insn
    }

    #[inline]
    fn end(&self) -> u32 {
        self.address.wrapping_add(self.length.into())
    }

    #[inline]
    fn facts(&self) -> Facts {
        self.insn.facts(self.address)
    }

    #[inline]
    fn is_truncated(&self) -> bool {
        self.length < self.insn.size
    }

    fn is_deliberate_trap(&self) -> bool {
        let semihosting = if self.is_arm() { 0xf000 } else { 0x3c };
        self.insn.verdict == isa::Verdict::Undefined(isa::Reason::Permanent)
            || self.insn.op == Op::Halt(semihosting)
    }

    fn again(&self, features: isa::Features) -> Instruction {
        Instruction::new(self.insn.again(features), self.address, self.bytes, self.length.into())
    }

    #[inline]
    fn push_text(&self, text: &mut String) {
        self.write_text(text).expect("a string can be written to");
    }
}

fn flag_names(flags: Flags) -> impl Iterator<Item = &'static str> {
    FLAG_NAMES.into_iter().filter(move |(flag, _)| flags.contains(*flag)).map(|(_, name)| name)
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if f.width().is_some() { f.pad(&self.text()) } else { self.write_text(f) }
    }
}

impl fmt::Debug for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Instruction({:#x}: {self})", self.address)
    }
}
