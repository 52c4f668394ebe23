//! The external triggers of the ADCs. Where the tables lack them, they are those of `ll_adc.h` in ST's drivers.

use crate::stm32::assembly::{pins, triggers};
use crate::stm32::{Family, Field, Part, Peripheral};
use crate::{Circuit, Switch};

/// The sources for each value of EXTSEL, and then of JEXTSEL. `-` is none. Of `A|B`, a bit of AFIO or SYSCFG chooses
/// one; a part with no such bit has the first that exists.
type Sources = [&'static str; 2];

const F0: Sources = ["TIM1_TRGO TIM1_CC4 TIM2_TRGO TIM3_TRGO TIM15_TRGO", ""];
const F1: Sources = [
    "TIM1_CC1 TIM1_CC2 TIM1_CC3 TIM2_CC2 TIM3_TRGO TIM4_CC4 EXTI11_TRG|TIM8_TRGO",
    "TIM1_TRGO TIM1_CC4 TIM2_TRGO TIM2_CC1 TIM3_CC4 TIM4_TRGO EXTI15_TRG|TIM8_CC4",
];
const F1_ADC3: Sources = [
    "TIM3_CC1 TIM2_CC3 TIM1_CC3 TIM8_CC1 TIM8_TRGO TIM5_CC1 TIM5_CC3",
    "TIM1_TRGO TIM1_CC4 TIM4_CC3 TIM8_CC2 TIM8_CC4 TIM5_TRGO TIM5_CC4",
];
const F2: Sources = [
    "TIM1_CC1 TIM1_CC2 TIM1_CC3 TIM2_CC2 TIM2_CC3 TIM2_CC4 TIM2_TRGO TIM3_CC1 \
     TIM3_TRGO TIM4_CC4 TIM5_CC1 TIM5_CC2 TIM5_CC3 TIM8_CC1 TIM8_TRGO EXTI11_TRG",
    "TIM1_CC4 TIM1_TRGO TIM2_CC1 TIM2_TRGO TIM3_CC2 TIM3_CC4 TIM4_CC1 TIM4_CC2 \
     TIM4_CC3 TIM4_TRGO TIM5_CC4 TIM5_TRGO TIM8_CC2 TIM8_CC3 TIM8_CC4 EXTI15_TRG",
];
const F3: Sources = [
    "TIM1_CC1 TIM1_CC2 TIM1_CC3|TIM20_TRGO TIM2_CC2|TIM20_TRGO2 TIM3_TRGO TIM4_CC4|TIM20_CC1 EXTI11_TRG TIM8_TRGO \
     TIM8_TRGO2 TIM1_TRGO TIM1_TRGO2 TIM2_TRGO TIM4_TRGO TIM6_TRGO|TIM20_CC2 TIM15_TRGO TIM3_CC4|TIM20_CC3",
    "TIM1_TRGO TIM1_CC4 TIM2_TRGO TIM2_CC1|TIM20_TRGO TIM3_CC4 TIM4_TRGO EXTI15_TRG|TIM20_TRGO2 TIM8_CC4 \
     TIM1_TRGO2 TIM8_TRGO TIM8_TRGO2 TIM3_CC3 TIM3_TRGO TIM3_CC1|TIM20_CC4 TIM6_TRGO TIM15_TRGO",
];
const F3_ADC34: Sources = [
    "TIM3_CC1 TIM2_CC3 TIM1_CC3 TIM8_CC1 TIM8_TRGO EXTI2_TRG|TIM20_TRGO TIM4_CC1|TIM20_TRGO2 TIM2_TRGO \
     TIM8_TRGO2 TIM1_TRGO TIM1_TRGO2 TIM3_TRGO TIM4_TRGO TIM7_TRGO TIM15_TRGO TIM2_CC1|TIM20_CC1",
    "TIM1_TRGO TIM1_CC4 TIM4_CC3 TIM8_CC2 TIM8_CC4 TIM20_TRGO TIM4_CC4 TIM4_TRGO \
     TIM1_TRGO2 TIM8_TRGO TIM8_TRGO2 TIM1_CC3|TIM20_TRGO2 TIM3_TRGO TIM2_TRGO TIM7_TRGO|TIM20_CC2 TIM15_TRGO",
];
const F37: Sources = [
    "TIM19_TRGO TIM19_CC3 TIM19_CC4 TIM2_CC2 TIM3_TRGO TIM4_CC4 EXTI11_TRG",
    "TIM19_CC1 TIM19_CC2 TIM2_TRGO TIM2_CC1 TIM3_CC4 TIM4_TRGO EXTI15_TRG",
];
const F7: Sources = [
    "TIM1_CC1 TIM1_CC2 TIM1_CC3 TIM2_CC2 TIM5_TRGO TIM4_CC4 TIM3_CC4 TIM8_TRGO \
     TIM8_TRGO2 TIM1_TRGO TIM1_TRGO2 TIM2_TRGO TIM4_TRGO TIM6_TRGO - EXTI11_TRG",
    "TIM1_TRGO TIM1_CC4 TIM2_TRGO TIM2_CC1 TIM3_CC4 TIM4_TRGO - TIM8_CC4 \
     TIM1_TRGO2 TIM8_TRGO TIM8_TRGO2 TIM3_CC3 TIM5_TRGO TIM3_CC1 TIM6_TRGO",
];
/// The L4 has the first 16.
const H7: Sources = [
    "TIM1_CC1 TIM1_CC2 TIM1_CC3 TIM2_CC2 TIM3_TRGO TIM4_CC4 EXTI11_TRG TIM8_TRGO|TIM12_TRGO \
     TIM8_TRGO2|TIM9_TRGO TIM1_TRGO TIM1_TRGO2 TIM2_TRGO TIM4_TRGO TIM6_TRGO TIM15_TRGO TIM3_CC4 \
     - - LPTIM1_OUT LPTIM2_OUT LPTIM3_OUT TIM23_TRGO TIM24_TRGO",
    "TIM1_TRGO TIM1_CC4 TIM2_TRGO TIM2_CC1 TIM3_CC4 TIM4_TRGO EXTI15_TRG TIM8_CC4|TIM9_CC1 \
     TIM1_TRGO2 TIM8_TRGO|TIM12_TRGO TIM8_TRGO2|TIM9_TRGO TIM3_CC3 TIM3_TRGO TIM3_CC1 TIM6_TRGO TIM15_TRGO \
     - - LPTIM1_OUT LPTIM2_OUT LPTIM3_OUT TIM23_TRGO TIM24_TRGO",
];
const L0: Sources =
    ["TIM6_TRGO TIM21_CC2 TIM2_TRGO TIM2_CC4 TIM22_TRGO|TIM21_TRGO TIM2_CC3 TIM3_TRGO EXTI11_TRG", ""];
const L1: Sources = [
    "TIM9_CC2 TIM9_TRGO TIM2_CC3 TIM2_CC2 TIM3_TRGO TIM4_CC4 TIM2_TRGO TIM3_CC1 \
     TIM3_CC3 TIM4_TRGO TIM6_TRGO - - - - EXTI11_TRG",
    "TIM9_CC1 TIM9_TRGO TIM2_TRGO TIM2_CC1 TIM3_CC4 TIM4_TRGO TIM4_CC1 TIM4_CC2 \
     TIM4_CC3 TIM10_CC1 TIM7_TRGO - - - - EXTI15_TRG",
];

fn listed(part: &Part, adc: &Peripheral) -> Sources {
    match (part.family, adc.name) {
        (Family::F0, _) => F0,
        (Family::F1, "ADC3") => F1_ADC3,
        (Family::F1, _) => F1,
        (Family::F2, _) => F2,
        (Family::F3, _) if part.is_any(&["F37"]) => F37,
        (Family::F3, "ADC3" | "ADC4") => F3_ADC34,
        (Family::F3, _) => F3,
        (Family::F7, _) => F7,
        (Family::H7 | Family::L4, _) => H7,
        (Family::L0, _) => L0,
        (Family::L1, _) => L1,
        (Family::C0 | Family::F4 | Family::G0 | Family::G4, _) => [""; 2],
    }
}

/// The bit that chooses between two sources.
fn remap(part: &Part, adc: &Peripheral, is_injected: bool, choice: u8) -> Option<Field> {
    match part.family {
        Family::F1 if part.peripheral("TIM8").is_some() => {
            let name = format!("{}_ETRG{}_REMAP", adc.name, if is_injected { "INJ" } else { "REG" });
            part.peripheral("AFIO")?.layout.field("MAPR", &name)
        }
        Family::F3 if part.peripheral("TIM20").is_some() => {
            let pair = if matches!(adc.name, "ADC1" | "ADC2") { 12 } else { 34 };
            let name = format!("ADC{pair}_{}EXT{choice}_RMP", if is_injected { "J" } else { "" });
            part.peripheral("SYSCFG")?.layout.field("CFGR4", &name)
        }
        _ => None,
    }
}

pub(super) fn connect(part: &Part, adc: &Peripheral, device: usize, circuit: &mut Circuit) {
    let groups = [("trigger", "ADC_EXT_TRG"), ("injected_trigger", "ADC_JEXT_TRG")];
    for (selector, ((input, prefix), list)) in (0..).zip(groups.into_iter().zip(listed(part, adc))) {
        let Some(input) = circuit.port(device, input) else { continue };
        let tabled =
            adc.triggers.iter().filter_map(|&(name, source)| Some((triggers::number(name, prefix)?, source)));
        for (choice, names) in
            tabled.filter(|_| list.is_empty()).chain((0..).zip(list.split_ascii_whitespace()))
        {
            let switch = Some(Switch { device, selector, choice });
            let field = names.contains('|').then(|| remap(part, adc, selector == 1, choice)).flatten();
            for (value, name) in (0..).zip(names.split('|')) {
                let Some(source) = triggers::source(circuit, name) else { continue };
                let remap = field.and_then(|field| pins::remap_switch(circuit, field, value));
                circuit.switched_wire(source, input, [switch, remap]);
                if remap.is_none() {
                    break;
                }
            }
        }
    }
}
