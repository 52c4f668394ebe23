//! Every semihosting call, and the bounds of what a program can reach.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable_testkit::{ENGINES, Guest, Outcome, Run, in_repository, qemu, tool};

use crate::{PROGRAMS, assembly, expect, run, run_everywhere, scratch_file};

fn with_trap(guest: Guest, trap: &str) -> PathBuf {
    // A flag cannot hold a space, so the assembler gets a tab.
    let trap = format!("-O1 -DTRAP=\"{}\"", trap.replace(' ', "\\t"));
    guest.flags(&trap).source(format!("{PROGRAMS}/host_calls.c")).build()
}

pub fn host_calls() -> PathBuf {
    with_trap(Guest::newlib("-mthumb -mcpu=cortex-r5"), "svc 0xab")
}

fn call(options: &str, program: &Path, arguments: &[&str], input: &[u8]) -> Outcome {
    let words: Vec<&str> = [program.to_str().unwrap()].into_iter().chain(arguments.iter().copied()).collect();
    run_everywhere(options, &words, input)
}

/// A directory to grant, beside a file that must stay out of reach.
fn sandbox() -> (tempfile::TempDir, PathBuf) {
    let outer = tempfile::tempdir().unwrap();
    let granted = outer.path().join("granted");
    fs::create_dir_all(granted.join("folder")).unwrap();
    fs::write(outer.path().join("secret"), "untouched").unwrap();
    fs::write(granted.join("own"), "").unwrap();
    (outer, granted)
}

#[test]
fn each_form_of_the_call_serves_the_console_and_the_environment() {
    let programs = [
        host_calls(),
        with_trap(Guest::newlib("-marm -mcpu=cortex-r5"), "svc 0x123456"),
        with_trap(Guest::newlib("-mthumb -mcpu=cortex-r5"), ".inst.n 0xbabc"),
        with_trap(Guest::newlib("-marm -mcpu=cortex-r5"), ".inst 0xe10f0070"),
        with_trap(Guest::newlib_cortex_m("-mcpu=cortex-m3"), "bkpt 0xab"),
    ];
    for program in programs {
        let outcome = call("", &program, &["console"], b"xyz\nlast");
        expect(&outcome, 0, &["complaint\n"]);
        assert_eq!(outcome.text(), "abcd\n");
        expect(&call("", &program, &["environment"], b""), 0, &[]);
    }
}

#[test]
fn qemu_passes_the_same_checks() {
    let (_outer, granted) = sandbox();
    for part in ["environment", "files"] {
        qemu::user("cortex-r5f", &host_calls()).arg(part).current_dir(&granted).succeeds();
    }
}

#[test]
fn both_exits_give_their_status() {
    let program = host_calls();
    for (arguments, status) in [
        (["exit", "0x20026"], 0),
        (["exit", "0x20023"], 1),
        (["exit-extended", "37"], 37),
        (["exit-extended", "-1"], 255),
    ] {
        expect(&call("", &program, &arguments, b""), status, &[]);
        assert_eq!(qemu::user("cortex-r5f", &program).args(arguments).outcome().status, Some(status));
    }
}

#[test]
fn all_that_follows_the_image_goes_to_the_program() {
    let program = host_calls();
    let outcome = call("", &program, &["--help", "two words", "", "say \"hi\"", "--"], b"");
    assert_eq!(outcome.text(), "[--help][two words][][say \"hi\"][--]");
    assert_eq!(call("", &program, &["--", "--timeout"], b"").text(), "[--timeout]");
    expect(&call("", &program, &["--timeout", "1"], b""), 0, &["--timeout goes to the program"]);
    expect(&call("", &program, &["it's \"so\""], b""), 0, &["both kinds of quote"]);
}

#[test]
fn the_time_of_day_is_fixed_unless_it_is_given() {
    assert_eq!(call("", &host_calls(), &["time"], b"").text(), "1767225600\n");
    assert_eq!(call("--epoch 1000", &host_calls(), &["time"], b"").text(), "1000\n");
}

#[test]
fn files_work_within_the_granted_directory() {
    let (_outer, granted) = sandbox();
    expect(&call(&format!("--dir {}", granted.display()), &host_calls(), &["files"], b""), 0, &[]);
    assert_eq!(fs::read_to_string(granted.join("kept")).unwrap(), "jello!");
}

#[test]
fn an_absolute_path_works_within_the_granted_directory() {
    let (_outer, granted) = sandbox();
    let path = granted.join("folder/file");
    expect(
        &call(
            &format!("--dir {}", granted.display()),
            &host_calls(),
            &["round-trip", path.to_str().unwrap()],
            b"",
        ),
        0,
        &[],
    );
    assert_eq!(fs::read_to_string(path).unwrap(), "abc");
}

#[test]
fn temporary_files_need_no_directory() {
    expect(&call("", &host_calls(), &["temporary"], b""), 0, &[]);
}

#[test]
fn without_a_directory_no_file_is_reached_and_the_flag_is_suggested() {
    let (_outer, granted) = sandbox();
    let outcome = run("").arg(host_calls()).args(["refused", "own"]).current_dir(&granted).outcome();
    expect(&outcome, 0, &["`own`", "--dir"]);
    assert!(granted.join("own").exists());
}

