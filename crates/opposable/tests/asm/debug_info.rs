//! What debuggers find.

use std::path::Path;

use opposable_testkit::{Run, in_repository, tool};

use crate::support::{Scratch, gcc, lenient_ld, our_as, program};

fn gdb(elf: &Path, commands: &[&str]) -> Vec<String> {
    let mut gdb = tool("gdb-multiarch");
    gdb.args(["-nx", "-batch"]).args(commands.iter().flat_map(|command| ["-ex", command]));
    gdb.arg(elf).succeeds().text().lines().map(String::from).collect()
}

#[test]
fn gdb_finds_the_same_lines_frames_and_variables() {
    let flags = "-mthumb -mcpu=cortex-m4 -mfloat-abi=hard -O2 -g";
    let scratch = Scratch::new();
    let source = scratch.compile(gcc(flags), &program("frames.c"));
    let pair = scratch.link_both(&[source], "", || {
        let mut link = gcc(flags);
        link.args([
            "--specs=rdimon.specs",
            "-Wl,-u,vectors,--section-start=.vectors=0,-Ttext-segment=0x10000,-Tdata=0x21000000",
        ]);
        link.arg(in_repository("crates/testkit/guest/cortex_m_start.c"));
        link
    });
    pair.assert_same("the session", |elf| {
        let qemu = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial none -semihosting -S -gdb stdio";
        let connect = format!("target remote | exec {qemu} -kernel {}", elf.display());
        let lines = gdb(elf, &[&connect, "break innermost", "continue", "backtrace full", "finish", "next", "next", "info frame", "disconnect"]);
        assert!(lines.iter().any(|line| line.starts_with("#5 ") && line.contains("in main ()")), "{lines:#?}");
        lines
    });
}

#[test]
fn every_version_of_dwarf_gives_gnus_lines() {
    for version in 2..=5 {
        let scratch = Scratch::new();
        let flag = format!("-gdwarf-{version}");
        let source =
            scratch.compile(gcc(&format!("-mthumb -mcpu=cortex-m3 -O2 {flag}")), &program("frames.c"));
        scratch.link_both(&[source], &format!("-{flag}"), lenient_ld).assert_same_lines(&flag);
    }
}

#[test]
fn hand_written_source_is_described_line_by_line() {
    for (name, flag) in [("old_syntax.s", "-g"), ("branches.s", "--gdwarf-4"), ("branches.s", "--gdwarf-5")] {
        let scratch = Scratch::new();
        let pair = scratch.link_both(&[program(name)], flag, lenient_ld);
        pair.assert_same(flag, |elf| {
            let commands = [8, 12, 20, 31, 43, 76].map(|line| format!("info line {name}:{line}"));
            let lines = gdb(elf, &commands.each_ref().map(String::as_str));
            assert!(lines.iter().all(|line| line.contains("address")), "{lines:#?}");
            lines
        });
        tool("llvm-dwarfdump-19").arg("--verify").arg(&pair.ours).succeeds();
    }
}

#[test]
fn lines_follow_the_markers_of_the_c_preprocessor() {
    let scratch = Scratch::new();
    let source = scratch.write("a.s", "# 40 \"boot.S\"\nnop\nnop\n# 7 \"macros.h\" 1\nnop\n");
    our_as().arg("-g").arg(source).arg("-o").arg(scratch.path("a.o")).succeeds();
    let found =
        tool("arm-none-eabi-addr2line").args(["-s", "4", "8", "-e"]).arg(scratch.path("a.o")).succeeds();
    assert_eq!(found.text(), "boot.S:41\nmacros.h:7\n");
}
