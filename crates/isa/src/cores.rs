//! The processors that Opposable models, and the instructions that each has.

bitflags::bitflags! {
    /// Groups of instructions. The 16-bit Thumb of ARMv6-M, with BL, needs none.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        /// ARM state, and the system instructions of the A and R profiles.
        const ARM = 1 << 0;
        /// The system instructions of the M profile.
        const M_PROFILE = 1 << 1;
        const THUMB2 = 1 << 2;
        const BARRIERS = 1 << 3;
        /// What ARMv7 adds to ARMv6T2: CLREX, sized exclusives, PLI and DBG.
        const V7 = 1 << 4;
        const DSP = 1 << 5;
        const DIVIDE_THUMB = 1 << 6;
        const DIVIDE_ARM = 1 << 7;
        const SECURITY = 1 << 8;
        const MULTIPROCESSING = 1 << 9;
        /// VFPv2 in single precision.
        const VFP2 = 1 << 10;
        const VFP_DOUBLE = 1 << 11;
        const VFP3 = 1 << 12;
        const VFP_D32 = 1 << 13;
        const VFP_HALF = 1 << 14;
        const VFP4 = 1 << 15;
        const FP5 = 1 << 16;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arch {
    V6T2,
    V7A,
    V7R,
    V6M,
    V7M,
    V7EM,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Profile {
    Application,
    RealTime,
    Microcontroller,
}

/// A processor. Its `features` may differ from those of its name, as when an ELF file names the FPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Core {
    /// GCC's name for it.
    pub name: &'static str,
    pub arch: Arch,
    pub features: Features,
    /// What its identification register reads as: CPUID on the M profile, and otherwise MIDR.
    pub id: u32,
    /// How many MPU regions it usually has. Zero if it cannot have an MPU.
    pub mpu_regions: u8,
    /// Whether it usually has bit-band aliases.
    pub bit_banding: bool,
    /// Whether it can run code without privilege.
    pub has_unprivileged: bool,
    /// Whether CCR has the bits that enable caches. Only for the M profile.
    pub has_cache_enables: bool,
}

macro_rules! features {
    ($($name:ident)*) => { Features::empty()$(.union(Features::$name))* };
}

impl Features {
    /// Everything that belongs to the floating-point unit.
    pub const FPU: Features = features!(VFP2 VFP_DOUBLE VFP3 VFP_D32 VFP_HALF VFP4 FP5);

    /// What users call a single feature, worded to follow "needs".
    pub fn description(self) -> &'static str {
        match self {
            Features::ARM => "the A or R profile",
            Features::M_PROFILE => "the M profile",
            Features::THUMB2 => "Thumb-2",
            Features::BARRIERS => "the barrier instructions of ARMv7",
            Features::V7 => "ARMv7",
            Features::DSP => "the DSP extension",
            Features::DIVIDE_THUMB => "hardware divide",
            Features::DIVIDE_ARM => "hardware divide in ARM state",
            Features::SECURITY => "the security extension",
            Features::MULTIPROCESSING => "the multiprocessing extension",
            Features::VFP2 => "a floating-point unit",
            Features::VFP_DOUBLE => "a double-precision floating-point unit",
            Features::VFP3 => "a VFPv3 floating-point unit",
            Features::VFP_D32 => "a floating-point unit with 32 double registers",
            Features::VFP_HALF => "a floating-point unit with half-precision conversions",
            Features::VFP4 => "a VFPv4 floating-point unit",
            Features::FP5 => "an FPv5 floating-point unit",
            _ => "several features",
        }
    }
}

const V6M: Features = features!(M_PROFILE BARRIERS);
const V7M: Features = V6M.union(features!(THUMB2 V7 DIVIDE_THUMB));
const M4: Features = V7M.union(features!(DSP VFP2 VFP3 VFP_HALF VFP4));
const M7: Features = M4.union(features!(VFP_DOUBLE FP5));
const ARM1156: Features = features!(ARM THUMB2 DSP VFP2 VFP_DOUBLE);
const V7: Features = features!(ARM THUMB2 BARRIERS V7 DSP VFP2 VFP_DOUBLE VFP3);
const A8: Features = V7.union(features!(SECURITY VFP_D32));
const A9: Features = A8.union(features!(MULTIPROCESSING VFP_HALF));
const A15: Features = A9.union(features!(DIVIDE_THUMB DIVIDE_ARM VFP4));
const R4: Features = V7.union(Features::DIVIDE_THUMB);
const R5: Features = R4.union(Features::DIVIDE_ARM);

const A15_ID: u32 = 0x414f_c0f0;

impl Core {
    /// Every processor, each with the floating-point unit that it can have.
    pub const ALL: &[Core] = &[
        Core { has_unprivileged: false, ..Core::new("cortex-m0", Arch::V6M, V6M, 0x410c_c200) },
        Core { mpu_regions: 8, ..Core::new("cortex-m0plus", Arch::V6M, V6M, 0x410c_c601) },
        Core { mpu_regions: 8, bit_banding: true, ..Core::new("cortex-m3", Arch::V7M, V7M, 0x410f_c231) },
        Core { mpu_regions: 8, bit_banding: true, ..Core::new("cortex-m4", Arch::V7EM, M4, 0x410f_c240) },
        Core {
            mpu_regions: 8,
            has_cache_enables: true,
            ..Core::new("cortex-m7", Arch::V7EM, M7, 0x411f_c272)
        },
        Core { mpu_regions: 16, ..Core::new("arm1156t2-s", Arch::V6T2, ARM1156, 0x410f_b564) },
        Core { mpu_regions: 12, ..Core::new("cortex-r4", Arch::V7R, R4, 0x411f_c144) },
        Core { mpu_regions: 16, ..Core::new("cortex-r5", Arch::V7R, R5, 0x411f_c153) },
        Core { mpu_regions: 16, ..Core::new("cortex-r5f", Arch::V7R, R5, 0x411f_c153) },
        Core::new("cortex-a8", Arch::V7A, A8, 0x410f_c080),
        Core::new("cortex-a9", Arch::V7A, A9, 0x410f_c090),
        Core::new("cortex-a7", Arch::V7A, A15, 0x410f_c075),
        Core::new("cortex-a15", Arch::V7A, A15, A15_ID),
    ];

    /// No real processor: it accepts every instruction, for input that does not say what it is for. It
    /// identifies itself as a Cortex-A15.
    pub const ANY: Core = Core::new("any", Arch::V7A, Features::all(), A15_ID);

    const fn new(name: &'static str, arch: Arch, features: Features, id: u32) -> Core {
        Core {
            name,
            arch,
            features,
            id,
            mpu_regions: 0,
            bit_banding: false,
            has_unprivileged: true,
            has_cache_enables: false,
        }
    }

    /// The processor called `name`, in any letter case.
    pub fn by_name(name: &str) -> Option<Core> {
        Core::ALL.iter().find(|core| core.name.eq_ignore_ascii_case(name)).copied()
    }

    #[inline]
    pub const fn has(&self, features: Features) -> bool {
        self.features.contains(features)
    }

    #[inline]
    pub const fn profile(&self) -> Profile {
        match self.arch {
            Arch::V7A => Profile::Application,
            Arch::V6T2 | Arch::V7R => Profile::RealTime,
            Arch::V6M | Arch::V7M | Arch::V7EM => Profile::Microcontroller,
        }
    }
}
