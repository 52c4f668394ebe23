//! Files that wrap a program or hold several: DFU, DfuSe, Universal Hex and UF2.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use opposable_image::Image;
use opposable_testkit::{Run, package, tool};

use crate::images::{assert_damage_causes_no_panic, converted, greeter, refused, run_contents, uf2_for};
use crate::{expect, firmware_with, opposable, scratch_file};

const FLASH: u32 = 0x0800_0000;

const RP2040: u32 = 0xe48b_ff56;
const RP2XXX_ABSOLUTE: u32 = 0xe48b_ff57;
const RP2XXX_DATA: u32 = 0xe48b_ff58;
const RP2350_ARM: u32 = 0xe48b_ff59;
const RP2350_RISCV: u32 = 0xe48b_ff5a;
const NRF52840: u32 = 0xada5_2840;

fn dfu_util(name: &str) -> PathBuf {
    package::debian("dfu-util").join("usr/bin").join(name)
}

/// `binary`, after the commands of dfu-util in `steps` have changed it.
fn with_dfu_util(binary: &[u8], steps: &[&str]) -> Vec<u8> {
    let (_folder, path) = scratch_file("firmware", binary);
    for step in steps {
        let mut words = step.split(' ');
        Command::new(dfu_util(words.next().unwrap())).args(words).arg(&path).succeeds();
    }
    fs::read(path).unwrap()
}

/// Each piece has the number of its target, and its address.
fn dfuse(pieces: &[(u8, u32, &[u8])]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let mut pack = tool("python3");
    pack.arg(dfu_util("dfuse-pack")).current_dir(&folder);
    for (target, address, bytes) in pieces {
        fs::write(folder.path().join(address.to_string()), bytes).unwrap();
        pack.arg("-b").arg(format!("{address:#x}@{target}:{address}"));
    }
    pack.arg("packed").succeeds();
    fs::read(folder.path().join("packed")).unwrap()
}

fn pieces(file: Vec<u8>, base: Option<u32>) -> Vec<(u32, Vec<u8>)> {
    let image = Image::parse("file", file, base).unwrap();
    assert!(image.caveats(base, None).is_empty(), "{:?}", image.caveats(base, None));
    image.segments.iter().map(|piece| (piece.address, image.bytes(piece.data).unwrap().into())).collect()
}

/// A raw binary for address 0.
fn exiting_with(expression: &str) -> Vec<u8> {
    converted(&firmware_with(&format!("return {expression};"), ""), "binary")
}

#[test]
fn the_prefixes_and_suffixes_of_dfu_util_are_not_loaded() {
    let binary = exiting_with("7");
    let (suffix, lpc, stellaris) = ("dfu-suffix -a", "dfu-prefix -L -a", "dfu-prefix -s 0x2800 -a");
    let cases: [(&[&str], _, _); 6] = [
        (&[suffix], Some(0x4000), 0x4000),
        (&[lpc], None, 0),
        (&[suffix, lpc], None, 0),
        (&[lpc, suffix], Some(0x1000_0000), 0x1000_0000),
        (&[stellaris], None, 0x2800),
        (&[suffix, stellaris], None, 0x2800),
    ];
    for (steps, base, address) in cases {
        assert_eq!(pieces(with_dfu_util(&binary, steps), base), [(address, binary.clone())], "{steps:?}");
    }
}

#[test]
fn a_plain_dfu_file_needs_a_base_and_runs_with_a_wrong_crc() {
    let mut file = with_dfu_util(&exiting_with("7"), &["dfu-suffix -a"]);
    refused(&file, "does not say its address; give that with --base");
    *file.last_mut().unwrap() ^= 1;
    expect(&run_contents("--base 0", file), 7, &["the CRC in its DFU suffix"]);
}

#[test]
fn every_target_of_a_dfuse_file_is_loaded() {
    let binary = converted(&greeter(), "binary");
    let (first, second) = binary.split_at(100);
    let file = dfuse(&[(0, FLASH, first), (0, FLASH + 100, second), (1, 0x1fff_c000, b"options")]);
    assert_eq!(pieces(file.clone(), None), [(FLASH, binary), (0x1fff_c000, b"options".into())]);
    expect(&run_contents("--base 0", file), 5, &["--base is ignored"]);
}

#[test]
fn a_damaged_dfuse_file_is_refused_with_the_place() {
    let file = dfuse(&[(0, 0, &[1; 40]), (0, 0x100, &[2; 40])]);
    let changed = |offset: usize| [&file[..offset], &[9], &file[offset + 1..]].concat();
    refused(&file[..8], "truncated in its prefix");
    refused(&file[..200], "truncated in the prefix of target 0");
    refused(&file[..350], "truncated in element 1");
    refused(changed(5), "version 9");
    refused(changed(11), "target 0: its prefix does not start with `Target`");
    refused(changed(300), "the CRC in its DFU suffix");
    refused(dfuse(&[(0, 0, &[1; 40]), (0, 8, &[2; 40])]), "element 1: the byte at 0x00000008 already has");
}

