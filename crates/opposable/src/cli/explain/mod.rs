//! `opposable explain`

mod diagram;
mod page;

use std::io::Write;

use clap::{ArgGroup, Args};
use opposable_analysis::disasm::{Disassembler, DisassemblerExt, Instruction, InstructionExt};
use opposable_analysis::listing::{Assumptions, Listing};
use opposable_image::Image;
use opposable_isa::Core;

use super::asm::report;
use super::code::{CodeOptions, Snippet};
use super::hex::parse_hex;
use super::{Failure, Outcome, status};
use crate::asm::{Assembler, Output};
use opposable_debug::output;

#[derive(Args)]
#[command(group(ArgGroup::new("input").required(true)))]
pub struct Explain {
    /// An instruction in unified syntax, or several with `;` between them
    #[arg(group = "input")]
    instruction: Option<String>,
    #[command(flatten)]
    snippet: Snippet,
    #[command(flatten)]
    options: CodeOptions,
}

impl Explain {
    pub fn execute(self) -> Outcome {
        let core = self.options.assumptions()?.core.unwrap_or(Core::ANY);
        let base = self.options.base()?.unwrap_or(0);
        let arm = self.options.arm;
        // Decode with every feature first, so that IT blocks are recognised even if `core` lacks IT.
        let instructions: Vec<Instruction> = match self.snippet.code(arm)? {
            Some(code) => Disassembler::for_core(Core::ANY).arm(arm).instructions(&code, base).collect(),
            None => match assemble(self.instruction.as_deref().unwrap_or_default(), arm, base)? {
                Some(instructions) => instructions,
                None => return Ok(status::BAD_INPUT),
            },
        };
        if let Some(last) = instructions.last().filter(|last| last.is_truncated()) {
            let (given, size) = (last.bytes().len(), last.insn().size);
            return Err(
                format!("the last instruction is truncated: it has {given} of its {size} bytes").into()
            );
        }
        let mut out = output::stdout();
        for (index, instruction) in instructions.iter().enumerate() {
            if index != 0 {
                writeln!(out)?;
            }
            page::print(&instruction.again(core.features), core, &mut out)?;
        }
        out.flush()?;
        Ok(status::SUCCESS)
    }
}

/// The instructions of `text`. `None` if it has errors, which are then reported.
fn assemble(text: &str, arm: bool, base: u32) -> Result<Option<Vec<Instruction>>, Failure> {
    if parse_hex(text, arm).is_ok() {
        return Err(Failure::Input("the text is machine code, and not assembly; give it with --hex".into()));
    }
    let assembler = Assembler::new().arm(arm).base(base).allow_unpredictable(true).implicit_it(true);
    // An ELF file says which bytes are literals.
    let Some(assembly) = report(assembler.output(Output::Executable).assemble(text))? else {
        return Ok(None);
    };
    let image = Image::parse("the instruction", assembly.into_bytes(), None)?;
    let mut instructions = Vec::new();
    for listing in Listing::all(&image, Assumptions { core: Some(Core::ANY), arm })? {
        instructions.extend(listing.items().filter_map(|item| item.instruction().copied()));
    }
    if instructions.is_empty() {
        return Err(Failure::Input("the text holds no instruction".into()));
    }
    Ok(Some(instructions))
}
