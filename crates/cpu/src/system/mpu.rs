//! The memory protection unit, which works alike in the R and M profiles, and the default memory maps.

use opposable_isa::Arch;
use serde::{Deserialize, Serialize};

use super::micro::PRIVATE_BUS;
use crate::memory::Span;
use crate::{Access, Cpu, FaultCause};

pub(super) const MAX_REGIONS: usize = 16;

/// Where the default memory maps allow code.
const MICRO_CODE: &[Span] =
    &[Span { start: 0, end: 0x4000_0000 }, Span { start: 0x6000_0000, end: 0xa000_0000 }];
const REAL_TIME_CODE: &[Span] =
    &[Span { start: 0, end: 0x8000_0000 }, Span { start: 0xf000_0000, end: 1 << 32 }];
/// Where an M-profile MPU can allow code, and where it has a say about data.
const BELOW_PRIVATE_BUS: Span = Span { start: 0, end: PRIVATE_BUS.start };
const ABOVE_PRIVATE_BUS: Span = Span { start: PRIVATE_BUS.end, end: Span::ALL.end };

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Mpu {
    pub enabled: bool,
    /// Whether privileged accesses that are in no region follow the default map.
    pub background: bool,
    /// Whether it stays on at the priorities of HardFault and NMI.
    pub guards_handlers: bool,
    /// The region that the registers show.
    pub selected: u8,
    regions: [Region; MAX_REGIONS],
}

/// A region's registers, as the R profile has them. The M profile joins the last two in one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Region {
    pub base: u32,
    pub size: u16,
    pub access: u16,
}

impl Region {
    const BASE_BITS: u32 = !0x1f;
    const SIZE_BITS: u16 = 0xff3f;
    const ACCESS_BITS: u16 = 0x173f;
    const ENABLE: u16 = 1;
    const EXECUTE_NEVER: u16 = 1 << 12;
    const SMALLEST_WITH_SUBREGIONS: u64 = 256;

    /// The addresses that it spans, if it is enabled. Address bits below its size play no part.
    #[inline]
    fn span(self) -> Option<Span> {
        let size = 2u64 << (self.size >> 1 & 31);
        let start = u64::from(self.base) & !(size - 1);
        (self.size & Region::ENABLE != 0).then_some(Span { start, end: start + size })
    }

    /// Whether the region, which lies over `span`, holds `address`; and the span around `address` of which
    /// the same is true.
    #[inline]
    fn holds(self, span: Span, address: u32) -> (bool, Span) {
        let at = u64::from(address);
        if at < span.start {
            return (false, Span { start: 0, end: span.start });
        }
        if at >= span.end {
            return (false, Span { start: span.end, end: Span::ALL.end });
        }
        let disabled = (self.size >> 8) as u8;
        if disabled == 0 || span.size() < Region::SMALLEST_WITH_SUBREGIONS {
            return (true, span);
        }
        let eighth = span.size() / 8;
        let index = (at - span.start) / eighth;
        let is_enabled = |index: u64| disabled >> index & 1 == 0;
        let differs = |&other: &u64| is_enabled(other) != is_enabled(index);
        let first = (0..index).rfind(differs).map_or(0, |below| below + 1);
        let end = (index..8).find(differs).unwrap_or(8);
        (is_enabled(index), Span { start: span.start + first * eighth, end: span.start + end * eighth })
    }

    #[inline]
    fn allows(self, access: Access, privileged: bool) -> bool {
        let (readable, writable) = match self.access >> 8 & 7 {
            0b001 => (privileged, privileged),
            0b010 => (true, privileged),
            0b011 => (true, true),
            0b101 => (privileged, false),
            0b110 | 0b111 => (true, false),
            _ => (false, false),
        };
        match access {
            Access::Read => readable,
            Access::Write => writable,
            Access::Fetch => readable && self.access & Region::EXECUTE_NEVER == 0,
        }
    }
}

impl Mpu {
    pub fn selected_region(&self) -> Region {
        self.regions.get(usize::from(self.selected)).copied().unwrap_or_default()
    }
}

/// Chooses the region that the registers show, unless there is no such region.
pub(super) fn select(cpu: &mut Cpu, region: u32) {
    if region < cpu.system.wiring.mpu_regions.into() {
        cpu.system.mpu.selected = region as u8;
    }
}

/// Writes the registers of the selected region.
pub(super) fn set_region(cpu: &mut Cpu, Region { base, size, access }: Region) {
    let new = Region {
        base: base & Region::BASE_BITS,
        size: size & Region::SIZE_BITS,
        access: access & Region::ACCESS_BITS,
    };
    let mpu = &mut cpu.system.mpu;
    let Some(region) = mpu.regions.get_mut(usize::from(mpu.selected)) else { return };
    let old = std::mem::replace(region, new);
    if mpu.enabled && old != new && (old.size | new.size) & Region::ENABLE != 0 {
        cpu.protection_changed();
    }
}

pub(super) fn set_control(cpu: &mut Cpu, enabled: bool, background: bool) {
    let mpu = &mut cpu.system.mpu;
    let changed = (enabled, background) != (mpu.enabled, mpu.background);
    mpu.enabled = enabled;
    mpu.background = background;
    // Engines keep what they have learnt with the MPU on apart from what they have learnt with it off.
    if changed && enabled {
        cpu.protection_changed();
    }
    cpu.refresh_mode();
}

pub(super) fn permitted_span(
    cpu: &Cpu,
    address: u32,
    access: Access,
    privileged: bool,
) -> Result<Span, FaultCause> {
    if !cpu.mode().protected {
        return default_span(cpu, address, access);
    }
    span_by_regions(cpu, address, access, privileged)
}

/// As [`permitted_span`], while the MPU applies.
#[inline]
pub(super) fn span_by_regions(
    cpu: &Cpu,
    address: u32,
    access: Access,
    privileged: bool,
) -> Result<Span, FaultCause> {
    let mut permitted = match access {
        _ if !cpu.is_micro() => Span::ALL,
        _ if BELOW_PRIVATE_BUS.contains(address) => BELOW_PRIVATE_BUS,
        Access::Fetch => return Err(FaultCause::Protected),
        _ if PRIVATE_BUS.contains(address) => return Ok(PRIVATE_BUS),
        _ => ABOVE_PRIVATE_BUS,
    };
    let mpu = &cpu.system.mpu;
    for region in mpu.regions[..cpu.system.wiring.mpu_regions.into()].iter().rev() {
        let Some(span) = region.span() else { continue };
        let (holds, alike) = region.holds(span, address);
        match (holds, region.allows(access, privileged)) {
            (true, true) => return Ok(permitted.intersection(alike)),
            (true, false) => return Err(FaultCause::Protected),
            (false, false) => permitted = permitted.intersection(alike),
            // A region that allows the access takes nothing away from those beneath it.
            (false, true) => {}
        }
    }
    if !(mpu.background && privileged) {
        return Err(FaultCause::Background);
    }
    Ok(default_span(cpu, address, access)?.intersection(permitted))
}

fn default_span(cpu: &Cpu, address: u32, access: Access) -> Result<Span, FaultCause> {
    let code = match cpu.core.arch {
        _ if access != Access::Fetch => return Ok(Span::ALL),
        Arch::V6T2 | Arch::V7A => return Ok(Span::ALL),
        Arch::V7R => REAL_TIME_CODE,
        Arch::V6M | Arch::V7M | Arch::V7EM => MICRO_CODE,
    };
    code.iter().copied().find(|span| span.contains(address)).ok_or(FaultCause::Protected)
}
