//! The formats of images, and what is said about bad ones.

use std::fs;
use std::path::Path;
use std::process::Command;

use opposable_image::{Image, vectors};
use opposable_isa::Features;
use opposable_machine::{EngineKind, Machine, Options};
use opposable_testkit::{Guest, Outcome, Rng, Run, sample_size, tool};

use crate::{assembly, expect, firmware_with, run, run_image, scratch_file};

/// Its variable is stored in flash and runs in RAM.
pub fn greeter() -> std::path::PathBuf {
    let body = r#"static volatile int status = 5; print("hi\n"); return status;"#;
    firmware_with(body, "-Wl,--defsym,FLASH_BASE=0x08000000")
}

pub fn converted(elf: &Path, format: &str) -> Vec<u8> {
    let (_folder, path) = scratch_file("converted", "");
    tool("arm-none-eabi-objcopy").args(["-O", format]).arg(elf).arg(&path).succeeds();
    fs::read(path).unwrap()
}

pub fn converted_text(format: &str) -> String {
    String::from_utf8(converted(&greeter(), format)).unwrap().replace('\r', "")
}

fn uf2(binary: &[u8], base: u32) -> Vec<u8> {
    uf2_for(None, binary, base)
}

pub fn uf2_for(family: Option<u32>, binary: &[u8], base: u32) -> Vec<u8> {
    let (flags, family) = family.map_or((0, 0), |family| (0x2000, family));
    let total = binary.len().div_ceil(256) as u32;
    let block = |(number, data): (u32, &[u8])| {
        let header =
            [0x0a32_4655, 0x9e5d_5157, flags, base + 256 * number, data.len() as u32, number, total, family];
        let mut block = [header.map(u32::to_le_bytes).as_flattened(), data].concat();
        block.resize(508, 0);
        [block, 0x0ab1_6f30u32.to_le_bytes().to_vec()].concat()
    };
    (0..).zip(binary.chunks(256)).flat_map(block).collect()
}

/// Runs a file with these `contents` on each engine.
#[track_caller]
pub fn run_contents(options: &str, contents: impl AsRef<[u8]>) -> Outcome {
    let (_folder, path) = scratch_file("image", contents);
    run_image(options, &path)
}

#[track_caller]
pub fn refused(contents: impl AsRef<[u8]>, cause: &str) {
    let (_folder, path) = scratch_file("bad.elf", contents);
    expect(&run("").arg(&path).outcome(), 2, &["bad.elf: ", cause]);
}

#[test]
fn every_format_runs_alike_whatever_the_file_is_called() {
    let elf = greeter();
    let expected = run_image("", &elf);
    assert_eq!((expected.status, expected.text().as_str()), (Some(5), "hi\n"));
    let binary = converted(&elf, "binary");
    let formats = [
        ("", converted(&elf, "ihex")),
        ("", converted(&elf, "srec")),
        ("", uf2(&binary, 0x0800_0000)),
        ("--base 0x0800_0000", binary),
    ];
    for (options, contents) in formats {
        let (_folder, path) = scratch_file("image.elf", contents);
        let outcome = run_image(options, &path);
        assert_eq!(
            (outcome.status, outcome.text()),
            (expected.status, expected.text()),
            "{}",
            outcome.stderr
        );
        assert_eq!(outcome.instructions(), expected.instructions());
    }
}

