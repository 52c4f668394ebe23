//! `--trace`: a line for each instruction, with what it changed.

use std::fmt::Write as _;
use std::io::{self, ErrorKind, Write};
use std::ops::Range;

use opposable_analysis::bytes::{push_bits, push_hex};
use opposable_cpu::memory::{Span, Spans};
use opposable_cpu::system::Transition;
use opposable_cpu::{Cpu, Registers, Trap};
use opposable_isa::{AccessKind, Features, Flow, Op, Reg, SystemOp};
use opposable_machine::Context;
use opposable_machine::outside::Stream;
use rustc_hash::FxHashMap;

use super::peek::{Code, PC};
use super::rehearsal::{Rehearsal, Store};

/// So much text is gathered before it is written to a file.
const BATCH_SIZE: usize = 64 << 10;
/// The text of at most so many instructions is kept for their next turn.
const MAX_REMEMBERED: usize = 1 << 16;
const PLACE_WIDTH: usize = 24;
const BITS_WIDTH: usize = 9;
const TEXT_WIDTH: usize = 30;

pub enum Destination {
    /// In order with the guest's own output.
    Console,
    /// It may fail with [`ErrorKind::WouldBlock`] only once the time is up or a signal has come.
    File(Box<dyn Write>),
}

/// An instruction that has been announced, and whose line has not been written.
struct Begun {
    count: u64,
    code: Code,
    before: Registers,
    /// Those that it is about to write, by name, with their values so far.
    system_registers: Vec<(&'static str, u32)>,
    stores: Vec<Store>,
    /// The registers that it will leave, if the run may go on unobserved after it.
    foreseen: Option<Registers>,
}

pub struct Tracer {
    destination: Destination,
    addresses: Spans,
    counts: Range<u64>,
    rehearsal: Rehearsal,
    begun: Option<Begun>,
    text: String,
    /// By address, bits and IT state.
    remembered: FxHashMap<(u32, u32, u8), String>,
    failure: Option<io::Error>,
}

impl Tracer {
    /// Traces the instructions at `addresses` that have one of `counts` instructions before them.
    pub fn new(cpu: &Cpu, destination: Destination, addresses: Spans, counts: Range<u64>) -> Tracer {
        Tracer {
            destination,
            addresses,
            counts,
            rehearsal: Rehearsal::new(cpu),
            begun: None,
            text: String::new(),
            remembered: FxHashMap::default(),
            failure: None,
        }
    }

    /// The instructions to announce from `count` on, up to [`Tracer::next_change`].
    pub(super) fn probed(&self, count: u64) -> Spans {
        if self.counts.contains(&count) { self.addresses.clone() } else { Spans::default() }
    }

    pub(super) fn next_change(&self, count: u64) -> Option<u64> {
        [self.counts.start, self.counts.end].into_iter().find(|&change| change > count)
    }

    /// A reader that is only late is no reason to end the run, which the clock then ends.
    pub(super) fn is_writing(&self) -> bool {
        self.failure.as_ref().is_none_or(|error| error.kind() == ErrorKind::WouldBlock)
    }

    /// Whether all of the trace was written.
    pub fn outcome(self) -> io::Result<()> {
        self.failure.map_or(Ok(()), Err)
    }

    fn traces_everywhere(&self) -> bool {
        self.addresses.iter().eq([Span::ALL])
    }

    pub(super) fn begin(&mut self, machine: &mut Context) {
        self.complete(machine);
        let cpu = &*machine.cpu;
        self.begun = Code::current(cpu).map(|code| {
            let facts = code.insn.facts(code.address);
            let may_store = facts.access.is_some_and(|access| access.kind != AccessKind::Read);
            let goes_on_here = facts.flow == Flow::Next && self.addresses.contains(code.end());
            // Watching every store, or every instruction, would slow the code that is not traced.
            let rehearsed = (may_store || !goes_on_here && !self.traces_everywhere()).then(|| {
                self.rehearsal.adopt(cpu);
                self.rehearsal.execute(cpu, &code.insn, &[]).ok()
            });
            let effects = rehearsed.flatten();
            Begun {
                count: cpu.count,
                code,
                before: cpu.regs.clone(),
                system_registers: system_registers_for(cpu, code.insn.op),
                foreseen: effects.is_some().then(|| self.rehearsal.cpu.regs.clone()),
                stores: effects.map_or(Vec::new(), |effects| effects.stores),
            }
        });
    }

