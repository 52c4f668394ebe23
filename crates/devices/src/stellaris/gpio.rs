//! A port of eight pins.
//!
//! Follows the LM3S6965 data sheet, "General-Purpose Input/Outputs (GPIOs)". A floating input reads low unless it is
//! pulled up. Left out: interrupts, the commit lock, the identification registers, and the effect of a pull on other
//! devices on the same wire. Pins work without DEN, as programs for QEMU expect.

use serde::{Deserialize, Serialize};

use crate::port::{each_pin, numbered_ports};
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = numbered_ports!([] PortKind::Pin, "P", 0 1 2 3 4 5 6 7);

/// Below this is the data register, with the address as a mask of the pins.
const DIR: u32 = 0x400;
/// IS, IBE, IEV and IM follow DIR.
const RIS: u32 = 0x414;
const AFSEL: u32 = 0x420;
/// The registers that set up the pads.
const PADS: u32 = 0x500;
const ODR: u32 = 0x50c;
const PUR: u32 = 0x510;
const PADS_END: u32 = 0x52c;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Gpio {
    output: u8,
    settings: [u8; 5],
    alternate: u8,
    pads: [u8; 11],
}

impl Gpio {
    fn stored(&mut self, offset: u32) -> Option<&mut u8> {
        match offset {
            DIR..RIS => self.settings.get_mut((offset - DIR) as usize / 4),
            AFSEL => Some(&mut self.alternate),
            PADS..PADS_END => self.pads.get_mut((offset - PADS) as usize / 4),
            _ => None,
        }
    }

    fn outputs(&self) -> u8 {
        self.settings[0]
    }

    fn pad(&self, offset: u32) -> u8 {
        self.pads[(offset - PADS) as usize / 4]
    }

    /// The pins that it drives low, and those that it drives high.
    fn driven(&self) -> (u8, u8) {
        let outputs = self.outputs() & !self.alternate;
        (outputs & !self.output, outputs & self.output & !self.pad(ODR))
    }

    /// An output reads as it was written, whatever is on its wire.
    fn reads_high(&self, pin: PortId, io: &dyn Io) -> bool {
        if self.outputs() >> pin & 1 != 0 {
            return self.output >> pin & 1 != 0;
        }
        match io.level(pin) {
            Level::Floating => self.pad(PUR) >> pin & 1 != 0,
            level => level.is_high(),
        }
    }
}

/// The pins that an access to the data register reaches.
fn addressed_pins(at: Access) -> u8 {
    (at.offset >> 2) as u8
}

impl Device for Gpio {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            ..DIR => Some(
                each_pin(addressed_pins(at).into())
                    .map(|pin| u32::from(self.reads_high(pin, io)) << pin)
                    .sum(),
            ),
            RIS..AFSEL => Some(0),
            _ => self.stored(at.offset).map(|value| (*value).into()),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let (was_low, was_high) = self.driven();
        match at.offset {
            ..DIR => {
                let pins = addressed_pins(at) & at.mask() as u8;
                self.output = self.output & !pins | value as u8 & pins;
            }
            RIS..AFSEL => {}
            _ => {
                let register = self.stored(at.offset)?;
                *register = at.merge((*register).into(), value) as u8;
            }
        }
        let (low, high) = self.driven();
        for pin in each_pin(u32::from((low ^ was_low) | (high ^ was_high))) {
            let is_driven = (low | high) >> pin & 1 != 0;
            io.drive(pin, if is_driven { Level::from(high >> pin & 1 != 0) } else { Level::Floating });
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = Gpio::default();
    }
}
