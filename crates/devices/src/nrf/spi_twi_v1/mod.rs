//! The SPI master and the I2C master of the nRF51, which share one block of registers. ENABLE chooses between them.
//!
//! Follows the nRF51 Series Reference Manual, "Peripherals with shared ID". Bit rates assume that its clock is the
//! chip's 16 MHz. The buses do not go through the GPIO pins: any selected pins reach the parts on `i2c` and `spi`.
//! Left out: the SPI slave, which the second block also has.

mod spi;
mod twi;

use serde::{Deserialize, Serialize};

use super::{Common, POWER};
use crate::{Access, Device, Io, Port, PortId, PortKind};
use spi::Spi;
use twi::Twi;

const PORTS: &[Port] = &[
    Port::new("irq", PortKind::Interrupt),
    Port::new("i2c", PortKind::I2cController),
    Port::new("spi", PortKind::SpiController),
];
const I2C: PortId = 1;
const SPI: PortId = 2;

const ENABLE: u32 = 0x500;
/// The I2C master calls it PSELSCL.
const PSELSCK: u32 = 0x508;
/// The I2C master calls it PSELSDA.
const PSELMOSI: u32 = 0x50c;
const PSELMISO: u32 = 0x510;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const FREQUENCY: u32 = 0x524;

// ENABLE
const SPI_ENABLED: u32 = 1;
const TWI_ENABLED: u32 = 5;

const DISCONNECTED: u32 = u32::MAX;
const PINS: u32 = 32;
const K250: u32 = 0x0400_0000;

const DATA_BITS: u64 = 8;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SpiTwiV1 {
    shared: Shared,
    twi: Twi,
    spi: Spi,
}

/// The registers that keep their values from one master to the other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Shared {
    common: Common,
    is_powered: bool,
    enable: u32,
    pselsck: u32,
    pselmosi: u32,
    pselmiso: u32,
    rxd: u8,
    txd: u8,
    frequency: u32,
}

impl Default for Shared {
    fn default() -> Self {
        Shared {
            common: Common::default(),
            is_powered: true,
            enable: 0,
            pselsck: DISCONNECTED,
            pselmosi: DISCONNECTED,
            pselmiso: DISCONNECTED,
            rxd: 0,
            txd: 0,
            frequency: K250,
        }
    }
}

impl Shared {
    /// When `bits` bit times from `start` have passed.
    fn after_bits(&self, start: u64, bits: u64) -> u64 {
        // FREQUENCY is the bit rate as a fraction of the clock, in units of 2^-32.
        start.saturating_add((bits << 32).div_ceil(self.frequency.max(1).into()))
    }
}

fn is_connected(psel: u32) -> bool {
    psel < PINS
}

impl SpiTwiV1 {
    fn clear(&mut self) {
        let shared = Shared { common: self.shared.common.after_reset(), ..Shared::default() };
        *self = SpiTwiV1 { shared, ..SpiTwiV1::default() };
    }

    fn set_enable(&mut self, enable: u32) {
        self.shared.enable = enable;
        if enable != TWI_ENABLED {
            self.twi.disable();
        }
        if enable != SPI_ENABLED {
            self.spi.disable();
        }
    }

    fn take_rxd(&mut self, io: &mut dyn Io) -> u8 {
        let (byte, before) = (self.shared.rxd, self.shared.common.clone());
        match self.shared.enable {
            SPI_ENABLED => self.spi.rxd_was_read(&mut self.shared),
            _ => self.twi.rxd_was_read(&mut self.shared, io.now()),
        }
        if self.shared.common != before {
            self.shared.common.signal(io);
        }
        byte
    }

    fn set_txd(&mut self, byte: u8, now: u64) {
        self.shared.txd = byte;
        match self.shared.enable {
            SPI_ENABLED => self.spi.txd_was_written(&self.shared, now),
            _ => self.twi.txd_was_written(),
        }
    }
}

impl Device for SpiTwiV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        let shared = &self.shared;
        Some(match at.offset {
            ENABLE => shared.enable,
            PSELSCK => shared.pselsck,
            PSELMOSI => shared.pselmosi,
            PSELMISO => shared.pselmiso,
            RXD if at.has_low_byte() => self.take_rxd(io).into(),
            RXD => shared.rxd.into(),
            TXD => shared.txd.into(),
            FREQUENCY => shared.frequency,
            POWER => shared.is_powered.into(),
            offset => shared
                .common
                .read(offset)
                .or_else(|| self.twi.read(offset))
                .or_else(|| self.spi.read(offset))?,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let shared = &mut self.shared;
        match at.offset {
            POWER | TXD if !at.has_low_byte() => {}
            POWER if value & 1 == 0 => {
                self.clear();
                self.shared.is_powered = false;
            }
            POWER => shared.is_powered = true,
            _ if !shared.is_powered => {}
            ENABLE => self.set_enable(at.merge(self.shared.enable, value) & 7),
            PSELSCK => shared.pselsck = at.merge(shared.pselsck, value),
            PSELMOSI => shared.pselmosi = at.merge(shared.pselmosi, value),
            PSELMISO => shared.pselmiso = at.merge(shared.pselmiso, value),
            TXD => self.set_txd(value as u8, io.now()),
            FREQUENCY => shared.frequency = at.merge(shared.frequency, value),
            _ => self
                .twi
                .write(at, value, shared)
                .or_else(|| self.spi.write(at, value))
                .or_else(|| shared.common.write(at, value))?,
        }
        self.twi.proceed(&mut self.shared, io.now());
        self.shared.common.signal(io);
        Some(())
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        self.twi.advance(&mut self.shared, io);
        self.spi.advance(&mut self.shared, io);
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        self.twi.next_event().or(self.spi.next_event())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.clear();
        self.shared.common.signal(io);
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        self.shared.common.set_subscribed(offset, is_subscribed);
    }
}
