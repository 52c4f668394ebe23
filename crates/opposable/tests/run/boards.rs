//! The built-in boards, and board files.

mod peripherals;
mod registers;

use std::fs;
use std::path::Path;
use std::process::Command;

use opposable_machine::board::Board;
use opposable_testkit::{Rng, Run, in_repository, qemu, sample_size};

use crate::{expect, firmware, firmware_with, opposable, run, run_everywhere, run_image, scratch_file};

const SAMPLE: &str = "crates/opposable/tests/cases/boards/version-1.toml";

fn sample() -> String {
    fs::read_to_string(in_repository(SAMPLE)).unwrap()
}

/// QEMU with time that follows from the instructions, and with no network.
fn on_qemu(board: &str, program: &Path) -> Command {
    let mut qemu = qemu::cortex_m(board, program);
    qemu.args(["-icount", "shift=5,sleep=off", "-nic", "none"]);
    qemu
}

#[test]
fn devices_behave_as_on_qemus_boards() {
    let cases = [
        ("mps2-an385", "devices_mps2.c"),
        ("mps2-an386", "devices_mps2.c"),
        ("mps2-an500", "devices_mps2.c"),
        ("lm3s6965evb", "devices_stellaris.c"),
        ("microbit", "devices_microbit.c"),
    ];
    for (board, source) in cases {
        let program = firmware(source, "-mcpu=cortex-m0");
        let outcome = run_image(&format!("--board {board} --max-insns 10M"), &program);
        expect(&outcome, 0, &[]);
        assert!(!outcome.stderr.contains("not modelled"), "{}", outcome.stderr);
        on_qemu(board, &program).succeeds();
    }
}

#[test]
fn each_listed_board_prints_a_file_that_is_the_same_board() {
    let listing = opposable().arg("boards").succeeds().text();
    let names: Vec<&str> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, ["lm3s6965evb", "microbit", "mps2-an385", "mps2-an386", "mps2-an500"]);
    for name in names {
        let (_folder, path) = scratch_file("copy.toml", opposable().args(["boards", name]).succeeds().stdout);
        let mut copy = Board::open(&path).unwrap();
        copy.files.clear();
        assert_eq!(format!("{copy:?}"), format!("{:?}", Board::open(name.as_ref()).unwrap()));
    }
}

#[test]
fn a_board_file_of_version_1_opens_whole() {
    let program = firmware("sample_board.c", "-mcpu=cortex-m4 -Wl,--defsym,FLASH_BASE=0x08000000");
    let outcome = run_image(&format!("--board {}", in_repository(SAMPLE).display()), &program);
    // It ends with a write to ROM.
    expect(&outcome, 255, &["radio at 0x40004000 is not modelled"]);
    assert_eq!((outcome.text().as_str(), outcome.stderr.matches("not modelled").count()), ("2!", 1));
    assert_eq!(Board::parse(&sample()).unwrap().clock_hz.get(), 8_000_000);
}

#[test]
fn a_mistake_in_a_board_file_is_named_with_its_line() {
    let cases = [
        ("version = 1", "version = 4", "not 4"),
        ("cpu = \"cortex-m4\"", "cpu = \"cortex-m9\"", "there is no CPU `cortex-m9`"),
        ("clock_hz = 8_000_000", "clock_hz = 0", "0 Hz"),
        ("console = \"second\"", "console = \"dog\"", "no UART called `dog`"),
        ("fpu = false", "fpu = false false", ""),
        ("[processor]\ninterrupts = 16", "[processor]\ninterrupts = 999", "not 999"),
        ("size = 1024", "length = 1024", "unknown key `length`"),
        ("size = 1024", "size = \"1Q\"", "`1Q` is not a"),
        ("size = 1024", "size\u{a0}= 1024", "not plain ASCII"),
        ("version = 1", "```toml", "Markdown fence"),
        ("fill = 0xff", "fill = 256", "8 bits"),
        ("size = 1024", "size = -1", "negative"),
        ("size = 1024", "size = 0", "cannot be 0"),
        ("size = 0x4000", "size = \"4G\"", "past the end"),
        ("kind = \"rom\"", "kind = \"eeprom\"", "`eeprom`"),
        ("base = 0x2000_0000", "base = 0x0801_0000", "overlaps flash"),
        ("base = 0x4000_2000", "base = 0x1_4000_2000", "32 bits"),
        ("target = 0x0800_0000", "target = 0x0801_0000", "not all of"),
        ("model = \"cmsdk-watchdog\"", "model = \"dog\"", "there is no model `dog`"),
        ("interrupts = [3]", "interrupts = [16]", "no IRQ 16"),
        ("interrupts = [3]", "interrupts = [3, 4]", "too many"),
        ("offset = 4", "offset = 0x1000", "within its device"),
    ];
    let sample = sample();
    for (right, wrong, cause) in cases {
        let line = 1 + sample[..sample.find(right).unwrap()].matches('\n').count();
        let error = Board::parse(&sample.replacen(right, wrong, 1)).unwrap_err();
        assert!(error.starts_with(&format!("line {line}: ")) && error.contains(cause), "{wrong}: {error}");
    }
    let (_folder, path) = scratch_file("mine.toml", "cpu = \"cortex-m3\"");
    expect(&run("--board").arg(path).arg("unread.elf").outcome(), 2, &["mine.toml: line 1", "version = 1"]);
    expect(&run("--board mps3 unread.elf").outcome(), 2, &["no such board", "mps2-an385"]);
}

