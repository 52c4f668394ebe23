//! The `.ARM.attributes` section, which tells linkers and loaders what the code needs.

use std::collections::BTreeMap;

use object::Endianness;
use object::write::elf::AttributesWriter;
use opposable_isa::Features;
use opposable_isa::attributes::{ArchVersion, tag};

use super::architectures::Architecture;
use super::fpus::Fpu;
use super::{Claims, Groups, Target, cpus};
use crate::{Dialect, HalfFormat, Options};

#[derive(Clone, Debug, Default)]
pub(crate) struct AttributeValue {
    pub number: Option<u32>,
    pub text: Option<Vec<u8>>,
}

pub(crate) struct Attributes {
    /// What `.eabi_attribute` has said, which overrides what follows from the target.
    pub stated: BTreeMap<u32, AttributeValue>,
    /// What `.object_arch` has said.
    pub declared: Option<Target>,
    /// Whether to claim a profile for code that names no processor and would run on several, as GNU as does. A linker
    /// refuses to mix profiles.
    guesses_profile: bool,
    pub half_format: Option<HalfFormat>,
}

/// What the instructions of a source have needed.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub features: Features,
    pub groups: Groups,
}

impl Attributes {
    pub fn new(options: &Options) -> Attributes {
        Attributes {
            stated: BTreeMap::new(),
            declared: None,
            guesses_profile: options.dialect == Dialect::Gnu,
            half_format: options.half_format,
        }
    }

    pub fn encode(&self, target: &Target, usage: Usage, endian: Endianness) -> Vec<u8> {
        let mut values = self.implied(target, usage);
        values.extend(self.stated.clone());
        values
            .retain(|&tag, value| tag == tag::NO_DEFAULTS || value.number != Some(0) || value.text.is_some());
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by_key(|&(tag, _)| (tag != tag::CONFORMANCE, tag != tag::NO_DEFAULTS));

        let mut writer = AttributesWriter::new(endian);
        writer.start_subsection(b"aeabi");
        writer.start_subsubsection(object::elf::Tag_File);
        for (tag, value) in values {
            writer.write_attribute_tag(tag.into());
            if let Some(number) = value.number {
                writer.write_attribute_integer(number.into());
            }
            if let Some(text) = value.text {
                writer.write_attribute_string(text.split(|&byte| byte == 0).next().unwrap_or_default());
            }
        }
        writer.end_subsubsection();
        writer.end_subsection();
        writer.data()
    }

    fn implied(&self, target: &Target, usage: Usage) -> BTreeMap<u32, AttributeValue> {
        let claims = if target.is_named() { target.claims } else { usage.claims() };
        let groups = claims.groups;
        let named = self.declared.as_ref().or(target.is_named().then_some(target));
        let (version, profile) = named.map_or_else(|| self.guess_architecture(usage), Target::version);
        let fpu = match target.named_fpu() {
            Some(fpu) => fpu,
            None if target.is_named() && usage.features.intersects(Features::FPU) => {
                Fpu::with(target.core().features & Features::FPU)
            }
            None => Fpu::with(usage.features & Features::FPU),
        };
        let has = |feature| claims.features.contains(feature);
        // ARMv7-R and ARMv7-M imply division in Thumb state, and later architectures in both.
        let states_division = version <= ArchVersion::V7EM
            && (has(Features::DIVIDE_ARM) || has(Features::DIVIDE_THUMB) && profile.is_none());
        let numbers = [
            (tag::CPU_ARCH, version.0),
            (tag::CPU_ARCH_PROFILE, profile.map_or(0, u32::from)),
            (tag::ARM_ISA_USE, groups.contains(Groups::ARM).into()),
            (
                tag::THUMB_ISA_USE,
                u32::from(groups.contains(Groups::THUMB)) << u32::from(has(Features::THUMB2)),
            ),
            (tag::FP_ARCH, fpu.version()),
            (tag::WMMX_ARCH, claims.wireless_mmx),
            (tag::ADVANCED_SIMD_ARCH, fpu.simd),
            (tag::ABI_HARD_FP_USE, fpu.has_only_singles().into()),
            (tag::FP_HP_EXTENSION, fpu.has_optional_halves().into()),
            (tag::ABI_FP_16BIT_FORMAT, self.half_format.map_or(0, |format| format as u32 + 1)),
            (tag::MP_EXTENSION_USE, has(Features::MULTIPROCESSING).into()),
            (tag::DIV_USE, if states_division { 2 } else { 0 }),
            (
                tag::VIRTUALIZATION_USE,
                u32::from(groups.contains(Groups::VIRTUALIZATION)) << 1 | u32::from(has(Features::SECURITY)),
            ),
        ];
        let mut values: BTreeMap<_, _> = numbers
            .into_iter()
            .map(|(tag, number)| (tag, AttributeValue { number: Some(number), text: None }))
            .collect();
        if target.is_named() {
            values.insert(
                tag::CPU_NAME,
                AttributeValue { number: None, text: Some(target.title().into_bytes()) },
            );
        }
        values
    }

