//! What `check` finds, and what it leaves alone.

use std::path::{Path, PathBuf};

use opposable_testkit::{Guest, Run, package, sample_size, tool, workloads};
use serde_json::Value;

use crate::{convert, json_lines, opposable, program};

fn findings(file: &Path, flags: &[&str]) -> Vec<Value> {
    let outcome = opposable(&["check", "--json"]).args(flags).arg(file).outcome();
    assert_eq!(outcome.status, Some(i32::from(!outcome.stdout.is_empty())), "{}", outcome.stderr);
    json_lines(&outcome)
}

#[test]
fn each_kind_is_found_with_its_symbol_and_line() {
    let source = include_str!("../programs/disasm/faulty.s");
    let marked =
        (1..).zip(source.lines()).filter_map(|(number, line)| Some((number, line.split_once("\t@ ")?.1)));
    let expected: Vec<(u64, &str)> = marked.collect();
    for flags in ["", "-c"] {
        let found = findings(&program("faulty", flags), &["--cpu", "cortex-m3"]);
        assert_eq!(found.len(), expected.len(), "{found:#?}");
        for (finding, (line, kind)) in found.iter().zip(&expected) {
            assert!(finding["kind"] == *kind && finding["symbol"] == "_start", "{finding}");
            assert!(finding["source"].as_str().unwrap().ends_with("faulty.s"), "{finding}");
            assert_eq!(finding["line"], *line, "{finding}");
        }
    }
}

#[test]
fn code_for_a_larger_cpu_is_reported_with_the_feature_that_it_needs() {
    let source = "int ratio(int a, int b) {\n  return a / b;\n}";
    let object = Guest::new("-c -g -O2 -mthumb -mcpu=cortex-m4").text("ratio.c", source).build();
    assert_eq!(findings(&object, &[]), [(); 0].map(Value::from));
    let outcome = opposable(&["check", "--cpu", "cortex-m0"]).arg(object).outcome();
    let expected = "ratio.c:3: UNDEFINED `sdiv r0, r0, r1`: needs hardware divide, which cortex-m3 has\n";
    assert!(
        outcome.text().contains("0x0 <ratio> at ") && outcome.text().ends_with(expected),
        "{}",
        outcome.text()
    );
    assert_eq!(outcome.status, Some(1));
}

#[test]
fn without_symbols_only_code_that_can_be_reached_is_checked() {
    let image = tempfile::NamedTempFile::new().unwrap();
    convert(&program("firmware", ""), "ihex", image.path());
    assert!(findings(image.path(), &["--cpu", "cortex-m3"]).is_empty());
    let found = findings(image.path(), &["--cpu", "cortex-m0"]);
    assert!(found.len() == 1 && found[0]["address"] == 0x8020, "{found:?}");
}

/// The addresses at which `image` has instructions that a Cortex-M0 lacks, or data that is taken for code.
fn addresses_wrong_on_m0(image: &Path, flags: &[&str]) -> Vec<u64> {
    let found = findings(image, &[&["--cpu", "cortex-m0"], flags].concat());
    found.iter().map(|finding| finding["address"].as_u64().unwrap()).collect()
}

#[test]
fn a_vector_table_behind_a_boot_header_is_followed() {
    let image = tempfile::NamedTempFile::new().unwrap();
    convert(&program("firmware", ""), "binary", image.path());
    let header = [0x00, 0xb7].repeat(0x80);
    std::fs::write(&image, [header, std::fs::read(&image).unwrap()].concat()).unwrap();
    assert_eq!(addresses_wrong_on_m0(image.path(), &["--base", "0x7f00"]), [0x8020]);
}

#[test]
fn each_program_of_an_image_is_followed_from_its_own_vector_table() {
    let image = tempfile::NamedTempFile::new().unwrap();
    let records = ["", "-Wl,-Ttext=0x9040"].map(|flags| {
        convert(&program("firmware", flags), "ihex", image.path());
        std::fs::read(&image).unwrap()
    });
    std::fs::write(&image, records.concat()).unwrap();
    assert_eq!(addresses_wrong_on_m0(image.path(), &[]), [0x8020, 0x9060]);
}

#[test]
fn handlers_are_followed_from_a_vector_table_in_another_section() {
    let image = program("vector_section", "-s -Wl,--section-start=.isr_vector=0x7000");
    assert_eq!(addresses_wrong_on_m0(&image, &[]), [0x8002]);
}

#[test]
fn real_firmware_with_its_handlers_in_ram_has_no_findings() {
    let firmware = package::debian("firmware-tomu").join("usr/lib/firmware-tomu/toboot.ihex");
    assert!(addresses_wrong_on_m0(&firmware, &[]).is_empty());
}

