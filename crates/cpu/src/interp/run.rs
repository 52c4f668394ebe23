//! The loop that goes from block to block.

use super::cache::{Block, Cache};
use super::execution::{execute, step};
use super::threaded::{Chain, Outcome};
use crate::memory::Span;
use crate::probes::Probes;
use crate::{Cpu, Host, Trap};

/// Threaded code comes back to the loop after about this many instructions. That bounds the stack that it
/// takes where the compiler does not turn its tail calls into jumps.
const MAX_CHAIN_LENGTH: u64 = 512;

/// Runs a processor from a bounded cache of decoded instructions. It must always be given the same one.
#[derive(Default)]
pub struct Interpreter {
    cache: Cache,
    /// What the right to execute the linked blocks depends on: the MPU's epoch, whether it is on, and whether
    /// it sees privilege.
    rights: (u64, bool, bool),
}

impl Interpreter {
    /// Runs until `cpu.count` reaches `limit`, `cpu.attention` is raised, a batch of transfers is full, or an
    /// instruction traps; or soon after [`Cpu::is_due_a_pause`].
    pub fn run(&mut self, cpu: &mut Cpu, host: &mut dyn Host, limit: u64) -> Result<(), Trap> {
        for span in cpu.memory.take_stale_code() {
            self.forget(span);
        }
        self.resume(cpu, host, limit)
    }

    /// Drops what has been decoded from `span`.
    pub fn forget(&mut self, span: Span) {
        self.cache.forget(span);
    }

    /// As [`Interpreter::run`], for a caller that passes stale code to [`Interpreter::forget`] itself.
    pub fn resume(&mut self, cpu: &mut Cpu, host: &mut dyn Host, limit: u64) -> Result<(), Trap> {
        self.run_blocks::<false>(cpu, host, limit)
    }

    /// As [`Interpreter::resume`], but also returns after the first taken branch.
    pub fn resume_block(&mut self, cpu: &mut Cpu, host: &mut dyn Host, limit: u64) -> Result<(), Trap> {
        self.run_blocks::<true>(cpu, host, limit)
    }

    fn run_blocks<const UNTIL_BRANCH: bool>(
        &mut self,
        cpu: &mut Cpu,
        host: &mut dyn Host,
        limit: u64,
    ) -> Result<(), Trap> {
        // Whatever changes the right to execute also raises attention, so it holds for the whole run.
        let mode = cpu.mode();
        let rights = (cpu.memory.rights_epoch(), mode.protected, mode.protected && mode.privileged);
        if std::mem::replace(&mut self.rights, rights) != rights {
            self.cache.links.clear();
        }
        let mut executable = Span::new(0, 0);
        while cpu.count < limit && !must_return(cpu) {
            if !executable.contains(cpu.regs.pc()) {
                executable = fetchable_span(cpu)?;
            }
            let branched = match self.cache.find(cpu, executable) {
                Some(block) => self.run_from(block, cpu, host, limit, !UNTIL_BRANCH)?,
                None => step_uncached(cpu, host)?,
            };
            if UNTIL_BRANCH && branched || cpu.is_due_a_pause() {
                break;
            }
        }
        Ok(())
    }

    /// Runs threaded code as far as it goes, and calls [`execute`] where a handler declines. Returns whether
    /// that ended in a branch.
    #[inline(always)]
    fn run_from(
        &self,
        block: Block,
        cpu: &mut Cpu,
        host: &mut dyn Host,
        limit: u64,
        follows_links: bool,
    ) -> Result<bool, Trap> {
        if block.is_observed {
            cpu.probe_block(host)?;
        }
        let Cache { steps, decoded, links, .. } = &self.cache;
        let (mut indexes, mut position) = (block.indexes(), 0);
        loop {
            indexes.end = indexes.start + (limit - cpu.count).min(indexes.len() as u64) as usize;
            let chain_limit = if follows_links { limit.min(cpu.count + MAX_CHAIN_LENGTH) } else { 0 };
            cpu.count -= position;
            let (outcome, index) = Chain { steps, links, limit: chain_limit }.run(cpu, indexes);
            let last = &decoded[index];
            let (insn, next) = (&last.insn, last.next_address());
            cpu.count += u64::from(last.site.position);
            if outcome != Outcome::Declined {
                let branched = outcome == Outcome::Branched;
                if !branched {
                    cpu.regs.set_pc(next);
                }
                if insn.op.may_branch() {
                    cpu.probes.enter_block(cpu.regs.pc());
                }
                cpu.regs.it = insn.next_it();
                cpu.count += 1;
                return Ok(branched);
            }
            cpu.regs.set_pc(last.site.address);
            cpu.regs.it = insn.it;
            if last.is_probed {
                cpu.probe_instruction(host)?;
            }
            execute(cpu, host, insn)?;
            if (cpu.regs.pc(), cpu.regs.thumb, cpu.regs.it) != (next, last.site.thumb, insn.next_it()) {
                return Ok(true);
            }
            let starts_block = cpu.probes.entered_block == next;
            if last.followers == 0 || starts_block || cpu.count >= limit || must_return(cpu) {
                return Ok(false);
            }
            indexes = index + 1..index + 1 + usize::from(last.followers);
            position = u64::from(last.site.position) + 1;
        }
    }
}

#[inline(always)]
fn must_return(cpu: &Cpu) -> bool {
    cpu.attention || cpu.probes.transfers.len() >= Probes::TRANSFER_BATCH
}

/// The executable span around the PC, or else the trap that fetching from there gives.
#[inline(never)]
fn fetchable_span(cpu: &Cpu) -> Result<Span, Trap> {
    let pc = cpu.regs.pc();
    cpu.executable_span(pc)
        .map_err(|trap| cpu.decode_at(pc, cpu.regs.thumb, cpu.regs.it).err().unwrap_or(trap))
}

/// For code at the edge of what may be executed. Returns whether it branched.
#[cold]
fn step_uncached(cpu: &mut Cpu, host: &mut dyn Host) -> Result<bool, Trap> {
    let before = cpu.regs.pc();
    step(cpu, host)?;
    Ok(!matches!(cpu.regs.pc().wrapping_sub(before), 2 | 4))
}
