//! Offsets and bits are those of ST's headers.

use crate::bench::{Bench, RAM};

fn syscfg(version: &str, more: &str) -> Bench {
    Bench::configured("stm32/syscfg", &format!("version = '{version}'\n{more}"))
}

#[test]
fn exticr_chooses_a_port_for_each_line() {
    for version in ["f0", "f1", "f3", "f4", "f7", "h7", "l0", "l1", "l4"] {
        let mut syscfg = syscfg(version, "");
        syscfg.write(0x14, 0xffff_0020);
        assert_eq!([syscfg.io.selectors[&0], syscfg.io.selectors[&13]], [0, 2], "{version}");
        assert_eq!(syscfg.read(0x14), 0x20);
    }
}

#[test]
fn a_field_has_a_selector_and_swj_cfg_cannot_be_read() {
    let mut afio = syscfg("f1", "fields = [[4, 0x300]]");
    assert_eq!(afio.io.selectors[&16], 0);
    afio.write(4, 0x0200_0204);
    assert_eq!((afio.io.selectors[&16], afio.read(4)), (2, 0x204));
}

#[test]
fn mem_mode_moves_the_alias_at_zero_until_a_reset() {
    let mut syscfg = syscfg("f0", "system_memory = 0x1fffc800");
    for cfgr1 in [0x100, 1, 3] {
        syscfg.write(0, cfgr1);
    }
    syscfg.reset();
    let targets: Vec<_> = syscfg.io.remaps.iter().map(|&(address, _, target)| (address, target)).collect();
    assert_eq!(targets, [(0, 0x1fff_c800), (0, 0x2000_0000), (0, 0x0800_0000)]);
}

#[test]
fn the_compensation_cell_is_ready_a_while_after_it_is_enabled() {
    for version in ["f4", "f7", "h7"] {
        let mut syscfg = syscfg(version, "");
        syscfg.write(0x20, 0x101);
        assert_eq!(syscfg.read(0x20), 1);
        syscfg.wait(1000);
        assert_eq!(syscfg.read(0x20), 0x101);
        syscfg.write(0x20, 0x100);
        assert_eq!(syscfg.read(0x20), 0);
    }
}

#[test]
fn sram2_is_erased_only_after_the_key() {
    let [scsr, skr] = [0x18, 0x24];
    let mut syscfg = syscfg("l4", &format!("erasable = [{RAM}, 0x100]"));
    syscfg.io.ram.fill(0xaa);
    syscfg.write(scsr, 1);
    assert_eq!(syscfg.read(scsr), 0);
    syscfg.write(skr, 0xca);
    syscfg.write(skr, 0x53);
    syscfg.write(scsr, 1);
    assert_eq!(syscfg.read(scsr), 3);
    syscfg.wait(1000);
    assert_eq!((syscfg.read(scsr), syscfg.io.ram.iter().position(|&byte| byte != 0)), (0, Some(0x100)));
}

#[test]
fn only_a_reset_clears_a_lock() {
    let mut syscfg = syscfg("l4", "");
    syscfg.write(0x1c, 5);
    syscfg.write(0x1c, 2);
    assert_eq!(syscfg.read(0x1c), 7);
    syscfg.reset();
    assert_eq!([syscfg.read(0x1c), syscfg.read(0x04)], [0, 0x7c00_0001]);
}

#[test]
fn itline_shows_which_source_of_a_line_is_raised() {
    let mut syscfg = syscfg("g0", "requests = [[29, 0], [29, 2], [3, 1]]");
    for (port, microvolts) in [("request0", 0), ("request1", 3_300_000), ("request2", 3_300_000)] {
        syscfg.io.voltages.insert(syscfg.port(port), microvolts);
    }
    assert_eq!([syscfg.read(0xf4), syscfg.read(0x8c), syscfg.read(0x80)], [4, 2, 0]);
}
