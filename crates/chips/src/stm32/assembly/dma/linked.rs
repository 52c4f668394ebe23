//! The triggers of GPDMA and HPDMA. Their numbers are those of `hal_dma_ex.h` in ST's drivers for the H7R/S.

use crate::stm32::assembly::triggers;
use crate::{Circuit, Target};

/// A controller, the first of its triggers that another's channels drive, and that other.
const COMPLETIONS: [(&str, u8, &str); 4] =
    [("GPDMA1", 0, "HPDMA1"), ("GPDMA1", 29, "GPDMA1"), ("HPDMA1", 21, "GPDMA1"), ("HPDMA1", 37, "HPDMA1")];
const GPDMA1_SOURCES: &[(u8, &str)] = &[
    (16, "LPTIM1_OUT"),
    (18, "LPTIM2_OUT"),
    (20, "LPTIM3_OUT"),
    (22, "LPTIM4_OUT"),
    (23, "LPTIM5_OUT"),
    (24, "EXTI0_TRG"),
    (25, "RTC_WAKEUP"),
    (45, "TIM1_TRGO"),
    (46, "TIM1_TRGO2"),
    (47, "TIM2_TRGO"),
    (48, "TIM3_TRGO"),
    (49, "TIM4_TRGO"),
    (50, "TIM5_TRGO"),
    (51, "TIM6_TRGO"),
    (52, "TIM7_TRGO"),
    (53, "TIM9_TRGO"),
    (54, "TIM12_TRGO"),
    (55, "TIM15_TRGO"),
];

pub(super) fn connect(circuit: &mut Circuit) {
    let Some(first_trigger) = circuit.named_port("GPDMA1", "trigger0") else { return };
    for &(number, name) in GPDMA1_SOURCES {
        if let Some(source) = triggers::source(circuit, name) {
            circuit.wire(source, Target::Port(first_trigger.nth(number)));
        }
    }
    for (controller, first, other) in COMPLETIONS {
        if let Some((from, to)) =
            circuit.named_port(other, "complete0").zip(circuit.named_port(controller, "trigger0"))
        {
            (0..16)
                .for_each(|channel| circuit.wire(from.nth(channel), Target::Port(to.nth(first + channel))));
        }
    }
}
