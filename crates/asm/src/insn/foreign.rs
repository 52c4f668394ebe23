//! Recognises statements that are for another assembler or another architecture, to say so in their errors.

use crate::diagnostic::Problem;
use crate::source::{Cursor, Lowercase};

/// The starts of the floating-point mnemonics that take D registers with no `.f64`.
const UNTYPED_TRANSFERS: [&[u8]; 6] = [b"vldr", b"vstr", b"vldm", b"vstm", b"vpush", b"vpop"];

/// Adds the likely cause to the `problem` of the instruction that starts at `statement`.
#[cold]
pub(super) fn explain(problem: Problem, mut statement: Cursor) -> Problem {
    let word = Lowercase::new(statement.word());
    // There a label has no colon, so it is taken for the mnemonic.
    let may_be_label = problem.span().end <= statement.position();
    let help = match (word.bytes(), Lowercase::new(statement.peek_word()).bytes()) {
        (first, second) if is_armasm_directive(first) || may_be_label && is_armasm_directive(second) => {
            "this is the syntax of Arm's armasm; only that of GNU as is supported"
        }
        (b"teqp" | b"tstp" | b"cmpp" | b"cmnp", _) => {
            "the 26-bit instructions are not supported; `msr` sets the status"
        }
        (name, _) if is_from_armv8(name, { statement }.rest()) => {
            "ARMv8 is not supported; `.inst` writes any instruction"
        }
        (name, _) if is_vector_instruction(name, statement.rest()) => {
            "the floating-point instructions are supported, and Advanced SIMD (NEON) is not"
        }
        _ => return problem,
    };
    problem.help(help)
}

fn is_armasm_directive(word: &[u8]) -> bool {
    let names =
        ["area", "dcb", "dcd", "dcw", "endp", "equ", "export", "import", "preserve8", "proc", "thumb"];
    names.iter().any(|name| name.as_bytes() == word)
}

fn is_from_armv8(mnemonic: &[u8], operands: &[u8]) -> bool {
    let starts = |starts: &[&str]| starts.iter().any(|start| mnemonic.starts_with(start.as_bytes()));
    let operands = operands.to_ascii_lowercase();
    let names = |ends: &[&str]| {
        operands
            .split(|&byte| byte == b',')
            .any(|word| ends.iter().any(|end| word.trim_ascii().ends_with(end.as_bytes())))
    };
    starts(&["lda", "stl", "crc32", "tt", "vlldm", "vlstm", "aes", "sha1", "sha256"])
        || starts(&["mrs", "msr"]) && names(&["splim", "_ns"])
        || starts(&["dmb", "dsb"]) && names(&["ld"])
        || matches!(mnemonic, b"sg" | b"bxns" | b"blxns" | b"sevl")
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
