//! The LEDs, buttons and counters in the FPGA of an MPS2 board.

use serde::{Deserialize, Serialize};

use super::countdown::whole_counts;
use super::device::{Device, Port};

const LED: u32 = 0x00;
const BUTTON: u32 = 0x08;
const CLK1HZ: u32 = 0x10;
const CLK100HZ: u32 = 0x14;
const COUNTER: u32 = 0x18;
const PRESCALE: u32 = 0x1c;
const PSCNTR: u32 = 0x20;
const MISC: u32 = 0x4c;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FpgaIo {
    leds: u32,
    miscellaneous: u32,
    /// What writes have added to the two clocks.
    seconds_offset: u32,
    hundredths_offset: u32,
    counter: u32,
    counted_at: u64,
    prescale: u32,
}

impl Device for FpgaIo {
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32> {
        match offset {
            LED => Some(self.leds),
            BUTTON => Some(0),
            CLK1HZ => Some(port.ticks_at(1).wrapping_add(self.seconds_offset)),
            CLK100HZ => Some(port.ticks_at(100).wrapping_add(self.hundredths_offset)),
            COUNTER => Some(self.counter),
            PRESCALE => Some(self.prescale),
            PSCNTR => Some(self.prescale.wrapping_sub(port.now.wrapping_sub(self.counted_at) as u32)),
            MISC => Some(self.miscellaneous),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        match offset {
            LED => self.leds = value & 3,
            CLK1HZ => self.seconds_offset = value.wrapping_sub(port.ticks_at(1)),
            CLK100HZ => self.hundredths_offset = value.wrapping_sub(port.ticks_at(100)),
            COUNTER => self.counter = value,
            PRESCALE => (self.prescale, self.counted_at) = (value, port.now),
            MISC => self.miscellaneous = value,
            _ => return None,
        }
        Some(())
    }

    fn advance(&mut self, port: &Port) {
        let counts = whole_counts(&mut self.counted_at, port.now, u64::from(self.prescale) + 1);
        self.counter = self.counter.wrapping_add(counts as u32);
    }
}
