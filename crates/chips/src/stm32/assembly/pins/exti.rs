//! EXTI's lines: the pins, and the peripherals that wake the processor through it.

use opposable_devices::stm32::exti::{EVENT, Exti, ExtiConfig, ExtiVersion, IRQ, SOURCE};
use opposable_devices::stm32::gpio::READING;

use super::super::place_with_interrupts;
use super::gpio::Ports;
use super::syscfg;
use crate::stm32::{Family, Part};
use crate::{Circuit, PortRef, Switch, Target};

/// The outputs that drive each of the first sources, and the names that families give to its line of the NVIC.
type Source = (&'static [(&'static str, &'static str)], &'static [&'static str]);
const COMMON_SOURCES: [Source; 4] = [
    // The supply never falls, so only software raises the voltage detector's line.
    (&[], &["PVD", "PVD_PVM", "PVD_AVD", "PVD_VDDIO2"]),
    (&[("RTC", "alarm")], &["RTC_ALARM", "RTC", "RTC_TAMP"]),
    (
        &[("RTC", "tamper"), ("TAMP", "tamper")],
        &[
            "TAMP_STAMP",
            "TAMPER_STAMP",
            "RTC_TAMP_LSECSS",
            "RTC_TAMP_STAMP_CSS_LSE",
            "TAMP",
            "RTC",
            "RTC_TAMP",
        ],
    ),
    (&[("RTC", "wakeup")], &["RTC_WKUP", "RTC", "RTC_TAMP"]),
];

/// The lines of those. The F1 has only the first two.
fn common_lines(family: Family) -> [u8; 4] {
    match family {
        Family::F1 => [16, 17, u8::MAX, u8::MAX],
        Family::F0 | Family::F3 | Family::G4 | Family::L0 | Family::L1 => [16, 17, 19, 20],
        Family::F2 | Family::F4 | Family::F7 => [16, 17, 21, 22],
        Family::C0 | Family::G0 => [16, 19, 21, 19],
        Family::H7 => [16, 17, 18, 19],
        Family::L4 => [16, 18, 19, 20],
    }
}

/// The lines of the peripherals that also have their own way to the NVIC.
#[rustfmt::skip]
fn wake_up_lines(family: Family) -> &'static [(u8, &'static str)] {
    match family {
        Family::F1 | Family::F2 | Family::L1 => &[],
        Family::F4 | Family::F7 => &[(23, "LPTIM1")],
        Family::C0 | Family::F0 => &[(23, "I2C1"), (25, "USART1"), (26, "USART2"), (28, "USART3")],
        Family::F3 | Family::G4 => &[
            (23, "I2C1"), (24, "I2C2"), (25, "USART1"), (26, "USART2"), (27, "I2C3"), (28, "USART3"), (34, "UART4"),
            (35, "UART5"), (36, "LPUART1"), (37, "LPTIM1"), (42, "I2C4"),
        ],
        Family::G0 => &[
            (22, "I2C2"), (23, "I2C1"), (24, "USART3"), (25, "USART1"), (26, "USART2"), (28, "LPUART1"),
            (29, "LPTIM1"), (30, "LPTIM2"), (35, "LPUART2"),
        ],
        Family::H7 => &[
            (22, "I2C1"), (23, "I2C2"), (24, "I2C3"), (25, "I2C4"), (26, "USART1"), (27, "USART2"), (28, "USART3"),
            (29, "USART6"), (30, "UART4"), (31, "UART5"), (32, "UART7"), (33, "UART8"), (34, "LPUART1"),
            (47, "LPTIM1"), (48, "LPTIM2"), (50, "LPTIM3"), (52, "LPTIM4"), (53, "LPTIM5"),
        ],
        Family::L0 => &[(23, "I2C1"), (24, "I2C3"), (25, "USART1"), (26, "USART2"), (28, "LPUART1"), (29, "LPTIM1")],
        Family::L4 => &[
            (23, "I2C1"), (24, "I2C2"), (25, "I2C3"), (26, "USART1"), (27, "USART2"), (28, "USART3"), (29, "UART4"),
            (30, "UART5"), (31, "LPUART1"), (32, "LPTIM1"), (33, "LPTIM2"), (40, "I2C4"),
        ],
    }
}

