//! The wires of the timers and the DAC, against the manuals' tables of internal triggers.

use opposable_chips::stm32::{self, USUAL_CRYSTAL_HZ};
use opposable_chips::{Circuit, Target};
use opposable_devices::Device;

fn circuit(part: &str) -> Circuit {
    stm32::find(part).unwrap().circuit(USUAL_CRYSTAL_HZ)
}

/// What can reach an input, each with the device and the choice of its switches.
fn sources(circuit: &Circuit, input: &str) -> Vec<String> {
    let (device, port) = input.split_once('.').unwrap();
    let input = Target::Port(circuit.named_port(device, port).unwrap());
    let wires = circuit.wires.iter().filter(|wire| wire.to == input);
    let described = wires.map(|wire| {
        let from = &circuit.devices[wire.from.device];
        let name = format!("{}.{}", from.name, from.model.ports()[usize::from(wire.from.port)].name);
        let switches = wire.switches.iter().flatten();
        switches.fold(name, |text, switch| {
            format!("{text} {}={}", circuit.devices[switch.device].name, switch.choice)
        })
    });
    described.collect()
}

#[test]
fn timers_are_chained_and_get_the_clocks_that_they_measure() {
    for (part, input, expected) in [
        ("stm32f407vg", "TIM1.itr0", &["TIM5.trgo"][..]),
        ("stm32f407vg", "TIM9.itr2", &["TIM10.cc1_trigger"]),
        ("stm32f407vg", "TIM2.itr1", &["TIM8.trgo TIM2=0"]),
        ("stm32f407vg", "TIM5.lsi", &["RCC.lsi_clock"]),
        ("stm32f407vg", "TIM5.rtc_wakeup", &["RTC.wakeup"]),
        ("stm32f103ze", "TIM5.remap", &["TIM5.high AFIO=1"]),
        ("stm32f100ze", "TIM1.itr0", &["TIM5.trgo AFIO=0", "TIM15.trgo AFIO=1"]),
        ("stm32f303vc", "TIM1.itr3", &["TIM4.trgo SYSCFG=0", "TIM17.cc1_trigger SYSCFG=1"]),
        ("stm32f334r8", "TIM1.itr3", &["TIM17.cc1_trigger"]),
        ("stm32g474re", "TIM15.itr9", &["TIM20.trgo"]),
        ("stm32g474re", "TIM15.itr6", &[]),
        ("stm32l152re", "TIM2.itr1", &["TIM10.cc1_trigger TIM2=0", "TIM5.trgo TIM2=1"]),
        ("stm32l476rg", "TIM3.itr2", &["TIM15.trgo"]),
    ] {
        assert_eq!(sources(&circuit(part), input), expected, "{input} of the {part}");
    }
}

#[test]
fn triggers_and_pins_reach_the_dac_and_the_break_inputs() {
    for (part, input, expected) in [
        ("stm32f407vg", "DAC1.trigger2", "TIM6.trgo DAC1=0"),
        ("stm32f407vg", "GPIOA.P5", "DAC1.out2"),
        ("stm32f303vc", "DAC1.trigger1", "TIM8.trgo DAC1=1 SYSCFG=0"),
        ("stm32f303vc", "DAC1.trigger1", "TIM3.trgo DAC1=1 SYSCFG=1"),
        ("stm32f373vc", "DAC1.trigger1", "EXTI.trigger9 DAC1=6"),
        ("stm32g071rb", "DAC1.trigger1", "LPTIM1.out DAC1=11"),
        ("stm32g474re", "DAC3.step2", "EXTI.trigger10 DAC3=6"),
        ("stm32l4r5zi", "DAC1.trigger1", "TIM6.trgo DAC1=5"),
        ("stm32g071rb", "TIM1.bkin_in", "GPIOA.in6 GPIOA=2"),
    ] {
        let sources = sources(&circuit(part), input);
        assert!(sources.iter().any(|source| source == expected), "{input} of the {part} has {sources:?}");
    }
}
