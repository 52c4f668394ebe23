//! Source as people write it links to the same program as with GNU as.

use std::fs;
use std::path::PathBuf;

use opposable_testkit::{Run, cached, package, parallel_map, tool};

use crate::support::{Scratch, gcc, gnu_as, lenient_ld, our_as, program, readelf};

#[track_caller]
fn assert_links_as_with_gnu(name: &str, flags: &str) {
    let scratch = Scratch::new();
    let pair = scratch.link_both(&[program(name)], flags, lenient_ld);
    pair.assert_same_loadable_bytes(name);
    pair.assert_same_symbols(name);
}

#[test]
fn expressions_and_data() {
    assert_links_as_with_gnu("expressions.s", "");
}

#[test]
fn macros_repeats_and_conditionals() {
    assert_links_as_with_gnu("macros.s", "");
}

#[test]
fn sections_and_symbols() {
    assert_links_as_with_gnu("sections.s", "");
}

#[test]
fn branches_and_literals() {
    assert_links_as_with_gnu("branches.s", "");
}

#[test]
fn the_syntax_before_the_unified_one() {
    assert_links_as_with_gnu("old_syntax.s", "");
}

#[test]
fn implicit_it_blocks() {
    assert_links_as_with_gnu("implicit_it.s", "-mimplicit-it=always");
}

#[test]
fn unwind_tables() {
    assert_links_as_with_gnu("unwind.s", "");
}

#[test]
fn addresses_built_from_bytes() {
    assert_links_as_with_gnu("pure_code.s", "");
}

#[test]
fn corners_of_the_language() {
    assert_links_as_with_gnu("corners.s", "");
    assert_links_as_with_gnu("corners.s", "-mthumb-interwork");
}

#[test]
fn versions_of_symbols_and_indirect_functions() {
    let scratch = Scratch::new();
    let pair = scratch.link_both(&[program("library.s")], "", || {
        let mut ld = tool("arm-none-eabi-ld");
        ld.arg("--relocatable");
        ld
    });
    pair.assert_same_symbols("the symbols");
    pair.assert_same("the calls", |object| {
        let listing = tool("arm-none-eabi-objdump").arg("-dr").arg(object).succeeds().text();
        listing.lines().skip(2).map(String::from).collect()
    });
}

#[test]
fn big_endian_objects_have_the_mapping_symbols_that_be8_needs() {
    for name in ["branches.s", "expressions.s", "unwind.s"] {
        let scratch = Scratch::new();
        let pair = scratch.link_both(&[program(name)], "-EB", || {
            let mut ld = lenient_ld();
            ld.args(["-EB", "--be8"]);
            ld
        });
        pair.assert_same_loadable_bytes(name);
    }
}

#[test]
fn build_attributes_are_gnus() {
    let scratch = Scratch::new();
    let source =
        scratch.write("a.s", ".eabi_attribute Tag_ABI_align_needed, 1\n.eabi_attribute 67, \"2.09\"\n");
    let cpus = "arm7tdmi arm1156t2-s arm1176jz-s cortex-m0 cortex-m0plus cortex-m3 cortex-m4 cortex-m7 cortex-r4 cortex-r5 cortex-a8 cortex-a9";
    let architectures = "armv4t armv5te armv6 armv6-m armv7 armv7-m armv7e-m+fp armv7e-m+fp.dp armv7-r+fp+idiv armv7-a+mp+sec+vfpv4";
    let fpus = "vfp vfpv3 vfpv3-d16-fp16 vfpv3xd fpv4-sp-d16 fpv5-d16 neon neon-vfpv4";
    let flags = [("-mcpu=", cpus), ("-march=", architectures), ("-march=armv7-a -mfpu=", fpus)];
    for flags in
        flags.iter().flat_map(|(flag, names)| names.split(' ').map(move |name| format!("{flag}{name}")))
    {
        let [gnu, ours] = [gnu_as(), our_as()].map(|mut assembler| {
            assembler.args(flags.split(' ')).arg(&source).arg("-o").arg(scratch.path("a.o")).succeeds();
            readelf("--arch-specific", &scratch.path("a.o"))
        });
        assert_eq!(ours, gnu, "{flags}");
    }
}

fn newlib() -> PathBuf {
    let archives = fs::read_dir(package::debian("newlib-source").join("usr/src/newlib")).unwrap();
    let archive = archives.flatten().next().unwrap().path();
    cached("newlib-arm", &archive, |folder| {
        let mut tar = tool("tar");
        tar.arg("-xf")
            .arg(&archive)
            .arg("-C")
            .arg(folder)
            .args(["--strip-components=1", "--wildcards", "*/arm/*"])
            .succeeds();
    })
}

#[test]
fn newlibs_hand_written_assembly() {
    let folders = ["newlib/libc/machine/arm", "newlib/libc/sys/arm", "libgloss/arm"]
        .map(|folder| newlib().join(folder));
    let files =
        folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap().flatten().map(|entry| entry.path()));
    // The others are parts that these include.
    let is_whole = |name: &str| {
        name.ends_with(".S")
            && (!name.contains('-') || name.ends_with("-soft.S") || name.starts_with("aeabi_memcpy"))
    };
    let files: Vec<PathBuf> =
        files.filter(|path| is_whole(&path.file_name().unwrap().to_string_lossy())).collect();
    let targets = [
        "-mthumb -mcpu=cortex-m0",
        "-mthumb -mcpu=cortex-m4 -mfloat-abi=hard",
        "-mthumb -mcpu=cortex-r5 -mfloat-abi=hard",
        "-marm -mcpu=cortex-r5 -mfloat-abi=hard",
        "-marm -march=armv7-a+fp -mfloat-abi=hard",
        "-marm -march=armv6",
        "-marm -march=armv4t",
        "-mthumb -march=armv4t",
        "-mthumb -mcpu=cortex-m3 -Os",
    ];
    let compared = parallel_map(&targets, |target| {
        let scratch = Scratch::new();
        let mut sources = Vec::new();
        for (index, file) in files.iter().enumerate() {
            let source = scratch.path(&format!("{index}.s"));
            gcc(target)
                .args(["-E", "-DARM_RDI_MONITOR", "-I"])
                .arg(&folders[0])
                .arg(file)
                .arg("-o")
                .arg(&source)
                .succeeds();
            sources.push(source);
        }
        let flags = target.replace("-marm", "").replace("-Os", "");
        sources.retain(|source| {
            gnu_as().args(flags.split_whitespace()).arg(source).args(["-o", "/dev/null"]).outcome().status
                == Some(0)
        });
        let pair = scratch.link_both(&sources, &format!("{flags} -g"), || {
            let mut ld = lenient_ld();
            ld.arg("--allow-multiple-definition");
            ld
        });
        pair.assert_same_loadable_bytes(target);
        sources.len()
    });
    assert!(compared.iter().all(|&count| count >= 10), "{compared:?}");
}
