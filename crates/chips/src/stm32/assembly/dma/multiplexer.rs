//! DMAMUX, and the signals that synchronise its channels and trigger its generators.
//!
//! Their numbers are those of `ll_dmamux.h` in ST's drivers for each family.

use opposable_devices::stm32::dma::{Dmamux, DmamuxConfig};

use super::{channel_port, place};
use crate::stm32::{Family, Part, Peripheral};
use crate::{Circuit, Target};

/// The number of an input, and the device and the port that drive it.
type Source = (u8, &'static str, &'static str);

/// The families but the H7 have EXTI's lines below these.
const COMMON: &[Source] = &[
    (16, "DMAMUX1", "event0"),
    (17, "DMAMUX1", "event1"),
    (18, "DMAMUX1", "event2"),
    (19, "DMAMUX1", "event3"),
    (20, "LPTIM1", "out"),
    (21, "LPTIM2", "out"),
    (22, "TIM14", "cc1_trigger"),
];
const H7_DMAMUX1: &[Source] = &[
    (0, "DMAMUX1", "event0"),
    (1, "DMAMUX1", "event1"),
    (2, "DMAMUX1", "event2"),
    (3, "LPTIM1", "out"),
    (4, "LPTIM2", "out"),
    (5, "LPTIM3", "out"),
    (6, "EXTI", "trigger0"),
    (7, "TIM12", "trgo"),
];
const H7_DMAMUX2_EVENTS: &[Source] = &[
    (0, "DMAMUX2", "event0"),
    (1, "DMAMUX2", "event1"),
    (2, "DMAMUX2", "event2"),
    (3, "DMAMUX2", "event3"),
    (4, "DMAMUX2", "event4"),
    (5, "DMAMUX2", "event5"),
];
const H7_DMAMUX2_SYNCS: &[Source] = &[
    (8, "LPTIM2", "out"),
    (9, "LPTIM3", "out"),
    (13, "RTC", "wakeup"),
    (14, "EXTI", "trigger0"),
    (15, "EXTI", "trigger2"),
];
const H7_DMAMUX2_TRIGGERS: &[Source] = &[
    (6, "DMAMUX2", "event6"),
    (10, "LPTIM2", "out"),
    (12, "LPTIM3", "out"),
    (19, "RTC", "wakeup"),
    (20, "EXTI", "trigger0"),
    (21, "EXTI", "trigger2"),
    (22, "I2C4", "ev_irq"),
    (23, "SPI6", "irq"),
    (26, "ADC3", "irq"),
    (28, "BDMA", "irq0"),
    (29, "BDMA", "irq1"),
];

pub(super) fn generators(part: &Part) -> u8 {
    if part.family == Family::H7 { 8 } else { 4 }
}

pub(super) fn add(part: &Part, peripheral: &Peripheral, circuit: &mut Circuit) {
    let device = place(circuit, peripheral, Dmamux::from(DmamuxConfig { generators: generators(part) }));
    // The tables give none on the C0 and G0, where the line is only named after it.
    let named = || part.interrupts.iter().find(|(name, _)| name.contains("DMAMUX"));
    let line = peripheral.interrupts.first().or_else(named);
    if let Some((port, &(_, line))) = circuit.port(device, "ovr_irq").zip(line) {
        circuit.wire(port, Target::Interrupt(line));
    }
}

pub(super) fn connect(part: &Part, peripheral: &Peripheral, circuit: &mut Circuit) {
    let firsts = ["served0", "sync0", "trigger0"].map(|first| circuit.named_port(peripheral.name, first));
    let [Some(served), Some(sync), Some(trigger)] = firsts else { return };
    for channel in &part.dma_channels {
        if let Some((_, index)) = channel.multiplexer.filter(|(name, _)| *name == peripheral.name)
            && let Some(from) = channel_port(circuit, channel, "served0")
        {
            circuit.wire(from, Target::Port(served.nth(index)));
        }
    }

    let (both, syncs, triggers): (_, &[Source], &[Source]) = match (part.family, peripheral.name) {
        (Family::H7, "DMAMUX1") => (H7_DMAMUX1, &[], &[]),
        (Family::H7, _) => (H7_DMAMUX2_EVENTS, H7_DMAMUX2_SYNCS, H7_DMAMUX2_TRIGGERS),
        (Family::C0, _) => (COMMON, &[(21, "TIM14", "cc1_trigger")], &[]),
        _ => (COMMON, &[], &[]),
    };
    for (sources, inputs) in [(both, &[sync, trigger][..]), (syncs, &[sync]), (triggers, &[trigger])] {
        for &(number, device, port) in sources {
            let Some(from) = circuit.named_port(device, port) else { continue };
            inputs.iter().for_each(|&first| circuit.wire(from, Target::Port(first.nth(number))));
        }
    }
    if let Some(first_line) = circuit.named_port("EXTI", "trigger0").filter(|_| part.family != Family::H7) {
        for line in 0..16 {
            circuit.wire(first_line.nth(line), Target::Port(sync.nth(line)));
            circuit.wire(first_line.nth(line), Target::Port(trigger.nth(line)));
        }
    }
}
