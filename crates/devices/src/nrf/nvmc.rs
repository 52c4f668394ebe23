//! The flash controller.
//!
//! Follows the nRF51 Series Reference Manual, "Non-Volatile Memory Controller (NVMC)". The processor is halted
//! while the real one works, so code in flash always finds it ready. Left out: the time that this takes, and the
//! protection of regions.

use serde::{Deserialize, Serialize};

use crate::{Access, Device, FlashRequest, FlashStore, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("flash", PortKind::Flash)];

const READY: u32 = 0x400;
const CONFIG: u32 = 0x504;
const ERASEPAGE: u32 = 0x508;
const ERASEALL: u32 = 0x50c;
const ERASEPCR0: u32 = 0x510;
const ERASEUICR: u32 = 0x514;

const WEN: u32 = 1;
const EEN: u32 = 2;

const PAGE_SIZE: u32 = 1024;
const UICR: u32 = 0x1000_1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Nvmc {
    configuration: u32,
}

impl Device for Nvmc {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            READY => Some(1),
            CONFIG => Some(self.configuration),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let page = |address: u32| FlashRequest::Erase {
            address: address & !(PAGE_SIZE - 1),
            size: PAGE_SIZE.into(),
        };
        match at.offset {
            CONFIG => self.configuration = at.merge(self.configuration, value) & (WEN | EEN),
            ERASEPAGE | ERASEALL | ERASEPCR0 | ERASEUICR if self.configuration & EEN == 0 => {}
            // Part of an address names no page.
            ERASEPAGE | ERASEPCR0 if at.bytes != 4 => {}
            ERASEPAGE | ERASEPCR0 => io.flash(page(value)),
            ERASEALL | ERASEUICR if value != 1 => {}
            ERASEALL => io.flash(FlashRequest::Erase { address: 0, size: 1 << 32 }),
            ERASEUICR => io.flash(page(UICR)),
            _ => return None,
        }
        Some(())
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = Nvmc::default();
    }

    fn store_to_flash(&mut self, address: u32, bytes: u8, value: u32, io: &mut dyn Io) -> FlashStore {
        if self.configuration & WEN == 0 {
            return FlashStore::Ignored;
        }
        io.flash(FlashRequest::Program { address, bytes, value });
        FlashStore::Taken
    }
}
