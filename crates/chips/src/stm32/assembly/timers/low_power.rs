//! The low-power timers.

use opposable_devices::stm32::lptim::{Config, LowPowerTimer, TRIGGER_SELECTOR, Version};

use super::super::place_with_interrupts;
use super::features::is_h7rs;
use crate::stm32::{Family, Part};
use crate::{Circuit, Switch};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for timer in part.all("lptim") {
        place_with_interrupts(circuit, timer, LowPowerTimer::from(config(part, timer.name)));
    }
}

/// From ST's CMSIS headers.
fn config(part: &Part, name: &str) -> Config {
    let version = match part.family {
        Family::H7 if is_h7rs(part) => Version::V2,
        Family::L4 if part.is_any(&["L41", "L42", "L4P", "L4Q"]) => Version::V1c,
        Family::G0 | Family::G4 | Family::H7 => Version::V1b,
        _ => Version::V1,
    };
    let has_channels = version == Version::V2 && matches!(name, "LPTIM1" | "LPTIM2" | "LPTIM3");
    Config {
        version,
        has_encoder: has_channels || name == "LPTIM1" || name == "LPTIM2" && part.family == Family::H7,
        has_channels,
        has_16_triggers: part.family == Family::G4,
    }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    for timer in part.all("lptim") {
        let Some(input) = circuit.named_port(timer.name, "trigger") else { continue };
        for &(choice, device, port) in triggers(part, timer.name) {
            if let Some(output) = circuit.named_port(device, port) {
                let switch = Switch { device: input.device, selector: TRIGGER_SELECTOR, choice };
                circuit.switched_wire(output, input, [Some(switch), None]);
            }
        }
    }
}

/// The values of TRIGSEL that choose something with a model, as in ST's `ll_lptim.h`.
fn triggers(part: &Part, name: &str) -> &'static [(u8, &'static str, &'static str)] {
    match (part.family, name) {
        (Family::F4, _) => {
            &[(1, "RTC", "alarm"), (2, "RTC", "alarm"), (4, "TIM1", "trgo"), (5, "TIM5", "trgo")]
        }
        (Family::H7, "LPTIM3" | "LPTIM4" | "LPTIM5") if !is_h7rs(part) => {
            &[(0, "LPTIM2", "out"), (1, "LPTIM3", "out"), (2, "LPTIM4", "out"), (3, "LPTIM5", "out")]
        }
        _ => &[(1, "RTC", "alarm"), (2, "RTC", "alarm")],
    }
}
