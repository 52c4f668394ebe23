//! What the maker of a chip chooses about its processor.

use opposable_isa::{Arch, Core, Profile};
use serde::{Deserialize, Serialize};

use super::mpu::MAX_REGIONS;

/// What is wired into a processor, beyond its name. `None` stands for what is usual for the core.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// CFGNMFI: software cannot mask FIQ.
    pub non_maskable_fiq: bool,
    /// CFGTE: reset and, until software says otherwise, all exceptions are taken in Thumb state.
    pub thumb_exceptions: bool,
    /// VINITHI: the vectors are at 0xffff0000 after reset.
    pub high_vectors: bool,
    /// Data is big-endian after reset; on the M profile, always.
    pub big_endian: bool,
    /// Where an M-profile processor finds its vector table at reset.
    pub vector_table: u32,
    /// How many external interrupts the NVIC has.
    pub interrupts: Option<u16>,
    /// How many high bits of each NVIC priority exist.
    pub priority_bits: Option<u8>,
    /// Zero leaves out the MPU.
    pub mpu_regions: Option<u8>,
    pub bit_banding: Option<bool>,
    /// Ticks for each count of SysTick's reference clock, if there is one.
    pub systick_reference: Option<u32>,
    /// The SKEW and TENMS fields of `SYST_CALIB`.
    pub systick_calibration: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SettingsError {
    #[error("{core} can have from {least} to {most} {what}, not {given}")]
    OutOfRange { core: &'static str, what: &'static str, least: u16, most: u16, given: u16 },
    #[error("{core} has no {what}")]
    Lacking { core: &'static str, what: &'static str },
    #[error("the SysTick reference clock needs at least one tick for each count")]
    ReferenceTooFast,
}

/// The values that a setting can take on some core.
struct Choice {
    what: &'static str,
    least: u16,
    usual: u16,
    most: u16,
}

impl Choice {
    fn interrupts(core: Core) -> Choice {
        let most = if core.arch == Arch::V6M { 32 } else { 240 };
        Choice { what: "interrupts", least: 0, usual: most, most }
    }

    fn priority_bits(core: Core) -> Choice {
        let most = if core.arch == Arch::V6M { 2 } else { 8 };
        Choice { what: "priority bits", least: 2, usual: most, most }
    }

    fn mpu_regions(core: Core) -> Choice {
        let usual = core.mpu_regions.into();
        Choice { what: "MPU regions", least: 0, usual, most: if usual == 0 { 0 } else { MAX_REGIONS as u16 } }
    }

    fn check(self, core: Core, given: Option<u16>) -> Result<(), SettingsError> {
        let Choice { what, least, most, .. } = self;
        match given {
            Some(1..) if most == 0 => Err(SettingsError::Lacking { core: core.name, what }),
            Some(given) if !(least..=most).contains(&given) => {
                Err(SettingsError::OutOfRange { core: core.name, what, least, most, given })
            }
            _ => Ok(()),
        }
    }

    fn settle(self, given: Option<u16>) -> u16 {
        given.map_or(self.usual, |given| given.clamp(self.least, self.most))
    }
}

impl Settings {
    /// The nearest settings that pass [`Settings::check`].
    pub(super) fn fitted_to(self, core: Core) -> Settings {
        let is_micro = core.profile() == Profile::Microcontroller;
        let fit =
            |choice: Choice, given: Option<u8>| given.map(|given| choice.settle(Some(given.into())) as u8);
        Settings {
            non_maskable_fiq: self.non_maskable_fiq && !is_micro,
            high_vectors: self.high_vectors && !is_micro,
            interrupts: self.interrupts.map(|given| Choice::interrupts(core).settle(Some(given))),
            priority_bits: fit(Choice::priority_bits(core), self.priority_bits).filter(|_| is_micro),
            mpu_regions: fit(Choice::mpu_regions(core), self.mpu_regions),
            bit_banding: self.bit_banding.filter(|_| is_micro),
            systick_reference: self.systick_reference.map(|ticks| ticks.max(1)),
            ..self
        }
    }

    /// Checks that `core` can be built this way. A [`Cpu`](crate::Cpu) takes the nearest values that it can.
    pub fn check(&self, core: Core) -> Result<(), SettingsError> {
        Choice::mpu_regions(core).check(core, self.mpu_regions.map(u16::from))?;
        let foreign = if core.profile() == Profile::Microcontroller {
            Choice::interrupts(core).check(core, self.interrupts)?;
            Choice::priority_bits(core).check(core, self.priority_bits.map(u16::from))?;
            [(self.non_maskable_fiq, "FIQ"), (self.high_vectors, "high vectors")]
        } else {
            [(self.priority_bits.is_some(), "priority bits"), (self.bit_banding == Some(true), "bit-banding")]
        };
        match foreign.into_iter().find(|&(asked, _)| asked) {
            Some((_, what)) => Err(SettingsError::Lacking { core: core.name, what }),
            None if self.systick_reference == Some(0) => Err(SettingsError::ReferenceTooFast),
            None => Ok(()),
        }
    }
}

/// The settings with every blank filled in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Wiring {
    pub interrupts: u8,
    /// The bits of a priority that exist.
    pub priority_mask: u8,
    pub mpu_regions: u8,
    pub bit_banding: bool,
    /// Whether Thread mode can give up its privilege.
    pub has_unprivileged: bool,
}

impl Wiring {
    pub fn new(core: Core, settings: &Settings) -> Wiring {
        let priority_bits = Choice::priority_bits(core).settle(settings.priority_bits.map(u16::from));
        Wiring {
            interrupts: Choice::interrupts(core).settle(settings.interrupts) as u8,
            priority_mask: u8::MAX << (8 - priority_bits),
            mpu_regions: Choice::mpu_regions(core).settle(settings.mpu_regions.map(u16::from)) as u8,
            bit_banding: settings.bit_banding.unwrap_or(core.bit_banding),
            has_unprivileged: core.has_unprivileged,
        }
    }
}
