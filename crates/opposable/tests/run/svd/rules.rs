//! What the elements of an SVD file mean. The expected values follow the CMSIS-SVD format's description.

use opposable_testkit::{Outcome, Run, tool};

use crate::{expect, firmware_with, run_image, scratch_file};

fn device(head: &str, peripherals: &str) -> String {
    format!("<device>{head}<peripherals>{peripherals}</peripherals></device>")
}

/// The peripheral P at 0x40000000.
fn peripheral(head: &str, registers: &str) -> String {
    format!(
        "<peripheral><name>P</name><baseAddress>0x40000000</baseAddress>{head}<registers>{registers}</registers></peripheral>"
    )
}

fn register(name: &str, offset: u32, rest: &str) -> String {
    format!("<register><name>{name}</name><addressOffset>{offset}</addressOffset>{rest}</register>")
}

fn derived(base: &str, name: &str, offset: u32) -> String {
    register(name, offset, "").replacen("<register", &format!("<register derivedFrom='{base}'"), 1)
}

fn tagged(tag: &str, text: &str) -> String {
    format!("<{tag}>{text}</{tag}>")
}

fn outcome(svd: &str, options: &str, body: &str, flags: &str) -> Outcome {
    let (_folder, path) = scratch_file("chip.svd", svd);
    let body = format!("volatile uint32_t *p = (void *)0x40000000;\n{body}\nreturn 0;");
    run_image(&format!("--svd {} {options}", path.display()), &firmware_with(&body, flags))
}

#[track_caller]
fn passes(svd: &str, body: &str) {
    let outcome = outcome(svd, "", body, "");
    expect(&outcome, 0, &[]);
    assert!(!outcome.stderr.contains("chip.svd"), "{}", outcome.stderr);
}

#[test]
fn each_write_effect_works_on_a_register_and_on_a_field() {
    // Writing 0b1010 over 0b1100 has every pair of an old and a new bit.
    let effects = [
        ("oneToClear", 0b0100),
        ("oneToSet", 0b1110),
        ("oneToToggle", 0b0110),
        ("zeroToClear", 0b1000),
        ("zeroToSet", 0b1101),
        ("zeroToToggle", 0b1001),
        ("clear", 0b0000),
        ("set", 0b1111),
        ("modify", 0b1010),
    ];
    let (mut registers, mut body) = (String::new(), String::new());
    for (number, (effect, result)) in (0..).zip(effects) {
        let (rule, whole, part) = (tagged("modifiedWriteValues", effect), 2 * number, 2 * number + 1);
        let field = format!("<fields><field><name>F</name><bitRange>[3:0]</bitRange>{rule}</field></fields>");
        registers += &(register(&format!("A{number}"), 4 * whole, &rule)
            + &register(&format!("B{number}"), 4 * part, &field));
        // A store to another byte leaves this one alone.
        body += &format!(
            "((volatile uint8_t *)&p[{whole}])[1] = 0; CHECK((p[{whole}] & 0xff) == 12);
             p[{whole}] = 10; p[{part}] = 0x5a; CHECK((p[{whole}] & 15) == {result} && p[{part}] == (0x50 | {result}));\n"
        );
    }
    passes(&device("<resetValue>12</resetValue>", &peripheral("", &registers)), &body);
}

#[test]
fn a_read_clears_or_sets_only_what_it_covers() {
    let byte = |offset, action| register(&format!("R{offset}"), offset, &tagged("readAction", action));
    let field = "<fields><field><name>F</name><bitRange>[3:0]</bitRange><readAction>clear</readAction></field></fields>";
    let registers = [
        byte(0, "clear"),
        byte(1, "set"),
        byte(2, "modify"),
        byte(3, "modifyExternal"),
        register("F", 4, field),
    ];
    passes(
        &device("<size>8</size><resetValue>0x5a</resetValue>", &peripheral("", &registers.concat())),
        "CHECK(*(volatile uint8_t *)p == 0x5a);
         CHECK(p[0] == 0x5a5a5a00); CHECK(p[0] == 0x5a5aff00);
         CHECK(p[1] == 0x5a); CHECK(p[1] == 0x50);",
    );
}

