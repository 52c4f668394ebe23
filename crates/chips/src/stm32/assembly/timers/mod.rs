//! The timers, and the triggers between them.

mod chains;
mod features;
mod low_power;

use opposable_devices::stm32::tim::{Clock, Control, Source, Timer};

use super::triggers::TIM5CH4_IREMAP;
use super::{place, place_with_interrupts};
use crate::stm32::Part;
use crate::{Circuit, Target};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    for peripheral in part.all("timer") {
        let timer = Timer::from(features::config(part, peripheral));
        match peripheral.interrupts[..] {
            [(_, line), ref others @ ..] if others.iter().all(|other| other.1 == line) => {
                let device = place(circuit, peripheral, timer);
                if let Some(irq) = circuit.port(device, "irq") {
                    circuit.wire(irq, Target::Interrupt(line));
                }
            }
            _ => _ = place_with_interrupts(circuit, peripheral, timer),
        }
    }
    low_power::add(part, circuit);
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    chains::connect(part, circuit);
    low_power::connect(part, circuit);
    for timer in part.all("timer") {
        // Several of a timer's lines may offer the same clock, and a clock input takes only one wire.
        let mut wired: Vec<Clock> = Vec::new();
        for remap in features::remaps(part, features::number(timer)) {
            match remap.source {
                Source::Clock(clock, _) if !wired.contains(&clock) => {
                    wired.push(clock);
                    circuit.wire_by_name(
                        ("RCC", &[clock.name(), "_clock"].concat()),
                        (timer.name, clock.name()),
                    );
                }
                Source::RtcWakeup => circuit.wire_by_name(("RTC", "wakeup"), (timer.name, "rtc_wakeup")),
                Source::Clock(..) | Source::Nothing => {}
            }
            if remap.control == Control::Port
                && let Some(high) = circuit.named_port(timer.name, "high")
                && let Some(input) = circuit.named_port(timer.name, "remap")
                && let Some(switch) = TIM5CH4_IREMAP.switch(part, circuit, 1)
            {
                circuit.switched_wire(high, input, [Some(switch), None]);
            }
        }
    }
}
