//! The offsets and bits of the registers.

pub const MCR: u32 = 0x000;
pub const MSR: u32 = 0x004;
pub const TSR: u32 = 0x008;
pub const RF0R: u32 = 0x00c;
pub const RF1R: u32 = 0x010;
pub const IER: u32 = 0x014;
pub const ESR: u32 = 0x018;
pub const BTR: u32 = 0x01c;
/// Three mailboxes, and then the oldest message of each FIFO. Each has four registers.
pub const TI0R: u32 = 0x180;
pub const RI0R: u32 = 0x1b0;
pub const RDH1R: u32 = 0x1cc;
pub const FMR: u32 = 0x200;
pub const FM1R: u32 = 0x204;
pub const FS1R: u32 = 0x20c;
pub const FFA1R: u32 = 0x214;
pub const FA1R: u32 = 0x21c;
/// Two registers for each bank.
pub const F0R1: u32 = 0x240;
pub const F27R2: u32 = 0x31c;

// MCR
pub const INRQ: u32 = 1 << 0;
pub const SLEEP: u32 = 1 << 1;
pub const TXFP: u32 = 1 << 2;
pub const RFLM: u32 = 1 << 3;
pub const NART: u32 = 1 << 4;
pub const TTCM: u32 = 1 << 7;
pub const RESET: u32 = 1 << 15;
pub const DBF: u32 = 1 << 16;

// MSR
pub const INAK: u32 = 1 << 0;
pub const SLAK: u32 = 1 << 1;
pub const ERRI: u32 = 1 << 2;
pub const SLAKI: u32 = 1 << 4;
pub const TXM: u32 = 1 << 8;
pub const SAMP: u32 = 1 << 10;
pub const RX: u32 = 1 << 11;

// TSR has a byte of these for each mailbox,
pub const RQCP: u8 = 1 << 0;
pub const TXOK: u8 = 1 << 1;
pub const TERR: u8 = 1 << 3;
pub const ABRQ: u8 = 1 << 7;
// and then these.
pub const CODE_SHIFT: u32 = 24;
pub const TME0: u32 = 1 << 26;
pub const LOW0: u32 = 1 << 29;

// RF0R and RF1R
pub const FMP: u32 = 3;
pub const FULL: u32 = 1 << 3;
pub const FOVR: u32 = 1 << 4;
pub const RFOM: u32 = 1 << 5;

// IER. Those of FIFO 1 are three bits above those of FIFO 0.
pub const TMEIE: u32 = 1 << 0;
pub const FMPIE0: u32 = 1 << 1;
pub const FFIE0: u32 = 1 << 2;
pub const FOVIE0: u32 = 1 << 3;
pub const EWGIE_SHIFT: u32 = 8;
pub const LECIE: u32 = 1 << 11;
pub const ERRIE: u32 = 1 << 15;
pub const SLKIE: u32 = 1 << 17;
pub const IER_BITS: u32 = 0x0003_8f7f;

// ESR
pub const EWGF: u32 = 1 << 0;
pub const EPVF: u32 = 1 << 1;
pub const LEC_SHIFT: u32 = 4;
pub const LEC_ACKNOWLEDGE: u8 = 3;
pub const TEC_SHIFT: u32 = 16;

// BTR
pub const BRP: u32 = 0x3ff;
pub const TS1_SHIFT: u32 = 16;
pub const TS2_SHIFT: u32 = 20;
pub const LBKM: u32 = 1 << 30;
pub const SILM: u32 = 1 << 31;
pub const BTR_BITS: u32 = 0xc37f_03ff;

// TIxR and RIxR
pub const TXRQ: u32 = 1 << 0;
pub const RTR: u32 = 1 << 1;
pub const IDE: u32 = 1 << 2;
pub const EXID_SHIFT: u32 = 3;
pub const STID_SHIFT: u32 = 21;

// TDTxR and RDTxR
pub const DLC: u32 = 0xf;
pub const TGT: u32 = 1 << 8;
pub const FMI_SHIFT: u32 = 8;
pub const TIME_SHIFT: u32 = 16;

// FMR
pub const FINIT: u32 = 1 << 0;
pub const CAN2SB_SHIFT: u32 = 8;
pub const CAN2SB: u32 = 0x3f << CAN2SB_SHIFT;
