//! USART, UART and LPUART.

use opposable_devices::stm32::usart::{Usart, UsartConfig, UsartVersion};

use super::place_with_interrupts;
use crate::Circuit;
use crate::stm32::{Family, Part};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for usart in part.all("usart") {
        let version = match usart.version {
            "v1" => UsartVersion::V1,
            "v2" => UsartVersion::V2,
            "v3" => UsartVersion::V3,
            _ => UsartVersion::V4,
        };
        let config = UsartConfig {
            version,
            is_low_power: usart.block == "LPUART",
            fifo_depth: if version == UsartVersion::V4 { fifo_depth(part, usart.name) } else { 0 },
            has_pins: !usart.pins.is_empty(),
        };
        place_with_interrupts(circuit, usart, Usart::from(config));
    }
}

/// On the C0 and G0, only the LPUARTs and the first USARTs have FIFOs (`IS_UART_FIFO_INSTANCE` in ST's headers).
fn fifo_depth(part: &Part, name: &str) -> u8 {
    let has_fifos = match (part.family, name) {
        (Family::H7, _) => return 16,
        (Family::C0 | Family::G0, "USART2") => part.is_any(&["G07", "G08", "G0B", "G0C"]),
        (Family::C0 | Family::G0, "USART3") => part.is_any(&["G0B", "G0C"]),
        (Family::C0 | Family::G0, "USART4" | "USART5" | "USART6") => false,
        _ => true,
    };
    if has_fifos { 8 } else { 0 }
}
