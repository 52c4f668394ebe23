//! Each mistake is named with its file, its line and its cause.

use opposable_machine::board::Board;

use crate::{Folder, SMALL, assert_refused, sample_files};

/// In one of the sample's files, replaces what is right by what is wrong. The error is at the last line of that.
#[track_caller]
fn check(file: usize, cases: &[(&str, &str, &str)]) {
    let files = sample_files();
    let folder = Folder::with(&[(files[0].0, &files[0].1), (files[1].0, &files[1].1)]);
    let (name, text) = &files[file];
    for (right, wrong, cause) in cases {
        let start = text.find(right).unwrap_or_else(|| panic!("the sample lacks {right}"));
        let line = 1 + text[..start].matches('\n').count() + wrong.matches('\n').count();
        folder.write(name, &text.replacen(right, wrong, 1));
        assert_refused(folder.open(files[0].0), &format!("{name}: line {line}: "), cause);
    }
}

#[test]
fn in_the_processors() {
    check(
        0,
        &[
            ("version = 2", "version = 4", "version 1 to 3, not 4"),
            ("fpu = false", "fpu = false\nfpus = 2", "unknown key `fpus`"),
            ("priority_bits = 4", "priority_bits = 9", "not 9"),
            ("thumb_exceptions = false", "thumb_exceptions = true", "does not apply"),
            (
                "clock = \"PLL\"",
                "clock = \"PLL2\"",
                "no device, part or clock `PLL2`; choose from cpu, cpu1, DIVIDER,",
            ),
            ("vector_table = 0x100", "vector_table = 0x140", "multiple of 128"),
            ("vector_table = 0x100", "vector_table = 0x4000_0000", "no memory at 0x40000000"),
            ("turn = 200", "turn = 0", "0 ticks"),
            ("turn = 200", "turns = 200", "unknown key `turns`"),
        ],
    );
    let classic = SMALL.replace("cortex-m3", "cortex-r5") + "[second_processor]\nvector_table = 0";
    assert_refused(Board::parse(&classic), "line 8: ", "needs a Cortex-M, not cortex-r5");
    let alone =
        format!("{SMALL}[[part]]\nname = 'B'\nmodel = 'button'\n[[wire]]\nfrom = 'B.out'\nto = 'cpu1.nmi'");
    assert_refused(Board::parse(&alone), "line 13: ", "no [second_processor]");
}

#[test]
fn in_clocks() {
    check(
        0,
        &[
            ("hz = 8_000_000", "hz = 0", "`hz` cannot be 0"),
            ("hz = 8_000_000", "hz = '8M'", "expected an integer"),
            ("divide = 2", "divide = 0", "`divide` cannot be 0"),
            ("multiply = 3", "multiply = 1.5", "expected a number"),
            ("divide = 2", "hz = 5", "not both"),
            ("hz = 8_000_000", "divide = 5", "go with `source`"),
            ("source = \"OSC\"", "source = \"pll\"", "its own source"),
            (
                "source = \"OSC\"",
                "source = \"TIMER.irq\"",
                "is an interrupt output, but `source` is a clock input",
            ),
            ("source = \"OSC\"", "source = \"OSC.out\"", "write `OSC` alone"),
            (
                "source = \"OSC\"",
                "source = \"DIVIDER\"",
                "write `DIVIDER.PORT`, with one of out, clock, reset",
            ),
            ("model = \"storage\"", "model = 'storage'\nclock = 'OSC'", "`identity` has no ports"),
            (
                "from = \"gpio.p5\"\nto = \"TIMER.reset\"",
                "from = 'PLL'\nto = 'TIMER.clock'",
                "has a clock already",
            ),
        ],
    );
    assert_refused(
        Board::parse(&format!("{SMALL}[[clock]]\nname = 'idle'")),
        "line 9: ",
        "needs `hz` or `source`",
    );
}

#[test]
fn in_devices_and_parts() {
    check(
        0,
        &[
            ("config = { divide = 12 }", "config = { devide = 12 }", "unknown key `devide`"),
            ("config = { divide = 12 }", "[device.config]\nmultiply = 1\ndivide = -1", "-1"),
            ("config = { divide = 12 }", "config = 12", "expected a table"),
            ("config = { divide = 12 }", "model = 'cmsdk-uart'", "this model has no parameters"),
            ("size = 0x100", "config = { baud = 9600 }", "unknown key `baud`, expected `periph_id`"),
            ("model = \"storage\"", "model = 'storage'\nconfig = {}", "takes no `config`"),
            ("at_ms = 10", "\nat_ms = -1", "is not a time"),
            ("model = \"pl011\"", "model = \"button\"", "belongs under [[part]]"),
            ("model = \"button\"", "model = \"PL011\"", "belongs under [[device]]"),
            ("model = \"button\"", "model = \"storage\"", "belongs under [[device]]"),
            ("model = \"button\"", "model = \"knob\"", "no model `knob`; choose from mma8653,"),
            ("address = 0x1c", "address = 0xd0", "7 bits; if 0xd0 includes the direction bit, write 0x68"),
            (
                "bus = \"TWI.i2c\"",
                "bus = 'TWI'\naddress = 0x1c",
                "`tilt` and `compass` are both at address 0x1c",
            ),
            ("bus = \"SPI\"\nselect = \"GPIO.P3\"", "bus = \"TWI.i2c\"", "needs an `address`"),
            (
                "bus = \"SPI\"\nselect = \"GPIO.P3\"",
                "bus = 'TWI'\naddress = 1\nselect = 'GPIO.P3'",
                "not on SPI",
            ),
            ("bus = \"SPI\"", "bus = 'SPI'\naddress = 1", "not on I2C"),
            ("bus = \"TWI\"", "bus = \"SPI\"", "`SPI` is an SPI controller, but `tilt` is an I2C target"),
            ("bus = \"TWI\"", "bus = \"GPIO\"", "controls no I2C or SPI bus"),
            ("clock = \"OSC\"", "bus = \"TWI\"", "not a part for a bus"),
            ("address = 0x1c", "select = 'GPIO.P1'", "no SPI port"),
            ("select = \"GPIO.P3\"", "select = \"OSC\"", "is a clock output, but `select` is an input"),
            ("name = \"key\"", "name = \"TILT\"", "`TILT` is also the name of the [[part]] at line 64"),
            ("name = \"key\"", "name = \"gpio\"", "[[device]] at line 56 of chips/version-2-chip.toml"),
            ("name = \"first\"", "name = \"divider\"", "also the name of the [[device]] at line 42"),
            ("name = \"key\"", "name = \"CPU\"", "what wires call a processor"),
        ],
    );
    let loose = format!("{SMALL}[[part]]\nname = 'tilt'\nmodel = 'mma8653'");
    assert_refused(Board::parse(&loose), "line 9: ", "is on no bus");
}

