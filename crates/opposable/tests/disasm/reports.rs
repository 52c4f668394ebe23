//! The rows of tests/cases/reports.tsv on disassembly and operand facts: mistakes that other tools have made.

use opposable::disasm::{Disassembler, Flow, Instruction, Verdict};

const REPORTS: &str = include_str!("../../../../tests/cases/reports.tsv");

/// Decodes `hex`, which is in memory order and must be in the table.
fn decode(disassembler: Disassembler, hex: &str) -> Vec<Instruction> {
    assert!(REPORTS.contains(hex), "no report has {hex}");
    let digits = hex.replace(' ', "");
    let byte = |index| u8::from_str_radix(&digits[index..index + 2], 16).unwrap();
    let code: Vec<u8> = (0..digits.len()).step_by(2).map(byte).collect();
    disassembler.instructions(&code, 0x1000).collect()
}

fn any(hex: &str) -> Vec<Instruction> {
    decode(Disassembler::new(), hex)
}

#[test]
fn the_table_has_no_disasm_row_without_a_test_here() {
    assert_eq!(REPORTS.lines().filter(|line| line.starts_with("disasm\t")).count(), 4);
}

#[test]
fn a_long_multiply_into_one_register_is_printed_and_flagged() {
    let [umull] = any("a2fb0311")[..] else { panic!() };
    assert_eq!((umull.text().as_str(), umull.verdict()), ("umull r1, r1, r2, r3", Verdict::Unpredictable));
}

#[test]
fn an_empty_list_takes_two_bytes() {
    let [ldm, next] = any("00cd080b")[..] else { panic!() };
    assert_eq!(
        (ldm.text().as_str(), ldm.bytes().len(), ldm.verdict()),
        ("ldm r5!, {}", 2, Verdict::Unpredictable)
    );
    assert_eq!((next.text().as_str(), next.address()), ("lsrs r0, r1, #12", 0x1002));
}

#[test]
fn special_registers_need_no_flag() {
    for disassembler in [Disassembler::new(), Disassembler::for_cpu("Cortex-M0").unwrap()] {
        let [msr] = decode(disassembler, "86f30988")[..] else { panic!() };
        assert_eq!((msr.text().as_str(), msr.verdict()), ("msr psp, r6", Verdict::Ok));
    }
}

#[test]
fn common_wide_instructions_are_read_rightly() {
    let texts: Vec<String> =
        any("4af22312 6ff00704 c2f80810 4fea7211").iter().map(Instruction::text).collect();
    assert_eq!(texts, ["movw r2, #0xa123", "mvn r4, #7", "str.w r1, [r2, #8]", "ror.w r1, r2, #5"]);
}

#[test]
fn it_state_reaches_another_call_only_if_it_is_passed() {
    let disassembler = Disassembler::new();
    let it = decode(disassembler, "48bf")[0];
    let alone = decode(disassembler, "0531")[0];
    assert_eq!((alone.text().as_str(), alone.condition()), ("adds r1, #5", None));
    let continued = decode(disassembler.it_state(it.next_it_state()), "0531")[0];
    assert_eq!((continued.text().as_str(), continued.condition()), ("addmi r1, #5", Some("mi")));
    assert!(continued.flags_read().eq(["n"]) && continued.flags_written().next().is_none());
}

#[test]
fn push_writes_only_sp() {
    let push = any("2de90402")[0];
    assert!(push.reads().eq(["r2", "r9", "sp"]) && push.writes().eq(["sp"]));
}

#[test]
fn a_post_indexed_load_reads_memory_and_writes_its_base() {
    let load = any("14f8020b")[0];
    let access = load.memory().unwrap();
    assert_eq!((access.reads, access.writes, access.size), (true, false, Some(1)));
    assert!(load.reads().eq(["r4"]) && load.writes().eq(["r0", "r4"]));
}

#[test]
fn a_move_into_the_pc_is_an_indirect_jump() {
    let jump = any("b746")[0];
    assert_eq!((jump.flow(), jump.target()), (Flow::Jump, None));
}
