//! `opposable asm`, `opposable-as`, and source given to `opposable run`.

use std::fs;

use opposable::machine::Machine;
use opposable_testkit::{ENGINES, Run, in_repository, tool};

use crate::support::{Scratch, bytes_of, gnu_as, opposable, our_as, program, readelf};

fn text(arguments: &[&str]) -> String {
    opposable().arg("asm").args(arguments).succeeds().text()
}

#[test]
fn a_snippet_prints_one_line_for_each_instruction() {
    assert_eq!(text(&["-e", "add.w r2, r1, r3; it eq; moveq r0, #1"]), "eb01 0203\nbf08\n2001\n");
    assert_eq!(text(&["--arm", "-e", "add r2, r1, r3; .word 5"]), "e0812003\n00000005\n");
    assert_eq!(text(&["--base", "0x0800_1000", "--cpu", "Cortex-M3", "-e", "b.w 0x8004000"]), "f002 bffe\n");
    assert_eq!(text(&["--implicit-it", "--defsym", "N=-2", "-e", "moveq r0, #-N"]), "bf08\n2002\n");
    assert_eq!(
        text(&["--defsym", "X=010", "--defsym", "Y=-010", "-e", ".word X, Y"]),
        "0008 0000\nfff8 ffff\n"
    );
}

#[test]
fn flat_images_are_what_gnu_ld_and_objcopy_make() {
    let scratch = Scratch::new();
    let (source, path) = (in_repository("examples/hello.s"), |name| scratch.path(name));
    gnu_as().arg(&source).arg("-o").arg(path("a.o")).succeeds();
    tool("arm-none-eabi-ld")
        .arg("-Ttext=0x800fff0")
        .arg(path("a.o"))
        .arg("-o")
        .arg(path("gnu.elf"))
        .succeeds();
    let flatten = |format: &str, name| {
        tool("arm-none-eabi-objcopy")
            .args(["-I", format, "-O", "binary"])
            .arg(path(name))
            .arg(path("flat"))
            .succeeds();
        fs::read(path("flat")).unwrap()
    };
    let expected = flatten("elf32-littlearm", "gnu.elf");
    for (format, gnu_name) in [("bin", "binary"), ("hex", "ihex"), ("elf", "elf32-littlearm")] {
        opposable()
            .args(["asm", "--base=0x800fff0", "--format", format])
            .arg(&source)
            .arg("-o")
            .arg(path("ours"))
            .succeeds();
        assert_eq!(flatten(gnu_name, "ours"), expected, "{format}");
    }
}

#[test]
fn a_file_becomes_an_object_by_default() {
    let scratch = Scratch::new();
    opposable().arg("asm").arg(program("branches.s")).arg("-o").arg(scratch.path("a.o")).succeeds();
    assert!(
        readelf("--file-header", &scratch.path("a.o")).iter().any(|line| line.contains("Relocatable file"))
    );
}

#[test]
fn a_name_that_suggests_another_format_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("a.s", "nop");
    for (flags, warns) in [
        ("-o a.bin", true),
        ("--base 0 -o a.hex", true),
        ("-o a.o", false),
        ("--base 0 -o a.bin", false),
        ("--format bin -o a.hex", false),
    ] {
        let outcome =
            opposable().args(["asm", "a.s"]).args(flags.split(' ')).current_dir(scratch.path("")).succeeds();
        assert_eq!(outcome.stderr.contains("--format chooses"), warns, "{flags}");
    }
}

#[test]
fn a_file_without_a_syntax_directive_is_divided_unless_it_cannot_be() {
    let bytes = |source: &str| {
        opposable().args(["asm", "--format=bin", "-"]).outcome_with_input(source.as_bytes()).stdout
    };
    assert_eq!(bytes("mov r0, #1\nadd r0, #1"), bytes_of("2001 3001"));
    assert_eq!(bytes("mov r0, #1\nadds r0, #1"), bytes_of("f04f 0001 3001"));
    for source in [".cpu cortex-m0; mov r0, #1; frob", ".cpu cortex-m0; adds r0, #1; frob"] {
        let outcome = opposable().args(["asm", "-"]).outcome_with_input(source.as_bytes());
        assert_eq!(outcome.stderr.matches("error:").count(), 1, "{}", outcome.stderr);
    }
}

