//! The registers and their fields.

pub const ISR: u32 = 0x00;
pub const ICR: u32 = 0x04;
pub const IER: u32 = 0x08;
pub const CFGR: u32 = 0x0c;
pub const CR: u32 = 0x10;
pub const CMP: u32 = 0x14;
pub const ARR: u32 = 0x18;
pub const CNT: u32 = 0x1c;
pub const OR: u32 = 0x20;
pub const CFGR2: u32 = 0x24;
pub const RCR: u32 = 0x28;
pub const CCMR1: u32 = 0x2c;
pub const CCR2: u32 = 0x34;

// ISR, ICR and IER. The arrays are by channel.
pub const CMPM: [u32; 2] = [1 << 0, 1 << 9];
pub const ARRM: u32 = 1 << 1;
pub const EXTTRIG: u32 = 1 << 2;
pub const CMPOK: [u32; 2] = [1 << 3, 1 << 19];
pub const ARROK: u32 = 1 << 4;
pub const UP: u32 = 1 << 5;
pub const DOWN: u32 = 1 << 6;
pub const UE: u32 = 1 << 7;
pub const REPOK: u32 = 1 << 8;
pub const CCOF: [u32; 2] = [1 << 12, 1 << 13];
pub const DIEROK: u32 = 1 << 24;

// IER alone
pub const CCDE: [u32; 2] = [1 << 16, 1 << 25];
pub const UEDE: u32 = 1 << 23;

// CFGR
pub const CKSEL: u32 = 1 << 0;
pub const CKPOL: u32 = 3 << 1;
pub const CKFLT: u32 = 3 << 3;
pub const TRGFLT: u32 = 3 << 6;
pub const PRESC: u32 = 7 << 9;
pub const TRIGSEL: u32 = 7 << 13;
pub const TRIGEN: u32 = 3 << 17;
pub const TIMOUT: u32 = 1 << 19;
pub const WAVE: u32 = 1 << 20;
pub const WAVPOL: u32 = 1 << 21;
pub const PRELOAD: u32 = 1 << 22;
pub const COUNTMODE: u32 = 1 << 23;
pub const ENC: u32 = 1 << 24;
pub const TRIGSEL_3: u32 = 1 << 29;

// CR
pub const ENABLE: u32 = 1 << 0;
pub const SNGSTRT: u32 = 1 << 1;
pub const CNTSTRT: u32 = 1 << 2;
pub const COUNTRST: u32 = 1 << 3;
pub const RSTARE: u32 = 1 << 4;

// A channel's half of CCMR1
pub const CCSEL: u32 = 1 << 0;
pub const CCE: u32 = 1 << 1;
pub const CCP: u32 = 3 << 2;
pub const ICPSC: u32 = 3 << 8;
pub const ICF: u32 = 3 << 12;
