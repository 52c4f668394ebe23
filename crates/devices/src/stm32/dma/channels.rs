//! The DMA controller with channels: DMA of the C0, F0, F1, F3, G0, G4, L0, L1 and L4, and the H7's BDMA.
//!
//! Follows RM0008 and RM0351, "Direct memory access controller", and RM0433, "Basic direct memory access controller".
//! Left out: the time that the buses take, and the copies of a narrow value that an APB bridge puts in the other lanes.
//! Selector `n` is the field of CSELR for the channel with that index.

use serde::{Deserialize, Serialize};

use super::controller::{self, CHANNELS, Controller, PORTS};
use super::reach::{Barrier, Reach, Side};
use super::width;
use crate::access::flag;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};

const ISR: u32 = 0x00;
const IFCR: u32 = 0x04;
const FIRST_CHANNEL: u32 = 0x08;
const CSELR: u32 = 0xa8;

// The registers of a channel.
const CHANNEL_SIZE: u32 = 0x14;
const CCR: u32 = 0x00;
const CNDTR: u32 = 0x04;
const CPAR: u32 = 0x08;
const CM0AR: u32 = 0x0c;
const CM1AR: u32 = 0x10;

// A channel's four bits of ISR. CCR enables the last three with the same bits.
const GIF: u32 = 1 << 0;
const TCIF: u32 = 1 << 1;
const HTIF: u32 = 1 << 2;
const TEIF: u32 = 1 << 3;
const EVENTS: u32 = TCIF | HTIF | TEIF;

// CCR
const EN: u32 = 1 << 0;
const DIR: u32 = 1 << 4;
const CIRC: u32 = 1 << 5;
const PINC: u32 = 1 << 6;
const MINC: u32 = 1 << 7;
const PSIZE_SHIFT: u32 = 8;
const MSIZE_SHIFT: u32 = 10;
const PL_SHIFT: u32 = 12;
const MEM2MEM: u32 = 1 << 14;
const DBM: u32 = 1 << 15;
const CT: u32 = 1 << 16;
const CCR_WRITABLE: u32 = 0x7fff;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ChannelDmaConfig {
    pub channels: u8,
    pub has_cselr: bool,
    /// The H7's BDMA has a double buffer, and numbers its channels from 0.
    pub is_bdma: bool,
    pub barriers: Vec<Barrier>,
}

