//! The ADCs, with their pins, their triggers and their common registers.

mod internal;
mod triggers;

use opposable_devices::Model;
use opposable_devices::stm32::adc::{
    AdcCommon, AdcCommonConfig, AdcV2, AdcV2Config, AdcV2Version, AdcV3, AdcV3Config, AdcV3Version, Role,
};

use super::{place, place_with_interrupts};
use crate::stm32::{Family, Part, Peripheral};
use crate::{Circuit, PortRef, Target};

/// Up to three ADCs and their common registers lie in a block of this size.
const BLOCK_SIZE: u32 = 0x400;
const CCR_BITS: u8 = 25;

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for adc in part.all("adc") {
        let device = place_with_interrupts(circuit, adc, model(part, adc));
        if part.family == Family::C0 {
            circuit.devices[device].size = BLOCK_SIZE;
        }
    }
    // The C0's model has CCR itself, as the G0's does.
    for common in part.all("adccommon").filter(|_| part.family != Family::C0) {
        let config = AdcCommonConfig { first_adc: block(common), is_v2: common.version == "v2" };
        place(circuit, common, AdcCommon::from(config));
    }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    let pads: Vec<Option<PortRef>> = (b'A'..=b'P')
        .map(|letter| circuit.named_port(&format!("GPIO{}", char::from(letter)), "P0"))
        .collect();
    for adc in part.all("adc") {
        let Some(device) = circuit.device(adc.name) else { continue };
        connect_pins(part, adc, device, &pads, circuit);
        internal::connect_dacs(part, adc, circuit);
        triggers::connect(part, adc, device, circuit);
        if let Some(master) = master_of(part, adc) {
            circuit.wire_by_name((master.name, "lead"), (adc.name, "follow"));
            circuit.wire_by_name((master.name, "injected_lead"), (adc.name, "injected_follow"));
        }
        if let Some(common) = part.all("adccommon").find(|common| block(common) == block(adc)) {
            connect_common(adc, common, circuit);
        }
    }
}

fn block(peripheral: &Peripheral) -> u32 {
    peripheral.address & !(BLOCK_SIZE - 1)
}

/// The ADC that leads this one in the dual and triple modes.
fn master_of<'a>(part: &'a Part, adc: &Peripheral) -> Option<&'a Peripheral> {
    match adc.name {
        "ADC2" => part.peripheral("ADC1"),
        "ADC3" if adc.version == "v2" => part.peripheral("ADC1"),
        "ADC4" => part.peripheral("ADC3"),
        _ => None,
    }
}

fn model(part: &Part, adc: &Peripheral) -> Model {
    let second =
        part.all("adc").find(|other| master_of(part, other).is_some_and(|master| master.name == adc.name));
    let role = match (master_of(part, adc), second) {
        (Some(_), _) if adc.name == "ADC3" => Role::Third,
        (Some(_), _) => Role::Second,
        (None, Some(_)) => Role::Master,
        (None, None) => Role::Alone,
    };
    let internal = internal::channels(part, adc);
    let v2 = |version, internal| {
        let second_adc = second.filter(|_| version == AdcV2Version::F1).map(|second| second.address);
        Model::from(AdcV2::from(AdcV2Config { version, role, internal, second_adc }))
    };
    let version = match part.family {
        Family::F1 => return v2(AdcV2Version::F1, internal),
        Family::F3 if part.is_any(&["F37"]) => return v2(AdcV2Version::F1, internal),
        Family::F2 | Family::F4 | Family::F7 => return v2(AdcV2Version::F4, internal),
        Family::L1 => return v2(AdcV2Version::L1, internal),
        Family::F0 => AdcV3Version::F0,
        Family::L0 => AdcV3Version::L0,
        Family::C0 | Family::G0 => AdcV3Version::G0,
        Family::F3 => AdcV3Version::F3,
        Family::L4 => AdcV3Version::L4,
        Family::G4 => AdcV3Version::G4,
        Family::H7 if part.is_any(&["H7R", "H7S"]) => AdcV3Version::G4,
        Family::H7 if part.is_any(&["H72", "H73"]) && adc.name == "ADC3" => AdcV3Version::G4,
        Family::H7 => AdcV3Version::H7,
    };
    AdcV3::from(AdcV3Config { version, role, internal }).into()
}

/// `pads` has the first of each GPIO port.
fn connect_pins(
    part: &Part,
    adc: &Peripheral,
    device: usize,
    pads: &[Option<PortRef>],
    circuit: &mut Circuit,
) {
    let [positive, negative, bank_b] = ["in0", "inn0", "bank_b0"].map(|first| circuit.port(device, first));
    for signal in &adc.pins {
        let Some(Some(first_pad)) = pads.get(usize::from(signal.pin.port)) else { continue };
        let Ok(channel) = signal.signal.trim_matches(char::is_alphabetic).parse::<u8>() else { continue };
        let mut wire = |first: Option<PortRef>, channel| {
            if let Some(first) = first {
                circuit.wire(first_pad.nth(signal.pin.number), Target::Port(first.nth(channel)));
            }
        };
        if signal.signal.starts_with("INN") {
            wire(negative, channel);
        } else if signal.signal.ends_with(['b', 'B']) {
            wire(bank_b, channel);
        } else {
            wire(positive, channel);
            // The tables list no negative inputs for these. Each is the pin of the next channel.
            if matches!(part.family, Family::F3 | Family::L4) && channel != 0 {
                wire(negative, channel - 1);
            }
        }
    }
}

fn connect_common(adc: &Peripheral, common: &Peripheral, circuit: &mut Circuit) {
    let number = 1 + adc.address % BLOCK_SIZE / 0x100;
    for output in ["on", "multi_request"] {
        circuit.wire_by_name((adc.name, output), (common.name, &format!("{output}{number}")));
    }
    if let Some((from, to)) =
        circuit.named_port(common.name, "ccr0").zip(circuit.named_port(adc.name, "ccr0"))
    {
        (0..CCR_BITS).for_each(|bit| circuit.wire(from.nth(bit), Target::Port(to.nth(bit))));
    }
}
