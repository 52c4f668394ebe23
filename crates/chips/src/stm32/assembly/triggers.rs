//! The triggers that start conversions and timers.

use super::pins::remap_switch;
use crate::stm32::Part;
use crate::{Circuit, PortRef, Switch};

/// A field that remaps a trigger: the names of its peripheral, of its register, and its own.
#[derive(Clone, Copy)]
pub(super) struct Remap(&'static str, &'static str, &'static str);

pub(super) const TIM5CH4_IREMAP: Remap = Remap("AFIO", "MAPR", "TIM5CH4_IREMAP");
pub(super) const MISC_REMAP: Remap = Remap("AFIO", "MAPR2", "MISC_REMAP");
pub(super) const TIM1_ITR3_RMP: Remap = Remap("SYSCFG", "CFGR1", "TIM1_ITR3_RMP");
pub(super) const DAC_TRIG_RMP: Remap = Remap("SYSCFG", "CFGR1", "DAC_TRIG_RMP");

impl Remap {
    /// A switch that is closed while the field has this value.
    pub fn switch(self, part: &Part, circuit: &mut Circuit, value: u8) -> Option<Switch> {
        remap_switch(circuit, part.peripheral(self.0)?.layout.field(self.1, self.2)?, value)
    }

    /// Wires the sources for the values 0 and 1 to `input`, through `switch` too. If the chip has only one of them, the
    /// field has no say.
    pub fn wire(
        self,
        part: &Part,
        circuit: &mut Circuit,
        sources: [Option<PortRef>; 2],
        input: PortRef,
        switch: Option<Switch>,
    ) {
        let has_both = sources.iter().all(Option::is_some);
        for (value, source) in (0..).zip(sources) {
            let Some(source) = source else { continue };
            let remap = has_both.then(|| self.switch(part, circuit, value)).flatten();
            circuit.switched_wire(source, input, [switch, remap]);
        }
    }
}

/// The output that the tables call `name`, such as `TIM2_TRGO`, `TIM1_CC1` or `EXTI11_TRG`, if the chip has it.
pub(super) fn source(circuit: &Circuit, name: &str) -> Option<PortRef> {
    let (device, signal) = match name {
        "LPTIMOUT" => ("LPTIM1", "OUT"),
        "TIM3CH3_TRGO" => ("TIM3", "CH3"),
        _ => name.split_once('_')?,
    };
    if let Some(line) = device.strip_prefix("EXTI") {
        return circuit.named_port("EXTI", &format!("trigger{line}"));
    }
    let device = circuit.device(device)?;
    match signal.strip_prefix("CC").or(signal.strip_prefix("CH")) {
        Some(channel) => circuit.port(device, &format!("cc{channel}_trigger")),
        // A low-power timer triggers by its output.
        None => circuit.port(device, signal).or_else(|| circuit.port(device, "out")),
    }
}

/// The number in the name of a trigger input, such as `ADC_EXT_TRG6`, if the rest is `prefix`.
pub(super) fn number(input: &str, prefix: &str) -> Option<u8> {
    input.strip_prefix(prefix)?.parse().ok()
}
