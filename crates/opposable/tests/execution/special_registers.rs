//! The encodings that only the M profile has, which the differential tests of the A profile cannot reach.

use opposable_testkit::{Guest, Run, qemu};

#[test]
fn mrs_msr_and_cps_run_as_under_qemu() {
    let source = "crates/opposable/tests/programs/execution/special_registers.c";
    let elf = Guest::newlib_cortex_m("-O1 -mcpu=cortex-m4").source(source).build();
    let expected = qemu::cortex_m("mps2-an386", &elf).succeeds();
    assert_eq!(crate::agreed_outcome(&elf).text(), expected.text());
}
