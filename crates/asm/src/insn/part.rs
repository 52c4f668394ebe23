//! The operators that take some bits of an address, such as `:lower16:`.

use object::elf;

use super::mnemonic::Mnemonic;

/// `R_ARM_THM_ALU_ABS_G0_NC`, which those for the three higher bytes follow.
const FIRST_BYTE_RELOCATION: u32 = 132;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    /// For MOVW and MOVT.
    Half { upper: bool },
    /// For the narrow MOVS and ADDS of code that may not read itself, counted from the low end.
    Byte(u8),
}

impl Part {
    pub fn by_name(name: &[u8]) -> Option<Part> {
        Some(match name {
            b"lower16" => Part::Half { upper: false },
            b"upper16" => Part::Half { upper: true },
            b"lower0_7" => Part::Byte(0),
            b"lower8_15" => Part::Byte(1),
            b"upper0_7" => Part::Byte(2),
            b"upper8_15" => Part::Byte(3),
            _ => return None,
        })
    }

    pub fn of(self, value: i64) -> i64 {
        match self {
            Part::Half { upper } => value >> if upper { 16 } else { 0 } & 0xffff,
            Part::Byte(index) => value >> (8 * index) & 0xff,
        }
    }

    /// The instruction's mnemonic, made to mean only the encoding that the relocation fits, if it has that.
    pub fn pin(self, mnemonic: Mnemonic) -> Option<Mnemonic> {
        match (self, mnemonic.family.name) {
            (Part::Half { upper: false }, "mov") => mnemonic.renamed("movw"),
            (Part::Half { upper: false }, "movw") | (Part::Half { upper: true }, "movt") => Some(mnemonic),
            (Part::Byte(_), "mov" | "add") if mnemonic.is_thumb() => Some(mnemonic.sized(2)),
            _ => None,
        }
    }

    pub fn users(self) -> &'static str {
        match self {
            Part::Half { upper: false } => "`movw`",
            Part::Half { upper: true } => "`movt`",
            Part::Byte(_) => "the narrow `movs` and `adds`",
        }
    }

    /// The relocation, and what the instruction must hold for it, unless it cannot hold this addend.
    pub fn relocation(
        self,
        thumb: bool,
        is_relative: bool,
        addend: i64,
    ) -> Option<(elf::RelocationType, i64)> {
        let upper = match self {
            Part::Half { upper } => upper,
            Part::Byte(index) => {
                let addend = u8::try_from(addend).ok().filter(|_| !is_relative)?;
                return Some((elf::RelocationType(FIRST_BYTE_RELOCATION + u32::from(index)), addend.into()));
            }
        };
        let halves = match (thumb, is_relative) {
            (true, false) => [elf::R_ARM_THM_MOVW_ABS_NC, elf::R_ARM_THM_MOVT_ABS],
            (true, true) => [elf::R_ARM_THM_MOVW_PREL_NC, elf::R_ARM_THM_MOVT_PREL],
            (false, false) => [elf::R_ARM_MOVW_ABS_NC, elf::R_ARM_MOVT_ABS],
            (false, true) => [elf::R_ARM_MOVW_PREL_NC, elf::R_ARM_MOVT_PREL],
        };
        Some((halves[usize::from(upper)], (i16::try_from(addend).ok()? as u16).into()))
    }
}
