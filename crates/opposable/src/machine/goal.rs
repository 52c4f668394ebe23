//! The address at which a run is to stop.

use std::collections::VecDeque;

use opposable_cpu::Cpu;
use opposable_cpu::memory::Span;
use opposable_debug::Ending;
use opposable_machine::{self as inner, Stop};

/// What a called function returns to. No program has code there, and it is not an `EXC_RETURN` value.
pub(super) const RETURN_ADDRESS: u32 = 0xefff_fff0;

/// Moving a probe discards translated code, so probes stay at this many earlier goals, in case they come again.
const KEPT_PROBES: usize = 8;
/// They are dropped once they have been passed this often without being the goal.
const MAX_IDLE_PASSES: u32 = 1000;

/// Where a run is to stop.
#[derive(Default)]
pub(super) struct Goal {
    pub until: Option<u32>,
    /// The count and the address at which a run last reached its goal.
    pub reached_at: Option<(u64, u32)>,
    pub has_arrived: bool,
    /// The latest goals, oldest first.
    probed: VecDeque<u32>,
    idle_passes: u32,
}

impl Goal {
    pub fn probed(&self) -> impl Iterator<Item = Span> {
        self.probed.iter().map(|&address| Span::new(address, 1))
    }

    /// Ends the run if the machine is at the goal, and returns whether it is.
    #[inline]
    pub fn arrive(&mut self, machine: &mut inner::Context) -> bool {
        if !self.is_reached(machine.cpu) {
            return false;
        }
        self.has_arrived = true;
        // Hooks on this instruction are for the next run to call.
        machine.cpu.probes.announced = None;
        machine.stop();
        true
    }

    /// Whether a run with this `ending` is at its goal, which is then noted.
    #[inline]
    pub fn explains(&mut self, ending: &Ending, cpu: &Cpu) -> bool {
        let is_there = match ending {
            Ending::Stop(Stop::Requested) => self.has_arrived,
            Ending::Stop(Stop::InstructionLimit | Stop::DeadSleep) | Ending::HandlerLoops => {
                self.is_reached(cpu)
            }
            _ => false,
        };
        if is_there {
            self.reached_at = Some((cpu.count, cpu.regs.pc()));
        }
        is_there
    }

    /// Counts a pass of `pc`. Returns whether the probes of earlier goals have now been dropped.
    #[inline]
    pub fn has_outlived_a_probe(&mut self, pc: u32) -> bool {
        if !self.probed.contains(&pc) {
            return false;
        }
        self.idle_passes += 1;
        if self.idle_passes < MAX_IDLE_PASSES {
            return false;
        }
        self.idle_passes = 0;
        self.probed.retain(|&address| Some(address) == self.until || address == RETURN_ADDRESS);
        true
    }

    #[inline]
    pub fn is_reached(&self, cpu: &Cpu) -> bool {
        let pc = cpu.regs.pc();
        pc == RETURN_ADDRESS || self.until == Some(pc) && self.reached_at != Some((cpu.count, pc))
    }

    /// Returns whether `address` needs a new probe.
    pub fn probe(&mut self, address: u32) -> bool {
        let old =
            self.probed.iter().position(|&probed| probed == address).and_then(|at| self.probed.remove(at));
        if self.probed.len() == KEPT_PROBES {
            self.probed.pop_front();
        }
        self.probed.push_back(address);
        self.idle_passes = 0;
        old.is_none()
    }
}
