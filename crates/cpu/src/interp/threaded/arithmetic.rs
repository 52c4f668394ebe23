//! Handlers for instructions that only compute.

use opposable_isa::{
    Accumulate, DataOp, ExtendFrom, LaneOp, LaneOverflow, LongOp, Op, Operand, Product, Reg, Shift, UnaryOp,
};

use super::{Handler, Operands, Plan, pack};
use crate::Cpu;
use crate::interp::data::{self, Shifted};
use crate::interp::{multiply, packed};

/// The handler for a data-processing operation whose second operand `$operand` computes.
macro_rules! data_handler {
    ($op:expr, $set_flags:expr, |$cpu:ident, $at:ident| $operand:expr) => {
        specialise! {
            const OP: DataOp = $op => [And Eor Sub Rsb Add Adc Sbc Tst Teq Cmp Cmn Orr Mov Bic Mvn Orn];
            const SET_FLAGS: bool = $set_flags;
            handler!(|$cpu, $at| {
                let operand = $operand;
                process($cpu, $at, OP, SET_FLAGS, operand)
            })
        }
    };
}

#[inline(always)]
pub(super) fn process(cpu: &mut Cpu, at: &Operands, op: DataOp, set_flags: bool, operand: Shifted) {
    let (result, flags) = data::compute(op, cpu.plain(at.n), operand, cpu.regs.flags);
    if set_flags {
        cpu.regs.flags = flags;
    }
    if op.writes_rd() {
        cpu.set_plain(at.d, result);
    }
}

#[inline(always)]
fn shifted(cpu: &Cpu, at: &Operands, shift: Shift, amount: u32) -> Shifted {
    data::shift(cpu.plain(at.m), shift, amount as u8, cpu.regs.flags.c)
}

/// The handler that sets register `d` to `$result`.
macro_rules! result_handler {
    (|$cpu:ident, $at:ident| $result:expr) => {
        handler!(|$cpu, $at| {
            let result = $result;
            $cpu.set_plain($at.d, result)
        })
    };
}

#[inline(always)]
fn product(cpu: &Cpu, at: &Operands) -> u32 {
    cpu.plain(at.n).wrapping_mul(cpu.plain(at.m))
}

/// Replaces the 64-bit value in registers `d` and `a`.
#[inline(always)]
fn update_pair(cpu: &mut Cpu, at: &Operands, update: impl FnOnce([u32; 2]) -> u64) {
    let [low, high] = multiply::split_words(update([cpu.plain(at.d), cpu.plain(at.a)]));
    cpu.set_plain(at.d, low);
    cpu.set_plain(at.a, high);
}

/// As `specialise!`, for a [`Product`].
macro_rules! with_product {
    ($product:expr, $name:ident => $body:expr) => {
        match $product {
            Product::Halves { n_top, m_top } => specialise! {
                const N_TOP: bool = n_top;
                const M_TOP: bool = m_top;
                {
                    const $name: Product = Product::Halves { n_top: N_TOP, m_top: M_TOP };
                    $body
                }
            },
            Product::Dual { subtract, exchange } => specialise! {
                const SUBTRACT: bool = subtract;
                const EXCHANGE: bool = exchange;
                {
                    const $name: Product = Product::Dual { subtract: SUBTRACT, exchange: EXCHANGE };
                    $body
                }
            },
            Product::WordByHalf { .. } => None,
        }
    };
}

