//! The `.ARM.attributes` section, which tells linkers and loaders what the code needs.

use std::collections::BTreeMap;

use object::Endianness;
use object::write::elf::AttributesWriter;
use opposable_isa::Features;

use super::Target;
use super::names::{Architecture, Version};

pub(crate) mod tag {
    pub const CPU_RAW_NAME: u32 = 4;
    pub const CPU_NAME: u32 = 5;
    pub const CPU_ARCH: u32 = 6;
    pub const CPU_ARCH_PROFILE: u32 = 7;
    pub const ARM_ISA_USE: u32 = 8;
    pub const THUMB_ISA_USE: u32 = 9;
    pub const FP_ARCH: u32 = 10;
    pub const ADVANCED_SIMD_ARCH: u32 = 12;
    pub const ABI_HARD_FP_USE: u32 = 27;
    pub const COMPATIBILITY: u32 = 32;
    pub const FP_HP_EXTENSION: u32 = 36;
    pub const MP_EXTENSION_USE: u32 = 42;
    pub const DIV_USE: u32 = 44;
    pub const NO_DEFAULTS: u32 = 64;
    pub const CONFORMANCE: u32 = 67;
    pub const VIRTUALIZATION_USE: u32 = 68;

    /// The names of the tags from `CPU_RAW_NAME` to `COMPATIBILITY`, without `Tag_`.
    const CONSECUTIVE: [&str; 29] = [
        "CPU_raw_name",
        "CPU_name",
        "CPU_arch",
        "CPU_arch_profile",
        "ARM_ISA_use",
        "THUMB_ISA_use",
        "FP_arch",
        "WMMX_arch",
        "Advanced_SIMD_arch",
        "PCS_config",
        "ABI_PCS_R9_use",
        "ABI_PCS_RW_data",
        "ABI_PCS_RO_data",
        "ABI_PCS_GOT_use",
        "ABI_PCS_wchar_t",
        "ABI_FP_rounding",
        "ABI_FP_denormal",
        "ABI_FP_exceptions",
        "ABI_FP_user_exceptions",
        "ABI_FP_number_model",
        "ABI_align_needed",
        "ABI_align_preserved",
        "ABI_enum_size",
        "ABI_HardFP_use",
        "ABI_VFP_args",
        "ABI_WMMX_args",
        "ABI_optimization_goals",
        "ABI_FP_optimization_goals",
        "compatibility",
    ];

    const OTHERS: [(&str, u32); 15] = [
        ("VFP_arch", FP_ARCH),
        ("ABI_align8_needed", 24),
        ("ABI_align8_preserved", 25),
        ("CPU_unaligned_access", 34),
        ("FP_HP_extension", FP_HP_EXTENSION),
        ("VFP_HP_extension", FP_HP_EXTENSION),
        ("ABI_FP_16bit_format", 38),
        ("MPextension_use", MP_EXTENSION_USE),
        ("DIV_use", DIV_USE),
        ("DSP_extension", 46),
        ("nodefaults", NO_DEFAULTS),
        ("also_compatible_with", 65),
        ("T2EE_use", 66),
        ("conformance", CONFORMANCE),
        ("Virtualization_use", VIRTUALIZATION_USE),
    ];

    pub fn by_name(name: &[u8]) -> Option<u32> {
        let (prefix, name) = name.split_at_checked("Tag_".len())?;
        let mut known = CONSECUTIVE.into_iter().zip(CPU_RAW_NAME..).chain(OTHERS);
        let (_, tag) = known.find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name))?;
        prefix.eq_ignore_ascii_case(b"Tag_").then_some(tag)
    }

    pub fn has_text(tag: u32) -> bool {
        matches!(tag, CPU_RAW_NAME | CPU_NAME | COMPATIBILITY) || tag > COMPATIBILITY && tag % 2 == 1
    }

    pub fn has_number(tag: u32) -> bool {
        tag == COMPATIBILITY || !has_text(tag)
    }
}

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
    let has_thumb = if target.is_named() { version != Version::V4 } else { usage.thumb };
    let numbers = [
        (tag::CPU_ARCH, version as u32),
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
fn oldest_with(used: Features) -> (Version, Option<u8>) {
    let is_microcontroller = used.contains(Features::M_PROFILE) && !used.contains(Features::ARM);
    let needs_v7 = used.intersects(
        Features::V7
            | Features::BARRIERS
            | Features::DIVIDE_THUMB
            | Features::DIVIDE_ARM
            | Features::MULTIPROCESSING,
    );
    match (is_microcontroller, used.contains(Features::THUMB2), used.contains(Features::DSP)) {
        (true, _, true) => (Version::V7EM, Some(b'M')),
        (true, true, false) => (Version::V7, Some(b'M')),
        (true, false, false) => (Version::V6SM, Some(b'M')),
        _ if needs_v7 => (Version::V7, None),
        (false, true, _) => (Version::V6T2, None),
        (false, false, true) => (Version::V6, None),
        (false, false, false) => (Version::V4T, None),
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