#[test]
fn in_wires() {
    let wire = "from = \"gpio.p5\"\nto = \"TIMER.reset\"";
    check(
        0,
        &[
            ("\"key.out\"", "\"kye.out\"", "no device, part or clock `kye`"),
            ("\"key.out\"", "\"key.in\"", "`key` has no port `in`; choose from out, clock, reset"),
            ("\"key.out\"", "\"identity.out\"", "has no ports"),
            ("\"key.out\"", "\"\\u001b[2J.out\"", "`\\u{1b}[2J`"),
            ("\"cpu.irq2\"", "\n\"cpu.irq16\"", "no IRQ 16"),
            ("\"cpu.irq2\"", "\"cpu.irq\"", "`cpu` has no port `irq`; choose from irq0,"),
            ("\"cpu.irq2\"", "\"cpu.fiq\"", "FIQ"),
            ("\"cpu.irq2\"", "\"cpu1.reset\"", "`cpu1` has no port `reset`"),
            ("\"cpu.irq2\"", "2", "expected a string"),
            ("to = \"cpu.reset\"", "to = 'gpio.p6'", "from `gpio.p6` to itself"),
            ("to = \"cpu.reset\"", "to = []", "must lead somewhere"),
            ("to = \"cpu.reset\"", "to = 5", "\"DEVICE.port\", or a list"),
            (
                "to = \"cpu.reset\"",
                "to = 'first.serial'",
                "from `GPIO.P6`, a pin, to `first.serial`, a serial port",
            ),
            (
                wire,
                "from = 'cpu.nmi'\nto = 'TIMER.irq'",
                "an interrupt input, to `TIMER.irq`, an interrupt output; swap",
            ),
        ],
    );
}

#[test]
fn in_an_included_file() {
    check(
        1,
        &[
            ("version = 2", "version = two", ""),
            ("interrupts = 16", "interrupts = 999", "not 999"),
            ("kind = \"flash\"", "kind = \"disk\"", "`disk`"),
            ("fill = 0xff", "full = 0xff", "unknown key `full`"),
            ("multiply = 3", "multiply = 'x'", "\"x\""),
            ("\"DIVIDER.out\"", "\"DIVIDER.in\"", "no port `in`"),
            ("name = \"SPI\"", "name = \"TWI\"", "also the name"),
            ("[[alias]]", "[alias]", "expected a sequence"),
            ("[[clock]]", "[clock]", "expected a sequence"),
        ],
    );
}

#[test]
fn an_amendment_is_blamed_for_what_it_breaks() {
    check(
        0,
        &[
            ("size = \"16K\"", "size = \"1G\"", "overlaps RAM"),
            ("config = { divide = 12 }", "base = 0x4000_1000", "overlaps DIVIDER"),
        ],
    );
    let board = "version = 2\ninclude = ['microbit']\n";
    assert_refused(Board::parse(&format!("{board}fpu = true")), "line 3: ", "cannot have an FPU");
    let moved = format!("{board}[[part]]\nname = 'ACCELEROMETER'\naddress = 0x0e");
    assert_refused(Board::parse(&moved), "line 5: ", "both at address 0x0e");
}

#[test]
fn version_1_refuses_the_new_keys_and_does_not_offer_them() {
    let old = SMALL.replace("version = 2", "version = 1");
    let device = "[[device]]\nname = 'T'\nbase = 0x4000_0000\n";
    for more in ["[[wire]]", "[[part]]", "[[clock]]", "[second_processor]", "[processor]\nclock = 'X'"]
        .map(String::from)
        .into_iter()
        .chain(["clock = 'X'", "config = {}"].map(|key| format!("{device}{key}")))
    {
        let line = format!("line {}: ", 7 + more.lines().count());
        assert_refused(Board::parse(&format!("{old}{more}")), &line, "write `version = 2`");
    }
    assert_refused(Board::parse(&format!("include = []\n{old}")), "line 1: ", "write `version = 2`");

    assert_eq!(
        Board::parse(&format!("{old}{device}irq = 3")).unwrap_err(),
        "line 11: unknown key `irq`, expected one of `name`, `model`, `base`, `size`, `interrupts`, `registers`"
    );
    assert!(Board::parse(&format!("ram = 1\n{old}")).unwrap_err().ends_with("`memory`, `alias`, `device`"));
    let setting = format!("{old}[processor]\ninterrupts = 999");
    assert_refused(Board::parse(&setting), "line 8: ", "not 999");
}
