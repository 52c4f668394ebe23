//! Forms: the exact ways to write an encoding, and encoding from them.

use super::{Arg, Bits, EncodeError, Field, Number, Problem, Slot};
use crate::constant::{arm_compress, arm_expand};
use crate::encoding::generated::{BY_MNEMONIC, ENCODINGS, FORMS};
use crate::{
    Cond, Conditioning, Encoding, Features, Insn, InstructionSet, ItState, Lack, Reason, Role, Verdict,
    decode,
};

/// Where every encoding that has an S bit keeps it.
const S_BIT: u32 = 1 << 20;

/// When a form has the `s` suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagSetting {
    Never,
    Optional,
    OutsideIt,
    Always,
}

/// One way to write an encoding. Each choice of optional operands is a form of its own.
#[derive(Debug)]
pub struct Form {
    /// In lower case and without suffixes.
    pub mnemonic: &'static str,
    /// Empty, or such as `.f32`.
    pub data_type: &'static str,
    pub flag_setting: FlagSetting,
    /// Whether it is printed with `.w`.
    pub(crate) wide_suffix: bool,
    pub slots: &'static [Slot],
    /// The bits that choosing this form settles.
    pub(crate) given: Bits,
    pub(crate) row: u16,
}

/// An instruction as it is written, less its mnemonic, and where it goes.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub set_flags: bool,
    pub cond: Cond,
    pub args: &'a [Arg<'a>],
    pub address: u32,
    pub it: ItState,
    pub features: Features,
}

/// The forms of `mnemonic`: narrow ones first, then by the label of their encoding.
pub fn forms(set: InstructionSet, mnemonic: &str) -> impl Iterator<Item = &'static Form> + Clone + use<> {
    let form = |index: &u16| &FORMS[usize::from(*index)];
    let key = |index: &u16| (form(index).encoding().set, form(index).mnemonic);
    let from = &BY_MNEMONIC[BY_MNEMONIC.partition_point(|index| key(index) < (set, mnemonic))..];
    from[..from.partition_point(|index| key(index) == (set, mnemonic))].iter().map(form)
}

