//! Random instructions from the rows of the encoding table.

use opposable_isa::{
    AccessKind, Address, BlockMode, Encoding, Features, Indexing, Insn, InstructionSet, ItState, Offset, Op,
    Precision, Reg, Shift, SystemOp, VfpOp, decode,
};
use opposable_testkit::Rng;

use crate::layout::PAGE;

const ARM_CONDITION: u32 = 0xf << 28;
const ARM_ALWAYS: u32 = 0xe << 28;

/// An instance of `row` with any verdict, or `None` if the bits drawn belong to another row.
pub fn instance(rng: &mut Rng, row: &'static Encoding, it: ItState, features: Features) -> Option<Insn> {
    let random = rng.next_u32();
    let free = match rng.below(8) {
        0 => random & rng.next_u32() & rng.next_u32(),
        1 => random | rng.next_u32() | rng.next_u32(),
        // Register fields that lose their top bits make operands coincide.
        2..5 if row.size == 4 => random & !rng.pick(&[0x000c_cc0c, 0x004c_c0ac, 0x000e_ee0e]),
        2 => random & !0x04a4,
        _ => random,
    };
    let free = match row.set {
        InstructionSet::Arm if !rng.one_in(3) => free & !ARM_CONDITION | ARM_ALWAYS,
        _ if row.size == 2 => free & 0xffff,
        _ => free,
    };
    let insn = decode(row.set, row.value | free & !row.mask, it, features);
    insn.encoding().is_some_and(|found| std::ptr::eq(found, row)).then_some(insn)
}

pub fn stores(insn: &Insn) -> bool {
    insn.facts(0).access.is_some_and(|access| access.kind != AccessKind::Read)
}

/// Where a load or store begins, or about there.
pub fn address_of(op: Op) -> Option<Address> {
    let at =
        |base, offset: i32| Address { base, offset: Offset::Imm(offset as i16), indexing: Indexing::Offset };
    let block = |base, mode: BlockMode, words: u32| at(base, mode.offsets(4 * words as i32).0);
    Some(match op {
        Op::Load { address, .. }
        | Op::Store { address, .. }
        | Op::LoadDual { address, .. }
        | Op::StoreDual { address, .. } => match address.indexing {
            Indexing::Post => at(address.base, 0),
            _ => address,
        },
        Op::LoadMultiple { rn, list, mode, .. } | Op::StoreMultiple { rn, list, mode, .. } => {
            block(rn, mode, list.len())
        }
        Op::LoadExclusive { rn, offset, .. } | Op::StoreExclusive { rn, offset, .. } => at(rn, offset.into()),
        Op::Swap { rn, .. } => at(rn, 0),
        Op::TableBranch { rn, rm, halfwords } => {
            let offset = Offset::Reg { rm, shift: Shift::Lsl, amount: halfwords.into(), subtract: false };
            Address { offset, ..at(rn, 0) }
        }
        Op::Vfp(VfpOp::Transfer { rn, offset, .. }) => at(rn, offset.into()),
        Op::Vfp(VfpOp::TransferMultiple { rn, mode, count, precision, .. }) => {
            block(rn, mode, u32::from(count) << u32::from(precision == Precision::Double))
        }
        Op::System(SystemOp::ReturnFromException { rn, block: mode, .. }) => block(rn, mode, 2),
        Op::System(SystemOp::SaveReturnState { block: mode, .. }) => block(Reg::Sp, mode, 2),
        _ => return None,
    })
}

/// What `offset` adds to its base, if its register holds `index` and the carry flag is clear.
pub fn displacement(offset: Offset, index: u32) -> u32 {
    use Shift::*;
    match offset {
        Offset::Imm(offset) => offset as u32,
        Offset::Reg { shift, amount, subtract, .. } => {
            let shifted = match shift {
                Lsl => index << amount,
                Lsr | Rrx => index.unbounded_shr(amount.into()),
                Asr => (index as i32).unbounded_shr(amount.into()) as u32,
                Ror => index.rotate_right(amount.into()),
            };
            if subtract { shifted.wrapping_neg() } else { shifted }
        }
    }
}

/// An offset into a page for an access to begin at: mostly well aligned, and sometimes at either end.
pub fn offset_in_page(rng: &mut Rng) -> u32 {
    let alignment = rng.pick(&[1, 2, 4, 4, 8, 8, 8, 8]);
    let offset = match rng.below(24) {
        0 => PAGE - 1 - rng.below(16),
        1 => rng.below(16).wrapping_sub(8),
        _ => rng.below(PAGE - 128),
    };
    offset & !(alignment - 1)
}
