use opposable_devices::{Device, Io, Level};

use crate::bench::{Bench, RAM};

const INT_STATUS: u32 = 0x00;
const INT_TC_STATUS: u32 = 0x04;
const INT_TC_CLEAR: u32 = 0x08;
const INT_ERROR_STATUS: u32 = 0x0c;
const INT_ERR_CLR: u32 = 0x10;
const RAW_INT_TC_STATUS: u32 = 0x14;
const ENBLD_CHNS: u32 = 0x1c;
const SOFT_BREQ: u32 = 0x20;
const SOFT_SREQ: u32 = 0x24;
const CONFIGURATION: u32 = 0x30;
const C0_SRC_ADDR: u32 = 0x100;
const C0_DEST_ADDR: u32 = 0x104;
const C0_CONTROL: u32 = 0x10c;
const C0_CONFIGURATION: u32 = 0x110;

// Control
const SOURCE_BURST_4: u32 = 1 << 12;
const DESTINATION_BURST_4: u32 = 1 << 15;
const SOURCE_WORDS: u32 = 2 << 18;
const DESTINATION_HALFWORDS: u32 = 1 << 21;
const DESTINATION_WORDS: u32 = 2 << 21;
const SI: u32 = 1 << 26;
const DI: u32 = 1 << 27;
const I: u32 = 1 << 31;
// Configuration
const E: u32 = 1;
const TO_PERIPHERAL_5: u32 = 1 << 11 | 5 << 6;
const FROM_PERIPHERAL_15: u32 = 2 << 11 | 15 << 1;
const IE: u32 = 1 << 14;
const ITC: u32 = 1 << 15;
const A: u32 = 1 << 17;
const H: u32 = 1 << 18;

const TARGET: u32 = RAM + 0x100;
const ITEM: u32 = RAM + 0x200;
const LONG_ENOUGH: u64 = 10_000;

/// The first 256 bytes of RAM count up from zero.
fn controller() -> Bench {
    let mut dma = Bench::new("arm/pl081");
    dma.io.ram.splice(..0x100, 0..=0xff);
    dma.write(CONFIGURATION, E);
    dma
}

/// `item` is source, destination, next item and control, as in a linked list.
fn start(dma: &mut Bench, channel: u32, item: [u32; 4], configuration: u32) {
    for (index, value) in (0..).zip(item.into_iter().chain([configuration | E])) {
        dma.write(C0_SRC_ADDR + 0x20 * channel + 4 * index, value);
    }
}

fn put_item(dma: &mut Bench, item: [u32; 4]) {
    for (index, value) in (0..).zip(item) {
        dma.io.store(ITEM + 4 * index, 4, value);
    }
    dma.io.stores.clear();
}

/// Lets time pass until something has been stored.
fn next_burst(dma: &mut Bench) -> Vec<u32> {
    (0..LONG_ENOUGH).find(|_| {
        dma.wait(1);
        !dma.io.stores.is_empty()
    });
    dma.io.stores.drain(..).map(|(.., value)| value).collect()
}

#[test]
fn it_has_the_identity_of_the_manual() {
    assert_eq!(controller().identity(), [0x81, 0x10, 0x04, 0x00, 0x0d, 0xf0, 0x05, 0xb1]);
}

#[test]
fn a_copy_takes_time_and_ends_with_the_terminal_count() {
    let mut dma = controller();
    start(
        &mut dma,
        0,
        [RAM, TARGET, 0, I | SI | DI | SOURCE_WORDS | DESTINATION_WORDS | SOURCE_BURST_4 | 10],
        ITC,
    );
    assert!(dma.io.stores.is_empty() && dma.model.is_transferring());
    assert_eq!(next_burst(&mut dma).len(), 4);
    assert_eq!([dma.read(C0_CONTROL) & 0xfff, dma.read(ENBLD_CHNS), dma.read(INT_STATUS)], [6, 1, 0]);
    dma.wait(LONG_ENOUGH);
    assert_eq!(dma.io.ram[0x100..0x129], [Vec::from_iter(0..40), vec![0]].concat());
    assert!(dma.is_high("irq") && !dma.model.is_transferring());
    assert_eq!([ENBLD_CHNS, INT_STATUS, INT_TC_STATUS].map(|register| dma.read(register)), [0, 1, 1]);
    dma.write(INT_TC_CLEAR, 1);
    assert!(!dma.is_high("irq"));
}

#[test]
fn the_terminal_count_needs_i_and_its_interrupt_needs_itc() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, 1], ITC);
    start(&mut dma, 1, [RAM, TARGET, 0, I | 1], 0);
    dma.wait(LONG_ENOUGH);
    assert_eq!([dma.read(RAW_INT_TC_STATUS), dma.read(INT_TC_STATUS)], [2, 0]);
    assert!(!dma.is_high("irq"));
}

#[test]
fn widths_are_packed_and_unpacked_little_endian() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, SI | DI | DESTINATION_WORDS | 8], 0);
    dma.wait(LONG_ENOUGH);
    start(&mut dma, 0, [RAM + 8, TARGET, 0, SOURCE_WORDS | DESTINATION_HALFWORDS | 1], 0);
    dma.wait(LONG_ENOUGH);
    let expected =
        [(TARGET, 4, 0x0302_0100), (TARGET + 4, 4, 0x0706_0504), (TARGET, 2, 0x0908), (TARGET, 2, 0x0b0a)];
    assert_eq!(dma.io.stores, expected);
}

#[test]
fn nothing_moves_while_the_controller_is_disabled_or_the_size_is_zero() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, 0], 0);
    assert!(dma.model.next_event().is_none() && !dma.model.is_transferring());
    dma.write(CONFIGURATION, 0);
    start(&mut dma, 1, [RAM + 9, TARGET, 0, 1], 0);
    assert!(dma.model.next_event().is_none() && !dma.model.is_transferring());
    dma.write(CONFIGURATION, E);
    assert_eq!(next_burst(&mut dma), [9]);
}

