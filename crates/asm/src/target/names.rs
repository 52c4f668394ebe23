//! The names that GCC gives architectures, processors and floating-point units, and what each brings.

use opposable_isa::attributes::ArchVersion;
use opposable_isa::{Arch, Features};

macro_rules! features {
    ($($name:ident)*) => { Features::empty()$(.union(Features::$name))* };
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Architecture {
    /// Without hyphens, which sources put in or leave out as they like.
    pub names: &'static [&'static str],
    /// The values of `Tag_CPU_name`, `Tag_CPU_arch` and `Tag_CPU_arch_profile`.
    pub title: &'static str,
    pub version: ArchVersion,
    pub profile: Option<u8>,
    /// Whose rules on UNPREDICTABLE forms apply.
    pub rules: Arch,
    pub features: Features,
}

const fn classic(
    names: &'static [&'static str],
    title: &'static str,
    version: ArchVersion,
    more: Features,
) -> Architecture {
    Architecture {
        names,
        title,
        version,
        profile: None,
        rules: Arch::V6T2,
        features: Features::ARM.union(more),
    }
}

const fn profiled(
    names: &'static [&'static str],
    title: &'static str,
    version: ArchVersion,
    rules: Arch,
    features: Features,
) -> Architecture {
    let profile = Some(match rules {
        Arch::V7A => b'A',
        Arch::V6T2 | Arch::V7R => b'R',
        Arch::V6M | Arch::V7M | Arch::V7EM => b'M',
    });
    Architecture { names, title, version, profile, rules, features }
}

const V6M: Features = features!(M_PROFILE BARRIERS);
const V7: Features = features!(THUMB2 BARRIERS V7);
const V7M: Features = V7.union(features!(M_PROFILE DIVIDE_THUMB));
const V7A: Features = V7.union(features!(ARM DSP));
const DIVIDE: Features = features!(DIVIDE_THUMB DIVIDE_ARM);

pub(super) const ARCHITECTURES: &[Architecture] = &[
    classic(&["armv4"], "4", ArchVersion::V4, features!()),
    classic(&["armv4t"], "4T", ArchVersion::V4T, features!()),
    classic(&["armv5t", "armv5"], "5T", ArchVersion::V5T, features!()),
    classic(&["armv5te"], "5TE", ArchVersion::V5TE, features!(DSP)),
    classic(&["armv5tej"], "5TEJ", ArchVersion::V5TEJ, features!(DSP)),
    classic(&["armv6", "armv6j"], "6", ArchVersion::V6, features!(DSP)),
    classic(&["armv6k"], "6K", ArchVersion::V6K, features!(DSP V7)),
    classic(&["armv6kz", "armv6zk", "armv6z"], "6KZ", ArchVersion::V6KZ, features!(DSP V7 SECURITY)),
    classic(&["armv6t2"], "6T2", ArchVersion::V6T2, features!(DSP THUMB2)),
    profiled(&["armv6m"], "6-M", ArchVersion::V6M, Arch::V6M, V6M),
    profiled(&["armv6sm"], "6S-M", ArchVersion::V6SM, Arch::V6M, V6M),
    Architecture {
        profile: None,
        ..profiled(&["armv7"], "7", ArchVersion::V7, Arch::V7M, V7.union(Features::M_PROFILE))
    },
    profiled(&["armv7a"], "7-A", ArchVersion::V7, Arch::V7A, V7A),
    profiled(
        &["armv7ve"],
        "7VE",
        ArchVersion::V7,
        Arch::V7A,
        V7A.union(DIVIDE).union(features!(SECURITY MULTIPROCESSING)),
    ),
    profiled(&["armv7r"], "7-R", ArchVersion::V7, Arch::V7R, V7A.union(Features::DIVIDE_THUMB)),
    profiled(&["armv7m"], "7-M", ArchVersion::V7, Arch::V7M, V7M),
    profiled(&["armv7em"], "7E-M", ArchVersion::V7EM, Arch::V7EM, V7M.union(Features::DSP)),
];

