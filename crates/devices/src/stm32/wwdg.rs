//! The window watchdog.
//!
//! Follows RM0090 and RM0440, "Window watchdog". Left out: the option byte that starts it.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::{Access, Device, Forecast, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] =
    &[Port::new("irq", PortKind::Interrupt), Port::new("reset_request", PortKind::ResetRequest)];
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;

const CR: u32 = 0x00;
const CFR: u32 = 0x04;
const SR: u32 = 0x08;

const T: u32 = 0x7f;
/// The counter's last value before the reset, at which it warns.
const T6: u32 = 1 << 6;
const WDGA: u32 = 1 << 7;
const W: u32 = 0x7f;
const EWI: u32 = 1 << 9;
const EWIF: u32 = 1 << 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// Whether WDGTB is bits 11 to 13 of CFR, and not 7 and 8.
    pub has_wide_prescaler: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Wwdg {
    config: Config,
    cr: u32,
    cfr: u32,
    has_warned: bool,
    /// The edge at which the prescaler started. A refresh does not restart it.
    origin: u64,
    /// When the counter next goes down.
    next_count: u64,
}

impl From<Config> for Wwdg {
    fn from(config: Config) -> Wwdg {
        Wwdg { config, ..Wwdg::default() }
    }
}

impl Wwdg {
    fn wdgtb(&self) -> u32 {
        if self.config.has_wide_prescaler { 7 << 11 } else { 3 << 7 }
    }

    /// The base-2 logarithm of the edges for each count.
    fn shift(&self) -> u32 {
        12 + ((self.cfr & self.wdgtb()) >> self.wdgtb().trailing_zeros())
    }

    fn schedule(&mut self, now: u64) {
        let period = 1 << self.shift();
        self.next_count = now.saturating_add(period - now.wrapping_sub(self.origin) % period);
    }

    fn interrupts(&self) -> bool {
        self.has_warned && self.cfr & EWI != 0
    }

    fn refresh(&mut self, cr: u32, io: &mut dyn Io) {
        let is_early = self.cr & WDGA != 0 && self.cr & T > self.cfr & W;
        self.cr = (self.cr & WDGA | cr) & (WDGA | T);
        if is_early || self.cr & (WDGA | T6) == WDGA {
            io.drive(RESET_REQUEST, Level::High);
        }
    }
}

impl Device for Wwdg {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            CR => Some(self.cr),
            CFR => Some(self.cfr),
            SR => Some(flag(EWIF, self.has_warned)),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CR | SR if !at.has_low_byte() => {}
            CR => self.refresh(value, io),
            CFR => {
                self.cfr = (self.cfr & EWI | at.merge(self.cfr, value)) & (W | EWI | self.wdgtb());
                self.schedule(io.now());
            }
            SR => self.has_warned &= value & EWIF != 0,
            _ => return None,
        }
        io.drive(IRQ, self.interrupts().into());
        Some(())
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(Some(self.next_count)).filter(|_| offset <= SR)
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        // A time that has reached its limit passes no more.
        let Some(beyond) = now.checked_sub(self.next_count).filter(|_| self.next_count != u64::MAX) else {
            return;
        };
        let counts = (beyond >> self.shift()) + 1;
        if self.cr & (WDGA | T6) == WDGA | T6 {
            let to_warning = u64::from(self.cr & T & !T6);
            if (1..=counts).contains(&to_warning) {
                self.has_warned = true;
                io.drive(IRQ, self.interrupts().into());
            }
            if counts > to_warning {
                io.drive(RESET_REQUEST, Level::High);
                // It stops here, as the reset follows.
                self.cr = WDGA | (T6 - 1);
            } else {
                self.cr -= counts as u32;
            }
        } else if self.cr & WDGA == 0 {
            self.cr = self.cr.wrapping_sub(counts as u32) & T;
        }
        self.schedule(now);
    }

    fn next_event(&self) -> Option<u64> {
        let to_warning = u64::from(self.cr & T & !T6);
        let warns = to_warning != 0 && self.cfr & EWI != 0;
        let later_counts = to_warning - u64::from(warns);
        self.next_count
            .checked_add(later_counts << self.shift())
            .filter(|_| self.cr & (WDGA | T6) == WDGA | T6)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Wwdg { cr: T, cfr: W, origin: io.now(), ..Wwdg::from(self.config) };
        self.schedule(io.now());
        io.drive(IRQ, Level::Low);
    }
}
