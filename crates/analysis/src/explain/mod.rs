//! Says in words what an instruction does.

mod float;
mod integer;
mod phrase;
mod system;

use opposable_isa::{Cond, Flags, Op, Verdict};

pub use phrase::list;

use crate::disasm::{Instruction, InstructionExt};

/// One sentence that gives the condition, the effect and the flags written.
pub fn describe(instruction: &Instruction) -> String {
    let insn = &instruction.insn;
    let action = match (insn.op, insn.verdict) {
        (Op::Undefined, Verdict::Unpredictable(_)) => {
            "cores differ, and Opposable treats it as undefined".into()
        }
        (op, _) => integer::action(op, instruction.target().unwrap_or_default()) + &flags(instruction),
    };
    match insn.cond {
        Cond::Al => format!("{}{}.", action[..1].to_uppercase(), &action[1..]),
        cond => format!("If the flags say {}, {action}.", phrase::condition(cond)),
    }
}

fn flags(instruction: &Instruction) -> String {
    let written = instruction.facts().flags_written;
    match instruction.insn.op {
        Op::System(_) | Op::Coprocessor(_) | Op::Vfp(_) | Op::DataReturn { .. } | Op::LoadMultiple { .. } => {
            String::new()
        }
        _ if written.is_empty() => String::new(),
        _ if written == Flags::Q => "; overflow sets Q".into(),
        _ => {
            let names: Vec<String> = instruction.flags_written().map(str::to_uppercase).collect();
            format!(", and updates {}", phrase::list(&names))
        }
    }
}
