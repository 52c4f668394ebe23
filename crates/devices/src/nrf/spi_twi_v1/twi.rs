//! The I2C master of the nRF51.
//!
//! Follows the nRF51 Series Reference Manual, "I2C compatible Two Wire Interface (TWI)". No part answers unless both
//! pins are selected. Left out: targets that stretch the clock, and the anomalies.

use serde::{Deserialize, Serialize};

use super::{DATA_BITS, I2C, Shared, TWI_ENABLED, is_connected};
use crate::nrf::event;
use crate::{Access, BusStep, Io, Reply};

const STARTRX: u32 = 0x000;
const STARTTX: u32 = 0x008;
const STOP: u32 = 0x014;
const SUSPEND: u32 = 0x01c;
const RESUME: u32 = 0x020;
const STOPPED: u32 = 0x104;
const RXDREADY: u32 = 0x108;
const TXDSENT: u32 = 0x11c;
const ERROR: u32 = 0x124;
const BB: u32 = 0x138;
const SUSPENDED: u32 = 0x148;
const ERRORSRC: u32 = 0x4c4;
const ADDRESS: u32 = 0x588;

// SHORTS
const BB_SUSPEND: u32 = 1 << 0;
const BB_STOP: u32 = 1 << 1;
// ERRORSRC
const OVERRUN: u32 = 1 << 0;
const ANACK: u32 = 1 << 1;
const DNACK: u32 = 1 << 2;

const ACK_BITS: u64 = 1;
/// A start or a stop condition takes about as long as a bit.
const CONDITION_BITS: u64 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Twi {
    errorsrc: u32,
    address: u8,
    transfer: Transfer,
}

