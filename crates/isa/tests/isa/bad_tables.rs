//! A mistake in the table fails the build, and the error says where it is.

use crate::generator::{Source, generate};

fn build(rows: &str) -> Result<(), String> {
    let output = generate(&[Source { name: "test.isa".into(), text: format!("@state thumb\n{rows}") }])?;
    assert!(output.decoder.contains("fn decode_0") && output.encodings.contains("ENCODINGS"));
    Ok(())
}

const GENERAL: &str = "BX T1: 010001 11 0 mmmm (000)\n  op Op::Undefined\n";
const SPECIAL: &str = "RET T1: 010001 11 0 1110 000\n  op Op::Undefined\n";

#[test]
fn a_pattern_of_the_wrong_width_is_refused() {
    let error = build("BX T1: 010001 11 0 mmm (000)\n  op Op::Undefined").unwrap_err();
    assert_eq!(error, "test.isa:2: the pattern has 15 bits, not 16 or 32");
}

#[test]
fn a_width_that_the_first_bits_contradict_is_refused() {
    let error = build("BL T1: 11110 iiiiiiiiiii\n  op Op::Undefined").unwrap_err();
    assert_eq!(error, "test.isa:2: no 16-bit Thumb instruction starts with these bits");
}

#[test]
fn an_undeclared_overlap_names_both_rows_and_a_shared_word() {
    let error = build(&format!("{GENERAL}{SPECIAL}")).unwrap_err();
    assert!(error.starts_with("test.isa:4: RET overlaps BX (test.isa:2), as in 0x4770"), "{error}");
}

#[test]
fn an_exception_declares_an_overlap() {
    assert_eq!(build(&format!("{GENERAL}  except m=14\n{SPECIAL}")), Ok(()));
    assert!(build(&format!("{GENERAL}  except m=13\n{SPECIAL}")).is_err());
}

#[test]
fn members_of_one_family_may_not_overlap() {
    let error =
        build("$OP T1: 0100 $bits iiiiiiiiii\n  for op bits: a 01, b 01\n  op Op::Undefined").unwrap_err();
    assert!(error.contains("B overlaps A"), "{error}");
}

#[test]
fn mistakes_in_the_lines_of_a_row_are_refused() {
    for (line, message) in [
        ("except n=1", "the pattern has no field `n`"),
        ("except m=16", "`m=16` does not give a field a value that fits"),
        ("excpet m=1", "`excpet` is not a keyword"),
        ("rules BothPc", "the rule `BothPc` has no condition"),
        ("needs $what", "no variable starts `$what`"),
        ("for op bits: add", "`add` does not match `op bits`"),
    ] {
        assert_eq!(build(&format!("{GENERAL}  {line}")), Err(format!("test.isa:2: {message}")));
    }
}