impl Default for ChannelDmaConfig {
    fn default() -> Self {
        ChannelDmaConfig { channels: 7, has_cselr: false, is_bdma: false, barriers: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelDma {
    channel_count: u8,
    is_bdma: bool,
    cselr: Option<u32>,
    controller: Controller<[Channel; CHANNELS as usize]>,
}

impl From<ChannelDmaConfig> for ChannelDma {
    fn from(config: ChannelDmaConfig) -> Self {
        ChannelDma {
            channel_count: config.channels,
            is_bdma: config.is_bdma,
            cselr: config.has_cselr.then_some(0),
            controller: Controller::new(config.barriers, (!config.is_bdma).into()),
        }
    }
}

impl Default for ChannelDma {
    fn default() -> Self {
        ChannelDmaConfig::default().into()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Channel {
    ccr: u32,
    cndtr: u16,
    /// What was last written to CNDTR.
    length: u16,
    cpar: u32,
    cmar: [u32; 2],
    /// The addresses of the next transfer.
    peripheral: u32,
    memory: u32,
    flags: u32,
}

impl Channel {
    fn write_ccr(&mut self, value: u32, bus: &mut Reach) {
        let was_enabled = self.ccr & EN != 0;
        let writable = if was_enabled && value & EN != 0 { EVENTS | CIRC } else { u32::MAX };
        self.ccr = self.ccr & !writable | value & writable;
        if self.flags & TEIF != 0 {
            self.ccr &= !EN;
        }
        if !was_enabled && self.ccr & EN != 0 {
            self.rewind();
            if self.cndtr != 0 {
                bus.check(Side::Memory, self.memory);
                bus.check(Side::Peripheral { remaining: self.cndtr }, self.peripheral);
            }
        }
    }

    fn rewind(&mut self) {
        self.peripheral = self.cpar;
        self.memory = self.cmar[usize::from(self.ccr & (DBM | CT) == DBM | CT)];
    }
}

impl controller::Channel for Channel {
    const NOUN: &str = "channel";

    fn remaining(&self) -> u16 {
        if self.ccr & EN != 0 { self.cndtr } else { 0 }
    }

    fn is_copy(&self) -> bool {
        self.ccr & MEM2MEM != 0
    }

    fn priority(&self) -> u32 {
        self.ccr >> PL_SHIFT & 3
    }

    fn interrupts(&self) -> bool {
        self.flags & self.ccr & EVENTS != 0
    }

    /// There is no packing: a value is cut, or extended with zeros, to the width of its destination.
    fn transfer(&mut self, bus: &mut Reach) -> Option<()> {
        let peripheral =
            (Side::Peripheral { remaining: self.cndtr - 1 }, self.peripheral, width(self.ccr, PSIZE_SHIFT));
        let memory = (Side::Memory, self.memory, width(self.ccr, MSIZE_SHIFT));
        let (from, to) = if self.ccr & DIR != 0 { (memory, peripheral) } else { (peripheral, memory) };
        let value = bus.load(from.0, from.1, from.2)?;
        bus.store(to.0, to.1, to.2, value)?;

        self.peripheral = self.peripheral.wrapping_add(flag(peripheral.2.into(), self.ccr & PINC != 0));
        self.memory = self.memory.wrapping_add(flag(memory.2.into(), self.ccr & MINC != 0));
        self.cndtr -= 1;
        self.flags |= flag(HTIF, self.cndtr == self.length / 2) | flag(TCIF, self.cndtr == 0);
        if self.cndtr == 0 && self.ccr & (CIRC | DBM) != 0 {
            self.cndtr = self.length;
            self.ccr ^= flag(CT, self.ccr & DBM != 0);
            self.rewind();
        }
        Some(())
    }

    fn fail(&mut self) {
        self.flags |= TEIF;
        self.ccr &= !EN;
    }
}

impl ChannelDma {
    /// The index of the channel that has the register at `offset`, and the register's offset within it.
    fn locate(&self, offset: u32) -> Option<(u8, u32)> {
        let offset = offset.checked_sub(FIRST_CHANNEL)?;
        let index = offset / CHANNEL_SIZE;
        (index < self.channel_count.min(CHANNELS).into()).then_some((index as u8, offset % CHANNEL_SIZE))
    }

    fn select_requests(&self, io: &mut dyn Io) {
        let Some(cselr) = self.cselr else { return };
        for index in 0..CHANNELS {
            io.select(index, Some((cselr >> (4 * index) & 0xf) as u8));
        }
    }
}

impl Device for ChannelDma {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let channels = &self.controller.channels;
        let Some((index, register)) = self.locate(at.offset) else {
            return match at.offset {
                ISR => Some(channels.iter().rev().fold(0, |isr, channel| {
                    isr << 4 | channel.flags & EVENTS | flag(GIF, channel.flags != 0)
                })),
                CSELR => Some(self.cselr.unwrap_or(0)),
                // Drivers clear every channel that the family's largest part has.
                offset if offset < CSELR => Some(0),
                _ => None,
            };
        };
        let channel = &channels[usize::from(index)];
        Some(match register {
            CCR => channel.ccr,
            CNDTR => channel.cndtr.into(),
            CPAR => channel.cpar,
            CM0AR => channel.cmar[0],
            _ => channel.cmar[1],
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset <= CSELR)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let Some((index, register)) = self.locate(at.offset) else {
            match at.offset {
                IFCR => {
                    for index in (0..CHANNELS).filter(|index| value >> (4 * index) & 0xf != 0) {
                        let bits = value >> (4 * index);
                        let cleared = if bits & GIF != 0 { EVENTS } else { bits & EVENTS };
                        self.controller.change(index, io, |channel, _| channel.flags &= !cleared);
                    }
                }
                CSELR => {
                    self.cselr = self.cselr.map(|cselr| at.merge(cselr, value) & 0x0fff_ffff);
                    self.select_requests(io);
                }
                offset if offset < CSELR => {}
                _ => return None,
            }
            return Some(());
        };
        let is_bdma = self.is_bdma;
        self.controller.change(index, io, |channel, bus| match register {
            CCR => channel
                .write_ccr(at.merge(channel.ccr, value) & (CCR_WRITABLE | flag(DBM | CT, is_bdma)), bus),
            CNDTR if channel.ccr & EN == 0 => {
                channel.cndtr = at.merge(channel.cndtr.into(), value) as u16;
                channel.length = channel.cndtr;
            }
            CPAR => channel.cpar = at.merge(channel.cpar, value),
            CM0AR => channel.cmar[0] = at.merge(channel.cmar[0], value),
            CM1AR if is_bdma => channel.cmar[1] = at.merge(channel.cmar[1], value),
            _ => {}
        });
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        self.controller.input(port, level, io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        self.controller.advance(io);
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.controller.next_event()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.controller.reset(io);
        self.cselr = self.cselr.map(|_| 0);
        self.select_requests(io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.controller.wiring_changed(io);
    }

    fn is_transferring(&self) -> bool {
        self.controller.is_transferring()
    }
}
