//! The build attributes of the Arm ABI, which the assembler writes to `.ARM.attributes` and the loader reads.

/// The numbers and names of the attributes.
pub mod tag {
    pub const CPU_RAW_NAME: u32 = 4;
    pub const CPU_NAME: u32 = 5;
    pub const CPU_ARCH: u32 = 6;
    pub const CPU_ARCH_PROFILE: u32 = 7;
    pub const ARM_ISA_USE: u32 = 8;
    pub const THUMB_ISA_USE: u32 = 9;
    pub const FP_ARCH: u32 = 10;
    pub const WMMX_ARCH: u32 = 11;
    pub const ADVANCED_SIMD_ARCH: u32 = 12;
    pub const ABI_HARD_FP_USE: u32 = 27;
    pub const ABI_VFP_ARGS: u32 = 28;
    pub const COMPATIBILITY: u32 = 32;
    pub const FP_HP_EXTENSION: u32 = 36;
    pub const ABI_FP_16BIT_FORMAT: u32 = 38;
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
        ("ABI_FP_16bit_format", ABI_FP_16BIT_FORMAT),
        ("MPextension_use", MP_EXTENSION_USE),
        ("DIV_use", DIV_USE),
        ("DSP_extension", 46),
        ("nodefaults", NO_DEFAULTS),
        ("also_compatible_with", 65),
        ("T2EE_use", 66),
        ("conformance", CONFORMANCE),
        ("Virtualization_use", VIRTUALIZATION_USE),
    ];

    /// The tag that assembly source calls `name`, such as `Tag_CPU_arch`, in any letter case.
    pub fn by_name(name: &[u8]) -> Option<u32> {
        let (prefix, name) = name.split_at_checked("Tag_".len())?;
        let mut known = CONSECUTIVE.into_iter().zip(CPU_RAW_NAME..).chain(OTHERS);
        let (_, tag) = known.find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name))?;
        prefix.eq_ignore_ascii_case(b"Tag_").then_some(tag)
    }

    /// Whether the value of `tag` has a string. Past `COMPATIBILITY`, odd tags have one and even tags a number.
    pub fn has_text(tag: u64) -> bool {
        let is_known_text = matches!(u32::try_from(tag), Ok(CPU_RAW_NAME | CPU_NAME | COMPATIBILITY));
        is_known_text || tag > COMPATIBILITY.into() && tag % 2 == 1
    }

    /// Whether the value of `tag` has a number. That of `COMPATIBILITY` is a number and then a string.
    pub fn has_number(tag: u64) -> bool {
        tag == COMPATIBILITY.into() || !has_text(tag)
    }
}

/// A value of [`tag::CPU_ARCH`]. A file may have one that is not named here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArchVersion(pub u32);

impl ArchVersion {
    pub const BEFORE_V4: ArchVersion = ArchVersion(0);
    pub const V4: ArchVersion = ArchVersion(1);
    pub const V4T: ArchVersion = ArchVersion(2);
    pub const V5T: ArchVersion = ArchVersion(3);
    pub const V5TE: ArchVersion = ArchVersion(4);
    pub const V5TEJ: ArchVersion = ArchVersion(5);
    pub const V6: ArchVersion = ArchVersion(6);
    pub const V6KZ: ArchVersion = ArchVersion(7);
    pub const V6T2: ArchVersion = ArchVersion(8);
    pub const V6K: ArchVersion = ArchVersion(9);
    pub const V7: ArchVersion = ArchVersion(10);
    pub const V6M: ArchVersion = ArchVersion(11);
    pub const V6SM: ArchVersion = ArchVersion(12);
    pub const V7EM: ArchVersion = ArchVersion(13);
    pub const V8R: ArchVersion = ArchVersion(15);
    pub const V8M_BASELINE: ArchVersion = ArchVersion(16);
    pub const V8M_MAINLINE: ArchVersion = ArchVersion(17);
    pub const V8_1M: ArchVersion = ArchVersion(21);
}
