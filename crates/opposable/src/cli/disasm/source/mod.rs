//! `disasm --source`: a file that GNU as and `opposable asm` turn back into the same bytes.

mod labels;

use std::collections::HashSet;
use std::fmt::Write as _;
use std::io::{self, Write};

use opposable_analysis::bytes::number;
use opposable_analysis::disasm::{Instruction, InstructionExt, Verdict};
use opposable_analysis::listing::{Item, Listing, replace_last_operand};
use opposable_isa::{Core, Features, InstructionSet, Op};

use self::labels::Labels;
use super::spelling::{self, Spelling};
use super::target;
use super::text::{data_directive, take_symbols_at};
use opposable_debug::output::printable;

pub fn print(listings: &[Listing], core: Core, out: &mut impl Write) -> io::Result<()> {
    if listings.iter().any(|listing| listing.image.big_endian_code) {
        writeln!(out, "@ This code is big-endian: assemble it with the -EB of GNU as or opposable-as.")?;
    }
    writeln!(out, "\t.syntax unified")?;
    // To GNU as, the name of a section is a symbol.
    let names = listings.iter().map(|listing| listing.section.name.as_str()).collect();
    let mut writer = Writer { out, target: None, preferred: core, set: None, names };
    writer.choose_target(Features::empty())?;
    for (index, listing) in listings.iter().enumerate() {
        writer.section(listing, index)?;
    }
    Ok(())
}

/// Prefixes of the section names that assemblers take for something other than code.
const RESERVED_SECTIONS: &str = ".arm. .bss .comment .data .debug .dyn .fini_array .gnu .got .hash .init_array \
    .interp .line .noinit .note .persistent .preinit_array .rel .rodata .shstrtab .stab .strtab .symtab .tbss \
    .tdata .zdebug";

struct Writer<'a, W> {
    out: &'a mut W,
    /// What the last `.cpu` and `.fpu` directives allow.
    target: Option<Core>,
    preferred: Core,
    set: Option<InstructionSet>,
    /// The names in use: those of the sections, and of the symbols that are labels already.
    names: HashSet<&'a str>,
}

impl<'a, W: Write> Writer<'a, W> {
    /// Writes `.cpu` and `.fpu` directives if the current target lacks `needs`. Returns false if no target has them.
    fn choose_target(&mut self, needs: Features) -> io::Result<bool> {
        if self.target.is_some_and(|core| core.has(needs)) {
            return Ok(true);
        }
        let Some(core) = target::choose(self.preferred, needs) else {
            return Ok(false);
        };
        writeln!(self.out, "\t.cpu {}", core.name)?;
        if let Some(fpu) = target::fpu_name(core.features) {
            writeln!(self.out, "\t.fpu {fpu}")?;
        }
        self.target = Some(core);
        Ok(true)
    }

    fn section(&mut self, listing: &'a Listing, index: usize) -> io::Result<()> {
        let (name, address) = (&listing.section.name, listing.section.address);
        match name.as_str() {
            _ if index == 0 && !listing.image.format.is_elf() => writeln!(self.out, "\n\t.text"),
            ".text" if listing.image.format.is_elf() => writeln!(self.out, "\n\t.text"),
            _ if listing.image.format.is_elf() && is_plain(name) && !is_reserved(name) => {
                writeln!(self.out, "\n\t.section {name}, \"ax\", %progbits")
            }
            _ if listing.image.format.is_elf() => {
                writeln!(self.out, "\n\t.section .text.{index}, \"ax\", %progbits\t@ {}", printable(name))
            }
            _ => writeln!(self.out, "\n\t.section .text.{index}, \"ax\", %progbits"),
        }?;
        writeln!(self.out, "\t@ At {address:#x}")?;
        // GNU as warns of literals in a section that is not aligned, but pads one that is.
        let is_aligned = (address | listing.section.size).is_multiple_of(4);
        if is_aligned {
            writeln!(self.out, "\t.p2align 2")?;
        }

        let items: Vec<Item> = listing.items().collect();
        let labels = Labels::new(listing, &items, index, &mut self.names);
        let mut symbols = listing.symbols();
        // After an IT that is written as a number, this many instructions of its block must be numbers too.
        let mut in_unspelt_block = 0;
        for (position, item) in items.iter().enumerate() {
            if labels.is_aligned(item.address()) && position > 0 && address.is_multiple_of(4) {
                match is_aligned {
                    true => writeln!(self.out, "\t.p2align 2"),
                    false => writeln!(self.out, "\t.space ({} - .) & 3", labels.place(address)),
                }?;
            }
            let label = labels.at(item.address());
            for symbol in take_symbols_at(&mut symbols, item.address()) {
                if label != Some(&symbol.name) {
                    writeln!(self.out, "@ {}", printable(&symbol.name))?;
                }
            }
            if let Some(label) = label {
                writeln!(self.out, "{label}:")?;
            }
            match item {
                Item::Code { instruction, .. } if !instruction.is_truncated() => {
                    let block = block_length(instruction);
                    let may_spell = in_unspelt_block == 0 && is_whole_block(&items[position + 1..], block);
                    let spelt = self.instruction(listing, instruction, may_spell, &labels)?;
                    in_unspelt_block =
                        if block != 0 && !spelt { block } else { in_unspelt_block.saturating_sub(1) };
                }
                Item::Code { instruction, .. } => writeln!(self.out, "\t{instruction}")?,
                Item::Data { bytes, .. } | Item::Case { bytes, .. } => {
                    let value = number(bytes, listing.image.big_endian_code);
                    let (directive, value) =
                        (data_directive(bytes.len()), format!("0x{value:00$x}", 2 * bytes.len()));
                    match labels.expression(item) {
                        Some(expression) => writeln!(self.out, "\t{directive} {expression}\t@ {value}"),
                        None => writeln!(self.out, "\t{directive} {value}"),
                    }?;
                }
            }
        }
        Ok(())
    }