#[test]
fn wrong_usage_and_unreadable_files_exit_with_2() {
    let scratch = Scratch::new();
    let source = scratch.write("a.s", "nop");
    let source = source.to_str().unwrap();
    for (mut command, arguments, phrase) in [
        (opposable(), &["asm", "missing.s"][..], "missing.s: No such file"),
        (opposable(), &["asm", "--cpu", "z80", source], "cortex-m4"),
        (opposable(), &["asm", "--cpu", "cortex-m3", "--arm", source], "no ARM state"),
        (opposable(), &["asm", source, "-o", source], "it is an input"),
        (opposable(), &["asm", source, "-o", "/missing/a.o"], "/missing/a.o"),
        (our_as(), &["--frobnicate", source], "not a supported option"),
        (our_as(), &["--defsym", "X=08", source], "not an octal number"),
        (our_as(), &["-march=armv7-z", source], "unknown architecture"),
        (our_as(), &["-march=armv9-a", source], "ARMv8 or later"),
        (our_as(), &["-mcpu=cortex-m33", source], "ARMv8 or later"),
    ] {
        let outcome = command.args(arguments).outcome();
        assert!(outcome.status == Some(2) && outcome.stderr.contains(phrase), "{arguments:?}: {outcome:?}");
    }
}

#[test]
fn a_failed_run_leaves_the_old_output_as_it_was() {
    let scratch = Scratch::new();
    let object = scratch.write("a.o", "old");
    assert_eq!(our_as().arg("-o").arg(&object).outcome_with_input(b"nop\nfrob").status, Some(1));
    assert_eq!(fs::read(&object).unwrap(), b"old");
}

#[test]
fn gnus_flags_have_their_effect() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("my includes")).unwrap();
    scratch.write("my includes/b.inc", ".Lkept: .word N\n.warning \"careful\"");
    scratch.write("a.s", ".include \"b.inc\"");
    scratch.write("flags", "-I 'my includes' --defsym N=0x2a");
    let run = |flags: &str| {
        our_as().current_dir(scratch.path("")).args(["@flags", "a.s"]).args(flags.split(' ')).outcome()
    };
    assert_eq!(run("--fatal-warnings").status, Some(1));
    let quiet = run("-W -L --noexecstack --MD a.d -oa.o");
    assert_eq!((quiet.status, quiet.stderr.as_str()), (Some(0), ""));
    assert_eq!(fs::read_to_string(scratch.path("a.d")).unwrap(), "a.o: a.s my\\ includes/b.inc\n");
    let described = ["--syms", "--sections", "--hex-dump=.text"]
        .map(|flag| readelf(flag, &scratch.path("a.o")))
        .concat()
        .join("\n");
    assert!(
        [".Lkept", ".note.GNU-stack", "2a000000"].iter().all(|word| described.contains(word)),
        "{described}"
    );
}

#[test]
fn print_is_no_warning() {
    let source = br#".rept 2; .print "a\nb"; .endr; nop"#;
    for flag in ["-W", "--fatal-warnings"] {
        let outcome = our_as().args([flag, "-o", "/dev/null"]).outcome_with_input(source);
        assert_eq!((outcome.status, &*outcome.text(), &*outcome.stderr), (Some(0), "a\nb\na\nb\n", ""));
    }
    let outcome = opposable().args(["asm", "-e", r#".print "a"; nop"#]).succeeds();
    assert_eq!((&*outcome.text(), &*outcome.stderr), ("bf00\n", "a\n"));
}

#[test]
fn source_runs_in_one_step() {
    let scratch = Scratch::new();
    let exit = "ldr r1, =block; mov r0, #0x20; TRAP; .data; block: .word 0x20026, 7";
    let thumb = scratch.write("thumb.s", exit.replace("TRAP", "bkpt 0xab"));
    let arm = scratch
        .write("arm.S", format!(".arm; _start: push {{r0}}; {}", exit.replace("TRAP", "svc 0x123456")));
    for engine in ENGINES {
        let run = |source| opposable().args(["run", "--engine", engine]).arg(source).outcome();
        let hello = run(in_repository("examples/hello.s"));
        assert_eq!((hello.status, hello.text().as_str()), (Some(0), "Hello from Thumb-2!\n"), "{hello:?}");
        for (source, status) in [(program("vectors.s"), 42), (thumb.clone(), 7), (arm.clone(), 7)] {
            let outcome = run(source);
            assert_eq!(outcome.status, Some(status), "{outcome:?}");
        }
    }
}

#[test]
fn a_fault_in_a_source_that_is_run_names_its_line() {
    let scratch = Scratch::new();
    let outcome = opposable().arg("run").arg(scratch.write("crash.s", "_start: nop\n\n udf #1\n")).outcome();
    assert!(outcome.status == Some(125) && outcome.stderr.contains("crash.s:3"), "{outcome:?}");
}

#[test]
fn the_library_loads_source() {
    let scratch = Scratch::new();
    let source =
        scratch.write("a.s", ".syntax unified; _start: b .; .thumb_func; double: adds r0, r0; bx lr");
    assert_eq!(Machine::load(source).unwrap().call("double", [21.into()]).unwrap(), 42);
}
