//! The constructors that the table's `op` lines call, to turn fields into an [`Op`].

use crate::constant::{arm_expand, imm_shift, thumb_expand};
pub use crate::constant::{long_offset, sign_extend};
use crate::{
    Address, BlockMode, CoprocessorAction, CoprocessorOp, DataOp, Features, FloatBinary, Indexing, Offset,
    Op, Operand, Precision, Product, Reg, RegList, Shift, StatusSource, SystemOp, VfpOp, Width,
};

#[inline]
pub fn plain(value: u32) -> Operand {
    Operand::Imm { value, rotated: false }
}

#[inline]
pub fn thumb_constant(imm12: u32) -> Operand {
    Operand::Imm { value: thumb_expand(imm12), rotated: imm12 >> 10 != 0 }
}

#[inline]
pub fn arm_constant(imm12: u32) -> Operand {
    Operand::Imm { value: arm_expand(imm12), rotated: imm12 >> 8 != 0 }
}

#[inline]
pub fn shifted(rm: Reg, kind: u32, imm5: u32) -> Operand {
    match imm_shift(kind, imm5) {
        (_, 0) => Operand::Reg(rm),
        (shift, amount) => Operand::Shifted { rm, shift, amount },
    }
}

#[inline]
pub fn shifted_by(rm: Reg, kind: u32, rs: Reg) -> Operand {
    Operand::RegShifted { rm, shift: Shift::from_bits(kind), rs }
}

/// Setting the flags while writing the PC is UNPREDICTABLE wherever this is used, and cores differ on it.
#[inline]
pub fn data(op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) -> Op {
    if set_flags && rd == Reg::Pc { Op::Undefined } else { Op::Data { op, set_flags, rd, rn, operand } }
}

#[inline]
pub fn arm_data(op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) -> Op {
    if set_flags && rd == Reg::Pc {
        Op::DataReturn { op, rn, operand }
    } else {
        Op::Data { op, set_flags, rd, rn, operand }
    }
}

#[inline]
pub fn mov(set_flags: bool, rd: Reg, operand: Operand) -> Op {
    data(DataOp::Mov, set_flags, rd, Reg::R0, operand)
}

#[inline]
pub fn compare(op: DataOp, rn: Reg, operand: Operand) -> Op {
    Op::Data { op, set_flags: true, rd: Reg::R0, rn, operand }
}

/// Into the PC it is a branch, which [`Op::Data`] already knows how to be.
#[inline]
pub fn arm_adr(op: DataOp, rd: Reg, imm12: u32) -> Op {
    match rd {
        Reg::Pc => data(op, false, rd, Reg::Pc, arm_constant(imm12)),
        _ => Op::Adr { rd, offset: offset(op == DataOp::Add, arm_expand(imm12)) },
    }
}

#[inline]
pub fn saturate(signed: bool, bits: u32, rd: Reg, rn: Reg, right: u32, imm5: u32) -> Op {
    let (shift, amount) = imm_shift(right << 1, imm5);
    Op::Saturate { signed, bits: bits as u8, rd, rn, shift, amount }
}

#[inline]
pub fn pack(top_from_rn: bool, rd: Reg, rn: Reg, rm: Reg, imm5: u32) -> Op {
    Op::Pack { top_from_rn, rd, rn, rm, amount: imm_shift(u32::from(top_from_rn) << 1, imm5).1 }
}

#[inline]
pub fn insert_field(rd: Reg, rn: Option<Reg>, lsb: u32, msb: u32) -> Op {
    Op::InsertField { rd, rn, lsb: lsb as u8, width: (msb - lsb + 1) as u8 }
}

#[inline]
pub fn halves(n_top: bool, m_top: bool) -> Product {
    Product::Halves { n_top, m_top }
}

#[inline]
pub fn dual(subtract: bool, exchange: bool) -> Product {
    Product::Dual { subtract, exchange }
}

#[inline]
pub fn offset(add: bool, magnitude: u32) -> i32 {
    if add { magnitude as i32 } else { (magnitude as i32).wrapping_neg() }
}

#[inline]
pub fn immediate(add: bool, magnitude: u32) -> Offset {
    Offset::Imm(offset(add, magnitude) as i16)
}

#[inline]
pub fn index(add: bool, rm: Reg, kind: u32, imm5: u32) -> Offset {
    let (shift, amount) = imm_shift(kind, imm5);
    Offset::Reg { rm, shift, amount, subtract: !add }
}

/// The address that the P and W bits describe.
#[inline]
pub fn indexed(base: Reg, before: bool, write_back: bool, offset: Offset) -> Address {
    let indexing = match (before, write_back) {
        (true, false) => Indexing::Offset,
        (true, true) => Indexing::Pre,
        (false, _) => Indexing::Post,
    };
    Address { base, offset, indexing }
}

