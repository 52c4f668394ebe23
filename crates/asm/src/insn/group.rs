//! Group relocations, such as `#:pc_g0_nc:`, by which up to three additions and a load reach any address in ARM state.
//!
//! A distance is cut from the top into groups of eight bits, each at an even position ("ELF for the Arm Architecture",
//! "Static Arm relocations"). An addition takes one group, and a load or store all that the groups before it leave.

use object::elf::{self, RelocationType};
use opposable_isa::Arg;

use super::late::{Late, Remainder};
use super::mnemonic::Mnemonic;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::relocation::needs_linker;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Group {
    /// Whether the distance is from the static base, and not from the instruction.
    is_from_base: bool,
    index: u8,
    /// Whether nothing may be left for a later group.
    is_last: bool,
}

impl Group {
    pub fn by_name(name: &[u8]) -> Option<Group> {
        let (base, rest) = name.split_at_checked("pc_g".len())?;
        let is_from_base = match base {
            b"pc_g" => false,
            b"sb_g" => true,
            _ => return None,
        };
        match *rest {
            [digit @ b'0'..=b'2'] => Some(Group { is_from_base, index: digit - b'0', is_last: true }),
            [digit @ b'0'..=b'1', b'_', b'n', b'c'] => {
                Some(Group { is_from_base, index: digit - b'0', is_last: false })
            }
            _ => None,
        }
    }

    pub fn users(self) -> &'static str {
        if self.is_last { "`add`, loads and stores in ARM state" } else { "`add` in ARM state" }
    }

    /// Its relocation in this instruction, if it has one.
    pub fn relocation(self, mnemonic: Mnemonic) -> Option<RelocationType> {
        let name = mnemonic.family.name;
        let is_coprocessor =
            name.starts_with("ldc") || name.starts_with("stc") || matches!(name, "vldr" | "vstr");
        let (from_pc, from_base) = match name {
            _ if mnemonic.is_thumb() => return None,
            "add" => {
                let first = if self.is_from_base { elf::R_ARM_ALU_SB_G0_NC } else { elf::R_ARM_ALU_PC_G0_NC };
                let is_second_of_pair = self.is_last && self.index < 2;
                return Some(RelocationType(
                    first.0 + 2 * u32::from(self.index) + u32::from(is_second_of_pair),
                ));
            }
            _ if !self.is_last => return None,
            // This one is older than the others, and has a number apart.
            "ldr" | "str" | "ldrb" | "strb" if self.index == 0 && !self.is_from_base => {
                return Some(elf::R_ARM_PC13);
            }
            "ldr" | "str" | "ldrb" | "strb" => (elf::R_ARM_LDR_PC_G1.0 - 1, elf::R_ARM_LDR_SB_G0.0),
            "ldrd" | "strd" | "ldrh" | "strh" | "ldrsb" | "ldrsh" => {
                (elf::R_ARM_LDRS_PC_G0.0, elf::R_ARM_LDRS_SB_G0.0)
            }
            _ if is_coprocessor => (elf::R_ARM_LDC_PC_G0.0, elf::R_ARM_LDC_SB_G0.0),
            _ => return None,
        };
        Some(RelocationType(if self.is_from_base { from_base } else { from_pc } + u32::from(self.index)))
    }
}

/// The position of the highest group of `distance`.
fn top_group(distance: u32) -> u32 {
    (distance.checked_ilog2().unwrap_or(0) & !1).saturating_sub(6)
}

fn without_top_group(distance: u32) -> u32 {
    distance & !(u32::MAX << top_group(distance))
}

impl Assembler<'_> {
    pub(super) fn fill_group(&mut self, late: &mut Late, group: Group) -> Result<Remainder> {
        if !self.is_relocatable() {
            return self.resolve_group(late, group).map(|()| None);
        }
        let needs_symbol =
            || Problem::new(late.span, "this relocation needs a symbol, plus or minus a number");
        let kind = group.relocation(late.instruction.mnemonic).filter(|_| late.value.minus.is_none());
        let kind = kind.filter(|_| late.value.plus.is_some()).ok_or_else(needs_symbol)?;
        let (symbol, addend, _) = self.for_linker(late.value, late.at, late.span)?;
        late.set_signed(addend < 0, addend.saturating_abs());
        Ok(Some((kind, self.against_symbol(symbol, kind))))
    }

    /// Does what a linker would.
    fn resolve_group(&self, late: &mut Late, group: Group) -> Result<()> {
        if group.is_from_base {
            return Err(needs_linker(late.span));
        }
        let evaluator = self.evaluator();
        let address = evaluator.number(late.value).map_err(|error| evaluator.explain(error, late.span))?;
        let thumb_bit = if late.is_addition() { self.thumb_bit(late.value, late.at) } else { 0 };
        let distance = ((address | thumb_bit) as u32).wrapping_sub(late.setting.address) as i32;
        let rest = (0..group.index).fold(distance.unsigned_abs(), |rest, _| without_top_group(rest));
        late.set_signed(distance < 0, rest.into());
        if !late.is_addition() {
            return Ok(());
        }
        if group.is_last && without_top_group(rest) != 0 {
            return Err(Problem::new(late.span, format!("a distance of {distance} bytes needs more groups"))
                .help("write `_nc` after this one, and add an instruction for the next"));
        }
        let position = top_group(rest);
        late.instruction.set_number(late.operand, (rest >> position).into());
        late.instruction.push(Arg::Imm(((u32::BITS - position) % u32::BITS).into()), late.span);
        Ok(())
    }
}

impl Late<'_> {
    fn is_addition(&self) -> bool {
        matches!(self.instruction.args()[self.operand], Arg::Imm(_))
    }

    /// A negative number turns ADD into SUB.
    fn set_signed(&mut self, is_negative: bool, magnitude: i64) {
        if !self.is_addition() {
            return self.instruction.set_offset(self.operand, is_negative, magnitude);
        }
        if let Some(subtraction) = self.instruction.mnemonic.renamed("sub").filter(|_| is_negative) {
            self.instruction.mnemonic = subtraction;
        }
        self.instruction.set_number(self.operand, magnitude);
    }
}
