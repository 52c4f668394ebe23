//! What the name of a section implies.

use object::elf;

/// The type and flags of a section that states none.
pub(super) fn conventional_attributes(name: &[u8]) -> (elf::SectionType, elf::SectionFlags) {
    let code = elf::SHF_ALLOC | elf::SHF_EXECINSTR;
    let data = elf::SHF_ALLOC | elf::SHF_WRITE;
    let stem_len = name.iter().skip(1).position(|&byte| byte == b'.').map_or(name.len(), |len| len + 1);
    match &name[..stem_len].to_ascii_lowercase()[..] {
        b".text" => (elf::SHT_PROGBITS, code),
        b".init" | b".fini" if stem_len == name.len() => (elf::SHT_PROGBITS, code),
        b".rodata" | b".rodata1" => (elf::SHT_PROGBITS, elf::SHF_ALLOC),
        b".data" | b".data1" | b".persistent" => (elf::SHT_PROGBITS, data),
        b".bss" | b".noinit" => (elf::SHT_NOBITS, data),
        b".tdata" => (elf::SHT_PROGBITS, data | elf::SHF_TLS),
        b".tbss" => (elf::SHT_NOBITS, data | elf::SHF_TLS),
        b".init_array" => (elf::SHT_INIT_ARRAY, data),
        b".fini_array" => (elf::SHT_FINI_ARRAY, data),
        b".preinit_array" => (elf::SHT_PREINIT_ARRAY, data),
        b".note" if name != b".note.GNU-stack" => (elf::SHT_NOTE, elf::SectionFlags(0)),
        _ if name.starts_with(b".ARM.exidx") => (elf::SHT_ARM_EXIDX, elf::SHF_ALLOC | elf::SHF_LINK_ORDER),
        _ => (elf::SHT_PROGBITS, elf::SectionFlags(0)),
    }
}
