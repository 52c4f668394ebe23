//! Follows code from a place where it starts, and marks its instructions, literals and tables.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use opposable_isa::{Cond, DataOp, Facts, Flow, Hint, InstructionSet, ItState, Op, Operand, Reason, Verdict};

use super::constants::Constants;
use super::functions::has_prologue;
use super::map::{Map, Note};
use crate::disasm::{Instruction, InstructionExt, Instructions};
use crate::listing::Listing;
use crate::listing::regions::Content;
use crate::listing::switch::{self, Dispatch, Switches};

/// How many halfwords after a call are searched for the rest of a literal pool.
const MAX_UNUSED_LITERALS: usize = 64;
/// So few bytes before a function are not taken for more of it without a reason.
const MAX_STRAY_BYTES: usize = 8;
/// How many instructions may be tried for each byte of the section. Real programs need less than
/// one, but without a bound a file could be made that takes quadratic time.
const EFFORT_PER_BYTE: usize = 8;

/// How sure it is that code starts at some place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// Control gets there. Whatever it finds is code, however wrong.
    Certain,
    /// It looks like a function. It is taken as one unless that contradicts what is known.
    Likely,
    /// Nothing speaks for it, so its instructions must be flawless too.
    Guess,
}

/// A place from which to follow code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Start {
    pub offset: usize,
    pub set: InstructionSet,
    /// The IT state.
    it: u8,
}

impl Start {
    pub fn new(offset: usize, set: InstructionSet) -> Start {
        Start { offset, set, it: ItState::NONE.0 }
    }

    /// `entry` has the Thumb state in bit 0.
    pub fn at(listing: &Listing, entry: u32) -> Option<Start> {
        let (address, set) = (entry & !1, InstructionSet::from_thumb(entry & 1 == 1));
        let offset = listing.offset_of(address).filter(|_| address.is_multiple_of(set.alignment()))?;
        Some(Start::new(offset, set))
    }
}

/// Why code is to be followed from some place, most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Entry,
    /// A call may never return and have literals after it, so this waits until most literals are known.
    Return,
}

/// What the bytes after a call seem to be.
#[derive(PartialEq)]
enum AfterCall {
    Code,
    /// They may be padding or literals, but nothing that reads them has been found so far.
    Doubtful,
    NotCode,
}

/// The bytes cannot be code, or this path through them ends.
struct Conflict;

/// All the code that branches lead to from one start, up to its calls.
struct Piece {
    offset: usize,
    trust: Trust,
    branches: Vec<Start>,
    /// What to follow once the piece is accepted.
    later: Vec<(Trust, Cause, Start)>,
}

pub struct Explorer<'a> {
    pub listing: &'a Listing<'a>,
    pub map: Map,
    /// How many instructions of each set have been reached for certain.
    reached: [usize; 2],
    switches: Switches<'a>,
    queue: BinaryHeap<Reverse<(Trust, Cause, Start)>>,
    /// Places after certain calls that are [`AfterCall::Doubtful`].
    doubtful: Vec<Start>,
    /// Where certain code goes in other sections, with the Thumb state in bit 0.
    pub calls_out: Vec<u32>,
    effort_left: usize,
}

