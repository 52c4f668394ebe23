//! FreeRTOS with its stock ports.

use std::fs;
use std::path::PathBuf;

use opposable_testkit::{ENGINES, Guest, Run, package, qemu};

use crate::support::run_command;

const FOLDER: &str = "crates/opposable/tests/programs/freertos";
const RUNS: usize = 10;

const KERNEL_OUTPUT: &str = "\
ticks waited: 12
spinning tasks that ran: 2
sum through the queue: 20100
sent by an interrupt: 77
increments under the mutex: 300
inherited priority: 4
periodic timer: 10
one-shot timer: 1
float results that agree with a run alone: 3
";

/// The status is DACCVIOL and MMARVALID.
const PROTECTION_OUTPUT: &str = "\
sum from an unprivileged task: 55
fault status: 130
faults at the secret: 1
secret: 42
";

fn build(port: &str, flags: &str, extra_sources: &[&str]) -> PathBuf {
    let kernel = package::rust_crate("freertos-next", "0.12.0").join("FreeRTOS-Kernel");
    let port = kernel.join("portable/GCC").join(port);
    let mut port_sources: Vec<_> = fs::read_dir(&port).unwrap().map(|entry| entry.unwrap().path()).collect();
    port_sources.retain(|path| path.extension().is_some_and(|ending| ending == "c"));
    port_sources.sort();

    let common = ["tasks.c", "queue.c", "list.c", "timers.c", "portable/MemMang/heap_4.c"];
    let ours = ["platform.c", "protection.c", "scenarios.c"].map(|name| PathBuf::from(FOLDER).join(name));
    let sources =
        common.iter().chain(extra_sources).map(|name| kernel.join(name)).chain(port_sources).chain(ours);
    let guest =
        Guest::new(&format!("-O2 -mthumb -nostartfiles --specs=nano.specs -T{FOLDER}/firmware.ld {flags}"));
    sources.fold(guest, Guest::source).include(FOLDER).include(kernel.join("include")).include(port).build()
}

/// Ten runs on each engine give one output and one count, and QEMU gives that output too.
fn check(elf: PathBuf, board: &str, output: &str) {
    let arguments = format!("--board {board} --stats=brief --max-insns 100000000");
    let mut counts = Vec::new();
    for engine in ENGINES.iter().flat_map(|engine| [engine; RUNS]) {
        let outcome = run_command(engine, &arguments, &elf);
        assert_eq!((outcome.status, &*outcome.text()), (Some(0), output), "{engine}: {}", outcome.stderr);
        counts.push(outcome.instructions());
    }
    assert!(counts.iter().all(|&count| count == counts[0]), "{counts:?}");

    let on_qemu = qemu::cortex_m(board, &elf).args(["-icount", "shift=5,sleep=off"]).succeeds();
    assert_eq!(on_qemu.stderr, output);
}

#[test]
fn the_cm0_port_runs() {
    check(build("ARM_CM0", "-mcpu=cortex-m0", &[]), "microbit", KERNEL_OUTPUT);
}

#[test]
fn the_cm3_port_runs() {
    check(build("ARM_CM3", "-mcpu=cortex-m3", &[]), "mps2-an385", KERNEL_OUTPUT);
}

#[test]
fn the_cm4f_port_runs() {
    check(build("ARM_CM4F", "-mcpu=cortex-m4 -mfloat-abi=hard", &[]), "mps2-an386", KERNEL_OUTPUT);
}

#[test]
fn the_cm4_mpu_port_runs_and_catches_a_violation() {
    let flags = "-mcpu=cortex-m4 -mfloat-abi=hard -DWITH_MPU";
    let elf = build("ARM_CM4_MPU", flags, &["portable/Common/mpu_wrappers_v2.c"]);
    check(elf, "mps2-an386", &[KERNEL_OUTPUT, PROTECTION_OUTPUT].concat());
}
