//! What GCC and Clang write.

use std::os::unix::fs::symlink;
use std::path::PathBuf;

use opposable_testkit::{ENGINES, Run, in_repository, is_full_run, parallel_map, qemu, tool};

use crate::support::{Scratch, gcc, lenient_ld, opposable, our_as, program};

const M0: &str = "-mthumb -mcpu=cortex-m0";
const M4: &str = "-mthumb -mcpu=cortex-m4 -mfloat-abi=hard";
const R5: &str = "-mthumb -mcpu=cortex-r5 -mfloat-abi=hard";
const ARM: &str = "-marm -mcpu=cortex-r5 -mfloat-abi=hard";

/// What `frames.c` prints when it is built for the host.
const FRAMES_OUTPUT: &str = "17\n";

/// The `.s` files that GCC makes of a workload.
fn compiled(workload: &str, flags: &str) -> Vec<PathBuf> {
    let mut script = tool("python3");
    script.arg(in_repository("bench/compiled.py")).arg(workload).args(flags.split(' '));
    script.succeeds().text().lines().map(PathBuf::from).collect()
}

#[test]
fn workloads_link_to_the_same_bytes_lines_and_frames() {
    let mut builds = Vec::new();
    for (target, level) in
        [M0, M4, R5, ARM].into_iter().flat_map(|target| ["-O0", "-O2", "-Os"].map(|level| (target, level)))
    {
        let workloads: &[&str] = match (target, level) {
            _ if is_full_run() => &["hello", "signal", "zlib", "lua", "sqlite"],
            (M4, "-Os") => &["signal", "zlib"],
            _ => &["signal"],
        };
        builds.extend(workloads.iter().map(|&workload| (workload, format!("{target} {level}"))));
    }
    parallel_map(&builds, |(workload, flags)| {
        let (scratch, what) = (Scratch::new(), format!("{workload} {flags}"));
        let linker = || gcc(&format!("{flags} --specs=rdimon.specs -lm"));
        let pair = scratch.link_both(&compiled(workload, flags), "", linker);
        pair.assert_same_loadable_bytes(&what);
        pair.assert_same_lines(&what);
        pair.assert_same_frames(&what);
    });
}

#[test]
fn position_independent_and_thread_local_code_gets_gnus_relocations() {
    let models = [
        "-fPIC -fcommon",
        "-fPIC -ftls-model=initial-exec",
        "-fPIC -mtls-dialect=gnu2",
        "-fPIE",
        "-mword-relocations",
    ];
    let mut builds: Vec<String> =
        [M0, R5, ARM].iter().flat_map(|target| models.map(|model| format!("{target} {model}"))).collect();
    builds.extend([format!("{M4} -mpure-code -DNO_THREADS"), format!("{M0} -mpure-code -DNO_THREADS")]);
    parallel_map(&builds, |flags| {
        let scratch = Scratch::new();
        let source = scratch.compile(gcc(&format!("-O2 -g {flags}")), &program("linkage.c"));
        let pair = scratch.link_both(&[source], "", || {
            let mut ld = lenient_ld();
            ld.args((flags.contains("-fPIC") && !flags.starts_with(M0)).then_some("-shared"));
            ld
        });
        pair.assert_same_symbols(flags);
        pair.assert_same_loadable_bytes(flags);
    });
}

#[test]
fn exceptions_of_cpp_get_gnus_tables() {
    for flags in [M0, M4, ARM]
        .into_iter()
        .zip(["-O0", "-O2", "-Os"])
        .map(|(target, level)| format!("{target} {level} -g"))
    {
        let scratch = Scratch::new();
        let source = scratch.compile(gcc(&flags), &program("exceptions.cpp"));
        // The second copy's groups must be dropped, and its other symbols are the same.
        let pair = scratch.link_both(&[source.clone(), source], "", || {
            let mut ld = lenient_ld();
            ld.arg("--allow-multiple-definition");
            ld
        });
        pair.assert_same_loadable_bytes(&flags);
    }
}

#[test]
fn lld_links_our_objects_as_it_links_gnus() {
    for (name, flags) in [("linkage.c", format!("{R5} -fPIC")), ("exceptions.cpp", format!("{ARM} -fPIC"))] {
        let scratch = Scratch::new();
        let source = scratch.compile(gcc(&format!("-O2 -g {flags}")), &program(name));
        let pair = scratch.link_both(&[source], "", || {
            let mut lld = tool("ld.lld-19");
            lld.args(["-shared", "--fatal-warnings"]);
            lld
        });
        pair.assert_same("the code", |elf| {
            let dump = tool("arm-none-eabi-objdump")
                .args(["-s", "-j.text", "-j.ARM.exidx", "-j.ARM.extab", "-j.rodata"])
                .arg(elf)
                .succeeds();
            dump.text().lines().skip(2).map(String::from).collect()
        });
    }
}

#[test]
fn gcc_uses_it_as_its_assembler() {
    let scratch = Scratch::new();
    symlink(our_as().get_program(), scratch.path("as")).unwrap();
    for target in [R5, "-pipe -mthumb"] {
        let mut build = gcc(&format!("{target} -v -O2 -g --specs=rdimon.specs -B"));
        build.arg(scratch.path("")).arg(program("frames.c")).arg("-o").arg(scratch.path("a.elf"));
        assert!(build.succeeds().stderr.contains("opposable-as"));
        assert_eq!(qemu::user("cortex-r5f", &scratch.path("a.elf")).succeeds().text(), FRAMES_OUTPUT);
    }
}

#[test]
fn clangs_output_assembles_and_runs() {
    for (target, level) in [(R5, "-O0"), (R5, "-O2"), (ARM, "-Oz")] {
        let scratch = Scratch::new();
        let mut clang = tool("clang-19");
        clang
            .args(["--target=arm-none-eabi", "-g", "-fshort-enums", "-I/usr/include/newlib", level])
            .args(target.split(' '));
        let source = scratch.compile(clang, &program("frames.c"));
        let (object, elf) = (scratch.path("a.o"), scratch.path("a.elf"));
        our_as().arg("--fatal-warnings").arg(source).arg("-o").arg(&object).succeeds();
        gcc(target).arg("--specs=rdimon.specs").arg(&object).arg("-o").arg(&elf).succeeds();
        tool("llvm-dwarfdump-19").arg("--verify").arg(&object).succeeds();
        assert_eq!(qemu::user("cortex-r5f", &elf).succeeds().text(), FRAMES_OUTPUT);
        for engine in ENGINES {
            assert_eq!(
                opposable().args(["run", "--engine", engine]).arg(&elf).succeeds().text(),
                FRAMES_OUTPUT
            );
        }
    }
}
