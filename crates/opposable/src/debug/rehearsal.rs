//! Runs instructions on a copy of the processor, which reads the guest's memory and changes none of it.

use opposable_cpu::memory::{Backing, CpuBox, Span, Watches};
use opposable_cpu::{Cpu, Fault, Host, Trap, interp};
use opposable_isa::{Insn, Width};

#[derive(Clone, Copy)]
pub struct Store {
    pub address: u32,
    pub width: Width,
    pub value: u32,
}

/// What a rehearsed instruction did outside its registers.
#[derive(Default)]
pub struct Effects {
    pub stores: Vec<Store>,
    pub reads_memory: bool,
    /// It read something other than memory, and got a value that means nothing.
    pub reads_device: bool,
}

pub struct Rehearsal {
    pub cpu: CpuBox<Cpu>,
}

impl Rehearsal {
    /// Starts in the state of `real`.
    pub fn new(real: &Cpu) -> Rehearsal {
        let mut cpu = Cpu::new(real.core, real.system.settings().clone(), Backing::Heap);
        let everything = || [Span::ALL].into_iter().collect();
        cpu.memory.set_watches(Watches { reads: everything(), writes: everything() });
        let mut rehearsal = Rehearsal { cpu };
        rehearsal.adopt(real);
        rehearsal
    }

    pub fn adopt(&mut self, real: &Cpu) {
        self.cpu.regs.clone_from(&real.regs);
        (self.cpu.count, self.cpu.slept) = (real.count, real.slept);
        // The settings of a processor of the same kind are never refused.
        let _ = self.cpu.restore_system(&real.system);
    }

    /// Runs `insn` as the instruction at the PC. Loads see the `earlier` stores, and else `real` memory.
    pub fn execute(&mut self, real: &Cpu, insn: &Insn, earlier: &[Store]) -> Result<Effects, Trap> {
        let mut stage = Stage { real, earlier, effects: Effects::default() };
        match interp::execute(&mut self.cpu, &mut stage, insn) {
            Ok(()) | Err(Trap::WaitForInterrupt | Trap::WaitForEvent) => Ok(stage.effects),
            Err(trap) => Err(trap),
        }
    }
}

/// The copy has no memory, so that each of its accesses comes here.
struct Stage<'a> {
    real: &'a Cpu,
    earlier: &'a [Store],
    effects: Effects,
}

impl Host for Stage<'_> {
    fn watched_access(&mut self, _: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        match value {
            Some(value) => self.effects.stores.push(Store { address, width, value }),
            None if super::peek::is_memory(self.real, address) => self.effects.reads_memory = true,
            None => self.effects.reads_device = true,
        }
    }

    fn refused_access(&mut self, cpu: &mut Cpu, fault: Fault, width: Width, _: Option<u32>) -> Option<u32> {
        let stored =
            self.earlier.iter().rfind(|store| (store.address, store.width) == (fault.address, width));
        Some(match stored {
            // The bus carries bytes in memory order.
            Some(store) if cpu.mode().big_endian => store.value.swap_bytes() >> (32 - 8 * width.bytes()),
            Some(store) => store.value,
            None => {
                let mut bytes = [0; 4];
                let read = self.real.memory.read(fault.address, &mut bytes[..width.bytes() as usize]);
                read.map_or(0, |()| u32::from_le_bytes(bytes))
            }
        })
    }
}
