//! Debian's MicroPython for the micro:bit, unmodified.

use std::path::{Path, PathBuf};

use opposable_testkit::package;

use crate::{expect, run_everywhere, scratch_file};

pub fn image() -> PathBuf {
    package::debian("firmware-microbit-micropython")
        .join("usr/share/firmware-microbit-micropython/firmware.hex")
}

/// What it prints for `input`. It never exits, so it gets enough instructions to finish.
fn session(options: &str, input: &str) -> String {
    session_on(Path::new("microbit"), options, input)
}

fn session_on(board: &Path, options: &str, input: &str) -> String {
    let image = image();
    let words = [Path::new("--board"), board, &image];
    let outcome = run_everywhere(&format!("--max-insns 5M {options}"), &words, input.as_bytes());
    expect(&outcome, 124, &[]);
    outcome.text().replace("\r\n", "\n")
}

/// Types each line at a micro:bit with `amendments`, and checks the last line of its answer.
#[track_caller]
fn converse(amendments: &str, lines: &[(&str, &str)]) {
    let (_folder, board) =
        scratch_file("mine.toml", format!("version = 2\ninclude = ['microbit']\n{amendments}"));
    let input: String = lines.iter().map(|(line, _)| format!("{line}\r")).collect();
    let output = session_on(&board, "", &format!("from microbit import *\r{input}"));
    // The banner and the import come first, and each answer follows the echo of its line.
    let answers: Vec<&str> =
        output.split(">>> ").skip(2).map(|turn| turn.lines().skip(1).last().unwrap_or("")).collect();
    let expected: Vec<&str> = lines.iter().map(|&(_, answer)| answer).chain([""]).collect();
    assert_eq!(answers, expected, "{output}");
}

#[test]
fn it_evaluates_what_is_piped_with_any_line_ending() {
    for ending in ["\r", "\r\n", "\n"] {
        let output = session("", &["2**100", "print([x * x for x in range(4)], 1 / 4)", ""].join(ending));
        assert!(output.contains("MicroPython"), "{output}");
        let expected = ">>> 2**100\n1267650600228229401496703205376\n>>> print([x * x for x in range(4)], 1 / 4)\n[0, 1, 4, 9] 0.25\n>>> ";
        assert!(output.ends_with(expected), "{output}");
    }
    assert!(session("--exact-input", "6 * 7\n").ends_with(">>> 6 * 7"));
}

#[test]
fn input_waits_while_it_is_busy() {
    let long_line = format!("len('{}')", "x".repeat(200));
    let output =
        session("", &format!("from microbit import *\rsleep(3000)\r{long_line}\rrunning_time() // 1000\r"));
    assert!(output.contains(&format!("{long_line}\n200\n")) && output.ends_with("\n3\n>>> "), "{output}");
}

#[test]
fn its_files_and_sensors_work() {
    let input = "from microbit import *\rf = open('a', 'w'); f.write('kept'); f.close()\r\
                 (open('a').read(), button_a.is_pressed(), temperature(), accelerometer.get_x())\r";
    let output = session("", input);
    assert!(output.ends_with("('kept', False, 20, 0)\n>>> "), "{output}");
}

#[test]
fn only_the_two_sensors_answer_on_i2c() {
    converse(
        "",
        &[
            ("[hex(address) for address in i2c.scan()]", "['0xe', '0x1d']"),
            ("i2c.read(0x50, 1)", "OSError: I2C read error -1010"),
            ("i2c.write(0x50, b'a')", "OSError: I2C write error -1010"),
            // WHO_AM_I of each.
            (r"i2c.write(0x1d, b'\x0d', True); hex(i2c.read(0x1d, 1)[0])", "'0x5a'"),
            (r"i2c.write(0x0e, b'\x07', True); hex(i2c.read(0x0e, 1)[0])", "'0xc4'"),
        ],
    );
}

#[test]
fn it_lies_face_up_unless_the_board_says_otherwise() {
    // A gesture counts only after several samples, which are taken only when the program asks.
    let gesture = "[sleep(25) or accelerometer.current_gesture() for _ in range(20)][-1]";
    converse("", &[(gesture, "'face up'"), ("accelerometer.get_values()", "(0, 0, -1024)")]);
    converse(
        "[[part]]\nname = 'ACCELEROMETER'\nconfig = { acceleration = [0, 0, 1] }",
        &[(gesture, "'face down'")],
    );
}

#[test]
fn the_sensors_measure_what_the_board_file_gives() {
    let parts = "
        [[part]]
        name = 'ACCELEROMETER'
        config = { acceleration = [0.5, -0.25, -0.75] }
        [[part]]
        name = 'COMPASS'
        config = { field = [12.5, -3, 40], temperature = 18 }";
    // MicroPython counts 1,024 to a g, gives the field in nanotesla, and turns the parts' axes into the board's.
    converse(
        parts,
        &[
            ("sleep(200); accelerometer.get_values()", "(-512, 256, -768)"),
            ("compass.get_x(), compass.get_y(), compass.get_z()", "(-12500, 3000, -40000)"),
            (r"i2c.write(0x0e, b'\x0f', True); i2c.read(0x0e, 1)[0]", "18"),
        ],
    );
}

#[test]
fn the_buttons_are_pressed_when_the_board_file_says() {
    let parts = "
        [[part]]
        name = 'BUTTON_A'
        config = { presses = [{ at_ms = 1000, for_ms = 150 }, { at_ms = 1500, for_ms = 150 }] }
        [[part]]
        name = 'BUTTON_B'
        config = { presses = [{ at_ms = 1800, for_ms = 5000 }] }";
    converse(
        parts,
        &[
            ("button_a.was_pressed(), button_b.is_pressed()", "(False, False)"),
            ("sleep(2000); button_a.was_pressed(), button_a.get_presses()", "(True, 2)"),
            ("button_a.is_pressed(), button_b.is_pressed()", "(False, True)"),
        ],
    );
}

#[test]
fn it_reaches_added_parts_on_i2c_and_on_spi() {
    // mbed gives its first SPI master the second block, and the micro:bit's pin 16 is also the chip's.
    let parts = "
        [[part]]
        name = 'CLOCK_CHIP'
        model = 'register-file'
        bus = 'TWI0.i2c'
        address = 0x68
        config = { values = { 0 = 0x30 } }
        [[part]]
        name = 'GYRO'
        model = 'register-file'
        bus = 'TWI1.spi'
        select = 'GPIO.P16'
        config = { values = { 0x0f = 0xd4 } }";
    converse(
        parts,
        &[
            (r"i2c.write(0x68, b'\x01abc'); i2c.write(0x68, b'\x00'); i2c.read(0x68, 4)", "b'0abc'"),
            ("select = pin16.write_digital; select(1); spi.init(); b = bytearray(2)", ""),
            (r"spi.write_readinto(b'\x8f\x00', b); b", r"bytearray(b'\xff\xff')"),
            (r"select(0); spi.write_readinto(b'\x8f\x00', b); select(1); b", r"bytearray(b'\x00\xd4')"),
            (r"select(0); spi.write(b'\x01xyz'); select(1)", ""),
            (r"select(0); spi.write(b'\x81'); spi.read(3)", "b'xyz'"),
        ],
    );
}
