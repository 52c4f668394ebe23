//! What `disasm` prints.

use std::collections::BTreeMap;
use std::path::Path;

use opposable_testkit::{Guest, Run, tool, workloads};
use serde_json::{Value, json};

use crate::{convert, json_lines, opposable, program, squeezed};

fn records(arguments: &[&str]) -> Vec<Value> {
    json_lines(&opposable(&["disasm", "--json"]).args(arguments).succeeds())
}

#[test]
fn a_listing_has_symbols_states_literals_and_tables() {
    let listing = squeezed(&opposable(&["disasm"]).arg(program("mixed", "")).succeeds());
    for line in [
        "00008000 <_start>:",
        "8002: bf0c ite eq",
        "8004: 2101 moveq r1, #1",
        "8006: 2102 movne r1, #2",
        "800e: 02 .byte 0x02 @ case 0: 0x8012 <_start+0x12>",
        "8010: 0c .byte 0x0c @ case 2: 0x8026 <_start+0x26>",
        "8011: 00 .byte 0x00",
        "<counter>",
        "vldr s0, [pc, #20] @ 0x802c = 0x3f000000 (0.5)",
        "blx 0x8038 <in_arm_state>",
        "8022: 0003 .short 0x0003 @ case 1: 0x8026 <_start+0x26>",
        "8034: cd00cd01 .word 0xcd00cd01",
        "8038: e0800101 add r0, r0, r1, lsl #2",
    ] {
        assert!(listing.contains(&format!("{line}\n")), "no `{line}` in:\n{listing}");
    }
}

#[test]
fn a_json_line_has_the_keys_that_scripts_rely_on() {
    let line = opposable(&["disasm", "--json", "--base", "0x1000", "--hex", "eb01 0203"]).succeeds().text();
    let promised = concat!(
        r#"{"address":4096,"bytes":"01eb0302","text":"add.w r2, r1, r3","verdict":"ok","reason":null,"#,
        r#""reads":["r1","r3"],"writes":["r2"],"flow":"next","target":null,"#
    );
    assert!(line.starts_with(promised), "{line}");
}

#[test]
fn flow_and_target_follow_the_architecture() {
    for (hex, flow, target) in [
        ("e7fe", "jump", json!(0x1002)),
        ("b108", "jump", json!(0x1008)),
        ("f000 f87e", "call", json!(0x1102)),
        ("f000 e87e", "call", json!(0x1100)),
        ("4798", "call", Value::Null),
        ("4718", "jump", Value::Null),
        ("e8d0 f001", "jump", Value::Null),
        ("4770", "return", Value::Null),
        ("bd10", "return", Value::Null),
        ("f85d fb04", "return", Value::Null),
        ("f3de 8f04", "return", Value::Null),
        ("df00", "trap", Value::Null),
        ("beab", "trap", Value::Null),
        ("deff", "trap", Value::Null),
        ("4801", "next", Value::Null),
    ] {
        let record = &records(&["--base", "0x1002", "--hex", hex])[0];
        assert_eq!((&record["flow"], &record["target"]), (&json!(flow), &target), "{hex}");
    }
}

#[test]
fn json_names_flags_and_floating_point_registers() {
    let found = records(&["--hex", "4148 eeb7 0ae0 ed2d 8b04"]);
    assert_eq!(
        (&found[0]["flags_read"], &found[0]["flags_written"]),
        (&json!(["c"]), &json!(["n", "z", "c", "v"]))
    );
    assert_eq!((&found[1]["float_reads"], &found[1]["float_writes"]), (&json!(["s1"]), &json!(["d0"])));
    assert_eq!(found[2]["float_reads"], json!(["d8", "d9"]));
    assert_eq!(found[2]["memory"], json!({"access": "write", "size": 16, "address": null}));
}

#[test]
fn a_branch_in_an_object_shows_its_symbol_and_no_false_address() {
    let source = "int other(int); int call(int x) { return other(x) + 1; }";
    let object = Guest::new("-c -O2 -mthumb -mcpu=cortex-m3").text("call.c", source).build();
    let found = records(&[object.to_str().unwrap()]);
    let call = found.iter().find(|record| record["flow"] == "call").unwrap();
    assert_eq!((&call["text"], &call["target"]), (&json!("bl other"), &Value::Null));
}

#[test]
fn big_endian_files_give_the_same_instructions_and_literals() {
    let view = |flags| -> Vec<_> {
        let found = records(&[program("mixed", flags).to_str().unwrap()]);
        found.iter().map(|record| ["text", "literal", "cases"].map(|key| record[key].clone())).collect()
    };
    assert_eq!(view("-mbig-endian -mbe8"), view(""));
    assert_eq!(view("-c -mbig-endian"), view("-c"));
}

