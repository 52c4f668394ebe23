//! The digital-to-analogue converter of every family.
//!
//! Follows RM0440, "Digital-to-analog converter (DAC)", and ST's drivers for what earlier versions lack. Left out: the
//! clocks from a trigger to DOR, the settling time, the limits of the output buffer, and the droop in the sample and
//! hold mode. The reference is the supply.

mod channel;
mod registers;

use serde::{Deserialize, Serialize};

use self::channel::{Channel, DMAUDRIE, FULL_SCALE, MODE, SAWTOOTH, WAVE};
use self::registers::FACTORY_TRIM;
use super::lines::Lines;
use crate::PortKind::{Input, Interrupt, Output};
use crate::access::field;
use crate::port::each_pin;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortSet, SUPPLY_MICROVOLTS};

const PORTS: &[Port] = &[
    Port::new("irq", Interrupt),
    Port::new("ch1_request", Output),
    Port::new("ch2_request", Output),
    Port::new("out1", Output),
    Port::new("out2", Output),
    Port::new("internal1", Output),
    Port::new("internal2", Output),
    Port::new("trigger1", Input),
    Port::new("trigger2", Input),
    Port::new("step1", Input),
    Port::new("step2", Input),
];
const OUT: PortId = 3;
const INTERNAL: PortId = 5;
const INPUTS: PortId = 7;

/// The selectors that switch what reaches each channel's `trigger`, by TSEL or STRSTTRIGSEL, and its `step`, by
/// STINCTRIGSEL. Their numbers are those of these inputs, from the first.
pub const TRIGGER_SELECTORS: [u8; 2] = [0, 1];
pub const STEP_SELECTORS: [u8; 2] = [2, 3];

/// As `stm32-metapac` numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Version {
    V1,
    /// The underrun.
    V2,
    /// Calibration and modes.
    V3,
    /// Sixteen triggers, of which the software's is the first and not the last.
    V4,
    /// HFSEL in CR.
    V5,
    /// The sawtooth, double and signed data, and the ready flags.
    V7,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub version: Version,
    /// One or two.
    pub channels: u8,
}