    /// The oldest architecture that has all that was used, so that the code links with as much as it can.
    fn guess_architecture(&self, usage: Usage) -> (ArchVersion, Option<u8>) {
        /// What the attributes claim by tags of its own.
        const APART: Features =
            union!(Features: DIVIDE_THUMB DIVIDE_ARM MULTIPROCESSING).union(Features::FPU);
        const CANDIDATES: [&str; 17] = [
            "armv4",
            "armv4t",
            "armv5",
            "armv5t",
            "armv5te",
            "armv5tej",
            "armv6",
            "armv6t2",
            "armv6kt2",
            "armv6kz",
            "armv6kzt2",
            "armv6-m",
            "armv6s-m",
            "armv7",
            "armv7-a",
            "armv7ve",
            "armv7e-m",
        ];
        let needs = usage.features - APART;
        if Features::ARM.contains(needs) && (Groups::ARM | Groups::LONG_MULTIPLY).contains(usage.groups) {
            return (ArchVersion::BEFORE_V4, None);
        }
        let candidates = CANDIDATES.into_iter().filter_map(Architecture::find).map(|(each, _)| each);
        let mut fitting = candidates.filter(|each| {
            let optional =
                if each.version == ArchVersion::V7 { Features::SECURITY } else { Features::empty() };
            each.groups.contains(usage.groups) && each.features.contains(needs - optional)
        });
        match fitting.next() {
            Some(oldest) if needs.contains(Features::M_PROFILE) => (oldest.version, Some(b'M')),
            Some(oldest) if self.guesses_profile || oldest.profile.is_none() => {
                (oldest.version, oldest.profile)
            }
            _ => (ArchVersion::V7, None),
        }
    }
}

impl Usage {
    pub const NONE: Usage = Usage { features: Features::empty(), groups: Groups::empty() };

    /// What code that names no processor claims. With no instructions at all, it suits either state.
    fn claims(self) -> Claims {
        let is_for_both = self.groups.is_empty() || self.groups.contains(Groups::EXCHANGE);
        let groups = if is_for_both { self.groups | Groups::ARM | Groups::THUMB } else { self.groups };
        Claims { groups, features: self.features, wireless_mmx: 0 }
    }
}

impl Target {
    /// The values of `Tag_CPU_arch` and `Tag_CPU_arch_profile`. Two architectures have a number for an extension.
    fn version(&self) -> (ArchVersion, Option<u8>) {
        let Some(architecture) = self.architecture else { return (ArchVersion::BEFORE_V4, None) };
        let version = match architecture.version {
            ArchVersion::V6M if self.claims.groups.contains(Groups::OS) => ArchVersion::V6SM,
            ArchVersion::V6K if self.claims.features.contains(Features::SECURITY) => ArchVersion::V6KZ,
            version => version,
        };
        (version, architecture.profile)
    }

    /// The value of `Tag_CPU_name`.
    fn title(&self) -> String {
        match self.name.strip_prefix("armv") {
            _ if self.is_cpu => cpus::title(self.name),
            Some(version) => version.to_ascii_uppercase(),
            None => self.name.to_owned(),
        }
    }
}
