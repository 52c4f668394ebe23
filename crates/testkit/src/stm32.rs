//! Our STM32 firmware on outside drivers. Its sources are in [`PROGRAMS`].

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Guest, Run, cached, in_repository, package, tool};

pub const PROGRAMS: &str = "crates/opposable/tests/programs/chips";

const LIBOPENCM3_VERSION: &str = "0.0.3";
const SELF_CHECK: &str = "main.c exti.c memory.c parts.c resets.c rtc.c timers.c uart.c";

/// As `f4` for `stm32f407vg`.
pub fn family(part: &str) -> &str {
    &part[5..7]
}

/// The self-checking firmware on embassy, for a `part` that is one of its features.
pub fn embassy_self_check(part: &str) -> PathBuf {
    let source = in_repository(PROGRAMS).join("embassy");
    let target = match family(part) {
        "c0" | "f0" | "g0" | "l0" => "thumbv6m-none-eabi",
        "f1" | "f2" | "l1" => "thumbv7m-none-eabi",
        _ => "thumbv7em-none-eabihf",
    };
    let name = format!("embassy-{part}");
    let folder = cached(&name, contents(&source), |folder| {
        // The parts share most crates, and so one folder. Each is linked to the same file there.
        let shared = in_repository("target/testkit/embassy");
        fs::create_dir_all(&shared).expect("target/ is writable");
        let lock = File::create(shared.join(".lock")).expect("target/ is writable");
        lock.lock().expect("target/ supports file locks");

        let mut cargo = Command::new(in_repository("tools/cargo-for"));
        cargo.current_dir(&source).args([target, "build", "--release", "--locked", "--features", part]);
        cargo.arg("--target-dir").arg(&shared).succeeds();
        let built = shared.join(target).join("release/self-check");
        fs::copy(built, folder.join("self-check.elf")).expect("cargo has built it");
    });
    folder.join("self-check.elf")
}

/// Those of each file under `folder`, but for what cargo leaves there when it is run by hand.
fn contents(folder: &Path) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(folder).expect("the sources are there").flatten();
    let mut paths: Vec<_> =
        entries.map(|entry| entry.path()).filter(|path| !path.ends_with("target")).collect();
    paths.sort();
    let read = |path: &PathBuf| fs::read(path).map_or_else(|_| contents(path), |bytes| vec![bytes]);
    paths.iter().flat_map(read).collect()
}

/// The self-checking firmware on libopencm3, for a `part` of the F0, F1, F4, L1 or L4.
pub fn libopencm3_self_check(part: &str) -> PathBuf {
    libopencm3_program(part, SELF_CHECK, "")
}

/// Builds the `sources`, which spaces separate, with the files that all programs on libopencm3 share.
pub fn libopencm3_program(part: &str, sources: &str, flags: &str) -> PathBuf {
    let family = family(part);
    let cpu = match family {
        "f0" => "cortex-m0",
        "f1" | "l1" => "cortex-m3",
        _ => "cortex-m4 -mfloat-abi=hard",
    };
    let (library, folder) = (libopencm3(family), format!("{PROGRAMS}/libopencm3"));
    let guest = Guest::new(&format!("-mthumb -mcpu={cpu} -DSTM32{} {flags}", family.to_uppercase()))
        .flags("-Og -g -Wall -Wextra -Werror -nostartfiles --specs=nano.specs --specs=nosys.specs")
        .flags(&format!("-T{folder}/firmware.ld -Wl,--gc-sections"))
        .flags(&format!("-isystem {0}/include -L{0}/lib -lopencm3_stm32{family}", library.display()));
    let sources = ["chip.c", "host.c"].into_iter().chain(sources.split(' '));
    sources.fold(guest, |guest, source| guest.source(format!("{folder}/{source}"))).build()
}

/// A copy of libopencm3, in which the library of one `family` has been built.
fn libopencm3(family: &str) -> PathBuf {
    cached(&format!("libopencm3-{family}"), LIBOPENCM3_VERSION, |folder| {
        let source = package::rust_crate("libopencm3_sys", LIBOPENCM3_VERSION).join("libopencm3");
        let parts = ["include", "lib", "scripts"].map(|name| source.join(name));
        tool("cp").arg("-R").args(parts).arg(folder).succeeds();
        let interrupts = format!("./include/libopencm3/stm32/{family}/irq.json");
        tool("python3").current_dir(folder).args(["scripts/irq2nvic_h", &interrupts]).succeeds();
        tool("make").current_dir(folder.join("lib/stm32").join(family)).arg("DEBUG_FLAGS=-g").succeeds();
    })
}
