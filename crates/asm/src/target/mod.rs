//! The processor that code is assembled for.

/// The union of some flags, as a constant.
macro_rules! union {
    ($flags:ident: $($name:ident)*) => { $flags::empty()$(.union($flags::$name))* };
}

mod architectures;
mod attributes;
mod cpus;
mod fpus;
mod groups;

pub(crate) use attributes::{AttributeValue, Attributes, Usage};
pub(crate) use groups::Groups;

use opposable_isa::{Arch, Core, Features};

use self::architectures::{ARCHITECTURES, Architecture, EVERYTHING, EXTENSIONS};
use self::cpus::OTHER_CPUS;
use self::fpus::{FPUS, Fpu};
use crate::diagnostic::quote;

/// A processor, as flags and directives build it up. The default accepts every instruction.
#[derive(Clone, Debug)]
pub struct Target {
    /// The CPU or the architecture, as it was last named.
    name: &'static str,
    is_cpu: bool,
    architecture: Option<&'static Architecture>,
    groups: Groups,
    /// What instructions may need, with the features of the floating-point unit that the CPU can have.
    features: Features,
    /// What the attributes say that it has, and the part of that which no extension can take back: that of the
    /// architecture, and what `.arch_extension` has allowed the code above to use.
    claims: Claims,
    firm_claims: Claims,
    /// The floating-point unit that `.fpu` or `-mfpu` named, and the one that extensions such as `+fp` did.
    fpu: Option<Fpu>,
    extension_fpu: Option<Fpu>,
    /// What extensions such as `+nofp` have taken from those.
    withdrawn: Features,
}

#[derive(Clone, Copy, Debug)]
struct Claims {
    groups: Groups,
    features: Features,
    wireless_mmx: u32,
}

impl Claims {
    fn of(architecture: &Architecture) -> Claims {
        let &Architecture { groups, features, wireless_mmx, .. } = architecture;
        Claims { groups, features, wireless_mmx }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}; {help}")]
pub struct UnknownName {
    pub(crate) message: String,
    pub(crate) help: String,
}

impl UnknownName {
    fn new<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> UnknownName {
        let quoted = quote(name.as_bytes());
        if is_from_armv8(name) {
            return UnknownName {
                message: format!("the {what} `{quoted}` is not supported"),
                help: "it belongs to ARMv8 or later, and ARMv4 to ARMv7 are supported".to_owned(),
            };
        }
        UnknownName {
            message: format!("unknown {what} `{quoted}`"),
            help: format!("the known ones are {}", known.collect::<Vec<_>>().join(", ")),
        }
    }
}

fn is_from_armv8(name: &str) -> bool {
    const CORTEX: [&str; 12] =
        ["m23", "m33", "m35", "m55", "m85", "r52", "a32", "a35", "a53", "a55", "a57", "x1"];
    let is_late_cortex =
        |model: &str| CORTEX.iter().any(|start| model.starts_with(start)) || model.starts_with("a7");
    ["armv8", "armv9", "neoverse-", "exynos-", "xgene"].iter().any(|start| name.starts_with(start))
        || name.strip_prefix("cortex-").is_some_and(is_late_cortex)
}

impl Default for Target {
    fn default() -> Target {
        Target { name: Core::ANY.name, architecture: None, ..Target::of(&EVERYTHING, "") }
    }
}

impl From<Core> for Target {
    fn from(core: Core) -> Target {
        let name = match core.arch {
            _ if core.name == Core::ANY.name => return Target::default(),
            Arch::V6T2 => "armv6t2",
            Arch::V7A if core.has(Features::DIVIDE_ARM) => "armv7ve",
            Arch::V7A => "armv7-a",
            Arch::V7R => "armv7-r",
            Arch::V6M => "armv6s-m",
            Arch::V7M => "armv7-m",
            Arch::V7EM => "armv7e-m",
        };
        let (architecture, _) = Architecture::find(name).expect("the table has these architectures");
        let plain = Target::of(architecture, core.name);
        let claims = Claims { features: core.features, ..plain.claims };
        Target { is_cpu: true, features: core.features, claims, ..plain }
    }
}

impl Target {
    fn of(architecture: &'static Architecture, name: &'static str) -> Target {
        Target {
            name,
            is_cpu: false,
            architecture: Some(architecture),
            groups: architecture.groups,
            features: architecture.features,
            claims: Claims::of(architecture),
            firm_claims: Claims::of(architecture),
            fpu: None,
            extension_fpu: None,
            withdrawn: Features::empty(),
        }
    }