impl Form {
    pub fn all() -> &'static [Form] {
        &FORMS
    }

    #[inline]
    pub fn encoding(&self) -> &'static Encoding {
        &ENCODINGS[usize::from(self.row) - 1]
    }

    /// The index of the operand that holds the register that a rule speaks of.
    pub fn operand_with(&self, role: Role) -> Option<usize> {
        self.operand_in(self.encoding().field_mask(role.letter()))
    }

    fn operand_in(&self, mask: u32) -> Option<usize> {
        self.slots.iter().position(|slot| slot.mask() & mask != 0)
    }

    /// Encodes `request` and decodes the result, whose verdict is for the caller to judge.
    pub fn encode(&self, request: &Request) -> Result<Insn, EncodeError> {
        let encoding = self.encoding();
        let mut bits = Bits { mask: self.given.mask, value: encoding.value | self.given.value };
        self.write_operands(request, &mut bits)?;
        self.write_suffixes(request, &mut bits)?;
        let word = bits.value;
        if let Some(exception) = encoding.exceptions.iter().find(|exception| exception.matches(word)) {
            return Err(match self.operand_in(exception.mask) {
                None => Problem::Condition.into(),
                operand => EncodeError { operand, problem: Problem::Excluded },
            });
        }
        let mut insn = decode(encoding.set, word, request.it, request.features);
        if !request.features.contains(encoding.named_by) {
            let lack = Lack::new(request.features, encoding.needs | encoding.named_by);
            insn.verdict = Verdict::Undefined(Reason::Lacks(lack));
        }
        Ok(insn)
    }

    #[inline]
    fn write_operands(&self, request: &Request, bits: &mut Bits) -> Result<(), EncodeError> {
        let blame = |index, problem| EncodeError { operand: Some(index), problem };
        let (slots, args) = match (self.slots, request.args) {
            (slots, args) if slots.len() == args.len() => (slots, args),
            (
                [slots @ .., Slot::Imm(Number::ArmConstant(field))],
                [args @ .., Arg::Imm(byte), Arg::Imm(rotation)],
            ) if slots.len() == args.len() => {
                write_rotated(field, *byte, *rotation, bits)
                    .map_err(|(index, problem)| blame(args.len() + index, problem))?;
                (slots, args)
            }
            _ => return Err(Problem::OperandCount.into()),
        };
        let pc = self.encoding().set.pc(request.address);
        for (index, (slot, arg)) in slots.iter().zip(args).enumerate() {
            slot.write(arg, pc, bits).map_err(|problem| blame(index, problem))?;
        }
        match slots.first() {
            Some(base @ Slot::BaseUnlessListed { .. }) if base.read(bits.value, pc) != args[0] => {
                Err(blame(0, Problem::WriteBack))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn write_suffixes(&self, request: &Request, bits: &mut Bits) -> Result<(), Problem> {
        if self.flag_setting == FlagSetting::Optional && request.set_flags {
            bits.put(S_BIT, S_BIT)?;
        }
        if self.sets_flags(bits.value, request.it) != request.set_flags {
            return Err(Problem::FlagSetting);
        }
        match self.encoding().conditioning {
            Conditioning::Field(shift) => bits.put(15 << shift, (request.cond as u32) << shift),
            Conditioning::ItBlock if request.cond == request.it.cond() => Ok(()),
            Conditioning::Never if request.cond == Cond::Al => Ok(()),
            _ => Err(Problem::Condition),
        }
    }

    #[inline]
    fn sets_flags(&self, word: u32, it: ItState) -> bool {
        match self.flag_setting {
            FlagSetting::Never => false,
            FlagSetting::Optional => word & S_BIT != 0,
            FlagSetting::OutsideIt => !it.in_block(),
            FlagSetting::Always => true,
        }
    }

    /// Its slots, less a last one whose constant has more rotation than it needs in `word`. That can only be
    /// written as a byte and a rotation, which are then given too.
    #[inline]
    pub(super) fn split_rotated(&self, word: u32) -> (&'static [Slot], Option<[Arg<'static>; 2]>) {
        let [slots @ .., Slot::Imm(Number::ArmConstant(field))] = self.slots else {
            return (self.slots, None);
        };
        match field.read(word) {
            imm12 if arm_compress(arm_expand(imm12)) == Some(imm12) => (self.slots, None),
            imm12 => (slots, Some([imm12 & 0xff, (imm12 >> 8) * 2].map(|part| Arg::Imm(part.into())))),
        }
    }

    /// What is printed after the condition.
    #[inline]
    pub fn suffix(&self) -> &'static str {
        if self.wide_suffix { ".w" } else { self.data_type }
    }

    /// Whether `word`, which is of this form's encoding, can be written in it.
    #[inline]
    pub fn spells(&self, word: u32) -> bool {
        let too_short = matches!(self.slots, [Slot::List(list)] if list.several && list.read(word).len() < 2);
        self.given.matches(word) && !too_short
    }
}

/// ARM's `#byte, #rotation`. An error says which of the two is at fault.
fn write_rotated(field: &Field, byte: i64, rotation: i64, bits: &mut Bits) -> Result<(), (usize, Problem)> {
    const BYTE: Number = Number::Linear { field: Field::new(&[(0, 8)]), scale: 1, bias: 0 };
    const ROTATION: Number = Number::Linear { field: Field::new(&[(8, 4)]), scale: 2, bias: 0 };
    let mut imm12 = Bits { mask: 0, value: 0 };
    BYTE.write(byte, &mut imm12).map_err(|problem| (0, problem))?;
    ROTATION.write(rotation, &mut imm12).map_err(|problem| (1, problem))?;
    field.write(imm12.value, bits).map_err(|problem| (0, problem))
}

impl Insn {
    /// The form in which it is printed. Patterns that no text stands for have none.
    #[inline]
    pub fn form(&self) -> Option<&'static Form> {
        self.encoding()?.forms().iter().find(|form| form.spells(self.bits))
    }

    /// Its operands when it is at `address` and written in `form`, one of those of its encoding.
    #[inline]
    pub fn args(&self, form: &'static Form, address: u32) -> impl Iterator<Item = Arg<'static>> + use<> {
        let (word, pc) = (self.bits, self.set.pc(address));
        let (slots, rotated) = form.split_rotated(word);
        slots.iter().map(move |slot| slot.read(word, pc)).chain(rotated.into_iter().flatten())
    }

    /// Whether it is written with `s` in `form`.
    #[inline]
    pub fn has_s_suffix(&self, form: &Form) -> bool {
        form.sets_flags(self.bits, self.it)
    }

    /// The condition that is written after its mnemonic.
    #[inline]
    pub fn cond_suffix(&self) -> Cond {
        match self.encoding().map(|encoding| encoding.conditioning) {
            Some(Conditioning::Field(shift)) => Cond::new(self.bits >> shift),
            Some(Conditioning::ItBlock) => self.it.cond(),
            Some(Conditioning::Never) | None => Cond::Al,
        }
    }
}
