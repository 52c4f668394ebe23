//! What a model sees of the machine while it is being called.

use std::fmt;

use opposable_cpu::memory::{Contents, Place};
use opposable_devices::{
    BusStep, FlashRequest, Gate, Io, Level, Master, PortId, PortSet, Ratio, Reply, SerialNote,
};
use opposable_isa::Width;

use super::changes::Change;
use super::{Bus, Slot};
use crate::NoticeKind;

pub(super) struct DeviceIo<'a, 'b> {
    bus: &'a mut Bus<'b>,
    device: u32,
    /// The address of the device's first register.
    pub base: u32,
    edges: u64,
    /// Whether the guest has looked for a received byte.
    pub was_polled: bool,
}

impl<'a, 'b> DeviceIo<'a, 'b> {
    #[inline]
    pub fn new(bus: &'a mut Bus<'b>, device: u32, base: u32, edges: u64) -> Self {
        DeviceIo { bus, device, base, edges, was_polled: false }
    }

    #[inline]
    fn slot(&self) -> &Slot {
        &self.bus.platform.state.devices.slots[self.device as usize]
    }

    pub fn set_input(&mut self, port: PortId, level: Level) {
        self.bus.devices().slots[self.device as usize].inputs.replace(port, level);
    }

    fn queue(&mut self, change: Change) {
        self.bus.platform.pending.changes.push_back(change);
    }
}

impl Io for DeviceIo<'_, '_> {
    #[inline]
    fn now(&self) -> u64 {
        self.edges
    }

    fn hertz(&self) -> u64 {
        self.bus.platform.state.hertz(self.slot().wiring.clock)
    }

    fn hertz_of(&self, port: PortId) -> u64 {
        self.slot().wiring.clock_input(port).map_or(0, |clock| self.bus.platform.state.hertz(Some(clock)))
    }

    fn slept(&self) -> u64 {
        let time = &self.bus.platform.state.time;
        time.tree.rate(self.slot().wiring.clock).times(time.asleep())
    }

    fn level(&self, port: PortId) -> Level {
        self.slot().inputs.get(port)
    }

    #[inline]
    fn drive(&mut self, port: PortId, level: Level) {
        // The slot has the level that was last delivered, and the queue may hold a later one.
        if self.slot().outputs().get(port) != level || self.bus.platform.pending.has_changed(self.device) {
            self.bus.platform.pending.note_change(self.device);
            self.queue(Change::Level { device: self.device, port, level });
        }
    }

    fn set_rate(&mut self, port: PortId, rate: Ratio) {
        self.queue(Change::Rate { device: self.device, port, rate });
    }

    fn sample(&mut self, port: PortId) -> Level {
        self.bus.sample(self.device, port)
    }

    fn has_lazy_source(&self, port: PortId) -> bool {
        self.bus.platform.state.devices.has_lazy_source(self.device, port)
    }

    fn set_unfollowed_inputs(&mut self, ports: PortSet) {
        let old =
            std::mem::replace(&mut self.bus.devices().slots[self.device as usize].unfollowed_inputs, ports);
        if old != ports {
            self.queue(Change::Demand { device: self.device, inputs: PortSet(old.0 ^ ports.0) });
        }
    }

    fn followed_outputs(&self) -> PortSet {
        self.bus.platform.state.devices.followed_outputs(self.device)
    }

    fn connected_ports(&self) -> PortSet {
        self.bus.platform.state.devices.connected_ports(self.device)
    }

    fn select(&mut self, selector: u8, choice: Option<u8>) {
        if self.bus.devices().select(self.device, selector, choice) {
            self.queue(Change::Selection { device: self.device, selector });
        }
    }

    fn set_voltage(&mut self, port: PortId, microvolts: Option<u32>) {
        self.bus.devices().set_voltage(self.device, port, microvolts);
    }

    fn voltage(&self, port: PortId) -> Option<u32> {
        self.bus.platform.state.devices.measure(self.device, port)
    }

    fn set_gate(&mut self, port: PortId, gate: Gate) {
        self.queue(Change::Gate { device: self.device, port, gate });
    }

    fn remap(&mut self, address: u32, size: u32, target: u32) {
        self.bus.remap(address, size, target);
    }

    fn warn(&mut self, topic: u8, message: fmt::Arguments) {
        self.bus.warn(self.device, topic.into(), message);
    }

    fn send(&mut self, port: PortId, byte: u8) {
        self.note(port, SerialNote::Accepted(byte));
        self.note(port, SerialNote::Started(byte));
    }

    #[inline]
    fn note(&mut self, port: PortId, note: SerialNote) {
        match note {
            SerialNote::Polled => self.was_polled = true,
            SerialNote::TransmitterOff if self.bus.devices().is_console(self.device) => {
                self.bus.machine().notify_once(0, NoticeKind::TransmitterOff);
            }
            SerialNote::Accepted(byte) => self.bus.machine().print_from_uart(self.device, byte),
            SerialNote::Started(byte) if self.slot().wiring.targets(port).next().is_some() => {
                self.queue(Change::Byte { device: self.device, port, byte });
            }
            SerialNote::Returned(byte) => self.bus.platform.state.console.resend(byte),
            SerialNote::TransmitterOff | SerialNote::Started(_) => {}
        }
    }

    fn exchange(&mut self, port: PortId, step: BusStep) -> Reply {
        self.bus.exchange(self.device, port, step)
    }

    fn load(&mut self, address: u32, bytes: u8) -> Option<u32> {
        self.bus.load(address, Width::from_bytes(bytes.into())?, Master::Device)
    }

    fn store(&mut self, address: u32, bytes: u8, value: u32) -> Option<()> {
        self.bus.store(address, Width::from_bytes(bytes.into())?, value, Master::Device)
    }

    fn dma_load(&mut self, address: u32, bytes: u8, remaining: u8) -> Option<u32> {
        self.bus.load(address, Width::from_bytes(bytes.into())?, Master::Dma { remaining })
    }

    fn dma_store(&mut self, address: u32, bytes: u8, value: u32, remaining: u8) -> Option<()> {
        self.bus.store(address, Width::from_bytes(bytes.into())?, value, Master::Dma { remaining })
    }

    fn subscribe(&mut self, address: u32, is_wanted: bool) {
        if let Some(Place { contents: Contents::Device(device), address, .. }) =
            self.bus.cpu.memory.resolve(address)
            && self.bus.devices().slot(device).is_some()
        {
            self.queue(Change::Subscription { device, address, is_wanted });
        }
    }

    fn publish(&mut self, offset: u32) {
        self.queue(Change::Event { device: self.device, address: self.base.wrapping_add(offset) });
    }

    fn flash(&mut self, request: FlashRequest) {
        self.bus.change_flash(request);
    }
}
