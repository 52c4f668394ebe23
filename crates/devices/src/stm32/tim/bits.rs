//! The fields of the registers.

// CR1
pub const CEN: u32 = 1 << 0;
pub const UDIS: u32 = 1 << 1;
pub const URS: u32 = 1 << 2;
pub const OPM: u32 = 1 << 3;
pub const DIR: u32 = 1 << 4;
pub const CMS: u32 = 3 << 5;
pub const ARPE: u32 = 1 << 7;
pub const CKD: u32 = 3 << 8;
pub const UIFREMAP: u32 = 1 << 11;
pub const DITHEN: u32 = 1 << 12;

// CR2
pub const CCPC: u32 = 1 << 0;
pub const CCUS: u32 = 1 << 2;
pub const CCDS: u32 = 1 << 3;
pub const MMS: u32 = 7 << 4;
pub const TI1S: u32 = 1 << 7;
pub const OIS1: u32 = 1 << 8;
pub const OIS1N: u32 = 1 << 9;
pub const OIS: u32 = 0x5_ff00;
pub const MMS2: u32 = 0xf << 20;
pub const MMS_3: u32 = 1 << 25;

// SMCR
pub const SMS: u32 = 7;
pub const OCCS: u32 = 1 << 3;
pub const TS: u32 = 7 << 4;
pub const MSM: u32 = 1 << 7;
pub const ETF: u32 = 0xf << 8;
pub const ETPS: u32 = 3 << 12;
pub const ECE: u32 = 1 << 14;
pub const ETP: u32 = 1 << 15;
pub const SMS_3: u32 = 1 << 16;
pub const TS_4_3: u32 = 3 << 20;
pub const SMSPE: u32 = 1 << 24;
pub const SMSPS: u32 = 1 << 25;

// SR. DIER and EGR have the bits of the low byte at the same places, and DIER enables their requests in the next byte.
pub const UIF: u32 = 1 << 0;
pub const CC1IF: u32 = 1 << 1;
pub const CCIF: u32 = 0xf << 1;
pub const COMIF: u32 = 1 << 5;
pub const TIF: u32 = 1 << 6;
pub const BIF: u32 = 1 << 7;
pub const B2IF: u32 = 1 << 8;
pub const CC1OF: u32 = 1 << 9;
pub const CC5IF: u32 = 1 << 16;

// A channel's half of a CCMR, as an output and then as an input.
pub const CCS: u32 = 3;
pub const OCFE: u32 = 1 << 2;
pub const OCPE: u32 = 1 << 3;
pub const OCM: u32 = 7 << 4;
pub const OCCE: u32 = 1 << 7;
pub const OCM_3: u32 = 1 << 16;
pub const ICPSC: u32 = 3 << 2;
pub const ICF: u32 = 0xf << 4;

// A channel's four bits of CCER.
pub const CCE: u32 = 1 << 0;
pub const CCP: u32 = 1 << 1;
pub const CCNE: u32 = 1 << 2;
pub const CCNP: u32 = 1 << 3;

// CNT and CCR5
pub const UIFCPY: u32 = 1 << 31;
pub const GC5C: u32 = 7 << 29;

// BDTR
pub const DTG: u32 = 0xff;
pub const LOCK: u32 = 3 << 8;
pub const OSSI: u32 = 1 << 10;
pub const OSSR: u32 = 1 << 11;
pub const BKE: u32 = 1 << 12;
pub const BKP: u32 = 1 << 13;
pub const AOE: u32 = 1 << 14;
pub const MOE: u32 = 1 << 15;
pub const BKF: u32 = 0xf << 16;
pub const BK2F: u32 = 0xf << 20;
pub const BK2E: u32 = 1 << 24;
pub const BK2P: u32 = 1 << 25;
pub const BKBID: u32 = 1 << 28;
pub const BK2BID: u32 = 1 << 29;

// DCR
pub const DBA: u32 = 0x1f;
pub const DBL: u32 = 0x1f << 8;

// DTR2
pub const DTGF: u32 = 0xff;
pub const DTAE: u32 = 1 << 16;
pub const DTPE: u32 = 1 << 17;

// AF1. AF2 has the same bits for the second break input.
pub const BKINE: u32 = 1 << 0;
pub const BKINP: u32 = 1 << 9;
pub const BREAK_SOURCES: u32 = 0x3fff;
pub const ETRSEL: u32 = 0xf << 14;
pub const OCRSEL: u32 = 7 << 16;