    /// What `-march`, `-mcpu` and `-mfpu` choose. As in GNU as, a CPU overrides an architecture, and the unit of
    /// `-mfpu` adds to that of an extension.
    pub fn from_flags(
        architecture: Option<&str>,
        cpu: Option<&str>,
        fpu: Option<&str>,
    ) -> Result<Target, UnknownName> {
        let mut target = Target::default();
        match architecture {
            Some("all") => target = Target::of(&EVERYTHING, "all"),
            _ => architecture.into_iter().try_for_each(|name| target.set_architecture(name))?,
        }
        match cpu {
            Some("all") => target = Target { is_cpu: true, ..Target::of(&EVERYTHING, "all") },
            _ => cpu.into_iter().try_for_each(|name| target.set_cpu(name))?,
        }
        let extension_fpu = target.extension_fpu;
        fpu.into_iter().try_for_each(|name| target.set_fpu(name))?;
        Ok(Target { extension_fpu, ..target })
    }

    /// Takes the name of a CPU, which extensions such as `+nofp` may follow.
    pub fn set_cpu(&mut self, text: &str) -> Result<(), UnknownName> {
        let text = text.to_ascii_lowercase();
        let mut parts = text.split('+');
        let name = cpus::usual_name(parts.next().unwrap_or_default());
        let others =
            || OTHER_CPUS.iter().flat_map(|&(base, names)| names.iter().map(move |&name| (name, base)));
        let cpu = if let Some(core) = Core::by_name(name) {
            Target::from(core)
        } else if let Some((name, base)) = others().find(|&(known, _)| known == name) {
            let mut cpu = Target::default();
            cpu.set_architecture(base)?;
            Target { name, is_cpu: true, features: cpu.core().features, extension_fpu: None, ..cpu }
        } else if matches!(name, "all" | "any") {
            Target::default()
        } else {
            let known = Core::ALL.iter().map(|core| core.name).chain(others().map(|cpu| cpu.0));
            return Err(UnknownName::new("CPU", name, known));
        };
        let kept = self.extension_fpu.map_or(Features::empty(), |fpu| fpu.features);
        *self = Target { fpu: self.fpu, features: cpu.features | kept, ..cpu };
        parts.try_for_each(|extension| self.extend(extension))
    }

    /// Takes the name of an architecture, which extensions such as `+idiv` may follow.
    pub fn set_architecture(&mut self, text: &str) -> Result<(), UnknownName> {
        let text = text.to_ascii_lowercase();
        let mut parts = text.split('+');
        let name = parts.next().unwrap_or_default();
        let unknown =
            || UnknownName::new("architecture", name, ARCHITECTURES.iter().map(|each| each.names[0]));
        let (architecture, name) = Architecture::find(name).ok_or_else(unknown)?;
        // What was named earlier keeps its floating-point unit, since compilers name a CPU and then its architecture.
        let kept = match self.extension_fpu {
            Some(fpu) => fpu.features,
            None if self.is_named() => self.features & Features::FPU,
            None => Features::empty(),
        };
        *self = Target {
            fpu: self.fpu,
            features: architecture.features | kept,
            ..Target::of(architecture, name)
        };
        parts.try_for_each(|extension| self.extend(extension))
    }

    pub fn set_fpu(&mut self, name: &str) -> Result<(), UnknownName> {
        let unknown = || UnknownName::new("floating-point unit", name, FPUS.iter().map(|fpu| fpu.0[0]));
        self.fpu = Some(Fpu::find(name).ok_or_else(unknown)?);
        self.extension_fpu = None;
        self.withdrawn = Features::empty();
        Ok(())
    }

