//! The identification registers.

use opposable_isa::Features;

use crate::Cpu;
use crate::system::{flag, from_fields};

const ICTR: u32 = 0xe000_e004;
pub(super) const CPUID: u32 = 0xe000_ed00;
const ID_PFR0: u32 = 0xe000_ed40;
const ID_PFR1: u32 = 0xe000_ed44;
const ID_DFR0: u32 = 0xe000_ed48;
const ID_MMFR0: u32 = 0xe000_ed50;
const ID_ISAR0: u32 = 0xe000_ed60;
const ID_ISAR1: u32 = 0xe000_ed64;
const ID_ISAR2: u32 = 0xe000_ed68;
const ID_ISAR3: u32 = 0xe000_ed6c;
const ID_ISAR4: u32 = 0xe000_ed70;

/// Reads one of the identification registers that only ARMv7-M has. Those for caches read as zero, since there are
/// none.
pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let dsp = flag(cpu.core.has(Features::DSP), 1);
    let wiring = cpu.system.wiring;
    from_fields(match address {
        ICTR => return u32::from(wiring.interrupts.saturating_sub(1)) / 32,
        ID_PFR0 => [0, 3, 0, 0, 0, 0, 0, 0],
        ID_PFR1 => [0, 0, 2, 0, 0, 0, 0, 0],
        ID_DFR0 => [0, 0, 0, 0, 0, 1, 0, 0],
        ID_MMFR0 => [0, flag(wiring.mpu_regions != 0, 3), 0, 0, 0, 0, 0, 0],
        ID_ISAR0 => [0, 1, 1, 1, 0, 1, 1, 0],
        ID_ISAR1 => [0, 0, 0, 1 + dsp, 1, 1, 2, 0],
        ID_ISAR2 => [1, 3, 2, 2, 1 + 2 * dsp, 1 + dsp, 1, 2],
        ID_ISAR3 => [dsp, 1 + 2 * dsp, 1, 1, 1, 1, 1, 0],
        ID_ISAR4 => [2, 3, 1, 0, 1, 3, 1, 0],
        _ => return 0,
    })
}
