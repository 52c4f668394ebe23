//! One run of the engine, which [`Attached`] may carry out itself so that translated code calls a hook directly.

use opposable_cpu::probes::Probe;
use opposable_cpu::system::Coprocessor;
use opposable_cpu::{Cpu, Fault, Host, Trap};
use opposable_isa::{Insn, Width};

use super::host::{MachineHost, announce, lend_coprocessor};
use super::{Attached, Observers};
use crate::engine::Engine;
use crate::observe::Observer;
use crate::{Context, Platform};

/// Stands in for [`Observer::before_block`] and [`Observer::before_instruction`] of an `A`.
pub trait Prober<A> {
    /// Returns whether the run may go on.
    fn probe(&mut self, attached: &mut A, machine: &mut Context, probe: Probe) -> bool;

    /// As [`Host::take_shortcut`].
    fn take_shortcut(&mut self, attached: &mut A, machine: &mut Context);
}

/// An engine that is ready to run up to the next event.
pub struct EngineRun<'a, 'o> {
    pub(super) engine: &'a mut Engine,
    pub(super) cpu: &'a mut Cpu,
    pub(super) platform: &'a mut Platform,
    pub(super) others: &'a mut [&'o mut dyn Observer],
    pub(super) limit: u64,
}

impl EngineRun<'_, '_> {
    pub fn run<A: Attached>(self, attached: &mut A, prober: impl Prober<A>) -> Result<(), Trap> {
        let mut host = Probing { platform: self.platform, attached, others: self.others, prober };
        self.engine.run(self.cpu, &mut host, self.limit)
    }
}

/// [`MachineHost`] with a prober of a known type.
struct Probing<'a, 'o, A, P> {
    platform: &'a mut Platform,
    attached: &'a mut A,
    others: &'a mut [&'o mut dyn Observer],
    prober: P,
}

impl<'o, A: Attached, P: Prober<A>> Probing<'_, 'o, A, P> {
    fn host(&mut self) -> MachineHost<'_, 'o> {
        MachineHost {
            platform: self.platform,
            observers: Observers { attached: self.attached, others: self.others },
        }
    }

    #[inline]
    fn announce(&mut self, cpu: &mut Cpu, probe: Probe) -> bool {
        let (pc, mut machine) = (cpu.regs.pc(), Context { cpu, platform: self.platform });
        self.prober.probe(self.attached, &mut machine, probe)
            && machine.cpu.regs.pc() == pc
            && self.others.iter_mut().all(|observer| announce(&mut **observer, &mut machine, probe))
    }
}

impl<A: Attached, P: Prober<A>> Host for Probing<'_, '_, A, P> {
    #[inline(always)]
    fn take_shortcut(&mut self, cpu: &mut Cpu, _: Probe) -> bool {
        self.prober.take_shortcut(self.attached, &mut Context { cpu, platform: self.platform });
        true
    }

    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        self.announce(cpu, Probe::Block)
    }

    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        self.announce(cpu, Probe::Instruction)
    }

    fn read_device(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        self.host().read_device(cpu, device, address, width)
    }

    fn write_device(
        &mut self,
        cpu: &mut Cpu,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        self.host().write_device(cpu, device, address, width, value)
    }

    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        self.host().refused_access(cpu, fault, width, value)
    }

    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        self.host().watched_access(cpu, address, width, value);
    }

    fn unpredictable(&mut self, cpu: &mut Cpu, insn: &Insn) -> bool {
        self.host().unpredictable(cpu, insn)
    }

    fn trace_output(&mut self, cpu: &mut Cpu, port: u8, bytes: &[u8]) {
        self.host().trace_output(cpu, port, bytes);
    }

    fn coprocessor(&mut self, cpu: &mut Cpu, number: u8) -> Option<&mut dyn Coprocessor> {
        lend_coprocessor(self.attached, &mut Context { cpu, platform: self.platform }, number)
    }
}
