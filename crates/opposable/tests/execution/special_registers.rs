//! The encodings that only the M profile has, which the differential tests of the A profile cannot reach.

use opposable_testkit::{Guest, Run, qemu};

fn assert_runs_as_under_qemu(name: &str) {
    let source = format!("crates/opposable/tests/programs/execution/{name}.c");
    let elf = Guest::newlib_cortex_m("-O1 -mcpu=cortex-m4").source(source).build();
    let expected =
        qemu::cortex_m("mps2-an386", &elf).arg("-semihosting-config").arg("userspace=on").succeeds();
    assert_eq!(crate::agreed_outcome(&elf).text(), expected.text());
}

#[test]
fn mrs_msr_and_cps_run_as_under_qemu() {
    assert_runs_as_under_qemu("special_registers");
}

#[test]
fn critical_sections_in_a_hot_loop_run_as_under_qemu() {
    assert_runs_as_under_qemu("critical_sections");
}