/// The state that disabling the master clears. Tasks wait here until the byte on the bus has ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Transfer {
    /// What is being clocked on the bus, and when that ends.
    step: Option<(Step, u64)>,
    bus: Bus,
    wants_start: Option<Direction>,
    wants_stop: bool,
    suspension: Suspension,
    is_txd_full: bool,
    is_rxd_full: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Direction {
    Write,
    Read,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Step {
    Address(u8, Direction),
    Send(u8),
    Receive,
    /// The ACK after a received byte, which asks the target for another.
    Acknowledge,
    Stop,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Bus {
    #[default]
    Free,
    /// No target answered. The master holds the bus until it is told to stop or to start again.
    Unanswered,
    Writing,
    Reading,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Suspension {
    #[default]
    None,
    Wanted,
    Suspended,
}

impl Twi {
    pub fn read(&self, offset: u32) -> Option<u32> {
        match offset {
            ERRORSRC => Some(self.errorsrc),
            ADDRESS => Some(self.address.into()),
            _ => None,
        }
    }

    pub fn write(&mut self, at: Access, value: u32, shared: &Shared) -> Option<()> {
        match at.offset {
            STARTRX | STARTTX | STOP | SUSPEND | RESUME => {
                if value & 1 != 0 && shared.enable == TWI_ENABLED {
                    self.trigger(at.offset);
                }
            }
            ERRORSRC => self.errorsrc &= !value,
            ADDRESS => self.address = at.merge(self.address.into(), value) as u8 & 0x7f,
            _ => return None,
        }
        Some(())
    }

    /// It lets go of the pins with no stop condition, so a target takes the next start as a repeated one.
    pub fn disable(&mut self) {
        self.transfer = Transfer::default();
    }

    pub fn txd_was_written(&mut self) {
        self.transfer.is_txd_full = true;
    }

    pub fn rxd_was_read(&mut self, shared: &mut Shared, now: u64) {
        if self.transfer.is_rxd_full {
            self.transfer.is_rxd_full = false;
            self.proceed(shared, now);
        }
    }

    #[inline]
    pub fn advance(&mut self, shared: &mut Shared, io: &mut dyn Io) {
        while let Some((step, ends_at)) = self.transfer.step.take_if(|(_, ends_at)| *ends_at <= io.now()) {
            self.end(step, shared, ends_at, io);
            self.proceed(shared, ends_at);
            shared.common.signal(io);
        }
    }

    #[inline]
    pub fn next_event(&self) -> Option<u64> {
        self.transfer.step.map(|(_, ends_at)| ends_at)
    }

    fn trigger(&mut self, task: u32) {
        let transfer = &mut self.transfer;
        match task {
            STARTRX => transfer.wants_start = Some(Direction::Read),
            STARTTX => transfer.wants_start = Some(Direction::Write),
            STOP => {
                transfer.wants_start = None;
                transfer.wants_stop = true;
            }
            SUSPEND if transfer.suspension == Suspension::None => transfer.suspension = Suspension::Wanted,
            RESUME => transfer.suspension = Suspension::None,
            _ => {}
        }
    }

    /// Begins the next step if the bus is waiting for one, and software has supplied what that needs.
    pub fn proceed(&mut self, shared: &mut Shared, now: u64) {
        let transfer = &mut self.transfer;
        if transfer.step.is_some() || shared.enable != TWI_ENABLED {
            return;
        }
        if transfer.suspension == Suspension::Wanted {
            transfer.suspension =
                if transfer.bus == Bus::Free { Suspension::None } else { Suspension::Suspended };
            shared.common.raise(event(SUSPENDED));
        }
        // The clock is stretched before the acknowledgement of a received byte, until RXD is read.
        let awaits_rxd = transfer.bus == Bus::Reading && transfer.is_rxd_full;
        let step = if transfer.wants_stop {
            (!awaits_rxd).then_some(Step::Stop)
        } else if transfer.suspension == Suspension::Suspended {
            None
        } else if let Some(direction) = transfer.wants_start.take() {
            Some(Step::Address(self.address, direction))
        } else {
            match transfer.bus {
                Bus::Writing if transfer.is_txd_full => Some(Step::Send(shared.txd)),
                Bus::Reading if !awaits_rxd => Some(Step::Acknowledge),
                _ => None,
            }
        };
        if let Some(step) = step {
            self.begin(step, shared, now);
        }
    }

    fn begin(&mut self, step: Step, shared: &mut Shared, now: u64) {
        let bits = match step {
            Step::Address(..) => CONDITION_BITS + DATA_BITS + ACK_BITS,
            Step::Send(_) => {
                self.transfer.is_txd_full = false;
                self.cross_byte_boundary(shared);
                DATA_BITS + ACK_BITS
            }
            Step::Receive => {
                self.cross_byte_boundary(shared);
                DATA_BITS
            }
            Step::Acknowledge => ACK_BITS,
            Step::Stop => {
                self.transfer.is_txd_full = false;
                CONDITION_BITS
            }
        };
        self.transfer.step = Some((step, shared.after_bits(now, bits)));
    }

    /// BB comes before each data byte, so its shortcuts take effect after that byte.
    fn cross_byte_boundary(&mut self, shared: &mut Shared) {
        shared.common.raise(event(BB));
        if shared.common.shorts & BB_SUSPEND != 0 {
            self.trigger(SUSPEND);
        }
        if shared.common.shorts & BB_STOP != 0 {
            self.trigger(STOP);
        }
    }

    fn end(&mut self, step: Step, shared: &mut Shared, now: u64, io: &mut dyn Io) {
        match step {
            Step::Address(address, direction) => {
                let start = BusStep::Start { address, read: direction == Direction::Read };
                if exchange(start, shared, io) != Reply::Ack {
                    self.transfer.bus = Bus::Unanswered;
                    self.transfer.is_txd_full = false;
                    self.fail(ANACK, shared);
                } else if direction == Direction::Write {
                    self.transfer.bus = Bus::Writing;
                } else {
                    // The target now drives the data line, so not even a stop can come before its first byte.
                    self.transfer.bus = Bus::Reading;
                    self.begin(Step::Receive, shared, now);
                }
            }
            Step::Send(byte) => {
                shared.common.raise(event(TXDSENT));
                if exchange(BusStep::Write(byte), shared, io) != Reply::Ack {
                    self.fail(DNACK, shared);
                }
            }
            Step::Receive => {
                if self.transfer.is_rxd_full {
                    self.fail(OVERRUN, shared);
                }
                shared.rxd = exchange(BusStep::Read, shared, io).data() as u8;
                self.transfer.is_rxd_full = true;
                shared.common.raise(event(RXDREADY));
            }
            Step::Acknowledge => self.begin(Step::Receive, shared, now),
            Step::Stop => {
                exchange(BusStep::Stop, shared, io);
                self.transfer.bus = Bus::Free;
                self.transfer.wants_stop = false;
                self.transfer.suspension = Suspension::None;
                shared.common.raise(event(STOPPED));
            }
        }
    }

    fn fail(&mut self, cause: u32, shared: &mut Shared) {
        self.errorsrc |= cause;
        shared.common.raise(event(ERROR));
    }
}

fn exchange(step: BusStep, shared: &Shared, io: &mut dyn Io) -> Reply {
    if is_connected(shared.pselsck) && is_connected(shared.pselmosi) {
        io.exchange(I2C, step)
    } else {
        Reply::Nack
    }
}
