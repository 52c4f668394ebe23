//! The offsets and bits of the registers.

pub const CR1: u32 = 0x00;
pub const CR2: u32 = 0x04;
pub const CFG1: u32 = 0x08;
pub const CFG2: u32 = 0x0c;
pub const IER: u32 = 0x10;
pub const SR: u32 = 0x14;
pub const IFCR: u32 = 0x18;
pub const TXDR: u32 = 0x20;
pub const RXDR: u32 = 0x30;
pub const CRCPOLY: u32 = 0x40;
pub const TXCRC: u32 = 0x44;
pub const RXCRC: u32 = 0x48;
pub const UDRDR: u32 = 0x4c;
pub const I2SCFGR: u32 = 0x50;

// CR1
pub const SPE: u32 = 1 << 0;
pub const MASRX: u32 = 1 << 8;
pub const CSTART: u32 = 1 << 9;
pub const CSUSP: u32 = 1 << 10;
pub const HDDIR: u32 = 1 << 11;
pub const SSI: u32 = 1 << 12;
pub const CRC33_17: u32 = 1 << 13;
pub const RCRCINI: u32 = 1 << 14;
pub const TCRCINI: u32 = 1 << 15;
pub const IOLOCK: u32 = 1 << 16;

// CR2
pub const TSIZE: u32 = 0xffff;
pub const TSER_SHIFT: u32 = 16;

// CFG1
pub const DSIZE: u32 = 0x1f;
pub const FTHLV_SHIFT: u32 = 5;
pub const RXDMAEN: u32 = 1 << 14;
pub const TXDMAEN: u32 = 1 << 15;
pub const CRCSIZE_SHIFT: u32 = 16;
pub const CRCEN: u32 = 1 << 22;
pub const MBR_SHIFT: u32 = 28;
pub const BPASS: u32 = 1 << 31;
pub const CFG1_BITS: u32 = 0x705f_dfff;
/// The highest bits of DSIZE and CRCSIZE.
pub const CFG1_WIDE_BITS: u32 = 0x0010_0010;

// CFG2
pub const MSSI: u32 = 0xf;
pub const MIDI_SHIFT: u32 = 4;
pub const COMM_SHIFT: u32 = 17;
pub const MASTER: u32 = 1 << 22;
pub const LSBFRST: u32 = 1 << 23;
pub const SSM: u32 = 1 << 26;
pub const SSIOP: u32 = 1 << 28;
pub const SSOE: u32 = 1 << 29;
pub const SSOM: u32 = 1 << 30;
pub const AFCNTR: u32 = 1 << 31;
pub const CFG2_BITS: u32 = 0xf7fe_e0ff;

// SR, and at the same places IER and IFCR
pub const RXP: u32 = 1 << 0;
pub const TXP: u32 = 1 << 1;
pub const DXP: u32 = 1 << 2;
pub const EOT: u32 = 1 << 3;
pub const TXTF: u32 = 1 << 4;
pub const OVR: u32 = 1 << 6;
pub const CRCE: u32 = 1 << 7;
pub const MODF: u32 = 1 << 9;
pub const TSERF: u32 = 1 << 10;
pub const SUSP: u32 = 1 << 11;
pub const TXC: u32 = 1 << 12;
pub const RXPLVL_SHIFT: u32 = 13;
pub const RXWNE: u32 = 1 << 15;
pub const CTSIZE_SHIFT: u32 = 16;
pub const IER_BITS: u32 = 0x7ff;

// I2SCFGR
pub const I2SMOD: u32 = 1 << 0;
pub const I2SCFG_SHIFT: u32 = 1;
pub const DATLEN: u32 = 3 << 8;
pub const CHLEN: u32 = 1 << 10;
pub const I2SDIV_SHIFT: u32 = 16;
pub const ODD: u32 = 1 << 24;
pub const MCKOE: u32 = 1 << 25;
pub const I2SCFGR_BITS: u32 = 0x03ff_7fbf;
