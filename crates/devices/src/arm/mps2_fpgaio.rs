//! The LEDs, buttons and counters in the FPGA of an MPS2 board.
//!
//! Follows Arm's Application Note AN385, "FPGA system control and I/O". A button is pressed while its input is high.
//! CLK1HZ and CLK100HZ assume that the rate of this device's clock does not change.

use serde::{Deserialize, Serialize};

use crate::countdown::whole_counts;
use crate::{Access, Device, Io, Port, PortId, PortKind};

const PORTS: &[Port] = &[
    Port::new("led0", PortKind::Output),
    Port::new("led1", PortKind::Output),
    Port::new("button0", PortKind::Input),
    Port::new("button1", PortKind::Input),
];
const LEDS: [PortId; 2] = [0, 1];
const BUTTONS: [PortId; 2] = [2, 3];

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
pub struct FpgaIo {
    leds: u32,
    miscellaneous: u32,
    /// What writes have added to the two clocks.
    seconds_offset: u32,
    hundredths_offset: u32,
    counter: u32,
    counted_at: u64,
    prescale: u32,
    /// What was written to PSCNTR at `counted_at`, until it has run out.
    preset: Option<u32>,
}

impl FpgaIo {
    fn prescale_counter(&self, now: u64) -> u32 {
        self.preset.unwrap_or(self.prescale).wrapping_sub(now.wrapping_sub(self.counted_at) as u32)
    }

    fn drive_leds(&self, io: &mut dyn Io) {
        for led in LEDS {
            io.drive(led, (self.leds >> led & 1 != 0).into());
        }
    }
}

/// How many edges a clock of `hertz` has had since the machine was made.
fn edges_at(io: &dyn Io, hertz: u32) -> u32 {
    (u128::from(io.now()) * u128::from(hertz)).checked_div(io.hertz().into()).unwrap_or(0) as u32
}

/// What to add to `edges` from now on, for a clock register that showed `edges + offset` when it was written.
fn offset_after_write(at: Access, value: u32, edges: u32, offset: u32) -> u32 {
    at.merge(edges.wrapping_add(offset), value).wrapping_sub(edges)
}

impl Device for FpgaIo {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            LED => Some(self.leds),
            BUTTON => Some((0..2).map(|bit| u32::from(io.level(BUTTONS[bit]).is_high()) << bit).sum()),
            CLK1HZ => Some(edges_at(io, 1).wrapping_add(self.seconds_offset)),
            CLK100HZ => Some(edges_at(io, 100).wrapping_add(self.hundredths_offset)),
            COUNTER => Some(self.counter),
            PRESCALE => Some(self.prescale),
            PSCNTR => Some(self.prescale_counter(io.now())),
            MISC => Some(self.miscellaneous),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            LED => {
                self.leds = at.merge(self.leds, value) & 3;
                self.drive_leds(io);
            }
            BUTTON => {}
            CLK1HZ => {
                self.seconds_offset = offset_after_write(at, value, edges_at(io, 1), self.seconds_offset)
            }
            CLK100HZ => {
                self.hundredths_offset =
                    offset_after_write(at, value, edges_at(io, 100), self.hundredths_offset)
            }
            COUNTER => self.counter = at.merge(self.counter, value),
            PRESCALE => {
                self.prescale = at.merge(self.prescale, value);
                self.preset = None;
                self.counted_at = io.now();
            }
            PSCNTR => {
                self.preset = Some(at.merge(self.prescale_counter(io.now()), value));
                self.counted_at = io.now();
            }
            MISC => self.miscellaneous = at.merge(self.miscellaneous, value),
            _ => return None,
        }
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        if let Some(preset) = self.preset {
            if io.now().saturating_sub(self.counted_at) <= preset.into() {
                return;
            }
            self.preset = None;
            self.counted_at += u64::from(preset) + 1;
            self.counter = self.counter.wrapping_add(1);
        }
        let counts = whole_counts(&mut self.counted_at, io.now(), u64::from(self.prescale) + 1);
        self.counter = self.counter.wrapping_add(counts as u32);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = FpgaIo {
            seconds_offset: edges_at(io, 1).wrapping_neg(),
            hundredths_offset: edges_at(io, 100).wrapping_neg(),
            counted_at: io.now(),
            ..FpgaIo::default()
        };
        self.drive_leds(io);
    }
}
