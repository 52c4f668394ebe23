//! Makes the circuit of a part. Each module adds the models of one area, and then connects them.
//!
//! Ports are named after the signals in the tables, so one area finds another's without knowing its models:
//!
//! | Signal | Port |
//! |---|---|
//! | Interrupt `GLOBAL`; any other, such as `UP` | `irq`; `up_irq` |
//! | Pin `TX` or `CH1`, driven by the peripheral; read by it | `tx`, `ch1`; `rx_in`, `ch1_in` |
//! | DMA request `RX` or `UP`; one with the peripheral's own name | `rx_request`, `up_request`; `request` |
//! | Trigger `TIM2_TRGO`, `TIM1_TRGO2`, `TIM1_CC1` or `TIM1_CH1`, `LPTIM1_OUT`, `EXTI11_TRG` | `trgo`, `trgo2`, `cc1_trigger`, `out`, `trigger11` |

mod analog;
mod buses;
mod clocks;
mod dac;
mod dma;
mod flash;
mod pins;
mod timers;
mod triggers;
mod usart;
mod utilities;

use opposable_devices::Model;

use super::{Part, Peripheral};
use crate::{Circuit, Instance, Target};

/// A tick is a nanosecond, which is shorter than a period of any of the chips' clocks.
pub const CLOCK_HZ: u32 = 1_000_000_000;
/// That of ST's Nucleo and Discovery boards.
pub const USUAL_CRYSTAL_HZ: u32 = 8_000_000;

impl Part {
    /// The chip, on a board whose HSE crystal has this frequency.
    pub fn circuit(&self, crystal_hz: u32) -> Circuit {
        let mut circuit = Circuit {
            processor: self.processor.clone(),
            memories: self.memories.clone(),
            aliases: self.aliases.clone(),
            ..Circuit::default()
        };
        for add in [
            pins::add,
            usart::add,
            timers::add,
            buses::add,
            analog::add,
            dac::add,
            dma::add,
            flash::add,
            utilities::add,
        ] {
            add(self, &mut circuit);
        }
        // RCC has an output for each of the others.
        clocks::add(self, &mut circuit, crystal_hz);
        for connect in [
            clocks::connect,
            pins::connect,
            timers::connect,
            analog::connect,
            dac::connect,
            dma::connect,
            flash::connect,
            utilities::connect,
        ] {
            connect(self, &mut circuit);
        }
        circuit
    }
}

/// Adds a `model` in the place of a `peripheral`, with no wires. Returns its index.
fn place(circuit: &mut Circuit, peripheral: &Peripheral, model: impl Into<Model>) -> usize {
    let &Peripheral { name, address, size, .. } = peripheral;
    circuit.devices.push(Instance { name, address, size, model: model.into(), gate_name: None });
    circuit.devices.len() - 1
}

/// As [`place`], and wires each of the peripheral's interrupts for which the model has a port.
fn place_with_interrupts(circuit: &mut Circuit, peripheral: &Peripheral, model: impl Into<Model>) -> usize {
    let device = place(circuit, peripheral, model);
    for &(signal, line) in &peripheral.interrupts {
        let name = if signal == "GLOBAL" { "irq".into() } else { format!("{signal}_irq") };
        if let Some(port) = circuit.port(device, &name) {
            circuit.wire(port, Target::Interrupt(line));
        }
    }
    device
}
