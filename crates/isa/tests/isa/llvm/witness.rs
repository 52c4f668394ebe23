//! Asks `llvm-mc` what it makes of bit patterns.

use std::collections::HashMap;
use std::fmt::Write;

use opposable_isa::{Insn, InstructionSet};
use opposable_testkit::{Run, tool};

/// A CPU, as LLVM names it.
#[derive(Clone, Copy)]
pub struct Target {
    pub triple: &'static str,
    pub attributes: &'static str,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Opinion {
    Valid(String),
    /// What it calls "potentially undefined".
    Doubtful(String),
    Invalid,
}

const NOP: &str = "[0x00 0xbf]\n";

/// One opinion for each of `insns`, in the IT state that it was decoded in.
pub fn opinions(target: Target, insns: &[Insn]) -> Vec<Opinion> {
    // Each line is a block that is decoded on its own, except that the IT state carries over.
    let (mut input, mut lines, mut wanted) = (String::new(), 0, Vec::new());
    for insn in insns {
        let (before, after) = surroundings(insn);
        input += &before;
        lines += before.lines().count() + 1;
        wanted.push(lines);
        input += &block(insn);
        input += &NOP.repeat(after);
        lines += after;
    }
    let mut llvm = tool("llvm-mc-19");
    llvm.args(["--disassemble", "--triple", target.triple, "--mattr", target.attributes]);
    let outcome = llvm.outcome_with_input(input.as_bytes());
    let warning = |line: &str| {
        let (number, message) = line.strip_prefix("<stdin>:")?.split_once(':')?;
        Some((number.parse().ok()?, message.contains("invalid")))
    };
    let is_invalid: HashMap<usize, bool> = outcome.stderr.lines().filter_map(warning).collect();
    let output = outcome.text();
    let mut texts = output.lines().map(str::trim).filter(|line| *line != ".text" && !line.starts_with('@'));
    let mut text = || texts.next().expect("a line for each valid instruction").replace('\t', " ");
    let all: Vec<Opinion> = (1..=lines)
        .map(|line| match is_invalid.get(&line) {
            Some(true) => Opinion::Invalid,
            Some(false) => Opinion::Doubtful(text()),
            None => Opinion::Valid(text()),
        })
        .collect();
    assert_eq!(texts.next(), None, "more instructions came out than went in");
    wanted.into_iter().map(|line| all[line - 1].clone()).collect()
}

/// The IT instruction that sets up the state of `insn`, and how many NOPs are sure to end any block after it.
fn surroundings(insn: &Insn) -> (String, usize) {
    let may_start_block = insn.size == 2 && insn.bits >> 8 == 0xbf;
    match insn.it.in_block() {
        true => (format!("[{:#x} 0xbf]\n", insn.it.0), if may_start_block { 8 } else { 2 }),
        false => (String::new(), if may_start_block { 4 } else { 0 }),
    }
}

fn block(insn: &Insn) -> String {
    let is_wide_thumb = insn.set == InstructionSet::Thumb && insn.size == 4;
    let bytes = if is_wide_thumb { insn.bits.rotate_left(16) } else { insn.bits }.to_le_bytes();
    let mut text = "[".to_owned();
    bytes[..insn.size.into()].iter().for_each(|byte| write!(text, "{byte} ").unwrap());
    text + "]\n"
}
