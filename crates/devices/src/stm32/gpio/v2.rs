//! The registers of the ports of every family but the F1.

use serde::{Deserialize, Serialize};

use super::PORTS;
use super::lock::Lock;
use super::pins::{Modes, Pins};
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};

const MODER: u32 = 0x00;
const OTYPER: u32 = 0x04;
const OSPEEDR: u32 = 0x08;
const PUPDR: u32 = 0x0c;
const IDR: u32 = 0x10;
const ODR: u32 = 0x14;
const BSRR: u32 = 0x18;
const LCKR: u32 = 0x1c;
const AFRL: u32 = 0x20;
const AFRH: u32 = 0x24;
const BRR: u32 = 0x28;
const ASCR: u32 = 0x2c;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct GpioV2Config {
    /// The values after a reset.
    pub moder: u32,
    pub ospeedr: u32,
    pub pupdr: u32,
    pub has_brr: bool,
    pub has_ascr: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GpioV2 {
    config: GpioV2Config,
    moder: u32,
    otyper: u32,
    ospeedr: u32,
    pupdr: u32,
    afrl: u32,
    afrh: u32,
    ascr: u16,
    lock: Lock,
    pins: Pins,
}

impl From<GpioV2Config> for GpioV2 {
    fn from(config: GpioV2Config) -> Self {
        GpioV2 { config, ..GpioV2::default() }
    }
}

/// The pins whose two bits in `register` are `value`.
fn pins_with(register: u32, value: u32) -> u16 {
    (0..16).fold(0, |pins, pin| pins | u16::from(register >> (2 * pin) & 3 == value) << pin)
}

impl GpioV2 {
    fn configure(&mut self, io: &mut dyn Io) {
        let modes = Modes {
            output: pins_with(self.moder, 1),
            alternate: pins_with(self.moder, 2),
            analog: pins_with(self.moder, 3),
            open_drain: self.otyper as u16,
            pull_up: pins_with(self.pupdr, 1),
            pull_down: pins_with(self.pupdr, 2),
        };
        for pin in 0..16 {
            let function = [self.afrl, self.afrh][usize::from(pin / 8)] >> (4 * (pin % 8)) & 15;
            io.select(pin, (modes.alternate >> pin & 1 != 0).then_some(function as u8));
        }
        self.pins.configure(modes, io);
    }
}

impl Device for GpioV2 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            MODER => self.moder,
            OTYPER => self.otyper,
            OSPEEDR => self.ospeedr,
            PUPDR => self.pupdr,
            IDR => self.pins.idr(io),
            ODR => self.pins.odr.into(),
            BSRR | BRR => 0,
            LCKR => self.lock.read(),
            AFRL => self.afrl,
            AFRH => self.afrh,
            ASCR => self.ascr.into(),
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset == IDR && self.pins.is_steady)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            MODER => self.lock.store(&mut self.moder, at, value, 0, 2),
            OTYPER => self.lock.store(&mut self.otyper, at, value & 0xffff, 0, 1),
            OSPEEDR => self.lock.store(&mut self.ospeedr, at, value, 0, 2),
            PUPDR => self.lock.store(&mut self.pupdr, at, value, 0, 2),
            ODR => self.pins.set_odr(at.merge(self.pins.odr.into(), value) as u16, io),
            BSRR => self.pins.set_odr(self.pins.odr_after(value), io),
            LCKR => self.lock.write(at, value),
            AFRL => self.lock.store(&mut self.afrl, at, value, 0, 4),
            AFRH => self.lock.store(&mut self.afrh, at, value, 8, 4),
            BRR if self.config.has_brr => self.pins.set_odr(self.pins.odr_after(value << 16), io),
            ASCR if self.config.has_ascr => self.ascr = at.merge(self.ascr.into(), value) as u16,
            IDR | BRR | ASCR => {}
            _ => return None,
        }
        if matches!(at.offset, MODER | OTYPER | PUPDR | AFRL | AFRH) {
            self.configure(io);
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        self.pins.input(port, level, io);
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        self.pins.advance(io);
    }

    #[inline]
    fn has_lazy_outputs(&self) -> bool {
        self.pins.has_lazy_pins()
    }

    fn refresh_outputs(&mut self, io: &mut dyn Io) {
        self.pins.refresh(io);
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.pins.choose_lazy_pins(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        let GpioV2Config { moder, ospeedr, pupdr, .. } = self.config;
        *self = GpioV2 { moder, ospeedr, pupdr, pins: Pins::at_reset(io), ..GpioV2::from(self.config) };
        self.configure(io);
    }
}
