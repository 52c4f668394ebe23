//! On every part, the interrupts of the pins, the RTC and the USARTs reach the NVIC, and the USARTs reach their pins.

use opposable_chips::stm32::{self, Family, USUAL_CRYSTAL_HZ};
use opposable_chips::{Circuit, PortRef, Target};

fn targets(circuit: &Circuit, from: PortRef) -> impl Iterator<Item = Target> {
    circuit.wires.iter().filter(move |wire| wire.from == from).map(|wire| wire.to)
}

/// Whether an output leads to the NVIC, by itself or through a line of EXTI.
fn interrupts(circuit: &Circuit, from: PortRef) -> bool {
    targets(circuit, from).any(|target| match target {
        Target::Interrupt(_) => true,
        Target::Port(to) if circuit.devices[to.device].name == "EXTI" => {
            interrupts(circuit, to.nth(opposable_devices::stm32::exti::IRQ))
        }
        _ => false,
    })
}

#[test]
fn every_part_has_the_ways_of_its_pins_and_usarts() {
    for name in stm32::names() {
        let part = stm32::find(name).unwrap();
        let circuit = part.circuit(USUAL_CRYSTAL_HZ);
        let port = |device, port: &str| {
            circuit.named_port(device, port).unwrap_or_else(|| panic!("{name} lacks {device}.{port}"))
        };
        for pin in 0..16 {
            assert!(interrupts(&circuit, port("GPIOA", &format!("in{pin}"))), "{name}: PA{pin}");
        }
        let outputs = if part.family == Family::F1 { ["alarm", "irq"] } else { ["alarm", "wakeup"] };
        for output in outputs {
            assert!(interrupts(&circuit, port("RTC", output)), "{name}: RTC.{output}");
        }
        for usart in
            part.peripherals.iter().filter(|it| it.name.contains("UART") || it.name.contains("USART"))
        {
            assert!(interrupts(&circuit, port(usart.name, "irq")), "{name}: {}", usart.name);
            for pin in usart.pins.iter().filter(|pin| pin.signal == "TX").map(|signal| signal.pin) {
                let gpio = format!("GPIO{}", char::from(b'A' + pin.port));
                let pad = circuit.named_port(&gpio, &format!("af{}", pin.number)).map(Target::Port);
                let is_wired = targets(&circuit, port(usart.name, "tx")).any(|target| Some(target) == pad);
                assert!(is_wired, "{name}: {} to {pin:?}", usart.name);
            }
        }
    }
}
