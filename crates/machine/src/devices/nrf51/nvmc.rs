//! The flash controller. Writing and erasing take no time.

use opposable_cpu::memory::Span;
use serde::{Deserialize, Serialize};

use crate::devices::device::{Device, Effect, Port};

const READY: u32 = 0x400;
const CONFIG: u32 = 0x504;
const ERASEPAGE: u32 = 0x508;
const ERASEALL: u32 = 0x50c;
const ERASEPCR0: u32 = 0x510;
const ERASEUICR: u32 = 0x514;

const WRITE_ENABLE: u32 = 1;
const ERASE_ENABLE: u32 = 2;

const PAGE_SIZE: u32 = 1024;
const UICR: u32 = 0x1000_1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Nvmc {
    configuration: u32,
}

impl Device for Nvmc {
    fn read(&mut self, offset: u32, _: &mut Port) -> Option<u32> {
        match offset {
            READY => Some(1),
            CONFIG => Some(self.configuration),
            _ => None,
        }
    }

    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        let erased = match offset {
            CONFIG => {
                self.configuration = value & (WRITE_ENABLE | ERASE_ENABLE);
                None
            }
            ERASEPAGE | ERASEPCR0 => Some(Span::new(value & !(PAGE_SIZE - 1), PAGE_SIZE.into())),
            ERASEALL => (value == 1).then_some(Span::ALL),
            ERASEUICR => (value == 1).then_some(Span::new(UICR, PAGE_SIZE.into())),
            _ => return None,
        };
        port.effect = erased.filter(|_| self.configuration & ERASE_ENABLE != 0).map(Effect::Erase);
        Some(())
    }

    fn programs_flash(&self) -> bool {
        self.configuration & WRITE_ENABLE != 0
    }
}