impl<'a> Explorer<'a> {
    pub fn new(listing: &'a Listing<'a>) -> Explorer<'a> {
        let size = listing.bytes.len();
        let (map, switches) = (Map::new(size), Switches::new(listing));
        Explorer {
            listing,
            map,
            reached: [0; 2],
            switches,
            queue: BinaryHeap::new(),
            doubtful: Vec::new(),
            calls_out: Vec::new(),
            effort_left: size * EFFORT_PER_BYTE,
        }
    }

    pub fn reached(&self, set: InstructionSet) -> usize {
        self.reached[set as usize]
    }

    /// Adds a place that control gets to.
    pub fn add_root(&mut self, start: Start) {
        self.queue.push(Reverse((Trust::Certain, Cause::Entry, start)));
    }

    /// Follows all that has been added, and all that it leads to.
    pub fn explore(&mut self) {
        while let Some(Reverse((trust, cause, start))) = self.queue.pop() {
            match if cause == Cause::Entry { AfterCall::Code } else { self.after_call(start) } {
                AfterCall::Doubtful if trust == Trust::Certain => self.doubtful.push(start),
                AfterCall::Code => drop(self.attempt(start, trust)),
                AfterCall::Doubtful | AfterCall::NotCode => {}
            }
        }
    }

    /// Follows the doubtful places after calls that have not turned out to be data.
    pub fn settle_doubts(&mut self) {
        while let Some(start) = self.doubtful.pop() {
            if self.after_call(start) != AfterCall::NotCode {
                self.attempt(start, Trust::Certain);
                self.explore();
            }
        }
    }

    /// Marks the piece of code at `start`, unless there is a conflict and it is not certain. Returns whether it did.
    pub fn attempt(&mut self, start: Start, trust: Trust) -> bool {
        self.attempt_to_reach(start, trust, start.offset)
    }

    /// As [`Explorer::attempt`], for a piece that must have an instruction at the offset `goal`.
    pub fn attempt_to_reach(&mut self, start: Start, trust: Trust, goal: usize) -> bool {
        let mut piece = Piece { offset: start.offset, trust, branches: vec![start], later: Vec::new() };
        if trust != Trust::Certain {
            self.map.begin();
        }
        let mut is_sound = true;
        while is_sound && let Some(from) = piece.branches.pop() {
            is_sound = self.follow(from, &mut piece).is_ok() || trust == Trust::Certain;
        }
        if !is_sound || trust != Trust::Certain && !self.map.has(goal, Note::Instruction) {
            self.map.undo();
            return false;
        }
        self.map.commit();
        self.queue.extend(piece.later.into_iter().map(Reverse));
        true
    }

    fn instructions(&self, Start { offset, set, it }: Start) -> Instructions<'a> {
        let listing = self.listing;
        listing
            .disassembler(set)
            .it_state(it)
            .instructions(&listing.bytes[offset..], listing.address_of(offset))
    }

    /// Real code branches before a literal pool, so bytes that reach known data without a branch are padding or more
    /// of the pool.
    fn after_call(&self, start: Start) -> AfterCall {
        let (mut offset, mut verdict) = (start.offset, AfterCall::Code);
        for instruction in self.instructions(start).take(MAX_UNUSED_LITERALS) {
            let end = offset + instruction.bytes().len();
            match (offset..end).find_map(|offset| self.map.content(offset)) {
                Some(content) if content.set() != Some(start.set) => return AfterCall::NotCode,
                Some(Content::Code(_)) => break,
                _ => {}
            }
            let may_be_constants = offset == start.offset
                && (self.map.has(offset, Note::Referenced) || self.map.has(offset, Note::NearData));
            if may_be_constants || is_padding(&instruction) || !is_plausible(&instruction, Trust::Guess) {
                verdict = AfterCall::Doubtful;
            }
            if instruction.insn.may_use_pc()
                && matches!(instruction.facts().flow, Flow::Jump | Flow::Call | Flow::Return)
            {
                break;
            }
            offset = end;
        }
        verdict
    }

    /// Marks the instructions from `from` up to one that does not fall through.
    fn follow(&mut self, from: Start, piece: &mut Piece) -> Result<(), Conflict> {
        let Start { mut offset, set, .. } = from;
        let is_certain = piece.trust == Trust::Certain;
        let content = if is_certain { Content::Code(set) } else { Content::Unknown(set) };
        let mut constants = Constants::default();
        let mut follows_zero = false;
        for instruction in self.instructions(from) {
            let bytes = offset..offset + instruction.bytes().len();
            let yields = |found: Content| is_certain && matches!(found, Content::Unknown(_));
            if let Some(found) =
                bytes.clone().filter_map(|at| self.map.content(at)).find(|&found| !yields(found))
            {
                let joins = found.set() == Some(set) && self.map.has(offset, Note::Instruction);
                // Padding and stray literals fall into the next function, but code seldom does.
                let is_short =
                    (1..=MAX_STRAY_BYTES).contains(&(offset - from.offset)) && from.offset == piece.offset;
                let is_stray = piece.trust == Trust::Guess
                    && is_short
                    && has_prologue(self.listing, Start::new(offset, set));
                return if joins && !is_stray { Ok(()) } else { Err(Conflict) };
            }
            if is_certain {
                self.reached[set as usize] += 1;
            } else {
                let is_zero = instruction.bytes().iter().all(|&byte| byte == 0);
                if !is_plausible(&instruction, piece.trust)
                    || is_zero && (follows_zero || instruction.is_arm())
                {
                    return Err(Conflict);
                }
                follows_zero = is_zero;
                self.effort_left = self.effort_left.checked_sub(1).ok_or(Conflict)?;
            }
            self.map.mark(bytes.clone(), content);
            self.map.note(offset, Note::Instruction);
            if !self.visit(&instruction, bytes.clone(), &mut constants, piece)? {
                return Ok(());
            }
            offset = bytes.end;
        }
        Err(Conflict)
    }

    /// Marks the data of `instruction`, which has these `bytes`, and notes where it leads. Returns whether it can
    /// fall through.
    fn visit(
        &mut self,
        instruction: &Instruction,
        bytes: Range<usize>,
        constants: &mut Constants,
        piece: &mut Piece,
    ) -> Result<bool, Conflict> {
        let (listing, insn, facts) = (self.listing, instruction.insn, instruction.facts());
        if let Some(literal) = constants.literal(instruction, &facts) {
            self.mark_data(literal, piece.trust)?;
        }
        let is_conditional = insn.cond != Cond::Al || matches!(insn.op, Op::CompareBranch { .. });
        let mut may_return = false;
        if facts.flow != Flow::Next {
            may_return = match insn.verdict {
                Verdict::Undefined(Reason::Unallocated | Reason::Permanent) => false,
                _ => matches!(facts.flow, Flow::Call | Flow::Trap) || constants.returns_to(instruction.end()),
            };
            self.note_target(instruction, &facts, constants, piece)?;
            may_return &= !self.visit_switch(instruction, bytes.start, piece)?;
        }
        let address = constants.observe(listing, instruction, &facts);
        if let Some(offset) = address.and_then(|address| listing.offset_of(address)) {
            let is_near = matches!(insn.op, Op::Adr { .. }) && !instruction.is_arm() && offset % 2 == 0;
            self.map.note(offset, if is_near { Note::NearData } else { Note::Referenced });
        }
        if may_return && !is_conditional {
            let next = Start { offset: bytes.end, set: insn.set, it: insn.next_it().0 };
            piece.later.push((piece.trust, Cause::Return, next));
        }
        Ok(facts.flow == Flow::Next || is_conditional)
    }

    fn note_target(
        &mut self,
        instruction: &Instruction,
        facts: &Facts,
        constants: &Constants,
        piece: &mut Piece,
    ) -> Result<(), Conflict> {
        let listing = self.listing;
        let direct = facts.target.and_then(|_| listing.entry_of_target(instruction));
        let Some(entry) = direct.or_else(|| constants.branch_target(listing, instruction, facts)) else {
            return Ok(());
        };
        let Some(start) = Start::at(listing, entry) else {
            // A program may call what is not in its image, such as a ROM, but random bits nearly always do.
            let is_elsewhere =
                listing.program.section_at(entry & !1).is_some_and(|section| section.executable);
            if is_elsewhere && piece.trust == Trust::Certain {
                self.calls_out.push(entry);
            }
            let is_wild = piece.trust == Trust::Guess && direct.is_some() && !is_elsewhere;
            return if is_wild { Err(Conflict) } else { Ok(()) };
        };
        if facts.flow != Flow::Call && direct.is_some() {
            piece.branches.push(start);
            return Ok(());
        }
        let is_amiss = match self.map.content(start.offset) {
            Some(Content::Data) => true,
            Some(Content::Code(_)) => !self.map.has(start.offset, Note::Instruction),
            Some(Content::Unknown(_)) | None => false,
        };
        if is_amiss && piece.trust == Trust::Guess {
            return Err(Conflict);
        }
        piece.later.push((piece.trust, Cause::Entry, start));
        Ok(())
    }

    /// Marks the table of the instruction at `offset`, if it is a `switch`. Returns whether it is one.
    fn visit_switch(
        &mut self,
        instruction: &Instruction,
        offset: usize,
        piece: &mut Piece,
    ) -> Result<bool, Conflict> {
        if !switch::may_dispatch(instruction) {
            return Ok(false);
        }
        let (listing, map) = (self.listing, &self.map);
        let is_free = |offset| !matches!(map.content(offset), Some(Content::Code(_)));
        let table =
            match self.switches.examine(instruction, || map.lead(offset, instruction.insn.set), is_free) {
                Some(Dispatch::Table(table)) => table,
                other => return Ok(other.is_some()),
            };
        let cases = table.targets.iter().filter_map(|&target| Start::at(listing, target));
        if table.is_bounded {
            self.mark_data(table.extent(), piece.trust)?;
            piece.branches.extend(cases);
        } else {
            // The last entries may belong to whatever comes after the table.
            piece.later.extend(cases.map(|case| (Trust::Guess, Cause::Entry, case)));
        }
        Ok(true)
    }

    /// Data that certain code reads replaces anything, since that code may have come after a call that never returns.
    fn mark_data(&mut self, addresses: Range<u32>, trust: Trust) -> Result<(), Conflict> {
        let Some(start) = self.listing.offset_of(addresses.start) else { return Ok(()) };
        let offsets = start..start + addresses.len();
        let is_code = |offset| matches!(self.map.content(offset), Some(Content::Code(_)));
        if trust != Trust::Certain && offsets.clone().any(is_code) {
            return Err(Conflict);
        }
        self.map.mark(offsets, Content::Data);
        Ok(())
    }
}

/// Whether `instruction` is one of those that assemblers and linkers fill gaps with.
pub fn is_padding(instruction: &Instruction) -> bool {
    match instruction.insn.op {
        Op::Data { op: DataOp::Mov, set_flags: false, rd, operand: Operand::Reg(rm), .. } => rd == rm,
        op => op == Op::Hint(Hint::Nop) || instruction.insn.bits == 0,
    }
}

/// Whether code that is trusted so far could have `instruction`.
fn is_plausible(instruction: &Instruction, trust: Trust) -> bool {
    match instruction.insn.verdict {
        Verdict::Ok => true,
        // Erased flash lies in that part of the encoding space too.
        Verdict::Undefined(Reason::AdvancedSimd) => instruction.insn.bits != u32::MAX,
        Verdict::Undefined(Reason::Unallocated) => false,
        _ => instruction.is_deliberate_trap() || trust == Trust::Likely,
    }
}
