//! An instruction among its neighbours, and the registers that it uses.

mod neighbours;

use opposable_analysis::bytes::push_bits;
use opposable_image::SymbolKind;
use opposable_image::text::printable;
use opposable_isa::Reg;
use opposable_machine::Context;

use crate::output::{self, Style};
use crate::peek::{self, Code};
use crate::unwind::CoreRegisters;

/// Below this, a value is more likely a number than an address.
const SMALL: u32 = 1 << 12;

pub fn neighbours(machine: &Context, code: Code) -> String {
    let shown = neighbours::of(machine, code);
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
