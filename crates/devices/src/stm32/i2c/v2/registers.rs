//! The offsets and bits of the registers.

pub const CR1: u32 = 0x00;
pub const CR2: u32 = 0x04;
pub const OAR1: u32 = 0x08;
pub const OAR2: u32 = 0x0c;
pub const TIMINGR: u32 = 0x10;
pub const TIMEOUTR: u32 = 0x14;
pub const ISR: u32 = 0x18;
pub const ICR: u32 = 0x1c;
pub const PECR: u32 = 0x20;
pub const RXDR: u32 = 0x24;
pub const TXDR: u32 = 0x28;

// CR1
pub const PE: u32 = 1 << 0;
pub const TXIE: u32 = 1 << 1;
pub const RXIE: u32 = 1 << 2;
pub const NACKIE: u32 = 1 << 4;
pub const STOPIE: u32 = 1 << 5;
pub const TCIE: u32 = 1 << 6;
pub const ERRIE: u32 = 1 << 7;
pub const DNF_SHIFT: u32 = 8;
pub const TXDMAEN: u32 = 1 << 14;
pub const RXDMAEN: u32 = 1 << 15;
pub const PECEN: u32 = 1 << 23;
/// With FMP, ADDRACLR and STOPFACLR of the H7R and H7S.
pub const CR1_BITS: u32 = 0xc1ff_dfff;

// CR2
pub const RD_WRN: u32 = 1 << 10;
pub const ADD10: u32 = 1 << 11;
pub const HEAD10R: u32 = 1 << 12;
pub const START: u32 = 1 << 13;
pub const STOP: u32 = 1 << 14;
pub const NACK: u32 = 1 << 15;
pub const NBYTES_SHIFT: u32 = 16;
pub const NBYTES: u32 = 0xff << NBYTES_SHIFT;
pub const RELOAD: u32 = 1 << 24;
pub const AUTOEND: u32 = 1 << 25;
pub const PECBYTE: u32 = 1 << 26;
pub const CR2_BITS: u32 = 0x07ff_ffff;
/// Firmware can only set these.
pub const REQUESTS: u32 = START | STOP | NACK | PECBYTE;

// ISR, and at the same places ICR
pub const TXE: u32 = 1 << 0;
pub const TXIS: u32 = 1 << 1;
pub const RXNE: u32 = 1 << 2;
pub const NACKF: u32 = 1 << 4;
pub const STOPF: u32 = 1 << 5;
pub const TC: u32 = 1 << 6;
pub const TCR: u32 = 1 << 7;
pub const PECERR: u32 = 1 << 11;
pub const BUSY: u32 = 1 << 15;
