//! The external interrupt and event controller.
//!
//! Follows the chapters on EXTI in RM0090 and RM0351 (version 1), RM0444 (the G0 and C0) and RM0433 (the H7). Left out:
//! the H7's second processor and D3 domain, and the masking of a direct line's wake-up, since its peripheral raises
//! the interrupt itself.
//!
//! Lines 0 to 15 are `line0` to `line15`. The configuration gives each `source` port one of the others. On the G0 and
//! C0, EXTICR sets the selectors 0 to 15. A source's selector has the choice 0 while its edges matter.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::port::each_pin;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind, PortSet};

macro_rules! ports {
    ($($pin:literal)*; $($source:literal)*) => {
        &[
            $(Port::new(concat!("line", $pin), PortKind::Input),)*
            $(Port::new(concat!("source", $source), PortKind::Input),)*
            $(Port::new(concat!("exti", $pin, "_irq"), PortKind::Interrupt),)*
            $(Port::new(concat!("source", $source, "_irq"), PortKind::Interrupt),)*
            $(Port::new(concat!("trigger", $pin), PortKind::Output),)*
            Port::new("event", PortKind::Output),
        ]
    };
}
const PORTS: &[Port] = ports!(
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15;
    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23
);
/// The first of the inputs for sources. Its selector has the same number.
pub const SOURCE: PortId = 16;
/// How far each input's interrupt is after it.
pub const IRQ: PortId = 40;
const TRIGGER: PortId = 80;
pub const EVENT: PortId = 96;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExtiVersion {
    #[default]
    V1,
    G0,
    H7,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ExtiConfig {
    pub version: ExtiVersion,
    /// The lines that detect edges, 32 to a word. The others are direct.
    pub configurable: [u32; 3],
    /// IMR after a reset.
    pub unmasked: [u32; 3],
    /// The line of each source.
    pub sources: Vec<u8>,
}

impl Default for ExtiConfig {
    fn default() -> Self {
        let configurable = [0x7f_ffff, 0, 0];
        ExtiConfig { version: ExtiVersion::V1, configurable, unmasked: [0; 3], sources: Vec::new() }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Register {
    Imr,
    Emr,
    Rtsr,
    Ftsr,
    Swier,
    /// Also RPR.
    Pr,
    Fpr,
    Exticr,
}

/// The registers of 32 lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Bank {
    imr: u32,
    emr: u32,
    rtsr: u32,
    ftsr: u32,
    swier: u32,
    pr: u32,
    fpr: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Exti {
    config: ExtiConfig,
    banks: [Bank; 3],
    exticr: [u32; 4],
    /// A bit for each input that is high, and for each of their interrupts.
    high_inputs: u64,
    raised: u64,
}

impl From<ExtiConfig> for Exti {
    fn from(config: ExtiConfig) -> Self {
        Exti { config, ..Exti::default() }
    }
}

impl Exti {
    /// The register, and the number of its bank or of its EXTICR.
    #[inline]
    fn decode(&self, offset: u32) -> Option<(Register, usize)> {
        use Register::*;
        let (registers, start, stride, count): (&[Register], u32, u32, u32) =
            match (self.config.version, offset) {
                (ExtiVersion::V1, _) => (&[Imr, Emr, Rtsr, Ftsr, Swier, Pr], 0, 0x20, 2),
                (ExtiVersion::G0, ..0x60) => (&[Rtsr, Ftsr, Swier, Pr, Fpr], 0, 0x28, 2),
                (ExtiVersion::G0, ..0x80) => (&[Exticr], 0x60, 4, 4),
                (ExtiVersion::G0, _) => (&[Imr, Emr], 0x80, 0x10, 2),
                (ExtiVersion::H7, ..0x80) => (&[Rtsr, Ftsr, Swier], 0, 0x20, 3),
                (ExtiVersion::H7, _) => (&[Imr, Emr, Pr], 0x80, 0x10, 3),
            };
        let (number, index) = ((offset - start) / stride, (offset - start) % stride / 4);
        Some((*registers.get(index as usize).filter(|_| number < count)?, number as usize))
    }

    /// The bank of an input's line, and its bit there.
    fn line_of(&self, input: PortId) -> Option<(usize, u32)> {
        let line = match input.checked_sub(SOURCE) {
            Some(source) => *self.config.sources.get(usize::from(source))?,
            None => input,
        };
        (line < 96).then(|| (usize::from(line / 32), 1 << (line % 32)))
    }

    /// Those of the first 16 lines that have an edge selected.
    fn watched_pins(&self) -> u32 {
        (self.banks[0].rtsr | self.banks[0].ftsr) & 0xffff
    }

    /// Acts on edges that have been selected, or made by software.
    fn fire(&mut self, number: usize, lines: u32, is_falling: bool, io: &mut dyn Io) {
        let bank = &mut self.banks[number];
        let pending =
            if is_falling && self.config.version == ExtiVersion::G0 { &mut bank.fpr } else { &mut bank.pr };
        *pending |= lines & bank.imr & self.config.configurable[number];
        let event = (lines & bank.emr != 0).then_some(EVENT);
        for port in each_pin(flag(lines & 0xffff, number == 0)).map(|pin| TRIGGER + pin).chain(event) {
            io.drive(port, Level::High);
            io.drive(port, self.resting_level(port));
        }
    }

    /// A trigger pulses at the selected edges. If there are none, it follows the pin.
    fn resting_level(&self, output: PortId) -> Level {
        let followed = self.high_inputs & 0xffff & !u64::from(self.watched_pins());
        Level::from(followed >> (output - TRIGGER) & 1 != 0)
    }

    fn drive_interrupts(&mut self, io: &mut dyn Io) {
        for input in 0..IRQ {
            let Some((number, bit)) = self.line_of(input) else { continue };
            let Bank { pr, fpr, imr, .. } = self.banks[number];
            let is_raised = (pr | fpr) & imr & bit != 0;
            if is_raised != (self.raised >> input & 1 != 0) {
                self.raised ^= 1 << input;
                io.drive(IRQ + input, Level::from(is_raised));
            }
        }
    }

    /// Follows only the pins that matter, so that a PWM on another stays lazy.
    fn choose_pins(&self, io: &mut dyn Io) {
        let triggers = io.followed_outputs().bits_from(TRIGGER) as u32;
        let unfollowed = !(self.watched_pins() | triggers) & 0xffff;
        io.set_unfollowed_inputs(PortSet::starting_at(0, unfollowed.into()));
    }

    /// Acts on a change of RTSR or FTSR. A pin that was not followed may be out of date, which is no edge.
    fn watch_pins(&mut self, watched_before: u32, io: &mut dyn Io) {
        for pin in each_pin(watched_before ^ self.watched_pins()) {
            self.high_inputs = self.high_inputs & !(1 << pin) | u64::from(io.sample(pin).is_high()) << pin;
            io.drive(TRIGGER + pin, self.resting_level(TRIGGER + pin));
        }
        self.choose_pins(io);
    }

    /// A direct line matters only for its event. Cutting it off otherwise saves a call at each of its interrupts.
    fn select_sources(&self, io: &mut dyn Io) {
        for input in SOURCE..IRQ {
            let Some((number, bit)) = self.line_of(input) else { continue };
            let matters = (self.config.configurable[number] | self.banks[number].emr) & bit != 0;
            io.select(input, matters.then_some(0));
        }
    }

    fn select_ports(&self, io: &mut dyn Io) {
        let ports = self.exticr.into_iter().flat_map(u32::to_le_bytes);
        for (pin, port) in (0..).zip(ports) {
            io.select(pin, Some(port));
        }
    }

    fn write_bank(&mut self, register: Register, number: usize, at: Access, value: u32, io: &mut dyn Io) {
        let (watched, configurable) = (self.watched_pins(), self.config.configurable[number]);
        let bank = &mut self.banks[number];
        match register {
            Register::Imr => bank.imr = at.merge(bank.imr, value),
            Register::Emr => {
                bank.emr = at.merge(bank.emr, value);
                self.select_sources(io);
            }
            Register::Rtsr => bank.rtsr = at.merge(bank.rtsr, value) & configurable,
            Register::Ftsr => bank.ftsr = at.merge(bank.ftsr, value) & configurable,
            Register::Swier => {
                let lines = value & configurable & !bank.swier;
                // In version 1 a bit stays set until PR is cleared.
                if self.config.version == ExtiVersion::V1 {
                    bank.swier = at.merge(bank.swier, value) & configurable;
                }
                self.fire(number, lines, false, io);
            }
            Register::Pr => {
                bank.pr &= !value;
                bank.swier &= !value;
            }
            Register::Fpr => bank.fpr &= !value,
            Register::Exticr => {}
        }
        if self.watched_pins() != watched {
            self.watch_pins(watched, io);
        }
        self.drive_interrupts(io);
    }
}

impl Device for Exti {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let (register, number) = self.decode(at.offset)?;
        Some(match register {
            Register::Imr => self.banks[number].imr,
            Register::Emr => self.banks[number].emr,
            Register::Rtsr => self.banks[number].rtsr,
            Register::Ftsr => self.banks[number].ftsr,
            Register::Swier => self.banks[number].swier,
            Register::Pr => self.banks[number].pr,
            Register::Fpr => self.banks[number].fpr,
            Register::Exticr => self.exticr[number],
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.decode(offset).and(Forecast::steady_until(None))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match self.decode(at.offset)? {
            (Register::Exticr, number) => {
                self.exticr[number] = at.merge(self.exticr[number], value) & 0x0707_0707;
                self.select_ports(io);
            }
            (register, number) => self.write_bank(register, number, at, value, io),
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let Some((number, bit)) = self.line_of(port).filter(|_| port < IRQ) else { return };
        if level.is_high() == (self.high_inputs >> port & 1 != 0) {
            return;
        }
        self.high_inputs ^= 1 << port;
        let Bank { rtsr, ftsr, .. } = self.banks[number];
        let selected = if level.is_high() { rtsr | !self.config.configurable[number] } else { ftsr };
        if selected & bit != 0 {
            self.fire(number, bit, !level.is_high(), io);
            self.drive_interrupts(io);
        } else if port < SOURCE {
            io.drive(TRIGGER + port, self.resting_level(TRIGGER + port));
        }
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.choose_pins(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Exti::from(std::mem::take(&mut self.config));
        self.banks = self.config.unmasked.map(|imr| Bank { imr, ..Bank::default() });
        self.high_inputs =
            (0..IRQ).fold(0, |high, input| high | u64::from(io.level(input).is_high()) << input);
        for output in TRIGGER..=EVENT {
            io.drive(output, self.resting_level(output));
        }
        if self.config.version == ExtiVersion::G0 {
            self.select_ports(io);
        }
        self.select_sources(io);
        self.choose_pins(io);
    }
}
