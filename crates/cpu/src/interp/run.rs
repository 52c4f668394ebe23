//! The loop that goes from block to block.

use std::ops::Range;

use super::cache::Cache;
use super::execution::{execute, step};
use super::shortcut::{self, Outcome};
use crate::memory::Span;
use crate::probes::Probes;
use crate::{Cpu, Host, Trap};

/// Runs a processor from a bounded cache of decoded instructions. It must always be given the same one.
#[derive(Default)]
pub struct Interpreter {
    cache: Cache,
}

/// How a block was left.
struct Departure {
    /// The place of its last step that ran.
    origin: Option<usize>,
    branched: bool,
}

impl Interpreter {
    /// Runs until `cpu.count` reaches `limit`, `cpu.attention` is raised, a batch of transfers is full, or an
    /// instruction traps.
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
        // Whatever changes the right to execute also raises attention, so this cannot go out of date.
        let mut executable = Span::new(0, 0);
        let mut origin = None;
        while cpu.count < limit && !must_return(cpu) {
            if !executable.contains(cpu.regs.pc()) {
                executable = fetchable_span(cpu)?;
            }
            let departure = match self.cache.find(cpu, executable, origin) {
                Some(block) if block.span.end <= executable.end => {
                    if block.is_observed {
                        cpu.probe_block(host)?;
                    }
                    let places = block.places();
                    let allowed = (limit - cpu.count).min(places.len() as u64) as usize;
                    self.run_steps(cpu, host, places.start..places.start + allowed)?
                }
                _ => step_uncached(cpu, host)?,
            };
            if UNTIL_BRANCH && departure.branched {
                break;
            }
            origin = departure.origin;
        }
        Ok(())
    }

    /// Runs by shortcuts as far as they go, and by the definition where they decline.
    #[inline(always)]
    fn run_steps(
        &self,
        cpu: &mut Cpu,
        host: &mut dyn Host,
        mut places: Range<usize>,
    ) -> Result<Departure, Trap> {
        loop {
            let steps = &self.cache.steps[places.clone()];
            let (outcome, position) = shortcut::run(cpu, steps);
            let (place, last) = (places.start + position, &steps[position]);
            let departure = |branched| Ok(Departure { origin: Some(place), branched });
            cpu.count += position as u64;
            match outcome {
                Outcome::Done => last.fall_through(cpu),
                Outcome::Branched => last.finish_branch(cpu),
                Outcome::Declined => {
                    last.begin(cpu);
                    let thumb = cpu.regs.thumb;
                    if last.is_probed {
                        cpu.probe_instruction(host)?;
                    }
                    execute(cpu, host, &self.cache.insns[place])?;
                    if cpu.regs.pc() != last.next_address() || cpu.regs.thumb != thumb {
                        return departure(true);
                    }
                    places.start = place + 1;
                    if !places.is_empty() && cpu.regs.it == last.next_it && !must_return(cpu) {
                        continue;
                    }
                }
            }
            return departure(outcome == Outcome::Branched);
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

/// For code at the edge of what may be executed.
#[cold]
fn step_uncached(cpu: &mut Cpu, host: &mut dyn Host) -> Result<Departure, Trap> {
    let before = cpu.regs.pc();
    step(cpu, host)?;
    Ok(Departure { origin: None, branched: !matches!(cpu.regs.pc().wrapping_sub(before), 2 | 4) })
}
