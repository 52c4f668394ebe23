//! The registers that every 10/100 PHY has. Follows IEEE 802.3, clauses 22.2.4 and 28.2.4.
//!
//! The far end of the cable can do every speed, and negotiating with it takes no time.

use serde::{Deserialize, Serialize};

const CONTROL: u32 = 0;
const STATUS: u32 = 1;
const ADVERTISEMENT: u32 = 4;
const PARTNER_ABILITY: u32 = 5;
const EXPANSION: u32 = 6;

// CONTROL
const FULL_DUPLEX: u16 = 1 << 8;
const RESTART_NEGOTIATION: u16 = 1 << 9;
const POWER_DOWN: u16 = 1 << 11;
const NEGOTIATE: u16 = 1 << 12;
const SPEED_100: u16 = 1 << 13;
const LOOPBACK: u16 = 1 << 14;
const RESET: u16 = 1 << 15;
const CONTROL_BITS: u16 = 0x7980;
// STATUS
const LINK_UP: u16 = 1 << 2;
const NEGOTIATED: u16 = 1 << 5;
const ABILITIES: u16 = 0x7809;
// ADVERTISEMENT
const FULL_10: u16 = 1 << 6;
const HALF_100: u16 = 1 << 7;
const FULL_100: u16 = 1 << 8;
const ADVERTISEMENT_BITS: u16 = 0x2dff;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Phy {
    control: u16,
    advertisement: u16,
}

impl Default for Phy {
    fn default() -> Self {
        Phy { control: NEGOTIATE | SPEED_100, advertisement: 0x01e1 }
    }
}

/// What a write has caused, for the registers in which PHYs differ.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effects {
    pub was_reset: bool,
    pub has_negotiated: bool,
    pub has_link_changed: bool,
}

impl Phy {
    /// One that starts with FULL_DUPLEX set, which matters only once negotiation is turned off.
    pub fn full_duplex() -> Phy {
        let phy = Phy::default();
        Phy { control: phy.control | FULL_DUPLEX, ..phy }
    }

    pub fn is_looped_back(&self) -> bool {
        self.control & (LOOPBACK | POWER_DOWN) == LOOPBACK
    }

    pub fn has_link(&self) -> bool {
        self.control & POWER_DOWN == 0
    }

    pub fn has_negotiated(&self) -> bool {
        self.has_link() && self.control & NEGOTIATE != 0
    }

    pub fn is_100_mbit(&self) -> bool {
        match self.has_negotiated() {
            true => self.advertisement & (HALF_100 | FULL_100) != 0,
            false => self.control & SPEED_100 != 0,
        }
    }

    pub fn is_full_duplex(&self) -> bool {
        match self.has_negotiated() {
            true => self.advertisement & if self.is_100_mbit() { FULL_100 } else { FULL_10 } != 0,
            false => self.control & FULL_DUPLEX != 0,
        }
    }

    /// A register that it lacks is zero.
    pub fn read(&self, register: u32) -> u16 {
        let when = |is_set: bool, bits: u16| if is_set { bits } else { 0 };
        match register {
            CONTROL => self.control,
            STATUS => ABILITIES | when(self.has_link(), LINK_UP) | when(self.has_negotiated(), NEGOTIATED),
            ADVERTISEMENT => self.advertisement,
            PARTNER_ABILITY => when(self.has_negotiated(), 0x0fe1),
            EXPANSION => self.has_negotiated().into(),
            _ => 0,
        }
    }

    /// A reset is left to the caller.
    pub fn write(&mut self, register: u32, value: u16) -> Effects {
        let before = *self;
        match register {
            CONTROL if value & RESET != 0 => return Effects { was_reset: true, ..Effects::default() },
            CONTROL => self.control = value & CONTROL_BITS,
            ADVERTISEMENT => self.advertisement = value & ADVERTISEMENT_BITS,
            _ => {}
        }
        let is_restart = register == CONTROL && value & RESTART_NEGOTIATION != 0;
        Effects {
            was_reset: false,
            has_negotiated: self.has_negotiated() && (is_restart || !before.has_negotiated()),
            has_link_changed: self.has_link() != before.has_link(),
        }
    }
}
