//! Puts sections at addresses when no linker follows.

use object::elf;

use crate::Placement;
use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::directives::beyond_address_space;
use crate::sections::{Content, Location, Section, SectionId};

/// Where the code of a program without a vector table starts, as GNU ld has it.
const CODE_ADDRESS: u32 = 0x8000;
/// Where the data of a program starts: in the RAM of every Cortex-M.
const DATA_ADDRESS: u32 = 0x2000_0000;
const RESET_VECTOR_OFFSET: u32 = 4;

/// Hands out addresses to sections in turn.
#[derive(Clone, Copy)]
pub(crate) struct Placer {
    placement: Placement,
    next: u64,
    /// Whether nothing has been placed, so that the next section starts at the base whatever its alignment.
    at_base: bool,
}

impl Placer {
    /// All sections in the order of their addresses, and a placer for them.
    pub fn arrange(asm: &mut Assembler) -> (Vec<SectionId>, Placer) {
        let placement = asm.options.placement;
        let mut order: Vec<SectionId> = asm.sections.ids().collect();
        if placement != Placement::Relocatable {
            order.iter().for_each(|&id| asm.flag_for_loading(id));
            order.sort_by_key(|&id| {
                let section = &asm.sections[id];
                let kind =
                    (!section.has_contents(), section.has(elf::SHF_WRITE), !section.has(elf::SHF_EXECINSTR));
                (!is_vector_section(section), kind)
            });
        }
        let vectors = order.iter().copied().find(|&id| is_vector_section(&asm.sections[id]));
        asm.has_vector_table =
            !asm.is_relocatable() && asm.has_reset_vector(vectors.unwrap_or(SectionId::TEXT));
        let base = match placement {
            Placement::Flat(base) | Placement::Executable(base) => base,
            Placement::Program { flash: Some(start) } => start,
            Placement::Program { .. } if vectors.is_none() && !asm.has_vector_table => CODE_ADDRESS,
            Placement::Program { .. } | Placement::Relocatable => 0,
        };
        (order, Placer { placement, next: base.into(), at_base: true })
    }

    pub fn start_of(&self, section: &Section) -> Result<u32> {
        if self.placement == Placement::Relocatable || !section.has(elf::SHF_ALLOC) {
            return Ok(0);
        }
        let is_data = section.has(elf::SHF_WRITE) && !is_vector_section(section);
        let start = match self.placement {
            Placement::Program { .. } if is_data => {
                self.next.max(DATA_ADDRESS.into()).next_multiple_of(section.align.into())
            }
            _ if self.at_base => self.next,
            _ => self.next.next_multiple_of(section.align.into()),
        };
        // An image may end at the very top of memory, where the empty sections after it have no address.
        u32::try_from(start).or_else(|_| {
            if section.size == 0 { Ok(u32::MAX) } else { Err(beyond_address_space(section.span)) }
        })
    }

    /// Moves past a section that has been laid out.
    pub fn pass(&mut self, section: &Section) {
        if section.has(elf::SHF_ALLOC) && section.size > 0 {
            self.next = u64::from(section.address) + u64::from(section.size);
            self.at_base = false;
        }
    }
}

fn is_vector_section(section: &Section) -> bool {
    let name = section.key.name.to_ascii_lowercase();
    [&b"vector"[..], b"intvec"].iter().any(|word| memchr::memmem::find(&name, word).is_some())
        && ![&b".text."[..], b".data.", b".bss.", b".rodata."].iter().any(|prefix| name.starts_with(prefix))
}

impl Assembler<'_> {
    /// Sources often leave out the flags of a section, since a linker script places it by name.
    fn flag_for_loading(&mut self, id: SectionId) {
        let section = &self.sections[id];
        let describes = [&b".debug"[..], b".comment", b".note", b".ARM.attributes", b".llvm", b".stab"];
        if section.has(elf::SHF_EXCLUDE)
            || describes.iter().any(|prefix| section.key.name.starts_with(prefix))
        {
            return;
        }
        let mut mappings = section.subsections.iter().flat_map(|&(_, id)| &self.sections[id].mappings);
        let has_code = mappings.any(|mapping| mapping.content != Content::Data);
        self.sections[id].flags |=
            if has_code { elf::SHF_ALLOC | elf::SHF_EXECINSTR } else { elf::SHF_ALLOC };
    }

    /// Whether a section starts as a Cortex-M vector table does: with two words, of which the second is a label.
    fn has_reset_vector(&self, section: SectionId) -> bool {
        let Some(&(_, first)) = self.sections[section].subsections.first() else { return false };
        let bytes_before = |at: Location| self.sections[at.fragment].start.wrapping_add(at.offset);
        let at_start =
            self.sections[first].mappings.iter().take_while(|mapping| bytes_before(mapping.at) == 0);
        at_start.last().is_some_and(|mapping| mapping.content == Content::Data)
            && (self.fixups.iter()).any(|fixup| {
                self.sections.section_of(fixup.at) == section && bytes_before(fixup.at) == RESET_VECTOR_OFFSET
            })
    }
}
