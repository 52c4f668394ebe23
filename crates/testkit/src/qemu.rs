//! QEMU as a witness, with semihosting on. The system emulators print `SYS_WRITE0` and `SYS_WRITEC` on
//! standard error.

use std::path::Path;
use std::process::Command;

use crate::tool;

/// Runs an A or R profile program in User mode.
pub fn user(cpu: &str, elf: &Path) -> Command {
    let mut qemu = tool("qemu-arm");
    qemu.args(["-cpu", cpu]).arg(elf);
    qemu
}

/// Runs Cortex-M firmware on a `board`: `microbit` (M0), `mps2-an385` (M3), `mps2-an386` (M4), `mps2-an500` (M7).
pub fn cortex_m(board: &str, elf: &Path) -> Command {
    let mut qemu = system(board);
    qemu.arg("-kernel").arg(elf);
    qemu
}

/// Runs an A or R profile program in Supervisor mode, with 16 MiB of RAM at 0.
pub fn privileged(cpu: &str, elf: &Path) -> Command {
    let mut qemu = system("none");
    qemu.args(["-cpu", cpu, "-m", "16", "-device", &format!("loader,file={},cpu-num=0", elf.display())]);
    qemu
}

fn system(board: &str) -> Command {
    let mut qemu = tool("qemu-system-arm");
    qemu.args(["-M", board, "-display", "none", "-monitor", "none", "-serial", "none", "-semihosting"]);
    qemu
}
