//! SYSCFG or AFIO: the fields that switch wires, and the interrupts that the ITLINE registers show.

use opposable_devices::stm32::syscfg::{Syscfg, SyscfgConfig, SyscfgVersion};
use opposable_devices::{Device, Model};

use super::super::place;
use crate::stm32::{Family, Field, Part};
use crate::{Circuit, MemoryKind, PortRef, Switch, Target};

pub(super) fn add(part: &Part, circuit: &mut Circuit) {
    let Some(peripheral) = part.all("syscfg").chain(part.all("afio")).next() else { return };
    let version = match part.family {
        Family::F0 => SyscfgVersion::F0,
        Family::F1 => SyscfgVersion::F1,
        Family::F2 | Family::F4 => SyscfgVersion::F4,
        Family::F3 => SyscfgVersion::F3,
        Family::F7 => SyscfgVersion::F7,
        Family::C0 | Family::G0 => SyscfgVersion::G0,
        Family::H7 if peripheral.version == "h7rs" => SyscfgVersion::H7rs,
        Family::H7 => SyscfgVersion::H7,
        Family::L0 => SyscfgVersion::L0,
        Family::L1 => SyscfgVersion::L1,
        Family::G4 | Family::L4 => SyscfgVersion::L4,
    };
    let system = part.memories.iter().filter(|memory| (0x1ff0_0000..0x2000_0000).contains(&memory.address));
    let system_memory = system.map(|memory| memory.address).min().unwrap_or_default();
    let config = SyscfgConfig { version, system_memory, erasable: erasable(part), ..SyscfgConfig::default() };
    place(circuit, peripheral, Syscfg::from(config));
}

/// The L4's SRAM2, or the G4's CCM SRAM. Both show at this address.
fn erasable(part: &Part) -> [u32; 2] {
    const ADDRESS: u32 = 0x1000_0000;
    let ram = part.memories.iter().filter(|memory| memory.kind == MemoryKind::Ram);
    let aliases = part.aliases.iter().map(|alias| [alias.address, alias.size]);
    let mut all = ram.map(|memory| [memory.address, memory.size]).chain(aliases);
    all.find(|&[address, _]| address == ADDRESS).unwrap_or_default()
}

pub(super) fn find(circuit: &mut Circuit) -> Option<(usize, &mut Syscfg)> {
    circuit.devices.iter_mut().enumerate().find_map(|(index, device)| match &mut device.model {
        Model::Stm32Syscfg(syscfg) => Some((index, syscfg)),
        _ => None,
    })
}

/// A switch that is closed while a `field` of SYSCFG or AFIO has this `value`.
pub(in super::super) fn remap_switch(circuit: &mut Circuit, field: Field, value: u8) -> Option<Switch> {
    let (device, syscfg) = find(circuit)?;
    Some(Switch { device, selector: syscfg.add_field(field.offset, field.mask)?, choice: value })
}

/// For each line of the NVIC that has several sources, what each bit of its ITLINE register shows: any interrupt of a
/// device, or one of them. From ST's headers for the STM32F091 and STM32G0C1, with which the C0's agree.
type Itlines = &'static [(u16, &'static [&'static str])];

const F0_ITLINES: Itlines = &[
    (2, &["EXTI.source1", "EXTI.source2", "EXTI.source3"]),
    (4, &["CRS", "RCC"]),
    (10, &["DMA1.irq1", "DMA1.irq2", "DMA2.irq0", "DMA2.irq1"]),
    (11, &["DMA1.irq3", "DMA1.irq4", "DMA1.irq5", "DMA1.irq6", "DMA2.irq2", "DMA2.irq3", "DMA2.irq4"]),
    (13, &["TIM1.brk", "TIM1.up", "TIM1.trg", "TIM1.com"]),
    (17, &["DAC1", "TIM6"]),
    (29, &["USART3", "USART4", "USART5", "USART6", "USART7", "USART8"]),
];
const G0_ITLINES: Itlines = &[
    (2, &["TAMP", "RTC"]),
    (3, &["", "FLASH"]),
    (4, &["RCC", "CRS"]),
    (10, &["DMA1.irq1", "DMA1.irq2"]),
    (
        11,
        &[
            "DMAMUX1",
            "DMA1.irq3",
            "DMA1.irq4",
            "DMA1.irq5",
            "DMA1.irq6",
            "DMA2.irq0",
            "DMA2.irq1",
            "DMA2.irq2",
            "DMA2.irq3",
            "DMA2.irq4",
        ],
    ),
    (13, &["TIM1.com", "TIM1.trg", "TIM1.up", "TIM1.brk"]),
    (16, &["TIM3", "TIM4"]),
    (17, &["TIM6", "DAC1", "LPTIM1"]),
    (18, &["TIM7", "LPTIM2"]),
    (24, &["I2C2", "I2C3"]),
    (26, &["SPI2", "SPI3"]),
    (28, &["USART2", "LPUART2"]),
    (29, &["USART3", "USART4", "LPUART1", "USART5", "USART6"]),
];

/// The bit that shows an interrupt output.
fn itline_bit(circuit: &Circuit, itlines: Itlines, from: PortRef, line: u16) -> Option<u8> {
    let device = &circuit.devices[from.device];
    let port = device.model.ports()[usize::from(from.port)].name.trim_end_matches("_irq");
    if let Some(pin) = port.strip_prefix("exti").and_then(|pin| pin.parse::<u8>().ok()) {
        return Some(if pin < 4 { pin % 2 } else { pin - 4 });
    }
    let Some((_, sources)) = itlines.iter().find(|(known, _)| *known == line) else { return Some(0) };
    let is_it = |source: &&str| *source == device.name || source.split_once('.') == Some((device.name, port));
    sources.iter().position(is_it).map(|bit| bit as u8)
}

pub(super) fn connect(part: &Part, circuit: &mut Circuit) {
    let itlines = match part.family {
        Family::F0 if part.is_any(&["F09"]) => F0_ITLINES,
        Family::C0 | Family::G0 => G0_ITLINES,
        _ => return,
    };
    for index in 0..circuit.wires.len() {
        let wire = circuit.wires[index];
        if let Target::Interrupt(line @ ..32) = wire.to
            && let Some(bit) = itline_bit(circuit, itlines, wire.from, line)
            && let Some((device, syscfg)) = find(circuit)
            && let Some(port) = syscfg.add_request(line as u8, bit)
        {
            circuit.wire(wire.from, Target::Port(PortRef { device, port }));
        }
    }
}
