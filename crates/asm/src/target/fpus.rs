//! The floating-point units, under the names that GNU as and GCC give them.

use opposable_isa::Features;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fpu {
    pub features: Features,
    /// The value of `Tag_Advanced_SIMD_arch`.
    pub simd: u32,
    /// Whether it is a VFPv1, which the table takes for a VFPv2.
    pub is_first_version: bool,
    /// Whether it keeps the high word of a double first, as the units before VFP do.
    pub has_high_word_first: bool,
}

impl Fpu {
    pub const NONE: Fpu = Fpu::with(Features::empty());

    pub const fn with(features: Features) -> Fpu {
        Fpu { features, simd: 0, is_first_version: false, has_high_word_first: false }
    }

    pub fn find(name: &str) -> Option<Fpu> {
        let has_name = |names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
        FPUS.iter().find(|(names, _)| has_name(names)).map(|&(_, fpu)| fpu)
    }

    /// A unit that has all that either has.
    pub fn union(self, other: Fpu) -> Fpu {
        let is_later = |fpu: Fpu| !fpu.features.is_empty() && !fpu.is_first_version;
        Fpu {
            features: self.features | other.features,
            simd: self.simd.max(other.simd),
            is_first_version: !is_later(self) && !is_later(other),
            has_high_word_first: self.has_high_word_first || other.has_high_word_first,
        }
    }

    /// The value of `Tag_FP_arch`. From VFPv3 on, each version has one for 32 registers and the next for 16.
    pub fn version(self) -> u32 {
        let versions = [(Features::FP5, 7), (Features::VFP4, 5), (Features::VFP3, 3)];
        match versions.into_iter().find(|&(version, _)| self.features.contains(version)) {
            Some((_, value)) => value + u32::from(!self.features.contains(Features::VFP_D32)),
            None if self.features.is_empty() => 0,
            None if self.is_first_version => 1,
            None => 2,
        }
    }

    pub fn has_only_singles(self) -> bool {
        !self.features.is_empty() && !self.features.contains(Features::VFP_DOUBLE)
    }

    /// Whether it has half precision although its version, or that of its SIMD unit, need not.
    pub fn has_optional_halves(self) -> bool {
        self.features.contains(Features::VFP_HALF)
            && (!self.features.contains(Features::VFP4) || self.simd == 1)
    }
}

const VFP2: Features = union!(Features: VFP2 VFP_DOUBLE);
const VFP3_SINGLE: Features = union!(Features: VFP2 VFP3);
const VFP3_D16: Features = VFP3_SINGLE.union(Features::VFP_DOUBLE);
const VFP3: Features = VFP3_D16.union(Features::VFP_D32);
const HALF: Features = Features::VFP_HALF;
const VFP4: Features = union!(Features: VFP_HALF VFP4);
const FP5: Features = VFP4.union(Features::FP5);

const fn neon(features: Features, simd: u32) -> Fpu {
    Fpu { simd, ..Fpu::with(features) }
}

pub(super) const FPUS: &[(&[&str], Fpu)] = &[
    (&["softvfp", "none"], Fpu::NONE),
    // The table has none of the instructions of these.
    (
        &["fpa", "softfpa", "fpa10", "fpa11", "fpe", "fpe2", "fpe3", "arm7500fe", "maverick"],
        Fpu { has_high_word_first: true, ..Fpu::NONE },
    ),
    (&["vfpxd"], Fpu { is_first_version: true, ..Fpu::with(Features::VFP2) }),
    (&["vfp10-r0", "arm1020t"], Fpu { is_first_version: true, ..Fpu::with(VFP2) }),
    (
        &["vfpv2", "vfp", "vfp9", "vfp10", "softvfp+vfp", "arm1020e", "arm1136jfs", "arm1136jf-s"],
        Fpu::with(VFP2),
    ),
    (&["vfpv3xd"], Fpu::with(VFP3_SINGLE)),
    (&["vfpv3xd-fp16"], Fpu::with(VFP3_SINGLE.union(HALF))),
    (&["vfpv3-d16"], Fpu::with(VFP3_D16)),
    (&["vfpv3-d16-fp16"], Fpu::with(VFP3_D16.union(HALF))),
    (&["vfpv3", "vfp3"], Fpu::with(VFP3)),
    (&["vfpv3-fp16"], Fpu::with(VFP3.union(HALF))),
    (&["fpv4-sp-d16"], Fpu::with(VFP3_SINGLE.union(VFP4))),
    (&["vfpv4-d16"], Fpu::with(VFP3_D16.union(VFP4))),
    (&["vfpv4"], Fpu::with(VFP3.union(VFP4))),
    (&["fpv5-sp-d16"], Fpu::with(VFP3_SINGLE.union(FP5))),
    (&["fpv5-d16"], Fpu::with(VFP3_D16.union(FP5))),
    (&["fp-armv8"], Fpu::with(VFP3.union(FP5))),
    (&["neon", "neon-vfpv3"], neon(VFP3, 1)),
    (&["neon-fp16"], neon(VFP3.union(HALF), 1)),
    (&["neon-vfpv4"], neon(VFP3.union(VFP4), 2)),
    (&["neon-fp-armv8", "crypto-neon-fp-armv8"], neon(VFP3.union(FP5), 3)),
    (&["neon-fp-armv8.1", "crypto-neon-fp-armv8.1"], neon(VFP3.union(FP5), 4)),
];