#[test]
fn text_formats_are_read_as_editors_save_them() {
    for format in ["ihex", "srec"] {
        let text = converted_text(format);
        let contents = |bytes: Vec<u8>| {
            let image = Image::parse("text", bytes, None).unwrap();
            image
                .segments
                .iter()
                .map(|part| (part.address, image.bytes(part.data).unwrap().to_vec()))
                .collect::<Vec<_>>()
        };
        let variants: [Vec<u8>; 16] = [
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \t\n\n").into(),
            text.trim_end().to_lowercase().into(),
            format!("\u{feff}# Version 2\n{text}\x1a").into(),
            text.repeat(2).into(),
            text.trim_end().repeat(2).replace("S0", "\nS0").into(),
            format!("S32K144 firmware, built :20240131\n:: final ::\n{text}").into(),
            format!("{text}MD5: 0cc175b9c0f1b6a831c399e269772661\n0cc175b9c0f1b6a831c399e269772661\n").into(),
            format!("{}{text}", "A line of a long licence.\n".repeat(1000)).into(),
            text.replace('\n', " ; a note\n").into(),
            text.replace('\n', " ").into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        for variant in variants {
            assert_eq!(contents(variant), [(0x0800_0000, converted(&greeter(), "binary"))]);
        }
    }
}

#[test]
fn the_symbols_that_objcopy_puts_before_s_records_are_skipped() {
    let outcome = run_contents("", converted(&greeter(), "symbolsrec"));
    expect(&outcome, 5, &[]);
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
}

#[test]
fn text_among_the_records_costs_a_warning() {
    for format in ["ihex", "srec"] {
        let mut lines: Vec<String> = converted_text(format).lines().map(String::from).collect();
        lines.insert(3, "Second page".into());
        expect(&run_contents("", lines.join("\n")), 5, &["line 4 is not a record"]);
    }
}

#[test]
fn a_record_with_one_wrong_character_is_never_taken_for_text() {
    for format in ["ihex", "srec"] {
        let text = converted_text(format);
        let places = text.char_indices().filter(|&(_, found)| found != '\n').map(|(place, _)| place);
        // The first and the last records are next to where text may be.
        for place in places.filter(|&place| place < 300 || place > text.len() - 100) {
            for wrong in ["", "x", " "] {
                let damaged = [&text[..place], wrong, &text[place + 1..]].concat();
                // Text may start like a header record, which holds nothing that is loaded.
                let is_header = format == "srec" && !text[..place].contains('\n');
                let result = Image::parse("damaged", damaged.clone().into(), None);
                assert!(result.is_err() || is_header, "{damaged}");
            }
        }
    }
}

#[test]
fn utf16_without_a_byte_order_mark_is_read_in_every_kind_of_file() {
    let board = "version = 1\ncpu = 'cortex-m7'\n[[memory]]\nname = 'all'\nbase = 0\nsize = '1G'\n";
    let chip = "<?xml version='1.0' encoding='UTF-16'?><device><peripherals><peripheral><name>P</name>
        <baseAddress>0x40000000</baseAddress><registers><register><name>R</name><addressOffset>0</addressOffset>
        <resetValue>9</resetValue></register></registers></peripheral></peripherals></device>";
    let source = ".thumb; .syntax unified; .word 0x1000, start; .thumb_func\nstart: ldr r0, =0x40000000; ldr r2, [r0]; ldr r1, =0x20026; push {r1, r2}
        mov r1, sp; movs r0, #0x20; bkpt 0xab\n";
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        let folder = tempfile::tempdir().unwrap();
        let options = "-mcpu=cortex-m7 -o a.o a.s\n";
        for (name, text) in [("a.toml", board), ("a.svd", chip), ("a.s", source), ("options", options)] {
            fs::write(folder.path().join(name), text.encode_utf16().flat_map(unit).collect::<Vec<_>>())
                .unwrap();
        }
        expect(&run("--board a.toml --svd a.svd --base 0 a.s").current_dir(&folder).outcome(), 9, &[]);
        Command::new(env!("CARGO_BIN_EXE_opposable-as")).arg("@options").current_dir(&folder).succeeds();
        assert!(folder.path().join("a.o").exists());
    }
}

#[test]
fn a_bad_record_is_named_by_its_line() {
    refused(
        ":0400000001020304F2\n:0400040001020304EF\n:00000001FF\n",
        "line 2: the checksum is EF, but the record's bytes give EE",
    );
    refused(":0400000001020304F2\n:04000400010203GGEE\n", "line 2: the record has a character");
    refused(
        ":0400000001020304F2\n\n:0100020009F4\n:00000001FF\n",
        "line 3: the byte at 0x00000002 already has another value, from line 1",
    );
    refused(":0400000001020304F2\n", "line 1: the file stops with no end record");
    refused("S107000001020304EE\nS107000401020304EB\nS9030000FC\n", "line 2: the checksum is EB");
    refused("S107000001020304EE\nS5030002FA\n", "line 2: the file should have 2 data records, but has 1");
    refused(&uf2(&[0; 600], 0)[..1024], "should have 3 blocks");
    refused(&uf2(&[0; 600], 0)[..700], "block 1: the file is truncated");
}

#[test]
fn files_that_cannot_run_are_refused_with_the_cause() {
    let elf = fs::read(greeter()).unwrap();
    let patched = |offset: usize, byte: u8| [&elf[..offset], &[byte], &elf[offset + 1..]].concat();
    refused("", "empty");
    refused([1, 2, 3, 4, 5, 6, 7, 8], "--base");
    for size in [3, 20, 60, 5000, elf.len() - 1] {
        refused(&elf[..size], "truncated");
    }
    refused(patched(4, 2), "64-bit");
    refused(patched(18, 243), "RISC-V, not for Arm");
    refused(fs::read(assembly("-c", "_start: nop")).unwrap(), "has not been linked");
    refused(fs::read(assembly("-mbig-endian -mbe32 -march=armv6t2", "_start: nop")).unwrap(), "--be8");
    expect(&run("no-such-file.elf").outcome(), 2, &["no-such-file.elf: No such file"]);
    expect(&run(".").outcome(), 2, &["directory"]);
}

