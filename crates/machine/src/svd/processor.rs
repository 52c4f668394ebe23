//! What the `<cpu>` element of an SVD file says about the processor.

use opposable_cpu::system::Settings;
use opposable_isa::{Core, Features, Profile};

use super::element::Element;
use super::problem::{Fallible, Flaws};

/// The names of `<cpu>`, with those that vendors use although the schema lacks them. Other processors are newer than
/// ARMv7-M, or images name them better.
const CORES: [(&str, &str); 11] = [
    ("CM0", "cortex-m0"),
    ("CM1", "cortex-m0"),
    ("CM0PLUS", "cortex-m0plus"),
    ("CM0+", "cortex-m0plus"),
    ("CM0P", "cortex-m0plus"),
    ("SC000", "cortex-m0plus"),
    ("CM3", "cortex-m3"),
    ("SC300", "cortex-m3"),
    ("CM4", "cortex-m4"),
    ("CM4F", "cortex-m4"),
    ("CM7", "cortex-m7"),
];
const TRUTHS: [(&str, bool); 4] = [("true", true), ("1", true), ("false", false), ("0", false)];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Processor {
    core: Option<Core>,
    has_fpu: Option<bool>,
    has_mpu: Option<bool>,
    priority_bits: Option<u8>,
    interrupts: Option<u16>,
}

impl Processor {
    /// `lines_used` is one more than the highest interrupt that a peripheral has.
    pub(super) fn read(cpu: &Element, lines_used: u64, flaws: &mut Flaws) -> Fallible<Processor> {
        let has_mpu = flaws.or_ignore(cpu.choice("mpuPresent", &TRUTHS))?;
        let name = match cpu.choice("name", &CORES).ok().flatten() {
            // Some files for a Cortex-M0+ call it CM0, which cannot have an MPU.
            Some("cortex-m0") if has_mpu == Some(true) => Some("cortex-m0plus"),
            name => name,
        };
        let priority_bits = cpu.number("nvicPrioBits").and_then(|bits| match bits {
            None | Some(2..=8) => Ok(bits.map(|bits| bits as u8)),
            Some(bits) => {
                Err(cpu.flaw_in("nvicPrioBits", format!("<nvicPrioBits> is {bits}, not from 2 to 8")))
            }
        });
        // Some files count the interrupts that are in use, although there are gaps between them.
        let interrupts = flaws.or_ignore(cpu.number("deviceNumInterrupts"))?.filter(|&count| count != 0);
        Ok(Processor {
            core: name.and_then(Core::by_name),
            has_fpu: flaws.or_ignore(cpu.choice("fpuPresent", &TRUTHS))?,
            has_mpu,
            priority_bits: flaws.or_ignore(priority_bits)?,
            interrupts: interrupts.map(|count| count.max(lines_used).try_into().unwrap_or(u16::MAX)),
        })
    }

    /// The chip's processor, if it can run an image that is `built_for` that one.
    ///
    /// Many files deny an FPU that the chip has. So it is left out only if the image is known not to need it.
    pub fn core(&self, built_for: Option<Core>) -> Option<Core> {
        let mut core = self.core?;
        let Some(built_for) = built_for else { return Some(core) };
        if self.has_fpu == Some(false) && !built_for.has(Features::VFP2) {
            core.features -= Features::FPU;
        }
        (built_for.profile() == Profile::Microcontroller && core.has(built_for.features)).then_some(core)
    }

    /// Sets the options that `core` is built with in this chip.
    pub fn configure(&self, core: Core, settings: &mut Settings) {
        if core.profile() == Profile::Microcontroller {
            settings.priority_bits = self.priority_bits;
            settings.interrupts = self.interrupts;
            // A file that denies the FPU wrongly has kept its template's values, and denies the MPU too.
            let is_credible = self.has_fpu != Some(false) || !core.has(Features::VFP2);
            settings.mpu_regions = (self.has_mpu == Some(false) && is_credible).then_some(0);
        }
    }
}
