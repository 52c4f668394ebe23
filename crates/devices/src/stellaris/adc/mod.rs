//! The analog-to-digital converter, whose four sample sequencers share one converter of 10 bits.
//!
//! Follows the LM3S6965 data sheet, "Analog-to-Digital Converter (ADC)". A conversion takes one edge of its clock, or
//! ends early for a program that looks too soon, as those for QEMU may. Left out: the triggers from the
//! comparators and the PWM.

mod inputs;
mod sequencer;

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};
pub use inputs::AdcConfig;
use inputs::Inputs;
use sequencer::{D, END, IE, Sequencer, TS};

const PORTS: &[Port] = &[
    Port::new("irq0", PortKind::Interrupt),
    Port::new("irq1", PortKind::Interrupt),
    Port::new("irq2", PortKind::Interrupt),
    Port::new("irq3", PortKind::Interrupt),
    Port::new("timer", PortKind::Input),
    Port::new("external", PortKind::Input),
];
const TIMER: PortId = 4;

const ACTSS: u32 = 0x000;
const RIS: u32 = 0x004;
const IM: u32 = 0x008;
const ISC: u32 = 0x00c;
const OSTAT: u32 = 0x010;
const EMUX: u32 = 0x014;
const USTAT: u32 = 0x018;
const SSPRI: u32 = 0x020;
const PSSI: u32 = 0x028;
const SAC: u32 = 0x030;
const SEQUENCERS: u32 = 0x040;
const SEQUENCERS_END: u32 = 0x0c0;
const TMLB: u32 = 0x100;

const SEQUENCER_SIZE: u32 = 0x20;
const SSMUX: u32 = 0x0;
const SSCTL: u32 = 0x4;
const SSFIFO: u32 = 0x8;
const SSFSTAT: u32 = 0xc;

// The triggers in EMUX
const ON_EXTERNAL: u32 = 4;
const ON_TIMER: u32 = 5;
const ALWAYS: u32 = 0xf;
// A result in test mode, above its channel
const TEST_TS: u32 = 0x08;
const TEST_DIFF: u32 = 0x10;
const TEST_CONT: u32 = 0x20;
const TEST_CNT_SHIFT: u32 = 6;
/// CNT repeats after this many samples.
const TEST_COUNTS: u8 = 16;

