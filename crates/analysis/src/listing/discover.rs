//! Finds the code and the literals of a section without mapping symbols, by following its branches.

use std::ops::Range;

use opposable_image::{Image, SymbolKind, vectors};
use opposable_isa::{Cond, DataOp, Flow, InstructionSet, ItState, Op, Operand, Reason, Reg, Verdict};

use super::Listing;
use super::branch_table::{BranchTable, RangeCheck};
use super::constants::Constants;
use super::regions::{Content, Region};
use crate::disasm::{Instruction, InstructionExt, Instructions, MemoryAccess};

/// How many halfwords after a call are searched for the rest of a literal pool.
const MAX_UNUSED_LITERALS: usize = 64;

/// What the vector tables of an image say about one of its sections.
#[derive(Default)]
pub struct SectionVectors {
    /// The offsets of the tables in the section.
    tables: Vec<Range<usize>>,
    /// The handlers in the section, with their Thumb bit.
    handlers: Vec<u32>,
}

impl SectionVectors {
    /// One for each section of `image`, in order.
    pub fn all(image: &Image) -> Vec<SectionVectors> {
        let mut all: Vec<_> = image.sections.iter().map(|_| SectionVectors::default()).collect();
        for table in vectors::find_all(image) {
            all[table.section].tables.push(table.offsets);
            for (section, handler) in table.handlers {
                all[section].handlers.push(handler);
            }
        }
        all
    }
}

/// `None` if the section has no vector table, handler, function symbol or entry point to start from.
pub fn regions(listing: &Listing, vectors: &SectionVectors) -> Option<Vec<Region>> {
    let functions = listing.symbols().iter().filter(|symbol| symbol.kind == SymbolKind::Function);
    let entry = listing.image.entry.filter(|entry| listing.image.format.is_elf() && *entry != 0);
    let roots = vectors.handlers.iter().copied().chain(functions.map(|symbol| symbol.entry())).chain(entry);
    let pending: Vec<Start> = roots.filter_map(|root| start(listing, root & !1, state_of(root))).collect();
    if pending.is_empty() && vectors.tables.is_empty() {
        return None;
    }
    let mut explorer =
        Explorer { listing, marks: vec![None; listing.bytes.len()], pending, after_calls: Vec::new() };
    for table in &vectors.tables {
        explorer.mark(table.clone(), Content::Data);
    }
    let mut marked_to = 0;
    for object in listing.symbols().iter().filter(|symbol| symbol.kind == SymbolKind::Data) {
        let (from, to) = (object.address.max(marked_to), object.address.saturating_add(object.size));
        explorer.mark_data(from, to.saturating_sub(from) as usize);
        marked_to = marked_to.max(to);
    }
    while let Some(start) = explorer.next_start() {
        explorer.follow(start);
    }
    Some(explorer.into_regions())
}

fn state_of(entry: u32) -> InstructionSet {
    if entry & 1 == 1 { InstructionSet::Thumb } else { InstructionSet::Arm }
}

/// A place from which to follow code.
#[derive(Clone, Copy)]
struct Start {
    offset: usize,
    set: InstructionSet,
    it: ItState,
}

fn start(listing: &Listing, address: u32, set: InstructionSet) -> Option<Start> {
    let offset = listing.offset_of(address).filter(|_| address.is_multiple_of(set.alignment()))?;
    Some(Start { offset, set, it: ItState::NONE })
}

struct Explorer<'a> {
    listing: &'a Listing<'a>,
    /// What is known of each byte.
    marks: Vec<Option<Content>>,
    pending: Vec<Start>,
    /// The instructions after calls. A call may never return and have literals after it, so these are followed last,
    /// when most literals are known.
    after_calls: Vec<Start>,
}

impl<'a> Explorer<'a> {
    fn next_start(&mut self) -> Option<Start> {
        while self.pending.is_empty() {
            let start = self.after_calls.pop()?;
            if !self.runs_into_data(start) {
                return Some(start);
            }
        }
        self.pending.pop()
    }

