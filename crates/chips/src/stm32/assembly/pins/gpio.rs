//! The ports, and the alternate functions of their pins.

use opposable_devices::stm32::gpio::{FROM_PERIPHERAL, GpioV1, GpioV2, GpioV2Config, READING};
use opposable_devices::{Device, PortId, PortKind};

use super::super::place;
use super::remap_switch;
use crate::stm32::{Family, Part, Peripheral, PinSignal};
use crate::{Circuit, PortRef, Switch, Target};

/// The index of the device of each port, from `GPIOA`.
pub(super) type Ports = [Option<usize>; 16];

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for port in part.all("gpio") {
        match part.family {
            Family::F1 => place(circuit, port, GpioV1::default()),
            _ => place(circuit, port, GpioV2::from(config(part, port))),
        };
    }
}

/// After a reset the pins are inputs or analogue, but for those of the debug port.
fn config(part: &Part, port: &Peripheral) -> GpioV2Config {
    use Family::*;
    let family = part.family;
    let (moder, ospeedr, pupdr) = match (port.name, family) {
        ("GPIOA", F0) => (0x2800_0000, 0x0c00_0000, 0x2400_0000),
        ("GPIOA", C0 | G0) => (0xebff_ffff, 0x0c00_0000, 0x2400_0000),
        ("GPIOA", L0) => (0xebff_fcff, 0x0c00_0000, 0x2400_0000),
        ("GPIOA", L1) => (0xa800_0000, 0, 0x6400_0000),
        ("GPIOA", F2 | F3 | F4 | F7) => (0xa800_0000, 0x0c00_0000, 0x6400_0000),
        ("GPIOA", G4 | H7 | L4) => (0xabff_ffff, 0x0c00_0000, 0x6400_0000),
        ("GPIOB", F2 | F3 | F4 | F7 | L1) => (0x280, 0xc0, 0x100),
        ("GPIOB", H7) => (0xffff_febf, 0xc0, 0x100),
        ("GPIOB", G4 | L4) => (0xffff_febf, 0, 0x100),
        (_, C0 | G0 | G4 | H7 | L0 | L4) => (u32::MAX, 0, 0),
        _ => (0, 0, 0),
    };
    let has_brr = !matches!(family, F2 | F4 | F7 | H7) || part.is_any(&["H7R", "H7S"]);
    GpioV2Config { moder, ospeedr, pupdr, has_brr, has_ascr: port.version == "v2_l478" }
}

pub(super) fn devices(circuit: &Circuit) -> Ports {
    let mut ports = Ports::default();
    for (index, device) in circuit.devices.iter().enumerate() {
        if let [b'G', b'P', b'I', b'O', letter @ b'A'..=b'P'] = device.name.as_bytes() {
            ports[usize::from(letter - b'A')] = Some(index);
        }
    }
    ports
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit, ports: &Ports) {
    // These use their pins whatever the function, and are wired with their own models.
    let has_functions = |peripheral: &&Peripheral| {
        !peripheral.pins.is_empty() && !matches!(peripheral.kind, "adc" | "dac" | "pwr")
    };
    for peripheral in part.peripherals.iter().filter(has_functions) {
        let Some(device) = circuit.device(peripheral.name) else { continue };
        for signal in &peripheral.pins {
            let Some(&Some(gpio)) = ports.get(usize::from(signal.pin.port)) else { continue };
            let Some(function) = signal.alternate_function.or((part.family == Family::F1).then_some(0))
            else {
                continue;
            };
            let number = signal.pin.number;
            let mode = Switch { device: gpio, selector: number, choice: function };
            let (output, input) = signal_ports(circuit, device, signal.signal);
            let mut wire = |circuit: &mut Circuit, remap: Option<Switch>| {
                if let Some(output) = output {
                    let pin = PortRef { device: gpio, port: FROM_PERIPHERAL + number };
                    circuit.switched_wire(output, pin, [Some(mode), remap]);
                }
                // On the F1 a peripheral reads its pin in any mode.
                let switch = if part.family == Family::F1 { remap } else { Some(mode) };
                let pin = PortRef { device: gpio, port: READING + number };
                match (input, switch) {
                    (Some(input), Some(_)) => circuit.switched_wire(pin, input, [switch, None]),
                    (Some(input), None) => circuit.wire(pin, Target::Port(input)),
                    (None, _) => {}
                }
            };
            for_each_remap(circuit, peripheral, signal, &mut wire);
        }
    }
}

/// Calls `wire` with the switch for each setting of the F1's AFIO that uses a pin, or once with none if all do.
fn for_each_remap(
    circuit: &mut Circuit,
    peripheral: &Peripheral,
    signal: &PinSignal,
    wire: &mut impl FnMut(&mut Circuit, Option<Switch>),
) {
    let Some(remap) = &peripheral.pin_remap else { return wire(circuit, None) };
    for (value, _) in remap.choices.iter().filter(|(_, pins)| pins.contains(&signal.pin)) {
        if let Some(switch) = remap_switch(circuit, remap.field, *value) {
            wire(circuit, Some(switch));
        }
    }
}

/// The ports by which a device drives and reads a signal, such as `ch1` and `ch1_in`.
fn signal_ports(circuit: &Circuit, device: usize, signal: &str) -> (Option<PortRef>, Option<PortRef>) {
    let signal = match signal {
        "MCO_1" => "mco",
        "MCO_2" => "mco2",
        other => other,
    };
    let (mut output, mut input) = (None, None);
    for (port, description) in (0..=PortId::MAX).zip(circuit.devices[device].model.ports()) {
        let (found, name) = match description.kind {
            PortKind::Output => (&mut output, Some(description.name)),
            PortKind::Input => (&mut input, description.name.strip_suffix("_in")),
            _ => continue,
        };
        if name.is_some_and(|name| name.eq_ignore_ascii_case(signal)) {
            *found = Some(PortRef { device, port });
        }
    }
    (output, input)
}
