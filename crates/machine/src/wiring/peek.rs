//! Reading a device's register with no effect on it, as a debugger does.

use opposable_cpu::Cpu;
use opposable_cpu::memory::{Contents, Place};
use opposable_devices::{Access, Level, Master, PortId, Surroundings};
use opposable_isa::Width;

use super::access::truncated;
use super::{ATTACHED_DEVICE, Slot};
use crate::svd::lane_shift;
use crate::time::Tick;
use crate::{Platform, State};

impl Platform {
    /// What a load from a device would give, with no effect on it. `None` where there is no device, or one of the
    /// user's, which cannot be copied.
    pub fn peek_device(&self, cpu: &Cpu, address: u32, width: Width) -> Option<u32> {
        let Place { contents: Contents::Device(device @ ..ATTACHED_DEVICE), address, .. } =
            cpu.memory.resolve(address)?
        else {
            return None;
        };
        let modelled = self.peek_model(cpu, device, address, width);
        Some(truncated(modelled.unwrap_or_else(|| self.state.registers.peek(address)), width))
    }

    /// As [`Platform::peek_device`], but `None` unless `device` is a model that has a register at `address`.
    pub(crate) fn peek_model(&self, cpu: &Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        let registers = &self.state.registers;
        let mut value = match self.state.devices.is_shut_out(device) {
            true => 0,
            false => self.peek_register(cpu, device, address, width)?,
        };
        if registers.is_forced(address) {
            value = registers.with_settings(address & !3, value);
        }
        Some(value >> lane_shift(address))
    }

    /// The whole register, whatever the device's gate and the user's settings are.
    pub(super) fn peek_register(&self, cpu: &Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        let (state, slot) = (&self.state, self.state.devices.slot(device)?);
        let at = Access::new(address.wrapping_sub(slot.wiring.base), width.bytes() as u8, Master::Host, true);
        slot.model.as_ref()?.peek(at, &View { state, device, slot, time: state.ticks(cpu) })
    }
}

struct View<'a> {
    state: &'a State,
    device: u32,
    slot: &'a Slot,
    time: Tick,
}

impl Surroundings for View<'_> {
    fn now(&self) -> u64 {
        self.state.time.tree.edges_at(self.slot.wiring.clock, self.time)
    }

    fn hertz(&self) -> u64 {
        self.state.hertz(self.slot.wiring.clock)
    }

    fn hertz_of(&self, port: PortId) -> u64 {
        self.slot.wiring.clock_input(port).map_or(0, |clock| self.state.hertz(Some(clock)))
    }

    fn level(&self, port: PortId) -> Level {
        self.slot.inputs.get(port)
    }

    fn voltage(&self, port: PortId) -> Option<u32> {
        self.state.devices.measure(self.device, port)
    }
}
