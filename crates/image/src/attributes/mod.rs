//! Chooses a processor from the build attributes of an ELF file.

mod needs;

use object::Endianness;
use object::elf::{self, FileHeader32};
use object::read::elf::{AttributeReader, AttributesSection};
use opposable_isa::attributes::{ArchVersion, tag};
use opposable_isa::{Core, Features};

use crate::{Format, Image};

const DIVIDE_EXTENSION: u64 = 2;
const HYPERVISOR: u64 = 2;
const SINGLE_PRECISION_ONLY: u64 = 1;
const IN_VFP_REGISTERS: u64 = 1;
/// Tags that compilers write and assemblers do not: `Tag_ABI_PCS_wchar_t` and `Tag_ABI_FP_number_model`.
const COMPILERS_TAGS: [u32; 2] = [18, 23];

#[derive(Default)]
pub(crate) struct Attributes {
    name: String,
    numbers: Vec<(u64, u64)>,
}

impl Attributes {
    /// `None` if the `section` is damaged.
    pub fn read(section: &[u8], endian: Endianness) -> Option<Attributes> {
        let mut attributes = Attributes::default();
        attributes.read_section(section, endian).ok().map(|()| attributes)
    }

    /// Notes in `image` what the attributes ask for. Its `hard_float` must be that of the ELF header.
    pub fn apply(&self, image: &mut Image) {
        if self.numbers.is_empty() {
            return;
        }
        let fpu = self.fpu();
        let (name, newer) = self.nearest_core(fpu);
        let nearest = Core::by_name(name);
        // The linker keeps the name from one object, whatever the others need.
        let named = Core::by_name(&self.name).filter(|named| {
            nearest.is_some_and(|nearest| {
                named.arch == nearest.arch && named.features.union(Features::FPU).contains(nearest.features)
            })
        });
        let with_fpu = |core: Core| Core { features: core.features.difference(Features::FPU) | fpu, ..core };
        image.core = named.or(nearest).map(with_fpu);
        image.newer_architecture = newer;
        image.hard_float |= self.get(tag::ABI_VFP_ARGS) == IN_VFP_REGISTERS;
        if self.may_understate(image) {
            image.core = image.core.map(|core| needs::raise(image, core));
        }
    }

    /// LLD does not merge attributes: it keeps those of the first object. That is often start-up code in assembly,
    /// whose `.cpu` and `.fpu` directives name less than the compiler was allowed.
    fn may_understate(&self, image: &Image) -> bool {
        let is_from_assembler = || COMPILERS_TAGS.iter().all(|&tag| self.get(tag) == 0);
        let is_from_lld = || {
            let comment = image.section(".comment").and_then(|section| image.bytes(section.data).ok());
            comment.is_some_and(|comment| comment.windows(4).any(|word| word == b"LLD "))
        };
        image.format != Format::Object
            && (image.hard_float && self.fpu().is_empty() || is_from_assembler() && is_from_lld())
    }

    fn read_section(&mut self, section: &[u8], endian: Endianness) -> object::Result<()> {
        let mut vendors =
            AttributesSection::<FileHeader32<Endianness>>::new(endian, section)?.subsections()?;
        while let Some(vendor) = vendors.next()? {
            let mut scopes = vendor.subsubsections();
            while vendor.vendor() == b"aeabi"
                && let Some(scope) = scopes.next()?
            {
                if scope.tag() == elf::Tag_File {
                    self.read_tags(scope.attributes())?;
                }
            }
        }
        Ok(())
    }

    fn read_tags(&mut self, mut reader: AttributeReader) -> object::Result<()> {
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
