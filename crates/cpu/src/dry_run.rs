//! Runs instructions on a copy of a processor, to learn what they would do.

use std::collections::BTreeMap;

use opposable_isa::{Insn, Op, Width};

use crate::memory::{Backing, CpuBox, Span, Watches};
use crate::{Cpu, Fault, Host, Trap, interp};

/// A processor that reads the memory of a real one, and keeps its stores to itself.
pub struct DryRun {
    /// It has no memory, so each of its accesses is refused and comes to `Sandbox`.
    pub cpu: CpuBox<Cpu>,
    /// The bytes that it has stored to RAM, by address. Its loads see them.
    pub written: BTreeMap<u32, u8>,
}

#[derive(Clone, Copy)]
pub struct Store {
    pub address: u32,
    pub width: Width,
    pub value: u32,
}

/// What one instruction did outside the registers.
#[derive(Default)]
pub struct Effects {
    pub stores: Vec<Store>,
    pub reads_ram: bool,
    /// The RAM that it has read.
    pub loads: Vec<Span>,
    pub reads_device: bool,
    /// It used a coprocessor or read one of the processor's own registers. Those include timers and counters.
    pub may_read_time: bool,
    /// It is a WFI or a WFE.
    pub waits: bool,
}

/// Stands in for all that is not RAM. Loads return a value, and `None` is a bus error.
pub trait DryDevices {
    fn load(&mut self, address: u32) -> Option<u32>;
    fn store(&mut self, store: Store) -> Option<()>;
}

/// Reads as zero, and ignores stores.
pub struct NoDevices;

impl DryDevices for NoDevices {
    fn load(&mut self, _: u32) -> Option<u32> {
        Some(0)
    }

    fn store(&mut self, _: Store) -> Option<()> {
        Some(())
    }
}

impl DryRun {
    /// Starts in the state of `real`.
    pub fn new(real: &Cpu) -> DryRun {
        let mut cpu = Cpu::new(real.core, real.system.settings().clone(), Backing::Heap);
        let everything = || [Span::ALL].into_iter().collect();
        cpu.memory.set_watches(Watches { reads: everything(), writes: everything() });
        let mut dry_run = DryRun { cpu, written: BTreeMap::new() };
        dry_run.restart(real);
        dry_run
    }

    /// Forgets its stores, and takes the state of `real` again.
    pub fn restart(&mut self, real: &Cpu) {
        self.cpu.load_processor(&real.save_processor());
        self.written.clear();
    }

    /// Runs the instruction at its PC.
    pub fn step(&mut self, real: &Cpu, devices: &mut dyn DryDevices) -> Result<Effects, Trap> {
        let regs = &self.cpu.regs;
        let insn = real.decode_at(regs.pc(), regs.thumb, regs.it)?;
        self.execute(real, &insn, devices)
    }

    /// Runs `insn` as if it were at its PC.
    pub fn execute(
        &mut self,
        real: &Cpu,
        insn: &Insn,
        devices: &mut dyn DryDevices,
    ) -> Result<Effects, Trap> {
        let effects = Effects { may_read_time: matches!(insn.op, Op::Coprocessor(_)), ..Effects::default() };
        let mut sandbox = Sandbox { real, written: &mut self.written, devices, effects };
        match interp::execute(&mut self.cpu, &mut sandbox, insn) {
            Ok(()) => Ok(sandbox.effects),
            Err(Trap::WaitForInterrupt | Trap::WaitForEvent) => {
                Ok(Effects { waits: true, ..sandbox.effects })
            }
            Err(trap) => Err(trap),
        }
    }
}

struct Sandbox<'a> {
    real: &'a Cpu,
    written: &'a mut BTreeMap<u32, u8>,
    devices: &'a mut dyn DryDevices,
    effects: Effects,
}

impl Host for Sandbox<'_> {
    /// This also hears of the processor's own registers, which the copy serves itself.
    fn watched_access(&mut self, _: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        match value {
            Some(value) => self.effects.stores.push(Store { address, width, value }),
            None => self.effects.may_read_time |= self.real.peek_system(address).is_some(),
        }
    }

    fn refused_access(&mut self, _: &mut Cpu, fault: Fault, width: Width, value: Option<u32>) -> Option<u32> {
        let (address, mut bytes) = (fault.address, [0; 4]);
        let is_ram = self.real.memory.read(address, &mut bytes[..width.bytes() as usize]).is_ok();
        let addresses = (0..width.bytes()).map(|offset| address.wrapping_add(offset));
        match (value, is_ram) {
            (Some(value), true) => {
                self.written.extend(addresses.zip(value.to_le_bytes()));
                Some(0)
            }
            (Some(value), false) => self.devices.store(Store { address, width, value }).map(|()| 0),
            (None, true) => {
                self.effects.reads_ram = true;
                self.effects.loads.push(Span::new(address, width.bytes().into()));
                for (at, byte) in addresses.zip(&mut bytes) {
                    *byte = self.written.get(&at).copied().unwrap_or(*byte);
                }
                Some(u32::from_le_bytes(bytes))
            }
            (None, false) => {
                self.effects.reads_device = true;
                self.devices.load(address)
            }
        }
    }
}
