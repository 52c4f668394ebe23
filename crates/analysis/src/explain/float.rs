//! Says in words what a floating-point instruction does.

use opposable_isa::Precision::{Double, Single};
use opposable_isa::{FloatBinary, FloatUnary, Names, Precision, Rounding, VfpOp};

use super::phrase::{self, half, signedness};
use super::system::register_or_flags;

pub fn describe(op: VfpOp) -> String {
    match op {
        VfpOp::Binary { op, precision, d, n, m } => {
            let [d, n, m] = [d, n, m].map(|number| name(precision, number));
            format!("sets {d} to {}, in {}", binary(op, &n, &m), format_name(precision))
        }
        VfpOp::MultiplyAdd { fused, negate_addend, negate_product, precision, d, n, m } => {
            let [d, n, m] = [d, n, m].map(|number| name(precision, number));
            let (negation, sign) =
                (if negate_addend { "-" } else { "" }, if negate_product { "minus" } else { "plus" });
            let rounded = if fused { "only at the end" } else { "after each step" };
            format!(
                "sets {d} to {negation}{d} {sign} {n} times {m}, rounded to {} {rounded}",
                format_name(precision)
            )
        }
        VfpOp::Unary { op, precision, d, m } => {
            let what = match op {
                FloatUnary::Move => "a copy",
                FloatUnary::Abs => "the absolute value",
                FloatUnary::Neg => "the negation",
                FloatUnary::Sqrt => "the square root",
            };
            format!("sets {} to {what} of {}", name(precision, d), name(precision, m))
        }
        VfpOp::MoveImm { precision, d, imm } => {
            format!("sets {} to {:?}", name(precision, d), f64::from_bits(Double.expand_immediate(imm)))
        }
        VfpOp::Compare { signal_quiet_nan, precision, d, m } => format!(
            "compares {} with {}, and puts the outcome in the FPSCR's N, Z, C and V; \
             {} NaN is an invalid operation",
            name(precision, d),
            m.map_or("zero".into(), |m| name(precision, m)),
            if signal_quiet_nan { "any" } else { "a signalling" },
        ),
        VfpOp::Select { cond, precision, d, n, m } => {
            let [d, n, m] = [d, n, m].map(|number| name(precision, number));
            format!("sets {d} to {n} if the flags say {}, and else to {m}", phrase::condition(cond))
        }
        VfpOp::Round { rounding, precision, d, m, .. } => {
            format!(
                "sets {} to {} as a whole number, {}",
                name(precision, d),
                name(precision, m),
                rounded(rounding)
            )
        }

        VfpOp::Convert { to, d, m } => {
            let from = if to == Single { Double } else { Single };
            format!("converts {} to {} in {}", name(from, m), format_name(to), name(to, d))
        }
        VfpOp::ToHalf { top, from, d, m } => {
            format!("converts {} to half precision in the {} of s{d}", name(from, m), half(top))
        }
        VfpOp::FromHalf { top, to, d, m } => {
            format!(
                "converts the {} of s{m} from half precision to {} in {}",
                half(top),
                format_name(to),
                name(to, d)
            )
        }
        VfpOp::ToInteger { signed, rounding, from, d, m } => {
            format!(
                "sets s{d} to the {} integer for {}, {}",
                signedness(signed),
                name(from, m),
                rounded(rounding)
            )
        }
        VfpOp::FromInteger { signed, to, d, m } => {
            format!(
                "converts the {} integer in s{m} to {} in {}",
                signedness(signed),
                format_name(to),
                name(to, d)
            )
        }
        VfpOp::ConvertFixed { to_fixed, signed, bits, fraction_bits, precision, d } => {
            let fixed =
                format!("{} {bits}-bit fixed point with {fraction_bits} fraction bits", signedness(signed));
            let (from, to) =
                if to_fixed { (format_name(precision), &*fixed) } else { (&*fixed, format_name(precision)) };
            format!("converts {} in place from {from} to {to}", name(precision, d))
        }

        VfpOp::MoveWord { to_core, rt, word } => {
            let place = if word < 32 {
                format!("s{word}")
            } else {
                format!("the {} of d{}", half(word % 2 == 1), word / 2)
            };
            copy(to_core, rt.name(), &place)
        }
        VfpOp::MovePair { to_core, rt, rt2, word } => {
            let place = match word % 2 {
                0 => format!("the bottom and top halves of d{}", word / 2),
                _ => format!("s{word} and s{}", word + 1),
            };
            copy(to_core, &format!("{rt} and {rt2}"), &place)
        }
        VfpOp::ReadSystem { rt, register } => {
            format!("copies {} to {}", system_name(register), register_or_flags(rt))
        }
        VfpOp::WriteSystem { rt, register } => format!("copies {rt} to {}", system_name(register)),

        VfpOp::Transfer { load, precision, d, rn, offset } => transfer(
            load,
            &name(precision, d),
            &format!("the memory at {}", phrase::displaced(rn, offset.into())),
        ),
        VfpOp::TransferMultiple { load, precision, first, count, padded, rn, mode, write_back } => {
            let last =
                if count == 1 { String::new() } else { format!("-{}", name(precision, first + count - 1)) };
            let registers =
                format!("{}{last}{}", name(precision, first), if padded { " and a spare word" } else { "" });
            transfer(load, &registers, &phrase::block(rn.name(), mode, write_back))
        }
    }
}

fn name(precision: Precision, number: u8) -> String {
    format!("{}{number}", if precision == Single { 's' } else { 'd' })
}

fn format_name(precision: Precision) -> &'static str {
    if precision == Single { "single precision" } else { "double precision" }
}

fn system_name(register: u8) -> String {
    let name = Names::FloatSystem.name(register.into());
    name.map_or(format!("floating-point system register {register}"), |name| {
        format!("the {}", name.to_uppercase())
    })
}

fn binary(op: FloatBinary, n: &str, m: &str) -> String {
    match op {
        FloatBinary::Add => format!("{n} plus {m}"),
        FloatBinary::Sub => format!("{n} minus {m}"),
        FloatBinary::Mul => format!("{n} times {m}"),
        FloatBinary::NegatedMul => format!("the negation of {n} times {m}"),
        FloatBinary::Div => format!("{n} divided by {m}"),
        FloatBinary::MaxNum => format!("the greater of {n} and {m}, or the one that is not a quiet NaN"),
        FloatBinary::MinNum => format!("the lesser of {n} and {m}, or the one that is not a quiet NaN"),
    }
}

fn rounded(rounding: Option<Rounding>) -> &'static str {
    match rounding {
        None => "rounded as the FPSCR says",
        Some(Rounding::NearestEven) => "rounded to nearest with ties to even",
        Some(Rounding::NearestAway) => "rounded to nearest with ties away from zero",
        Some(Rounding::TowardPositive) => "rounded up",
        Some(Rounding::TowardNegative) => "rounded down",
        Some(Rounding::TowardZero) => "rounded toward zero",
    }
}

fn copy(to_core: bool, core: &str, float: &str) -> String {
    let (from, to) = if to_core { (float, core) } else { (core, float) };
    format!("copies the bits of {from} to {to}")
}

fn transfer(load: bool, registers: &str, memory: &str) -> String {
    if load { format!("loads {registers} from {memory}") } else { format!("stores {registers} to {memory}") }
}
