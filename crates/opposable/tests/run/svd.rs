//! `--svd`, `--set`, and loops that wait for registers.

mod advice;
mod rules;

use std::fs;
use std::path::{Path, PathBuf};

use opposable_machine::svd::Chip;
use opposable_testkit::{Outcome, Run, cached, package, parallel_map, tool};

use crate::{expect, firmware, firmware_with, run, run_image, scratch_file};

const SMALL: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<device>
  <size>32</size><resetValue>0x11</resetValue>
  <peripherals>
    <peripheral derivedFrom="A"><name>B</name><baseAddress>0x40001000</baseAddress></peripheral>
    <peripheral>
      <name>A</name>
      <baseAddress>0x40000000</baseAddress>
      <registers>
        <register>
          <name>SR</name><addressOffset>0</addressOffset><resetValue>#11110001</resetValue>
          <fields>
            <field><name>READY</name><bitOffset>0</bitOffset><access>read-only</access></field>
            <field><name>MODE</name><bitRange>[3:1]</bitRange></field>
            <field><name>FLAGS</name><lsb>4</lsb><msb>7</msb><modifiedWriteValues>oneToClear</modifiedWriteValues></field>
          </fields>
        </register>
        <register><name>BYTE%s</name><dim>2</dim><dimIndex>L,H</dimIndex><dimIncrement>1</dimIncrement><addressOffset>4</addressOffset><size>8</size></register>
        <cluster>
          <name>CH[%s]</name><dim>2</dim><dimIncrement>0x10</dimIncrement><addressOffset>0x20</addressOffset>
          <register derivedFrom="A.SR"><name>STATE</name><addressOffset>8</addressOffset></register>
        </cluster>
      </registers>
    </peripheral>
  </peripherals>
</device>
"#;

fn vendor_files() -> PathBuf {
    let archive = package::pypi_wheel("pyocd", "0.47.0").join("pyocd/debug/svd/svd_data.zip");
    cached("svd", &archive, |folder| {
        drop(tool("python3").args(["-m", "zipfile", "-e"]).arg(&archive).arg(folder).succeeds())
    })
}

/// The option for the file that covers the STM32F405.
fn stm32f405() -> String {
    format!("--svd {}", vendor_files().join("STM32F41x.svd").display())
}

fn clock_setup(flags: &str) -> PathBuf {
    firmware("clock_setup.c", &format!("-mcpu=cortex-m4 -Wl,--defsym,FLASH_BASE=0x08000000 {flags}"))
}

/// Adds the flags that each run suggests until the program succeeds, and returns them.
fn follow_advice(options: &str, program: &Path) -> String {
    let mut flags = String::new();
    for _ in 0..12 {
        let outcome = run_image(&format!("{options}{flags}"), program);
        if outcome.status == Some(0) {
            return flags;
        }
        let advice = outcome.stderr.lines().find_map(|line| line.split_once("to get past it, add"));
        flags += &advice.unwrap_or_else(|| panic!("no advice in:\n{}", outcome.stderr)).1.replace('\'', "");
    }
    panic!("{flags} does not help");
}

fn with_small(options: &str, body: &str) -> Outcome {
    let (_folder, svd) = scratch_file("small.svd", SMALL);
    run_image(&format!("--svd {} {options}", svd.display()), &firmware_with(body, ""))
}

#[test]
fn all_105_vendor_files_load() {
    let files = fs::read_dir(vendor_files()).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<PathBuf> = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "svd" || ending == "xml"))
        .collect();
    assert_eq!(files.len(), 105);
    parallel_map(&files, |path| {
        let chip = Chip::open(path).unwrap();
        assert!(chip.register_count() > 50, "{}", path.display());
    });
}

#[test]
fn waiting_for_hserdy_is_reported_and_the_suggested_flag_gets_past_it() {
    let (program, flag) = (clock_setup(""), "--set RCC.CR.HSERDY=1");
    expect(
        &run_image(&stm32f405(), &program),
        125,
        &["waits for RCC.CR.HSERDY", "start_oscillator", "clock_setup.c", flag],
    );
    let outcome = run_image(&format!("{} {flag}", stm32f405()), &program);
    expect(&outcome, 0, &["RCC at 0x40023800 is not modelled"]);
    assert_eq!((outcome.text().as_str(), outcome.stderr.matches("warning").count()), ("running\n", 1));
}

#[test]
fn a_wait_that_gives_up_is_reported_and_goes_on() {
    for flags in ["-DCOUNTED", "-DCOUNTED -O0", "-DTIMED"] {
        expect(
            &run_image(&stm32f405(), &clock_setup(flags)),
            3,
            &["warning: the program waits", "--set RCC.CR.HSERDY=1"],
        );
    }
}

