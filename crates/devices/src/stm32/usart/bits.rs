//! The bits of the registers, where versions 3 and 4 have them. Versions 1 and 2 differ only in CR1 and in ADD.

// CR1.
pub const UE: u32 = 1;
pub const UESM: u32 = 1 << 1;
pub const RE: u32 = 1 << 2;
pub const TE: u32 = 1 << 3;
pub const IDLEIE: u32 = 1 << 4;
pub const RXNEIE: u32 = 1 << 5;
pub const TCIE: u32 = 1 << 6;
pub const TXEIE: u32 = 1 << 7;
pub const PEIE: u32 = 1 << 8;
pub const PS: u32 = 1 << 9;
pub const PCE: u32 = 1 << 10;
pub const WAKE: u32 = 1 << 11;
pub const M0: u32 = 1 << 12;
pub const MME: u32 = 1 << 13;
pub const CMIE: u32 = 1 << 14;
pub const OVER8: u32 = 1 << 15;
pub const RTOIE: u32 = 1 << 26;
pub const M1: u32 = 1 << 28;
pub const FIFOEN: u32 = 1 << 29;
pub const TXFEIE: u32 = 1 << 30;
pub const RXFFIE: u32 = 1 << 31;

// CR2.
pub const ADDM7: u32 = 1 << 4;
pub const LBDIE: u32 = 1 << 6;
pub const STOP_SHIFT: u32 = 12;
pub const LINEN: u32 = 1 << 14;
pub const SWAP: u32 = 1 << 15;
pub const RXINV: u32 = 1 << 16;
pub const TXINV: u32 = 1 << 17;
pub const DATAINV: u32 = 1 << 18;
pub const MSBFIRST: u32 = 1 << 19;
pub const ABREN: u32 = 1 << 20;
pub const RTOEN: u32 = 1 << 23;
pub const ADD_SHIFT: u32 = 24;

// CR3.
pub const EIE: u32 = 1;
pub const HDSEL: u32 = 1 << 3;
pub const SCEN: u32 = 1 << 5;
pub const DMAR: u32 = 1 << 6;
pub const DMAT: u32 = 1 << 7;
pub const RTSE: u32 = 1 << 8;
pub const CTSE: u32 = 1 << 9;
pub const CTSIE: u32 = 1 << 10;
pub const OVRDIS: u32 = 1 << 12;
pub const DEM: u32 = 1 << 14;
pub const DEP: u32 = 1 << 15;
pub const WUS_SHIFT: u32 = 20;
pub const WUFIE: u32 = 1 << 22;
pub const TXFTIE: u32 = 1 << 23;
pub const RXFTCFG_SHIFT: u32 = 25;
pub const RXFTIE: u32 = 1 << 28;
pub const TXFTCFG_SHIFT: u32 = 29;

// ISR, of which SR is the first ten.
pub const PE: u32 = 1;
pub const FE: u32 = 1 << 1;
pub const ORE: u32 = 1 << 3;
pub const IDLE: u32 = 1 << 4;
pub const RXNE: u32 = 1 << 5;
pub const TC: u32 = 1 << 6;
pub const TXE: u32 = 1 << 7;
pub const LBDF: u32 = 1 << 8;
pub const CTSIF: u32 = 1 << 9;
pub const CTS: u32 = 1 << 10;
pub const RTOF: u32 = 1 << 11;
pub const ABRF: u32 = 1 << 15;
pub const BUSY: u32 = 1 << 16;
pub const CMF: u32 = 1 << 17;
pub const SBKF: u32 = 1 << 18;
pub const RWU: u32 = 1 << 19;
pub const WUF: u32 = 1 << 20;
pub const TEACK: u32 = 1 << 21;
pub const REACK: u32 = 1 << 22;
pub const TXFE: u32 = 1 << 23;
pub const RXFF: u32 = 1 << 24;
pub const RXFT: u32 = 1 << 26;
pub const TXFT: u32 = 1 << 27;
