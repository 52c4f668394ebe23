//! Chooses the instructions to show around one, so that none of them is data or half of another.

use opposable_analysis::disasm::{Instruction, InstructionExt};
use opposable_analysis::listing::{Assumptions, Item, Listing};
use opposable_cpu::Cpu;
use opposable_image::Image;
use opposable_isa::{Flow, ItState, is_wide};
use opposable_machine::Context;

use crate::peek::Code;

const BEFORE: usize = 3;
const AFTER: usize = 2;
/// Telling code from data in more than this would hold up the report.
const MAX_CODE_SIZE: u64 = 16 << 20;
/// Without a listing, so many bytes before the instruction are looked at.
const LEAD_SIZE: u32 = 32;
const MAX_AMBIGUOUS_HALFWORDS: usize = 64;

/// `code` and its neighbours in the same function, in order.
pub fn of(machine: &Context, code: Code) -> Vec<Code> {
    let (cpu, image) = (&*machine.cpu, machine.image());
    let listed = image.and_then(|image| from_listing(cpu, image, code));
    let (mut shown, after) = listed.unwrap_or_else(|| from_memory(cpu, code));
    let symbol = image.and_then(|image| image.symbol_at(code.address));
    let start = symbol.map_or(0, |symbol| symbol.address);
    let size = symbol.map(|symbol| symbol.size).filter(|&size| size != 0).unwrap_or(u32::MAX);
    shown.drain(..shown.len().saturating_sub(BEFORE));
    shown.push(code);
    for next in after.into_iter().take(AFTER) {
        if !shown.last().is_some_and(Code::falls_through) {
            break;
        }
        shown.push(next);
    }
    shown.retain(|other| {
        other.address == code.address || other.address.checked_sub(start).is_some_and(|at| at < size)
    });
    shown
}

/// The instructions before and after `code` that `disasm` would list, up to any data. There are none if it would not
/// list `code` itself, as after a wild jump. `None` if the image does not have what is in memory there.
fn from_listing(cpu: &Cpu, image: &Image, code: Code) -> Option<(Vec<Code>, Vec<Code>)> {
    let sections = image.sections.iter().filter(|section| section.executable);
    if sections.map(|section| u64::from(section.data.size)).sum::<u64>() > MAX_CODE_SIZE {
        return None;
    }
    let listings = Listing::all(image, Assumptions { core: Some(cpu.core), arm: !code.is_thumb() }).ok()?;
    let Some(listing) = listings.iter().find(|listing| listing.offset_of(code.address).is_some()) else {
        let is_constant = image.section_at(code.address).is_some_and(|section| !section.writable);
        return is_constant.then(Default::default);
    };
    let first = code.address.saturating_sub(4 * BEFORE as u32);
    let items = listing.items_around(first).skip_while(|item| item.address() < first);
    let items: Vec<Item> =
        items.take_while(|item| item.address() <= code.address.saturating_add(4 * AFTER as u32)).collect();
    let is_loaded = |item: &Item| {
        let expected = match item {
            Item::Code { instruction, .. } => instruction.bytes(),
            Item::Data { bytes, .. } | Item::Case { bytes, .. } => bytes,
        };
        let found = &mut [0; 4][..expected.len()];
        cpu.memory.read(item.address(), found).is_ok() && found == expected
    };
    if !items.iter().all(is_loaded) {
        return None;
    }
    let as_code = |item: &Item| {
        let instruction: &Instruction = item.instruction().filter(|found| !found.is_truncated())?;
        Some(Code { address: instruction.address(), insn: *instruction.insn() })
            .filter(|other| other.insn.set == code.insn.set)
    };
    let index = items.iter().position(|item| item.address() == code.address && as_code(item).is_some());
    let Some(index) = index else { return Some(Default::default()) };
    let mut before: Vec<Code> = items[..index].iter().rev().map_while(as_code).collect();
    before.reverse();
    Some((before, items[index + 1..].iter().map_while(as_code).collect()))
}

/// The same for code that was put there at run time. Data may follow any jump, call or trap, so nothing is shown
/// from beyond one.
fn from_memory(cpu: &Cpu, code: Code) -> (Vec<Code>, Vec<Code>) {
    let goes_on = |other: &Code| other.flow() == Flow::Next || other.is_conditional();
    let after = std::iter::successors(Some(code), |last| last.next(cpu).filter(|_| goes_on(last)));
    let first = lead_start(cpu, code).and_then(|start| Code::at(cpu, start, code.is_thumb(), ItState::NONE));
    let lead = first
        .into_iter()
        .flat_map(|first| first.onwards(cpu))
        .take_while(|other| other.address < code.address);
    let mut before: Vec<Code> = lead.collect();
    let arrives = before.last().is_some_and(|last| last.end() == code.address);
    if !arrives || !before.iter().all(goes_on) {
        before.clear();
    }
    (before, after.skip(1).take(AFTER).collect())
}

/// Where an instruction starts a little before `code`. Thumb code cannot be decoded backwards, but one does start
/// after any halfword that cannot be the first of two, and where memory begins.
fn lead_start(cpu: &Cpu, code: Code) -> Option<u32> {
    let halfword_before = |address: u32| {
        let mut bytes = [0; 2];
        cpu.memory.read(address.checked_sub(2)?, &mut bytes).ok().map(|()| u16::from_le_bytes(bytes))
    };
    let earlier =
        std::iter::successors(Some(code.address), |&address| halfword_before(address).map(|_| address - 2));
    let starts_instruction = |&address: &u32| match halfword_before(address) {
        None => true,
        Some(_) if code.address - address < LEAD_SIZE => false,
        Some(halfword) => !code.is_thumb() || !is_wide(halfword),
    };
    earlier.take(MAX_AMBIGUOUS_HALFWORDS).find(starts_instruction)
}
