//! The triggers that start conversions and timers.

use crate::{Circuit, PortRef};

/// The output that the tables call `name`, such as `TIM2_TRGO`, `TIM1_CC1` or `EXTI11_TRG`, if the chip has it.
pub(super) fn source(circuit: &Circuit, name: &str) -> Option<PortRef> {
    let (device, signal) = match name {
        "LPTIMOUT" => ("LPTIM1", "OUT"),
        "TIM3CH3_TRGO" => ("TIM3", "CH3"),
        _ => name.split_once('_')?,
    };
    if let Some(line) = device.strip_prefix("EXTI") {
        return circuit.named_port("EXTI", &format!("trigger{line}"));
    }
    let device = circuit.device(device)?;
    match signal.strip_prefix("CC").or(signal.strip_prefix("CH")) {
        Some(channel) => circuit.port(device, &format!("cc{channel}_trigger")),
        // A low-power timer triggers by its output.
        None => circuit.port(device, signal).or_else(|| circuit.port(device, "out")),
    }
}

/// The number in the name of a trigger input, such as `ADC_EXT_TRG6`, if the rest is `prefix`.
pub(super) fn number(input: &str, prefix: &str) -> Option<u8> {
    input.strip_prefix(prefix)?.parse().ok()
}
