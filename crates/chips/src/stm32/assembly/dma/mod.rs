//! The DMA controllers, and the requests that lead to them.

mod barriers;
mod linked;
mod multiplexer;
mod requests;

use opposable_devices::Model;
use opposable_devices::stm32::dma::{
    ChannelDma, ChannelDmaConfig, LinkedDma, LinkedDmaConfig, StreamDma, StreamDmaConfig,
};

use super::place;
use crate::stm32::{DmaChannel, Family, Part, Peripheral};
use crate::{Circuit, PortRef, Target};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for peripheral in &part.peripherals {
        match peripheral.kind {
            "dma" | "bdma" | "gpdma" => add_controller(part, peripheral, circuit),
            "dmamux" => multiplexer::add(part, peripheral, circuit),
            _ => {}
        }
    }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    requests::connect(part, circuit);
    linked::connect(circuit);
    for peripheral in part.all("dmamux") {
        multiplexer::connect(part, peripheral, circuit);
    }
}

fn add_controller(part: &Part, peripheral: &Peripheral, circuit: &mut Circuit) {
    let channels = part.dma_channels.iter().filter(|channel| channel.controller == peripheral.name);
    let barriers = barriers::of(part, peripheral);
    let model: Model = if peripheral.kind == "dma" {
        let chsel_bits = match part.family {
            Family::H7 => 0,
            _ if part.is_any(&["F413", "F423", "F72", "F73", "F76", "F77"]) => 4,
            _ => 3,
        };
        StreamDma::from(StreamDmaConfig { chsel_bits, barriers }).into()
    } else if peripheral.kind == "gpdma" {
        LinkedDma::from(LinkedDmaConfig { barriers }).into()
    } else {
        ChannelDma::from(ChannelDmaConfig {
            channels: channels.clone().count() as u8,
            has_cselr: peripheral.version == "v2",
            is_bdma: part.family == Family::H7,
            barriers,
        })
        .into()
    };
    let device = place(circuit, peripheral, model);
    let Some(first_irq) = circuit.port(device, "irq0") else { return };
    for channel in channels {
        let signal = channel.name.rsplit('_').next();
        for &(_, line) in peripheral.interrupts.iter().filter(|(name, _)| Some(*name) == signal) {
            circuit.wire(first_irq.nth(channel.index), Target::Interrupt(line));
        }
    }
}

/// A channel's port in the run of its controller that starts at `first`.
fn channel_port(circuit: &Circuit, channel: &DmaChannel, first: &str) -> Option<PortRef> {
    Some(circuit.named_port(channel.controller, first)?.nth(channel.index))
}
