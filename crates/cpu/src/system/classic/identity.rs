//! The identification registers. They describe what is modelled: no caches, no Jazelle, no Advanced SIMD.

use opposable_isa::{Arch, Features, Profile};

use crate::Cpu;
use crate::system::{flag, from_fields};

/// Lines of 32 bytes, in the formats of ARMv7 and ARMv6.
const V7_CACHE_TYPE: u32 = 0x8003_c003;
const V6_CACHE_TYPE: u32 = 0x1d00_6006;
/// The first processor of a multiprocessor.
const FIRST_PROCESSOR: u32 = 1 << 31;

/// The register at `c0, opc1, crm, opc2`.
pub(super) fn read(cpu: &Cpu, opc1: u8, crm: u8, opc2: u8) -> Option<u32> {
    let has = |features| flag(cpu.core.has(features), 1);
    let v7 = has(Features::V7);
    let mmu = cpu.core.profile() == Profile::Application;
    Some(match (opc1, crm, opc2) {
        (0, 0, 1) if cpu.core.arch == Arch::V6T2 => V6_CACHE_TYPE,
        (0, 0, 1) => V7_CACHE_TYPE,
        // TCMTR and TLBTR.
        (0, 0, 2 | 3) => 0,
        // MPUIR.
        (0, 0, 4) if !mmu => u32::from(cpu.system.wiring.mpu_regions) << 8,
        // MPIDR.
        (0, 0, 5) => flag(cpu.core.has(Features::MULTIPROCESSING), FIRST_PROCESSOR),
        (0, 0, _) => cpu.core.id,
        // ID_PFR0: ARM and Thumb-2. ID_PFR1: the standard modes, and security.
        (0, 1, 0) => from_fields([1, 3, 0, 0, 0, 0, 0, 0]),
        (0, 1, 1) => from_fields([1, has(Features::SECURITY), 0, 0, 0, 0, 0, 0]),
        // ID_MMFR0: the version of the VMSA or the PMSA.
        (0, 1, 4) => from_fields([flag(mmu, 3), flag(!mmu, 2 + v7), 0, 0, 0, 1, 0, 0]),
        // ID_ISAR0 to ID_ISAR4.
        (0, 2, 0) => {
            from_fields([1, 1, 1, 1, 0, 1, has(Features::DIVIDE_THUMB) + has(Features::DIVIDE_ARM), 0])
        }
        (0, 2, 1) => from_fields([1, 1, 1, 2, 1, 1, 2 + v7, 1]),
        (0, 2, 2) => from_fields([1, 2 + v7 + has(Features::MULTIPROCESSING), 0, 2, 3, 2, 1, 2]),
        (0, 2, 3) => from_fields([1, 3, 1, 1 + v7, 1, 1, 1, 0]),
        (0, 2, 4) => from_fields([2, 4, 1, has(Features::SECURITY), has(Features::BARRIERS), 0, 0, 0]),
        (0, 1..=7, _) => 0,
        // CCSIDR, CLIDR and AIDR.
        (1, 0, 0 | 1 | 7) if v7 != 0 => 0,
        _ => return None,
    })
}