#[test]
fn channel_0_has_priority() {
    let mut dma = controller();
    start(&mut dma, 1, [RAM + 10, TARGET, 0, SI | 2], 0);
    start(&mut dma, 0, [RAM + 20, TARGET, 0, SI | 2], 0);
    assert_eq!([(); 4].map(|()| next_burst(&mut dma)).concat(), [20, 21, 10, 11]);
}

#[test]
fn a_linked_list_gathers_its_items() {
    let mut dma = controller();
    put_item(&mut dma, [RAM + 0x80, TARGET + 2, 0, I | SI | DI | 3]);
    start(&mut dma, 0, [RAM + 1, TARGET, ITEM, SI | DI | SOURCE_BURST_4 | 2], ITC);
    next_burst(&mut dma);
    assert!(!dma.is_high("irq"));
    dma.wait(LONG_ENOUGH);
    assert_eq!(dma.io.ram[0x100..0x106], [1, 2, 0x80, 0x81, 0x82, 0]);
    assert!(dma.is_high("irq"));
}

#[test]
fn an_endless_list_does_bounded_work_in_one_call() {
    let mut dma = controller();
    put_item(&mut dma, [RAM, TARGET, ITEM, 1]);
    start(&mut dma, 0, [RAM, TARGET, ITEM, 1], 0);
    dma.io.now = 1 << 60;
    dma.advance();
    assert!((1..1000).contains(&dma.io.stores.len()));
    assert!(dma.model.is_transferring() && dma.model.next_event().is_some());
}

#[test]
fn a_bus_error_stops_the_channel_and_interrupts() {
    for item in [[0, TARGET, 0, 1], [RAM, 0, 0, 1], [RAM, TARGET, 0x40, 1]] {
        let mut dma = controller();
        start(&mut dma, 1, item, IE);
        dma.wait(LONG_ENOUGH);
        assert!(dma.is_high("irq"));
        assert_eq!(
            [ENBLD_CHNS, INT_ERROR_STATUS, INT_TC_STATUS].map(|register| dma.read(register)),
            [0, 2, 0]
        );
        dma.write(INT_ERR_CLR, 2);
        assert!(!dma.is_high("irq"));
    }
}

#[test]
fn a_destination_gets_one_burst_for_each_request() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, SI | DESTINATION_BURST_4 | 6], TO_PERIPHERAL_5);
    dma.set_input("request4", Level::High);
    assert!(dma.model.next_event().is_none() && dma.model.is_transferring());
    dma.set_input("request5", Level::High);
    assert_eq!(next_burst(&mut dma), [0, 1, 2, 3]);
    dma.set_input("request5", Level::Low);
    assert!(next_burst(&mut dma).is_empty());
    dma.set_input("request5", Level::High);
    assert_eq!(next_burst(&mut dma), [4, 5]);
    assert_eq!(dma.read(ENBLD_CHNS), 0);
}

#[test]
fn a_late_call_does_not_overrun_a_peripheral() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, 100], TO_PERIPHERAL_5);
    dma.set_input("request5", Level::High);
    dma.io.now += LONG_ENOUGH;
    dma.advance();
    assert_eq!(dma.io.stores.len(), 1);
}

#[test]
fn a_request_that_was_high_at_reset_counts() {
    let mut dma = controller();
    dma.set_input("request15", Level::High);
    dma.reset();
    dma.write(CONFIGURATION, E);
    start(&mut dma, 0, [RAM + 7, TARGET, 0, 1], FROM_PERIPHERAL_15);
    assert_eq!(next_burst(&mut dma), [7]);
}

#[test]
fn software_requests_are_served_once() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM + 7, TARGET, 0, DI | SOURCE_BURST_4 | 20], FROM_PERIPHERAL_15);
    for (register, transfers) in [(SOFT_BREQ, 4), (SOFT_SREQ, 1)] {
        dma.write(register, 1 << 15);
        assert_eq!(next_burst(&mut dma), vec![7; transfers]);
        assert_eq!((dma.read(register), dma.model.next_event()), (0, None));
    }
}

#[test]
fn between_peripherals_both_must_ask() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM + 7, TARGET, 0, DESTINATION_BURST_4 | 4], FROM_PERIPHERAL_15 | TO_PERIPHERAL_5);
    dma.set_input("request5", Level::High);
    assert!(next_burst(&mut dma).is_empty());
    dma.set_input("request15", Level::High);
    assert_eq!(next_burst(&mut dma), [7; 4]);
}

#[test]
fn halting_drains_the_fifo_and_loads_no_more() {
    let mut dma = controller();
    start(&mut dma, 0, [RAM, TARGET, 0, SI | SOURCE_WORDS | 5], TO_PERIPHERAL_5);
    dma.set_input("request5", Level::High);
    assert_eq!(next_burst(&mut dma), [0]);
    dma.write(C0_CONFIGURATION, TO_PERIPHERAL_5 | H | E);
    assert_eq!(dma.read(C0_CONFIGURATION) & A, A);
    dma.wait(LONG_ENOUGH);
    assert_eq!((dma.io.stores.len(), dma.read(C0_CONFIGURATION) & A), (3, 0));
    assert!(!dma.model.is_transferring());
}

#[test]
fn a_narrow_store_changes_only_its_lanes() {
    let mut dma = controller();
    dma.write(C0_DEST_ADDR, 0x1122_3344);
    dma.write_byte(C0_DEST_ADDR + 1, 0xaa);
    assert_eq!(dma.read(C0_DEST_ADDR), 0x1122_aa44);
}
