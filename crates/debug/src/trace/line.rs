//! The text of a line of a trace.

use std::fmt::Write;

use opposable_analysis::bytes::{push_bits, push_hex};
use opposable_cpu::dry_run::Store;
use opposable_cpu::{Cpu, Registers};
use opposable_isa::{Features, Op, Reg, SystemOp};
use opposable_machine::Context;

use crate::peek::{Code, PC};

const PLACE_WIDTH: usize = 24;
const BITS_WIDTH: usize = 9;
const TEXT_WIDTH: usize = 30;

/// An instruction that is about to run or has just run, and whose line has not been written.
pub struct Pending {
    pub count: u64,
    pub code: Code,
    pub before: Registers,
    /// The name and the old value of each system register, if the instruction may write one.
    pub system_registers: Vec<(&'static str, u32)>,
    pub stores: Vec<Store>,
    /// The registers after it, from a dry run. They are needed if untraced code runs before the tracer is next
    /// called.
    pub predicted: Option<Registers>,
}

/// Appends what an instruction has changed, given the registers `after` it.
pub fn push_changes(text: &mut String, cpu: &Cpu, pending: &Pending, after: &Registers) {
    let before = &pending.before;
    if !before.flags.passes(pending.code.insn.cond) {
        return text.push_str(" (skipped)");
    }
    for register in Reg::ALL[..PC].iter().filter(|reg| before.r[reg.index()] != after.r[reg.index()]) {
        push_value(text, register.name(), after.r[register.index()]);
    }
    if before.flags != after.flags {
        let letter = |(index, name): (usize, char)| {
            if after.flags.nzcv() << index & 8 != 0 { name.to_ascii_uppercase() } else { name }
        };
        text.push_str(" flags=");
        text.extend("nzcv".chars().enumerate().map(letter));
    }
    if (before.q, before.ge_mask) != (after.q, after.ge_mask) {
        push_value(text, "apsr", after.apsr());
    }
    if before.s != after.s {
        push_float_changes(text, cpu, pending, after);
    }
    if before.fpscr() != after.fpscr() {
        push_value(text, "fpscr", after.fpscr());
    }
    for &(name, old) in &pending.system_registers {
        if let Some(new) = cpu.system_register(name).filter(|&new| new != old) {
            push_value(text, name, new);
        }
    }
    for store in &pending.stores {
        text.push_str(" [0x");
        push_hex(text, store.address, 8);
        text.push_str("]=0x");
        push_hex(text, store.value, 2 * store.width.bytes());
    }
}

/// The part of a line that is the same each time that the instruction runs.
pub fn describe(machine: &Context, &Code { address, insn }: &Code) -> String {
    let symbol = machine.image().and_then(|image| image.symbol_at(address));
    let place = symbol.map_or("?".into(), |symbol| symbol.describe(address));
    let (mut bits, text) = (String::new(), insn.display(address).to_string());
    push_bits(&mut bits, &insn);
    format!("{address:#010x}  {place:PLACE_WIDTH$}  {bits:BITS_WIDTH$}  {text:TEXT_WIDTH$} ")
}

/// The system registers and their values, if `op` may write one.
pub fn system_registers_for(cpu: &Cpu, op: Op) -> Vec<(&'static str, u32)> {
    use SystemOp::{ChangeState, WriteSpecial, WriteStatus};
    if !matches!(
        op,
        Op::Coprocessor(_) | Op::System(WriteSpecial { .. } | WriteStatus { .. } | ChangeState { .. })
    ) {
        return Vec::new();
    }
    // These are shown in other ways, or repeat another.
    let names =
        cpu.system_register_names().into_iter().filter(|name| !["apsr", "xpsr", "fpscr"].contains(name));
    names.filter_map(|name| Some((name, cpu.system_register(name)?))).collect()
}

fn push_value(text: &mut String, name: &str, value: u32) {
    text.extend([" ", name, "=0x"]);
    push_hex(text, value, 8);
}

fn push_float_changes(
    text: &mut String,
    cpu: &Cpu,
    Pending { code, before, .. }: &Pending,
    after: &Registers,
) {
    const SINGLES: usize = 32;
    let written = code.insn.facts(code.address).float_writes;
    for number in (0..32).filter(|&number| before.d(number) != after.d(number)) {
        let low = 2 * usize::from(number);
        if low >= SINGLES || written >> low & 3 == 3 && cpu.core.has(Features::VFP_DOUBLE) {
            let _ = write!(text, " d{number}={:#018x}", after.d(number));
            continue;
        }
        for single in (low..low + 2).filter(|&single| before.s[single] != after.s[single]) {
            push_value(text, &format!("s{single}"), after.s[single]);
        }
    }
}
