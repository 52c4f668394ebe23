//! What a caller can choose about an assembly.

use std::path::PathBuf;

use crate::Target;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub target: Target,
    pub dialect: Dialect,
    /// Whether to start in ARM state, on a CPU that has it.
    pub arm: bool,
    pub big_endian: bool,
    pub placement: Placement,
    pub implicit_it: ImplicitIt,
    /// Whether `adr` of a Thumb function sets bit 0 in ARM state too.
    pub interwork: bool,
    /// Whether ARMv4 takes BX, which a linker then replaces.
    pub fix_v4bx: bool,
    pub allow_unpredictable: bool,
    /// The format of `.float16`. If none is given here, `.float16_format` may choose one.
    pub half_format: Option<HalfFormat>,
    /// Whether to mark an object as of EABI version 4, and not 5.
    pub eabi_4: bool,
    pub warnings: Warnings,
    /// Whether `.include` and `.incbin` may read files.
    pub read_files: bool,
    pub include_dirs: Vec<PathBuf>,
    /// Symbols that are defined before the first line.
    pub symbols: Vec<(String, i64)>,
    /// Whether to keep `.L` labels in the symbol table.
    pub keep_locals: bool,
    /// Whether to describe the assembly source in DWARF, unless it has `.loc` directives of its own.
    pub debug_source: bool,
    /// From 2 to 5.
    pub dwarf_version: Option<u16>,
    /// Pairs of an old and a new prefix, for paths in debug information.
    pub debug_prefixes: Vec<(String, String)>,
    /// Whether to add a `.note.GNU-stack` section, and if it asks for an executable stack.
    pub executable_stack: Option<bool>,
}

/// What a source means until its directives say otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// Unified syntax, and no padding after the last instruction.
    #[default]
    Snippet,
    /// Divided syntax, unless the source says nothing and is valid only in unified syntax.
    File,
    /// Divided syntax, and the NOPs of ARMv4T unless a CPU is named.
    Gnu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HalfFormat {
    Ieee,
    /// Arm's own, which has larger numbers in place of infinities and NaNs.
    Alternative,
}

impl HalfFormat {
    pub fn by_name(name: &[u8]) -> Option<HalfFormat> {
        match name {
            b"ieee" => Some(HalfFormat::Ieee),
            b"alternative" => Some(HalfFormat::Alternative),
            _ => None,
        }
    }
}

/// Where the sections go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Placement {
    /// Wherever a linker puts them.
    #[default]
    Relocatable,
    /// One after another from this address, as bare bytes.
    Flat(u32),
    /// The same, in an ELF file.
    Executable(u32),
    /// Where a program expects them, with data apart from code. The start of flash, if it is known, takes the code.
    Program { flash: Option<u32> },
}

/// Where a conditional instruction may stand without an IT instruction before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ImplicitIt {
    Never,
    #[default]
    Arm,
    Thumb,
    Always,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Warnings {
    #[default]
    Report,
    Ignore,
    Deny,
}
