//! Decoded blocks: runs of instructions that end where execution cannot simply go on.

use std::collections::BTreeSet;
use std::ops::Range;

use opposable_isa::{Cond, Insn, Op};
use rustc_hash::FxHashMap;

use super::branch::may_branch;
use super::shortcut::{Site, Step};
use crate::memory::Span;
use crate::{Cpu, Registers};

/// Also the depth to which shortcuts nest where the compiler does not turn their calls into jumps.
const MAX_BLOCK_STEPS: usize = 64;
const MAX_BLOCK_BYTES: u64 = 4 * MAX_BLOCK_STEPS as u64;
/// At this many instructions, about 30 MiB, the cache starts afresh.
const MAX_STEPS: usize = 1 << 19;

/// The address, instruction set and IT state that a block was decoded for. Keys sort by address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Key(u64);

impl Key {
    /// Of no block that can be looked for.
    const FORGOTTEN: Key = Key(u64::MAX);

    #[inline(always)]
    fn of(regs: &Registers) -> Key {
        Key(Key::lowest_at(regs.pc().into()).0 | u64::from(regs.thumb) << 8 | u64::from(regs.it.0))
    }

    #[inline(always)]
    fn lowest_at(address: u64) -> Key {
        Key(address << 16)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    key: Key,
    pub span: Span,
    first: u32,
    length: u32,
    /// Whether its start is reported to the probes.
    pub is_observed: bool,
}

impl Block {
    /// Its places in [`Cache::steps`] and [`Cache::insns`].
    #[inline(always)]
    pub fn places(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.length as usize
    }
}

#[derive(Default)]
pub(super) struct Cache {
    pub steps: Vec<Step>,
    pub insns: Vec<Insn>,
    blocks: Vec<Block>,
    by_key: FxHashMap<Key, u32>,
    in_order: BTreeSet<Key>,
}

impl Cache {
    /// The block at the PC, decoded if need be; `None` if its first instruction is not all `executable`.
    /// The step that led here, if any, remembers the answer.
    #[inline(always)]
    pub fn find(&mut self, cpu: &mut Cpu, executable: Span, origin: Option<usize>) -> Option<Block> {
        let key = Key::of(&cpu.regs);
        let guess = origin.and_then(|origin| self.blocks.get(self.steps.get(origin)?.successor as usize));
        if let Some(block) = guess.filter(|block| block.key == key) {
            return Some(*block);
        }
        let number = match self.by_key.get(&key) {
            Some(&number) => number,
            None => self.decode(cpu, executable)?,
        };
        if let Some(step) = origin.and_then(|origin| self.steps.get_mut(origin)) {
            step.successor = number;
        }
        Some(self.blocks[number as usize])
    }

    pub fn forget(&mut self, span: Span) {
        if span.covers(Span::ALL) {
            *self = Cache::default();
        }
        if span.is_empty() {
            return;
        }
        let nearby = Key::lowest_at(span.start.saturating_sub(MAX_BLOCK_BYTES))..Key::lowest_at(span.end);
        for key in self.in_order.range(nearby).copied().collect::<Vec<_>>() {
            let block = &mut self.blocks[self.by_key[&key] as usize];
            if block.span.overlaps(span) {
                block.key = Key::FORGOTTEN;
                self.by_key.remove(&key);
                self.in_order.remove(&key);
            }
        }
    }

    #[cold]
    fn decode(&mut self, cpu: &mut Cpu, executable: Span) -> Option<u32> {
        if self.steps.len() >= MAX_STEPS {
            *self = Cache::default();
        }
        let (first, start) = (self.steps.len(), cpu.regs.pc());
        let mut site = Site { address: start, thumb: cpu.regs.thumb, it: cpu.regs.it };
        let mut span = Span::new(start, 0);
        while let Ok(insn) = cpu.decode_at(site.address, site.thumb, site.it) {
            let end = span.end + u64::from(insn.size);
            if end > executable.end {
                break;
            }
            span.end = end;
            self.steps.push(Step::new(cpu, &insn, site));
            self.insns.push(insn);
            site = Site { address: end as u32, it: insn.next_it(), ..site };
            if self.steps.len() - first == MAX_BLOCK_STEPS || ends_block(cpu, &insn, site.address) {
                break;
            }
        }
        if span.is_empty() {
            return None;
        }
        cpu.memory.mark_code(span);
        let (key, number) = (Key::of(&cpu.regs), self.blocks.len() as u32);
        let (first, length) = (first as u32, (self.steps.len() - first) as u32);
        self.blocks.push(Block { key, span, first, length, is_observed: cpu.probes.set().sees_block(start) });
        self.by_key.insert(key, number);
        self.in_order.insert(key);
        Some(number)
    }
}

/// Whether what follows `insn`, at `next`, may well be data, or needs a block of its own.
fn ends_block(cpu: &Cpu, insn: &Insn, next: u32) -> bool {
    match insn.op {
        Op::Undefined | Op::Breakpoint(_) | Op::Halt(_) | Op::SupervisorCall(_) => true,
        op if may_branch(&op) => {
            let may_fall_through = insn.cond != Cond::Al || matches!(op, Op::CompareBranch { .. });
            !may_fall_through || cpu.probes.set().sees_block(next)
        }
        _ => false,
    }
}
