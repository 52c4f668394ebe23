//! The low-power timer. Its clock is the kernel clock, which may go on in Stop.
//!
//! Follows RM0440, "Low-power timer (LPTIM)", and ST's drivers for the repetition counter and the two channels of
//! later versions. Matches are as Jeff Tenney's LPTIM-Tick found them on the chip: they show one count late, and a
//! compare value matches once the counter is at or above it.
//!
//! Left out: comparators and other inner signals as inputs, for which OR and CFGR2 only store, and the two clocks
//! that ENABLE takes.

mod bits;
mod counter;
mod inputs;
mod registers;

use serde::{Deserialize, Serialize};

use self::bits::*;
use self::counter::Counter;
use self::inputs::Inputs;
use self::registers::Registers;
use super::timing::{Levels, earliest};
use crate::PortKind::{Input, Interrupt, Output};
use crate::access::flag;
use crate::{Access, Counting, Device, Forecast, Io, Level, Port, PortId};

const PORTS: &[Port] = &[
    Port::new("irq", Interrupt),
    Port::new("ue_request", Output),
    Port::new("ic1_request", Output),
    Port::new("ic2_request", Output),
    Port::new("out", Output),
    Port::new("ch1", Output),
    Port::new("ch2", Output),
    Port::new("in1_in", Input),
    Port::new("in2_in", Input),
    Port::new("etr_in", Input),
    Port::new("ch1_in", Input),
    Port::new("ch2_in", Input),
    Port::new("trigger", Input),
];
const UE_REQUEST: PortId = 1;
const IC_REQUESTS: PortId = 2;
const OUT: PortId = 4;
const CH: PortId = 5;
const INPUTS: PortId = 7;

/// Its choice is TRIGSEL, and it switches what reaches the port `trigger`.
pub const TRIGGER_SELECTOR: u8 = 0;

/// Each adds to the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Version {
    #[default]
    V1,
    /// COUNTRST and RSTARE.
    V1b,
    /// The repetition counter.
    V1c,
    /// DIEROK.
    V2,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub version: Version,
    pub has_encoder: bool,
    /// Two channels that compare or capture, with DMA, in place of the one output.
    pub has_channels: bool,
    /// Whether TRIGSEL has a fourth bit.
    pub has_16_triggers: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LowPowerTimer {
    config: Config,
    registers: Registers,
    counter: Counter,
    inputs: Inputs,
    levels: Levels,
    /// A bit for each output that something follows.
    followed: u32,
    /// The edge at which the rest of the state holds.
    since: u64,
    /// Before this edge, nothing changes but CNT.
    quiet_until: u64,
    due: Option<u64>,
    /// Whether there has been an update event since the outputs were last driven.
    #[serde(skip)]
    has_updated: bool,
}

impl From<Config> for LowPowerTimer {
    fn from(config: Config) -> LowPowerTimer {
        LowPowerTimer { config, ..LowPowerTimer::default() }
    }
}

impl LowPowerTimer {
    fn channels(&self) -> usize {
        if self.config.has_channels { 2 } else { 1 }
    }

    /// A channel's half of CCMR1. The one output of the other versions is like an enabled channel.
    fn settings(&self, channel: usize) -> u32 {
        if self.config.has_channels {
            self.registers.ccmr >> (16 * channel) & 0xffff
        } else {
            CCE | flag(1 << CCP.trailing_zeros(), self.registers.cfgr & WAVPOL != 0)
        }
    }

    #[inline(never)]
    fn catch_up(&mut self, now: u64, io: &mut dyn Io) {
        self.run_all_to(now);
        self.publish(io);
    }

    /// Goes through all that is due up to the edge `end`.
    fn run_all_to(&mut self, end: u64) {
        while let Some(edge) = self.next_delayed().filter(|&edge| edge <= end) {
            self.run_to(edge);
            self.slide_to(edge.max(self.since));
            self.finish_transfers();
            self.pass_inputs();
        }
        self.run_to(end);
    }

    /// When a store next reaches the counter, or a change passes a filter.
    fn next_delayed(&self) -> Option<u64> {
        earliest([self.next_transfer(), self.inputs.filters.next_to_pass().map(|(edge, _)| edge)])
    }

    /// Drives the outputs, and plans ahead.
    fn publish(&mut self, io: &mut dyn Io) {
        let (isr, ier) = (self.registers.isr, self.registers.ier);
        let mut levels = Levels { driven: (1 << CH) - 1, high: (isr & ier != 0).into() };
        let (mut comparing, mut awaited_channels) = (0, 0);
        let awaited_flags = ier & !isr;
        for channel in 0..self.channels() {
            let settings = self.settings(channel);
            if settings & CCSEL != 0 {
                let is_requesting = isr & CMPM[channel] != 0 && ier & CCDE[channel] != 0;
                levels.high |= flag(1 << IC_REQUESTS, is_requesting) << channel;
                continue;
            }
            let ports = flag(1 << OUT, channel == 0) | flag(1 << CH, self.config.has_channels) << channel;
            let ports = flag(ports, settings & CCE != 0);
            levels.driven |= ports;
            levels.high |= flag(ports, self.counter.is_active(channel) != (settings & CCP != 0));
            comparing |= 1 << channel;
            awaited_channels |=
                u8::from(awaited_flags & CMPM[channel] != 0 || ports & self.followed != 0) << channel;
        }
        let requests_updates = ier & UEDE != 0 && self.followed >> UE_REQUEST & 1 != 0;
        let pulses = flag(1 << UE_REQUEST, std::mem::take(&mut self.has_updated) && requests_updates);
        self.levels.change(levels, pulses, INPUTS, io);

        let is_awaited = awaited_channels != 0 || awaited_flags & (ARRM | UE) != 0 || requests_updates;
        let delayed = self.next_delayed();
        self.quiet_until = earliest([delayed, self.next_point(comparing)]).unwrap_or(u64::MAX);
        self.due = earliest([delayed, self.next_point(awaited_channels).filter(|_| is_awaited)]);
    }
}

impl Device for LowPowerTimer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        if at.offset == ISR {
            return Some(self.registers.isr);
        }
        self.slide_to(io.now());
        let value = self.value_of(at.offset)?;
        if self.read_has_effect(at.offset) {
            self.finish_read(at.offset);
            self.publish(io);
        }
        Some(value)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let old = self.value_of(at.offset)?;
        let now = io.now();
        self.slide_to(now);
        self.store(at.offset, at.merge(old, value), io);
        self.listen(io);
        self.catch_up(now, io);
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.value_of(offset)?;
        let prescaler = self.counter.prescaler;
        let next = prescaler.edge_after(1, self.since).filter(|_| offset == CNT && self.is_clocked());
        let counting = next.map(|next| Counting { next, period: prescaler.divisor(), is_down: false });
        (!self.read_has_effect(offset)).then_some(Forecast { until: self.quiet_until, counting })
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if let Some(input) = self.inputs.followed_at(port) {
            let now = io.now();
            self.slide_to(now);
            self.hear(input, level.is_high(), io.hertz() != 0);
            self.catch_up(now, io);
        }
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        if now >= self.quiet_until {
            self.catch_up(now, io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.due
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = LowPowerTimer { since: io.now(), ..self.config.into() };
        self.announce_followed_inputs(io);
        self.listen(io);
        self.wiring_changed(io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.followed = io.followed_outputs().bits_from(0) as u32;
        self.publish(io);
    }

    fn has_lazy_outputs(&self) -> bool {
        self.is_clocked()
    }
}