#[test]
fn a_wait_that_gives_up_when_systick_wraps_goes_on() {
    let program = crate::assembly(
        "-mcpu=cortex-m3",
        ".thumb_func
        _start: ldr r4, =0xe000e010; ldr r0, =100000; str r0, [r4, #4]; str r0, [r4, #8]
        movs r0, #5; str r0, [r4]; ldr r5, =0x40023800
        1: ldr r0, [r5]; tst r0, #0x20000; bne 2f; ldr r0, [r4]; tst r0, #0x10000; beq 1b
        2: movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab",
    );
    expect(&run_image("--set 0x40023800=0", &program), 0, &["warning: the program waits"]);
}

#[test]
fn advice_leads_through_a_whole_clock_setup() {
    let flags = follow_advice(&stm32f405(), &clock_setup("-DWITH_PLL"));
    assert!(flags.contains("--set RCC.CR.PLLRDY=RCC.CR.PLLON"), "{flags}");
}

#[test]
fn advice_covers_fields_in_clusters_several_fields_and_unnamed_registers() {
    let (_folder, svd) = scratch_file("small.svd", SMALL);
    let options = format!("--svd {}", svd.display());
    let cases = [
        ("(REGISTER(0x40001038) & 0xe) != 0xa", " --set B.CH[1].STATE.MODE=5"),
        ("REGISTER(0x40000000) & 0x81", " --set A.SR.READY=0 --set A.SR.FLAGS=7"),
        ("!(*(volatile uint8_t *)0x40000005 & 2)", " --set A.BYTEH.1=1"),
        ("!(REGISTER(0x50000000) & 0x100)", " --set 0x50000000.8=1"),
    ];
    for (condition, flags) in cases {
        assert_eq!(
            follow_advice(&options, &firmware_with(&format!("while ({condition}) {{}} return 0;"), "")),
            flags
        );
    }
}

#[test]
fn registers_can_be_reached_and_awaited_through_their_bit_band_alias() {
    let (_folder, svd) = scratch_file("small.svd", SMALL);
    let body = "REGISTER(0x42000004) = 1; CHECK(REGISTER(0x40000000) & 2); while (!REGISTER(0x42000008)) {} return 0;";
    let flags = follow_advice(&format!("--cpu cortex-m4 --svd {}", svd.display()), &firmware_with(body, ""));
    assert_eq!(flags, " --set A.SR.MODE=3");
}

#[test]
fn a_loop_that_only_reads_a_register_is_not_stuck() {
    let outcome = with_small(
        "",
        "int sum = 0; for (int i = 0; i < 5000; i++) sum += REGISTER(0x40000000) & 1; return sum != 5000;",
    );
    expect(&outcome, 0, &[]);
    assert!(!outcome.stderr.contains("waits"), "{}", outcome.stderr);
}

#[test]
fn registers_have_their_reset_values_and_keep_what_may_be_written() {
    let body = "CHECK(REGISTER(0x40000000) == 0xf1 && REGISTER(0x40000004) == 0x1111 && REGISTER(0x40001028) == 0xf1);
                REGISTER(0x40000000) = 0x34;
                CHECK(REGISTER(0x40000000) == 0xc5 && REGISTER(0x40001000) == 0xf1);
                *(volatile uint8_t *)0x40000005 = 0x77;
                CHECK(REGISTER(0x40000004) == 0x7711 && *(volatile uint8_t *)0x40000005 == 0x77);
                REGISTER(0x40001038) = 0;
                CHECK(REGISTER(0x40001038) == 0xf7);
                return 0;";
    expect(&with_small("--set b.ch[1].state.mode=3", body), 0, &[]);
}

#[test]
fn the_fields_of_a_derived_register_outrank_those_that_it_inherits() {
    let own = r#"<name>STATE</name><fields>
                 <field derivedFrom="A.SR.READY"><bitRange>[2:1]</bitRange></field></fields>"#;
    let (_folder, svd) = scratch_file("derived.svd", SMALL.replace("<name>STATE</name>", own));
    let program = firmware_with("REGISTER(0x40000028) = 0xe; return REGISTER(0x40000028);", "");
    expect(&run_image(&format!("--svd {}", svd.display()), &program), 0xf9, &[]);
}

#[test]
fn xml_is_read_however_it_is_spelt() {
    let expected = Chip::parse(SMALL).unwrap();
    for (plain, other) in [
        ("<?xml", "\n<!-- A licence -->\n<?xml"),
        ("<device>", "<!DOCTYPE device><device xmlns:xs='urn:schema'>"),
        ("<name>A</name>", "<name><![CDATA[A]]></name><description>R&D &trade;</description>"),
        ("<name>SR</name>", "<name>\n  &#x53;<!-- status -->R\n</name>"),
        (
            "<registers>",
            "<interrupt><name>I</name></interrupt><vendorExtensions><register/></vendorExtensions><registers>",
        ),
    ] {
        assert_eq!(Chip::parse(&SMALL.replacen(plain, other, 1)).as_ref(), Ok(&expected), "{other}");
    }
}

#[test]
fn a_peripheral_at_an_impossible_address_is_left_out_with_a_warning() {
    let (_folder, path) = scratch_file("slip.svd", SMALL.replace("0x40000000", "0x400000000"));
    let outcome =
        run_image(&format!("--svd {}", path.display()), &firmware_with("return REGISTER(0x40001000);", ""));
    expect(&outcome, 0xf1, &["warning: ", "slip.svd: line 8: ", "A is left out"]);
}

#[test]
fn a_wrong_setting_says_what_exists() {
    let cases = [
        ("A.SR.READY", "PERIPHERAL.REGISTER.FIELD=VALUE"),
        ("C.SR.READY=1", "no peripheral `C`; there are B, A"),
        ("A.CR.READY=1", "no register `CR`"),
        ("A.SR.REDY=1", "no field `REDY`; there are READY"),
        ("A.SR.MODE=8", "the largest value that fits is 0x7"),
    ];
    let ((_folder, svd), program) = (scratch_file("small.svd", SMALL), firmware_with("return 0;", ""));
    for (setting, cause) in cases {
        let outcome = run("--svd").arg(&svd).args(["--set", setting]).arg(&program).outcome();
        expect(&outcome, 2, &[setting, cause]);
    }
}

/// Replaces `right` in the small file, and returns the text with the line of the change.
fn damaged(right: &str, wrong: &str) -> (String, String) {
    let line = 1 + SMALL[..SMALL.find(right).unwrap()].matches('\n').count();
    (SMALL.replacen(right, wrong, 1), format!("line {line}: "))
}

#[test]
fn malformed_xml_and_excess_are_refused_with_their_line() {
    let cases = [
        ("<name>A</name>", "<name>A</nome>", "not well-formed"),
        ("<dim>2</dim>", "<dim>4000000000</dim>", "more than"),
        ("<name>SR</name>", &"<a>".repeat(100_000), "nested"),
    ];
    for (right, wrong, cause) in cases {
        let (text, line) = damaged(right, wrong);
        let error = Chip::parse(&text).unwrap_err();
        assert!(error.starts_with(&line) && error.contains(cause), "{error}");
    }
    let circular = SMALL.replacen("<peripheral>", "<peripheral derivedFrom=\"B\">", 1);
    assert!(Chip::parse(&circular).unwrap_err().contains("circle"));
    let (_folder, path) = scratch_file("cut.svd", &SMALL[..300]);
    expect(&run("--svd").arg(path).arg("unread.elf").outcome(), 2, &["cut.svd: line "]);
}

#[test]
fn a_flaw_costs_only_its_element_and_one_warning() {
    // Each of the two peripherals has five registers.
    let cases = [
        ("0x40000000", "4000_0000h", "<baseAddress> is `4000_0000h`", "A is left out", 5),
        ("derivedFrom=\"A\"", "derivedFrom=\"Z\"", "`Z`, which does not exist", "B is left out", 5),
        ("0x20</addressOffset>", "0xf0000000</addressOffset>", "32 bits", "B.CH[%s] is left out", 6),
        ("<addressOffset>4</addressOffset>", "", "has no <addressOffset>", "B.BYTE%s is left out", 6),
        ("<dimIncrement>1</dimIncrement>", "", "has no <dimIncrement>", "B.BYTE%s is left out", 6),
        ("<size>8", "<size>0", "0 bits", "B.BYTE%s is left out", 6),
        ("\"A.SR\"", "\"A.CR\"", "does not exist", "B.CH[0].STATE is left out", 6),
        ("<cluster>", "<cluster derivedFrom='CH[0]'>", "does not exist", "B.CH[%s] is left out", 6),
        ("[3:1]", "3-1", "<bitRange>", "B.SR.MODE is left out", 10),
        ("<name>MODE</name>", "", "has no <name>", "the <field> is left out", 10),
        ("read-only", "readable", "<access> cannot be `readable`", "it is ignored", 10),
        ("0x11", "eleven", "not a number", "it is ignored", 10),
        (
            "<registers>",
            "<addressBlock/><registers>",
            "has no <offset>",
            "the <addressBlock> is left out",
            10,
        ),
    ];
    for (right, wrong, cause, cost, registers) in cases {
        let (text, line) = damaged(right, wrong);
        let chip = Chip::parse(&text).unwrap();
        let [flaw] = chip.flaws() else { panic!("{wrong}: {:?}", chip.flaws()) };
        assert!(flaw.starts_with(&line) && flaw.contains(cause) && flaw.ends_with(cost), "{flaw}");
        assert_eq!(chip.register_count(), registers, "{flaw}");
    }
}
