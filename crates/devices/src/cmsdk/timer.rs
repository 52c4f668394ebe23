//! The APB timer.
//!
//! Follows the Cortex-M System Design Kit Technical Reference Manual (Arm DDI 0479), "APB timer". Left out: the
//! external input.

use serde::{Deserialize, Serialize};

use crate::countdown::{Countdown, Pace};
use crate::identification::{identification, ignore_store};
use crate::{Access, Device, Forecast, Io, Port, PortId, PortKind};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt)];
const IRQ: PortId = 0;

const CTRL: u32 = 0x00;
const VALUE: u32 = 0x04;
const RELOAD: u32 = 0x08;
const INTSTATUS: u32 = 0x0c;
const PERIPH_ID: [u8; 5] = super::periph_id(0x22);

const ENABLE: u32 = 1;
const INTERRUPT_ENABLE: u32 = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timer {
    control: u32,
    counter: Countdown,
    reload: u32,
    is_pending: bool,
}

impl Timer {
    fn pace(&self) -> Option<Pace> {
        (self.control & ENABLE != 0).then_some(Pace { divisor: 1, reload: Some(self.reload) })
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        io.drive(IRQ, self.is_pending.into());
    }
}

impl Device for Timer {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            CTRL => Some(self.control),
            VALUE => Some(self.counter.value),
            RELOAD => Some(self.reload),
            INTSTATUS => Some(self.is_pending.into()),
            _ => identification(&PERIPH_ID, at.offset),
        }
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        match offset {
            VALUE => self.counter.forecast(self.pace()),
            INTSTATUS => Forecast::steady_until(None),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CTRL => self.control = at.merge(self.control, value) & 0xf,
            VALUE => self.counter.load(at.merge(self.counter.value, value), io.now()),
            RELOAD => {
                self.reload = at.merge(self.reload, value);
                self.counter.load(self.reload, io.now());
            }
            INTSTATUS => self.is_pending &= value & 1 == 0,
            _ => return ignore_store(at.offset),
        }
        self.drive_outputs(io);
        Some(())
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        if self.counter.advance(io.now(), self.pace())
            && self.control & INTERRUPT_ENABLE != 0
            && !self.is_pending
        {
            self.is_pending = true;
            self.drive_outputs(io);
        }
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.counter
            .next_zero(self.pace().filter(|_| self.control & INTERRUPT_ENABLE != 0 && !self.is_pending))
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Timer::default();
        self.drive_outputs(io);
    }
}