    /// Takes the operand of `.arch_extension`.
    pub(crate) fn set_extension(&mut self, name: &str) -> Result<(), UnknownName> {
        let Claims { groups, features, .. } = self.claims;
        self.extend(&name.to_ascii_lowercase())?;
        self.firm_claims.groups |= self.claims.groups - groups;
        self.firm_claims.features |= self.claims.features - features;
        Ok(())
    }

    /// Adds an extension such as `idiv`, or takes one away if its name starts with `no`.
    fn extend(&mut self, name: &str) -> Result<(), UnknownName> {
        let (stem, wanted) = name.strip_prefix("no").map_or((name, true), |stem| (stem, false));
        let Some(&(_, groups, features)) = EXTENSIONS.iter().find(|known| known.0 == stem) else {
            let known = EXTENSIONS.iter().map(|extension| extension.0).chain(["fp", "nofp", "simd"]);
            return self.extend_fpu(stem, wanted).ok_or_else(|| UnknownName::new("extension", name, known));
        };
        self.groups.set(groups, wanted);
        self.features.set(features, wanted);
        self.claims.groups.set(groups - self.firm_claims.groups, wanted);
        self.claims.features.set(features - self.firm_claims.features, wanted);
        match name {
            "iwmmxt" => self.claims.wireless_mmx = self.claims.wireless_mmx.max(1),
            "iwmmxt2" => self.claims.wireless_mmx = 2,
            _ => {}
        }
        Ok(())
    }

    fn extend_fpu(&mut self, name: &str, wanted: bool) -> Option<()> {
        let unit = match (name, self.architecture) {
            ("fp" | "simd", None) if wanted => return Some(()),
            (_, architecture) => Fpu::find(architecture.unwrap_or(&EVERYTHING).fpu_of_extension(name))?,
        };
        if wanted {
            self.extension_fpu = Some(self.extension_fpu.map_or(unit, |fpu| fpu.union(unit)));
            self.withdrawn -= unit.features;
            return Some(());
        }
        let lost = match name {
            _ if unit.simd > 0 => Features::empty(),
            "fp.dp" => Features::VFP_DOUBLE | Features::VFP_D32,
            _ => Features::FPU,
        };
        self.withdrawn |= lost;
        self.extension_fpu =
            self.extension_fpu.map(|fpu| Fpu { features: fpu.features - lost, simd: 0, ..fpu });
        Some(())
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

    pub(crate) fn is_microcontroller(&self) -> bool {
        self.architecture.is_some_and(|architecture| architecture.profile == Some(b'M'))
    }

    fn named_fpu(&self) -> Option<Fpu> {
        self.fpu.into_iter().chain(self.extension_fpu).reduce(Fpu::union)
    }

    pub(crate) fn core(&self) -> Core {
        let fpu = self.named_fpu().map_or(self.features & Features::FPU, |fpu| fpu.features);
        Core {
            name: self.name,
            arch: self.architecture.map_or(Core::ANY.arch, |known| known.rules),
            features: (self.features - Features::FPU) | (fpu - self.withdrawn),
            ..Core::ANY
        }
    }

    pub(crate) fn groups(&self) -> Groups {
        self.groups
    }

    /// Whether `nop` is the hint, in Thumb or ARM state, and not a move that does nothing. Unknown without a name.
    pub(crate) fn has_nop_hint(&self, thumb: bool) -> Option<bool> {
        let &Architecture { features, groups, .. } = self.architecture?;
        Some(if thumb { features.contains(Features::THUMB2) } else { groups.contains(Groups::V6K) })
    }

    /// Whether it is older than ARMv5, and so has no BLX.
    pub(crate) fn lacks_blx(&self) -> bool {
        !self.groups.contains(Groups::V5)
    }

    /// Whether a double has its high word first even in little-endian data.
    pub(crate) fn has_high_word_first(&self) -> bool {
        self.named_fpu().is_some_and(|fpu| fpu.has_high_word_first)
    }
}
