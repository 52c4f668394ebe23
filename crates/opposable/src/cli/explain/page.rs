//! What `explain` prints for one instruction.

use std::io::{self, Write};

use opposable_analysis::bytes::push_bits;
use opposable_analysis::disasm::{Disassembler, DisassemblerExt, Flow, Instruction, InstructionExt};
use opposable_analysis::explain::{describe, list};
use opposable_isa::{self as isa, Core, Features, ItState, Reason};

use super::diagram;
use opposable_debug::output;

const LINE_WIDTH: usize = 100;
const TOPIC_WIDTH: usize = 10;

pub fn print(instruction: &Instruction, core: Core, out: &mut impl Write) -> io::Result<()> {
    let bold = output::style_for(&io::stdout(), output::Style::new().bold());
    writeln!(out, "{bold}{instruction}{bold:#}\n\n{}", diagram::draw(instruction.insn()))?;
    // What it would do is of interest even on a CPU that lacks it.
    let capable = match instruction.insn().verdict {
        isa::Verdict::Undefined(Reason::Lacks(_)) => instruction.again(Core::ANY.features),
        _ => *instruction,
    };
    let reads = capable.reads().map(String::from).chain(capable.float_reads());
    let writes = capable.writes().map(String::from).chain(capable.float_writes());
    let topics = [
        ("Encoding", encoding(instruction)),
        ("Effect", describe(&capable)),
        ("Reads", state(reads, capable.flags_read())),
        ("Writes", state(writes, capable.flags_written())),
        ("Flow", flow(&capable)),
        ("CPUs", cpus(instruction)),
        ("Verdict", verdict(instruction, core)),
    ];
    topics
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .try_for_each(|(topic, text)| paragraph(out, topic, text))
}

/// Writes `text` beside `topic`, in lines that break after a word.
fn paragraph(out: &mut impl Write, topic: &str, text: &str) -> io::Result<()> {
    let mut line = format!("{:1$}", format!("{topic}:"), TOPIC_WIDTH - 1);
    for word in text.split(' ') {
        if line.len() + 1 + word.len() > LINE_WIDTH && topic != "Verdict" {
            writeln!(out, "{line}")?;
            line = " ".repeat(TOPIC_WIDTH - 1);
        }
        line.extend([" ", word]);
    }
    writeln!(out, "{line}")
}

fn encoding(instruction: &Instruction) -> String {
    let insn = instruction.insn();
    let name =
        insn.encoding().map_or("none".into(), |encoding| format!("{} {}", encoding.name, encoding.label));
    let state = if instruction.is_arm() { "ARM".into() } else { format!("{}-bit Thumb", insn.size * 8) };
    let mut bits = String::new();
    push_bits(&mut bits, insn);
    let bytes: Vec<String> = instruction.bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{name}, {state}: {bits} (bytes {})", bytes.join(" "))
}

fn state(registers: impl Iterator<Item = String>, flags: impl Iterator<Item = &'static str>) -> String {
    registers.chain(flags.map(str::to_uppercase)).collect::<Vec<_>>().join(", ")
}

fn flow(instruction: &Instruction) -> String {
    match (instruction.flow(), instruction.target()) {
        (Flow::Next, _) => String::new(),
        (flow, None) => flow.to_string(),
        (flow, Some(target)) => format!("{flow} from {:#x} to {target:#x}", instruction.address()),
    }
}

/// An IT instruction as `core` sees it, if `instruction` needs one before it.
fn governing_it(instruction: &Instruction, core: Core) -> Option<Instruction> {
    const IT_EQ: [u8; 2] = [0x08, 0xbf];
    Disassembler::for_core(core)
        .arm(false)
        .decode(&IT_EQ, 0)
        .filter(|_| instruction.insn().it != ItState::NONE)
}

fn cpus(instruction: &Instruction) -> String {
    let insn = instruction.insn().again(Core::ANY.features);
    if matches!(insn.verdict, isa::Verdict::Undefined(reason) if reason != Reason::Permanent) {
        return String::new();
    }
    let needs =
        insn.needs() | governing_it(instruction, Core::ANY).map_or(Features::empty(), |it| it.insn().needs());
    let names: Vec<&str> = Core::ALL.iter().filter(|core| core.has(needs)).map(|core| core.name).collect();
    let features: Vec<&str> = needs.iter().map(Features::description).collect();
    match (names.is_empty(), features.is_empty()) {
        (true, _) => format!("none; it needs {}", list(&features)),
        (false, true) => names.join(", "),
        (false, false) => format!("{}; it needs {}", names.join(", "), list(&features)),
    }
}

fn verdict(instruction: &Instruction, core: Core) -> String {
    let on = if core == Core::ANY { String::new() } else { format!(" on {}", core.name) };
    if !matches!(instruction.insn().verdict, isa::Verdict::Undefined(_))
        && let Some(reason) = governing_it(instruction, core).and_then(|it| it.reason())
    {
        return format!("UNDEFINED{on}: its IT block {reason}");
    }
    match instruction.reason() {
        None => format!("ok{on}"),
        Some(reason) => format!("{}{on}: {reason}", instruction.verdict().name().to_uppercase()),
    }
}
