//! The DACs, with their pins and triggers.

use opposable_devices::stm32::dac::{Config, Dac, STEP_SELECTORS, TRIGGER_SELECTORS, Version};

use super::place_with_interrupts;
use super::triggers::{self, DAC_TRIG_RMP, MISC_REMAP, Remap};
use crate::stm32::{Family, Part, Peripheral};
use crate::{Circuit, Switch};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for dac in part.all("dac") {
        let version = match dac.version {
            "v1" => Version::V1,
            "v3" => Version::V3,
            "v4" => Version::V4,
            "v5" => Version::V5,
            "v7" => Version::V7,
            _ => Version::V2,
        };
        place_with_interrupts(circuit, dac, Dac::from(Config { version, channels: channels(part, dac) }));
    }
}

fn channels(part: &Part, dac: &Peripheral) -> u8 {
    let single = ["F05", "F301", "F302", "F318", "F410", "L05", "L06", "L45", "L46"];
    if dac.name == "DAC2" || part.is_any(&single) { 1 } else { 2 }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    for dac in part.all("dac") {
        for signal in &dac.pins {
            let (port, pad) = (char::from(b'A' + signal.pin.port), signal.pin.number);
            circuit.wire_by_name((dac.name, signal.signal), (&format!("GPIO{port}"), &format!("P{pad}")));
        }
        let inputs = [
            ("DAC_CHX_TRG", ["trigger1", "trigger2"], TRIGGER_SELECTORS),
            ("DAC_INC_CHX_TRG", ["step1", "step2"], STEP_SELECTORS),
        ];
        for (prefix, ports, selectors) in inputs {
            let ports = ports.map(|port| circuit.named_port(dac.name, port));
            let inputs = ports.into_iter().flatten().zip(selectors).take(channels(part, dac).into());
            for &(name, source) in &dac.triggers {
                let Some(choice) = triggers::number(name, prefix) else { continue };
                let (remap, sources) = match alternatives(part, dac, choice) {
                    // The tables may list both.
                    Some((_, [first, _])) if source == first => continue,
                    Some((remap, sources)) => {
                        (Some(remap), sources.map(|name| triggers::source(circuit, name)))
                    }
                    None => (None, [triggers::source(circuit, source), None]),
                };
                for (input, selector) in inputs.clone() {
                    let switch = Some(Switch { device: input.device, selector, choice });
                    match (remap, sources[0]) {
                        (Some(remap), _) => remap.wire(part, circuit, sources, input, switch),
                        (None, Some(source)) => circuit.switched_wire(source, input, [switch, None]),
                        (None, None) => {}
                    }
                }
            }
        }
    }
}

/// Where a trigger can be remapped, its sources for the values 0 and 1.
fn alternatives(part: &Part, dac: &Peripheral, choice: u8) -> Option<(Remap, [&'static str; 2])> {
    match (part.family, dac.name, choice) {
        (Family::F1, _, 3) if part.is_any(&["F100"]) => Some((MISC_REMAP, ["TIM5_TRGO", "TIM15_TRGO"])),
        (Family::F3, "DAC1", 1) => Some((DAC_TRIG_RMP, ["TIM8_TRGO", "TIM3_TRGO"])),
        _ => None,
    }
}
