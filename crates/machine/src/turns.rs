//! Two processors that take turns in the one `Cpu`.
//!
//! They share its memory and its translations. Turns end at fixed virtual times, so a run repeats exactly.

use std::num::NonZeroU64;

use opposable_cpu::memory::Backing;
use opposable_cpu::system::{Fatal, Line, Settings};
use opposable_cpu::{Cpu, Processor, Registers};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::time::{Event, Signal};

/// What a board says about its second processor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SecondProcessor {
    pub vector_table: u32,
    /// In ticks.
    pub turn: NonZeroU64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Turns {
    length: NonZeroU64,
    is_second_running: bool,
    waiting: Processor,
    /// What has been done to the waiting processor's interrupt lines, in order. A repeat replaces its original.
    missed: Vec<(Line, Signal)>,
    /// For each processor, the instruction count at which it was last found asleep with nothing to wake it.
    idle_at: [Option<u64>; 2],
}

impl Turns {
    /// The second processor is like the `first`, but for its vector table.
    pub fn new(first: &Cpu, second: SecondProcessor) -> Turns {
        let settings = Settings { vector_table: second.vector_table, ..first.system.settings().clone() };
        Turns {
            length: second.turn,
            is_second_running: false,
            waiting: Cpu::new(first.core, settings, Backing::Heap).save_processor(),
            missed: Vec::new(),
            idle_at: [None; 2],
        }
    }

    /// The number of the processor that is in the `Cpu`.
    #[inline]
    pub fn running(&self) -> u8 {
        self.is_second_running.into()
    }

    pub fn keep_for_waiting(&mut self, line: Line, signal: Signal) {
        self.missed.retain(|&earlier| earlier != (line, signal));
        self.missed.push((line, signal));
    }

    /// Notes that nothing but the other processor can wake the running one. Returns whether both are in that state.
    pub fn note_idle(&mut self, count: u64) -> bool {
        self.idle_at[usize::from(self.is_second_running)] = Some(count);
        self.idle_at == [Some(count); 2] && self.missed.is_empty()
    }
}

impl Context<'_> {
    /// Resets the second processor, if there is one, and begins a turn of the first.
    pub(crate) fn restart_turns(&mut self) -> Result<(), Fatal> {
        if self.platform.state.turns.is_none() {
            return Ok(());
        }
        self.platform.state.events.cancel(Event::Turn);
        if self.platform.state.running_processor() == 0 {
            self.swap_processors();
        }
        let reset = self.cpu.reset();
        self.end_turn();
        reset
    }

    pub(crate) fn end_turn(&mut self) {
        self.swap_processors();
        let Some(turns) = &self.platform.state.turns else { return };
        let next =
            self.ticks().checked_add(1).and_then(|soon| soon.checked_next_multiple_of(turns.length.get()));
        self.reschedule(Event::Turn, None, next);
    }

    fn swap_processors(&mut self) {
        let now = self.ticks();
        let Context { cpu, platform } = self;
        let Some(turns) = &mut platform.state.turns else { return };
        // The other processor may store to the address, and the monitor would not see it.
        cpu.regs.exclusive = Registers::MONITOR_CLOSED;
        let (count, has_sent_event) = (cpu.count, cpu.take_sent_event());
        let incoming = std::mem::replace(&mut turns.waiting, cpu.save_processor());
        cpu.load_processor(&incoming);
        // Limits and replays need one count for the machine, so the other's instructions are taken off `slept`.
        cpu.slept = cpu.cycles().wrapping_sub(count);
        cpu.count = count;
        cpu.probes.announced = None;
        if has_sent_event {
            cpu.receive_event();
        }
        turns.is_second_running ^= true;
        for (line, signal) in turns.missed.drain(..) {
            // The line was checked when it was signalled.
            let _ = signal.apply(cpu, line);
        }
        cpu.probes.enter_block(cpu.regs.pc());
        platform.state.restart_core(now, cpu.cycles());
    }
}