    /// Writes `instruction` as text if `may_spell` is true and some text gives the same bits, and else as a number.
    /// Returns whether it wrote text.
    fn instruction(
        &mut self,
        listing: &Listing,
        instruction: &Instruction,
        may_spell: bool,
        labels: &Labels,
    ) -> io::Result<bool> {
        let insn = instruction.insn();
        // The assembler starts the section at zero, and would pad ARM code to a word from there.
        let keeps_alignment = listing.section.address.is_multiple_of(4);
        let spelling = spelling::find(instruction, keeps_alignment, |address| labels.at(address).is_some())
            .filter(|_| may_spell);
        let spelling = match spelling {
            Some(spelling) if self.choose_target(spelling.needs)? => Some(spelling),
            _ => None,
        };
        if insn.set == InstructionSet::Arm && !(keeps_alignment && self.choose_target(Features::ARM)?) {
            let word = number(instruction.bytes(), listing.image.big_endian_code);
            return writeln!(self.out, "\t.word {word:#010x}\t@ {instruction}").map(|()| false);
        }
        if self.set.replace(insn.set) != Some(insn.set) {
            writeln!(self.out, "\t.{}", if instruction.is_arm() { "arm" } else { "thumb" })?;
        }
        let line = match &spelling {
            Some(spelling) => spelt_line(listing, spelling, labels),
            None => numeric_line(instruction),
        };
        writeln!(self.out, "\t{}", line.map_err(io::Error::other)?)?;
        Ok(spelling.is_some())
    }
}

type Line = Result<String, std::fmt::Error>;

fn spelt_line(listing: &Listing, spelling: &Spelling, labels: &Labels) -> Line {
    let mut line = spelling.text.clone();
    if let Some(target) = spelling.target {
        replace_last_operand(&mut line, labels.place(target))?;
        if listing.offset_of(target).is_none() {
            write!(line, "\t@ {target:#x}")?;
        }
    }
    Ok(line)
}

fn numeric_line(instruction: &Instruction) -> Line {
    let mut line = String::new();
    instruction.insn().write_directive(&mut line)?;
    if instruction.insn().form().is_some() {
        write!(line, "\t@ {instruction}")?;
    }
    if instruction.verdict() != Verdict::Ok {
        write!(line, "\t@ {}", instruction.verdict().name().to_uppercase())?;
    }
    Ok(line)
}

/// The number of instructions that `instruction` makes conditional.
fn block_length(instruction: &Instruction) -> usize {
    match instruction.insn().op {
        Op::IfThen(state) => 4 - state.0.trailing_zeros() as usize,
        _ => 0,
    }
}

/// Whether `items` start with `length` instructions of which none is IT.
fn is_whole_block(items: &[Item], length: usize) -> bool {
    let fits = |member: &Instruction| !member.is_truncated() && !member.is_arm() && block_length(member) == 0;
    let is_member = |item: &Item| item.instruction().is_some_and(fits);
    items.get(..length).is_some_and(|members| members.iter().all(is_member))
}

fn is_plain(name: &str) -> bool {
    let is_part = |letter: char| letter.is_ascii_alphanumeric() || "_.".contains(letter);
    name.starts_with(|first: char| !first.is_ascii_digit()) && name.chars().all(is_part)
}

/// Whether a section of code cannot have this name, which may also be that of a local label.
fn is_reserved(section: &str) -> bool {
    let lower = section.to_ascii_lowercase();
    section.starts_with(".L") || RESERVED_SECTIONS.split(' ').any(|start| lower.starts_with(start))
}
