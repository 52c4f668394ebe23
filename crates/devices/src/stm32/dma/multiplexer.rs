//! DMAMUX, which chooses the request of each DMA channel, holds requests back until an edge, and makes its own.
//!
//! Follows RM0440 and RM0433, "DMA request multiplexer". Requests do not pass through the model: selector `n` is the
//! DMAREQ_ID of channel `n`, and switches a wire from the peripheral to the DMA controller. So a request that is only a
//! pulse is lost while its channel waits for an edge.

use serde::{Deserialize, Serialize};

use crate::port::{joined, numbered_ports};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind, PortSet};

const OUTPUTS: [Port; 17] = joined(
    numbered_ports!([Port::new("ovr_irq", PortKind::Interrupt)] PortKind::Output, "generator", 0 1 2 3 4 5 6 7),
    numbered_ports!([] PortKind::Output, "event", 0 1 2 3 4 5 6 7),
);
const EDGE_INPUTS: [Port; 64] = joined(
    numbered_ports!([] PortKind::Input, "sync",
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31),
    numbered_ports!([] PortKind::Input, "trigger",
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31),
);
const INPUTS: [Port; 80] = joined(
    &EDGE_INPUTS,
    numbered_ports!([] PortKind::Input, "served", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
);
const PORTS: &[Port] = &joined::<97>(&OUTPUTS, &INPUTS);
const IRQ: PortId = 0;
const GENERATOR0: PortId = 1;
const EVENT0: PortId = 9;
const SYNC0: PortId = 17;
const TRIGGER0: PortId = 49;
const SERVED0: PortId = 81;

const CHANNELS: u8 = 16;
const GENERATORS: u8 = 8;
const EVENTS: u8 = 8;

const CCR_END: u32 = 0x040;
const CSR: u32 = 0x080;
const CFR: u32 = 0x084;
const RGCR: u32 = 0x100;
const RGCR_END: u32 = 0x120;
const RGSR: u32 = 0x140;
const RGCFR: u32 = 0x144;

// CxCR and RGxCR have these in the same places: SOIE and OIE, SE and GE, SPOL and GPOL, NBREQ and GNBREQ.
const OIE: u32 = 1 << 8;
const ENABLE: u32 = 1 << 16;
const RISING: u32 = 1 << 17;
const FALLING: u32 = 1 << 18;
const NBREQ_SHIFT: u32 = 19;
const NBREQ: u32 = 0x1f << NBREQ_SHIFT;
// CxCR alone
const EGE: u32 = 1 << 9;
const SYNC_ID_SHIFT: u32 = 24;
const CCR_WRITABLE: u32 = 0x1fff_03ff;
const RGCR_WRITABLE: u32 = 0x00ff_011f;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct DmamuxConfig {
    /// They are the requests from 1 up.
    pub generators: u8,
}

impl Default for DmamuxConfig {
    fn default() -> Self {
        DmamuxConfig { generators: 4 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Dmamux {
    config: DmamuxConfig,
    channels: [Counter; CHANNELS as usize],
    generators: [Counter; GENERATORS as usize],
    /// The levels of `sync0` to `trigger31`.
    levels: u64,
}

impl From<DmamuxConfig> for Dmamux {
    fn from(config: DmamuxConfig) -> Self {
        Dmamux { config, ..Dmamux::default() }
    }
}

/// A channel or a generator. An edge lets it have a number of requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Counter {
    control: u32,
    remaining: u8,
    has_overrun: bool,
}

impl Counter {
    fn is_enabled(self) -> bool {
        self.control & ENABLE != 0
    }

    fn write(&mut self, value: u32) {
        let is_counting = self.control & value & (ENABLE | EGE) != 0;
        let kept = if is_counting { NBREQ } else { 0 };
        let is_switched = (self.control ^ value) & ENABLE != 0;
        self.control = self.control & kept | value & !kept;
        if !is_counting || is_switched {
            self.remaining = 0;
        }
    }

    fn load(&mut self) {
        self.remaining = 1 + ((self.control & NBREQ) >> NBREQ_SHIFT) as u8;
    }

    fn hear_edge(&mut self, is_rising: bool) {
        if self.control & if is_rising { RISING } else { FALLING } != 0 {
            if self.remaining == 0 { self.load() } else { self.has_overrun = true }
        }
    }

    fn request(self) -> u8 {
        self.control as u8
    }

    /// As a bit of [`Dmamux::levels`].
    fn sync_input(self) -> Option<u8> {
        self.is_enabled().then_some((self.control >> SYNC_ID_SHIFT & 0x1f) as u8)
    }

    fn trigger_input(self) -> Option<u8> {
        self.is_enabled().then_some(TRIGGER0 - SYNC0 + (self.control & 0x1f) as u8)
    }
}

fn overruns(counters: &[Counter]) -> u32 {
    counters.iter().rev().fold(0, |bits, counter| bits << 1 | u32::from(counter.has_overrun))
}

fn clear_overruns(counters: &mut [Counter], bits: u32) {
    (0..).zip(counters).for_each(|(index, counter)| counter.has_overrun &= bits >> index & 1 == 0);
}

impl Dmamux {
    /// The index of the generator whose requests a channel passes.
    fn generator_of(&self, channel: Counter) -> Option<usize> {
        channel
            .request()
            .checked_sub(1)
            .filter(|&index| index < self.config.generators.min(GENERATORS))
            .map(usize::from)
    }

    /// The bits of `levels` whose edges matter.
    fn watched(&self) -> u64 {
        let syncs = self.channels.iter().filter_map(|channel| channel.sync_input());
        let triggers = self.generators.iter().filter_map(|generator| generator.trigger_input());
        syncs.chain(triggers).fold(0, |bits, input| bits | 1 << input)
    }

    /// Follows only the inputs in use, so that a timer or a DMA channel need not drive the others.
    fn follow_inputs(&mut self, watched_before: u64, io: &mut dyn Io) {
        let watched = self.watched();
        for input in (0..64).filter(|input| (watched & !watched_before) >> input & 1 != 0) {
            let is_high = io.sample(SYNC0 + input).is_high();
            self.levels = self.levels & !(1 << input) | u64::from(is_high) << input;
        }
        let counted = self.channels.iter().rev().fold(0, |bits, &channel| {
            bits << 1
                | u64::from(channel.control & (ENABLE | EGE) != 0 || self.generator_of(channel).is_some())
        });
        io.set_unfollowed_inputs(
            PortSet::starting_at(SYNC0, !watched) | PortSet::starting_at(SERVED0, !counted & 0xffff),
        );
    }

    fn count_request(&mut self, index: u8, io: &mut dyn Io) {
        if let Some(generator) = self.generator_of(self.channels[usize::from(index)]) {
            let generator = &mut self.generators[generator];
            generator.remaining = generator.remaining.saturating_sub(1);
        }
        let channel = &mut self.channels[usize::from(index)];
        if channel.control & (ENABLE | EGE) == EGE && channel.remaining == 0 {
            channel.load();
        }
        if channel.remaining == 1 && channel.control & EGE != 0 && index < EVENTS {
            io.drive(EVENT0 + index, Level::High);
            io.drive(EVENT0 + index, Level::Low);
        }
        channel.remaining = channel.remaining.saturating_sub(1);
    }

    fn update(&self, io: &mut dyn Io) {
        for (index, channel) in (0..).zip(self.channels) {
            let passes = channel.request() != 0 && (!channel.is_enabled() || channel.remaining != 0);
            io.select(index, passes.then_some(channel.request()));
        }
        for (index, generator) in (0..).zip(self.generators) {
            io.drive(GENERATOR0 + index, (generator.remaining != 0).into());
        }
        let mut counters = self.channels.iter().chain(&self.generators);
        io.drive(IRQ, counters.any(|counter| counter.has_overrun && counter.control & OIE != 0).into());
    }
}

impl Device for Dmamux {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            ..CCR_END => self.channels[at.offset as usize / 4].control,
            RGCR..RGCR_END => self.generators[(at.offset - RGCR) as usize / 4].control,
            CSR => overruns(&self.channels),
            RGSR => overruns(&self.generators),
            CFR | RGCFR => 0,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let watched = self.watched();
        match at.offset {
            ..CCR_END => {
                let channel = &mut self.channels[at.offset as usize / 4];
                channel.write(at.merge(channel.control, value) & CCR_WRITABLE);
            }
            RGCR..RGCR_END => {
                let index = (at.offset - RGCR) as usize / 4;
                if index < self.config.generators.into() {
                    let generator = &mut self.generators[index];
                    generator.write(at.merge(generator.control, value) & RGCR_WRITABLE);
                }
            }
            CFR => clear_overruns(&mut self.channels, value),
            RGCFR => clear_overruns(&mut self.generators, value),
            CSR | RGSR => {}
            _ => return None,
        }
        self.follow_inputs(watched, io);
        self.update(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let is_high = level.is_high();
        match port {
            SYNC0..SERVED0 => {
                let input = port - SYNC0;
                if (self.levels >> input & 1 != 0) == is_high {
                    return;
                }
                self.levels ^= 1 << input;
                if self.watched() >> input & 1 == 0 {
                    return;
                }
                let channels = self.channels.iter_mut().filter(|channel| channel.sync_input() == Some(input));
                let generators =
                    self.generators.iter_mut().filter(|other| other.trigger_input() == Some(input));
                channels.chain(generators).for_each(|counter| counter.hear_edge(is_high));
            }
            SERVED0.. if is_high && port - SERVED0 < CHANNELS => self.count_request(port - SERVED0, io),
            _ => return,
        }
        self.update(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.follow_inputs(0, io);
        self.update(io);
    }
}