#[cfg(unix)]
#[test]
fn nothing_leads_out_of_the_granted_directory() {
    let (outer, granted) = sandbox();
    let secret = outer.path().join("secret");
    std::os::unix::fs::symlink("..", granted.join("up")).unwrap();
    std::os::unix::fs::symlink(outer.path(), granted.join("away")).unwrap();
    for path in [
        "../secret",
        "folder/../../secret",
        secret.to_str().unwrap(),
        &format!("{}/../secret", granted.display()),
        "up/secret",
        "away/secret",
        "../new",
    ] {
        let outcome = call(&format!("--dir {}", granted.display()), &host_calls(), &["refused", path], b"");
        expect(&outcome, 0, &["outside its directory"]);
    }
    assert_eq!(fs::read_to_string(secret).unwrap(), "untouched");
    assert_eq!(fs::read_dir(outer.path()).unwrap().count(), 2);
}

#[test]
fn a_host_command_is_never_run() {
    let (_outer, granted) = sandbox();
    let outcome =
        run("--dir .").arg(host_calls()).args(["system", "touch made"]).current_dir(&granted).outcome();
    expect(&outcome, 0, &["touch made"]);
    assert!(!granted.join("made").exists());
}

#[test]
fn bad_parameters_only_fail_the_call() {
    expect(&call("", &host_calls(), &["bad-parameters"], b""), 0, &[]);
}

#[test]
fn c_libraries_get_the_arguments_and_file_modes_that_a_host_build_gets() {
    let (source, arguments) = (format!("{PROGRAMS}/file_modes.c"), ["-v", "\"quoted", "last"]);
    let effects = |command: &mut Command| {
        let folder = tempfile::tempdir().unwrap();
        let files = || (0..8).map(|name| folder.path().join(name.to_string()));
        files().for_each(|file| fs::write(file, "hello").unwrap());
        let printed = command.args(arguments).current_dir(&folder).succeeds().text();
        (printed, files().map(|file| fs::read_to_string(file).unwrap()).collect::<Vec<_>>())
    };
    let (_folder, native) = scratch_file("native", "");
    tool("gcc").arg(in_repository(&source)).arg("-o").arg(&native).succeeds();
    let expected = effects(&mut Command::new(&native));

    let picolibc = |flags| Guest::new("--specs=picolibc.specs --oslib=semihost --crt0=semihost").flags(flags);
    let guests = [
        Guest::newlib("-mthumb -mcpu=cortex-r5"),
        picolibc("-mcpu=cortex-m0"),
        picolibc("-mcpu=cortex-r5 -s"),
    ];
    for guest in guests {
        let (_folder, spaced) =
            scratch_file("a b.elf", fs::read(guest.clone().source(&source).build()).unwrap());
        for engine in ENGINES {
            assert_eq!(effects(run("--dir . --engine").arg(engine).arg(&spaced)), expected, "{guest:?}");
        }
    }
    let program = picolibc("-mcpu=cortex-m0").text("main.c", "int main(int count) { return count; }").build();
    expect(&call("", &program, &[], b""), 1, &[]);
    expect(&call("", &program, &["two words"], b""), 3, &["`two words` as one argument, because picolibc"]);
}

#[test]
fn appending_goes_to_the_position_of_a_seek_as_under_qemu() {
    let (_outer, granted) = sandbox();
    qemu::user("cortex-r5f", &host_calls()).arg("seek-to-append").current_dir(&granted).succeeds();
    expect(&call(&format!("--dir {}", granted.display()), &host_calls(), &["seek-to-append"], b""), 0, &[]);
}

#[cfg(unix)]
#[test]
fn links_that_come_back_into_the_granted_directory_are_followed() {
    let (outer, granted) = sandbox();
    let link = |target: &Path, name: &Path| std::os::unix::fs::symlink(target, name).unwrap();
    link(&granted, &outer.path().join("alias"));
    link(&granted.join("folder/absolute"), &granted.join("to-file"));
    link(&granted.join("folder"), &granted.join("to-folder"));
    link(&outer.path().join("alias/folder/aliased"), &granted.join("by-alias"));
    link("../granted/folder/returning".as_ref(), &granted.join("around"));
    let options = format!("--dir {}", granted.display());
    for (path, real) in
        [("to-file", "absolute"), ("to-folder/new", "new"), ("by-alias", "aliased"), ("around", "returning")]
    {
        expect(&call(&options, &host_calls(), &["round-trip", path], b""), 0, &[]);
        assert_eq!(fs::read_to_string(granted.join("folder").join(real)).unwrap(), "abc");
    }
    for path in ["to-folder/new", "to-file"] {
        run(&options).arg(host_calls()).args(["remove", path]).succeeds();
    }
    assert!(!granted.join("folder/new").exists() && granted.join("folder/absolute").exists());
    expect(&call(&options, &host_calls(), &["refused", "to-folder/../../granted/own"], b""), 0, &[]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fills_the_disk_says_how_much_is_left() {
    for engine in ENGINES {
        let (_outer, granted) = sandbox();
        let mut shell = tool("bash");
        shell.args([
            "-c",
            "ulimit -f 100; exec \"$@\"",
            "bash",
            env!("CARGO_BIN_EXE_opposable"),
            "run",
            "--dir",
            ".",
        ]);
        shell.args(["--engine", engine]).arg(host_calls()).arg("full").current_dir(&granted).succeeds();
    }
}

#[test]
fn a_file_does_not_take_the_number_of_a_stream_that_was_used_unopened() {
    let source = "_start: movs r0, #5; adr r1, write; svc 0xab; movs r0, #1; adr r1, open; svc 0xab
                  movs r0, #5; adr r1, write; svc 0xab; movs r0, #0x18; ldr r1, =0x20026; svc 0xab
                  .align 2; write: .word 1, name, 4; open: .word name, 4, 9; name: .asciz \"/tmp/t1.0\"";
    assert_eq!(call("", &assembly("-mcpu=cortex-r5", source), &[], b"").text(), "/tmp/tmp");
}
