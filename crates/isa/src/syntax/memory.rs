//! The operands that are shifts and addresses.

use super::{Arg, Bits, Distance, Field, MemoryOffset, Number, Problem, Sign};
use crate::constant::imm_shift;
use crate::{Indexing, Reg, Shift};

/// A shift by a constant.
#[derive(Clone, Copy, Debug)]
pub enum ShiftSlot {
    Any { kind: Field, amount: Field },
    Only(Shift, Number),
}

impl ShiftSlot {
    pub(crate) fn mask(&self) -> u32 {
        match self {
            ShiftSlot::Any { kind, amount } => kind.mask() | amount.mask(),
            ShiftSlot::Only(_, amount) => amount.field().mask(),
        }
    }

    #[inline]
    pub(crate) fn read(&self, word: u32) -> (Shift, i64) {
        match self {
            ShiftSlot::Any { kind, amount } => {
                let (shift, amount) = imm_shift(kind.read(word), amount.read(word));
                (shift, amount.into())
            }
            ShiftSlot::Only(shift, amount) => (*shift, amount.read(word)),
        }
    }

    pub(crate) fn write(&self, shift: Shift, by: i64, bits: &mut Bits) -> Result<(), Problem> {
        match *self {
            ShiftSlot::Only(only, amount) if only == shift => amount.write(by, bits),
            ShiftSlot::Only(only, _) => Err(Problem::Shift(only)),
            ShiftSlot::Any { kind, amount } => {
                // Any shift by zero is no shift, which only LSL can say. ROR's own zero means RRX.
                let (shift, by) = match shift {
                    Shift::Rrx => (Shift::Ror, 0),
                    _ if by == 0 => (Shift::Lsl, 0),
                    _ => (shift, by),
                };
                kind.write(shift as u32, bits)?;
                match shift {
                    Shift::Lsr | Shift::Asr => Number::RightShift(amount).write(by, bits),
                    _ => Number::Linear { field: amount, scale: 1, bias: 0 }.write(by, bits),
                }
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum OffsetSlot {
    Imm(Distance),
    /// The shift may be left out if it can be by zero.
    Reg {
        sign: Sign,
        rm: Number,
        shift: Option<ShiftSlot>,
    },
    Option(Number),
}

/// An address.
#[derive(Clone, Copy, Debug)]
pub struct MemorySlot {
    pub base: Number,
    pub offset: OffsetSlot,
    pub indexing: Indexing,
}

impl MemorySlot {
    pub(crate) fn mask(&self) -> u32 {
        let offset = match &self.offset {
            OffsetSlot::Imm(distance) => distance.mask(),
            OffsetSlot::Reg { sign, rm, shift } => {
                sign.mask() | rm.field().mask() | shift.map_or(0, |s| s.mask())
            }
            OffsetSlot::Option(option) => option.field().mask(),
        };
        self.base.field().mask() | offset
    }

    #[inline]
    pub(crate) fn read(&self, word: u32) -> Arg<'static> {
        let offset = match &self.offset {
            OffsetSlot::Imm(Distance { sign, magnitude }) => {
                MemoryOffset::Imm { magnitude: magnitude.read(word) as u32, subtract: sign.subtracts(word) }
            }
            OffsetSlot::Reg { sign, rm, shift } => MemoryOffset::Reg {
                rm: rm.read_reg(word),
                subtract: sign.subtracts(word),
                shift: shift.as_ref().map(|shift| shift.read(word)).filter(|(_, amount)| *amount != 0),
            },
            OffsetSlot::Option(option) => MemoryOffset::Option(option.read(word)),
        };
        Arg::Memory { base: self.base.read_reg(word), offset, indexing: self.indexing }
    }

    #[inline]
    pub(crate) fn write(
        &self,
        base: Reg,
        offset: MemoryOffset,
        indexing: Indexing,
        bits: &mut Bits,
    ) -> Result<(), Problem> {
        let other_shape = Err(Problem::Expected(self.shape()));
        match (&self.offset, offset) {
            _ if indexing != self.indexing => other_shape,
            (OffsetSlot::Imm(distance), MemoryOffset::Imm { magnitude, subtract }) => {
                self.base.write_reg(base, bits)?;
                distance.write(subtract, magnitude.into(), bits)
            }
            (OffsetSlot::Reg { shift: None, .. }, MemoryOffset::Reg { shift: Some(_), .. }) => other_shape,
            (OffsetSlot::Reg { sign, rm: index, shift: slot }, MemoryOffset::Reg { rm, subtract, shift }) => {
                self.base.write_reg(base, bits)?;
                sign.write(subtract, bits)?;
                index.write_reg(rm, bits)?;
                let (shift, by) = shift.unwrap_or((Shift::Lsl, 0));
                slot.as_ref().map_or(Ok(()), |slot| slot.write(shift, by, bits))
            }
            (OffsetSlot::Option(number), MemoryOffset::Option(option)) => {
                self.base.write_reg(base, bits)?;
                number.write(option, bits)
            }
            _ => other_shape,
        }
    }

    pub(crate) fn shape(&self) -> &'static str {
        let [offset, pre, post] = match self.offset {
            OffsetSlot::Imm(distance) if distance.mask() == 0 => ["an address `[Rn]`"; 3],
            OffsetSlot::Imm(_) => {
                ["an address `[Rn, #offset]`", "an address `[Rn, #offset]!`", "an address `[Rn], #offset`"]
            }
            OffsetSlot::Reg { .. } => {
                ["an address `[Rn, Rm]`", "an address `[Rn, Rm]!`", "an address `[Rn], Rm`"]
            }
            OffsetSlot::Option(_) => ["an address `[Rn], {option}`"; 3],
        };
        match self.indexing {
            Indexing::Offset => offset,
            Indexing::Pre => pre,
            Indexing::Post => post,
        }
    }
}
