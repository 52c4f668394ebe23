//! Finds text that both GNU as and `opposable asm` encode as the very bits of an instruction.

use opposable_isa::{
    Arg, Cond, Core, DataOp, Features, Form, Insn, InstructionSet, MemoryOffset, Op, Operand, Reason, Reg,
    Slot, Verdict,
};

use crate::disasm::{self, Instruction};

pub struct Spelling {
    pub text: String,
    /// What the assembler's target must have.
    pub needs: Features,
    /// These are known even if the listing's CPU lacks the instruction.
    pub op: Op,
    pub target: Option<u32>,
}

/// `keeps_alignment` says whether the assembler will put the instruction at the same place in a word.
pub fn find(instruction: &Instruction, keeps_alignment: bool) -> Option<Spelling> {
    let (insn, address) = (instruction.insn.again(Core::ANY.features), instruction.address());
    let is_accepted = matches!(insn.verdict, Verdict::Ok | Verdict::Undefined(Reason::Permanent));
    if !is_accepted || instruction.verdict() == disasm::Verdict::Unpredictable {
        return None;
    }
    let form = match insn.op {
        Op::BranchLink { exchange: true, .. } if !keeps_alignment => return None,
        // An offset from the PC needs no label, and is the same at any address.
        Op::Adr { .. } => {
            let has_label = |form: &Form| matches!(form.slots, [.., Slot::Target { .. }]);
            insn.encoding()?.forms().iter().find(|form| form.spells(insn.bits) && !has_label(form))?
        }
        _ => insn.form()?,
    };
    let args: Vec<Arg> = insn.args(form, address).collect();
    if is_lost(&insn, form, &args) {
        return None;
    }
    let mut text = String::new();
    insn.write_as(form, width_suffix(&insn, form), &mut text, address).ok()?;
    Some(Spelling { text, needs: insn.needs(), op: insn.op, target: insn.facts(address).target })
}

fn width_suffix(insn: &Insn, form: &Form) -> &'static str {
    match (insn.op, insn.set, insn.size) {
        (Op::Branch { .. }, InstructionSet::Thumb, 2) => ".n",
        (Op::Multiply { .. }, InstructionSet::Thumb, 4) if form.mnemonic == "mul" && insn.it.in_block() => {
            ".w"
        }
        _ => form.suffix(),
    }
}

/// Whether GNU as refuses every text for `insn`, or makes other bits of it.
fn is_lost(insn: &Insn, form: &Form, args: &[Arg]) -> bool {
    let is_thumb = insn.set == InstructionSet::Thumb;
    let is_low = |reg: Reg| reg <= Reg::R7;
    match (insn.op, args) {
        _ if form.mnemonic == "hint" => true,
        (Op::IfThen(state), _) => state.cond() == Cond::Al,
        // It takes the encoding with one register and eight bits of constant.
        (Op::Data { op: DataOp::Add | DataOp::Sub, rd, rn, .. }, [_, _, Arg::Imm(_)]) if insn.size == 2 => {
            rd == rn
        }
        // In an IT block it takes the encoding with three registers.
        (Op::Data { op: DataOp::Add, rd, operand: Operand::Reg(rm), .. }, [_, _]) if insn.size == 2 => {
            insn.it.in_block() && is_low(rd) && is_low(rm)
        }
        (Op::Coprocessor(_) | Op::Vfp(_), _) => false,
        (_, [.., Arg::Memory { offset: MemoryOffset::Imm { magnitude: 0, subtract: true }, .. }]) => is_thumb,
        _ => false,
    }
}