#[test]
fn real_dfu_files_hold_their_programs() {
    let tomu = package::debian("firmware-tomu").join("usr/lib/firmware-tomu/toboot-booster");
    let [dfu, binary] = ["dfu", "bin"].map(|ending| fs::read(tomu.with_extension(ending)).unwrap());
    assert_eq!(pieces(dfu, Some(0x4000)), [(0x4000, binary)]);

    // Its CRC does not cover its prefix.
    let hackrf = package::debian("hackrf-firmware").join("usr/share/hackrf/hackrf_one_usb.dfu");
    let file = fs::read(&hackrf).unwrap();
    let program = with_dfu_util(&file, &["dfu-prefix -L -D", "dfu-suffix -D"]);
    assert_eq!(pieces(file, None), [(0, program)]);
    expect(&opposable().args(["check", "--cpu", "cortex-m4"]).arg(hackrf).outcome(), 0, &["no findings"]);
}

fn record(kind: u8, address: u16, data: &[u8]) -> String {
    let bytes = [&[data.len() as u8], &address.to_be_bytes()[..], &[kind], data].concat();
    let checksum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
    format!(":{}{checksum:02X}\n", bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
}

/// One section of a Universal Hex, whose data records have the type `kind`.
fn universal_section(board: u8, kind: u8, binary: &[u8]) -> String {
    let data: String =
        (0..).step_by(32).zip(binary.chunks(32)).map(|(at, bytes)| record(kind, at, bytes)).collect();
    let start = record(4, 0, &[0, 0]) + &record(0x0a, 0, &[0x99, board, 0xc0, 0xde]);
    [start, data, record(0x0c, 0, &[0xff; 32]), record(0x0b, 0, &[0xff; 6])].concat()
}

#[test]
fn the_processor_chooses_the_section_of_a_universal_hex() {
    let [v1, v2] =
        [universal_section(0, 0, &exiting_with("1")), universal_section(3, 0x0d, &exiting_with("2"))];
    let (source, end) = (record(0x0e, 0, b"main.py"), record(1, 0, &[]));
    for file in [format!("{v1}{v2}{source}{end}"), format!("{v2}{v1}{end}{source}")] {
        for (options, status) in [("--board microbit", 1), ("--cpu cortex-m3", 1), ("--cpu cortex-m4", 2)] {
            let outcome = run_contents(options, &file);
            expect(&outcome, status, &[]);
            assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        }
    }
    let file = format!("{v1}{v2}{end}");
    expect(
        &run_contents("", &file),
        1,
        &["taking that for micro:bit V1; --cpu or --board", "cpu: cortex-m0\n"],
    );
    let (_folder, path) = scratch_file("universal.hex", file);
    let listing = opposable().args(["disasm", "--cpu", "cortex-m4"]).arg(path).succeeds().text();
    assert!(listing.contains("movs r0, #2\n") && !listing.contains("movs r0, #1\n"), "{listing}");
}

#[test]
fn of_a_uf2_file_only_one_family_is_loaded() {
    let part = |family, status| uf2_for(Some(family), &exiting_with(status), 0);
    let file =
        [part(RP2350_RISCV, "1"), part(RP2350_ARM, "2"), part(RP2040, "3"), part(NRF52840, "4")].concat();
    expect(&run_contents("", &file), 3, &["programs for RP2350 and RP2040 and nRF52840"]);
    expect(&run_contents("--cpu cortex-m0", &file), 3, &[]);
    expect(&run_contents("--board mps2-an386", &file), 4, &[]);
    expect(
        &run_contents("", [part(1, "1"), part(2, "2")].concat()),
        1,
        &["taking that for family 0x00000001"],
    );
    refused(part(RP2350_RISCV, "1"), "for RP2350 as RISC-V, not for Arm");
    refused(
        [part(RP2040, "3"), uf2_for(Some(NRF52840), &[0; 600], 0)[..1024].into()].concat(),
        "should have 3 blocks",
    );
}

#[test]
fn data_blocks_of_a_uf2_file_go_with_its_program() {
    let erratum = &uf2_for(Some(RP2XXX_ABSOLUTE), &[0xef; 512], 0x10ff_ff00)[..512];
    let program = exiting_with("REGISTER(0x10000)");
    let parts = [
        erratum,
        &uf2_for(Some(RP2350_ARM), &program, 0),
        &uf2_for(Some(RP2XXX_DATA), &[6, 0, 0, 0], 0x10000),
    ];
    assert_eq!(pieces(parts.concat(), None), [(0, program), (0x10000, vec![6, 0, 0, 0])]);
}

#[test]
fn damaged_containers_never_cause_a_panic() {
    let binary = exiting_with("7");
    assert_damage_causes_no_panic(&[
        dfuse(&[(0, 0, &binary), (1, 0x1000, &binary)]),
        with_dfu_util(&binary, &["dfu-suffix -a", "dfu-prefix -L -a"]),
        with_dfu_util(&binary, &["dfu-prefix -s 0 -a"]),
        [RP2040, NRF52840].map(|family| uf2_for(Some(family), &binary, 0)).concat(),
        (universal_section(0, 0, &binary) + &record(1, 0, &[])).into(),
    ]);
}