#[test]
fn access_is_inherited_from_each_level_and_overridden_at_each() {
    let access = |word| tagged("access", word);
    let cluster = |head: &str, inner: &str| {
        format!("<cluster><name>C</name><addressOffset>0</addressOffset>{head}{inner}</cluster>")
    };
    let with_rules = |rules: [&str; 5]| {
        let field = format!(
            "{}<fields><field><name>F</name><bitRange>[7:0]</bitRange>{}</field></fields>",
            rules[3], rules[4]
        );
        device(rules[0], &peripheral(rules[1], &cluster(rules[2], &register("R", 0, &field))))
    };
    let (read_only, read_write) = (access("read-only"), access("read-write"));
    for level in 0..5 {
        let mut rules = [""; 5];
        rules[level] = &read_only;
        passes(&with_rules(rules), "*p = 7; CHECK(*p == 0);");
        if level < 4 {
            rules[level + 1] = &read_write;
            passes(&with_rules(rules), "*p = 7; CHECK(*p == 7);");
        }
    }
}

#[test]
fn write_only_bits_keep_their_secret_and_write_once_bits_their_value() {
    let with = |name, offset, access, reset| {
        register(name, offset, &(tagged("access", access) + &tagged("resetValue", reset)))
    };
    let registers = [
        with("KEY", 0, "write-only", "0"),
        with("LOCK", 4, "read-writeOnce", "1"),
        with("FUSE", 8, "writeOnce", "0"),
        with("SEND", 12, "write-only", "0"),
        with("RECEIVE", 12, "read-only", "9"),
        register("MIRROR", 16, ""),
    ];
    let body = "for (int i = 0; i < 4; i++) p[i] = 5, p[i] = 6;
                CHECK(p[0] == 0 && p[1] == 5 && p[2] == 0 && p[3] == 9 && p[4] == 5);";
    let svd = device("", &peripheral("", &registers.concat()));
    expect(&outcome(&svd, "--set P.MIRROR.0=P.FUSE.0 --set P.MIRROR.2=P.FUSE.2", body, ""), 0, &[]);
}

#[test]
fn derived_from_finds_array_elements_inherited_members_and_later_elements() {
    let array = |name, offset, indexes, reset: &str| {
        let dim = format!("<dim>2</dim><dimIncrement>4</dimIncrement><dimIndex>{indexes}</dimIndex>");
        register(name, offset, &(dim + &tagged("resetValue", reset)))
    };
    let cluster = format!(
        "<cluster><name>CH[%s]</name><dim>2</dim><dimIncrement>4</dimIncrement><addressOffset>0x130</addressOffset>{}</cluster>",
        register("CFG", 0, "<resetValue>4</resetValue>")
    );
    let bases = [
        ("IO1", 1),
        ("IO8", 2),
        ("IO%s", 1),
        ("BUF[1]", 3),
        ("BUF1", 3),
        ("BUF", 3),
        ("CH[1].CFG", 4),
        ("Q.CH0.CFG", 4),
        ("Q.IO9", 2),
    ];
    let users: String = (0..)
        .zip(bases)
        .map(|(number, (base, _))| derived(base, &format!("R{number}"), 4 * number))
        .collect();
    let checks: String =
        (0..).zip(bases).map(|(number, (_, reset))| format!("CHECK(p[{number}] == {reset});\n")).collect();
    let arrays = array("IO%s", 0x100, "0-1", "1")
        + &array("IO%s", 0x110, "8,9", "2")
        + &array("BUF[%s]", 0x120, "", "3");
    let copy = "<peripheral derivedFrom='P'><name>Q</name><baseAddress>0x40001000</baseAddress></peripheral>";
    passes(
        &device("", &(peripheral("", &(users + &arrays + &cluster)) + copy)),
        &(checks + "CHECK(p[9] == 0);"),
    );
}

#[test]
fn a_derived_peripheral_can_move_and_change_a_register() {
    let own = derived("R", "R", 8);
    let copy = format!(
        "<peripheral derivedFrom='P'><name>Q</name><baseAddress>0x40001000</baseAddress><registers>{own}</registers></peripheral>"
    );
    let svd = device("", &(peripheral("", &register("R", 0, "<resetValue>7</resetValue>")) + &copy));
    passes(&svd, "CHECK(p[0] == 7 && p[0x400] == 0 && p[0x402] == 7);");
}

