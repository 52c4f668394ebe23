//! Routes what the processor asks for to the devices and the observers.

use opposable_cpu::forecast::Forecast;
use opposable_cpu::probes::Probe;
use opposable_cpu::system::Coprocessor;
use opposable_cpu::{Access, Cpu, Fault, FaultCause, Host, Trap};
use opposable_devices::Master;
use opposable_isa::{Insn, Profile, Width};

use super::{Attached, Observers};
use crate::observe::{Channel, Observer};
use crate::svd::PERIPHERAL_REGION;
use crate::wiring::Bus;
use crate::{Context, NoticeKind, Platform, Stop, Unpredictable};

/// The machine as the processor's [`Host`].
pub(super) struct MachineHost<'a, 'o> {
    pub platform: &'a mut Platform,
    pub observers: Observers<'a, 'o>,
}

/// Tells one observer what is about to run. Returns whether it still is.
#[inline]
pub(super) fn announce(observer: &mut dyn Observer, machine: &mut Context, probe: Probe) -> bool {
    let pc = machine.cpu.regs.pc();
    let goes_on = match probe {
        Probe::Block => observer.before_block(machine),
        Probe::Instruction => observer.before_instruction(machine),
    };
    goes_on && machine.cpu.regs.pc() == pc
}

pub(super) fn lend_coprocessor<'a>(
    attached: &'a mut dyn Attached,
    machine: &mut Context,
    number: u8,
) -> Option<&'a mut dyn Coprocessor> {
    let coprocessor = attached.coprocessor(number)?;
    // Its answers are not on the tape, so no replay could repeat them.
    machine.note_edit();
    Some(coprocessor)
}

impl MachineHost<'_, '_> {
    /// Called for a fault that the processor takes, and so not for one that a hook has dealt with.
    pub fn note_missing_device(&mut self, cpu: &mut Cpu, fault: Fault) {
        let expects_device =
            cpu.core.profile() == Profile::Microcontroller && PERIPHERAL_REGION.contains(fault.address);
        if expects_device && fault.cause == FaultCause::Unmapped {
            Context { cpu, platform: self.platform }.notify_once(0, NoticeKind::NoDevice(fault.address));
        }
    }

    #[inline]
    pub fn bus<'a>(&'a mut self, cpu: &'a mut Cpu) -> Bus<'a> {
        Bus { cpu, platform: self.platform, attached: self.observers.attached }
    }

    /// Calls one observer after another until one returns `true`, and returns whether one did.
    #[inline]
    pub fn ask(
        &mut self,
        cpu: &mut Cpu,
        mut call: impl FnMut(&mut dyn Observer, &mut Context) -> bool,
    ) -> bool {
        let mut machine = Context { cpu, platform: self.platform };
        let has_answered = self.observers.any(|observer| call(observer, &mut machine));
        self.update_wants(cpu);
        has_answered
    }

    #[inline]
    pub fn tell(&mut self, cpu: &mut Cpu, mut call: impl FnMut(&mut dyn Observer, &mut Context)) {
        self.ask(cpu, |observer, machine| {
            call(observer, machine);
            false
        });
    }

    #[inline]
    pub fn update_wants(&mut self, cpu: &mut Cpu) {
        if self.platform.have_wants_changed {
            self.gather_wants(cpu);
        }
    }

    #[cold]
    pub fn gather_wants(&mut self, cpu: &mut Cpu) {
        let wants = self.observers.wants(cpu.count);
        Context { cpu, platform: self.platform }.install_wants(wants);
    }

    #[inline]
    fn announce(&mut self, cpu: &mut Cpu, probe: Probe) -> bool {
        !self.ask(cpu, |observer, machine| !announce(observer, machine, probe))
    }

    /// Takes the exception for a breakpoint of the FPB. Returns false, since the instruction does not run.
    #[cold]
    fn take_breakpoint(&mut self, cpu: &mut Cpu) -> bool {
        if let Err(fatal) = cpu.take_trap(self, Trap::Breakpoint(0)) {
            Context { cpu, platform: self.platform }.stop_with(Stop::Fatal(fatal));
        }
        cpu.probes.announced = None;
        cpu.probes.enter_block(cpu.regs.pc());
        cpu.attention = true;
        false
    }

    #[inline]
    fn master(&self) -> Master {
        Master::Processor(self.platform.state.running_processor())
    }
}

impl Host for MachineHost<'_, '_> {
    fn read_device(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        let master = self.master();
        self.bus(cpu).read_device(device, address, width, master)
    }

    fn allows_forecasts(&self) -> bool {
        true
    }

    fn forecast(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<Forecast> {
        let master = self.master();
        self.bus(cpu).forecast(device, address, width, master)
    }

    fn write_device(
        &mut self,
        cpu: &mut Cpu,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        let master = self.master();
        self.bus(cpu).write_device(device, address, width, value, master)
    }

    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        if let (Access::Write, FaultCause::Denied, Some(value)) = (fault.access, fault.cause, value)
            && self.bus(cpu).store_to_flash(fault.address, width, value)
        {
            return Some(0);
        }
        self.observers.attached.refused_access(
            &mut Context { cpu, platform: self.platform },
            fault,
            width,
            value,
        );
        None
    }

    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        self.tell(cpu, |observer, machine| observer.watched_access(machine, address, width, value));
        cpu.compare_access(address, width, value);
        let rtt = self.platform.state.rtt;
        let mut machine = Context { cpu, platform: self.platform };
        match value {
            Some(value) => rtt.before_store(&mut machine, address, width, value),
            None => rtt.before_load(&mut machine, address),
        }
    }

    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        self.announce(cpu, Probe::Block)
    }

    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        self.announce(cpu, Probe::Instruction) && (!cpu.compare_fetch() || self.take_breakpoint(cpu))
    }

    fn unpredictable(&mut self, cpu: &mut Cpu, insn: &Insn) -> bool {
        let policy = self.platform.unpredictable;
        if policy == Unpredictable::Warn {
            let pc = cpu.regs.pc();
            Context { cpu, platform: self.platform }.notify_once(pc, NoticeKind::Unpredictable(*insn));
        }
        policy != Unpredictable::Trap
    }

    fn trace_output(&mut self, cpu: &mut Cpu, port: u8, bytes: &[u8]) {
        Context { cpu, platform: self.platform }.print(Channel::Itm(port), bytes);
    }

    fn coprocessor(&mut self, cpu: &mut Cpu, number: u8) -> Option<&mut dyn Coprocessor> {
        lend_coprocessor(self.observers.attached, &mut Context { cpu, platform: self.platform }, number)
    }
}
