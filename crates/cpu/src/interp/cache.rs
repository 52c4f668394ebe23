//! Decoded blocks: runs of instructions that end where execution cannot simply go on.

use std::collections::BTreeSet;
use std::ops::Range;

use opposable_isa::{Cond, Insn, ItState, Op};
use rustc_hash::FxHashMap;

use super::threaded::{Links, Site, Step, fuse};
use crate::memory::Span;
use crate::{Cpu, Registers};

const MAX_BLOCK_STEPS: usize = 64;
const MAX_BLOCK_BYTES: u64 = 4 * MAX_BLOCK_STEPS as u64;
/// At this many instructions, about 40 MiB, the cache starts afresh.
const MAX_STEPS: usize = 1 << 19;

/// The address, instruction set and IT state that a block was decoded for. Keys sort by address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Key(u64);

impl Key {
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
    pub span: Span,
    first: u32,
    length: u8,
    /// Whether its start is reported to the probes.
    pub is_observed: bool,
}

impl Block {
    /// Its indexes in [`Cache::steps`] and [`Cache::decoded`].
    #[inline(always)]
    pub fn indexes(&self) -> Range<usize> {
        self.first as usize..self.first as usize + usize::from(self.length)
    }
}

/// What is known of an instruction but not needed by its handler.
pub(super) struct Decoded {
    pub insn: Insn,
    pub site: Site,
    /// How many instructions of its block come after it.
    pub followers: u8,
    pub is_probed: bool,
}

impl Decoded {
    #[inline(always)]
    pub fn next_address(&self) -> u32 {
        self.site.address.wrapping_add(self.insn.size.into())
    }
}

#[derive(Default)]
pub(super) struct Cache {
    pub steps: Vec<Step>,
    pub decoded: Vec<Decoded>,
    pub links: Links,
    blocks: FxHashMap<Key, Block>,
    in_order: BTreeSet<Key>,
}

impl Cache {
    /// The block at the PC, decoded if need be; `None` unless it is all within `executable`.
    #[inline(always)]
    pub fn find(&mut self, cpu: &mut Cpu, executable: Span) -> Option<Block> {
        let block = self.blocks.get(&Key::of(&cpu.regs)).copied().or_else(|| self.decode(cpu, executable))?;
        if block.span.end > executable.end {
            return None;
        }
        if !block.is_observed && cpu.regs.it == ItState::NONE {
            self.links.insert(cpu, block.indexes(), self.blocks.len());
        }
        Some(block)
    }

    pub fn forget(&mut self, span: Span) {
        if span.covers(Span::ALL) {
            *self = Cache::default();
        }
        if span.is_empty() {
            return;
        }
        let nearby = Key::lowest_at(span.start.saturating_sub(MAX_BLOCK_BYTES))..Key::lowest_at(span.end);
        let overlaps = |key: &Key| self.blocks[key].span.overlaps(span);
        for key in self.in_order.range(nearby).copied().filter(overlaps).collect::<Vec<_>>() {
            self.blocks.remove(&key);
            self.in_order.remove(&key);
            self.links.clear();
        }
    }

    #[cold]
    fn decode(&mut self, cpu: &mut Cpu, executable: Span) -> Option<Block> {
        if self.steps.len() >= MAX_STEPS {
            *self = Cache::default();
        }
        let (insns, start) = (read_block(cpu, executable), cpu.regs.pc());
        let span = Span::new(start, insns.iter().map(|insn| u64::from(insn.size)).sum());
        if span.is_empty() {
            return None;
        }
        let (first, length) = (self.steps.len() as u32, insns.len() as u8);
        let block = Block { span, first, length, is_observed: cpu.probes.set().sees_block(start) };
        self.add_steps(cpu, &insns);
        cpu.add_effort(1 + u32::from(length) / 8);
        cpu.memory.mark_code(span);
        self.blocks.insert(Key::of(&cpu.regs), block);
        self.in_order.insert(Key::of(&cpu.regs));
        Some(block)
    }

    fn add_steps(&mut self, cpu: &Cpu, insns: &[Insn]) {
        let probes = cpu.probes.set();
        let records_all = probes.tallies || probes.function_bounds.is_some();
        let mut site = Site { address: cpu.regs.pc(), thumb: cpu.regs.thumb, position: 0 };
        let mut steps = Vec::with_capacity(insns.len());
        for (insn, followers) in insns.iter().zip((0..insns.len() as u8).rev()) {
            let is_probed = probes.instructions.contains(site.address);
            steps.push(if is_probed || records_all { None } else { Step::new(cpu, insn, site) });
            let decoded = Decoded { insn: *insn, site, followers, is_probed };
            site.address = decoded.next_address();
            site.position += 1;
            self.decoded.push(decoded);
        }
        let mut run_end = insns.len();
        for (position, step) in steps.iter_mut().enumerate().rev() {
            match step {
                Some(step) => fuse(step, &insns[position..run_end]),
                None => run_end = position,
            }
        }
        self.steps.extend(steps.into_iter().map(|step| step.unwrap_or(Step::DECLINING)));
    }
}

/// The instructions of the block at the PC.
fn read_block(cpu: &Cpu, executable: Span) -> Vec<Insn> {
    let (mut insns, mut end, mut it) = (Vec::new(), u64::from(cpu.regs.pc()), cpu.regs.it);
    while let Ok(insn) = cpu.decode_at(end as u32, cpu.regs.thumb, it) {
        end += u64::from(insn.size);
        it = insn.next_it();
        if end > executable.end {
            break;
        }
        insns.push(insn);
        if insns.len() == MAX_BLOCK_STEPS || ends_block(cpu, &insn, end as u32) {
            break;
        }
    }
    insns
}

/// Whether what follows `insn`, at `next`, may well be data, or needs a block of its own.
fn ends_block(cpu: &Cpu, insn: &Insn, next: u32) -> bool {
    match insn.op {
        Op::Undefined | Op::Breakpoint(_) | Op::Halt(_) | Op::SupervisorCall(_) => true,
        op if op.may_branch() => {
            let may_fall_through = insn.cond != Cond::Al || matches!(op, Op::CompareBranch { .. });
            !may_fall_through || cpu.probes.set().sees_block(next)
        }
        _ => false,
    }
}
