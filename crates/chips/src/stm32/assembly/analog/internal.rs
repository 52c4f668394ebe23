//! The channels that measure something inside the chip. Their numbers are those of `ll_adc.h` in ST's drivers.

use opposable_devices::SUPPLY_MICROVOLTS;
use opposable_devices::stm32::adc::InternalChannel;

use crate::Circuit;
use crate::stm32::{Family, Part, Peripheral, VREFINT_MICROVOLTS};

const CELSIUS: i8 = 25;

// CCR
const VREFEN: u32 = 1 << 22;
const TSEN: u32 = 1 << 23;
const VBATEN: u32 = 1 << 24;
// The same on the ADC with SR. The F1 has the second in CR2.
const VBATE: u32 = 1 << 22;
const TSVREFE: u32 = 1 << 23;

/// VBAT is tied to the supply, as it is on a board with no battery.
pub(super) fn channels(part: &Part, adc: &Peripheral) -> Vec<InternalChannel> {
    let is_v2 = matches!(adc.version, "f1" | "f3v3" | "v2" | "f3v2");
    let [reference_enable, sensor_enable, battery_enable] =
        if is_v2 { [TSVREFE, TSVREFE, VBATE] } else { [VREFEN, TSEN, VBATEN] };
    let source = |channel, microvolts, enable| InternalChannel { channel, microvolts, enable };
    let reference = |channel| source(channel, VREFINT_MICROVOLTS, reference_enable);
    let sensor = |channel| source(channel, part.sensor.microvolts(CELSIUS), sensor_enable);
    let battery = |channel, divider| source(channel, SUPPLY_MICROVOLTS / divider, battery_enable);

    match (part.family, adc.name) {
        (Family::C0, _) => vec![sensor(9), reference(10), source(15, SUPPLY_MICROVOLTS, 0)],
        (Family::F0, _) | (Family::F2, "ADC1") => vec![sensor(16), reference(17), battery(18, 2)],
        (Family::F1, "ADC1") | (Family::L1, _) => vec![sensor(16), reference(17)],
        // Its switch for VBAT is in SYSCFG, and is left out.
        (Family::F3, _) if is_v2 => vec![sensor(16), reference(17), source(18, SUPPLY_MICROVOLTS / 2, 0)],
        (Family::F3, "ADC1") => vec![sensor(16), battery(17, 2), reference(18)],
        (Family::F3, _) | (Family::G4, "ADC4") => vec![reference(18)],
        (Family::F4, "ADC1") if part.is_any(&["F405", "F407", "F415", "F417"]) => {
            vec![sensor(16), reference(17), battery(18, 2)]
        }
        // ST's manuals and drivers disagree about the sensor's channel on these.
        (Family::F4, "ADC1") if part.is_any(&["F40", "F41"]) => {
            vec![sensor(16), reference(17), battery(18, 4), sensor(18)]
        }
        (Family::F4 | Family::F7, "ADC1") => vec![reference(17), battery(18, 4), sensor(18)],
        (Family::G0, _) => vec![sensor(12), reference(13), battery(14, 3)],
        (Family::G4, "ADC1") => vec![sensor(16), battery(17, 3), reference(18)],
        (Family::G4, "ADC3") => vec![battery(17, 3), reference(18)],
        (Family::G4, "ADC5") => vec![sensor(4), battery(17, 3), reference(18)],
        (Family::H7, "ADC1") if part.is_any(&["H7R", "H7S"]) => vec![sensor(16), reference(17)],
        (Family::H7, "ADC2") if part.is_any(&["H7R", "H7S"]) => vec![battery(16, 4)],
        (Family::H7, "ADC2") if part.is_any(&["H7A", "H7B"]) => {
            vec![battery(14, 4), sensor(18), reference(19)]
        }
        (Family::H7, "ADC3") if part.is_any(&["H72", "H73"]) => {
            vec![battery(16, 4), sensor(17), reference(18)]
        }
        (Family::H7, "ADC3") => vec![battery(17, 4), sensor(18), reference(19)],
        (Family::L0, _) => vec![reference(17), sensor(18)],
        (Family::L4, "ADC1") => vec![reference(0), sensor(17), battery(18, 3)],
        (Family::L4, "ADC3") => vec![sensor(17), battery(18, 3)],
        _ => Vec::new(),
    }
}

/// Some ADCs measure DAC1's two outputs without a pin.
pub(super) fn connect_dacs(part: &Part, adc: &Peripheral, circuit: &mut Circuit) {
    let inputs = match (part.family, adc.name) {
        (Family::L4, "ADC1") if part.peripheral("ADC2").is_none() => ["in17", "in18"],
        (Family::L4, "ADC2") => ["in17", "in18"],
        (Family::L4, "ADC3") => ["in14", "in15"],
        (Family::H7, "ADC2") => ["in16", "in17"],
        _ => return,
    };
    for (output, input) in ["internal1", "internal2"].into_iter().zip(inputs) {
        circuit.wire_by_name(("DAC1", output), (adc.name, input));
    }
}
