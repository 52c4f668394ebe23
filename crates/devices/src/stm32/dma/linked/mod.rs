//! The DMA controller with linked lists: GPDMA and HPDMA of the H7R/S.
//!
//! Follows ST's driver and headers for the H7R/S, and the register descriptions of `stm32-metapac`. Left out: the time
//! that the buses take, loading ahead into the FIFO, the weights of the low priorities, privilege, and a peripheral's
//! control of the flow. Selector `n` is the REQSEL of channel `n`.

mod channel;
mod data;

use serde::{Deserialize, Serialize};

use super::controller::Controller;
use super::reach::Barrier;
use crate::port::{joined, numbered_ports};
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind, PortSet};
use channel::Channel;

const REQUESTS: [Port; 33] = joined(
    numbered_ports!([] PortKind::Interrupt, "irq", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
    numbered_ports!(
        [Port::new("master", PortKind::BusMaster)]
        PortKind::Input, "request", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15
    ),
);
const OUTPUTS: [Port; 32] = joined(
    numbered_ports!([] PortKind::Output, "served", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
    numbered_ports!([] PortKind::Output, "complete", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
);
const PORTS: &[Port] = &joined::<121>(
    &joined::<65>(&REQUESTS, &OUTPUTS),
    numbered_ports!([] PortKind::Input, "trigger",
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
        32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55),
);
/// It pulses as TCF is set.
const COMPLETE0: PortId = 49;
const TRIGGER0: PortId = 65;
const TRIGGERS: u8 = 56;

const CHANNELS: u8 = 16;

const PRIVCFGR: u32 = 0x04;
const MISR: u32 = 0x0c;
const FIRST_CHANNEL: u32 = 0x50;
const CHANNEL_SIZE: u32 = 0x80;
const CHANNELS_END: u32 = FIRST_CHANNEL + CHANNEL_SIZE * CHANNELS as u32;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct LinkedDmaConfig {
    pub barriers: Vec<Barrier>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkedDma {
    privcfgr: u32,
    controller: Controller<[Channel; CHANNELS as usize]>,
    /// The triggers that enabled channels have chosen, and the levels of all.
    watched: u64,
    levels: u64,
}

impl From<LinkedDmaConfig> for LinkedDma {
    fn from(config: LinkedDmaConfig) -> Self {
        LinkedDma { controller: Controller::new(config.barriers, 0), ..LinkedDma::default() }
    }
}

/// The channel that has the register at `offset`, and the register's offset within it.
fn locate(offset: u32) -> (u8, u32) {
    (((offset - FIRST_CHANNEL) / CHANNEL_SIZE) as u8, (offset - FIRST_CHANNEL) % CHANNEL_SIZE)
}

impl LinkedDma {
    /// Follows only the triggers in use, so that a timer can stay lazy. A linked list may choose others as it runs.
    fn watch_triggers(&mut self, io: &mut dyn Io) {
        let triggers = self.controller.channels.iter().filter_map(Channel::trigger);
        let watched =
            triggers.filter(|&trigger| trigger < TRIGGERS).fold(0, |bits, trigger| bits | 1 << trigger);
        if watched == self.watched {
            return;
        }
        for trigger in PortSet((watched & !self.watched).into()).iter() {
            let is_high = io.sample(TRIGGER0 + trigger).is_high();
            self.levels = self.levels & !(1 << trigger) | u64::from(is_high) << trigger;
        }
        self.set_watched(watched, io);
    }

    fn set_watched(&mut self, watched: u64, io: &mut dyn Io) {
        self.watched = watched;
        io.set_unfollowed_inputs(PortSet::starting_at(TRIGGER0, !watched & ((1 << TRIGGERS) - 1)));
    }
}

impl Device for LinkedDma {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            PRIVCFGR => self.privcfgr,
            MISR => self.controller.interrupting().into(),
            ..FIRST_CHANNEL => 0,
            FIRST_CHANNEL..CHANNELS_END => {
                let (index, register) = locate(at.offset);
                self.controller.channels[usize::from(index)].read(register)
            }
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset < CHANNELS_END)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            PRIVCFGR => self.privcfgr = at.merge(self.privcfgr, value) & 0xffff,
            ..FIRST_CHANNEL => {}
            FIRST_CHANNEL..CHANNELS_END => {
                let (index, register) = locate(at.offset);
                self.controller.change(index, io, |channel, bus| {
                    channel.write(register, at.merge(channel.read(register), value), bus)
                });
                self.watch_triggers(io);
            }
            _ => return None,
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let trigger = port.wrapping_sub(TRIGGER0);
        if trigger >= TRIGGERS {
            self.controller.input(port, level, io);
        } else if (self.levels >> trigger & 1 != 0) != level.is_high() {
            self.levels ^= 1 << trigger;
            for index in 0..CHANNELS {
                if self.controller.channels[usize::from(index)].trigger() == Some(trigger) {
                    self.controller.change(index, io, |channel, _| channel.hear_edge(level.is_high()));
                }
            }
        }
        self.watch_triggers(io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.controller.advance(io) {
            self.watch_triggers(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.controller.next_event()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.controller.reset(io);
        self.privcfgr = 0;
        self.set_watched(0, io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.controller.wiring_changed(io);
    }

    fn is_transferring(&self) -> bool {
        self.controller.is_transferring() || self.watched != 0
    }
}
