//! Running an assembly source file directly, in place of a program file.

use std::path::Path;

use opposable_asm::Source;
use opposable_image::Image;
use opposable_isa::Core;

use super::{Assembler, Assembly, Error, Output};

/// Assembles the file at `path` into an executable, if its extension is that of a source and it is not an image.
pub(crate) fn assemble_if_source(
    path: &Path,
    cpu: Option<Core>,
    base: Option<u32>,
    flash: Option<u32>,
) -> Option<Result<Assembly, Error>> {
    let extension = path.extension()?;
    if !["s", "asm"].iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        return None;
    }
    let source = Source::read(path).ok()?;
    // Files of S-records are also called `.s`.
    if Image::parse("", source.bytes.clone(), None).is_ok() {
        return None;
    }
    let assembler = Assembler { flash, ..Assembler::for_core(cpu.unwrap_or(Core::ANY)) }.debug_info(true);
    let output = if base.is_some() { Output::Executable } else { Output::Program };
    Some(assembler.output(output).base(base.unwrap_or(0)).assemble_source(source))
}
