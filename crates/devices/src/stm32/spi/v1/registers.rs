//! The offsets and bits of the registers.

pub const CR1: u32 = 0x00;
pub const CR2: u32 = 0x04;
pub const SR: u32 = 0x08;
pub const DR: u32 = 0x0c;
pub const CRCPR: u32 = 0x10;
pub const RXCRCR: u32 = 0x14;
pub const TXCRCR: u32 = 0x18;
pub const I2SCFGR: u32 = 0x1c;
pub const I2SPR: u32 = 0x20;

// CR1
pub const CPHA: u32 = 1 << 0;
pub const MSTR: u32 = 1 << 2;
pub const BR_SHIFT: u32 = 3;
pub const SPE: u32 = 1 << 6;
pub const LSBFIRST: u32 = 1 << 7;
pub const SSI: u32 = 1 << 8;
pub const SSM: u32 = 1 << 9;
pub const RXONLY: u32 = 1 << 10;
/// With FIFOs it is CRCL, and sets only the length of the CRC.
pub const DFF: u32 = 1 << 11;
pub const CRCNEXT: u32 = 1 << 12;
pub const CRCEN: u32 = 1 << 13;
pub const BIDIOE: u32 = 1 << 14;
pub const BIDIMODE: u32 = 1 << 15;

// CR2
pub const RXDMAEN: u32 = 1 << 0;
pub const TXDMAEN: u32 = 1 << 1;
pub const SSOE: u32 = 1 << 2;
pub const NSSP: u32 = 1 << 3;
pub const FRF: u32 = 1 << 4;
pub const ERRIE: u32 = 1 << 5;
pub const RXNEIE: u32 = 1 << 6;
pub const TXEIE: u32 = 1 << 7;
pub const DS_SHIFT: u32 = 8;
pub const DS: u32 = 0xf << DS_SHIFT;
pub const DS_4_BITS: u32 = 3 << DS_SHIFT;
pub const DS_8_BITS: u32 = 7 << DS_SHIFT;
pub const FRXTH: u32 = 1 << 12;
pub const LDMA_RX: u32 = 1 << 13;
pub const LDMA_TX: u32 = 1 << 14;

// SR
pub const RXNE: u32 = 1 << 0;
pub const TXE: u32 = 1 << 1;
pub const CHSIDE: u32 = 1 << 2;
pub const CRCERR: u32 = 1 << 4;
pub const MODF: u32 = 1 << 5;
pub const OVR: u32 = 1 << 6;
pub const BSY: u32 = 1 << 7;
pub const FRLVL_SHIFT: u32 = 9;
pub const FTLVL_SHIFT: u32 = 11;

// I2SCFGR
pub const CHLEN: u32 = 1 << 0;
pub const DATLEN: u32 = 3 << 1;
pub const I2SCFG_RECEIVE: u32 = 1 << 8;
pub const I2SCFG_MASTER: u32 = 1 << 9;
pub const I2SE: u32 = 1 << 10;
pub const I2SMOD: u32 = 1 << 11;
pub const I2SCFGR_BITS: u32 = 0x1fbf;

// I2SPR
pub const I2SDIV: u32 = 0xff;
pub const ODD: u32 = 1 << 8;
pub const MCKOE: u32 = 1 << 9;