    fn instructions(&self, Start { offset, set, it }: Start) -> Instructions<'a> {
        let listing = self.listing;
        listing
            .disassembler(set)
            .it_state(it.0)
            .instructions(&listing.bytes[offset..], listing.address_of(offset))
    }

    /// Whether the bytes at `start` reach known data without a branch. Real code branches before a literal pool, so
    /// such bytes are padding or more of the pool.
    fn runs_into_data(&self, start: Start) -> bool {
        let mut offset = start.offset;
        for instruction in self.instructions(start).take(MAX_UNUSED_LITERALS) {
            let marks = &self.marks[offset..][..instruction.bytes().len()];
            if let Some(content) = marks.iter().flatten().next() {
                return *content == Content::Data;
            }
            if matches!(instruction.facts().flow, Flow::Jump | Flow::Call | Flow::Return) {
                break;
            }
            offset += marks.len();
        }
        false
    }

    fn follow(&mut self, from: Start) {
        let listing = self.listing;
        let Start { mut offset, set, .. } = from;
        let mut range_check = RangeCheck::default();
        let mut constants = Constants::default();
        for instruction in self.instructions(from) {
            let bytes = offset..offset + instruction.bytes().len();
            if self.marks[bytes.clone()].iter().any(Option::is_some) {
                return;
            }
            offset = bytes.end;
            self.mark(bytes, Content::Code(set));
            let is_free = |offset: usize| self.marks[offset].is_none();
            if let Some(table) =
                BranchTable::after(listing, &instruction, range_check.cases(&instruction), is_free)
            {
                self.mark(table.extent(), Content::Data);
                self.pending.extend(table.targets(listing).filter_map(|target| start(listing, target, set)));
            }
            if let Some(entry) = constants.branch_target(&instruction) {
                self.pending.extend(start(listing, entry & !1, state_of(entry)));
            }
            range_check.observe(&instruction);
            constants.observe(listing, &instruction);
            if !self.visit(&instruction, offset) {
                return;
            }
        }
    }

    /// Marks the literal of `instruction` and queues its targets. Returns whether it can fall through to `next`.
    fn visit(&mut self, instruction: &Instruction, next: usize) -> bool {
        let (insn, facts) = (instruction.insn, instruction.facts());
        if let (Some(address), Some(access)) = (facts.reference, facts.access) {
            self.mark_data(address, access.bytes.into());
        }
        if let Some(target) = self.listing.branch_target(instruction).and_then(|location| location.address) {
            let exchanges = matches!(insn.op, Op::BranchLink { exchange: true, .. });
            let set = match (insn.op, insn.set) {
                (Op::BranchExchange { .. }, _) => InstructionSet::Arm,
                (_, InstructionSet::Thumb) if exchanges => InstructionSet::Arm,
                (_, InstructionSet::Arm) if exchanges => InstructionSet::Thumb,
                (_, same) => same,
            };
            let target = start(self.listing, target, set);
            self.pending.extend(target);
            if facts.flow == Flow::Call && target.is_some_and(|callee| self.reads_table_of_caller(callee)) {
                return false;
            }
        }
        let may_return = match insn.verdict {
            Verdict::Undefined(Reason::Unallocated | Reason::Permanent) => false,
            _ => matches!(facts.flow, Flow::Call | Flow::Trap),
        };
        let falls_through =
            facts.flow == Flow::Next || insn.cond != Cond::Al || matches!(insn.op, Op::CompareBranch { .. });
        if may_return && !falls_through {
            self.after_calls.push(Start { offset: next, set: insn.set, it: insn.next_it() });
        }
        falls_through
    }

    /// Whether `callee` is like `__gnu_thumb1_case_uqi`. On processors without TBB, a `switch` calls such a function,
    /// which finds the table after the call through LR. So what follows that call is not code.
    fn reads_table_of_caller(&self, callee: Start) -> bool {
        let copies_lr = |op| match op {
            Op::Data { op: DataOp::Mov, rd, operand: Operand::Reg(Reg::Lr), .. } => rd != Reg::Pc,
            _ => false,
        };
        self.instructions(callee).take(2).any(|instruction| copies_lr(instruction.insn.op))
    }

    fn mark(&mut self, bytes: Range<usize>, content: Content) {
        let end = bytes.end.min(self.marks.len());
        self.marks[bytes.start..end].fill(Some(content));
    }

    fn mark_data(&mut self, address: u32, size: usize) {
        if let Some(offset) = self.listing.offset_of(address) {
            self.mark(offset..offset + size, Content::Data);
        }
    }

    /// Decodes the bytes that no branch reached, and marks the literals that they load as data.
    fn mark_other_literals(&mut self, set: InstructionSet) {
        let (listing, mut offset) = (self.listing, 0);
        while let Some(instruction) = self.instructions(Start { offset, set, it: ItState::NONE }).next() {
            if self.marks[offset].is_some() {
                offset = self.marks.len().min(offset + set.alignment() as usize);
                continue;
            }
            offset += instruction.bytes().len();
            if let Some(MemoryAccess { address: Some(address), size: Some(size), .. }) = instruction.memory()
                && let Some(literal) = listing.offset_of(address).filter(|literal| *literal >= offset)
            {
                for mark in self.marks[literal..].iter_mut().take(size as usize) {
                    mark.get_or_insert(Content::Data);
                }
            }
        }
    }

    /// Bytes that no branch reached are shown as ARM or Thumb code, whichever most of the section is.
    fn into_regions(mut self) -> Vec<Region> {
        let amount = |set| self.marks.iter().filter(|mark| **mark == Some(Content::Code(set))).count();
        let (arm, thumb) = (InstructionSet::Arm, InstructionSet::Thumb);
        let usual = if amount(arm) > amount(thumb) { arm } else { thumb };
        self.mark_other_literals(usual);
        let mut offset = 0;
        let region = |run: &[Option<Content>]| {
            offset += run.len();
            Region { offset: offset - run.len(), content: run[0].unwrap_or(Content::Unknown(usual)) }
        };
        self.marks.chunk_by(PartialEq::eq).map(region).collect()
    }
}
