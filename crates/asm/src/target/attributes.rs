//! The `.ARM.attributes` section, which tells linkers and loaders what the code needs.

use std::collections::BTreeMap;

use object::Endianness;
use object::write::elf::AttributesWriter;
use opposable_isa::Features;
use opposable_isa::attributes::{ArchVersion, tag};

use super::Target;
use super::names::Architecture;

#[derive(Clone, Debug, Default)]
pub(crate) struct AttributeValue {
    pub number: Option<u32>,
    pub text: Option<Vec<u8>>,
}

#[derive(Default)]
pub(crate) struct Attributes {
    /// What `.eabi_attribute` has said, which overrides what follows from the target.
    pub stated: BTreeMap<u32, AttributeValue>,
    /// What `.object_arch` has said.
    pub declared: Option<Target>,
}

/// What the instructions of a source have needed.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub features: Features,
    pub thumb: bool,
}

impl Attributes {
    pub fn encode(&self, target: &Target, usage: Usage, endian: Endianness) -> Vec<u8> {
        let mut values =
            implied(target, self.declared.as_ref().and_then(|declared| declared.architecture), usage);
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
}

fn implied(target: &Target, declared: Option<&Architecture>, usage: Usage) -> BTreeMap<u32, AttributeValue> {
    let architecture = declared.or(target.architecture);
    let features = if target.is_named() { target.features } else { usage.features };
    let (version, profile) =
        architecture.map_or_else(|| oldest_with(features), |known| (known.version, known.profile));
    let fpu = match target.fpu {
        Some(fpu) => fpu.features,
        None if target.is_named() && usage.features.intersects(Features::FPU) => {
            target.features & Features::FPU
        }
        None => usage.features & Features::FPU,
    };
    let has_thumb = if target.is_named() { version != ArchVersion::V4 } else { usage.thumb };
    let numbers = [
        (tag::CPU_ARCH, version.0),
        (tag::CPU_ARCH_PROFILE, profile.map_or(0, u32::from)),
        (tag::ARM_ISA_USE, features.contains(Features::ARM).into()),
        (tag::THUMB_ISA_USE, if has_thumb { 1 + u32::from(features.contains(Features::THUMB2)) } else { 0 }),
        (tag::FP_ARCH, fp_arch(fpu)),
        (tag::ADVANCED_SIMD_ARCH, target.fpu.map_or(0, |fpu| fpu.simd)),
        (tag::ABI_HARD_FP_USE, (!fpu.is_empty() && !fpu.contains(Features::VFP_DOUBLE)).into()),
        (tag::FP_HP_EXTENSION, (fpu.contains(Features::VFP_HALF) && !fpu.contains(Features::VFP4)).into()),
        (tag::MP_EXTENSION_USE, features.contains(Features::MULTIPROCESSING).into()),
        (tag::DIV_USE, if features.contains(Features::DIVIDE_ARM) { 2 } else { 0 }),
        (tag::VIRTUALIZATION_USE, features.contains(Features::SECURITY).into()),
    ];
    let mut values: BTreeMap<_, _> = numbers
        .into_iter()
        .map(|(tag, number)| (tag, AttributeValue { number: Some(number), text: None }))
        .collect();
    if let Some(architecture) = target.architecture {
        let name = if target.is_cpu { cpu_title(target.name) } else { architecture.title.to_owned() };
        values.insert(tag::CPU_NAME, AttributeValue { number: None, text: Some(name.into_bytes()) });
    }
    values
}

fn cpu_title(name: &str) -> String {
    name.to_ascii_uppercase().replace("CORTEX", "Cortex").replace("PLUS", "+")
}

/// The architecture and profile to claim for code that named none, so that it links with as much as it can.
fn oldest_with(used: Features) -> (ArchVersion, Option<u8>) {
    let is_microcontroller = used.contains(Features::M_PROFILE) && !used.contains(Features::ARM);
    let needs_v7 = used.intersects(
        Features::V7
            | Features::BARRIERS
            | Features::DIVIDE_THUMB
            | Features::DIVIDE_ARM
            | Features::MULTIPROCESSING,
    );
    match (is_microcontroller, used.contains(Features::THUMB2), used.contains(Features::DSP)) {
        (true, _, true) => (ArchVersion::V7EM, Some(b'M')),
        (true, true, false) => (ArchVersion::V7, Some(b'M')),
        (true, false, false) => (ArchVersion::V6SM, Some(b'M')),
        _ if needs_v7 => (ArchVersion::V7, None),
        (false, true, _) => (ArchVersion::V6T2, None),
        (false, false, true) => (ArchVersion::V6, None),
        (false, false, false) => (ArchVersion::V4T, None),
    }
}

/// The value of `Tag_FP_arch`. From VFPv3 on, each version has one for 32 registers and the next for 16.
fn fp_arch(fpu: Features) -> u32 {
    let versions = [(Features::FP5, 7), (Features::VFP4, 5), (Features::VFP3, 3)];
    match versions.into_iter().find(|&(version, _)| fpu.contains(version)) {
        Some((_, value)) => value + u32::from(!fpu.contains(Features::VFP_D32)),
        None if fpu.is_empty() => 0,
        None => 2,
    }
}
