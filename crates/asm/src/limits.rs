//! Bounds on what one source may ask for. Each is far above real use, and listed in `docs/limits.md`.

const MIB: u64 = 1 << 20;

/// Bytes of all source files together.
pub(crate) const SOURCE_BYTES: u64 = 1024 * MIB;
/// Bytes of text that macros, repeats and repeated includes may produce.
pub(crate) const EXPANDED_BYTES: u64 = 64 * MIB;
/// What one expansion and one round of `.rept` count as at least, so that short ones run out soon too.
pub(crate) const EXPANSION_COST: u64 = 64;
pub(crate) const REPEAT_COST: u64 = 16;
/// The same for `.incbin` and for a file that is included again, which take system calls to find.
pub(crate) const INCLUDE_COST: u64 = 1024;
/// Macros, repeats and includes inside one another.
pub(crate) const NESTING: usize = 256;
/// Parameters and `LOCAL` names of one macro.
pub(crate) const MACRO_PARAMETERS: usize = 256;
/// Parentheses and unary operators inside one another.
pub(crate) const EXPRESSION_DEPTH: u32 = 256;
/// Operations in one expression whose value is known only after layout, with those of the symbols in it.
pub(crate) const EXPRESSION_STEPS: u32 = 4096;
/// Bytes in all sections that have contents.
pub(crate) const OUTPUT_BYTES: u64 = 256 * MIB;
/// The highest number that `.file` may give a file.
pub(crate) const FILE_NUMBER: u32 = 1 << 16;
/// The highest number of a subsection.
pub(crate) const SUBSECTION_NUMBER: u32 = 1 << 16;
/// Passes over a section after which every instruction that can be wide is, and after which layout gives up.
pub(crate) const CAREFUL_PASSES: u32 = 48;
pub(crate) const MOST_PASSES: u32 = 64;
/// Errors, warnings and notes in one run.
pub(crate) const DIAGNOSTICS: usize = 10_000;

pub(crate) fn in_mebibytes(bytes: u64) -> String {
    format!("{} MiB", bytes / MIB)
}
