//! The serial communication controller (SCC), through which an MPS2 image talks to the board's own controller.
//!
//! Follows Arm's Application Note AN385, "Serial Communication Controller (SCC)", and the MPS2 Technical Reference
//! Manual (Arm 100112), "System configuration registers". A request takes no time. Left out: the remapping of memory,
//! every function but the oscillators', and their effect on the clocks.

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::port::numbered_ports;
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = numbered_ports!([] PortKind::Output, "led", 0 1 2 3 4 5 6 7);

const CFG_REG0: u32 = 0x000;
const CFG_REG1: u32 = 0x004;
const CFG_REG3: u32 = 0x00c;
const CFG_REG4: u32 = 0x010;
const CFGDATA_RTN: u32 = 0x0a0;
const CFGDATA_OUT: u32 = 0x0a4;
const CFGCTRL: u32 = 0x0a8;
const CFGSTAT: u32 = 0x0ac;
const DLL: u32 = 0x100;
const AID: u32 = 0xff8;
const ID: u32 = 0xffc;

// CFGCTRL
const DEVICE: u32 = 0xfff;
const FUNCTION: u32 = 0x3f << 20;
const OSCILLATOR: u32 = 1 << 20;
const WRITE: u32 = 1 << 30;
const START: u32 = 1 << 31;
// CFGSTAT
const COMPLETE: u32 = 1;
const ERROR: u32 = 2;
// DLL
const LOCK_MASK: u32 = 0xff00_0000;
const ALL_LOCKED: u32 = 0x00ff_0001;

const BOARD_REVISION: u32 = 2;
const AID_VALUE: u32 = 0x0020_0008;
const OSCILLATORS_HZ: [u32; 3] = [50_000_000, 24_576_000, 25_000_000];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct SccConfig {
    id: u32,
    switches: u8,
}

impl Default for SccConfig {
    fn default() -> Self {
        SccConfig { id: 0x4104_3850, switches: 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Scc {
    config: SccConfig,
    remap: u32,
    leds: u32,
    returned: u32,
    outgoing: u32,
    control: u32,
    status: u32,
    lock_mask: u32,
    oscillators: [u32; 3],
}

impl From<SccConfig> for Scc {
    fn from(config: SccConfig) -> Self {
        Scc {
            config,
            remap: 0,
            leds: 0,
            returned: 0,
            outgoing: 0,
            control: OSCILLATOR,
            status: 0,
            lock_mask: LOCK_MASK,
            oscillators: OSCILLATORS_HZ,
        }
    }
}

impl Default for Scc {
    fn default() -> Self {
        SccConfig::default().into()
    }
}

impl Scc {
    /// Carries out the request in CFGCTRL. Returns `None` if it names nothing.
    fn serve_request(&mut self) -> Option<()> {
        let oscillator = self.oscillators.get_mut((self.control & DEVICE) as usize);
        let hertz = oscillator.filter(|_| self.control & FUNCTION == OSCILLATOR)?;
        if self.control & WRITE != 0 {
            *hertz = self.outgoing;
        } else {
            self.returned = *hertz;
        }
        Some(())
    }

    fn drive_leds(&self, io: &mut dyn Io) {
        for led in 0..8 {
            io.drive(led, (self.leds >> led & 1 != 0).into());
        }
    }
}

impl Device for Scc {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            CFG_REG0 => self.remap,
            CFG_REG1 => self.leds,
            CFG_REG3 => self.config.switches.into(),
            CFG_REG4 => BOARD_REVISION,
            CFGDATA_RTN => self.returned,
            CFGDATA_OUT => self.outgoing,
            CFGCTRL => self.control,
            CFGSTAT => self.status,
            DLL => self.lock_mask | ALL_LOCKED,
            AID => AID_VALUE,
            ID => self.config.id,
            _ => return None,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            CFG_REG0 => self.remap = at.merge(self.remap, value),
            CFG_REG1 => {
                self.leds = at.merge(self.leds, value);
                self.drive_leds(io);
            }
            CFGDATA_OUT => self.outgoing = at.merge(self.outgoing, value),
            CFGCTRL => {
                self.control = at.merge(self.control, value) & (DEVICE | FUNCTION | WRITE);
                self.status = match value & START {
                    0 => 0,
                    _ => COMPLETE | flag(ERROR, self.serve_request().is_none()),
                };
            }
            DLL => self.lock_mask = at.merge(self.lock_mask, value) & LOCK_MASK,
            CFG_REG3 | CFG_REG4 | CFGDATA_RTN | CFGSTAT | AID | ID => {}
            _ => return None,
        }
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.drive_leds(io);
    }
}
