//! The self-checking programs for the M profile.

use std::path::PathBuf;

use opposable_testkit::qemu;

use crate::support::{PROGRAMS, assert_passes, assert_passes_on_qemu, bare, load, options, run};

#[derive(Clone, Copy)]
struct Cpu {
    name: &'static str,
    flags: &'static str,
    /// QEMU's board with it.
    board: Option<&'static str>,
}

const M0: Cpu = Cpu { name: "cortex-m0", flags: "-DPART=0xc20", board: Some("microbit") };
const M0_PLUS: Cpu = Cpu { name: "cortex-m0plus", flags: "-DPART=0xc60", board: None };
const M3: Cpu = Cpu { name: "cortex-m3", flags: "-DPART=0xc23", board: Some("mps2-an385") };
const M4: Cpu = Cpu { name: "cortex-m4", flags: "-DPART=0xc24 -mfloat-abi=hard", board: Some("mps2-an386") };
const M7: Cpu = Cpu { name: "cortex-m7", flags: "-DPART=0xc27 -mfloat-abi=hard", board: Some("mps2-an500") };
const BIG_ENDIAN_M3: Cpu = Cpu { flags: "-DPART=0xc23 -mbig-endian -Wl,--be8", board: None, ..M3 };

fn build(name: &str, cpu: Cpu, flags: &str) -> PathBuf {
    bare(&format!("-mthumb -mcpu={} {} {flags} -Tbss=0x20000000", cpu.name, cpu.flags))
        .source(format!("{PROGRAMS}/micro/{name}.S"))
        .build()
}

#[track_caller]
fn prints(name: &str, cpu: Cpu, output: &str) {
    let elf = build(name, cpu, "");
    assert_passes(&format!("{name} for {}", cpu.name), output, |engine| {
        let mut machine = load(&elf, &options(cpu.name, engine));
        let stop = run(&mut machine);
        (machine, stop)
    });
}

/// On both engines, and on QEMU if it has the processor.
#[track_caller]
fn passes(name: &str, cpus: &[Cpu]) {
    for &cpu in cpus {
        prints(name, cpu, "passed\n");
        if let Some(board) = cpu.board {
            let mut qemu = qemu::cortex_m(board, &build(name, cpu, "-DON_QEMU"));
            qemu.args(["-icount", "shift=0,sleep=off"]);
            assert_passes_on_qemu(&format!("{name} for {}", cpu.name), qemu);
        }
    }
}

#[test]
fn exceptions_save_and_restore_a_frame_on_either_stack() {
    passes("stacks", &[M0, M0_PLUS, M3, M4, M7, BIG_ENDIAN_M3]);
}

#[test]
fn unprivileged_code_cannot_touch_the_system() {
    passes("privilege", &[M0_PLUS, M3]);
}

#[test]
fn nvic_and_scb_registers_show_and_change_exception_state() {
    passes("nvic", &[M0, M4]);
}

#[test]
fn priorities_grouping_and_masks_decide_what_runs() {
    passes("priorities", &[M0, M3]);
}

#[test]
fn each_fault_sets_its_status_and_escalates() {
    passes("faults", &[M3, M4]);
}

#[test]
fn armv6m_has_only_hard_fault() {
    passes("v6m_faults", &[M0, M0_PLUS]);
}

#[test]
fn faults_in_entry_and_return_are_derived_exceptions() {
    passes("bad_returns", &[M3, M7]);
}

#[test]
fn the_mpu_guards_data_code_and_frames() {
    passes("mpu", &[M0_PLUS, M3]);
}

#[test]
fn floating_point_state_is_stacked_lazily_or_at_once() {
    passes("float", &[M4, M7]);
}

#[test]
fn systick_counts_instructions_and_interrupts() {
    passes("systick", &[M0, M3]);
}

#[test]
fn sleep_ends_for_interrupts_and_events() {
    passes("sleep", &[M0, M4]);
}

#[test]
fn a_reset_request_restarts_the_program() {
    passes("reset", &[M0, M3]);
}

#[test]
fn bit_band_aliases_reach_single_bits() {
    passes("bit_band", &[M3, M4]);
}

#[test]
fn the_dwt_counts_cycles_and_the_itm_prints() {
    prints("trace", M4, "abcdefghpassed\n");
}
