//! The I2C master.
//!
//! Follows the LM3S6965 data sheet, "Inter-Integrated Circuit (I2C) Interface". The parts hear a command as it is
//! given, and BUSY then lasts as long as its bits take. Programs for QEMU need not wait, so a command takes no
//! time until MTPR has been written. Left out: the slave, and so loopback; other masters; targets that stretch the
//! clock.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::{Access, BusStep, Device, Io, Port, PortId, PortKind, Reply};

const PORTS: &[Port] = &[Port::new("irq", PortKind::Interrupt), Port::new("i2c", PortKind::I2cController)];
const IRQ: PortId = 0;
const I2C: PortId = 1;

const MSA: u32 = 0x00;
const MCS: u32 = 0x04;
const MDR: u32 = 0x08;
const MTPR: u32 = 0x0c;
const MIMR: u32 = 0x10;
const MRIS: u32 = 0x14;
const MMIS: u32 = 0x18;
const MICR: u32 = 0x1c;
const MCR: u32 = 0x20;

// MSA
const RECEIVE: u8 = 1;
// MCS, as it is written
const RUN: u32 = 1;
const START: u32 = 2;
const STOP: u32 = 4;
// MCS, as it is read
const BUSY: u32 = 0x01;
const ERROR: u32 = 0x02;
const ADRACK: u32 = 0x04;
const DATACK: u32 = 0x08;
const IDLE: u32 = 0x20;
const BUSBSY: u32 = 0x40;
// MCR
const MFE: u32 = 0x10;
const MCR_BITS: u32 = 0x31;

/// SCL is low for six periods of the timer and high for four, and each is 2 * (1 + TPR) edges.
const EDGES_IN_BIT: u64 = 20;
/// With the acknowledge.
const BITS_IN_BYTE: u64 = 9;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct I2c {
    address: u8,
    data: u8,
    /// MTPR, once it has been written.
    period: Option<u8>,
    configuration: u32,
    is_enabled: bool,
    is_pending: bool,
    /// Between a start and a stop, whether it is receiving.
    is_receiving: Option<bool>,
    /// ERROR, ADRACK and DATACK of the last command.
    errors: u32,
    busy_until: Option<u64>,
    /// Whether the command under way moves a byte, and so ends with an interrupt.
    is_moving_byte: bool,
}

impl I2c {
    fn status(&self) -> u32 {
        match (self.busy_until, self.is_receiving) {
            (Some(_), _) => BUSY | BUSBSY,
            (None, Some(_)) => self.errors | BUSBSY,
            (None, None) => self.errors | IDLE,
        }
    }

    /// Returns the errors.
    fn move_byte(&mut self, is_receiving: bool, io: &mut dyn Io) -> u32 {
        if is_receiving {
            self.data = io.exchange(I2C, BusStep::Read).data() as u8;
            return 0;
        }
        flag(ERROR | DATACK, io.exchange(I2C, BusStep::Write(self.data)) != Reply::Ack)
    }

    fn obey(&mut self, command: u32, io: &mut dyn Io) {
        self.finish();
        let mut bits = 0;
        if command & START != 0 {
            let read = self.address & RECEIVE != 0;
            let reply = io.exchange(I2C, BusStep::Start { address: self.address >> 1, read });
            self.errors = flag(ERROR | ADRACK, reply != Reply::Ack);
            self.is_receiving = Some(read);
            bits += 1 + BITS_IN_BYTE;
        }
        // Without the bus, there is nothing to do.
        let Some(is_receiving) = self.is_receiving else { return };
        self.is_moving_byte = command & RUN != 0;
        if self.is_moving_byte && self.errors & ADRACK == 0 {
            self.errors = self.move_byte(is_receiving, io);
            bits += BITS_IN_BYTE;
        }
        if command & STOP != 0 {
            io.exchange(I2C, BusStep::Stop);
            self.is_receiving = None;
            bits += 1;
        }
        let bit_time = self.period.map_or(0, |period| EDGES_IN_BIT * (u64::from(period) + 1));
        self.busy_until = Some(io.now().saturating_add(bits * bit_time));
        if bits * bit_time == 0 {
            self.finish();
        }
    }

    fn finish(&mut self) {
        self.is_pending |= self.busy_until.take().is_some() && self.is_moving_byte;
    }

    fn drive_outputs(&self, io: &mut dyn Io) {
        io.drive(IRQ, (self.is_pending && self.is_enabled).into());
    }
}

impl Device for I2c {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            MSA => self.address.into(),
            MCS => self.status(),
            MDR => self.data.into(),
            MTPR => self.period.unwrap_or(1).into(),
            MIMR => self.is_enabled.into(),
            MRIS => self.is_pending.into(),
            MMIS => (self.is_pending && self.is_enabled).into(),
            MICR => 0,
            MCR => self.configuration,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let merged = at.merge(self.read(at, io)?, value);
        match at.offset {
            MSA => self.address = merged as u8,
            MCS if at.has_low_byte() && self.configuration & MFE != 0 => self.obey(value, io),
            MDR => self.data = merged as u8,
            MTPR => self.period = Some(merged as u8),
            MIMR => self.is_enabled = merged & 1 != 0,
            MICR => self.is_pending &= value & 1 == 0,
            MCR => self.configuration = merged & MCR_BITS,
            _ => {}
        }
        self.drive_outputs(io);
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if self.busy_until.is_some_and(|end| end <= io.now()) {
            self.finish();
            self.drive_outputs(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.busy_until.filter(|_| self.is_enabled)
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = I2c::default();
        self.drive_outputs(io);
    }
}
