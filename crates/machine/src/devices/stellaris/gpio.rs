//! A port of eight pins. Inputs read low unless they are pulled up, and never interrupt.

use serde::{Deserialize, Serialize};

use crate::devices::device::{Device, Port};

/// Below this is the data register, with the address as a mask of the pins.
const DIR: u32 = 0x400;
/// IS, IBE, IEV and IM follow DIR.
const RIS: u32 = 0x414;
const AFSEL: u32 = 0x420;
/// The registers that set up the pads.
const PADS: u32 = 0x500;
const PUR: u32 = 0x510;
const PADS_END: u32 = 0x52c;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Gpio {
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
}

impl Device for Gpio {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        let (outputs, pulled_up) = (*self.stored(DIR)?, *self.stored(PUR)?);
        match offset {
            ..DIR => Some(u32::from(self.output & outputs | pulled_up & !outputs) & offset >> 2),
            RIS..AFSEL => Some(0),
            _ => self.stored(offset).map(|value| (*value).into()),
        }
    }

    fn write(&mut self, offset: u32, value: u32, _: &mut Port) -> Option<()> {
        let pins = (offset >> 2) as u8;
        match offset {
            ..DIR => self.output = self.output & !pins | value as u8 & pins,
            RIS..AFSEL => {}
            _ => *self.stored(offset)? = value as u8,
        }
        Some(())
    }
}
