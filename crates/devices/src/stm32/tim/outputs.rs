//! What shows outside the timer, and when it next changes: interrupts, DMA requests, triggers and pins.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::ports::{CC_TRIGGERS, CH, CHN, HIGH, INPUTS, REQUESTS, TRGO, TRGO2};
use super::{PINS, Timer};
use crate::access::{field, flag};
use crate::stm32::timing::{Levels, earliest};
use crate::{Io, PortId};

/// The flags of each interrupt output.
const INTERRUPTS: [u32; 6] = [0xff, UIF, CCIF, COMIF, TIF, BIF];
/// The flags that can have a DMA request.
const REQUESTING: u32 = UIF | CCIF | COMIF | TIF;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Outputs {
    /// A bit for each port that something follows.
    pub followed: u32,
    levels: Levels,
    /// OCxREFC of each channel.
    references: u8,
    /// The edge at which the dead time after its last change ends.
    dead_until: [u64; PINS],
    /// The requests that were last made, by their flags, and the accesses to DMAR in the present burst.
    last_requests: u8,
    pub burst_accesses: u8,
}

/// What MMS or MMS2 chooses.
#[derive(Clone, Copy)]
enum Master {
    Reset,
    Enable,
    Update,
    ComparePulse,
    Reference(u8),
    /// A pulse when the reference of a channel in the first set rises, or one in the second falls.
    Edges(u8, u8),
    EncoderClock,
}

impl Master {
    fn of_mms2(choice: u32) -> Master {
        const OC4: u8 = 1 << 3;
        const OC5: u8 = 1 << 4;
        const OC6: u8 = 1 << 5;
        match choice {
            0 => Master::Reset,
            1 => Master::Enable,
            2 => Master::Update,
            3 => Master::ComparePulse,
            4..10 => Master::Reference(1 << (choice - 4)),
            10 => Master::Edges(OC4, OC4),
            11 => Master::Edges(OC6, OC6),
            12 => Master::Edges(OC4 | OC6, 0),
            13 => Master::Edges(OC4, OC6),
            14 => Master::Edges(OC5 | OC6, 0),
            _ => Master::Edges(OC5, OC6),
        }
    }
}

/// A dead time in periods of tDTS, by DTG.
fn dead_time(dtg: u32) -> u64 {
    u64::from(match dtg {
        0..0x80 => dtg,
        0x80..0xc0 => (64 + (dtg & 0x3f)) * 2,
        0xc0..0xe0 => (32 + (dtg & 0x1f)) * 8,
        _ => (32 + (dtg & 0x1f)) * 16,
    })
}

impl Timer {
    pub(super) fn set_references(&mut self, references: u8) {
        let changed = references ^ std::mem::replace(&mut self.outputs.references, references);
        self.events.rises |= changed & references;
        self.events.falls |= changed & !references;
        for index in (0..self.config.complementary()).filter(|index| changed >> index & 1 != 0) {
            let registers = &self.registers;
            let has_own_time = references >> index & 1 == 0 && registers.dtr2 & DTAE != 0;
            let dtg = if has_own_time { registers.dtr2 & DTGF } else { registers.bdtr & DTG };
            let time = dead_time(dtg) << field(registers.cr1, CKD);
            self.outputs.dead_until[index] = self.since.saturating_add(time);
        }
    }

    /// The levels of OCx and OCxN. `None` floats.
    fn pin_levels(&self, index: usize, now: u64) -> [Option<bool>; 2] {
        let enables = u32::from(self.channels[index].enables);
        let (registers, bdtr) = (&self.registers, self.registers.bdtr);
        if enables == 0 || !self.is_output(index) {
            return [None; 2];
        }
        let inverted = [CCP, CCNP].map(|bit| registers.ccer >> (4 * index) & bit != 0);
        let reference = self.outputs.references >> index & 1 != 0;
        let is_off = (bdtr & OSSR != 0).then_some(false);
        let active = if self.config.has_break() && bdtr & MOE == 0 {
            let idle = [OIS1, OIS1N].map(|bit| registers.cr2 >> (2 * index) & bit != 0);
            let mut active = [idle[0] != inverted[0], idle[1] != inverted[1]];
            // The two switches of a half bridge are never both on, and the second break input turns both off.
            if active == [true; 2] || self.inputs.breaks == B2IF {
                active = [false; 2];
            }
            active.map(|is_active| (bdtr & OSSI != 0).then_some(is_active))
        } else if enables == CCE {
            [Some(reference), is_off]
        } else if enables == CCNE {
            [is_off, Some(reference)]
        } else {
            let is_live = now >= self.outputs.dead_until[index];
            [Some(reference && is_live), Some(!reference && is_live)]
        };
        let has_complement = index < self.config.complementary();
        [
            active[0].map(|is_active| is_active != inverted[0]),
            active[1].map(|is_active| is_active != inverted[1]).filter(|_| has_complement),
        ]
    }

    fn masters(&self) -> [(PortId, Master); 2] {
        let cr2 = self.registers.cr2;
        let first = if cr2 & MMS_3 != 0 { Master::EncoderClock } else { Master::of_mms2(field(cr2, MMS)) };
        [(TRGO, first), (TRGO2, Master::of_mms2(field(cr2, MMS2)))]
    }

    pub(super) fn has_level_outputs(&self) -> bool {
        self.registers.cr2 & (MMS | MMS2) != 0
            || self.channels[..PINS].iter().any(|channel| channel.enables != 0)
    }

    /// The requests that DIER enables, by their flags.
    fn enabled_requests(&self) -> u32 {
        self.registers.dier >> 8 & REQUESTING
    }

