//! Reading a register for a debugger, with no effect on the device or the machine.

use std::fmt;

use crate::{
    Access, BusStep, Device, FlashRequest, Gate, Io, Level, Model, PortId, PortSet, Ratio, Reply, SerialNote,
};

impl Model {
    /// What a read at the time `now` would return. It works on a copy that can reach neither buses nor memory.
    pub fn peek(&self, at: Access, now: u64, hertz: u64, level: &dyn Fn(PortId) -> Level) -> Option<u32> {
        let mut io = Inert { now, hertz, level };
        let mut copy = self.clone();
        copy.advance(&mut io);
        copy.read(at, &mut io)
    }
}

struct Inert<'a> {
    now: u64,
    hertz: u64,
    level: &'a dyn Fn(PortId) -> Level,
}

impl Io for Inert<'_> {
    fn now(&self) -> u64 {
        self.now
    }

    fn hertz(&self) -> u64 {
        self.hertz
    }

    fn hertz_of(&self, _: PortId) -> u64 {
        0
    }

    fn slept(&self) -> u64 {
        0
    }

    fn level(&self, port: PortId) -> Level {
        (self.level)(port)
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

    fn voltage(&self, _: PortId) -> Option<u32> {
        None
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
