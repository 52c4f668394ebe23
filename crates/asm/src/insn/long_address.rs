//! `adrl`, which reaches further than `adr` with two instructions.

use opposable_isa::{Arg, Insn, Reg, arm_compress};

use super::late::Late;
use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending, Role};
use super::select::Setting;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};

impl Assembler<'_> {
    /// Defers one addition to the PC, and one to the result.
    pub(super) fn long_address(
        &mut self,
        written: &Instruction,
        pending: Pending,
        setting: Setting,
    ) -> Result<Insn> {
        let (&[rd, _], Some(add), false) = (written.args(), written.mnemonic.renamed("add"), self.code.thumb)
        else {
            return Err(Problem::new(
                written.whole_span(),
                "`adrl` takes a register and a label, in ARM state",
            )
            .help("in Thumb state, `adr` reaches 4095 bytes and `ldr` with `=` reaches anything"));
        };
        let mut add_to = |base, is_first| {
            let mut instruction = written.rewritten(add, &[rd, Arg::Imm(0)]);
            instruction.insert(1, base);
            self.defer(
                &mut instruction,
                Pending { operand: 2, role: Role::LongAddress { is_first }, ..pending },
                setting,
            )
        };
        add_to(Arg::Reg(Reg::Pc), true)?;
        add_to(rd, false)
    }

    pub(super) fn fill_long_address(&self, late: &mut Late, is_first: bool) -> Result<()> {
        let evaluator = self.evaluator();
        let address = match self.label_beside(late.value, late.at) {
            Some(label) => late.value.addend.wrapping_add(self.sections.address(label).into()),
            None if self.is_relocatable() => return Err(self.not_beside(late, late.value)),
            None => evaluator.number(late.value).map_err(|error| evaluator.explain(error, late.span))?,
        };
        let address = address | if self.options.interwork { self.thumb_bit(late.value, late.at) } else { 0 };
        let mnemonic = late.instruction.mnemonic;
        let first_address = late.setting.address.wrapping_sub(if is_first { 0 } else { 4 });
        let distance = (address as u32).wrapping_sub(mnemonic.family.set.pc(first_address)) as i32;
        let signed = mnemonic.renamed(if distance < 0 { "sub" } else { "add" }).unwrap_or(mnemonic);
        let magnitude = distance.unsigned_abs();
        let (rd, rn) = (late.instruction.args()[0], late.instruction.args()[1]);
        *late.instruction = match (arm_compress(magnitude), mnemonic.renamed("mov")) {
            (Some(_), Some(idle)) if !is_first => {
                late.instruction.rewritten(Mnemonic { cond: None, ..idle }, &[Arg::Reg(Reg::R0); 2])
            }
            (Some(_), _) => late.instruction.rewritten(signed, &[rd, rn, Arg::Imm(magnitude.into())]),
            (None, _) => {
                let parts = split(magnitude).ok_or_else(|| {
                    Problem::new(late.span, format!("`adrl` cannot encode a distance of {distance} bytes"))
                        .label("it must be the sum of two rotated bytes")
                        .help("load the address with `ldr` and `=`")
                })?;
                let (byte, rotation) = parts[usize::from(!is_first)];
                late.instruction
                    .rewritten(signed, &[rd, rn, Arg::Imm(byte.into()), Arg::Imm(rotation.into())])
            }
        };
        Ok(())
    }
}

/// Two bytes, each with its rotation to the right, that add up to `value`.
fn split(value: u32) -> Option<[(u8, u32); 2]> {
    (0..u32::BITS).step_by(2).find_map(|rotation| {
        let [low, higher @ ..] = value.rotate_left(rotation).to_le_bytes();
        let mut others = higher.into_iter().zip([24, 16, 8]).filter(|&(byte, _)| byte != 0);
        let (high, further) = others.next().filter(|_| low != 0 && others.next().is_none())?;
        Some([(low, rotation), (high, (rotation + further) % u32::BITS)])
    })
}
