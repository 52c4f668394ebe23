//! Statements of one instruction.

use opposable_isa::{
    Arg, Core, Encoding, Features, Hint, Insn, InstructionSet, ItState, Op, Reg, RegList, SystemOp, Verdict,
    VfpOp,
};
use opposable_testkit::Rng;

use super::{Audience, Generator};
use crate::sample::{address_of, instance};
use crate::values;
use crate::witness::qemu_differs;

/// The field of MSR that holds N, Z, C, V and Q, and the one that holds GE.
const APSR_FIELDS: u8 = 0b1100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    DataProcessing,
    OtherComputation,
    FloatingPoint,
    Access,
    System,
    Trap,
}

fn kind_of(insn: &Insn) -> Option<Kind> {
    if insn.op.may_branch() {
        return None;
    }
    Some(match insn.op {
        Op::IfThen(_) | Op::Undefined => return None,
        Op::SupervisorCall(_) | Op::Breakpoint(_) | Op::Hint(Hint::WaitForEvent | Hint::WaitForInterrupt) => {
            Kind::Trap
        }
        Op::System(SystemOp::WriteStatus { spsr: false, fields, .. }) if fields & !APSR_FIELDS == 0 => {
            Kind::OtherComputation
        }
        Op::System(SystemOp::ReadStatus { spsr: false, .. }) => Kind::OtherComputation,
        Op::Vfp(VfpOp::ReadSystem { register: VfpOp::FPSCR, .. }) => Kind::FloatingPoint,
        Op::Vfp(VfpOp::ReadSystem { .. } | VfpOp::WriteSystem { .. }) => Kind::System,
        Op::System(_) | Op::Coprocessor(_) => Kind::System,
        Op::LoadMultiple { caret: true, .. } | Op::StoreMultiple { caret: true, .. } => Kind::System,
        op if address_of(op).is_some() => Kind::Access,
        Op::Vfp(_) => Kind::FloatingPoint,
        Op::Data { .. } => Kind::DataProcessing,
        _ => Kind::OtherComputation,
    })
}

pub fn writes(insn: &Insn) -> RegList {
    insn.facts(0).writes
}

/// The rows of the table that a processor has, sorted into kinds.
pub struct Repertoire {
    rows: Vec<(Kind, &'static Encoding)>,
}

impl Repertoire {
    /// Keeps all data processing, and a random part of each other kind.
    pub fn new(rng: &mut Rng, core: Core) -> Repertoire {
        let mut rows = Vec::new();
        let rarity = rng.pick(&[1, 4, 16]);
        for row in Encoding::all().iter().filter(|row| core.has(row.needs)) {
            let has_set = row.set == InstructionSet::Thumb || core.has(Features::ARM);
            let sample = (0..4).find_map(|_| kind_of(&instance(rng, row, ItState::NONE, core.features)?));
            let kept = |kind: &Kind| match kind {
                Kind::OtherComputation => rng.one_in(rarity),
                Kind::Access | Kind::FloatingPoint => rng.one_in(rarity.isqrt()),
                _ => true,
            };
            rows.extend(sample.filter(|_| has_set).filter(kept).map(|kind| (kind, row)));
        }
        rows.sort_by_key(|&(kind, row)| (kind as u8, row.set as u8));
        Repertoire { rows }
    }

    fn rows(&self, kind: Kind, set: InstructionSet) -> &[(Kind, &'static Encoding)] {
        let wanted = (kind as u8, set as u8);
        let key = |&(kind, row): &(Kind, &Encoding)| (kind as u8, row.set as u8);
        let start = self.rows.partition_point(|row| key(row) < wanted);
        &self.rows[start..self.rows.partition_point(|row| key(row) <= wanted)]
    }
}

impl Generator {
    /// An instruction of a `kind` that leaves the reserved registers alone, if one is soon found.
    pub(super) fn draw(&mut self, kind: Kind, it: ItState) -> Option<Insn> {
        let rows = self.repertoire.rows(kind, self.code.set);
        (0..rows.len().min(1) * 30).find_map(|_| {
            let row = self.rng.pick(rows).1;
            let insn = instance(&mut self.rng, row, it, self.code.program.core.features)?;
            // QEMU's exclusive stores compare values, where the architecture watches addresses.
            let inexact = self.audience == Audience::Witness
                && (matches!(insn.op, Op::StoreExclusive { .. }) || qemu_differs(&insn));
            let fits = insn.verdict == Verdict::Ok && writes(&insn).0 & self.reserved.0 == 0 && !inexact;
            (fits && kind_of(&insn) == Some(kind)).then_some(insn)
        })
    }

    fn push_one(&mut self, kind: Kind) {
        if let Some(insn) = self.draw(kind, self.code.it) {
            self.code.push(insn);
        }
    }

    pub(super) fn data_processing(&mut self) {
        self.push_one(Kind::DataProcessing);
    }

    pub(super) fn favourite(&mut self) {
        self.push_one(Kind::OtherComputation);
    }

    pub(super) fn floating_point(&mut self) {
        if !self.has(Features::VFP2) {
            return;
        }
        if self.rng.one_in(40) {
            let (reg, status) = (self.scratch(&[]), values::float_status(&mut self.rng));
            self.load_constant(reg, status);
            self.code.emit("vmsr", &[Arg::Name("fpscr"), Arg::Reg(reg)]);
        }
        self.push_one(Kind::FloatingPoint);
        let last = self.code.program.insns.last().map(|(_, insn)| insn.op);
        if matches!(last, Some(Op::Vfp(VfpOp::Compare { .. }))) || self.rng.one_in(30) {
            self.code.emit("vmrs", &[Arg::Name("apsr_nzcv"), Arg::Name("fpscr")]);
        }
    }

    pub(super) fn constant(&mut self) {
        let (reg, value) = (self.scratch(&[]), values::integer(&mut self.rng));
        self.load_constant(reg, value);
    }

    pub(super) fn trap(&mut self) {
        if self.rng.one_in(5) { self.undefined() } else { self.push_one(Kind::Trap) }
    }

    pub(super) fn undefined(&mut self) {
        self.code.push_bits(if self.is_thumb() { 0xde00 } else { 0xe7f0_00f0 });
    }

    pub(super) fn system(&mut self) {
        self.push_one(Kind::System);
    }

    /// Any pattern of any row: UNPREDICTABLE ones, branches to anywhere, and writes to SP.
    pub(super) fn arbitrary_bits(&mut self) {
        let features = self.code.program.core.features;
        let insn = loop {
            let row = &Encoding::all()[self.rng.below(Encoding::all().len() as u32) as usize];
            if row.set == self.code.set
                && let Some(insn) = instance(&mut self.rng, row, self.code.it, features)
                && (insn.verdict != Verdict::Ok || writes(&insn).contains(Reg::Sp) || self.rng.one_in(4))
            {
                break insn;
            }
        };
        self.code.push(insn);
        while self.code.it.in_block() {
            self.code.push_nop(2);
        }
    }
}
