//! Tasks that drive pins, and events from pins that change.
//!
//! Follows the nRF51 Series Reference Manual, "GPIO tasks and events (GPIOTE)". Each of `P0` to `P31` is wired to the
//! GPIO's `TE` port of that number: a level from here takes the pin over, and the level from there is the pin's own.
//! Left out: a channel in event mode does not stop the GPIO from driving its pin.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::port::{each_pin, numbered_ports};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = numbered_ports!(
    [
        Port::new("irq", PortKind::Interrupt),
        Port::new("detect", PortKind::Input),
        Port::new("watching", PortKind::Output)
    ]
    PortKind::Pin, "P", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
);
const DETECT: PortId = 1;
/// High while any channel is in event mode. Only then does the GPIO take the time to report its pins.
const WATCHING: PortId = 2;
const FIRST_PIN: PortId = 3;

const OUT_END: u32 = 0x010;
const IN: u32 = 0x100;
const PORT: u32 = 0x17c;
const CONFIG: u32 = 0x510;
const CONFIG_END: u32 = 0x520;

// CONFIG
const CONFIG_MASK: u32 = 0x13_1f03;
const MODE: u32 = 3;
const MODE_EVENT: u32 = 1;
const MODE_TASK: u32 = 3;
const LO_TO_HI: u32 = 1 << 16;
const HI_TO_LO: u32 = 1 << 17;
const OUTINIT: u32 = 1 << 20;

const CHANNELS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Channel {
    config: u32,
    /// What it drives in task mode.
    is_high: bool,
}

impl Channel {
    fn pin(self) -> PortId {
        (self.config >> 8 & 0x1f) as PortId
    }

    fn has(self, mode: u32, pin: PortId) -> bool {
        self.config & MODE == mode && self.pin() == pin
    }

    /// Whether its polarity includes a change to this level.
    fn goes_to(self, is_high: bool) -> bool {
        self.config & if is_high { LO_TO_HI } else { HI_TO_LO } != 0
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GpioteV1 {
    common: Common,
    channels: [Channel; CHANNELS],
    /// The pins whose levels have been reported. The first report is not a change.
    known: u32,
}

impl GpioteV1 {
    fn drive(&self, pin: PortId, io: &mut dyn Io) {
        let owner = self.channels.iter().find(|channel| channel.has(MODE_TASK, pin));
        io.drive(FIRST_PIN + pin, owner.map_or(Level::Floating, |channel| channel.is_high.into()));
    }

    fn trigger(&mut self, index: usize, io: &mut dyn Io) {
        let channel = &mut self.channels[index];
        if channel.goes_to(!channel.is_high) {
            channel.is_high = !channel.is_high;
            self.drive(self.channels[index].pin(), io);
        }
    }

    fn configure(&mut self, index: usize, config: u32, io: &mut dyn Io) {
        let new = Channel { config, is_high: config & OUTINIT != 0 };
        let old = std::mem::replace(&mut self.channels[index], new);
        each_pin(1 << old.pin() | 1 << new.pin()).for_each(|pin| self.drive(pin, io));
        io.drive(WATCHING, self.channels.iter().any(|channel| channel.config & MODE == MODE_EVENT).into());
    }

    fn notice(&mut self, pin: PortId, level: Level) {
        let was_known = self.known >> pin & 1 != 0;
        self.known = self.known & !(1 << pin) | u32::from(level != Level::Floating) << pin;
        for (index, channel) in self.channels.into_iter().enumerate() {
            let is_edge = was_known && level != Level::Floating && channel.goes_to(level.is_high());
            if is_edge && channel.has(MODE_EVENT, pin) {
                self.common.raise(event(IN) << index);
            }
        }
    }
}

impl Device for GpioteV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            CONFIG..CONFIG_END => Some(self.channels[(at.offset - CONFIG) as usize / 4].config),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value) {
            (..OUT_END, 1) => self.trigger(at.offset as usize / 4, io),
            (CONFIG..CONFIG_END, _) => {
                let index = (at.offset - CONFIG) as usize / 4;
                self.configure(index, at.merge(self.channels[index].config, value) & CONFIG_MASK, io);
            }
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        match port.checked_sub(FIRST_PIN) {
            Some(pin @ ..32) => self.notice(pin, level),
            _ if port == DETECT && level.is_high() => self.common.raise(event(PORT)),
            _ => {}
        }
        self.common.signal(io);
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = GpioteV1 { common: self.common.after_reset(), known: self.known, ..GpioteV1::default() };
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
