//! Reading a register for a debugger, with no effect on the device or the machine.

use std::fmt;

use crate::{
    Access, BusStep, Device, FlashRequest, Gate, Io, Level, Model, PortId, PortSet, Ratio, Reply, SerialNote,
};

/// What a device can see of the machine without changing it. Each method is as that of [`Io`].
pub trait Surroundings {
    fn now(&self) -> u64;
    fn hertz(&self) -> u64;
    fn hertz_of(&self, port: PortId) -> u64;
    fn level(&self, port: PortId) -> Level;
    fn voltage(&self, port: PortId) -> Option<u32>;
}

impl Model {
    /// What a read would return. It works on a copy that can reach neither buses nor memory.
    pub fn peek(&self, at: Access, surroundings: &dyn Surroundings) -> Option<u32> {
        let mut io = Inert(surroundings);
        let mut copy = self.clone();
        copy.advance(&mut io);
        copy.read(at, &mut io)
    }
}

struct Inert<'a>(&'a dyn Surroundings);

impl Io for Inert<'_> {
    fn now(&self) -> u64 {
        self.0.now()
    }

    fn hertz(&self) -> u64 {
        self.0.hertz()
    }

    fn hertz_of(&self, port: PortId) -> u64 {
        self.0.hertz_of(port)
    }

    fn slept(&self) -> u64 {
        0
    }

    fn level(&self, port: PortId) -> Level {
        self.0.level(port)
    }

    fn drive(&mut self, _: PortId, _: Level) {}

    fn sample(&mut self, port: PortId) -> Level {
        self.level(port)
    }

    fn set_unfollowed_inputs(&mut self, _: PortSet) {}

    fn followed_outputs(&self) -> PortSet {
        PortSet::NONE
    }

    fn connected_ports(&self) -> PortSet {
        PortSet::ALL
    }

    fn select(&mut self, _: u8, _: Option<u8>) {}

    fn set_voltage(&mut self, _: PortId, _: Option<u32>) {}

    fn voltage(&self, port: PortId) -> Option<u32> {
        self.0.voltage(port)
    }

    fn set_rate(&mut self, _: PortId, _: Ratio) {}

    fn set_gate(&mut self, _: PortId, _: Gate) {}

    fn remap(&mut self, _: u32, _: u32, _: u32) {}

    fn warn(&mut self, _: u8, _: fmt::Arguments) {}

    fn send(&mut self, _: PortId, _: u8) {}

    fn note(&mut self, _: PortId, _: SerialNote) {}

    fn exchange(&mut self, _: PortId, _: BusStep) -> Reply {
        Reply::Nack
    }

    fn load(&mut self, _: u32, _: u8) -> Option<u32> {
        Some(0)
    }

    fn store(&mut self, _: u32, _: u8, _: u32) -> Option<()> {
        Some(())
    }

    fn subscribe(&mut self, _: u32, _: bool) {}

    fn publish(&mut self, _: u32) {}

    fn flash(&mut self, _: FlashRequest) {}
}
