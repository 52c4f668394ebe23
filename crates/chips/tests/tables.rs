//! The tables, against values from ST's reference manuals and data sheets.

use opposable_chips::stm32::{self, Part};

fn part(name: &str) -> Part {
    stm32::find(name).unwrap()
}

#[test]
fn no_two_things_of_a_part_share_an_address() {
    for part in stm32::names().map(part) {
        let mut spans: Vec<_> = part.peripherals.iter().map(|it| (it.address, it.size, it.name)).collect();
        spans.extend(part.memories.iter().map(|it| (it.address, it.size, it.name)));
        spans.extend(part.aliases.iter().map(|it| (it.address, it.size, "an alias")));
        spans.sort();
        for pair in spans.windows(2) {
            assert!(pair[0].1 > 0 && pair[0].0 + pair[0].1 <= pair[1].0, "{}: {pair:x?}", part.name);
        }
    }
}

#[test]
fn a_layout_finds_registers_and_fields() {
    let part = part("STM32F407VG");
    let rcc = part.peripheral("RCC").unwrap().layout;
    let field = rcc.field("PLLCFGR", "PLLN").unwrap();
    assert_eq!((field.offset, field.mask), (4, 0x7fc0));
    assert_eq!(rcc.offset("CSR"), Some(0x74));
    assert_eq!(rcc.field("CSR", "PLLN"), None);
    assert_eq!(part.peripheral("DMA2").unwrap().layout.offset("ST7_FCR"), Some(0xcc));
}
