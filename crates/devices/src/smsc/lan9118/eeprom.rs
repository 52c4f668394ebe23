//! The EEPROM that holds the MAC address, and its controller. Follows the data sheet, "EEPROM Interface".

use serde::{Deserialize, Serialize};

use crate::access::flag;
use crate::ethernet::MacAddress;

const SIZE: usize = 128;
const ERASED: u8 = 0xff;
/// In the first byte, it says that an address follows.
const HAS_ADDRESS: u8 = 0xa5;

// E2P_CMD
const ADDRESS: u32 = 0xff;
const MAC_ADDRESS_LOADED: u32 = 1 << 8;
const COMMAND_SHIFT: u32 = 28;
const BUSY: u32 = 1 << 31;
// Its commands
const READ: u32 = 0;
const EWDS: u32 = 1;
const EWEN: u32 = 2;
const WRITE: u32 = 3;
const WRAL: u32 = 4;
const ERASE: u32 = 5;
const ERAL: u32 = 6;
const RELOAD: u32 = 7;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Eeprom {
    bytes: Vec<u8>,
    is_writable: bool,
    has_loaded: bool,
    command: u32,
    /// E2P_DATA.
    pub data: u8,
}

impl Eeprom {
    pub fn holding(address: MacAddress) -> Eeprom {
        let mut bytes = [&[HAS_ADDRESS][..], &address].concat();
        bytes.resize(SIZE, 0);
        Eeprom { bytes, ..Eeprom::default() }
    }

    /// Resets the controller, and returns the address that it loads.
    pub fn reset(&mut self) -> Option<MacAddress> {
        *self = Eeprom { bytes: std::mem::take(&mut self.bytes), ..Eeprom::default() };
        self.load_address()
    }

    fn load_address(&mut self) -> Option<MacAddress> {
        let address = self.bytes.strip_prefix(&[HAS_ADDRESS]).and_then(|rest| rest.first_chunk().copied());
        self.has_loaded = address.is_some();
        address
    }

    /// E2P_CMD.
    pub fn command(&self) -> u32 {
        self.command | flag(MAC_ADDRESS_LOADED, self.has_loaded)
    }

    /// Returns an address if it has been told to load one.
    pub fn set_command(&mut self, value: u32) -> Option<MacAddress> {
        self.command = value & (7 << COMMAND_SHIFT | ADDRESS);
        if value & BUSY == 0 {
            return None;
        }
        let (command, index) = (self.command >> COMMAND_SHIFT, (value & ADDRESS) as usize % SIZE);
        let range = if matches!(command, WRAL | ERAL) { 0..SIZE } else { index..index + 1 };
        let bytes = self.bytes.get_mut(range)?;
        match command {
            READ => self.data = bytes[0],
            EWDS | EWEN => self.is_writable = command == EWEN,
            WRITE | WRAL if self.is_writable => bytes.iter_mut().for_each(|byte| *byte &= self.data),
            ERASE | ERAL if self.is_writable => bytes.fill(ERASED),
            RELOAD => return self.load_address(),
            _ => {}
        }
        None
    }
}
