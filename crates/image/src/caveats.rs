//! Warnings about an image that does not fit the options it was given with.

use opposable_isa::{Core, Features};

use crate::Image;
use crate::text::printable;

/// Programs rarely use all that their architecture has, so only the features that compilers rely on count.
const RELIED_ON: Features =
    Features::THUMB2.union(Features::M_PROFILE).union(Features::DSP).union(Features::VFP2);

impl Image {
    /// Warns of what was odd about the file, if `base` is ignored, and if no `cpu` was chosen and the image is for an
    /// unsupported architecture.
    pub fn caveats(&self, base: Option<u32>, cpu: Option<Core>) -> Vec<String> {
        let name = printable(&self.name);
        let mut caveats: Vec<_> = self.warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        if base.is_some() && !self.takes_base {
            caveats.push(format!("--base is ignored: {name} is {}, with its own addresses", self.format));
        }
        if let (None, Some(core), Some(architecture)) = (cpu, self.core, self.newer_architecture) {
            caveats.push(format!(
                "{name} is built for {architecture}, which is not supported; taking it as code for {}",
                core.name
            ));
        }
        caveats
    }

    /// Warns if the image is built for features that `core` lacks.
    pub fn mismatch(&self, core: Core) -> Option<String> {
        let built = self.core.filter(|built| !core.has(built.features & RELIED_ON))?;
        let fpu = if built.has(Features::VFP2) && !core.has(Features::VFP2) { " with an FPU" } else { "" };
        Some(format!(
            "{} is built for {}{fpu}, and may use instructions that {} lacks",
            printable(&self.name),
            built.name,
            core.name
        ))
    }
}
