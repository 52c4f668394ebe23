//! The watchdog. It is the CMSDK's, but only a reset stops it once it has been started.
//!
//! Follows the LM3S6965 data sheet, "Watchdog Timer". STALL only stores, since time stands still anyway while a
//! debugger holds the processor.

use serde::{Deserialize, Serialize};

use crate::identification::{identification, ignore_store};
use crate::{Access, Device, Io, Port, cmsdk};

const WDTCTL: u32 = 0x008;
const WDTTEST: u32 = 0x418;
/// The last register that the CMSDK's watchdog shares.
const WDTLOCK: u32 = 0xc00;
const PERIPH_ID: [u8; 4] = [0x05, 0x18, 0x18, 0x01];

const STALL: u32 = 0x100;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Watchdog {
    timer: cmsdk::Watchdog,
    test: u32,
}

impl Device for Watchdog {
    fn ports(&self) -> &'static [Port] {
        self.timer.ports()
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        match at.offset {
            WDTTEST => Some(self.test),
            ..=WDTLOCK => self.timer.read(at, io),
            _ => identification(&PERIPH_ID, at.offset),
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            WDTCTL if self.timer.is_running() => {}
            WDTTEST if self.timer.is_locked() => {}
            WDTTEST => self.test = at.merge(self.test, value) & STALL,
            ..=WDTLOCK => self.timer.write(at, value, io)?,
            _ => ignore_store(at.offset)?,
        }
        Some(())
    }

    fn advance(&mut self, io: &mut dyn Io) {
        self.timer.advance(io);
    }

    fn next_event(&self) -> Option<u64> {
        self.timer.next_event()
    }

    fn reset(&mut self, io: &mut dyn Io) {
        self.timer.reset(io);
        self.test = 0;
    }
}
