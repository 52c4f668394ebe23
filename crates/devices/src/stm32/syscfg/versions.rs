//! The registers of each version.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SyscfgVersion {
    /// The F1's AFIO.
    F1,
    F0,
    F3,
    /// Also the F2.
    F4,
    F7,
    /// Also the C0.
    G0,
    H7,
    H7rs,
    L0,
    L1,
    /// Also the G4.
    #[default]
    L4,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Plain,
    /// It has MEM_MODE in these bits.
    MemoryMode(u32),
    /// The EXTICR with this number, from 0.
    Exticr(u8),
    /// It has enables, each with a flag that is set a little later.
    Ready(&'static [(u32, u32)]),
    Scsr,
    Skr,
}

#[derive(Clone, Copy)]
pub(super) struct Register {
    pub offset: u32,
    pub reset: u32,
    pub writable: u32,
    /// The bits that only a reset clears.
    pub sticky: u32,
    pub role: Role,
}

const fn plain(offset: u32, writable: u32) -> Register {
    Register { offset, reset: 0, writable, sticky: 0, role: Role::Plain }
}

const fn locks(offset: u32, sticky: u32) -> Register {
    Register { sticky, ..plain(offset, 0) }
}

const fn memory_mode(mode: u32, writable: u32) -> Register {
    Register { role: Role::MemoryMode(mode), ..plain(0, mode | writable) }
}

const fn exticr(first: u32, number: u8) -> Register {
    Register { role: Role::Exticr(number), ..plain(first + 4 * number as u32, 0xffff) }
}

const fn ready(offset: u32, writable: u32, flags: &'static [(u32, u32)]) -> Register {
    Register { role: Role::Ready(flags), ..plain(offset, writable) }
}

/// A list of registers, with the four EXTICRs from the offset `$first`.
macro_rules! with_exticrs {
    ($first:literal; $($register:expr),* $(,)?) => {
        &[exticr($first, 0), exticr($first, 1), exticr($first, 2), exticr($first, 3), $($register),*]
    };
}

const COMPENSATION_CELL: &[(u32, u32)] = &[(1, 1 << 8)];

const F1: &[Register] = with_exticrs![0x08;
    plain(0x00, 0xff),        // EVCR
    plain(0x04, 0x70ff_ffff), // MAPR, whose SWJ_CFG cannot be read
    plain(0x1c, 0x3fff),      // MAPR2
];
const F0: &[Register] = with_exticrs![0x08;
    memory_mode(3, 0x7fff_7fd0), // CFGR1
    locks(0x18, 7),              // CFGR2
];
const F3: &[Register] = with_exticrs![0x08;
    Register { reset: 0x7c00_0000, ..memory_mode(7, 0xfdff_ffe0) }, // CFGR1
    locks(0x04, 0xffff),                                            // RCR
    Register { sticky: 7, ..plain(0x18, 0x10) },                    // CFGR2
    plain(0x48, 0x3fff),                                            // CFGR4
    Register { reset: 0x200, ..plain(0x50, 0x3_03ff) },             // CFGR3
];
const F4: &[Register] = with_exticrs![0x08;
    memory_mode(7, 0xd00),             // MEMRMP
    plain(0x04, 0x87_0000),            // PMC
    locks(0x1c, 5),                    // CFGR2
    ready(0x20, 1, COMPENSATION_CELL), // CMPCR
    plain(0x2c, 3),                    // CFGR
    plain(0x30, 0x7_ffff),             // MCHDLYCR
];
const F7: &[Register] = with_exticrs![0x08;
    plain(0x00, 0xd00),                // MEMRMP
    plain(0x04, 0x87_00ff),            // PMC
    locks(0x1c, 5),                    // CBR
    ready(0x20, 1, COMPENSATION_CELL), // CMPCR
];
const G0: &[Register] = &[
    memory_mode(3, 0x1ff_01f8), // CFGR1, whose UCPD strobes read as zero
    Register { sticky: 0xf, ..plain(0x18, 0xff_0000) }, // CFGR2
    plain(0x3c, 0xffff),        // CFGR3
];
const H7: &[Register] = with_exticrs![0x08;
    Register { reset: 0x0f00_0000, ..plain(0x04, 0x0fe0_03ff) }, // PMCR
    locks(0x18, 0xfffd),                                         // CFGR
    ready(0x20, 0xf_003f, COMPENSATION_CELL),                    // CCCSR
    Register { reset: 0x88, ..plain(0x24, 0) },                  // CCVR
    plain(0x28, 0xffff),                                         // CCCR
    plain(0x2c, 1),                                              // PWRCR
    plain(0x30, 3),                                              // ADC2ALT
];
const H7RS: &[Register] = with_exticrs![0x130;
    plain(0x100, 0x10e0_03f0),                                          // PMCR
    Register { reset: 0x1f, ..plain(0x104, 0x3f) },                     // FPUIMR
    ready(0x110, 0x7_003f, &[(1, 1 << 8), (4, 1 << 9), (16, 1 << 10)]), // CCCSR
    Register { reset: 0x88_8888, ..plain(0x114, 0) },                   // CCVALR
    plain(0x118, 0xff_ffff),                                            // CCSWVALR
    locks(0x120, 0xa0_60cc),                                            // BKLOCKR
];
/// The buffers of VREFINT. Its own flag, bit 30, is set whenever the processor runs.
const L0_BUFFERS: &[(u32, u32)] =
    &[(1 << 13, 1 << 26), (1 << 9, 1 << 27), (1 << 8, 1 << 28), (1 << 12, 1 << 29)];
const L0: &[Register] = with_exticrs![0x08;
    memory_mode(3, 8),                                                              // CFGR1
    Register { reset: 1, ..plain(0x04, 0x7f0f) },                                   // CFGR2
    Register { reset: 1 << 30, sticky: 1 << 31, ..ready(0x20, 0x3331, L0_BUFFERS) }, // CFGR3
];
const L1: &[Register] = with_exticrs![0x08;
    memory_mode(3, 0), // MEMRMP
    plain(0x04, 0x3f), // PMC
];
const L4: &[Register] = with_exticrs![0x08;
    memory_mode(7, 0x100),                                       // MEMRMP
    Register { reset: 0x7c00_0001, ..plain(0x04, 0xfcff_0301) }, // CFGR1
    Register { role: Role::Scsr, ..plain(0x18, 0) },             // SCSR
    locks(0x1c, 0xf),                                            // CFGR2
    locks(0x20, u32::MAX),                                       // SWPR
    Register { role: Role::Skr, ..plain(0x24, 0) },              // SKR
    locks(0x28, u32::MAX),                                       // SWPR2
];

/// No version has more.
pub(super) const MAX_REGISTERS: usize = 12;

impl SyscfgVersion {
    /// Snapshots store their values in this order.
    pub(super) fn registers(self) -> &'static [Register] {
        match self {
            SyscfgVersion::F1 => F1,
            SyscfgVersion::F0 => F0,
            SyscfgVersion::F3 => F3,
            SyscfgVersion::F4 => F4,
            SyscfgVersion::F7 => F7,
            SyscfgVersion::G0 => G0,
            SyscfgVersion::H7 => H7,
            SyscfgVersion::H7rs => H7RS,
            SyscfgVersion::L0 => L0,
            SyscfgVersion::L1 => L1,
            SyscfgVersion::L4 => L4,
        }
    }
}
