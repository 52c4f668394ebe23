//! The parts that sentences are made of.

use opposable_isa::{
    Accumulate, Address, Arg, BlockMode, Cond, Indexing, Offset, Operand, Product, Reg, RegList, Shift, Width,
};

/// `a`, `a and b`, or `a, b and c`.
pub fn list(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

pub fn registers(registers: RegList, of_user_mode: bool) -> String {
    let owner = if of_user_mode { "User mode's " } else { "" };
    format!("{owner}{}", list(&registers.iter().map(Reg::name).collect::<Vec<_>>()))
}

/// `value` in decimal or hexadecimal, as the disassembler would print it.
pub fn number(value: impl Into<i64>) -> String {
    Arg::Imm(value.into()).to_string().replace('#', "")
}

pub fn signedness(signed: bool) -> &'static str {
    if signed { "signed" } else { "unsigned" }
}

pub fn width(width: Width) -> &'static str {
    match width {
        Width::Byte => "byte",
        Width::Half => "halfword",
        Width::Word => "word",
    }
}

pub fn half(top: bool) -> &'static str {
    if top { "top half" } else { "bottom half" }
}

pub fn condition(cond: Cond) -> &'static str {
    match cond {
        Cond::Eq => "equal (Z is set)",
        Cond::Ne => "not equal (Z is clear)",
        Cond::Cs => "unsigned higher or same (C is set)",
        Cond::Cc => "unsigned lower (C is clear)",
        Cond::Mi => "negative (N is set)",
        Cond::Pl => "not negative (N is clear)",
        Cond::Vs => "overflow (V is set)",
        Cond::Vc => "no overflow (V is clear)",
        Cond::Hi => "unsigned higher (C is set and Z is clear)",
        Cond::Ls => "unsigned lower or same (C is clear or Z is set)",
        Cond::Ge => "signed greater or equal (N equals V)",
        Cond::Lt => "signed less (N differs from V)",
        Cond::Gt => "signed greater (Z is clear and N equals V)",
        Cond::Le => "signed less or equal (Z is set or N differs from V)",
        Cond::Al => "anything",
    }
}

fn shifted_by(rm: Reg, shift: Shift, amount: &str) -> String {
    match shift {
        Shift::Lsl => format!("{rm} shifted left by {amount}"),
        Shift::Lsr => format!("{rm} shifted right by {amount}"),
        Shift::Asr => format!("{rm} shifted right arithmetically by {amount}"),
        Shift::Ror => format!("{rm} rotated right by {amount}"),
        Shift::Rrx => format!("{rm} rotated right by one bit through C"),
    }
}

pub fn shifted(rm: Reg, shift: Shift, amount: u8) -> String {
    if amount == 0 { rm.to_string() } else { shifted_by(rm, shift, &amount.to_string()) }
}

pub fn operand(operand: Operand) -> String {
    match operand {
        Operand::Imm { value, .. } => number(value),
        Operand::Reg(rm) => rm.to_string(),
        Operand::Shifted { rm, shift, amount } => shifted(rm, shift, amount),
        Operand::RegShifted { rm, shift, rs } => shifted_by(rm, shift, &format!("the low byte of {rs}")),
    }
}

/// `product`, with what is added to it or what it is taken from.
pub fn accumulated(product: &str, accumulate: Accumulate) -> String {
    match accumulate {
        Accumulate::None => product.to_owned(),
        Accumulate::Add(ra) => format!("{ra} plus {product}"),
        Accumulate::Subtract(ra) => format!("{ra} minus {product}"),
    }
}

pub fn product(product: Product, rn: Reg, rm: Reg) -> String {
    match product {
        Product::Halves { n_top, m_top } => {
            format!("the signed product of the {} of {rn} and the {} of {rm}", half(n_top), half(m_top))
        }
        Product::WordByHalf { m_top } => {
            format!("the top 32 of the 48 bits of the signed product of {rn} and the {} of {rm}", half(m_top))
        }
        Product::Dual { subtract, exchange } => format!(
            "the {} of the signed products of each half of {rn} with the {} half of {rm}",
            if subtract { "difference" } else { "sum" },
            if exchange { "other" } else { "same" },
        ),
    }
}

/// `base` with a constant offset.
pub fn displaced(base: Reg, offset: i32) -> String {
    let base = if base == Reg::Pc { "the word-aligned pc" } else { base.name() };
    match offset {
        0 => base.to_owned(),
        1.. => format!("{base} plus {}", number(offset)),
        _ => format!("{base} minus {}", number(offset.unsigned_abs())),
    }
}

/// `action`, then where it happens and its write-back.
pub fn access(action: &str, Address { base, offset, indexing }: Address, unprivileged: bool) -> String {
    let rights = if unprivileged { ", with the rights of unprivileged code" } else { "" };
    let sum = match offset {
        Offset::Imm(offset) => displaced(base, offset.into()),
        Offset::Reg { rm, shift, amount, subtract } => {
            let index =
                if amount == 0 { rm.to_string() } else { format!("({})", shifted(rm, shift, amount)) };
            format!("{base} {} {index}", if subtract { "minus" } else { "plus" })
        }
    };
    match indexing {
        Indexing::Offset => format!("{action} at {sum}{rights}"),
        Indexing::Pre => format!("{action} at {sum}{rights}, and leaves that address in {base}"),
        Indexing::Post => format!("{action} at {base}{rights}, then sets {base} to {sum}"),
    }
}

/// The words that a load or store multiple accesses, and its write-back.
pub fn block(base: &str, mode: BlockMode, write_back: bool) -> String {
    let (place, way) = match mode {
        BlockMode::IncrementAfter => ("that start at", "up"),
        BlockMode::IncrementBefore => ("just above the one at", "up"),
        BlockMode::DecrementAfter => ("that end with the one at", "down"),
        BlockMode::DecrementBefore => ("just below", "down"),
    };
    let moved = if write_back { format!(", and moves {base} {way} past them") } else { String::new() };
    format!("the words {place} {base}{moved}")
}

pub fn bit_range(lsb: u8, width: u8) -> String {
    if width == 1 { format!("bit {lsb}") } else { format!("bits {lsb} to {}", lsb + width - 1) }
}
