//! Statements that branch.

use opposable_isa::{Arg, Cond, Features, Indexing, ItState, MemoryOffset, Reg, RegList, Shift};

use super::instructions::Kind;
use super::{Generator, list};

/// A branch whose target is not known yet. Until it is, and if it is out of reach, a NOP holds its place.
pub struct ForwardBranch {
    index: usize,
    cond: Cond,
    /// The mnemonic and register of a CBZ or CBNZ.
    compare: Option<(&'static str, Reg)>,
}

const NARROW_CONDITIONAL_REACH: u32 = 240;
const NARROW_REACH: u32 = 2000;

impl Generator {
    fn condition(&mut self) -> Cond {
        Cond::new(self.rng.below(Cond::Al as u32))
    }

    pub(super) fn forward_branch(&mut self, cond: Cond) -> ForwardBranch {
        let is_narrow = self.is_thumb() && !(self.has(Features::THUMB2) && self.rng.one_in(2));
        ForwardBranch { index: self.code.push_nop(if is_narrow { 2 } else { 4 }), cond, compare: None }
    }

    pub(super) fn land(&mut self, branch: ForwardBranch) {
        let target = Arg::Target(self.code.here());
        match branch.compare {
            Some((mnemonic, reg)) => {
                self.code.patch(branch.index, Cond::Al, mnemonic, &[Arg::Reg(reg), target])
            }
            None => self.code.patch(branch.index, branch.cond, "b", &[target]),
        }
    }

    /// Makes the next instruction conditional, in the way of the current instruction set.
    fn guard(&mut self, cond: Cond) {
        if self.is_thumb() && cond != Cond::Al {
            self.code.emit("it", &[Arg::IfThen(ItState((cond as u8) << 4 | 8))]);
        }
    }

    fn optional_condition(&mut self) -> Cond {
        if self.has(Features::THUMB2) && self.rng.one_in(3) { self.condition() } else { Cond::Al }
    }

    /// An IT block, which may end in a branch.
    pub(super) fn conditional_run(&mut self) {
        if !self.is_thumb() || !self.has(Features::THUMB2) {
            return self.if_else();
        }
        let block = ItState((self.condition() as u8) << 4 | (1 + self.rng.below(15) as u8));
        let ends_in_branch = self.rng.one_in(5);
        let is_plain = self.rng.one_in(2);
        let states = std::iter::successors(Some(block), |it| Some(it.advance()).filter(|it| it.in_block()));
        let body: Vec<_> = states
            .filter(|it| !(ends_in_branch && it.is_last()))
            .map(|it| match if is_plain { 0 } else { self.rng.below(5) } {
                0 | 1 => self.draw(Kind::DataProcessing, it),
                2 => self.draw(Kind::OtherComputation, it),
                3 => self.draw(Kind::FloatingPoint, it),
                _ => self.prepare_access(it),
            })
            .collect();
        self.code.emit("it", &[Arg::IfThen(block)]);
        for insn in body {
            match insn {
                Some(insn) => self.code.push(insn),
                None => self.code.push_nop(2),
            };
        }
        if ends_in_branch {
            let branch = self.forward_branch(self.code.it.cond());
            self.block(3);
            self.land(branch);
        }
    }

    pub(super) fn if_else(&mut self) {
        let cond = self.condition();
        let to_else = if self.is_thumb() && self.has(Features::THUMB2) && self.rng.one_in(5) {
            let compare = Some((self.rng.pick(&["cbz", "cbnz"]), Reg::new(self.rng.below(8))));
            ForwardBranch { index: self.code.push_nop(2), cond, compare }
        } else {
            self.forward_branch(cond)
        };
        self.block(4);
        if self.rng.one_in(2) {
            let to_end = self.forward_branch(Cond::Al);
            self.land(to_else);
            self.block(4);
            self.land(to_end);
        } else {
            self.land(to_else);
        }
    }

    fn branch_back(&mut self, cond: Cond, target: u32) {
        if self.has(Features::THUMB2) || self.code.here() - target < NARROW_CONDITIONAL_REACH {
            self.code.emit_if(cond, "b", &[Arg::Target(target)]);
        }
    }

    pub(super) fn jump_far(&mut self, target: u32) {
        let is_near = self.has(Features::THUMB2) || self.code.here() - target < NARROW_REACH;
        self.code.emit(if is_near { "b" } else { "bl" }, &[Arg::Target(target)]);
    }

    pub(super) fn counted_loop(&mut self) {
        let (counter, rounds) = (self.scratch(&[]), 1 + self.rng.below(6));
        self.load_constant(counter, rounds);
        let outer = self.reserved;
        self.reserved = outer.with(counter);
        let top = self.code.here();
        self.block(6);
        self.code.emit("sub.s", &[Arg::Reg(counter), Arg::Reg(counter), Arg::Imm(1)]);
        if self.rng.one_in(3) {
            // Something between the test and the branch, which must not disturb the flags.
            self.constant();
        }
        let cond = self.rng.pick(&[Cond::Ne, Cond::Gt, Cond::Hi, Cond::Pl, Cond::Cs, Cond::Ge]);
        self.branch_back(cond, top);
        self.reserved = outer;
    }