#[inline]
pub fn at(base: Reg, add: bool, magnitude: u32) -> Address {
    indexed(base, true, false, immediate(add, magnitude))
}

#[inline]
pub fn at_index(base: Reg, rm: Reg, left_shift: u32) -> Address {
    indexed(base, true, false, index(true, rm, 0, left_shift))
}

#[inline]
pub fn load(width: Width, signed: bool, rt: Reg, address: Address) -> Op {
    Op::Load { width, signed, unprivileged: false, rt, address }
}

#[inline]
pub fn store(width: Width, rt: Reg, address: Address) -> Op {
    Op::Store { width, unprivileged: false, rt, address }
}

#[inline]
pub fn transfer(loads: bool, width: Width, signed: bool, rt: Reg, address: Address) -> Op {
    if loads { load(width, signed, rt, address) } else { store(width, rt, address) }
}

#[inline]
pub fn unprivileged(mut op: Op) -> Op {
    if let Op::Load { unprivileged, .. } | Op::Store { unprivileged, .. } = &mut op {
        *unprivileged = true;
    }
    op
}

#[inline]
pub fn load_multiple(rn: Reg, list: u32, mode: BlockMode, write_back: bool, caret: bool) -> Op {
    Op::LoadMultiple { rn, list: RegList(list as u16), mode, write_back, caret }
}

#[inline]
pub fn store_multiple(rn: Reg, list: u32, mode: BlockMode, write_back: bool, caret: bool) -> Op {
    Op::StoreMultiple { rn, list: RegList(list as u16), mode, write_back, caret }
}

pub fn change_state(disable: bool, masks: u32, mode: Option<u32>) -> Op {
    Op::System(SystemOp::ChangeState { disable, masks: masks as u8, mode: mode.map(|mode| mode as u8) })
}

/// The SYSm number of the M profile's APSR.
const APSR: u8 = 0;

pub fn read_status(features: Features, rd: Reg, spsr: bool) -> Op {
    Op::System(match features.contains(Features::ARM) {
        true => SystemOp::ReadStatus { rd, spsr },
        false => SystemOp::ReadSpecial { rd, register: APSR },
    })
}

pub fn write_status(features: Features, source: StatusSource, spsr: bool, fields: u32) -> Op {
    Op::System(match source {
        StatusSource::Reg(rn) if !features.contains(Features::ARM) => {
            SystemOp::WriteSpecial { rn, register: APSR, fields: fields as u8 >> 2 }
        }
        _ => SystemOp::WriteStatus { source, spsr, fields: fields as u8 },
    })
}

pub fn coprocessor(number: u32, second_form: bool, action: CoprocessorAction) -> Op {
    Op::Coprocessor(CoprocessorOp { number: number as u8, second_form, action })
}

pub fn process(opc1: u32, crd: u32, crn: u32, crm: u32, opc2: u32) -> CoprocessorAction {
    let [opc1, crd, crn, crm, opc2] = [opc1, crd, crn, crm, opc2].map(|field| field as u8);
    CoprocessorAction::Process { opc1, crd, crn, crm, opc2 }
}

pub fn move_one(read: bool, opc1: u32, rt: Reg, crn: u32, crm: u32, opc2: u32) -> CoprocessorAction {
    let [opc1, crn, crm, opc2] = [opc1, crn, crm, opc2].map(|field| field as u8);
    CoprocessorAction::Move { read, opc1, rt, crn, crm, opc2 }
}

pub fn coprocessor_transfer(
    load: bool,
    long: bool,
    crd: u32,
    base: Reg,
    [before, add, write_back]: [bool; 3],
    imm8: u32,
) -> CoprocessorAction {
    let (address, option) = match before || write_back {
        true => (indexed(base, before, write_back, immediate(add, imm8 * 4)), None),
        false => (at(base, true, 0), Some(imm8 as u8)),
    };
    CoprocessorAction::Transfer { load, long, crd: crd as u8, address, option }
}

#[inline]
pub fn float_binary(op: FloatBinary, precision: Precision, d: u8, n: u8, m: u8) -> Op {
    Op::Vfp(VfpOp::Binary { op, precision, d, n, m })
}

#[inline]
pub fn convert_fixed(
    to_fixed: bool,
    signed: bool,
    bits: u8,
    integer_bits: u32,
    precision: Precision,
    d: u8,
) -> Op {
    let fraction_bits = bits - integer_bits as u8;
    Op::Vfp(VfpOp::ConvertFixed { to_fixed, signed, bits, fraction_bits, precision, d })
}

#[inline]
pub fn float_multiple(
    load: bool,
    precision: Precision,
    (first, count): (u8, u32),
    padded: bool,
    rn: Reg,
    mode: BlockMode,
    write_back: bool,
) -> Op {
    let count = count as u8;
    Op::Vfp(VfpOp::TransferMultiple { load, precision, first, count, padded, rn, mode, write_back })
}