impl Plan {
    pub(super) fn arithmetic(&mut self, op: Op) -> Option<Handler> {
        match op {
            Op::Data { op, set_flags, rd, rn, operand } => self.data(op, set_flags, rd, rn, operand),
            Op::Adr { rd, offset } => {
                let value = self.site.literal(offset);
                self.data(DataOp::Mov, false, rd, Reg::R0, Operand::Imm { value, rotated: false })
            }
            Op::MoveTop { rd, imm } => {
                self.operands.d = self.destination(rd)?;
                self.operands.imm = imm.into();
                result_handler!(|cpu, at| data::move_top(cpu.plain(at.d), at.imm as u16))
            }
            Op::Extend { signed, from, rd, rn, rm, rotation } => {
                self.three_registers(rd, rn.unwrap_or(rm), rm)?;
                self.operands.imm = rotation.into();
                specialise! {
                    const SIGNED: bool = signed;
                    const ADDS: bool = rn.is_some();
                    const FROM: ExtendFrom = from => [Byte Half TwoBytes];
                    result_handler!(|cpu, at| {
                        let addend = if ADDS { cpu.plain(at.n) } else { 0 };
                        data::extend(SIGNED, FROM, addend, cpu.plain(at.m), at.imm as u8)
                    })
                }
            }
            Op::Unary { op, rd, rm } => {
                self.three_registers(rd, rm, rm)?;
                specialise! {
                    const OP: UnaryOp = op => [Clz Rbit Rev Rev16 Revsh];
                    result_handler!(|cpu, at| data::unary(OP, cpu.plain(at.m)))
                }
            }
            Op::InsertField { rd, rn, lsb, width } => {
                self.three_registers(rd, rn.unwrap_or(rd), rd)?;
                self.operands.imm = pack([lsb, width, 0, 0]);
                specialise! {
                    const INSERTS: bool = rn.is_some();
                    result_handler!(|cpu, at| {
                        let [lsb, width, ..] = at.bytes();
                        let field = if INSERTS { cpu.plain(at.n) } else { 0 };
                        data::insert_field(cpu.plain(at.d), field, lsb, width)
                    })
                }
            }
            Op::ExtractField { signed, rd, rn, lsb, width } => {
                self.three_registers(rd, rn, rn)?;
                self.operands.imm = pack([lsb, width, 0, 0]);
                specialise! {
                    const SIGNED: bool = signed;
                    result_handler!(|cpu, at| {
                        let [lsb, width, ..] = at.bytes();
                        data::extract_field(SIGNED, cpu.plain(at.n), lsb, width)
                    })
                }
            }
            _ => self.multiplication(op).or_else(|| self.packed(op)),
        }
    }

    fn data(&mut self, op: DataOp, set_flags: bool, rd: Reg, rn: Reg, operand: Operand) -> Option<Handler> {
        self.operands.n = self.source(rn)?;
        self.operands.d = match (op, operand) {
            (DataOp::Add | DataOp::Sub, Operand::Imm { value, .. }) if rd == rn => self.moving(rd, value)?,
            _ => self.destination(rd)?,
        };
        match operand {
            Operand::Imm { value, rotated: true } if set_flags && op.is_logical() => {
                self.operands.imm = value;
                specialise! {
                    const OP: DataOp = op => [And Eor Tst Teq Orr Mov Bic];
                    handler!(|cpu, at| process(cpu, at, OP, true, data::constant(at.imm, true, false)))
                }
            }
            Operand::Imm { value, .. } => {
                self.operands.imm = value;
                data_handler!(op, set_flags, |cpu, at| data::constant(at.imm, false, cpu.regs.flags.c))
            }
            Operand::Reg(rm) => {
                self.operands.m = self.source(rm)?;
                data_handler!(op, set_flags, |cpu, at| shifted(cpu, at, Shift::Lsl, 0))
            }
            Operand::Shifted { rm, shift, amount } => {
                self.operands.m = self.source(rm)?;
                self.operands.imm = amount.into();
                specialise! {
                    const SHIFT: Shift = shift => [Lsl Lsr Asr Ror];
                    data_handler!(op, set_flags, |cpu, at| shifted(cpu, at, SHIFT, at.imm))
                }
            }
            Operand::RegShifted { rm, shift, rs } => {
                self.operands.m = self.source(rm)?;
                self.operands.a = self.source(rs)?;
                specialise! {
                    const OP: DataOp = op => [Mov];
                    const SET_FLAGS: bool = set_flags;
                    const SHIFT: Shift = shift => [Lsl Lsr Asr Ror];
                    handler!(|cpu, at| {
                        process(cpu, at, OP, SET_FLAGS, shifted(cpu, at, SHIFT, cpu.plain(at.a)))
                    })
                }
            }
        }
    }

