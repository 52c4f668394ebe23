//! The random number generator. Its numbers are a hash of their count, so they are the same in every run.
//!
//! Follows RM0090, RM0440 and RM0468, "Random number generator". Left out: seed errors, and the effects of the
//! settings of the noise source and of its health tests.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::random::hash;
use crate::{Access, Device, Forecast, Io, Port, PortId, PortKind};

const PORTS: &[Port] =
    &[Port::new("irq", PortKind::Interrupt), Port::new("kernel_clock", PortKind::ClockInput)];
const IRQ: PortId = 0;
const KERNEL_CLOCK: PortId = 1;

const CR: u32 = 0x00;
const SR: u32 = 0x04;
const DR: u32 = 0x08;
const NSCR: u32 = 0x0c;
const HTCR: u32 = 0x10;

const RNGEN: u32 = 1 << 2;
const IE: u32 = 1 << 3;
const CED: u32 = 1 << 5;
/// From CED to RNG_CONFIG1. They change only in a store that sets CONDRST.
const SETTINGS: u32 = 0x03ff_ffa0;
const CONDRST: u32 = 1 << 30;
const CONFIGLOCK: u32 = 1 << 31;

const DRDY: u32 = 1 << 0;
const CECS: u32 = 1 << 1;
const CEIS: u32 = 1 << 5;

/// Drivers write this before they write HTCR's value.
const HTCR_KEY: u32 = 0x1759_0abc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Version {
    /// It makes one word at a time.
    #[default]
    Single,
    /// It makes four words at a time, and has CED.
    Buffered,
    /// It also has CONDRST, with the settings that go with it.
    Conditioned,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub version: Version,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rng {
    config: Config,
    cr: u32,
    /// CECS and CEIS.
    errors: u32,
    nscr: u32,
    htcr: u32,
    words_ready: u8,
    ready_at: Option<u64>,
    /// How many words have been read since the power came on.
    count: u64,
}

impl From<Config> for Rng {
    fn from(config: Config) -> Rng {
        Rng { config, ..Rng::default() }
    }
}

impl Rng {
    /// How many words it makes at a time, in how many cycles of its kernel clock, and by what factor that clock may be
    /// slower than the bus.
    fn pace(&self) -> (u8, u64, u64) {
        if self.config.version == Version::Single { (1, 42, 16) } else { (4, 216, 32) }
    }

    fn is_enabled(&self) -> bool {
        self.cr & (RNGEN | CONDRST) == RNGEN
    }

    /// Whether it has work to do, and has not begun it.
    fn is_stalled(&self) -> bool {
        self.is_enabled() && self.words_ready == 0 && self.ready_at.is_none()
    }

    /// Checks the kernel clock, and begins more words if they are needed and it runs.
    fn run(&mut self, io: &mut dyn Io) {
        let (_, cycles, slowest) = self.pace();
        let bus = io.hertz();
        let kernel =
            if io.connected_ports().contains(KERNEL_CLOCK) { io.hertz_of(KERNEL_CLOCK) } else { bus };
        let is_too_slow = self.is_enabled() && self.cr & CED == 0 && kernel < bus / slowest;
        self.errors = self.errors & CEIS | flag(CECS | CEIS, is_too_slow);
        if self.is_stalled() && kernel != 0 {
            self.ready_at = Some(io.now().saturating_add(bus.saturating_mul(cycles).div_ceil(kernel).max(1)));
        }
    }

    fn write_cr(&mut self, cr: u32) {
        let writable = match self.config.version {
            Version::Single => RNGEN | IE,
            Version::Buffered => RNGEN | IE | CED,
            Version::Conditioned => {
                RNGEN
                    | IE
                    | CONDRST
                    | flag(SETTINGS, cr & CONDRST != 0 && self.cr & CONFIGLOCK == 0)
                    | cr & CONFIGLOCK
            }
        };
        self.cr = self.cr & !writable | cr & writable;
        if !self.is_enabled() {
            self.ready_at = None;
        }
        if self.cr & CONDRST != 0 {
            self.words_ready = 0;
        }
    }

    fn sr(&self) -> u32 {
        self.errors | flag(DRDY, self.words_ready != 0)
    }

    fn interrupts(&self) -> bool {
        self.cr & IE != 0 && self.sr() & (DRDY | CEIS) != 0
    }

    /// Makes a change, and drives the interrupt if that has changed with it.
    fn change(&mut self, io: &mut dyn Io, change: impl FnOnce(&mut Rng, &mut dyn Io)) {
        let was_high = self.interrupts();
        change(self, io);
        if self.interrupts() != was_high {
            io.drive(IRQ, (!was_high).into());
        }
    }
}

impl Device for Rng {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CR => self.cr,
            SR => self.sr(),
            DR if self.words_ready == 0 => 0,
            DR => {
                self.count = self.count.wrapping_add(1);
                self.change(io, |rng, io| {
                    rng.words_ready -= 1;
                    rng.run(io);
                });
                (hash(hash(self.count)) >> 32) as u32
            }
            NSCR => self.nscr,
            HTCR => self.htcr,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let is_configurable = self.config.version == Version::Conditioned && self.cr & CONFIGLOCK == 0;
        match at.offset {
            CR => self.write_cr(at.merge(self.cr, value)),
            SR => self.errors &= at.merge(u32::MAX, value),
            NSCR if is_configurable => self.nscr = at.merge(self.nscr, value),
            HTCR if is_configurable && value != HTCR_KEY => self.htcr = at.merge(self.htcr, value),
            DR | NSCR | HTCR => return Some(()),
            _ => return None,
        }
        self.run(io);
        io.drive(IRQ, self.interrupts().into());
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset == SR && !self.is_stalled())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.ready_at.take_if(|time| *time <= io.now()).is_some() {
            self.change(io, |rng, _| rng.words_ready = rng.pace().0);
        } else if self.is_stalled() {
            self.change(io, Rng::run);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.ready_at
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Rng { count: self.count, ..Rng::from(self.config) };
        io.drive(IRQ, false.into());
    }
}
