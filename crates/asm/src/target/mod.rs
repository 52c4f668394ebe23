//! The processor that code is assembled for.

mod attributes;
mod names;

pub(crate) use attributes::{AttributeValue, Attributes, Usage};

use opposable_isa::attributes::ArchVersion;
use opposable_isa::{Arch, Core, Features};

use self::names::{ARCHITECTURES, Architecture, EXTENSIONS, FPUS, Fpu, OTHER_CPUS};
use crate::diagnostic::quote;

/// A processor, as flags and directives build it up. The default accepts every instruction.
#[derive(Clone, Debug)]
pub struct Target {
    /// The CPU or the architecture, as it was last named.
    name: &'static str,
    is_cpu: bool,
    architecture: Option<&'static Architecture>,
    /// With those of the floating-point unit that the CPU can have.
    features: Features,
    /// The floating-point unit, if one was named.
    fpu: Option<&'static Fpu>,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}; {help}")]
pub struct UnknownName {
    pub(crate) message: String,
    pub(crate) help: String,
}

impl UnknownName {
    fn new<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> UnknownName {
        UnknownName {
            message: format!("unknown {what} `{}`", quote(name.as_bytes())),
            help: format!("the known ones are {}", known.collect::<Vec<_>>().join(", ")),
        }
    }
}

impl Default for Target {
    fn default() -> Target {
        Target {
            name: Core::ANY.name,
            is_cpu: false,
            architecture: None,
            features: Core::ANY.features,
            fpu: None,
        }
    }
}

impl From<Core> for Target {
    fn from(core: Core) -> Target {
        if core.name == Core::ANY.name {
            return Target::default();
        }
        let name = match core.arch {
            Arch::V6T2 => "armv6t2",
            Arch::V7A => "armv7a",
            Arch::V7R => "armv7r",
            Arch::V6M => "armv6sm",
            Arch::V7M => "armv7m",
            Arch::V7EM => "armv7em",
        };
        let architecture = ARCHITECTURES.iter().find(|known| known.names.contains(&name));
        Target { name: core.name, is_cpu: true, architecture, features: core.features, fpu: None }
    }
}

impl Target {
    /// Takes the name of a CPU, which extensions such as `+nofp` may follow.
    pub fn set_cpu(&mut self, text: &str) -> Result<(), UnknownName> {
        let text = text.to_ascii_lowercase();
        let mut parts = text.split('+');
        let name = parts.next().unwrap_or_default();
        let cpu = if let Some(core) = Core::by_name(name) {
            Target::from(core)
        } else if let Some(&(name, description)) = OTHER_CPUS.iter().find(|(known, _)| *known == name) {
            let mut cpu = Target::default();
            cpu.set_architecture(description)?;
            Target { name, is_cpu: true, features: cpu.core().features, ..cpu }
        } else if matches!(name, "all" | "any") {
            Target::default()
        } else {
            let known = Core::ALL.iter().map(|core| core.name).chain(OTHER_CPUS.iter().map(|cpu| cpu.0));
            return Err(UnknownName::new("CPU", name, known));
        };
        *self = Target { fpu: self.fpu, ..cpu };
        parts.try_for_each(|extension| self.extend(extension))
    }

    /// Takes the name of an architecture, which extensions such as `+idiv` may follow.
    pub fn set_architecture(&mut self, text: &str) -> Result<(), UnknownName> {
        let text = text.to_ascii_lowercase();
        let mut parts = text.split('+');
        let name = parts.next().unwrap_or_default();
        let bare = name.replace('-', "");
        let Some(architecture) = ARCHITECTURES.iter().find(|known| known.names.contains(&bare.as_str()))
        else {
            return Err(UnknownName::new(
                "architecture",
                name,
                ARCHITECTURES.iter().map(|known| known.names[0]),
            ));
        };
        // A CPU named earlier keeps its floating-point unit, since compilers name both.
        let kept = if self.is_cpu { self.features & Features::FPU } else { Features::empty() };
        let features = architecture.features | kept;
        *self = Target {
            name: architecture.names[0],
            is_cpu: false,
            architecture: Some(architecture),
            features,
            fpu: self.fpu,
        };
        parts.try_for_each(|extension| self.extend(extension))
    }

    pub fn set_fpu(&mut self, name: &str) -> Result<(), UnknownName> {
        let fpu = FPUS.iter().find(|fpu| fpu.names.iter().any(|known| known.eq_ignore_ascii_case(name)));
        let unknown = || UnknownName::new("floating-point unit", name, FPUS.iter().map(|fpu| fpu.names[0]));
        self.fpu = Some(fpu.ok_or_else(unknown)?);
        Ok(())
    }

    /// Adds an extension such as `idiv`, or takes one away if its name starts with `no`.
    pub(crate) fn extend(&mut self, name: &str) -> Result<(), UnknownName> {
        let name = name.to_ascii_lowercase();
        let (stem, wanted) = name.strip_prefix("no").map_or((name.as_str(), true), |stem| (stem, false));
        if let Some(&(_, features)) = EXTENSIONS.iter().find(|(known, _)| *known == stem) {
            self.features.set(features, wanted);
            return Ok(());
        }
        match (name.as_str(), self.architecture) {
            ("nosimd", _) | ("fp" | "simd", None) => Ok(()),
            ("nofp.dp", _) => {
                self.features.remove(Features::VFP_DOUBLE | Features::VFP_D32);
                Ok(())
            }
            (name, architecture) => {
                let fpu =
                    architecture.map_or(name, |architecture| names::fpu_of_extension(architecture, name));
                let known = EXTENSIONS.iter().map(|extension| extension.0).chain(["fp", "nofp", "simd"]);
                self.set_fpu(fpu).map_err(|_| UnknownName::new("extension", name, known))
            }
        }
    }

    pub fn has_arm_state(&self) -> bool {
        self.features.contains(Features::ARM)
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) fn is_named(&self) -> bool {
        self.architecture.is_some()
    }

    pub(crate) fn core(&self) -> Core {
        let features = self.fpu.map_or(self.features, |fpu| (self.features - Features::FPU) | fpu.features);
        Core {
            name: self.name,
            arch: self.architecture.map_or(Core::ANY.arch, |known| known.rules),
            features,
            ..Core::ANY
        }
    }

    /// Whether `nop` is the hint, in Thumb or ARM state, and not a move that does nothing. Unknown without a name.
    pub(crate) fn has_nop_hint(&self, thumb: bool) -> Option<bool> {
        Some(self.architecture?.features.contains(if thumb { Features::THUMB2 } else { Features::V7 }))
    }

    /// Whether it is older than ARMv5, and so has no BLX.
    pub(crate) fn lacks_blx(&self) -> bool {
        self.architecture.is_some_and(|architecture| architecture.version < ArchVersion::V5T)
    }
}
