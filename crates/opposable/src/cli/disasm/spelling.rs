//! Finds text that both GNU as and `opposable asm` encode as exactly the bits of an instruction.

use opposable_analysis::disasm::{self, Instruction, InstructionExt};
use opposable_analysis::listing::replace_last_operand;
use opposable_isa::{
    Arg, Cond, Core, DataOp, Features, Form, Insn, InstructionSet, MemoryOffset, Op, Operand, Reason, Reg,
    Slot, Verdict,
};

pub struct Spelling {
    pub text: String,
    /// What the assembler's target must have.
    pub needs: Features,
    /// The address that is its last operand, for a label to replace.
    pub target: Option<u32>,
}

/// `keeps_alignment` says whether the assembler will put the instruction at the same place in a word, and
/// `has_label` whether an address has a label of its own.
pub fn find(
    instruction: &Instruction,
    keeps_alignment: bool,
    has_label: impl Fn(u32) -> bool,
) -> Option<Spelling> {
    let (insn, address) = (instruction.insn().again(Core::ANY.features), instruction.address());
    let is_accepted = matches!(insn.verdict, Verdict::Ok | Verdict::Undefined(Reason::Permanent));
    if !is_accepted || instruction.verdict() == disasm::Verdict::Unpredictable {
        return None;
    }
    match insn.op {
        Op::BranchLink { exchange: true, .. } if !keeps_alignment => return None,
        // On a CPU without IT, what follows was not read as a block.
        Op::IfThen(_) if instruction.insn().op == Op::Undefined => return None,
        _ => {}
    }
    let form =
        insn.encoding()?.forms().iter().find(|form| form.spells(insn.bits) && is_usable_form(&insn, form))?;
    let args: Vec<Arg> = insn.args(form, address).collect();
    if defeats_gnu_as(&insn, form, &args) {
        return None;
    }
    // GNU as refuses to load the PC from `label+2`, wherever that is.
    let facts = insn.facts(address);
    let takes_label =
        keeps_alignment && (!facts.writes.contains(Reg::Pc) || facts.reference.is_some_and(has_label));
    let form = label_form(&insn, &args).filter(|_| takes_label).unwrap_or(form);
    let target = target_in(&insn, form, address);
    let mut text = String::new();
    insn.write_as(form, width_suffix(&insn, form), &mut text, address).ok()?;
    // GNU as turns adding a negative constant to the PC into a subtraction, unless its rotation is given.
    if let ("add", [_, Arg::Reg(Reg::Pc), Arg::Imm(0x8000_0000..)]) = (form.mnemonic, &args[..]) {
        let (byte, rotation) = (insn.bits & 0xff, (insn.bits >> 8 & 15) * 2);
        replace_last_operand(&mut text, format_args!("#{byte}, #{rotation}")).ok()?;
    }
    let more = match (form.mnemonic, insn.set, insn.size) {
        // GNU as does not know that ARMv6-M has UDF.W.
        ("udf", _, 4) => Features::THUMB2,
        // For ARMv6T2, GNU as encodes `nop` as a move.
        ("nop", InstructionSet::Arm, _) => Features::V7,
        _ => Features::empty(),
    };
    Some(Spelling { text, needs: insn.needs() | more, target })
}

/// The form with a label of an instruction whose `args` have an offset from the PC, if a label gives the same bits.
fn label_form(insn: &Insn, args: &[Arg]) -> Option<&'static Form> {
    let is_subtraction = insn.encoding()?.forms().iter().any(|form| form.mnemonic.starts_with("sub"));
    match args {
        [.., Arg::Memory { offset: MemoryOffset::Imm { magnitude: 0, subtract: true }, .. }] => return None,
        [.., Arg::Imm(0)] if is_subtraction => return None,
        // A constant with a rotation of its own, or one that counts as negative.
        [.., Arg::Imm(_), Arg::Imm(_)] | [.., Arg::Imm(0x8000_0000..)] => return None,
        _ => {}
    }
    form_with_target(insn)
}

fn form_with_target(insn: &Insn) -> Option<&'static Form> {
    let has_target = |form: &&Form| matches!(form.slots, [.., Slot::Target { .. }]) && form.spells(insn.bits);
    insn.encoding()?.forms().iter().find(has_target)
}

fn target_in(insn: &Insn, form: &'static Form, address: u32) -> Option<u32> {
    match insn.args(form, address).last()? {
        Arg::Target(target) => Some(target),
        _ => None,
    }
}

/// The address that a label could stand for in `instruction`.
pub fn target(instruction: &Instruction) -> Option<u32> {
    let insn = instruction.insn();
    target_in(insn, form_with_target(insn)?, instruction.address())
}

fn is_usable_form(insn: &Insn, form: &Form) -> bool {
    match (insn.op, form.slots) {
        // An offset from the PC can spell all of these, and a label only some.
        (Op::Adr { .. }, [.., Slot::Target { .. }]) => false,
        // GNU as has only the old `pc` for the flags here.
        (_, [_, _, Slot::Name(..), ..]) => form.mnemonic != "mrc2",
        _ => true,
    }
}

fn width_suffix(insn: &Insn, form: &Form) -> &'static str {
    let has_label = matches!(form.slots, [.., Slot::Target { .. }]);
    match (insn.op, insn.set, insn.size) {
        (Op::Branch { .. } | Op::Adr { .. } | Op::Load { .. }, InstructionSet::Thumb, 2) if has_label => ".n",
        (Op::Adr { .. }, InstructionSet::Thumb, 4) if has_label => ".w",
        (Op::Multiply { .. }, InstructionSet::Thumb, 4) if form.mnemonic == "mul" && insn.it.in_block() => {
            ".w"
        }
        _ => form.suffix(),
    }
}

/// Whether GNU as refuses every text for `insn`, or encodes it as other bits.
fn defeats_gnu_as(insn: &Insn, form: &Form, args: &[Arg]) -> bool {
    let is_thumb = insn.set == InstructionSet::Thumb;
    let is_low = |reg: Reg| reg <= Reg::R7;
    match (insn.op, args) {
        _ if matches!(form.mnemonic, "hint" | "leavex") => true,
        // GNU as takes no rotation after the constant of MSR.
        (Op::System(_), [Arg::Name(_), Arg::Imm(_), Arg::Imm(_)]) => true,
        // GNU as scales offsets for coprocessor 9 as ARMv8.2 does for half-precision loads and stores.
        (
            _,
            [Arg::Coprocessor(9), _, Arg::Memory { offset: MemoryOffset::Imm { magnitude: 1.., .. }, .. }],
        ) => true,
        (Op::IfThen(state), _) => state.cond() == Cond::Al,
        // GNU as picks the encoding with one register and eight bits of constant.
        (Op::Data { op: DataOp::Add | DataOp::Sub, rd, rn, .. }, [_, _, Arg::Imm(_)]) if insn.size == 2 => {
            rd == rn
        }
        // In an IT block GNU as picks the encoding with three registers.
        (Op::Data { op: DataOp::Add, rd, operand: Operand::Reg(rm), .. }, [_, _]) if insn.size == 2 => {
            insn.it.in_block() && is_low(rd) && is_low(rm)
        }
        (Op::Coprocessor(_) | Op::Vfp(_), _) => false,
        (_, [.., Arg::Memory { offset: MemoryOffset::Imm { magnitude: 0, subtract: true }, .. }]) => is_thumb,
        _ => false,
    }
}
