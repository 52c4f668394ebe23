//! The architectures and their extensions, under the names that GNU as and GCC give them.

use opposable_isa::attributes::ArchVersion;
use opposable_isa::{Arch, Features};

use super::groups::Groups;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Architecture {
    pub names: &'static [&'static str],
    /// The values of `Tag_CPU_arch` and `Tag_CPU_arch_profile`.
    pub version: ArchVersion,
    pub profile: Option<u8>,
    /// Whose rules on UNPREDICTABLE forms apply.
    pub rules: Arch,
    pub groups: Groups,
    pub features: Features,
    /// The value of `Tag_WMMX_arch`.
    pub wireless_mmx: u32,
}

impl Architecture {
    /// The one called `name`, and its spelling in the table. Sources put hyphens in or leave them out as they like.
    pub fn find(name: &str) -> Option<(&'static Architecture, &'static str)> {
        let named = || ARCHITECTURES.iter().flat_map(|each| each.names.iter().map(move |&name| (each, name)));
        let loosely = || named().find(|(_, known)| known.replace('-', "") == name.replace('-', ""));
        named().find(|&(_, known)| known == name).or_else(loosely)
    }

    /// The floating-point unit that an extension such as `+fp` stands for here.
    pub fn fpu_of_extension<'a>(&self, extension: &'a str) -> &'a str {
        let has_virtualization = self.groups.contains(Groups::VIRTUALIZATION);
        match (extension, self.version) {
            ("fp", ArchVersion::V7EM) | ("vfpv4-sp-d16", _) => "fpv4-sp-d16",
            ("fpv5", _) => "fpv5-sp-d16",
            ("fp.dp", _) => "fpv5-d16",
            ("fp.sp", _) => "vfpv3xd",
            ("fp", ArchVersion::V7) if has_virtualization => "vfpv4-d16",
            ("fp", ArchVersion::V7) => "vfpv3-d16",
            ("fp", _) => "vfpv2",
            ("simd", _) if has_virtualization => "neon-vfpv4",
            ("simd", _) => "neon",
            _ => extension,
        }
    }
}

const fn classic(
    names: &'static [&'static str],
    version: ArchVersion,
    groups: Groups,
    more: Features,
) -> Architecture {
    Architecture {
        names,
        version,
        profile: None,
        rules: Arch::V6T2,
        groups,
        features: Features::ARM.union(more),
        wireless_mmx: 0,
    }
}

const fn profiled(
    names: &'static [&'static str],
    version: ArchVersion,
    rules: Arch,
    groups: Groups,
    features: Features,
) -> Architecture {
    let profile = Some(match rules {
        Arch::V7A => b'A',
        Arch::V6T2 | Arch::V7R => b'R',
        Arch::V6M | Arch::V7M | Arch::V7EM => b'M',
    });
    Architecture { profile, rules, features, ..classic(names, version, groups, features) }
}

const V4: Groups = union!(Groups: ARM OS LONG_MULTIPLY V4);
const V4T: Groups = V4.union(union!(Groups: THUMB EXCHANGE));
const V5T: Groups = V4T.union(Groups::V5);
const V5TE: Groups = V5T.union(union!(Groups: V5E_ARITHMETIC V5E));
const V6: Groups = V5TE.union(union!(Groups: V5J V6));
const V6K: Groups = V6.union(union!(Groups: HINTS V6K));
const V6T2: Groups = V6.union(union!(Groups: HINTS V6T2 THUMB_STATUS));
const V6KT2: Groups = V6K.union(V6T2);
const V6M: Groups = union!(Groups: THUMB THUMB_STATUS V5 V6 HINTS V6K);
const V6SM: Groups = V6M.union(Groups::OS);
const V7M: Groups = V6SM.union(Groups::V7);
const V7A: Groups = V6KT2.union(Groups::V7);

const V6M_FEATURES: Features = union!(Features: M_PROFILE BARRIERS);
const V7_FEATURES: Features = union!(Features: THUMB2 BARRIERS V7);
const V7M_FEATURES: Features = V7_FEATURES.union(union!(Features: M_PROFILE DIVIDE_THUMB));
const V7A_FEATURES: Features = V7_FEATURES.union(union!(Features: ARM DSP));
const DIVIDE: Features = union!(Features: DIVIDE_THUMB DIVIDE_ARM);
const V7VE_FEATURES: Features = V7A_FEATURES.union(DIVIDE).union(union!(Features: SECURITY MULTIPROCESSING));

const XSCALE: Architecture = classic(&["xscale"], ArchVersion::V5TE, V5TE, Features::DSP);