#[test]
fn build_attributes_choose_the_cpu_and_its_fpu() {
    let single = Features::VFP2 | Features::VFP3 | Features::VFP_HALF | Features::VFP4;
    let double = Features::VFP2 | Features::VFP_DOUBLE | Features::VFP3;
    let cases = [
        ("-mthumb -march=armv6-m", "cortex-m0plus", Features::empty()),
        ("-mthumb -mcpu=cortex-m3", "cortex-m3", Features::empty()),
        ("-mthumb -mcpu=cortex-m4", "cortex-m4", Features::empty()),
        ("-mthumb -mcpu=cortex-m4 -mfloat-abi=hard", "cortex-m4", single),
        ("-mthumb -mcpu=cortex-m7 -mfloat-abi=hard", "cortex-m7", single | double | Features::FP5),
        ("-mcpu=cortex-r5 -mfloat-abi=hard", "cortex-r5", double),
        ("-march=armv7-r", "cortex-r4", Features::empty()),
        ("-march=armv7-a+vfpv3 -mfloat-abi=softfp", "cortex-a8", double | Features::VFP_D32),
        ("-march=armv7ve", "cortex-a15", Features::empty()),
        ("-march=armv4t", "arm1156t2-s", Features::empty()),
    ];
    for (flags, name, fpu) in cases {
        let object = Guest::new("-c").flags(flags).text("empty.c", "void f(void) {}").build();
        let core = Image::open(&object, None).unwrap().core.unwrap();
        assert_eq!((core.name, core.features & Features::FPU), (name, fpu), "{flags}");
    }
}

#[test]
fn symbols_and_lines_agree_with_binutils() {
    let elf = greeter();
    let image = Image::open_lazily(&elf, None).unwrap();
    for line in
        tool("arm-none-eabi-nm").arg(&elf).succeeds().text().lines().filter(|line| line.contains(" T "))
    {
        let (address, name) = (u32::from_str_radix(&line[..8], 16).unwrap(), &line[11..]);
        let symbol = image.symbols().named(name).unwrap();
        assert_eq!(symbol.address, address);
        if symbol.size != 0 {
            assert_eq!(image.symbol_at(address + 2).unwrap().describe(address + 2), format!("{name}+0x2"));
            let expected = tool("arm-none-eabi-addr2line")
                .arg("-e")
                .arg(&elf)
                .arg(format!("{:#x}", address + 2))
                .succeeds()
                .text();
            assert_eq!(
                Some(image.line_at(address + 2).unwrap().to_string().as_str()),
                expected.split_whitespace().next()
            );
        }
    }
}

#[test]
fn each_section_of_an_object_has_its_own_lines() {
    let source = "int f(void) { return 1; }\n\nint g(void) { return 2; }\n";
    let image =
        Image::open(&Guest::new("-c -g -ffunction-sections").text("two.c", source).build(), None).unwrap();
    let line_of = |name| image.line_in(image.section(name).unwrap(), 0).unwrap().line;
    assert_eq!((line_of(".text.f"), line_of(".text.g")), (1, 3));
}

#[test]
fn damaged_images_never_cause_a_panic() {
    let elf = greeter();
    let samples = [
        fs::read(&elf).unwrap(),
        converted(&elf, "ihex"),
        converted(&elf, "srec"),
        uf2(&converted(&elf, "binary"), 0),
    ];
    assert_damage_causes_no_panic(&samples);
}

pub fn assert_damage_causes_no_panic(samples: &[Vec<u8>]) {
    let (mut rng, mut loaded) = (Rng::new(1), 0);
    for _ in 0..sample_size(3000, 300_000) {
        let mut bytes = samples[rng.below(samples.len() as u32) as usize].clone();
        for _ in 0..=rng.below(4) {
            // The headers and tables are at the two ends.
            let reach = rng.pick(&[200, 1500, bytes.len() as u32]).min(bytes.len() as u32);
            let offset = rng.below(reach) as usize;
            let place = if rng.one_in(2) { offset } else { bytes.len() - 1 - offset };
            let any = rng.next_u32() as u8;
            bytes[place] = rng.pick(&[0, 0xff, 0x80, any]);
        }
        let Ok(image) = Image::parse("damaged", bytes, None) else { continue };
        vectors::find_all(&image);
        image.symbol_at(0x0800_00d0);
        image.line_at(0x0800_00d0);
        let options = Options { engine: EngineKind::Interpreter, ..Options::default() };
        loaded += usize::from(Machine::load(image.into(), &options).is_ok());
    }
    assert!(loaded > 100);
}
