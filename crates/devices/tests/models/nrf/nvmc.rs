use opposable_devices::Device;
use opposable_devices::FlashRequest::{Erase, Program};
use opposable_devices::FlashStore::{Ignored, Taken};

use crate::bench::Bench;

const CONFIG: u32 = 0x504;
const ERASEPAGE: u32 = 0x508;
const ERASEALL: u32 = 0x50c;
const ERASEUICR: u32 = 0x514;

#[test]
fn stores_program_flash_only_with_wen() {
    let mut nvmc = Bench::new("nrf51-nvmc");
    for (config, outcome) in [(0, Ignored), (2, Ignored), (1, Taken)] {
        nvmc.write(CONFIG, config);
        assert_eq!(nvmc.model.store_to_flash(0x800, 4, 0x1234, &mut nvmc.io), outcome);
    }
    assert_eq!(nvmc.io.flash, [Program { address: 0x800, bytes: 4, value: 0x1234 }]);
}

#[test]
fn erasing_needs_een_and_a_whole_address() {
    let mut nvmc = Bench::new("nrf51-nvmc");
    nvmc.write(ERASEALL, 1);
    nvmc.write(CONFIG, 2);
    nvmc.write(ERASEALL, 0);
    nvmc.write_byte(ERASEPAGE, 0);
    assert_eq!(nvmc.io.flash, []);
    nvmc.write(ERASEPAGE, 0x1_0404);
    nvmc.write(ERASEUICR, 1);
    nvmc.write(ERASEALL, 1);
    let expected = [(0x1_0400, 1024), (0x1000_1000, 1024), (0, 1 << 32)];
    assert_eq!(nvmc.io.flash, expected.map(|(address, size)| Erase { address, size }));
}