    fn multiplication(&mut self, op: Op) -> Option<Handler> {
        match op {
            Op::Multiply { set_flags, rd, rn, rm, accumulate } => {
                self.three_registers(rd, rn, rm)?;
                match (accumulate, set_flags) {
                    (Accumulate::None, false) => result_handler!(|cpu, at| product(cpu, at)),
                    (Accumulate::None, true) => result_handler!(|cpu, at| {
                        let result = product(cpu, at);
                        cpu.regs.flags.set_nz(result);
                        result
                    }),
                    (Accumulate::Add(ra), false) => {
                        self.operands.a = self.source(ra)?;
                        result_handler!(|cpu, at| cpu.plain(at.a).wrapping_add(product(cpu, at)))
                    }
                    (Accumulate::Subtract(ra), false) => {
                        self.operands.a = self.source(ra)?;
                        result_handler!(|cpu, at| cpu.plain(at.a).wrapping_sub(product(cpu, at)))
                    }
                    _ => None,
                }
            }
            Op::MultiplyLong { op, set_flags: false, lo, hi, rn, rm } => {
                self.three_registers(lo, rn, rm)?;
                self.operands.a = self.destination(hi)?;
                specialise! {
                    const OP: LongOp = op => [Umull Smull Umlal Smlal Umaal];
                    handler!(|cpu, at| {
                        let (a, b) = (cpu.plain(at.n), cpu.plain(at.m));
                        update_pair(cpu, at, |old| multiply::long_product(OP, a, b, old))
                    })
                }
            }
            Op::Divide { signed, rd, rn, rm } => {
                self.three_registers(rd, rn, rm)?;
                specialise! {
                    const SIGNED: bool = signed;
                    handler!(|cpu, at| {
                        let quotient = multiply::quotient(SIGNED, cpu.plain(at.n), cpu.plain(at.m));
                        quotient.map(|quotient| cpu.set_plain(at.d, quotient))
                    })
                }
            }
            _ => None,
        }
    }

    /// The operations that are common in signal processing.
    fn packed(&mut self, op: Op) -> Option<Handler> {
        match op {
            Op::MultiplyHalves { product, rd, rn, rm, ra } => {
                self.three_registers(rd, rn, rm)?;
                self.operands.a = self.source(ra.unwrap_or(rd))?;
                with_product!(product, PRODUCT => specialise! {
                    const ADDS: bool = ra.is_some();
                    result_handler!(|cpu, at| {
                        let product = multiply::halves_product(PRODUCT, cpu.plain(at.n), cpu.plain(at.m));
                        let addend = if ADDS { cpu.plain(at.a) } else { 0 };
                        multiply::accumulate_halves(product, addend, &mut cpu.regs.q)
                    })
                })
            }
            Op::MultiplyHalvesLong { product, lo, hi, rn, rm } => {
                self.three_registers(lo, rn, rm)?;
                self.operands.a = self.destination(hi)?;
                with_product!(product, PRODUCT => handler!(|cpu, at| {
                    let product = multiply::halves_product(PRODUCT, cpu.plain(at.n), cpu.plain(at.m));
                    update_pair(cpu, at, |old| multiply::join_words(old).wrapping_add_signed(product))
                }))
            }
            Op::Saturate { signed, bits, rd, rn, shift, amount } => {
                self.three_registers(rd, rn, rn)?;
                self.operands.imm = pack([amount, bits, 0, 0]);
                specialise! {
                    const SIGNED: bool = signed;
                    const SHIFT: Shift = shift => [Lsl Asr];
                    result_handler!(|cpu, at| {
                        let [amount, bits, ..] = at.bytes();
                        let value = shifted(cpu, at, SHIFT, amount.into()).value;
                        packed::saturate_word(value, SIGNED, bits, &mut cpu.regs.q)
                    })
                }
            }
            Op::Parallel { op, signed, overflow, rd, rn, rm } => {
                self.three_registers(rd, rn, rm)?;
                specialise! {
                    const OP: LaneOp = op => [Add16 Asx Sax Sub16 Add8 Sub8];
                    const SIGNED: bool = signed;
                    const OVERFLOW: LaneOverflow = overflow => [Wrap Saturate Halve];
                    result_handler!(|cpu, at| {
                        let (a, b) = (cpu.plain(at.n), cpu.plain(at.m));
                        packed::parallel(OP, SIGNED, OVERFLOW, a, b, &mut cpu.regs.ge_mask)
                    })
                }
            }
            Op::Select { rd, rn, rm } => {
                self.three_registers(rd, rn, rm)?;
                result_handler!(|cpu, at| packed::select(cpu.regs.ge_mask, cpu.plain(at.n), cpu.plain(at.m)))
            }
            Op::Pack { top_from_rn, rd, rn, rm, amount } => {
                self.three_registers(rd, rn, rm)?;
                self.operands.imm = amount.into();
                specialise! {
                    const TOP: bool = top_from_rn;
                    result_handler!(|cpu, at| {
                        packed::pack(TOP, cpu.plain(at.n), cpu.plain(at.m), at.imm as u8)
                    })
                }
            }
            _ => None,
        }
    }
}
