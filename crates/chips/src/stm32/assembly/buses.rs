//! SPI, I2C and bxCAN.

use opposable_devices::Model;
use opposable_devices::stm32::can::{BxCan, BxCanConfig, CanFilters};
use opposable_devices::stm32::i2c::{I2cV1, I2cV2};
use opposable_devices::stm32::spi::{SpiV1, SpiV1Config, SpiV4, SpiV4Config};

use super::place_with_interrupts;
use crate::Circuit;
use crate::stm32::{Family, Part, Peripheral};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for peripheral in &part.peripherals {
        let model = match (peripheral.kind, peripheral.version) {
            ("spi", _) => spi(part, peripheral),
            ("i2c", "v1") => I2cV1::default().into(),
            ("i2c" | "fmpi2c", _) => I2cV2::default().into(),
            ("can", "bxcan") => BxCan::from(BxCanConfig { filters: filters(part, peripheral) }).into(),
            _ => continue,
        };
        place_with_interrupts(circuit, peripheral, model);
    }
}

fn spi(part: &Part, spi: &Peripheral) -> Model {
    if part.family == Family::H7 {
        let is_v5 = spi.version.starts_with("v5");
        let limited = matches!(spi.name, "SPI4" | "SPI5") || spi.name == "SPI6" && !is_v5;
        return SpiV4::from(SpiV4Config { limited, bypass: is_v5 }).into();
    }
    // The tables give some of the F3s a version without I2S, but list its pins.
    let i2s = spi.version.ends_with("i2s") || spi.pins.iter().any(|pin| pin.signal.starts_with("I2S"));
    SpiV1::from(SpiV1Config { fifo: spi.version.starts_with("v3"), i2s }).into()
}

fn filters(part: &Part, can: &Peripheral) -> CanFilters {
    match (can.name, part.peripheral("CAN1")) {
        ("CAN1", _) if part.peripheral("CAN2").is_some() => CanFilters::Shared,
        ("CAN2", Some(first)) => CanFilters::Of(first.address),
        _ => CanFilters::Own,
    }
}
