//! Every register of the MPS2's and the Stellaris's devices, against QEMU.

use std::collections::BTreeMap;

use opposable_testkit::Run;

use super::on_qemu;
use crate::{expect, firmware, run_image};

/// Where the data sheets differ from QEMU, which mostly stores bits that the chips lack. Each line has a device, an
/// offset, and what is read after a reset, a store of ones and a store of zeros. `-` is a counter that runs.
const PL022: &str = "
    spi 000 0 ffff 0
    spi 004 0 f 4
    spi 010 0 fe 0
    spi 014 0 f 0
    spi 024 0 3 0";

const MPS2: &str = "
    ethernet 054 0 ff000111 0
    ethernet 05c 0 83bfefff 0
    ethernet 06c 0 cfff1f00 0
    ethernet 070 0 4 0
    ethernet 09c -
    ethernet 0a4 0 400000ff 0
    ethernet 0b0 100 700001ff 100
    fpgaio 014 -
    fpgaio 018 -";

const STELLARIS: &str = "
    adc 008 0 f 0
    adc 014 0 ffff 0
    adc 020 3210 3333 0
    adc 030 0 7 0
    adc 060 0 3333 0
    adc 064 0 ffff 0
    adc 080 0 3333 0
    adc 084 0 ffff 0
    adc 0a0 0 3 0
    adc 0a4 2 f 2
    adc 100 0 1 0
    ethernet 004 7f 7f 0
    ethernet 008 8 f 0
    ethernet 00c 0 17 0
    ethernet 01c 3f 3f 0
    ethernet 020 0 fa 0
    ethernet 024 80 ff 0
    ethernet 02c 0 ffff 0
    ethernet 03c 0 1 0
    gpio 414 0 0 0
    i2c 010 0 1 0
    sysctl 034 0 3f 0
    sysctl 040 0 ffffffff 0
    sysctl 044 0 ffffffff 0
    sysctl 048 0 ffffffff 0
    sysctl 144 7800000 1f800070 0
    timer 000 0 7 0
    timer 004 0 f 0
    timer 008 0 f 0
    timer 00c 0 6e7e 0
    timer 018 0 70f 0
    timer 028 ffffffff ffffffff 0
    timer 02c ffff ffff ffff
    timer 030 ffffffff ffffffff 0
    timer 034 ffff ffff ffff
    timer 038 0 ff 0
    timer 03c 0 ff 0
    timer 040 0 ff 0
    timer 044 0 ff 0
    timer 048 ffffffff ffffffff ffffffff
    timer 04c ffff ffff ffff
    uart 020 0 ff 0
    uart 02c 0 ff 0
    uart 030 300 ff87 0
    uart 034 12 3f 0
    uart 038 0 7ff 0
    uart 048 0 7 0
    watchdog 418 0 100 0";

/// By device and offset, the three values. QEMU's own messages are left out.
fn parse(text: &str) -> BTreeMap<(&str, &str), Option<[u32; 3]>> {
    let lines = text.lines().filter_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [device, offset, "-"] => Some(((device, offset), None)),
        [device, offset, a, b, c] => {
            let [a, b, c] = [a, b, c].map(|value| u32::from_str_radix(value, 16).ok());
            Some(((device, offset), Some([a?, b?, c?])))
        }
        _ => None,
    });
    lines.collect()
}

#[test]
fn registers_are_as_on_qemu_or_else_as_in_the_data_sheet() {
    for (board, flags, differences) in [
        ("mps2-an385", "-DETHERNET=0x40200000", MPS2),
        ("mps2-an386", "-DETHERNET=0x40200000", MPS2),
        ("mps2-an500", "-DETHERNET=0xa0000000", MPS2),
        ("lm3s6965evb", "-DSTELLARIS", STELLARIS),
    ] {
        let program = firmware("registers.c", &format!("-mcpu=cortex-m3 {flags}"));
        let outcome = run_image(&format!("--board {board}"), &program);
        expect(&outcome, 0, &[]);
        let (ours, qemus) = (outcome.text(), on_qemu(board, &program).succeeds().stderr);
        let (mut found, mut expected) = (parse(&ours), parse(&qemus));
        assert!(expected.len() > 90, "{qemus}");
        for (register, values) in parse(differences).into_iter().chain(parse(PL022)) {
            expected.insert(register, values);
            if values.is_none_or(|values| values == [0; 3]) {
                found.entry(register).and_modify(|found| *found = values.and(*found)).or_insert(values);
            }
        }
        for (register, values) in &expected {
            assert_eq!(found.get(register), Some(values), "{board}: {register:?}");
        }
        assert_eq!(found, expected, "{board}");
    }
}
