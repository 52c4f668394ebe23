//! The kinds of a list of operands as one number, by which most forms are ruled out without trying them.

use opposable_isa::{Arg, MemoryOffset, Number, OffsetSlot, Slot};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape(u32);

/// Coarse enough that an operand fits no slot of another kind.
#[derive(Clone, Copy)]
enum Kind {
    Register = 1,
    Value,
    Target,
    Shift,
    ShiftByRegister,
    ConstantOffset,
    RegisterOffset,
    Other,
}

impl Shape {
    #[inline]
    fn of(kinds: impl Iterator<Item = Kind>) -> Shape {
        Shape(kinds.fold(0, |shape, kind| shape << 4 | kind as u32))
    }

    #[inline]
    pub fn of_args(args: &[Arg]) -> Shape {
        Shape::of(args.iter().map(|arg| match arg {
            Arg::Reg(_) | Arg::WriteBack(_) => Kind::Register,
            Arg::Imm(_) | Arg::Float(_) | Arg::Name(_) => Kind::Value,
            Arg::Target(_) => Kind::Target,
            Arg::Shift(..) => Kind::Shift,
            Arg::ShiftByReg(..) => Kind::ShiftByRegister,
            Arg::Memory { offset: MemoryOffset::Imm { .. }, .. } => Kind::ConstantOffset,
            Arg::Memory { offset: MemoryOffset::Reg { .. }, .. } => Kind::RegisterOffset,
            _ => Kind::Other,
        }))
    }

    /// The shape that `slots` take, and another if they end in an ARM constant, which may be two operands.
    pub fn of_slots(slots: &[Slot]) -> [Shape; 2] {
        let kinds = slots.iter().map(|slot| match slot {
            Slot::Reg { .. } | Slot::BaseUnlessListed { .. } => Kind::Register,
            Slot::Imm(_) | Slot::Float(_) | Slot::Name(..) => Kind::Value,
            Slot::Target { .. } => Kind::Target,
            Slot::Shift(_) => Kind::Shift,
            Slot::ShiftByReg { .. } => Kind::ShiftByRegister,
            Slot::Memory(memory) => match memory.offset {
                OffsetSlot::Imm(_) => Kind::ConstantOffset,
                OffsetSlot::Reg { .. } => Kind::RegisterOffset,
                OffsetSlot::Option(_) => Kind::Other,
            },
            _ => Kind::Other,
        });
        let rotation = matches!(slots.last(), Some(Slot::Imm(Number::ArmConstant(_)))).then_some(Kind::Value);
        [Shape::of(kinds.clone()), Shape::of(kinds.chain(rotation))]
    }
}