    /// A loop on whatever the flags happen to be, sometimes entered in the middle.
    pub(super) fn free_loop(&mut self) {
        let [enter, repeat] = [(); 2].map(|()| self.condition());
        let entry = self.forward_branch(enter);
        let top = self.code.here();
        self.block(3);
        self.land(entry);
        self.block(3);
        self.branch_back(repeat, top);
    }

    /// The pointer to a function that keeps the reserved registers, and what it may overwrite.
    fn callee(&mut self) -> Option<(u32, RegList)> {
        let function = self.functions.get(self.rng.below(self.functions.len() as u32) as usize)?;
        let counters = self.reserved.0 & !RegList::default().with(Reg::Sp).with(Reg::Lr).0;
        (function.clobbers.0 & counters == 0).then_some((function.pointer, function.clobbers))
    }

    pub(super) fn call(&mut self) {
        if let Some((pointer, _)) = self.callee().filter(|_| self.saved.is_some()) {
            self.call_to(pointer);
        }
    }

    pub(super) fn call_to(&mut self, pointer: u32) {
        let cond = self.optional_condition();
        if self.rng.one_in(3) {
            let reg = self.scratch(&[]);
            self.load_constant(reg, pointer);
            self.guard(cond);
            self.code.emit_if(cond, "blx", &[Arg::Reg(reg)]);
        } else if pointer & 1 == self.code.pointer() & 1 {
            self.guard(cond);
            self.code.emit_if(cond, "bl", &[Arg::Target(pointer & !1)]);
        } else {
            self.code.emit("blx", &[Arg::Target(pointer & !1)]);
        }
    }

    fn return_if(&mut self, cond: Cond) {
        self.guard(cond);
        match self.saved {
            Some(saved) => self.code.emit_if(cond, "pop", &[list(saved.with(Reg::Pc))]),
            None => self.code.emit_if(cond, "bx", &[Arg::Reg(Reg::Lr)]),
        };
    }

    /// Ends a function. Returns what the function that it may jump to overwrites.
    pub(super) fn leave(&mut self) -> RegList {
        let is_leaf = self.saved.is_none() && self.has(Features::THUMB2);
        let tail = self.callee().filter(|(pointer, _)| is_leaf && pointer & 1 == self.code.pointer() & 1);
        match tail {
            Some((pointer, _)) => self.jump_far(pointer & !1),
            None => self.return_if(Cond::Al),
        }
        tail.unwrap_or_default().1
    }

    pub(super) fn early_return(&mut self) {
        let is_main = self.saved.is_some_and(RegList::is_empty);
        if self.has(Features::THUMB2) && !is_main {
            let cond = self.condition();
            self.return_if(cond);
        }
    }

    /// A jump by two bits of a register, into a run of four cases that fall through.
    pub(super) fn switch(&mut self) {
        let (index, source) = (self.scratch(&[]), Reg::new(self.rng.below(8)));
        if self.is_thumb() && self.has(Features::THUMB2) && !self.rng.one_in(3) {
            self.code.emit("and", &[Arg::Reg(index), Arg::Reg(source), Arg::Imm(3)]);
            self.switch_by_table(index);
        } else {
            self.code.emit("lsl.s", &[Arg::Reg(index), Arg::Reg(source), Arg::Imm(30)]);
            self.code.emit("lsr.s", &[Arg::Reg(index), Arg::Reg(index), Arg::Imm(28)]);
            self.switch_by_addition(index);
        }
    }

    fn switch_by_table(&mut self, index: Reg) {
        let (mnemonic, size, shift) = self.rng.pick(&[("tbb", 1, None), ("tbh", 2, Some((Shift::Lsl, 1)))]);
        let offset = MemoryOffset::Reg { rm: index, subtract: false, shift };
        self.code.emit(mnemonic, &[Arg::Memory { base: Reg::Pc, offset, indexing: Indexing::Offset }]);
        let table = self.code.here();
        self.code.program.bytes.extend(vec![0; 4 * size]);
        for entry in (table..self.code.here()).step_by(size) {
            let halfwords = (self.code.here() - table) / 2;
            self.code.program.overwrite(entry, &halfwords.to_le_bytes()[..size]);
            self.data_processing();
            self.favourite();
        }
    }

    /// Each case is one word long.
    fn switch_by_addition(&mut self, offset: Reg) {
        let nop_size = if self.is_thumb() { 2 } else { 4 };
        self.code.emit("add", &[Arg::Reg(Reg::Pc), Arg::Reg(Reg::Pc), Arg::Reg(offset)]);
        self.code.push_nop(nop_size);
        for _ in 0..4 {
            let end = self.code.here() + 4;
            self.data_processing();
            while self.code.here() < end {
                self.code.push_nop(nop_size);
            }
        }
    }
}