#[test]
fn arrays_take_every_form_of_index() {
    let array = |name, offset, indexes| {
        register(
            name,
            offset,
            &format!("<dim>3</dim><dimIncrement>4</dimIncrement><dimIndex>{indexes}</dimIndex>"),
        )
    };
    let registers = [
        array("A%s", 0, "X-Z"),
        array("B%s", 12, "1-2, 7"),
        array("C", 24, ""),
        array("D%s_E", 36, "lo,mid,hi"),
    ];
    let settings = "--set P.AZ=1 --set P.B7=2 --set P.C[2]=3 --set P.Dhi_E=4";
    let body = "CHECK(p[2] == 1 && p[5] == 2 && p[8] == 3 && p[11] == 4);";
    expect(&outcome(&device("", &peripheral("", &registers.concat())), settings, body, ""), 0, &[]);
}

#[test]
fn no_address_block_hides_a_bit_band_alias() {
    for (size, usage) in [("0xfffff000", "reserved"), ("0xfffff000", "registers"), ("0x10000000", "buffer")] {
        let block = format!(
            "<addressBlock><offset>0</offset><size>{size}</size><usage>{usage}</usage></addressBlock>"
        );
        let svd = device("", &peripheral(&block, &register("R", 0, "")));
        expect(&outcome(&svd, "--cpu cortex-m3", "REGISTER(0x42000014) = 1; CHECK(*p == 32);", ""), 0, &[]);
    }
}

fn with_cpu(name: &str, rest: &str) -> String {
    let interrupt = "<interrupt><name>I</name><value>40</value></interrupt>";
    device(&format!("<cpu><name>{name}</name>{rest}</cpu>"), &peripheral(interrupt, &register("R", 0, "")))
}

#[test]
fn the_cpu_element_sets_up_the_processor() {
    let svd = with_cpu(
        "CM4",
        "<nvicPrioBits>5</nvicPrioBits><mpuPresent>false</mpuPresent><deviceNumInterrupts>9</deviceNumInterrupts>",
    );
    let body = "CHECK((REGISTER(0xe000ed00) & 0xfff0) == 0xc240);
                REGISTER(0xe000e400) = 0xff; CHECK(REGISTER(0xe000e400) == 0xf8);
                CHECK(REGISTER(0xe000ed90) == 0);
                REGISTER(0xe000e104) = ~0u; CHECK(REGISTER(0xe000e104) == 0x1ff);";
    passes(&svd, body);
    expect(&outcome(&svd, "--cpu cortex-m7", body, ""), 4, &[]);
    let on_board = "REGISTER(0xe000e400) = 0xff; CHECK(REGISTER(0xe000e400) == 0xe0);";
    expect(&outcome(&svd, "--board lm3s6965evb", on_board, ""), 0, &[]);
    expect(&outcome(&with_cpu("CM4", "<nvicPrioBits>9</nvicPrioBits>"), "", "", ""), 0, &["not from 2 to 8"]);
}

#[test]
fn the_cpu_element_takes_nothing_away_that_the_image_needs() {
    let body = "REGISTER(0xe000ed88) = 15 << 20; volatile float x = 3; CHECK(x * x == 9);";
    let flags = "-mcpu=cortex-m4 -mfloat-abi=hard";
    for svd in [with_cpu("CM4", "<fpuPresent>0</fpuPresent>"), with_cpu("CM0", ""), with_cpu("other", "")] {
        expect(&outcome(&svd, "", body, flags), 0, &[]);
    }
    let denies_both = with_cpu("CM4", "<mpuPresent>0</mpuPresent><fpuPresent>0</fpuPresent>");
    expect(
        &outcome(&denies_both, "", &format!("{body} CHECK(REGISTER(0xe000ed90) == 0x800);"), flags),
        0,
        &[],
    );
}

#[test]
fn a_hex_file_gets_the_processor_of_the_svd_file() {
    let (folder, svd) = scratch_file("chip.svd", with_cpu("CM0PLUS", ""));
    let hex = folder.path().join("firmware.hex");
    let program = firmware_with("return REGISTER(0xe000ed00) >> 4 & 0xff;", "");
    tool("arm-none-eabi-objcopy").args(["-O", "ihex"]).args([&program, &hex]).succeeds();
    expect(&run_image(&format!("--svd {}", svd.display()), &hex), 0x60, &[]);
}
