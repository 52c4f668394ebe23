//! An instruction among its neighbours, and the registers that it uses.

use opposable_analysis::bytes::push_bits;
use opposable_cpu::Cpu;
use opposable_image::SymbolKind;
use opposable_image::text::printable;
use opposable_isa::{ItState, Reg};
use opposable_machine::Context;

use crate::output::{self, Style};
use crate::peek::{self, Code};
use crate::unwind::CoreRegisters;

const BEFORE: usize = 3;
const AFTER: usize = 2;
/// The most bytes that are decoded to get from the start of a function to the instruction.
const MAX_LEAD: u32 = 64 << 10;
/// Below this, a value is more likely a number than an address.
const SMALL: u32 = 1 << 12;

pub fn neighbours(machine: &Context, code: Code) -> String {
    let cpu = &*machine.cpu;
    let symbol = machine.image().and_then(|image| image.symbol_at(code.address));
    let end = symbol
        .filter(|symbol| symbol.size != 0)
        .map_or(u32::MAX, |symbol| symbol.address.saturating_add(symbol.size));
    let mut shown = preceding(cpu, code, symbol.map(|symbol| symbol.address));
    // What follows a jump may be data.
    let after = std::iter::successors(Some(code), |last| last.next(cpu).filter(|_| last.falls_through()));
    shown.push(code);
    shown.extend(after.skip(1).take(AFTER).take_while(|next| next.address < end));

    let bold = output::style_for(&std::io::stderr(), Style::new().bold());
    let lines = shown.iter().map(|other| {
        let (style, mark) = if other.address == code.address { (bold, '>') } else { (Style::new(), ' ') };
        let mut bits = String::new();
        push_bits(&mut bits, &other.insn);
        let target = other.target().map(|target| target & !1);
        let name = target
            .and_then(|target| Some(format!(" <{}>", machine.image()?.symbol_at(target)?.describe(target))));
        let (address, text) = (other.address, other.insn.display(other.address));
        format!("  {style}{mark} {address:#010x}  {bits:9}  {text}{}{style:#}\n", name.unwrap_or_default())
    });
    lines.collect()
}

/// The instructions just before `code`. Thumb code cannot be decoded backwards, so this looks for a start from
/// which decoding arrives at `code`.
fn preceding(cpu: &Cpu, code: Code, function: Option<u32>) -> Vec<Code> {
    let near =
        (0..=4 * BEFORE as u32).rev().step_by(2).filter_map(|distance| code.address.checked_sub(distance));
    let starts = function.filter(|&start| code.address - start <= MAX_LEAD).into_iter().chain(near);
    let mut leads = starts.filter_map(|start| {
        let first = Code::at(cpu, start, code.is_thumb(), ItState::NONE)?;
        let lead: Vec<Code> =
            first.onwards(cpu).take_while(|other| (start..code.address).contains(&other.address)).collect();
        lead.last().is_none_or(|last| last.end() == code.address).then_some(lead)
    });
    let mut lead = leads.next().unwrap_or_default();
    lead.split_off(lead.len().saturating_sub(BEFORE))
}

/// Lists the registers that `code` reads, and then SP, LR and the status register.
pub fn registers(machine: &Context, code: Code, state: &CoreRegisters) -> String {
    let reads = code.insn.facts(code.address).reads;
    let read = reads.iter().filter(|register| ![Reg::Sp, Reg::Lr, Reg::Pc].contains(register));
    let mut lines: Vec<String> = read
        .map(|register| {
            let value = state.r[register.index()];
            let meaning = meaning(machine, value).map(|meaning| format!("  {meaning}"));
            format!("    {:3} = {value:#010x}{}", register.name(), meaning.unwrap_or_default())
        })
        .collect();
    let status = if peek::is_microcontroller(machine.cpu) { "xpsr" } else { "cpsr" };
    let [.., sp, lr, _] = state.r;
    lines.push(format!("    sp  = {sp:#010x}, lr = {lr:#010x}, {status} = {:#010x}", state.status));
    lines.join("\n")
}

/// `value` in decimal if it is small, or else the symbol or the device register that it points to.
fn meaning(machine: &Context, value: u32) -> Option<String> {
    if value < SMALL || value.wrapping_neg() < SMALL {
        return (value >= 10).then(|| format!("({})", value as i32));
    }
    let symbol = machine.image().and_then(|image| image.symbol_at(value));
    let name = symbol.filter(|symbol| symbol.kind != SymbolKind::Label).map(|symbol| symbol.describe(value));
    let name = name.or_else(|| Some(printable(&machine.platform.state.name_at(value)?).into_owned()))?;
    Some(format!("<{name}>"))
}
