//! Chooses a processor from the build attributes of an ELF file.

use object::Endianness;
use object::elf::{self, FileHeader32};
use object::read::elf::{AttributeReader, AttributesSection};
use opposable_isa::{Core, Features};

use crate::Image;

/// The numbers that the Arm ABI gives to attributes.
mod tag {
    pub const CPU_RAW_NAME: u64 = 4;
    pub const CPU_NAME: u64 = 5;
    pub const CPU_ARCH: u64 = 6;
    pub const CPU_ARCH_PROFILE: u64 = 7;
    pub const FP_ARCH: u64 = 10;
    pub const HARD_FP_USE: u64 = 27;
    pub const VFP_ARGS: u64 = 28;
    /// From here on, odd tags have strings and even ones numbers. This one has both.
    pub const COMPATIBILITY: u64 = 32;
    pub const FP_HALF: u64 = 36;
    pub const MULTIPROCESSING: u64 = 42;
    pub const DIVIDE: u64 = 44;
    pub const VIRTUALIZATION: u64 = 68;
}

/// The values of `tag::CPU_ARCH`.
mod arch {
    pub const V6: u64 = 6;
    pub const V6KZ: u64 = 7;
    pub const V6T2: u64 = 8;
    pub const V6K: u64 = 9;
    pub const V7: u64 = 10;
    pub const V6M: u64 = 11;
    pub const V6SM: u64 = 12;
    pub const V7EM: u64 = 13;
    pub const V8R: u64 = 15;
    pub const V8M_BASELINE: u64 = 16;
    pub const V8M_MAINLINE: u64 = 17;
    pub const V8_1M: u64 = 21;
}

const DIVIDE_EXTENSION: u64 = 2;
const HYPERVISOR: u64 = 2;
const SINGLE_PRECISION_ONLY: u64 = 1;
const IN_VFP_REGISTERS: u64 = 1;

#[derive(Default)]
struct Attributes {
    name: String,
    numbers: Vec<(u64, u64)>,
}

/// Notes in `image` what its attributes `section` asks for. A damaged one asks for nothing.
pub(crate) fn apply(section: &[u8], endian: Endianness, image: &mut Image) {
    let mut attributes = Attributes::default();
    if attributes.read_section(section, endian).is_err() || attributes.numbers.is_empty() {
        return;
    }
    let fpu = attributes.fpu();
    let (name, newer) = attributes.nearest_core(fpu);
    let nearest = Core::by_name(name);
    // The linker keeps the name from one object, whatever the others need.
    let named = Core::by_name(&attributes.name).filter(|named| {
        nearest.is_some_and(|nearest| {
            named.arch == nearest.arch && named.features.union(Features::FPU).contains(nearest.features)
        })
    });
    let with_fpu = |core: Core| Core { features: core.features.difference(Features::FPU) | fpu, ..core };
    image.core = named.or(nearest).map(with_fpu);
    image.newer_architecture = newer;
    image.hard_float = attributes.get(tag::VFP_ARGS) == IN_VFP_REGISTERS;
}

impl Attributes {
    fn read_section(&mut self, section: &[u8], endian: Endianness) -> object::Result<()> {
        let mut vendors =
            AttributesSection::<FileHeader32<Endianness>>::new(endian, section)?.subsections()?;
        while let Some(vendor) = vendors.next()? {
            let mut scopes = vendor.subsubsections();
            while vendor.vendor() == b"aeabi"
                && let Some(scope) = scopes.next()?
            {
                if scope.tag() == elf::Tag_File {
                    self.read(scope.attributes())?;
                }
            }
        }
        Ok(())
    }

    fn read(&mut self, mut reader: AttributeReader) -> object::Result<()> {
        while let Some(tag) = reader.read_tag()? {
            let is_string = tag == tag::CPU_RAW_NAME || tag > tag::COMPATIBILITY && tag % 2 == 1;
            if tag == tag::CPU_NAME {
                self.name = String::from_utf8_lossy(reader.read_string()?).replace('+', "plus");
            } else if !is_string {
                self.numbers.push((tag, reader.read_integer()?));
            }
            if is_string || tag == tag::COMPATIBILITY {
                reader.read_string()?;
            }
        }
        Ok(())
    }

    fn get(&self, wanted: u64) -> u64 {
        self.numbers.iter().find(|(tag, _)| *tag == wanted).map_or(0, |(_, value)| *value)
    }

    fn fpu(&self) -> Features {
        let v2 = Features::VFP2 | Features::VFP_DOUBLE;
        let v3 = v2 | Features::VFP3;
        let v4 = v3 | Features::VFP_HALF | Features::VFP4;
        let mut fpu = match self.get(tag::FP_ARCH) {
            0 => return Features::empty(),
            1 | 2 => v2,
            3 => v3 | Features::VFP_D32,
            4 => v3,
            5 => v4 | Features::VFP_D32,
            6 => v4,
            7 => v4 | Features::FP5 | Features::VFP_D32,
            _ => v4 | Features::FP5,
        };
        if self.get(tag::FP_HALF) != 0 {
            fpu |= Features::VFP_HALF;
        }
        if self.get(tag::HARD_FP_USE) == SINGLE_PRECISION_ONLY {
            fpu -= Features::VFP_DOUBLE;
        }
        fpu
    }

    fn nearest_core(&self, fpu: Features) -> (&'static str, Option<&'static str>) {
        let divides = self.get(tag::DIVIDE) == DIVIDE_EXTENSION;
        let name = match (self.get(tag::CPU_ARCH), self.get(tag::CPU_ARCH_PROFILE) as u8) {
            (..=arch::V6 | arch::V6T2, _) => "arm1156t2-s",
            (arch::V6KZ | arch::V6K, _) => "cortex-a8",
            (arch::V6M | arch::V6SM, _) => "cortex-m0plus",
            (arch::V7, b'M') => "cortex-m3",
            (arch::V7EM, _) if fpu.contains(Features::FP5) => "cortex-m7",
            (arch::V7EM, _) => "cortex-m4",
            (arch::V7, b'R') if divides => "cortex-r5",
            (arch::V7, b'R') => "cortex-r4",
            (arch::V7, _) if divides || self.get(tag::VIRTUALIZATION) & HYPERVISOR != 0 => "cortex-a15",
            (arch::V7, _) if self.get(tag::MULTIPROCESSING) != 0 => "cortex-a9",
            (arch::V7, _) => "cortex-a8",
            (arch::V8M_BASELINE, _) => return ("cortex-m3", Some("ARMv8-M Baseline")),
            (arch::V8M_MAINLINE | arch::V8_1M, _) => return ("cortex-m7", Some("ARMv8-M Mainline")),
            (arch::V8R, _) => return ("cortex-r5", Some("ARMv8-R")),
            _ => return ("cortex-a15", Some("ARMv8-A or later")),
        };
        (name, None)
    }
}
