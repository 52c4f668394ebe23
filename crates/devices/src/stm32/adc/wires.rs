//! The ports that every ADC has: its channels, triggers and requests, and what ties it to the other ADCs.
//!
//! Selectors 0 and 1 are EXTSEL and JEXTSEL, while the ADC waits for that trigger. In a dual or triple mode the master
//! starts each conversion of the others.

use serde::{Deserialize, Serialize};

use super::field;
use super::sequencer::{Group, Sequencer};
use crate::port::{joined, numbered_ports};
use crate::stm32::lines::Lines;
use crate::{Io, Level, Port, PortId, PortKind};

pub(super) const PORTS: [Port; 68] = joined(
    numbered_ports!(
        [
            Port::new("irq", PortKind::Interrupt),
            Port::new("request", PortKind::Output),
            Port::new("multi_request", PortKind::Output),
            Port::new("on", PortKind::Output),
            Port::new("lead", PortKind::Output),
            Port::new("injected_lead", PortKind::Output),
            Port::new("follow", PortKind::Input),
            Port::new("injected_follow", PortKind::Input),
            Port::new("trigger", PortKind::Input),
            Port::new("injected_trigger", PortKind::Input),
            Port::new("kernel_clock", PortKind::ClockInput)
        ]
        PortKind::Input, "ccr", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24
    ),
    numbered_ports!([] PortKind::AnalogInput, "in",
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31),
);
/// It pulses as a conversion begins, and floats after a stop. The next port is its injected twin.
const LEAD: PortId = 4;
const FOLLOW: PortId = 6;
const INJECTED_FOLLOW: PortId = 7;
const TRIGGER: PortId = 8;
const INJECTED_TRIGGER: PortId = 9;
pub(super) const KERNEL_CLOCK: PortId = 10;
const CCR0: PortId = 11;
const IN0: PortId = 36;

// CCR
pub(super) const MULTI: u32 = 0x1f;
pub(super) const TRIPLE: u32 = 1 << 4;
pub(super) const MULTI_DMA_IS_CIRCULAR: u32 = 1 << 13;
pub(super) const MULTI_DMA_SHIFT: u32 = 14;

/// A source inside the chip, such as VREFINT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct InternalChannel {
    pub channel: u8,
    pub microvolts: u32,
    /// The bits of CCR that connect it, or on the F1 of CR2. Of two on a channel, the first that is connected counts.
    pub enable: u32,
}

/// The part that an ADC takes in the dual and triple modes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Alone,
    Master,
    Second,
    Third,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Trigger {
    source: Option<u8>,
    /// As EXTEN has them: bit 0 for rising edges, and bit 1 for falling.
    edges: u8,
    is_high: bool,
    /// When the source was chosen, until its level has been seen.
    chosen_at: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wires {
    pub role: Role,
    internal: Vec<InternalChannel>,
    /// The ADC's own register, or the inputs from the common registers.
    pub ccr: u32,
    triggers: [Trigger; 2],
    outputs: Lines,
}

impl Wires {
    pub fn new(role: Role, internal: Vec<InternalChannel>) -> Wires {
        Wires { role, internal, ..Wires::default() }
    }

    pub fn after_reset(&mut self, io: &mut dyn Io) -> Wires {
        (0..2).for_each(|selector| io.select(selector, None));
        Lines::reset(LEAD, io);
        let ccr = (CCR0..IN0).rev().fold(0, |ccr, port| ccr << 1 | u32::from(io.level(port).is_high()));
        Wires { ccr, ..Wires::new(self.role, std::mem::take(&mut self.internal)) }
    }

    /// `enables` is the register that connects the internal channels.
    pub fn microvolts(&self, channel: u8, enables: u32, io: &dyn Io) -> u32 {
        let internal =
            self.internal.iter().find(|source| source.channel == channel && source.enable & !enables == 0);
        internal.map(|source| source.microvolts).or_else(|| io.voltage(IN0 + channel % 32)).unwrap_or(0)
    }

    pub fn is_internal(&self, channel: u8) -> bool {
        self.internal.iter().any(|source| source.channel == channel)
    }

    /// Whether the `mode`, as in CCR, ties this ADC's conversions of a group to another's.
    #[inline]
    pub fn is_linked(&self, group: Group, mode: u32) -> bool {
        let takes_part = self.role != Role::Alone && (self.role != Role::Third || mode & TRIPLE != 0);
        takes_part
            && match group {
                Group::Regular => matches!(mode & 0xf, 1..=4 | 6..=8),
                Group::Injected => matches!(mode & 0xf, 1 | 3..=5),
            }
    }

    #[inline]
    pub fn leads(&self, group: Group, mode: u32) -> bool {
        self.role == Role::Master && self.is_linked(group, mode)
    }

    /// Whether the common data register serves its results to DMA.
    #[inline]
    pub fn has_multi_dma(&self) -> bool {
        field(self.ccr, MULTI_DMA_SHIFT, 2) != 0 && self.is_linked(Group::Regular, self.ccr & MULTI)
    }

    pub fn lead(&self, group: Group, mode: u32, io: &mut dyn Io) {
        if self.leads(group, mode) {
            io.drive(LEAD + group as u8, Level::High);
            io.drive(LEAD + group as u8, Level::Low);
        }
    }

    /// Stops a sequence, also in the ADCs that follow this one.
    pub fn stop(&self, group: Group, sequencer: &mut Sequencer, io: &mut dyn Io) {
        sequencer.stop(group);
        if self.role == Role::Master {
            io.drive(LEAD + group as u8, Level::Floating);
        }
    }

    /// With no `edges` it listens to no source, so that a timer can stay lazy.
    pub fn listen(&mut self, group: Group, source: u32, edges: u32, io: &mut dyn Io) {
        let trigger = &mut self.triggers[group as usize];
        let source = (edges != 0).then_some(source as u8);
        trigger.edges = edges as u8;
        if source != trigger.source {
            trigger.source = source;
            trigger.chosen_at = Some(io.now());
            io.select(group as u8, source);
        }
    }

    /// Takes a change of an input. Returns the group that it triggers, if any.
    pub fn input(
        &mut self,
        port: PortId,
        level: Level,
        sequencer: Option<&mut Sequencer>,
        io: &mut dyn Io,
    ) -> Option<Group> {
        let group = if port.is_multiple_of(2) { Group::Regular } else { Group::Injected };
        match port {
            FOLLOW | INJECTED_FOLLOW => match level {
                Level::High if self.role != Role::Third || self.ccr & TRIPLE != 0 => sequencer?.follow(group),
                Level::Floating => sequencer?.stop(group),
                _ => {}
            },
            TRIGGER | INJECTED_TRIGGER => {
                let trigger = &mut self.triggers[group as usize];
                // The level that a new source already has is no edge.
                if trigger.chosen_at.take() == Some(io.now()) {
                    trigger.is_high = io.sample(port).is_high();
                } else if std::mem::replace(&mut trigger.is_high, level.is_high()) != level.is_high() {
                    return (trigger.edges & if level.is_high() { 1 } else { 2 } != 0).then_some(group);
                }
            }
            CCR0..IN0 => {
                let bit = port - CCR0;
                self.ccr = self.ccr & !(1 << bit) | u32::from(level.is_high()) << bit;
            }
            _ => {}
        }
        None
    }

    pub fn drive(&mut self, interrupts: bool, requests: bool, is_on: bool, io: &mut dyn Io) {
        let levels = [interrupts, requests && !self.has_multi_dma(), requests && self.has_multi_dma(), is_on];
        self.outputs.set(levels, io);
    }
}