/// The configurable lines are those of ST's HAL, and the masks after a reset those of its `LL_EXTI_DeInit`.
fn config(part: &Part) -> ExtiConfig {
    use ExtiVersion::{G0, H7, V1};
    let (version, configurable, unmasked) = match part.family {
        Family::C0 => (G0, [0xffff, 0x4, 0], [0xfff8_0000, 0, 0]),
        Family::F0 if part.is_any(&["F030C8", "F030R8", "F05"]) => {
            (V1, [0x807b_ffff, 0, 0], [0x0f94_0000, 0, 0])
        }
        Family::F0 if part.is_any(&["F04", "F070C6", "F070F6"]) => {
            (V1, [0x807b_ffff, 0, 0], [0x7ff4_0000, 0, 0])
        }
        Family::F0 if part.is_any(&["F030CC", "F030RC", "F07", "F09"]) => {
            (V1, [0x807b_ffff, 0, 0], [0x7f84_0000, 0, 0])
        }
        Family::F0 => (V1, [0x807b_ffff, 0, 0], [0x0ff4_0000, 0, 0]),
        Family::F1 => (V1, [0xf_ffff, 0, 0], [0; 3]),
        Family::F2 => (V1, [0x7f_ffff, 0, 0], [0; 3]),
        Family::F3 => (V1, [0xe07f_ffff, 0x3, 0], [0x1f80_0000, 0xffff_fffc, 0]),
        Family::F4 | Family::L1 => (V1, [0xff_ffff, 0, 0], [0; 3]),
        Family::F7 => (V1, [0x1ff_ffff, 0, 0], [0; 3]),
        Family::G0 => (G0, [0x17_ffff, 0x4, 0], [0xffe8_0000, 0x1b, 0]),
        Family::G4 => (V1, [0xe07b_ffff, 0x3c3, 0], [0x1f84_0000, 0x43c, 0]),
        Family::H7 if is_h7rs(part) => (H7, [0x3f_ffff, 0x4a_4004, 0], [0xffc0_0000, 0xffb5_bffb, 0x3fff]),
        Family::H7 => (H7, [0x3f_ffff, 0xa_0000, 0x74_0000], [0xffc0_0000, 0xfff5_ffff, 0x018b_ffff]),
        Family::L0 => (V1, [0x7b_ffff, 0, 0], [0x3f84_0000, 0, 0]),
        Family::L4 => (V1, [0x7d_ffff, 0x78, 0], [0xff82_0000, 0x87, 0]),
    };
    let wake_ups = wake_up_lines(part.family).iter().map(|&(line, _)| line);
    let sources = common_lines(part.family).into_iter().chain(wake_ups).collect();
    ExtiConfig { version, configurable, unmasked, sources }
}

fn is_h7rs(part: &Part) -> bool {
    part.is_any(&["H7R", "H7S"])
}

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    if let Some(exti) = part.peripheral("EXTI") {
        let device = place_with_interrupts(circuit, exti, Exti::from(config(part)));
        circuit.wire(PortRef { device, port: EVENT }, Target::Event);
    }
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit, ports: &Ports) {
    let Some(exti) = circuit.device("EXTI") else { return };
    connect_pins(part, circuit, ports, exti);
    let wire = |circuit: &mut Circuit, from: PortRef, input: u8| {
        let switch = Switch { device: exti, selector: input, choice: 0 };
        circuit.switched_wire(from, PortRef { device: exti, port: input }, [Some(switch), None]);
    };
    // Elsewhere the RTC's interrupts reach the NVIC only through EXTI.
    let has_direct_rtc = matches!(part.family, Family::C0 | Family::G0) || is_h7rs(part);
    for ((input, (outputs, names)), line) in (SOURCE..).zip(COMMON_SOURCES).zip(common_lines(part.family)) {
        let interrupt = names.iter().find_map(|name| part.interrupt(name)).map(Target::Interrupt);
        let Some(interrupt) = interrupt.filter(|_| line != u8::MAX) else { continue };
        let is_direct = has_direct_rtc && input != SOURCE;
        for &(device, port) in outputs {
            let Some(from) = circuit.named_port(device, port) else { continue };
            wire(circuit, from, input);
            if is_direct {
                circuit.wire(from, interrupt);
            }
        }
        if !is_direct {
            circuit.wire(PortRef { device: exti, port: IRQ + input }, interrupt);
        }
    }
    // The F1's RTC has a second way to the NVIC, and the H7's wake-up pins are direct lines.
    for (family, device, name) in [(Family::F1, "RTC", "RTC"), (Family::H7, "PWR", "WAKEUP_PIN")] {
        if part.family == family
            && let Some((from, line)) = circuit.named_port(device, "irq").zip(part.interrupt(name))
        {
            circuit.wire(from, Target::Interrupt(line));
        }
    }
    for (input, (_, name)) in (SOURCE + COMMON_SOURCES.len() as u8..).zip(wake_up_lines(part.family)) {
        let Some(device) = circuit.device(name) else { continue };
        if let Some(from) = circuit.port(device, "irq").or_else(|| circuit.port(device, "ev_irq")) {
            wire(circuit, from, input);
        }
    }
}

fn connect_pins(part: &Part, circuit: &mut Circuit, ports: &Ports, exti: usize) {
    let has_exticr = matches!(part.family, Family::C0 | Family::G0);
    let Some(chooser) = has_exticr.then_some(exti).or_else(|| Some(syscfg::find(circuit)?.0)) else { return };
    for (port, gpio) in (0..).zip(ports) {
        let Some(gpio) = *gpio else { continue };
        // On the L0 and L1, port H follows port E.
        let choice = match (part.family, port) {
            (Family::L0 | Family::L1, 7) => 5,
            (Family::L1, 5 | 6) => port + 1,
            _ => port,
        };
        for pin in 0..16 {
            let switch = Switch { device: chooser, selector: pin, choice };
            let from = PortRef { device: gpio, port: READING + pin };
            circuit.switched_wire(from, PortRef { device: exti, port: pin }, [Some(switch), None]);
        }
    }
}
