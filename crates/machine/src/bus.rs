//! Routes the processor's requests to devices and to the observer.

use opposable_cpu::system::Coprocessor;
use opposable_cpu::{Access, Cpu, Fault, FaultCause, Host};
use opposable_isa::{Insn, Profile, Width};

use crate::chip::PERIPHERAL_REGION;
use crate::outside::Stream;
use crate::{Context, FIRST_OBSERVER_DEVICE, NoticeKind, Observer, Platform, Unpredictable};

/// The ITM port that `printf` is retargeted to.
const CONSOLE_PORT: u8 = 0;

pub(crate) struct Bus<'a> {
    pub platform: &'a mut Platform,
    pub observer: &'a mut dyn Observer,
}

impl Bus<'_> {
    #[inline]
    pub fn observe<T>(
        &mut self,
        cpu: &mut Cpu,
        call: impl FnOnce(&mut dyn Observer, &mut Context) -> T,
    ) -> T {
        call(self.observer, &mut Context { cpu, platform: self.platform })
    }
}

impl Host for Bus<'_> {
    fn read_device(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        let mut machine = Context { cpu, platform: self.platform };
        if device >= FIRST_OBSERVER_DEVICE {
            return self.observer.read_device(&mut machine, device, address, width);
        }
        Some(machine.read_model(device, address).unwrap_or_else(|| machine.read_register(address)))
    }

    fn write_device(
        &mut self,
        cpu: &mut Cpu,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        let mut machine = Context { cpu, platform: self.platform };
        if device >= FIRST_OBSERVER_DEVICE {
            return self.observer.write_device(&mut machine, device, address, width, value);
        }
        if machine.write_model(device, address, value).is_none() {
            machine.write_register(address, width, value);
        }
        Some(())
    }

    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        let mut machine = Context { cpu, platform: self.platform };
        if let (Access::Write, FaultCause::Denied, Some(value)) = (fault.access, fault.cause, value)
            && machine.write_flash(fault.address, width, value)
        {
            return Some(0);
        }
        self.observer.refused_access(&mut machine, fault, width, value).or_else(|| {
            let has_devices_there = machine.cpu.core.profile() == Profile::Microcontroller;
            if has_devices_there
                && fault.cause == FaultCause::Unmapped
                && PERIPHERAL_REGION.contains(fault.address)
            {
                machine.notify_once(0, NoticeKind::NoDevice(fault.address));
            }
            None
        })
    }

    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        self.observe(cpu, |observer, machine| observer.watched_access(machine, address, width, value));
        if let Some(value) = value {
            let rtt = self.platform.state.rtt;
            rtt.before_store(&mut Context { cpu, platform: self.platform }, address, width, value);
        }
    }

    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        self.observe(cpu, |observer, machine| observer.before_block(machine))
    }

    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        self.observe(cpu, |observer, machine| observer.before_instruction(machine))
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
        if port == CONSOLE_PORT {
            Context { cpu, platform: self.platform }.print(Stream::Output, bytes);
        }
    }

    fn coprocessor(&mut self, number: u8) -> Option<&mut dyn Coprocessor> {
        self.observer.coprocessor(number)
    }
}
