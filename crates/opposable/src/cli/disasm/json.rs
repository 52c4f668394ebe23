//! `disasm --json`: an object on a line for each instruction.

use std::io::{self, Write};

use opposable_analysis::bytes::hex;
use opposable_analysis::disasm::Instruction;
use opposable_analysis::listing::{Item, Listing, push_linked_text};
use serde::Serialize;

#[derive(Serialize)]
struct Record<'a> {
    address: u32,
    bytes: String,
    text: String,
    verdict: &'static str,
    reason: Option<String>,
    reads: Vec<&'static str>,
    writes: Vec<&'static str>,
    flow: &'static str,
    target: Option<u32>,

    state: &'static str,
    condition: Option<&'static str>,
    flags_read: Vec<&'static str>,
    flags_written: Vec<&'static str>,
    float_reads: Vec<String>,
    float_writes: Vec<String>,
    memory: Option<Memory>,
    #[serde(skip_serializing_if = "Option::is_none")]
    literal: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cases: Vec<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target_symbol: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    symbol: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    section: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
}

#[derive(Serialize)]
struct Memory {
    access: &'static str,
    size: Option<u32>,
    address: Option<u32>,
}

pub fn print(listing: &Listing, is_member: bool, out: &mut impl Write) -> io::Result<()> {
    for item in listing.items() {
        if let Item::Code { instruction, cases, .. } = item {
            let file = is_member.then_some(listing.image.name.as_str());
            serde_json::to_writer(&mut *out, &Record { cases, file, ..record(listing, &instruction)? })?;
            out.write_all(b"\n")?;
        }
    }
    Ok(())
}

fn record<'a>(listing: &'a Listing, instruction: &Instruction) -> io::Result<Record<'a>> {
    let (target, memory) = (listing.branch_target(instruction), instruction.memory());
    let mut text = String::new();
    push_linked_text(&mut text, instruction, target).map_err(io::Error::other)?;
    Ok(Record {
        address: instruction.address(),
        bytes: hex(instruction.bytes()),
        text,
        verdict: instruction.verdict().name(),
        reason: instruction.reason(),
        reads: instruction.reads().collect(),
        writes: instruction.writes().collect(),
        flow: instruction.flow().name(),
        target: target.and_then(|location| location.address),
        state: if instruction.is_arm() { "arm" } else { "thumb" },
        condition: instruction.condition(),
        flags_read: instruction.flags_read().collect(),
        flags_written: instruction.flags_written().collect(),
        float_reads: instruction.float_reads().collect(),
        float_writes: instruction.float_writes().collect(),
        memory: memory.map(|memory| Memory {
            access: memory.name(),
            size: memory.size,
            address: memory.address,
        }),
        literal: memory
            .and_then(|memory| listing.literal(instruction, memory.address?))
            .map(|literal| literal.value),
        cases: Vec::new(),
        target_symbol: target.and_then(|location| location.name()).map(|name| name.to_string()),
        symbol: listing.locate(instruction.address()).symbol.map(|(symbol, _)| symbol.display_name()),
        section: listing.image.format.is_elf().then_some(&listing.section.name),
        file: None,
    })
}
