//! The default output of `disasm`: a listing like that of objdump.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use opposable_analysis::bytes::{push_bits, push_hex};
use opposable_analysis::disasm::{Instruction, InstructionExt, Verdict};
use opposable_analysis::listing::{Item, Listing, Literal, Location, push_linked_text};
use opposable_image::Symbol;
use opposable_isa::{Facts, Op};

use opposable_debug::output::{AnsiColor, Style, printable};

const TEXT_COLUMN: usize = 22;
const COMMENT_COLUMN: usize = 54;

pub fn print(listings: &[Listing], colour: bool, out: &mut impl Write) -> io::Result<()> {
    let style = |style| if colour { style } else { Style::new() };
    for (index, listing) in listings.iter().enumerate() {
        if index != 0 {
            writeln!(out)?;
        }
        if listing.image.format.is_elf() {
            writeln!(out, "Disassembly of section {}:", printable(&listing.section.name))?;
        }
        let heading = style(Style::new().bold());
        let mut line = Line { listing, text: String::new(), warning: style(AnsiColor::Red.on_default()) };
        let mut symbols = listing.symbols();
        for item in listing.items() {
            for (index, symbol) in take_symbols_at(&mut symbols, item.address()).iter().enumerate() {
                let gap = if index == 0 { "\n" } else { "" };
                writeln!(
                    out,
                    "{gap}{heading}{:08x} <{}>:{heading:#}",
                    symbol.address,
                    symbol.display_name()
                )?;
            }
            line.compose(&item).map_err(io::Error::other)?;
            out.write_all(line.text.as_bytes())?;
        }
    }
    Ok(())
}

/// Drops the `symbols` up to `address`, and returns those at it.
pub fn take_symbols_at<'a>(symbols: &mut &'a [Symbol], address: u32) -> &'a [Symbol] {
    let (passed, rest) =
        symbols.split_at(symbols.iter().take_while(|symbol| symbol.address <= address).count());
    *symbols = rest;
    &passed[passed.partition_point(|symbol| symbol.address < address)..]
}

pub fn data_directive(size: usize) -> &'static str {
    match size {
        1 => ".byte",
        2 => ".short",
        _ => ".word",
    }
}

struct Line<'a> {
    listing: &'a Listing<'a>,
    text: String,
    warning: Style,
}

impl Line<'_> {
    fn compose(&mut self, item: &Item) -> fmt::Result {
        let digits = (item.address() | 1).ilog2() / 4 + 1;
        self.text.clear();
        self.pad_to(8 - digits as usize);
        push_hex(&mut self.text, item.address(), digits);
        self.text.push_str(":  ");
        match *item {
            Item::Code { ref instruction, .. } => self.instruction(instruction)?,
            Item::Data { address, bytes } => {
                let value = self.data(bytes)?;
                let pointee = (bytes.len() == 4).then(|| self.listing.pointee(address, value)).flatten();
                if let Some(name) = pointee.and_then(|location| location.name()) {
                    self.comment(format_args!("<{name}>"))?;
                }
            }
            Item::Case { bytes, index, target, .. } => {
                self.data(bytes)?;
                self.comment(format_args!("case {index}: {target:#x}"))?;
                self.name(self.listing.locate(target))?;
            }
        }
        self.text.write_char('\n')
    }

    fn pad_to(&mut self, column: usize) {
        const SPACES: &str = "                                                      ";
        self.text.push_str(&SPACES[..column.saturating_sub(self.text.len())]);
    }

    fn comment(&mut self, remark: impl fmt::Display) -> fmt::Result {
        self.pad_to(COMMENT_COLUMN);
        write!(self.text, " @ {remark}")
    }

    fn name(&mut self, location: Location) -> fmt::Result {
        location.name().map_or(Ok(()), |name| write!(self.text, " <{name}>"))
    }

    fn data(&mut self, bytes: &[u8]) -> Result<u32, fmt::Error> {
        let (value, digits) = (self.listing.value_of(bytes) as u32, 2 * bytes.len() as u32);
        push_hex(&mut self.text, value, digits);
        self.pad_to(TEXT_COLUMN);
        write!(self.text, "{} 0x", data_directive(bytes.len()))?;
        push_hex(&mut self.text, value, digits);
        Ok(value)
    }

    fn instruction(&mut self, instruction: &Instruction) -> fmt::Result {
        let listing = self.listing;
        match instruction.bytes() {
            [low, high] if instruction.is_truncated() => {
                push_hex(&mut self.text, u16::from_le_bytes([*low, *high]).into(), 4)
            }
            bytes if instruction.is_truncated() => {
                bytes.iter().try_for_each(|byte| write!(self.text, "{byte:02x} "))?
            }
            _ => push_bits(&mut self.text, instruction.insn()),
        }
        self.pad_to(TEXT_COLUMN);
        let facts = if instruction.insn().may_use_pc() { instruction.facts() } else { Facts::default() };
        let target = facts.target.and_then(|_| listing.branch_target(instruction));
        push_linked_text(&mut self.text, instruction, target)?;
        match (target, listing.relocation_at(instruction.address()), facts.reference) {
            (Some(Location { address: None, .. }), ..) | (None, None, None) => {}
            (Some(target), ..) => self.name(target)?,
            (None, Some(relocation), _) => {
                self.comment(format_args!("<{}>", relocation.symbol.display_name()))?
            }
            (None, None, Some(address)) => self.reference(instruction, address)?,
        }
        let verdict = instruction.verdict();
        if verdict != Verdict::Ok && !instruction.is_deliberate_trap() {
            let (style, reason) = (self.warning, instruction.reason().unwrap_or_default());
            self.comment(format_args!("{style}{}: {reason}{style:#}", verdict.name().to_uppercase()))?;
        }
        Ok(())
    }

    /// An address that is relative to the PC, and what is there.
    fn reference(&mut self, instruction: &Instruction, address: u32) -> fmt::Result {
        // Thumb's ADR already shows the address.
        if !matches!(instruction.insn().op, Op::Adr { .. }) || instruction.is_arm() {
            self.comment(format_args!("{address:#x}"))?;
        }
        let Some(Literal { value, size, float, pointee }) = self.listing.literal(instruction, address) else {
            return self.name(self.listing.locate(address));
        };
        write!(self.text, " = 0x{value:00$x}", 2 * size)?;
        if let Some(float) = float {
            write!(self.text, " ({float})")?;
        }
        pointee.map_or(Ok(()), |location| self.name(location))
    }
}