const DEPTHS: [u8; 4] = [8, 4, 4, 1];
/// After this many samples with no access, only a sequence that always runs is left, and its FIFO has overflowed.
const SAMPLES_TO_SETTLE: u32 = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Adc {
    inputs: Inputs,
    active: u32,
    pending: u32,
    enabled: u32,
    overflows: u32,
    underflows: u32,
    triggers: u32,
    priorities: u32,
    averaging: u32,
    is_testing: bool,
    sequencers: [Sequencer; 4],
    /// The sequencers that have been triggered, and wait for the converter.
    waiting: u32,
    conversion: Option<Conversion>,
    /// Samples so far, modulo [`TEST_COUNTS`].
    count: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Conversion {
    sequencer: u8,
    step: u8,
    ends_at: u64,
}

impl Conversion {
    fn index(self) -> usize {
        usize::from(self.sequencer & 3)
    }
}

impl Default for Adc {
    fn default() -> Self {
        Adc {
            inputs: Inputs::default(),
            active: 0,
            pending: 0,
            enabled: 0,
            overflows: 0,
            underflows: 0,
            triggers: 0,
            priorities: 0x3210,
            averaging: 0,
            is_testing: false,
            sequencers: Default::default(),
            waiting: 0,
            conversion: None,
            count: 0,
        }
    }
}

impl From<AdcConfig> for Adc {
    fn from(config: AdcConfig) -> Self {
        Adc { inputs: config.into(), ..Adc::default() }
    }
}

/// The sequencer that a register belongs to, and the register's offset among that one's.
fn locate(offset: u32) -> (usize, u32) {
    (((offset - SEQUENCERS) / SEQUENCER_SIZE) as usize, offset % SEQUENCER_SIZE)
}

impl Adc {
    /// The active sequencers that `trigger` starts.
    fn started_by(&self, trigger: u32) -> u32 {
        self.active
            & (0..4).map(|index| flag(1 << index, self.triggers >> (4 * index) & 0xf == trigger)).sum::<u32>()
    }

    /// The edges for one result, which may be the average of several conversions.
    fn sample_time(&self) -> u64 {
        1 << self.averaging.min(6)
    }

    fn convert(&mut self, sequencer: u8, step: u8, now: u64) {
        self.conversion =
            Some(Conversion { sequencer, step, ends_at: now.saturating_add(self.sample_time()) });
    }

    /// Gives the converter, if it is free, to the waiting sequencer with the highest priority.
    fn start_sequence(&mut self, now: u64) {
        self.waiting = self.waiting & self.active | self.started_by(ALWAYS);
        let waiting = (0..4u8).filter(|index| self.waiting >> index & 1 != 0);
        let first = waiting.min_by_key(|index| self.priorities >> (4 * index) & 3);
        if let (Some(index), None) = (first, self.conversion) {
            self.waiting &= !(1 << index);
            self.convert(index, 0, now);
        }
    }

    fn result_of(&self, conversion: Conversion) -> u16 {
        let sequencer = &self.sequencers[conversion.index()];
        if !self.is_testing {
            return self.inputs.sample(sequencer.source_of(conversion.step), conversion.ends_at);
        }
        let control = sequencer.control_of(conversion.step);
        let kind = flag(TEST_TS, control & TS != 0) | flag(TEST_DIFF, control & D != 0);
        let place = flag(TEST_CONT, conversion.step != 0) | u32::from(self.count) << TEST_CNT_SHIFT;
        (kind | place) as u16 | u16::from(sequencer.channel_of(conversion.step))
    }

    fn end_conversion(&mut self, conversion: Conversion) {
        let (index, result) = (conversion.index(), self.result_of(conversion));
        let sequencer = &mut self.sequencers[index];
        self.overflows |= flag(1 << index, !sequencer.put(result, DEPTHS[index]));
        self.pending |= flag(1 << index, sequencer.control_of(conversion.step) & IE != 0);
        self.count = self.count.wrapping_add(1) % TEST_COUNTS;
        let next_step = conversion.step.saturating_add(1);
        if next_step < sequencer.length(DEPTHS[index]) {
            self.convert(conversion.sequencer, next_step, conversion.ends_at);
        } else {
            self.start_sequence(conversion.ends_at);
        }
    }

    /// Leaves out whole rounds of a sequence that always runs, since they would change nothing.
    fn skip_rounds(&mut self, now: u64) {
        let sample_time = self.sample_time();
        if let Some(conversion) = &mut self.conversion {
            let length = self.sequencers[conversion.index()].length(DEPTHS[conversion.index()]);
            let period = sample_time * u64::from(length) * u64::from(TEST_COUNTS);
            conversion.ends_at += now.saturating_sub(conversion.ends_at) / period * period;
        }
    }

    /// Ends the conversion under way before its time, if it is for one of `sequencers`.
    fn hurry(&mut self, sequencers: u32, io: &mut dyn Io) {
        if let Some(conversion) =
            self.conversion.take_if(|conversion| sequencers >> conversion.index() & 1 != 0)
        {
            self.end_conversion(Conversion { ends_at: io.now(), ..conversion });
            self.drive_outputs(io);
        }
    }

    fn take_result(&mut self, index: usize, io: &mut dyn Io) -> u32 {
        self.hurry(flag(1 << index, self.sequencers[index].oldest().is_none()), io);
        let result = self.sequencers[index].take();
        self.underflows |= flag(1 << index, result.is_none());
        result.unwrap_or(0).into()
    }

    fn read_sequencer(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        let (index, register) = locate(at.offset);
        let sequencer = &self.sequencers[index];
        Some(match register {
            SSMUX => sequencer.mux,
            // A single step is always the last.
            SSCTL => sequencer.control | flag(END, DEPTHS[index] == 1),
            SSFIFO if at.has_low_byte() => self.take_result(index, io),
            SSFIFO => sequencer.oldest().unwrap_or(0).into(),
            SSFSTAT => sequencer.status(DEPTHS[index]),
            _ => return None,
        })
    }

    fn write_sequencer(&mut self, at: Access, value: u32) -> Option<()> {
        let (index, register) = locate(at.offset);
        let (sequencer, steps) = (&mut self.sequencers[index], u32::MAX >> (32 - 4 * DEPTHS[index]));
        match register {
            SSMUX => sequencer.mux = at.merge(sequencer.mux, value) & steps & 0x3333_3333,
            SSCTL => sequencer.control = at.merge(sequencer.control, value) & steps,
            SSFIFO | SSFSTAT => {}
            _ => return None,
        }
        Some(())
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        for port in 0..4 {
            io.drive(port, Level::from((self.pending & self.enabled) >> port & 1 != 0));
        }
    }
}

impl Device for Adc {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        // QEMU has only the timer's trigger, and its result is there at once.
        let is_status =
            matches!(at.offset, RIS | ISC) || at.offset >= SEQUENCERS && locate(at.offset).1 == SSFSTAT;
        if is_status && self.conversion.is_some() {
            self.hurry(self.started_by(ON_TIMER), io);
        }
        Some(match at.offset {
            ACTSS => self.active,
            RIS => self.pending,
            IM => self.enabled,
            ISC => self.pending & self.enabled,
            OSTAT => self.overflows,
            EMUX => self.triggers,
            USTAT => self.underflows,
            SSPRI => self.priorities,
            PSSI => 0,
            SAC => self.averaging,
            SEQUENCERS..SEQUENCERS_END => self.read_sequencer(at, io)?,
            TMLB => self.is_testing.into(),
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            ACTSS => self.active = at.merge(self.active, value) & 0xf,
            RIS => {}
            IM => self.enabled = at.merge(self.enabled, value) & 0xf,
            ISC => self.pending &= !value,
            OSTAT => self.overflows &= !value,
            EMUX => self.triggers = at.merge(self.triggers, value) & 0xffff,
            USTAT => self.underflows &= !value,
            SSPRI => self.priorities = at.merge(self.priorities, value) & 0x3333,
            PSSI => self.waiting |= value,
            SAC => self.averaging = at.merge(self.averaging, value) & 7,
            SEQUENCERS..SEQUENCERS_END => self.write_sequencer(at, value)?,
            TMLB => self.is_testing = at.merge(self.is_testing.into(), value) & 1 != 0,
            _ => return None,
        }
        self.start_sequence(io.now());
        self.drive_outputs(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if level.is_high() {
            self.waiting |= self.started_by(if port == TIMER { ON_TIMER } else { ON_EXTERNAL });
            self.start_sequence(io.now());
        }
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let (now, was_pending) = (io.now(), self.pending);
        // The bound matters only at the end of time, when conversions take none.
        for sample in 0..8 * SAMPLES_TO_SETTLE {
            let Some(conversion) = self.conversion.take_if(|conversion| conversion.ends_at <= now) else {
                break;
            };
            self.end_conversion(conversion);
            if sample == SAMPLES_TO_SETTLE {
                self.skip_rounds(now);
            }
        }
        if self.pending != was_pending {
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        let conversion = self.conversion?;
        let at_work = self.waiting | 1 << conversion.index();
        (at_work & self.enabled & !self.pending != 0).then_some(conversion.ends_at)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Adc { inputs: self.inputs, ..Adc::default() };
        self.drive_outputs(io);
    }
}
