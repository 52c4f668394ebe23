//! One run of the engine, which an observer may carry out itself to have its probes called sooner.

use opposable_cpu::probes::Probe;
use opposable_cpu::system::Coprocessor;
use opposable_cpu::{Cpu, Fault, Host, Trap};
use opposable_isa::{Insn, Width};

use crate::bus::Bus;
use crate::engine::Engine;
use crate::{Context, Observer, Platform};

/// Stands in for [`Observer::before_block`] and [`Observer::before_instruction`] of an `O`.
pub trait Prober<O> {
    /// Returns whether the run may go on.
    fn probe(&mut self, observer: &mut O, machine: &mut Context, probe: Probe) -> bool;

    /// As [`Host::take_shortcut`].
    fn take_shortcut(&mut self, observer: &mut O, machine: &mut Context);
}

/// An engine that is ready to run up to the next event.
pub struct EngineRun<'a> {
    pub(crate) engine: &'a mut Engine,
    pub(crate) cpu: &'a mut Cpu,
    pub(crate) platform: &'a mut Platform,
    pub(crate) limit: u64,
}

impl EngineRun<'_> {
    pub fn run<O: Observer>(self, observer: &mut O, prober: impl Prober<O>) -> Result<(), Trap> {
        self.engine.run(self.cpu, &mut Probing { platform: self.platform, observer, prober }, self.limit)
    }
}

/// A [`Bus`] with a prober of a known type.
struct Probing<'a, O, P> {
    platform: &'a mut Platform,
    observer: &'a mut O,
    prober: P,
}

impl<O: Observer, P> Probing<'_, O, P> {
    fn bus(&mut self) -> Bus<'_> {
        Bus { platform: self.platform, observer: self.observer }
    }
}

impl<O: Observer, P: Prober<O>> Host for Probing<'_, O, P> {
    #[inline(always)]
    fn take_shortcut(&mut self, cpu: &mut Cpu, _: Probe) -> bool {
        self.prober.take_shortcut(self.observer, &mut Context { cpu, platform: self.platform });
        true
    }

    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        self.prober.probe(self.observer, &mut Context { cpu, platform: self.platform }, Probe::Block)
    }

    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        self.prober.probe(self.observer, &mut Context { cpu, platform: self.platform }, Probe::Instruction)
    }

    fn read_device(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        self.bus().read_device(cpu, device, address, width)
    }

    fn write_device(
        &mut self,
        cpu: &mut Cpu,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        self.bus().write_device(cpu, device, address, width, value)
    }

    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        self.bus().refused_access(cpu, fault, width, value)
    }

    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        self.bus().watched_access(cpu, address, width, value);
    }

    fn unpredictable(&mut self, cpu: &mut Cpu, insn: &Insn) -> bool {
        self.bus().unpredictable(cpu, insn)
    }

    fn trace_output(&mut self, cpu: &mut Cpu, port: u8, bytes: &[u8]) {
        self.bus().trace_output(cpu, port, bytes);
    }

    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn Coprocessor> {
        self.observer.coprocessor(number)
    }
}
