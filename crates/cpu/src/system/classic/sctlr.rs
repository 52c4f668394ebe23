//! The System Control Register.

use opposable_isa::{Arch, Core, Profile};

use crate::system::{Settings, flag, merge, mpu};
use crate::{Alignment, Cpu, Trap};

/// M: turns on the MMU or the MPU.
const MEMORY_SYSTEM: u32 = 1 << 0;
const CHECK_ALIGNMENT: u32 = 1 << 1;
pub const HIGH_VECTORS: u32 = 1 << 13;
const BACKGROUND_REGION: u32 = 1 << 17;
pub const DIVIDE_BY_ZERO: u32 = 1 << 19;
const UNALIGNED: u32 = 1 << 22;
pub const BIG_ENDIAN_EXCEPTIONS: u32 = 1 << 25;
pub const NON_MASKABLE_FIQ: u32 = 1 << 27;
pub const THUMB_EXCEPTIONS: u32 = 1 << 30;
/// C, SW, Z, I, RR and FI, which are kept but change nothing that a program can see.
const TUNING: u32 = 1 << 2 | 1 << 10 | 1 << 11 | 1 << 12 | 1 << 14 | 1 << 21;
/// TRE and AFE, which matter only to the MMU.
const TRANSLATION: u32 = 3 << 28;
/// The bits that read as one, in ARMv6T2 and in ARMv7.
const V6_ONES: u32 = 0x0005_0078;
const V7_ONES: u32 = 0x00c5_0078;

pub fn at_reset(core: Core, settings: &Settings) -> u32 {
    // Compilers assume U = 1 from ARMv6 on, so ARMv6T2 starts with it, as its UBITINIT input allows.
    (if core.arch == Arch::V6T2 { V6_ONES | UNALIGNED } else { V7_ONES })
        | flag(settings.high_vectors, HIGH_VECTORS)
        | flag(settings.big_endian, BIG_ENDIAN_EXCEPTIONS)
        | flag(settings.non_maskable_fiq, NON_MASKABLE_FIQ)
        | flag(settings.thumb_exceptions, THUMB_EXCEPTIONS)
}

pub fn alignment(sctlr: u32) -> Alignment {
    match (sctlr & UNALIGNED != 0, sctlr & CHECK_ALIGNMENT != 0) {
        (true, false) => Alignment::Relaxed,
        (true, true) => Alignment::Strict,
        (false, false) => Alignment::Legacy,
        (false, true) => Alignment::LegacyStrict,
    }
}

pub fn write(cpu: &mut Cpu, value: u32) -> Result<(), Trap> {
    if cpu.core.profile() == Profile::Application && value & MEMORY_SYSTEM != 0 {
        return Err(Trap::MmuEnabled);
    }
    let writable = CHECK_ALIGNMENT
        | HIGH_VECTORS
        | BIG_ENDIAN_EXCEPTIONS
        | THUMB_EXCEPTIONS
        | TUNING
        | flag(cpu.system.wiring.mpu_regions != 0, MEMORY_SYSTEM)
        | match cpu.core.arch {
            Arch::V6T2 => UNALIGNED,
            Arch::V7R => BACKGROUND_REGION | DIVIDE_BY_ZERO,
            _ => TRANSLATION,
        };
    let registers = cpu.system.classic.in_reach_mut();
    let new = merge(registers.sctlr, value, writable);
    registers.sctlr = new;
    mpu::set_control(cpu, new & MEMORY_SYSTEM != 0, new & BACKGROUND_REGION != 0);
    Ok(())
}
