//! On every part, DMA channels and ADCs have their interrupts, their requests, their pins and their triggers.

use std::collections::HashSet;

use opposable_chips::stm32::{self, Part, USUAL_CRYSTAL_HZ};
use opposable_chips::{Circuit, PortRef, Target};

/// The ports that have a wire from them, and those that have one to them, as a device and a port.
struct Ends {
    circuit: Circuit,
    sources: HashSet<(usize, u8)>,
    targets: HashSet<(usize, u8)>,
}

impl Ends {
    fn of(part: &Part) -> Ends {
        let circuit = part.circuit(USUAL_CRYSTAL_HZ);
        let key = |port: PortRef| (port.device, port.port);
        let sources = circuit.wires.iter().map(|wire| key(wire.from)).collect();
        let targets = circuit.wires.iter().filter_map(|wire| match wire.to {
            Target::Port(port) => Some(key(port)),
            _ => None,
        });
        Ends { sources, targets: targets.collect(), circuit }
    }

    fn is_wired(&self, device: &str, port: &str) -> bool {
        self.circuit.named_port(device, port).is_some_and(|PortRef { device, port }| {
            self.sources.contains(&(device, port)) || self.targets.contains(&(device, port))
        })
    }
}

#[test]
fn every_part_has_the_wires_of_its_dma_channels_and_adcs() {
    let mut missing = Vec::new();
    for name in stm32::names() {
        let part = stm32::find(name).unwrap();
        let ends = Ends::of(&part);
        let mut wanted: Vec<(&str, String)> = Vec::new();
        for channel in part.dma_channels.iter().filter(|channel| channel.controller != "MDMA") {
            wanted.push((channel.controller, format!("irq{}", channel.index)));
        }
        for adc in part.all("adc") {
            wanted.extend(["irq", "trigger"].map(|port| (adc.name, port.into())));
            wanted.extend((!adc.requests.is_empty()).then(|| (adc.name, "request".into())));
            let channels =
                adc.pins.iter().filter_map(|pin| pin.signal.replace("INP", "IN")[2..].parse::<u8>().ok());
            wanted.extend(channels.map(|channel| (adc.name, format!("in{channel}"))));
        }
        for peripheral in
            part.peripherals.iter().filter(|it| ["usart", "spi", "i2c", "timer", "dac"].contains(&it.kind))
        {
            let signals = peripheral.requests.iter().map(|request| match request.signal {
                "CC" => "CH1",
                "TRG" => "TRIG",
                signal => signal,
            });
            wanted.extend(signals.map(|signal| (peripheral.name, format!("{signal}_request"))));
        }
        let lacking = wanted.into_iter().filter(|(device, port)| !ends.is_wired(device, port));
        missing.extend(lacking.map(|(device, port)| format!("{} {device}.{port}", &name[..9])));
    }
    missing.sort();
    missing.dedup();
    assert_eq!(missing, [""; 0]);
}
