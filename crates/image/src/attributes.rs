//! Chooses a processor from the build attributes of an ELF file.

use object::Endianness;
use object::elf::{self, FileHeader32};
use object::read::elf::{AttributeReader, AttributesSection};
use opposable_isa::attributes::{ArchVersion, tag};
use opposable_isa::{Core, Features};

use crate::Image;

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
    image.hard_float = attributes.get(tag::ABI_VFP_ARGS) == IN_VFP_REGISTERS;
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
            if tag::has_number(tag) {
                self.numbers.push((tag, reader.read_integer()?));
            }
            if tag::has_text(tag) {
                let text = reader.read_string()?;
                if tag == u64::from(tag::CPU_NAME) {
                    self.name = String::from_utf8_lossy(text).replace('+', "plus");
                }
            }
        }
        Ok(())
    }

    fn get(&self, wanted: u32) -> u64 {
        self.numbers.iter().find(|(tag, _)| *tag == u64::from(wanted)).map_or(0, |(_, value)| *value)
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
        if self.get(tag::FP_HP_EXTENSION) != 0 {
            fpu |= Features::VFP_HALF;
        }
        if self.get(tag::ABI_HARD_FP_USE) == SINGLE_PRECISION_ONLY {
            fpu -= Features::VFP_DOUBLE;
        }
        fpu
    }

    fn nearest_core(&self, fpu: Features) -> (&'static str, Option<&'static str>) {
        let divides = self.get(tag::DIV_USE) == DIVIDE_EXTENSION;
        let version = ArchVersion(self.get(tag::CPU_ARCH).try_into().unwrap_or(u32::MAX));
        let name = match (version, self.get(tag::CPU_ARCH_PROFILE) as u8) {
            _ if version <= ArchVersion::V6 || version == ArchVersion::V6T2 => "arm1156t2-s",
            (ArchVersion::V6KZ | ArchVersion::V6K, _) => "cortex-a8",
            (ArchVersion::V6M | ArchVersion::V6SM, _) => "cortex-m0plus",
            (ArchVersion::V7, b'M') => "cortex-m3",
            (ArchVersion::V7EM, _) if fpu.contains(Features::FP5) => "cortex-m7",
            (ArchVersion::V7EM, _) => "cortex-m4",
            (ArchVersion::V7, b'R') if divides => "cortex-r5",
            (ArchVersion::V7, b'R') => "cortex-r4",
            (ArchVersion::V7, _) if divides || self.get(tag::VIRTUALIZATION_USE) & HYPERVISOR != 0 => {
                "cortex-a15"
            }
            (ArchVersion::V7, _) if self.get(tag::MP_EXTENSION_USE) != 0 => "cortex-a9",
            (ArchVersion::V7, _) => "cortex-a8",
            (ArchVersion::V8M_BASELINE, _) => return ("cortex-m3", Some("ARMv8-M Baseline")),
            (ArchVersion::V8M_MAINLINE | ArchVersion::V8_1M, _) => {
                return ("cortex-m7", Some("ARMv8-M Mainline"));
            }
            (ArchVersion::V8R, _) => return ("cortex-r5", Some("ARMv8-R")),
            _ => return ("cortex-a15", Some("ARMv8-A or later")),
        };
        (name, None)
    }
}