    /// The requests that are made as these flags are raised.
    fn requests_for(&self, flags: u32) -> u32 {
        let at_update = flags & !CCIF | flag(CCIF, flags & UIF != 0);
        (if self.registers.cr2 & CCDS != 0 { at_update } else { flags }) & self.enabled_requests()
    }

    pub(super) fn raise(&mut self, flags: u32) {
        self.registers.sr |= flags;
        self.events.flags |= flags;
        let requests = self.requests_for(flags);
        if requests != 0 && self.outputs.burst_accesses == 0 {
            self.outputs.last_requests = requests as u8;
        }
    }

    /// The flags that have an interrupt pending. Both breaks have one enable.
    fn pending_flags(&self) -> u32 {
        let sr = self.registers.sr;
        (sr | flag(BIF, sr & B2IF != 0)) & self.registers.dier
    }

    /// Drives the outputs, and plans ahead.
    pub(super) fn publish(&mut self, now: u64, io: &mut dyn Io) {
        let events = std::mem::take(&mut self.events);
        let pending = self.pending_flags();
        let mut driven = ((1 << CH) - 1) | 1 << HIGH;
        let mut high: u32 =
            INTERRUPTS.iter().enumerate().map(|(port, flags)| u32::from(pending & flags != 0) << port).sum();

        high |= 1 << HIGH;

        let mut pulses = self.requests_for(events.flags) << REQUESTS;
        if self.outputs.burst_accesses != 0 {
            high |= (u32::from(self.outputs.last_requests) & self.enabled_requests()) << REQUESTS;
        }

        for (port, master) in self.masters() {
            let (is_high, pulse) = match master {
                Master::Reset => (false, events.restart),
                Master::Enable => (self.is_enabled(), false),
                Master::Update => (false, events.update),
                Master::ComparePulse => (false, events.flags & CC1IF != 0),
                Master::Reference(channel) => (self.outputs.references & channel != 0, false),
                Master::Edges(rising, falling) => {
                    (false, events.rises & rising | events.falls & falling != 0)
                }
                Master::EncoderClock => (false, events.encoder_count),
            };
            high |= u32::from(is_high) << port;
            pulses |= u32::from(pulse) << port;
        }

        for index in (0..PINS).filter(|&index| self.channels[index].enables != 0) {
            let [main, complement] = self.pin_levels(index, now);
            driven |= (flag(1 << CH, main.is_some()) | flag(1 << CHN, complement.is_some())) << index;
            high |= flag(1 << CH | 1 << CC_TRIGGERS, main == Some(true)) << index;
            high |= flag(1 << CHN, complement == Some(true)) << index;
        }

        self.outputs.levels.change(Levels { driven, high }, pulses & self.outputs.followed, INPUTS, io);
        self.plan(now);
    }

    /// Works out when it must next catch up, and when that shows outside.
    fn plan(&mut self, now: u64) {
        let followed = self.outputs.followed;
        let mut requests = self.enabled_requests() & followed >> REQUESTS;
        if self.registers.cr2 & CCDS != 0 {
            requests = requests & !CCIF | flag(UIF, requests & CCIF != 0);
        }
        // The flags that are waited for, and the channels whose references are.
        let mut flags = self.registers.dier & !self.registers.sr & (UIF | CCIF) | requests;
        let mut references = 0;
        let mut has_followed_level = false;
        for (_, master) in self.masters().into_iter().filter(|(port, _)| followed >> port & 1 != 0) {
            match master {
                Master::Reset | Master::EncoderClock => {}
                Master::Enable => has_followed_level = true,
                Master::Update => flags |= UIF,
                Master::ComparePulse => flags |= CC1IF,
                Master::Reference(channel) => references |= channel,
                Master::Edges(rising, falling) => references |= rising | falling,
            }
        }

        let mut quiet_until = self.inputs.filters.next_to_pass().map(|(edge, _)| edge);
        let mut due = quiet_until;
        quiet_until = earliest([quiet_until, Some(self.since).filter(|&since| since > now)]);
        let followed_pins = followed >> CC_TRIGGERS | followed >> CH | followed >> CHN;
        let is_idle = self.config.has_break() && self.registers.bdtr & MOE == 0;
        for index in (0..PINS).filter(|&index| self.channels[index].enables != 0 && self.is_output(index)) {
            let is_followed = followed_pins >> index & 1 != 0;
            has_followed_level |= is_followed;
            references |= u8::from(is_followed && !is_idle) << index;
            let dead_until = Some(self.outputs.dead_until[index]).filter(|&edge| edge > now);
            quiet_until = earliest([quiet_until, dead_until]);
            due = earliest([due, dead_until.filter(|_| is_followed)]);
        }

        let flagged_channels = field(flags, CCIF) as u8;
        if self.counter.is_clocked {
            let comparing = self.comparing_channels();
            quiet_until = earliest([quiet_until, self.edge_after(self.counts_to_point(comparing))]);
            let channels = flagged_channels & comparing | self.channels_that_move(references);
            let awaits_update =
                flags & UIF != 0 || (has_followed_level || references != 0) && self.update_has_effect();
            if channels != 0 {
                due = earliest([due, self.edge_after(self.counts_to_point(channels))]);
            } else if awaits_update && self.registers.cr1 & UDIS == 0 {
                due = earliest([due, self.edge_after(self.counts_to_update())]);
            }
        }
        self.due = earliest([due, self.next_wave_event(flagged_channels)]);
        // A clock at a line may start or change its rate at any time.
        self.quiet_until =
            if self.inputs.clocked_line.is_some() { 0 } else { quiet_until.unwrap_or(u64::MAX) };
    }
}
