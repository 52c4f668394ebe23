//! The registers of the F1's ports.

use serde::{Deserialize, Serialize};

use super::PORTS;
use super::lock::Lock;
use super::pins::{Modes, Pins};
use crate::{Access, Device, Forecast, Io, Level, Port, PortId};

const CRL: u32 = 0x00;
const CRH: u32 = 0x04;
const IDR: u32 = 0x08;
const ODR: u32 = 0x0c;
const BSRR: u32 = 0x10;
const BRR: u32 = 0x14;
const LCKR: u32 = 0x18;

const ALL_FLOATING: u32 = 0x4444_4444;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GpioV1 {
    crl: u32,
    crh: u32,
    /// The inputs that ODR pulls up or down.
    pulled: u16,
    lock: Lock,
    pins: Pins,
}

impl GpioV1 {
    fn configure(&mut self, io: &mut dyn Io) {
        let mut modes = Modes::default();
        self.pulled = 0;
        for pin in 0..16 {
            let field = [self.crl, self.crh][usize::from(pin / 8)] >> (4 * (pin % 8));
            let (mode, cnf, bit) = (field & 3, field >> 2 & 3, 1 << pin);
            match (mode, cnf) {
                (0, 0) => modes.analog |= bit,
                (0, 1) => {}
                (0, _) => self.pulled |= bit,
                (_, 0 | 1) => modes.output |= bit,
                _ => modes.alternate |= bit,
            }
            modes.open_drain |= u16::from(mode != 0 && cnf & 1 != 0) << pin;
            io.select(pin, (modes.alternate & bit != 0).then_some(0));
        }
        modes.pull_up = self.pulled & self.pins.odr;
        modes.pull_down = self.pulled & !self.pins.odr;
        self.pins.configure(modes, io);
    }

    #[inline]
    fn set_odr(&mut self, odr: u16, io: &mut dyn Io) {
        if (odr ^ self.pins.odr) & self.pulled == 0 {
            return self.pins.set_odr(odr, io);
        }
        self.pins.odr = odr;
        self.configure(io);
    }
}

impl Device for GpioV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CRL => self.crl,
            CRH => self.crh,
            IDR => self.pins.idr(io),
            ODR => self.pins.odr.into(),
            BSRR | BRR => 0,
            LCKR => self.lock.read(),
            _ => return None,
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| offset == IDR && self.pins.is_steady)
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CRL => self.lock.store(&mut self.crl, at, value, 0, 4),
            CRH => self.lock.store(&mut self.crh, at, value, 8, 4),
            IDR => {}
            ODR => self.set_odr(at.merge(self.pins.odr.into(), value) as u16, io),
            BSRR => self.set_odr(self.pins.odr_after(value), io),
            BRR => self.set_odr(self.pins.odr_after(value << 16), io),
            LCKR => self.lock.write(at, value),
            _ => return None,
        }
        if matches!(at.offset, CRL | CRH) {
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
        *self =
            GpioV1 { crl: ALL_FLOATING, crh: ALL_FLOATING, pins: Pins::at_reset(io), ..GpioV1::default() };
        self.configure(io);
    }
}