/// The table counts CLREX and the sized exclusives of ARMv6K as part of ARMv7.
#[rustfmt::skip]
pub(super) const ARCHITECTURES: &[Architecture] = &[
    classic(&["armv4"], ArchVersion::V4, V4, union!(Features:)),
    classic(&["armv4xm"], ArchVersion::V4, V4.difference(Groups::LONG_MULTIPLY), union!(Features:)),
    classic(&["armv4t"], ArchVersion::V4T, V4T, union!(Features:)),
    classic(&["armv4txm"], ArchVersion::V4T, V4T.difference(Groups::LONG_MULTIPLY), union!(Features:)),
    classic(&["armv5"], ArchVersion::V5T, V5T.difference(Groups::THUMB), union!(Features:)),
    classic(&["armv5t"], ArchVersion::V5T, V5T, union!(Features:)),
    classic(&["armv5txm"], ArchVersion::V5T, V5T.difference(Groups::LONG_MULTIPLY), union!(Features:)),
    classic(&["armv5te"], ArchVersion::V5TE, V5TE, Features::DSP),
    classic(&["armv5texp"], ArchVersion::V5TE, V5TE.difference(Groups::V5E), Features::DSP),
    XSCALE,
    Architecture { names: &["iwmmxt"], wireless_mmx: 1, ..XSCALE },
    Architecture { names: &["iwmmxt2"], wireless_mmx: 2, ..XSCALE },
    classic(&["armv5tej"], ArchVersion::V5TEJ, V5TE.union(Groups::V5J), Features::DSP),
    classic(&["armv6", "armv6j"], ArchVersion::V6, V6, Features::DSP),
    classic(&["armv6k"], ArchVersion::V6K, V6K, union!(Features: DSP V7)),
    classic(&["armv6kz", "armv6zk", "armv6z"], ArchVersion::V6KZ, V6K, union!(Features: DSP V7 SECURITY)),
    classic(&["armv6t2"], ArchVersion::V6T2, V6T2, union!(Features: DSP THUMB2)),
    classic(&["armv6kt2"], ArchVersion::V6T2, V6KT2, union!(Features: DSP THUMB2 V7)),
    classic(&["armv6zt2"], ArchVersion::V6T2, V6T2, union!(Features: DSP THUMB2 SECURITY)),
    classic(&["armv6kzt2", "armv6zkt2"], ArchVersion::V6T2, V6KT2, union!(Features: DSP THUMB2 V7 SECURITY)),
    profiled(&["armv6-m"], ArchVersion::V6M, Arch::V6M, V6M, V6M_FEATURES),
    profiled(&["armv6s-m"], ArchVersion::V6SM, Arch::V6M, V6SM, V6M_FEATURES),
    Architecture {
        profile: None,
        ..profiled(&["armv7"], ArchVersion::V7, Arch::V7M, V7M, V7_FEATURES.union(Features::M_PROFILE))
    },
    profiled(&["armv7-a", "armv7a"], ArchVersion::V7, Arch::V7A, V7A, V7A_FEATURES),
    profiled(&["armv7ve"], ArchVersion::V7, Arch::V7A, Groups::all(), V7VE_FEATURES),
    profiled(&["armv7-r", "armv7r"], ArchVersion::V7, Arch::V7R, V7A, V7A_FEATURES.union(Features::DIVIDE_THUMB)),
    profiled(&["armv7-m", "armv7m"], ArchVersion::V7, Arch::V7M, V7M, V7M_FEATURES),
    profiled(&["armv7e-m"], ArchVersion::V7EM, Arch::V7EM, V7M, V7M_FEATURES.union(Features::DSP)),
];

/// What `-march=all` names. GNU as labels it with the newest architecture that it knows, which is ARMv9.
pub(super) const EVERYTHING: Architecture =
    profiled(&["all"], ArchVersion(22), Arch::V7A, Groups::all(), Features::all());

/// Extensions other than floating-point units. Those that bring nothing here have only instructions that the table
/// lacks.
pub(super) const EXTENSIONS: &[(&str, Groups, Features)] = &[
    ("idiv", Groups::empty(), DIVIDE),
    ("mp", Groups::empty(), Features::MULTIPROCESSING),
    ("sec", Groups::empty(), Features::SECURITY),
    ("dsp", Groups::empty(), Features::DSP),
    ("virt", Groups::VIRTUALIZATION, DIVIDE),
    ("os", Groups::OS, Features::empty()),
    ("xscale", Groups::empty(), Features::empty()),
    ("iwmmxt", Groups::empty(), Features::empty()),
    ("iwmmxt2", Groups::empty(), Features::empty()),
    ("maverick", Groups::empty(), Features::empty()),
];
