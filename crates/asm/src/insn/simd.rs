//! Tells an instruction of Advanced SIMD, which the table lacks, from a mistake in a floating-point one.

use crate::diagnostic::Problem;
use crate::source::Lowercase;

/// The starts of the floating-point mnemonics that take D registers with no `.f64`.
const UNTYPED_TRANSFERS: [&[u8]; 6] = [b"vldr", b"vstr", b"vldm", b"vstm", b"vpush", b"vpop"];

/// Adds the likely cause to the `problem` of an instruction that works on vectors.
#[cold]
pub(super) fn explain(problem: Problem, word: &[u8], operands: &[u8]) -> Problem {
    let word = Lowercase::new(word);
    if is_vector_instruction(word.bytes(), operands) {
        problem.help("the floating-point instructions are supported, and Advanced SIMD (NEON) is not")
    } else {
        problem
    }
}

fn is_vector_instruction(mnemonic: &[u8], operands: &[u8]) -> bool {
    let names_register = |bank: u8| {
        operands.split(|byte| !byte.is_ascii_alphanumeric()).any(|name| match name {
            [letter, number @ ..] if !number.is_empty() => {
                letter.eq_ignore_ascii_case(&bank) && number.iter().all(u8::is_ascii_digit)
            }
            _ => false,
        })
    };
    let takes_doubles = mnemonic.split(|&byte| byte == b'.').any(|suffix| suffix == b"f64")
        || UNTYPED_TRANSFERS.iter().any(|name| mnemonic.starts_with(name));
    mnemonic.starts_with(b"v") && (names_register(b'q') || names_register(b'd') && !takes_doubles)
}
