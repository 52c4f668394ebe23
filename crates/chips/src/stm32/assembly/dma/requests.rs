//! Wires each peripheral's requests to the channels that can serve them.

use super::{channel_port, multiplexer};
use crate::stm32::assembly::pins;
use crate::stm32::{DmaChannel, DmaRequest, Family, Part, Peripheral};
use crate::{Circuit, PortRef, Switch};

const ADC_COMMON_OFFSET: u32 = 0x300;

/// On an F0 with CSELR, a channel whose field is zero has the requests that it has on the other F0s. The tables list
/// only those that no other value selects. See RM0091, "DMA request mapping".
const F0_DEFAULTS: &[(&str, &[(&str, &str)])] = &[
    ("DMA1_CH1", &[("ADC1", "ADC"), ("TIM17", "CH1"), ("TIM17", "UP")]),
    ("DMA1_CH2", &[("SPI1", "RX"), ("USART1", "TX"), ("I2C1", "TX"), ("TIM1", "CH1")]),
    ("DMA1_CH3", &[("SPI1", "TX"), ("USART1", "RX"), ("I2C1", "RX"), ("TIM1", "CH2"), ("TIM2", "CH2")]),
    ("DMA1_CH3", &[("TIM6", "UP"), ("DAC1", "CH1"), ("TIM16", "CH1"), ("TIM16", "UP")]),
    ("DMA1_CH4", &[("SPI2", "RX"), ("USART2", "TX"), ("I2C2", "TX"), ("TIM2", "CH4"), ("TIM3", "CH1")]),
    ("DMA1_CH4", &[("TIM3", "TRIG"), ("TIM7", "UP"), ("DAC1", "CH2")]),
    ("DMA1_CH5", &[("SPI2", "TX"), ("USART2", "RX"), ("I2C2", "RX")]),
    ("DMA1_CH6", &[("USART4", "RX")]),
    ("DMA1_CH7", &[("USART4", "TX")]),
];

/// A channel's input, and the selector that chooses what reaches it.
struct Inlet<'a> {
    channel: &'a DmaChannel,
    /// What a request names to mean this channel alone, or as one of several.
    group: &'static str,
    input: PortRef,
    device: usize,
    selector: u8,
}

impl Inlet<'_> {
    fn of<'a>(channel: &'a DmaChannel, circuit: &Circuit) -> Option<Inlet<'a>> {
        let input = channel_port(circuit, channel, "request0")?;
        let (group, selector) = channel.multiplexer.unwrap_or((channel.controller, channel.index));
        Some(Inlet { channel, group, input, device: circuit.device(group)?, selector })
    }

    fn switch(&self, choice: u8) -> Switch {
        Switch { device: self.device, selector: self.selector, choice }
    }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    let inlets: Vec<Inlet> =
        part.dma_channels.iter().filter_map(|channel| Inlet::of(channel, circuit)).collect();
    for peripheral in part.peripherals.iter().filter(|peripheral| !peripheral.requests.is_empty()) {
        let Some(device) = circuit.device(peripheral.name) else { continue };
        let shared = (peripheral.kind == "adc").then(|| shared_output(part, circuit, peripheral)).flatten();
        let unlisted = other_timer_channels(peripheral);
        for request in peripheral.requests.iter().chain(&unlisted) {
            let Some(from) = output(circuit, device, peripheral, request.signal) else { continue };
            let serves =
                |inlet: &&Inlet| inlet.group == request.target || inlet.channel.name == request.target;
            for inlet in inlets.iter().filter(serves) {
                let switches = switches(circuit, request, inlet);
                for from in [from].into_iter().chain(shared) {
                    circuit.switched_wire(from, inlet.input, switches);
                }
            }
        }
    }

    for inlet in inlets.iter().filter(|inlet| inlet.channel.multiplexer.is_some()) {
        let Some(first) = circuit.port(inlet.device, "generator0") else { continue };
        for index in 0..multiplexer::generators(part) {
            circuit.switched_wire(first.nth(index), inlet.input, [Some(inlet.switch(1 + index)), None]);
        }
    }
    if part.family == Family::F0 && part.all("bdma").any(|controller| controller.version == "v2") {
        connect_f0_defaults(part, circuit, &inlets);
    }
}

fn connect_f0_defaults(part: &Part, circuit: &mut Circuit, inlets: &[Inlet]) {
    for &(channel, requests) in F0_DEFAULTS {
        let Some(inlet) = inlets.iter().find(|inlet| inlet.channel.name == channel) else { continue };
        for &(name, signal) in requests {
            if let Some((device, peripheral)) = circuit.device(name).zip(part.peripheral(name))
                && let Some(from) = output(circuit, device, peripheral, signal)
            {
                circuit.switched_wire(from, inlet.input, [Some(inlet.switch(0)), None]);
            }
        }
    }
}

fn timer_channels(timer: &Peripheral) -> &'static [&'static str] {
    match timer.name {
        "TIM16" | "TIM17" => &["CH1"],
        "TIM15" => &["CH1", "CH2"],
        _ => &["CH1", "CH2", "CH3", "CH4"],
    }
}

/// For an H7R/S's timer, the tables list only the last channel, as `CC`. The others have the numbers before it.
fn other_timer_channels(timer: &Peripheral) -> Vec<DmaRequest> {
    let Some(last) = timer.requests.iter().find(|request| request.signal == "CC") else { return Vec::new() };
    let others = timer_channels(timer).iter().rev().zip(0..).skip(1);
    let request = |(&signal, back): (&&'static str, u8)| DmaRequest {
        signal,
        number: last.number.map(|n| n - back),
        ..last.clone()
    };
    others.map(request).collect()
}

/// In a dual mode, the common registers ask in the place of the first ADC.
fn shared_output(part: &Part, circuit: &Circuit, adc: &Peripheral) -> Option<PortRef> {
    let common = part.all("adccommon").find(|common| common.address == adc.address + ADC_COMMON_OFFSET)?;
    circuit.named_port(common.name, "request")
}

/// The port of a peripheral's request.
fn output(circuit: &Circuit, device: usize, peripheral: &Peripheral, signal: &str) -> Option<PortRef> {
    match signal {
        _ if peripheral.name.starts_with(signal) => circuit.port(device, "request"),
        "TRG" => circuit.port(device, "trig_request"),
        "CC" => output(circuit, device, peripheral, timer_channels(peripheral).last()?),
        _ => circuit.port(device, &[signal, "_request"].concat()),
    }
}

/// What must be chosen for a request to reach a channel: its number, or up to two fields of SYSCFG.
fn switches(circuit: &mut Circuit, request: &DmaRequest, inlet: &Inlet) -> [Option<Switch>; 2] {
    let remaps =
        request.remaps.iter().filter_map(|&(field, value)| pins::remap_switch(circuit, field, value));
    let mut switches = request.number.map(|number| inlet.switch(number)).into_iter().chain(remaps);
    [switches.next(), switches.next()]
}