impl Default for Config {
    fn default() -> Config {
        Config { version: Version::V2, channels: 2 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Dac {
    config: Config,
    channels: [Channel; 2],
    ccr: u32,
    shsr: [u32; 2],
    shhr: u32,
    shrr: u32,
    stmodr: u32,
    lines: Lines,
    /// A bit for each input that matters at present, and for each of those that is high.
    followed: u8,
    high_inputs: u8,
}

impl From<Config> for Dac {
    fn from(config: Config) -> Dac {
        Dac {
            config,
            channels: Default::default(),
            ccr: 0x1_0001 * FACTORY_TRIM,
            shsr: [0; 2],
            shhr: 0x1_0001,
            shrr: 0x1_0001,
            stmodr: 0,
            lines: Lines::default(),
            followed: 0,
            high_inputs: 0,
        }
    }
}

impl Default for Dac {
    fn default() -> Dac {
        Config::default().into()
    }
}

impl Dac {
    fn channel_count(&self) -> usize {
        usize::from(self.config.channels).clamp(1, 2)
    }

    fn makes_sawtooth(&self, index: usize) -> bool {
        self.config.version == Version::V7 && field(self.channels[index].cr, WAVE) == SAWTOOTH
    }

    /// The number of the software's trigger.
    fn software(&self) -> u8 {
        if self.config.version >= Version::V4 { 0 } else { 7 }
    }

    /// What triggers a channel's conversions or resets its sawtooth, and what steps that.
    fn triggers(&self, index: usize) -> [Option<u8>; 2] {
        if self.makes_sawtooth(index) {
            return [0, 8].map(|shift| Some((self.stmodr >> (16 * index + shift) & 0xf) as u8));
        }
        let (ten, tsel) =
            if self.config.version >= Version::V4 { (1 << 1, 0xf << 2) } else { (1 << 2, 7 << 3) };
        let cr = self.channels[index].cr;
        [(cr & ten != 0).then_some(field(cr, tsel) as u8), None]
    }

    fn trigger(&mut self, index: usize, is_external: bool) {
        if self.makes_sawtooth(index) {
            self.channels[index].reset_sawtooth();
        } else if self.channels[index].convert() && is_external {
            self.channels[index].request(self.config.version >= Version::V2);
        }
    }

    fn trigger_by_software(&mut self, index: usize, triggers: bool, steps: bool) {
        let [trigger, step] = self.triggers(index).map(|choice| choice == Some(self.software()));
        if steps && step {
            self.channels[index].step_sawtooth();
        }
        if triggers && trigger {
            self.trigger(index, false);
        }
    }

    /// Selects the triggers, and follows those of the channels that are enabled.
    fn listen(&mut self, io: &mut dyn Io) {
        let mut followed = 0;
        for index in 0..2 {
            let selectors = [TRIGGER_SELECTORS[index], STEP_SELECTORS[index]];
            for (selector, choice) in selectors.into_iter().zip(self.triggers(index)) {
                let choice = choice.filter(|&choice| choice != self.software());
                io.select(selector, choice);
                followed |= u8::from(choice.is_some() && self.channels[index].is_enabled()) << selector;
            }
        }
        io.set_unfollowed_inputs(PortSet::starting_at(INPUTS, (!followed & 0xf).into()));
        for input in each_pin((followed & !self.followed).into()) {
            self.note_level(input, io.sample(INPUTS + input));
        }
        self.followed = followed;
    }

    /// Returns whether the input has risen.
    fn note_level(&mut self, input: u8, level: Level) -> bool {
        let was_high = self.high_inputs >> input & 1 != 0;
        self.high_inputs = self.high_inputs & !(1 << input) | u8::from(level.is_high()) << input;
        level.is_high() && !was_high
    }

    fn publish(&mut self, io: &mut dyn Io) {
        for (index, channel) in (0..).zip(&self.channels) {
            let microvolts =
                u64::from(channel.output()) * u64::from(SUPPLY_MICROVOLTS) / u64::from(FULL_SCALE);
            let voltage = channel.is_enabled().then_some(microvolts as u32);
            let (is_on_pin, is_internal) = match channel.mcr & MODE {
                _ if self.config.version < Version::V3 => (true, true),
                0 | 2 | 4 => (true, false),
                3 | 7 => (false, true),
                _ => (true, true),
            };
            io.set_voltage(OUT + index, voltage.filter(|_| is_on_pin));
            io.set_voltage(INTERNAL + index, voltage.filter(|_| is_internal));
        }
        let interrupts =
            self.channels.iter().any(|channel| channel.has_underrun && channel.cr & DMAUDRIE != 0);
        self.lines.set([interrupts, self.channels[0].is_requesting, self.channels[1].is_requesting], io);
    }

    /// The edges at which a flag changes by itself.
    fn delays(&self) -> impl Iterator<Item = u64> {
        self.channels
            .iter()
            .flat_map(|channel| [channel.ready_at, channel.busy_until])
            .filter(|&edge| edge != 0)
    }
}

impl Device for Dac {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        self.value_of(at.offset)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let old = self.value_of(at.offset)?;
        let settings = [0, 1].map(|index| (self.triggers(index), self.channels[index].is_enabled()));
        self.store(at, at.merge(old, value), value, io);
        for (index, before) in settings.into_iter().enumerate() {
            let triggers = self.triggers(index);
            if triggers[0].is_none() {
                self.channels[index].load();
            }
            if (triggers, self.channels[index].is_enabled()) != before {
                self.listen(io);
            }
        }
        self.publish(io);
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        self.value_of(offset)?;
        Forecast::steady_until(self.delays().min())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let Some(input) = port.checked_sub(INPUTS).filter(|&input| input < 4) else { return };
        if self.note_level(input, level) && self.followed >> input & 1 != 0 && io.hertz() != 0 {
            let index = usize::from(input % 2);
            if STEP_SELECTORS.contains(&input) {
                self.channels[index].step_sawtooth();
            } else {
                self.trigger(index, true);
            }
            self.publish(io);
        }
    }

    fn advance(&mut self, io: &mut dyn Io) {
        for edge in
            self.channels.iter_mut().flat_map(|channel| [&mut channel.ready_at, &mut channel.busy_until])
        {
            if *edge != 0 && *edge <= io.now() {
                *edge = 0;
            }
        }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        (0..OUT).for_each(|port| io.drive(port, Level::Low));
        self.listen(io);
        self.publish(io);
    }
}
