//! The watchdog. Once started it cannot be stopped or set up again, not even by a soft reset.
//!
//! Follows the nRF51 Series Reference Manual, "Watchdog timer (WDT)". Its clock is the 32,768 Hz one. CONFIG.HALT only
//! stores, since no time passes while a debugger has the processor halted.

use serde::{Deserialize, Serialize};

use super::{Common, event};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt), Port::new("timeout", PortKind::ResetRequest)];
const RESET_REQUEST: PortId = 1;

const START: u32 = 0x000;
const TIMEOUT: u32 = 0x100;
const RUNSTATUS: u32 = 0x400;
const REQSTATUS: u32 = 0x404;
const CRV: u32 = 0x504;
const RREN: u32 = 0x508;
const CONFIG: u32 = 0x50c;
const RR: u32 = 0x600;
const RR_END: u32 = 0x620;

// CONFIG
const RUN_IN_SLEEP: u32 = 1;
const RUN_IN_HALT: u32 = 8;

const RELOAD: u32 = 0x6e52_4635;
/// How long the interrupt's handler has before the reset.
const GRACE_EDGES: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Stopped,
    /// Until this edge.
    Counting(u64),
    /// The reset comes at this edge.
    Expired(u64),
    Resetting,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WdtV1 {
    common: Common,
    phase: Phase,
    crv: u32,
    rren: u32,
    config: u32,
    /// The reload registers that have been written since the last reload.
    requested: u32,
    /// [`Io::slept`] when it was last brought up to date.
    slept: u64,
}

impl Default for WdtV1 {
    fn default() -> Self {
        WdtV1 {
            common: Common::default(),
            phase: Phase::Stopped,
            crv: u32::MAX,
            rren: 1,
            config: RUN_IN_SLEEP,
            requested: 0,
            slept: 0,
        }
    }
}

impl WdtV1 {
    fn reload(&mut self, now: u64) {
        self.requested = 0;
        self.phase = Phase::Counting(now.saturating_add(u64::from(self.crv) + 1));
    }

    fn request_reload(&mut self, register: u32, now: u64) {
        let bit = 1 << register & self.rren;
        self.requested |= bit;
        if bit != 0 && self.requested == self.rren {
            self.reload(now);
        }
    }
}

impl Device for WdtV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            RUNSTATUS => Some((self.phase != Phase::Stopped).into()),
            REQSTATUS => Some(self.rren & !self.requested),
            CRV => Some(self.crv),
            RREN => Some(self.rren),
            CONFIG => Some(self.config),
            RR..RR_END => Some(0),
            _ => self.common.read(at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match (at.offset, value, self.phase) {
            (START, 1, Phase::Stopped) => self.reload(io.now()),
            (CRV, _, Phase::Stopped) => self.crv = at.merge(self.crv, value),
            (RREN, _, Phase::Stopped) => self.rren = at.merge(self.rren, value) & 0xff,
            (CONFIG, _, Phase::Stopped) => {
                self.config = at.merge(self.config, value) & (RUN_IN_SLEEP | RUN_IN_HALT)
            }
            (RR..RR_END, RELOAD, Phase::Counting(_)) => self.request_reload((at.offset - RR) / 4, io.now()),
            (START | RUNSTATUS | REQSTATUS | CRV | RREN | CONFIG | RR..RR_END, ..) => {}
            _ => self.common.write(at, value)?,
        }
        self.common.signal(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let before = std::mem::replace(&mut self.slept, io.slept());
        if let Phase::Counting(end) = &mut self.phase {
            if self.config & RUN_IN_SLEEP == 0 {
                *end = end.saturating_add(self.slept.saturating_sub(before));
            }
            if *end <= io.now() {
                let grace = if self.common.enabled & event(TIMEOUT) != 0 { GRACE_EDGES } else { 0 };
                self.phase = Phase::Expired(end.saturating_add(grace));
                self.common.raise(event(TIMEOUT));
                self.common.signal(io);
            }
        }
        if matches!(self.phase, Phase::Expired(end) if end <= io.now()) {
            self.phase = Phase::Resetting;
            io.drive(RESET_REQUEST, Level::High);
        }
    }

    fn next_event(&self) -> Option<u64> {
        match self.phase {
            Phase::Counting(end) | Phase::Expired(end) => Some(end),
            Phase::Stopped | Phase::Resetting => None,
        }
    }

    fn reset(&mut self, io: &mut dyn Io) {
        // Its clock stops only in System OFF, which takes its power too.
        if matches!(self.phase, Phase::Stopped | Phase::Resetting) || io.hertz() == 0 {
            *self = WdtV1 { common: self.common.after_reset(), ..WdtV1::default() };
        }
        self.common.signal(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.common.set_subscribed(offset, is_subscribed);
    }
}
