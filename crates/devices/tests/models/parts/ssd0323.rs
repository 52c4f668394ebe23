use opposable_devices::BusStep;
use opposable_devices::Level::{self, High, Low};

use crate::bench::Bench;

fn send(display: &mut Bench, dc: Level, bytes: &[u8]) {
    display.set_input("dc", dc);
    for &byte in bytes {
        display.exchange(BusStep::Transfer(byte.into()));
    }
}

/// The column, the row and the value of each byte that is not zero.
fn lit(display: &Bench) -> Vec<(usize, usize, u64)> {
    let state = serde_json::to_value(&display.model).unwrap();
    let bytes = state["ssd0323"]["ram"].as_array().unwrap().iter().map(|byte| byte.as_u64().unwrap());
    bytes.enumerate().filter(|(_, byte)| *byte != 0).map(|(at, byte)| (at % 64, at / 64, byte)).collect()
}

#[test]
fn data_fills_the_window_along_its_rows_or_down_its_columns() {
    let mut display = Bench::new("ssd0323");
    // The operand of the contrast is no command.
    send(&mut display, Low, &[0x81, 0x15, 0x15, 2, 3, 0x75, 78, 79]);
    send(&mut display, High, &[9, 2, 3, 4, 1]);
    assert_eq!(lit(&display), [(2, 78, 1), (3, 78, 2), (2, 79, 3), (3, 79, 4)]);
    send(&mut display, Low, &[0xa0, 0x56, 0x15, 2, 3]);
    send(&mut display, High, &[5, 6, 7, 8]);
    assert_eq!(lit(&display), [(2, 78, 5), (3, 78, 7), (2, 79, 6), (3, 79, 8)]);
}

#[test]
fn it_ignores_the_bus_while_it_is_not_enabled() {
    let mut display = Bench::new("ssd0323");
    display.set_input("enable", Low);
    send(&mut display, High, &[1]);
    display.set_input("enable", High);
    send(&mut display, High, &[2]);
    assert_eq!(lit(&display), [(0, 0, 2)]);
}