#[test]
fn a_setting_that_would_have_no_effect_is_refused() {
    for (cpu, setting, cause) in [
        ("cortex-m3", "vector_table = 0x40", "multiple of 128"),
        ("cortex-m3", "thumb_exceptions = true", "`thumb_exceptions` does not apply to cortex-m3"),
        ("cortex-r5", "vector_table = 0x100", "`vector_table` does not apply"),
        ("cortex-r5", "interrupts = 64", "`interrupts` does not apply"),
        ("cortex-a9", "systick_reference_divider = 8", "`systick_reference_divider` does not apply"),
        ("cortex-a9", "systick_calibration = 8", "`systick_calibration` does not apply"),
    ] {
        let error =
            Board::parse(&format!("version = 1\ncpu = '{cpu}'\nprocessor = {{ {setting} }}")).unwrap_err();
        assert!(error.starts_with("line 3: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_names_in_values_may_have_any_letter_case() {
    let words = ["cortex-m4", "rom", "ram", "pl011", "storage"].map(|word| format!("\"{word}\"\n"));
    let shouted = words.iter().fold(sample().replace("[\"nmi\"]", "[\"NMI\"]"), |text, word| {
        text.replace(word, &word.to_uppercase())
    });
    let described = |text: &str| format!("{:?}", Board::parse(text).unwrap());
    assert_eq!(described(&shouted), described(&sample()));
}

#[test]
fn damaged_board_files_never_cause_a_panic() {
    let (sample, mut rng) = (sample(), Rng::new(2));
    let values = [
        "0",
        "-1",
        "0xffff_ffff",
        "0x7fff_ffff_ffff_ffff",
        "\"4G\"",
        "\"\"",
        "[]",
        "[[1]]",
        "{}",
        "1.5",
        "true",
        "4",
    ];
    let mut accepted = 0;
    for _ in 0..sample_size(2000, 200_000) {
        let damage = |line: &str| match line.split_once(" = ") {
            Some((key, _)) if rng.one_in(40) => format!("{key} = {}\n", rng.pick(&values)),
            _ if rng.one_in(100) => String::new(),
            _ => format!("{line}\n"),
        };
        let Ok(board) = Board::parse(&sample.lines().map(damage).collect::<String>()) else { continue };
        let engine = opposable_machine::EngineKind::Interpreter;
        let options = opposable_machine::Options { board: Some(board), engine, ..Default::default() };
        accepted += usize::from(opposable_machine::Machine::new(&options).is_ok());
    }
    assert!(accepted > 100);
}

#[test]
fn an_image_that_does_not_fit_the_board_is_explained_before_the_run() {
    let linked_at = |base| firmware_with("return 0;", &format!("-Wl,--defsym,FLASH_BASE={base}"));
    let outcome = run("--board microbit").arg(linked_at("0x08000000")).outcome();
    expect(&outcome, 2, &["0x08000000 is outside the board's memory", "flash at 0x00000000..0x00040000"]);
    let outcome = run("--board microbit").arg(linked_at("0x18000")).outcome();
    expect(&outcome, 2, &["no vector table at 0x00000000", "0x00018000"]);
}

#[test]
fn an_unmodelled_device_is_reported_once_by_name() {
    let body = "for (int i = 0; i < 9; i++) REGISTER(0x40001000 + 4 * i) = REGISTER(0x40001100); return REGISTER(0x40001000);";
    let outcome = run_image("--board microbit", &firmware_with(body, ""));
    expect(&outcome, 0, &["RADIO at 0x40001100 is not modelled", "main"]);
    assert_eq!(outcome.stderr.matches("not modelled").count(), 1);
}

/// A folder with each of `files`, by its path and its text.
fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// Checks that both commands refuse the first of `files`.
#[track_caller]
fn expect_refusal(files: &[(&str, &str)], phrases: &[&str]) {
    let folder = folder_with(files);
    let board = files[0].0;
    for words in [&["boards", board][..], &["run", "--board", board, "unread.elf"]] {
        let outcome = opposable().args(words).current_dir(&folder).outcome();
        expect(&outcome, 2, phrases);
        assert_eq!(outcome.text(), "");
    }
}

fn board_with_wire(from: &str, to: &str) -> String {
    format!("version = 2\ninclude = ['nrf51822']\n[[wire]]\nfrom = '{from}'\nto = '{to}'\n")
}

#[test]
fn an_unknown_port_is_refused_in_the_file_that_names_it() {
    expect_refusal(
        &[
            ("mine.toml", "version = 2\ninclude = ['wires.toml']"),
            ("wires.toml", &board_with_wire("GPIO.P32", "GPIO.P1")),
        ],
        &["wires.toml: line 4: `GPIO` has no port `P32`", "P31"],
    );
}

#[test]
fn a_wire_between_ports_of_different_kinds_is_refused() {
    expect_refusal(
        &[("mine.toml", &board_with_wire("UART0.serial", "GPIO.P1"))],
        &["mine.toml: line 5: ", "`UART0.serial`, a serial port", "`GPIO.P1`, a pin"],
    );
}

#[test]
fn a_cycle_of_includes_is_refused_where_it_closes() {
    expect_refusal(
        &[("a.toml", "version = 2\ninclude = ['b.toml']"), ("b.toml", "version = 2\n\ninclude = ['a.toml']")],
        &["b.toml: line 3: a file includes itself", "a.toml -> b.toml -> a.toml"],
    );
}

/// A board in two files, with a clock, a wire, a part and an amendment that `devices_wired.c` checks.
const WIRED_BOARD: [(&str, &str); 2] = [
    (
        "boards/mine.toml",
        "version = 2
        include = ['../chips/mine.toml']
        [[device]]
        name = 'TIMER0'
        clock = 'HALF'
        [[part]]
        name = 'GYRO'
        model = 'register-file'
        bus = 'TWI0.spi'
        select = 'GPIO.P3'
        config = { values = { 0x0f = 0xd4 } }",
    ),
    (
        "chips/mine.toml",
        "version = 2
        include = ['nrf51822']
        [[clock]]
        name = 'HALF'
        hz = 8_000_000
        [[wire]]
        from = 'GPIO.P1'
        to = 'GPIO.P2'",
    ),
];

#[track_caller]
fn expect_wired_board(board: &Path) {
    let program = firmware("devices_wired.c", "-mcpu=cortex-m0");
    expect(&run_everywhere("--max-insns 1M", &[Path::new("--board"), board, &program], b""), 0, &[]);
}

#[test]
fn an_include_starts_in_the_folder_of_its_file() {
    let folder = folder_with(&WIRED_BOARD);
    expect_wired_board(&folder.path().join("boards/mine.toml"));

    // From this working directory, the same path leads to another file.
    let elsewhere = folder_with(&[("boards/empty", ""), ("chips/mine.toml", "not a board")]);
    let mut command = opposable();
    command.arg("boards").arg(folder.path().join("boards/mine.toml"));
    command.current_dir(elsewhere.path().join("boards")).succeeds();
}

#[test]
fn a_users_board_prints_as_one_file_that_needs_no_other() {
    let folder = folder_with(&WIRED_BOARD);
    let printed = opposable().args(["boards", "boards/mine.toml"]).current_dir(&folder).succeeds().text();
    folder.close().unwrap();
    assert!(!printed.lines().any(|line| line.trim_start().starts_with("include")), "{printed}");
    let (_folder, copy) = scratch_file("copy.toml", printed);
    expect_wired_board(&copy);
}
