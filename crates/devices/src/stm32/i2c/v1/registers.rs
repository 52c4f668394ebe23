//! The offsets and bits of the registers.

pub const CR1: u32 = 0x00;
pub const CR2: u32 = 0x04;
pub const OAR1: u32 = 0x08;
pub const OAR2: u32 = 0x0c;
pub const DR: u32 = 0x10;
pub const SR1: u32 = 0x14;
pub const SR2: u32 = 0x18;
pub const CCR: u32 = 0x1c;
pub const TRISE: u32 = 0x20;
pub const FLTR: u32 = 0x24;

// CR1
pub const PE: u32 = 1 << 0;
pub const ENPEC: u32 = 1 << 5;
pub const START: u32 = 1 << 8;
pub const STOP: u32 = 1 << 9;
pub const ACK: u32 = 1 << 10;
pub const POS: u32 = 1 << 11;
pub const PEC: u32 = 1 << 12;
pub const ALERT: u32 = 1 << 13;
pub const SWRST: u32 = 1 << 15;
pub const CR1_BITS: u32 = 0xbffb;

// CR2
pub const ITERREN: u32 = 1 << 8;
pub const ITEVTEN: u32 = 1 << 9;
pub const ITBUFEN: u32 = 1 << 10;
pub const DMAEN: u32 = 1 << 11;
pub const LAST: u32 = 1 << 12;
pub const CR2_BITS: u32 = 0x1f3f;

// SR1
pub const SB: u32 = 1 << 0;
pub const ADDR: u32 = 1 << 1;
pub const BTF: u32 = 1 << 2;
pub const ADD10: u32 = 1 << 3;
pub const RXNE: u32 = 1 << 6;
pub const TXE: u32 = 1 << 7;
pub const AF: u32 = 1 << 10;
pub const PECERR: u32 = 1 << 12;
pub const ERRORS: u32 = AF | PECERR;

// SR2
pub const MSL: u32 = 1 << 0;
pub const BUSY: u32 = 1 << 1;
pub const TRA: u32 = 1 << 2;
pub const PEC_SHIFT: u32 = 8;

// CCR
pub const CCR_VALUE: u32 = 0xfff;
pub const DUTY: u32 = 1 << 14;
pub const FS: u32 = 1 << 15;