/// Processors that code is assembled for but that Opposable does not model, as an architecture with extensions.
pub(super) const OTHER_CPUS: &[(&str, &str)] = &[
    ("arm7tdmi", "armv4t"),
    ("arm7tdmi-s", "armv4t"),
    ("arm710t", "armv4t"),
    ("arm720t", "armv4t"),
    ("arm9", "armv4t"),
    ("arm9tdmi", "armv4t"),
    ("arm920t", "armv4t"),
    ("arm922t", "armv4t"),
    ("arm940t", "armv4t"),
    ("arm9e", "armv5te"),
    ("arm946e-s", "armv5te"),
    ("arm966e-s", "armv5te"),
    ("arm968e-s", "armv5te"),
    ("arm926ej-s", "armv5tej+fp"),
    ("arm1136j-s", "armv6"),
    ("arm1136jf-s", "armv6+fp"),
    ("arm1176jz-s", "armv6kz"),
    ("arm1176jzf-s", "armv6kz+fp"),
    ("mpcore", "armv6k+fp"),
    ("arm1156t2f-s", "armv6t2+fp"),
    ("cortex-m1", "armv6s-m"),
    ("cortex-m0.small-multiply", "armv6s-m"),
    ("cortex-m0plus.small-multiply", "armv6s-m"),
    ("cortex-m1.small-multiply", "armv6s-m"),
    ("sc000", "armv6s-m"),
    ("sc300", "armv7-m"),
    ("cortex-r4f", "armv7-r+fp"),
    ("cortex-r7", "armv7-r+idiv+vfpv3-d16-fp16"),
    ("cortex-r8", "armv7-r+idiv+vfpv3-d16-fp16"),
    ("cortex-a5", "armv7-a+mp+sec+vfpv4"),
    ("cortex-a12", "armv7ve+vfpv4"),
    ("cortex-a17", "armv7ve+vfpv4"),
    ("generic-armv7-a", "armv7-a+fp"),
];

/// Extensions other than floating-point units. Those without features bring only what Opposable lacks.
pub(super) const EXTENSIONS: &[(&str, Features)] = &[
    ("idiv", DIVIDE),
    ("mp", Features::MULTIPROCESSING),
    ("sec", Features::SECURITY),
    ("dsp", Features::DSP),
    ("virt", DIVIDE),
    ("os", features!()),
];

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Fpu {
    pub names: &'static [&'static str],
    pub features: Features,
    /// The value of `Tag_Advanced_SIMD_arch`.
    pub simd: u32,
}

const VFP3_SINGLE: Features = features!(VFP2 VFP3);
const VFP3_D16: Features = VFP3_SINGLE.union(Features::VFP_DOUBLE);
const VFP3: Features = VFP3_D16.union(Features::VFP_D32);
const HALF: Features = Features::VFP_HALF;
const VFP4: Features = features!(VFP_HALF VFP4);
const FP5: Features = VFP4.union(Features::FP5);

pub(super) const FPUS: &[Fpu] = &[
    Fpu { names: &["softvfp", "none"], features: features!(), simd: 0 },
    Fpu {
        names: &["vfpv2", "vfp", "vfp9", "vfp10", "softvfp+vfp"],
        features: features!(VFP2 VFP_DOUBLE),
        simd: 0,
    },
    Fpu { names: &["vfpv3xd"], features: VFP3_SINGLE, simd: 0 },
    Fpu { names: &["vfpv3xd-fp16"], features: VFP3_SINGLE.union(HALF), simd: 0 },
    Fpu { names: &["vfpv3-d16"], features: VFP3_D16, simd: 0 },
    Fpu { names: &["vfpv3-d16-fp16"], features: VFP3_D16.union(HALF), simd: 0 },
    Fpu { names: &["vfpv3", "vfp3"], features: VFP3, simd: 0 },
    Fpu { names: &["vfpv3-fp16"], features: VFP3.union(HALF), simd: 0 },
    Fpu { names: &["fpv4-sp-d16"], features: VFP3_SINGLE.union(VFP4), simd: 0 },
    Fpu { names: &["vfpv4-d16"], features: VFP3_D16.union(VFP4), simd: 0 },
    Fpu { names: &["vfpv4"], features: VFP3.union(VFP4), simd: 0 },
    Fpu { names: &["fpv5-sp-d16"], features: VFP3_SINGLE.union(FP5), simd: 0 },
    Fpu { names: &["fpv5-d16"], features: VFP3_D16.union(FP5), simd: 0 },
    Fpu { names: &["fp-armv8"], features: VFP3.union(FP5), simd: 0 },
    Fpu { names: &["neon", "neon-vfpv3"], features: VFP3, simd: 1 },
    Fpu { names: &["neon-fp16"], features: VFP3.union(HALF), simd: 1 },
    Fpu { names: &["neon-fp-armv8"], features: VFP3.union(FP5), simd: 3 },
    Fpu { names: &["neon-vfpv4"], features: VFP3.union(VFP4), simd: 2 },
];

/// The floating-point unit that an extension such as `+fp` stands for on an architecture.
pub(super) fn fpu_of_extension<'a>(architecture: &Architecture, extension: &'a str) -> &'a str {
    let is_ve = architecture.names.contains(&"armv7ve");
    match (extension, architecture.version) {
        ("nofp", _) => "softvfp",
        ("fp", ArchVersion::V7EM) => "fpv4-sp-d16",
        ("fpv5", _) => "fpv5-sp-d16",
        ("fp.dp", _) => "fpv5-d16",
        ("fp.sp", _) => "vfpv3xd",
        ("fp", ArchVersion::V7) if is_ve => "vfpv4-d16",
        ("fp", ArchVersion::V7) => "vfpv3-d16",
        ("fp", _) => "vfpv2",
        ("simd", _) if is_ve => "neon-vfpv4",
        ("simd", _) => "neon",
        _ => extension,
    }
}
