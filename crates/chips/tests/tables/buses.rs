//! The SPI, I2C and CAN controllers of every part.

use opposable_chips::Target;
use opposable_chips::stm32::{self, USUAL_CRYSTAL_HZ};
use opposable_devices::{Device, PortKind};

#[test]
fn every_controller_has_a_model_with_its_interrupts_and_dma_requests_wired() {
    for name in stm32::names() {
        let part = crate::part(name);
        let circuit = part.circuit(USUAL_CRYSTAL_HZ);
        let is_controller =
            |name: &str| ["SPI", "I2C", "FMPI2C", "CAN"].contains(&name.trim_end_matches(char::is_numeric));
        for peripheral in part.peripherals.iter().filter(|peripheral| is_controller(peripheral.name)) {
            let place = format!("{name} {}", peripheral.name);
            let device = circuit.device(peripheral.name).expect(&place);
            for port in circuit.devices[device].model.ports() {
                let from = circuit.port(device, port.name);
                let mut targets =
                    circuit.wires.iter().filter(|wire| Some(wire.from) == from).map(|wire| wire.to);
                if port.kind == PortKind::Interrupt {
                    assert!(targets.any(|to| matches!(to, Target::Interrupt(_))), "{place} {}", port.name);
                } else if port.name.ends_with("_request") && !peripheral.requests.is_empty() {
                    assert!(targets.next().is_some(), "{place} {}", port.name);
                }
            }
        }
    }
}