    /// Writes the line of the last instruction, if that has run.
    pub(super) fn complete(&mut self, machine: &mut Context) {
        let count = machine.cpu.count;
        let Some(begun) = self.begun.take_if(|begun| begun.count < count) else { return };
        let after = if count == begun.count + 1 { Some(&machine.cpu.regs) } else { begun.foreseen.as_ref() };
        self.start_line(machine, &begun);
        self.push_changes(machine.cpu, &begun, after.unwrap_or(&begun.before));
        self.end_line(machine);
    }

    pub(super) fn host_call(&mut self, machine: &mut Context) {
        let Some(begun) = self.begun.take() else { return };
        self.start_line(machine, &begun);
        self.text.push_str(" (semihosting)");
        self.push_changes(machine.cpu, &begun, &machine.cpu.regs);
        self.end_line(machine);
    }

    pub(super) fn trap(&mut self, machine: &mut Context, trap: Trap) {
        let Some(begun) = self.begun.take() else { return };
        self.start_line(machine, &begun);
        let _ = write!(self.text, " ({trap})");
        self.end_line(machine);
    }

    pub(super) fn transition(&mut self, machine: &mut Context, transition: Transition) {
        if !self.traces_everywhere() || !self.counts.contains(&machine.cpu.count) {
            return;
        }
        let _ = match transition {
            Transition::Entered { exception, .. } => write!(self.text, "# {exception} is taken"),
            Transition::Left { exception: Some(exception) } => write!(self.text, "# {exception} returns"),
            Transition::Left { exception: None } => write!(self.text, "# an exception returns"),
        };
        self.end_line(machine);
    }

    pub(super) fn finish(&mut self, machine: &mut Context) {
        self.complete(machine);
        self.pass_on(machine);
    }

    fn start_line(&mut self, machine: &Context, Begun { count, code, .. }: &Begun) {
        if self.remembered.len() >= MAX_REMEMBERED {
            self.remembered.clear();
        }
        let key = (code.address, code.insn.bits, code.insn.it.0);
        let description = self.remembered.entry(key).or_insert_with(|| describe(machine, code));
        let _ = write!(self.text, "{count:>10}  {description}");
    }

    fn push_changes(&mut self, cpu: &Cpu, begun: &Begun, after: &Registers) {
        let (text, before) = (&mut self.text, &begun.before);
        if !before.flags.passes(begun.code.insn.cond) {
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
            push_float_changes(text, cpu, begun, after);
        }
        if before.fpscr() != after.fpscr() {
            push_value(text, "fpscr", after.fpscr());
        }
        for &(name, old) in &begun.system_registers {
            if let Some(new) = cpu.system_register(name).filter(|&new| new != old) {
                push_value(text, name, new);
            }
        }
        for store in &begun.stores {
            text.push_str(" [0x");
            push_hex(text, store.address, 8);
            text.push_str("]=0x");
            push_hex(text, store.value, 2 * store.width.bytes());
        }
    }

    fn end_line(&mut self, machine: &mut Context) {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
        if matches!(self.destination, Destination::Console) || self.text.len() >= BATCH_SIZE {
            self.pass_on(machine);
        }
    }

    fn pass_on(&mut self, machine: &mut Context) {
        let has_taken_time = match &mut self.destination {
            Destination::Console => machine.platform.outside.write(Stream::Output, self.text.as_bytes()),
            Destination::File(file) => {
                self.failure = self.failure.take().or_else(|| file.write_all(self.text.as_bytes()).err());
                true
            }
        };
        self.text.clear();
        if has_taken_time {
            // The session flushes the console and looks at the clock, and then goes on.
            machine.stop();
        }
    }
}

fn describe(machine: &Context, &Code { address, insn }: &Code) -> String {
    let symbol = machine.image().and_then(|image| image.symbol_at(address));
    let place = symbol.map_or("?".into(), |symbol| symbol.describe(address));
    let (mut bits, text) = (String::new(), insn.display(address).to_string());
    push_bits(&mut bits, &insn);
    format!("{address:#010x}  {place:PLACE_WIDTH$}  {bits:BITS_WIDTH$}  {text:TEXT_WIDTH$} ")
}

/// The system registers and their values, if `op` may write one.
fn system_registers_for(cpu: &Cpu, op: Op) -> Vec<(&'static str, u32)> {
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

fn push_float_changes(text: &mut String, cpu: &Cpu, Begun { code, before, .. }: &Begun, after: &Registers) {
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
