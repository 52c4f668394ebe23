//! The APB watchdog. It interrupts when it first runs out, and asks for a reset the second time.
//!
//! Follows the Cortex-M System Design Kit Technical Reference Manual (Arm DDI 0479), "APB watchdog".

use serde::{Deserialize, Serialize};

use super::integration_test::IntegrationTest;
use crate::access::flag;
use crate::countdown::{Countdown, Pace};
use crate::identification::{identification, ignore_store};
use crate::{Access, Device, Io, Port, PortId, PortKind};

const PORTS: &[Port] =
    &[Port::new("irq", PortKind::Interrupt), Port::new("reset_request", PortKind::ResetRequest)];
const IRQ: PortId = 0;
const RESET_REQUEST: PortId = 1;

const LOAD: u32 = 0x000;
const VALUE: u32 = 0x004;
const CONTROL: u32 = 0x008;
const INTCLR: u32 = 0x00c;
const RIS: u32 = 0x010;
const MIS: u32 = 0x014;
const LOCK: u32 = 0xc00;
const PERIPH_ID: [u8; 5] = super::periph_id(0x24);

const INTEN: u32 = 1;
const RESEN: u32 = 2;
const UNLOCK: u32 = 0x1acc_e551;
// ITOP
const WDOGRES: u32 = 1;
const WDOGINT: u32 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Watchdog {
    control: u32,
    load: u32,
    counter: Countdown,
    is_pending: bool,
    is_locked: bool,
    has_bitten: bool,
    test: IntegrationTest,
}

impl Default for Watchdog {
    fn default() -> Self {
        let counter = Countdown::FULL;
        Watchdog {
            control: 0,
            load: u32::MAX,
            counter,
            is_pending: false,
            is_locked: false,
            has_bitten: false,
            test: IntegrationTest::default(),
        }
    }
}

impl Watchdog {
    pub(crate) fn is_running(&self) -> bool {
        self.control & INTEN != 0
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.is_locked
    }

    fn pace(&self) -> Option<Pace> {
        self.is_running().then_some(Pace { divisor: 1, reload: Some(self.load) })
    }

    fn is_interrupting(&self) -> bool {
        self.is_pending && self.is_running()
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        let own = flag(WDOGINT, self.is_interrupting()) | flag(WDOGRES, self.has_bitten);
        let outputs = self.test.outputs().unwrap_or(own);
        io.drive(IRQ, (outputs & WDOGINT != 0).into());
        io.drive(RESET_REQUEST, (outputs & WDOGRES != 0).into());
    }
}

impl Device for Watchdog {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            LOAD => Some(self.load),
            VALUE => Some(self.counter.value),
            CONTROL => Some(self.control),
            INTCLR => Some(0),
            RIS => Some(self.is_pending.into()),
            MIS => Some(self.is_interrupting().into()),
            LOCK => Some(self.is_locked.into()),
            _ => self.test.read(at).or_else(|| identification(&PERIPH_ID, at.offset)),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let was_running = self.is_running();
        match at.offset {
            LOCK => self.is_locked = value != UNLOCK,
            _ if self.is_locked => return Some(()),
            LOAD => self.load = at.merge(self.load, value),
            CONTROL => self.control = at.merge(self.control, value) & (INTEN | RESEN),
            INTCLR => self.is_pending = false,
            VALUE | RIS | MIS => {}
            _ => self.test.write(at, value).or_else(|| ignore_store(at.offset))?,
        }
        if matches!(at.offset, LOAD | INTCLR) || self.is_running() && !was_running {
            self.counter.load(self.load, io.now());
        }
        self.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let first_zero = self.counter.next_zero(self.pace());
        if self.counter.advance(now, self.pace()) {
            let ran_out_twice =
                self.load != 0 && first_zero.is_some_and(|zero| now.saturating_sub(zero) > self.load.into());
            self.has_bitten |= (self.is_pending || ran_out_twice) && self.control & RESEN != 0;
            self.is_pending = true;
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.counter.next_zero(self.pace().filter(|_| !self.is_pending || self.control & RESEN != 0))
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Watchdog::default();
        self.drive_outputs(io);
    }
}
