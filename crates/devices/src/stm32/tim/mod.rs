//! The basic, general-purpose and advanced-control timers of every family.
//!
//! Follows the chapters on the timers in RM0090 and RM0440, and ST's CMSIS headers for what each family has.
//!
//! The counter is never ticked. It moves from one *point* to the next, a point being a count at which it turns or
//! meets a compare value, and between them CNT is worked out when it is read.
//!
//! Left out: the few clocks that inputs take to be synchronised (but a reset by a trigger takes one), the filters and
//! the bidirectional mode of the break inputs, the dead time before an idle state, comparators and system faults as
//! sources, and the stop while a debugger halts the core. Of the G4: the fraction that dithering adds, the encoder's
//! index and its flags, pulse on compare, and the preload of SMS and of the dead time.

mod bits;
mod compare;
mod config;
mod counter;
mod inputs;
mod outputs;
mod ports;
mod registers;
mod slave;
mod wave;

use serde::{Deserialize, Serialize};

pub use self::config::{Clock, Config, Control, Generation, Line, Remap, Source};
use self::registers::{Register, Registers};
use self::{compare::Channel, counter::Counter, inputs::Inputs, outputs::Outputs};
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};

/// It switches the internal trigger that OR can remap.
pub const ITR_SELECTOR: u8 = 0;

const CHANNELS: usize = 6;
/// The channels that have pins, and can capture.
const PINS: usize = 4;

/// What has happened since the outputs were last driven. It is empty between calls.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Events {
    /// The flags of SR that were raised, even if they were already set.
    flags: u32,
    update: bool,
    restart: bool,
    /// Whether the slave mode controller has reset the counter, and that has yet to take its clock.
    slave_reset: bool,
    encoder_count: bool,
    /// The channels whose OCxREFC rose and fell.
    rises: u8,
    falls: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timer {
    config: Config,
    registers: Registers,
    counter: Counter,
    channels: [Channel; CHANNELS],
    inputs: Inputs,
    outputs: Outputs,
    /// The edge at which the rest of the state holds. Just after a trigger has reset the counter, that is the next one.
    since: u64,
    /// Before this edge, nothing changes but CNT.
    quiet_until: u64,
    due: Option<u64>,
    #[serde(skip)]
    events: Events,
}

impl From<Config> for Timer {
    fn from(config: Config) -> Timer {
        Timer {
            registers: Registers::at_reset(&config),
            counter: Counter::at_reset(&config),
            channels: Default::default(),
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            since: 0,
            quiet_until: 0,
            due: None,
            events: Events::default(),
            config,
        }
    }
}

impl Default for Timer {
    fn default() -> Timer {
        Config::default().into()
    }
}

impl Timer {
    #[inline(never)]
    fn catch_up(&mut self, now: u64, io: &mut dyn Io) {
        self.run_inputs_to(now);
        self.run_to(now);
        self.measure_wave(now, io);
        self.publish(now, io);
    }
}

impl Device for Timer {
    fn ports(&self) -> &'static [Port] {
        ports::PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            registers::CNT => {
                self.slide_to(io.now());
                Some(self.counter_register())
            }
            registers::SR => Some(self.registers.sr),
            offset => self.read_other(offset, io),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let register = self.register_at(at.offset)?;
        let now = io.now();
        self.slide_to(now);
        self.write_register(register, at, value, io);
        self.publish(now, io);
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        let counting = match self.register_at(offset)? {
            Register::Cnt => self.counting(),
            Register::Dmar => return None,
            _ => None,
        };
        Some(Forecast { until: self.quiet_until, counting })
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if let Some(input) = self.inputs.followed_at(port) {
            let now = io.now();
            self.slide_to(now);
            self.hear(input, level, io);
            self.publish(now, io);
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
        *self = Timer { since: io.now(), ..std::mem::take(&mut self.config).into() };
        self.announce_followed_inputs(io);
        self.listen(io);
        self.wiring_changed(io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.outputs.followed = io.followed_outputs().bits_from(0) as u32;
        self.publish(io.now(), io);
    }

    #[inline]
    fn has_lazy_outputs(&self) -> bool {
        self.quiet_until != u64::MAX && self.has_level_outputs()
    }
}
