//! RCC and PWR, and the clock of every other device.

mod outputs;
mod versions;

use opposable_devices::stm32::clocks::{Output, Pwr, PwrConfig, Rcc, RccConfig};

use super::place;
use crate::stm32::Part;
use crate::{Circuit, PortRef, Target};

/// Adds RCC and PWR, and wires a clock to every device that is there.
pub(super) fn add(part: &Part, circuit: &mut Circuit, crystal_hz: u32) {
    let Some((rcc, pwr)) = part.peripheral("RCC").zip(part.peripheral("PWR")) else { return };
    place(circuit, pwr, Pwr::from(PwrConfig { version: versions::pwr(part) }));

    let index_of_rcc = circuit.devices.len();
    let mut outputs: Vec<Output> = Vec::new();
    for device in 0..index_of_rcc {
        let clocks = outputs::of(part, rcc.layout, circuit.devices[device].name);
        circuit.devices[device].gate_name =
            clocks.enable.map(|enable| format!("RCC.{}.{}", enable.register, enable.name));
        let mut wire = |circuit: &mut Circuit, output: Output, to: Target| {
            let index = outputs.iter().position(|other| *other == output).unwrap_or(outputs.len());
            if index == outputs.len() {
                outputs.push(output);
            }
            let port = Rcc::output_port(index).expect("RCC has an output for every clock of a part");
            circuit.wire(PortRef { device: index_of_rcc, port }, to);
        };
        if let Some(input) = circuit.port(device, "i2s_clock") {
            wire(circuit, clocks.i2s(part, rcc.layout), Target::Port(input));
        }
        if let Some(input) = circuit.port(device, "kernel_clock") {
            wire(circuit, clocks.bus(), Target::Clock(device));
            wire(circuit, clocks.kernel, Target::Port(input));
        } else {
            wire(circuit, clocks.kernel, Target::Clock(device));
        }
    }
    let max_hz = Some(versions::max_megahertz(part) * 1_000_000);
    place(circuit, rcc, Rcc::from(RccConfig { version: versions::rcc(part), crystal_hz, max_hz, outputs }));
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    if let Some(clock) = circuit.named_port("RCC", "processor") {
        circuit.wire(clock, Target::ProcessorClock);
    }
    let line = ["RCC", "RCC_CRS"].into_iter().find_map(|name| part.interrupt(name));
    if let Some((irq, line)) = circuit.named_port("RCC", "irq").zip(line) {
        circuit.wire(irq, Target::Interrupt(line));
    }

    for device in ["RCC", "RTC", "BKP", "TAMP"] {
        circuit.wire_by_name(("PWR", "backup_writable"), (device, "backup_writable"));
    }
    for device in ["RTC", "BKP", "TAMP"] {
        circuit.wire_by_name(("RCC", "backup_reset"), (device, "backup_reset"));
    }

    // The H7 numbers its watchdogs by core.
    for (iwdg, wwdg) in [("IWDG", "WWDG"), ("IWDG1", "WWDG1")] {
        circuit.wire_by_name((iwdg, "running"), ("RCC", "iwdg_running"));
        circuit.wire_by_name((iwdg, "reset_request"), ("RCC", "iwdg_reset"));
        circuit.wire_by_name((wwdg, "reset_request"), ("RCC", "wwdg_reset"));
    }
    circuit.wire_by_name(("FLASH", "reset_request"), ("RCC", "option_reset"));

    circuit.wire_by_name(("RCC", "deep_sleep"), ("PWR", "deep_sleep"));
    for mode in ["stop", "standby", "shutdown"] {
        circuit.wire_by_name(("PWR", mode), ("RCC", mode));
    }
    for option in ["reset_on_stop", "reset_on_standby", "reset_on_shutdown"] {
        circuit.wire_by_name(("FLASH", option), ("PWR", option));
    }
    circuit.wire_by_name(("PWR", "low_power_reset"), ("RCC", "low_power_reset"));
    for event in [("RTC", "alarm"), ("RTC", "wakeup"), ("RTC", "tamper"), ("TAMP", "tamper")] {
        circuit.wire_by_name(event, ("PWR", "rtc"));
    }
    for (index, pin) in versions::wake_up_pins(part).iter().enumerate() {
        if let Some((port, number)) = pin.strip_prefix('P').and_then(|pin| pin.split_at_checked(1)) {
            let input = format!("wkup{}", index + 1);
            circuit.wire_by_name((&format!("GPIO{port}"), &format!("sense{number}")), ("PWR", &input));
        }
    }
}