#[test]
fn constants_that_a_linker_puts_after_code_are_not_code() {
    let folder = tempfile::tempdir().unwrap();
    let [source, object, script, elf] = ["a.c", "a.o", "a.ld", "a.elf"].map(|name| folder.path().join(name));
    let text =
        r#"const short table[] = {0xb700, 0xb700}; const char *_start(void) { return "\xb7\xb7\xb7\xb7"; }"#;
    std::fs::write(&source, text).unwrap();
    std::fs::write(
        &script,
        "SECTIONS { .text 0x8000 : { *(.text*) __etext = .; *(.rodata.str*) *(.rodata*) } }",
    )
    .unwrap();
    // Clang gives sections of data no mapping symbol.
    let mut compile = tool("clang-19");
    compile
        .args(["--target=thumbv7m-none-eabi", "-O2", "-fno-unwind-tables", "-c", "-o"])
        .args([&object, &source]);
    compile.succeeds();
    tool("arm-none-eabi-ld").arg("-T").args([&script, &object]).arg("-o").arg(&elf).succeeds();
    assert!(findings(&elf, &[]).is_empty());
}

fn assert_clean(files: &[PathBuf]) {
    let outcome = opposable(&["check"]).args(files).succeeds();
    assert_eq!(outcome.text(), "");
    assert_eq!(outcome.stderr.matches("no findings in").count(), files.len(), "{}", outcome.stderr);
    assert!(!outcome.stderr.contains("no instructions"), "{}", outcome.stderr);
}

#[test]
fn the_workloads_have_no_findings() {
    let names = sample_size(&["hello", "signal"][..], &["hello", "signal", "zlib", "lua", "sqlite"]);
    assert_clean(
        &names
            .iter()
            .flat_map(|name| ["m4", "r5"].map(|target| workloads::elf(name, target)))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn newlib_and_libgcc_have_no_findings() {
    let variants = tool("arm-none-eabi-gcc").arg("-print-multi-lib").succeeds().text();
    for variant in variants.lines().rev().step_by(sample_size(5, 1)) {
        let flags: Vec<String> = variant.split('@').skip(1).map(|flag| format!("-{flag}")).collect();
        let find = |library| {
            let mut gcc = tool("arm-none-eabi-gcc");
            gcc.args(&flags).arg(format!("-print-file-name={library}")).succeeds().text().trim().into()
        };
        assert_clean(&["libc.a", "libm.a", "libgcc.a"].map(find));
    }
}

#[test]
fn a_stripped_library_has_no_findings() {
    assert_clean(&["/usr/arm-linux-gnueabihf/lib/libc.so.6".into()]);
}

#[test]
fn real_firmware_is_followed_through_its_start_up_code_and_has_no_findings() {
    let package = package::debian("firmware-microbit-micropython");
    let firmware = package.join("usr/share/firmware-microbit-micropython/firmware.hex");
    let summary = opposable(&["check", "--cpu", "cortex-m0"]).arg(firmware).succeeds().stderr;
    let checked: u32 = summary.split_whitespace().nth_back(1).unwrap().parse().unwrap();
    assert!(checked > 20_000, "{summary}");
}

#[test]
fn a_file_that_cannot_be_read_does_not_stop_the_others() {
    let outcome = opposable(&["check", "missing.elf"]).arg(program("faulty", "")).outcome();
    assert_eq!(outcome.status, Some(2));
    assert!(outcome.stderr.contains("missing.elf") && outcome.text().contains("umull r1, r1, r2, r3"));
}

#[test]
fn what_could_not_be_checked_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let [text, mixed, thin] = ["notes.txt", "mixed.a", "thin.a"].map(|name| folder.path().join(name));
    let compile =
        |flags, source| Guest::new("-c -mthumb -mcpu=cortex-m4").flags(flags).text("a.c", source).build();
    let function = "int one(void) { return 1; }";
    let (code, lto, data) = (compile("", function), compile("-flto", function), compile("", "int one = 1;"));
    std::fs::write(&text, "text").unwrap();
    tool("arm-none-eabi-ar").arg("qcS").args([&mixed, &code, &lto, &text]).succeeds();
    tool("arm-none-eabi-ar").arg("qcT").args([&thin, &code]).succeeds();
    for (file, warning) in [
        (&lto, "1 object could not be checked: -flto"),
        (&data, "nothing was checked"),
        (&mixed, "1 object could not be checked: -flto"),
        (&mixed, "notes.txt is not an ELF file"),
    ] {
        let messages = opposable(&["check"]).arg(file).succeeds().stderr;
        assert!(messages.starts_with("warning: ") && messages.contains(warning), "{messages}");
    }
    let fat = compile("-flto -ffat-lto-objects", function);
    assert!(!opposable(&["check"]).args([code, fat]).succeeds().stderr.contains("warning"));
    for command in [&["check"][..], &["check", "--base", "0"], &["disasm"]] {
        let outcome = opposable(command).arg(&thin).outcome();
        assert!(outcome.status == Some(2) && outcome.stderr.contains("a thin archive"), "{outcome:?}");
    }
}