#[test]
fn every_flat_format_of_firmware_is_divided_into_code_and_data() {
    let folder = tempfile::tempdir().unwrap();
    for format in ["binary", "ihex", "srec"] {
        let image = folder.path().join(format);
        convert(&program("firmware", ""), format, &image);
        let listing = squeezed(&opposable(&["disasm", "--base", "0x8000"]).arg(image).succeeds());
        for line in
            ["8000: 2000cd00 .word", "8010: 4801 ldr r0", "8018: cd00cd01 .word", "8020: fb91 f0f2 sdiv"]
        {
            assert!(listing.contains(line), "no `{line}` in:\n{listing}");
        }
    }
}

#[test]
fn a_library_without_mapping_symbols_has_both_states_and_names_its_stubs() {
    let library = "/usr/arm-linux-gnueabihf/lib/libm.so.6";
    let stubs = |listing: &str| -> Vec<String> {
        let headings = listing.lines().filter(|line| line.ends_with("@plt>:") && !line.contains("*ABS*"));
        headings.map(String::from).collect()
    };
    let ours = squeezed(&opposable(&["disasm", library]).succeeds());
    let theirs = tool("arm-none-eabi-objdump").args(["-d", "-j", ".plt", library]).succeeds().text();
    assert!(!stubs(&ours).is_empty());
    assert_eq!(stubs(&ours), stubs(&theirs));
    assert!(ours.contains("ldr pc, [r12, #") && ours.contains(" it "));
    assert!(ours.lines().any(|line| line.contains(" blx 0x") && line.ends_with("@plt>")));
}

#[test]
fn a_table_needs_no_mapping_symbol() {
    // cmp r0, #1; bhi; tbb [pc, r0]; two entries; then code that the first entry skips.
    let found = records(&["--hex", "2801 d802 e8df f000 0302 2000 2001 4770"]);
    assert_eq!(found[2]["cases"], json!([12, 14]));
    assert_eq!((&found[3]["address"], &found[3]["text"]), (&json!(10), &json!("movs r0, #0")));
}

#[test]
fn names_cannot_steer_the_terminal() {
    let source = ".thumb\n\"red\x1b[31m\": nop\n";
    let object = Guest::new("-c").text("name.s", source).build();
    for flags in [&[][..], &["--source"], &["--json"]] {
        let text = opposable(&["disasm"]).args(flags).arg(&object).succeeds().text();
        assert!(text.contains("red") && !text.contains('\x1b'), "{text}");
    }
}

/// The mnemonic at each address, less the suffixes and synonyms in which tools differ.
fn objdump_mnemonics(elf: &Path) -> BTreeMap<u64, String> {
    let listing = tool("arm-none-eabi-objdump").args(["-d", "-z"]).arg(elf).succeeds().text();
    let parse = |line: &str| {
        let [address, _, mnemonic, ..] = line.split('\t').collect::<Vec<_>>()[..] else { return None };
        let address = u64::from_str_radix(address.trim().strip_suffix(':')?, 16).ok()?;
        (!mnemonic.starts_with('.')).then(|| (address, plain(mnemonic)))
    };
    listing.lines().filter_map(parse).collect()
}

fn plain(mnemonic: &str) -> String {
    let bare = mnemonic.trim_end_matches(".w").trim_end_matches(".n");
    let synonyms = [
        ("ldmia", "ldm"),
        ("stmia", "stm"),
        ("pop", "ldm"),
        ("push", "stmdb"),
        ("neg", "rsb"),
        ("adr", "add"),
    ];
    synonyms.iter().fold(bare.to_owned(), |name, (old, new)| name.replace(old, new))
}

#[test]
fn a_compiled_program_has_the_instructions_that_objdump_finds() {
    let elf = workloads::elf("hello", "m4");
    let mnemonic = |record: &Value| plain(record["text"].as_str().unwrap().split(' ').next().unwrap());
    let found = records(&[elf.to_str().unwrap()]);
    let ours: BTreeMap<u64, String> =
        found.iter().map(|record| (record["address"].as_u64().unwrap(), mnemonic(record))).collect();
    let theirs = objdump_mnemonics(&elf);
    assert!(ours.len() > 5000 && ours.keys().eq(theirs.keys()));
    for (address, mnemonic) in ours {
        // objdump prints a MOV with a shift, and calls `mov r8, r8` a NOP.
        let is_alias = theirs[&address].starts_with("mov") || theirs[&address] == "nop";
        assert!(mnemonic == theirs[&address] || is_alias, "{address:#x}: {mnemonic}, {}", theirs[&address]);
    }
}
