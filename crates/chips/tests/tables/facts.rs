use opposable_chips::stm32::{self, Part, VREFINT_MICROVOLTS};
use opposable_chips::{Fpu, Memory};

use crate::part;

/// The memory at `address`, and the address there, after any alias.
fn resolve(part: &Part, address: u32) -> Option<(&Memory, u32)> {
    let alias = part.aliases.iter().find(|alias| address.wrapping_sub(alias.address) < alias.size);
    let address = alias.map_or(address, |alias| address - alias.address + alias.target);
    Some((part.memories.iter().find(|memory| address.wrapping_sub(memory.address) < memory.size)?, address))
}

fn halfword(part: &Part, address: u32) -> u32 {
    let (memory, address) = resolve(part, address).unwrap();
    let byte = |address: u32| {
        let mut written = memory.contents.iter();
        *written.find_map(|(start, bytes)| bytes.get(address.wrapping_sub(*start) as usize)).unwrap()
    };
    u16::from_le_bytes([byte(address), byte(address + 1)]).into()
}

#[test]
fn no_two_things_of_a_part_share_an_address() {
    for part in stm32::parts() {
        let circuit = part.circuit(stm32::USUAL_CRYSTAL_HZ);
        let mut spans: Vec<_> = part.peripherals.iter().map(|it| (it.address, it.size, it.name)).collect();
        spans.extend(circuit.memories.iter().map(|it| (it.address, it.size, it.name)));
        spans.extend(circuit.aliases.iter().map(|it| (it.address, it.size, "an alias")));
        spans.sort();
        for pair in spans.windows(2) {
            assert!(pair[0].1 > 0 && pair[0].0 + pair[0].1 <= pair[1].0, "{}: {pair:x?}", part.name);
        }
        for alias in &part.aliases {
            assert!(resolve(&part, alias.address + alias.size - 1).is_some(), "{}: {alias:x?}", part.name);
        }
        for memory in &part.memories {
            let holds =
                |(start, bytes): &(u32, Vec<u8>)| start - memory.address + bytes.len() as u32 <= memory.size;
            assert!(memory.contents.iter().all(holds), "{}: {}", part.name, memory.name);
        }
    }
}

#[test]
fn ordinary_peripherals_have_registers_and_gates() {
    let stems = ["GPIO", "USART", "UART", "LPUART", "SPI", "I2C", "TIM", "LPTIM", "CAN", "DMA", "CRC"];
    for part in stm32::parts() {
        for peripheral in &part.peripherals {
            let stem = peripheral.name.trim_end_matches(|letter: char| letter.is_ascii_digit());
            if stems.contains(&stem) || stem.starts_with("GPIO") {
                let has_gate = peripheral.clocking.as_ref().is_some_and(|clocking| clocking.enable.is_some());
                assert!(has_gate && !peripheral.kind.is_empty(), "{} of {}", peripheral.name, part.name);
            }
        }
    }
}

#[test]
fn registers_lie_in_their_peripherals_and_hold_their_fields() {
    let mut seen = Vec::new();
    for part in stm32::parts().step_by(opposable_testkit::sample_size(7, 1)) {
        for peripheral in &part.peripherals {
            if seen.contains(&peripheral.description) {
                continue;
            }
            seen.push(peripheral.description);
            for register in peripheral.description.registers() {
                let place = || format!("{}.{} of {}", peripheral.name, register.name, part.name);
                assert!(register.offset + u32::from(register.size) <= peripheral.size, "{}", place());
                let fits = |field: stm32::DescribedField| field.lowest_bit + field.width <= 8 * register.size;
                assert!(register.fields().all(fits), "{}", place());
            }
        }
    }
}

#[test]
fn gates_are_the_bits_of_the_cmsis_headers() {
    for (name, peripheral, expected) in [
        ("STM32F407VG", "USART2", Some((0x40, 17))),
        ("STM32L152RE", "UART4", Some((0x24, 19))),
        ("STM32G0B1VE", "GPIOE", Some((0x34, 4))),
        ("STM32H7A3ZI", "CRC", Some((0x138, 9))),
        ("STM32F407VG", "RTC", None),
        ("STM32F412ZG", "RTC", Some((0x40, 10))),
    ] {
        let gate = part(name).peripheral(peripheral).unwrap().clocking.as_ref().unwrap().enable;
        assert_eq!(gate.map(|gate| (gate.offset, gate.mask.ilog2())), expected, "{peripheral} of {name}");
    }
}

#[test]
fn a_layout_finds_registers_and_fields() {
    let part = part("STM32F407VG");
    let rcc = part.peripheral("RCC").unwrap().layout;
    let field = rcc.field("PLLCFGR", "PLLN").unwrap();
    assert_eq!((field.offset, field.mask), (4, 0x7fc0));
    assert_eq!(rcc.offset("CSR"), Some(0x74));
    assert_eq!(rcc.field("CSR", "PLLN"), None);
    assert_eq!(part.peripheral("DMA2").unwrap().layout.offset("ST7_FCR"), Some(0xcc));
}

#[test]
fn a_small_package_has_the_registers_of_its_die_without_their_pins() {
    assert!(part("STM32F103T8").peripheral("SPI2").unwrap().pins.is_empty());
    assert!(!part("STM32F103C8").peripheral("SPI2").unwrap().pins.is_empty());
    assert!(part("STM32F103C8").peripheral("SPI3").is_none());
}

#[test]
fn processors_and_device_ids_are_those_of_the_manuals() {
    for (name, core, fpu, mpu_regions, interrupts, priority_bits, device) in [
        ("STM32C031C6", "cortex-m0plus", Fpu::None, 8, 29, 2, 0x453),
        ("STM32F030CC", "cortex-m0", Fpu::None, 0, 30, 2, 0x442),
        ("STM32F103C8", "cortex-m3", Fpu::None, 0, 43, 4, 0x410),
        ("STM32F103ZG", "cortex-m3", Fpu::None, 8, 60, 4, 0x430),
        ("STM32F207ZG", "cortex-m3", Fpu::None, 8, 81, 4, 0x411),
        ("STM32F303K8", "cortex-m4", Fpu::Single, 0, 82, 4, 0x438),
        ("STM32F407VG", "cortex-m4", Fpu::Single, 8, 82, 4, 0x413),
        ("STM32F746ZG", "cortex-m7", Fpu::Single, 8, 98, 4, 0x449),
        ("STM32F767ZI", "cortex-m7", Fpu::Double, 8, 110, 4, 0x451),
        ("STM32G071RB", "cortex-m0plus", Fpu::None, 8, 31, 2, 0x460),
        ("STM32G474RE", "cortex-m4", Fpu::Single, 8, 102, 4, 0x469),
        ("STM32H743ZI", "cortex-m7", Fpu::Double, 16, 150, 4, 0x450),
        ("STM32L031K6", "cortex-m0plus", Fpu::None, 0, 30, 2, 0x425),
        ("STM32L152RE", "cortex-m3", Fpu::None, 8, 57, 4, 0x437),
        ("STM32L476RG", "cortex-m4", Fpu::Single, 8, 82, 4, 0x415),
    ] {
        let Part { processor: it, idcode, .. } = part(name);
        assert_eq!(
            (it.name, it.fpu, it.mpu_regions, it.interrupts, it.priority_bits, idcode & 0xfff),
            (core, fpu, mpu_regions, interrupts, priority_bits, device),
            "{name}"
        );
    }
}

#[test]
fn memories_show_at_all_their_addresses() {
    for (name, address, memory, there) in [
        ("STM32F103C8", 4, "FLASH", 0x0800_0004),
        ("STM32F407VG", 0x1000_fffc, "CCMRAM", 0x1000_fffc),
        ("STM32F407VG", 0x4002_4ffc, "BKPSRAM", 0x4002_4ffc),
        ("STM32F746ZG", 0x3ffc, "ITCM", 0x3ffc),
        ("STM32F746ZG", 0x0020_0004, "FLASH", 0x0800_0004),
        ("STM32G431KB", 0x1000_0000, "SRAM", 0x2000_5800),
        ("STM32H743ZI", 0, "ITCM", 0),
        ("STM32H743ZG", 0x0810_0000, "FLASH_BANK_2", 0x0810_0000),
        ("STM32L073RZ", 0x0808_17ff, "EEPROM", 0x0808_17ff),
        ("STM32L432KC", 0x1000_0000, "SRAM", 0x2000_c000),
        ("STM32L476RG", 0x1000_0000, "SRAM2", 0x1000_0000),
        ("STM32L4R5ZI", 0x1000_0000, "SRAM", 0x2003_0000),
    ] {
        let part = part(name);
        let found = resolve(&part, address).map(|(memory, address)| (memory.name, address));
        assert_eq!(found, Some((memory, there)), "{name}");
    }
}

/// The addresses, the temperatures and the references are those of ST's LL drivers, and so are the formulas.
#[test]
fn the_calibration_gives_the_supply_and_the_temperature() {
    for (name, [vrefint, cool, hot, size], hot_degrees, reference, full_scale, kilobytes) in [
        ("STM32F072RB", [0x1fff_f7ba, 0x1fff_f7b8, 0x1fff_f7c2, 0x1fff_f7cc], 110., 3.3, 4095., 128),
        ("STM32F303VC", [0x1fff_f7ba, 0x1fff_f7b8, 0x1fff_f7c2, 0x1fff_f7cc], 110., 3.3, 4095., 256),
        ("STM32F407VG", [0x1fff_7a2a, 0x1fff_7a2c, 0x1fff_7a2e, 0x1fff_7a22], 110., 3.3, 4095., 1024),
        ("STM32F722ZE", [0x1ff0_7a2a, 0x1ff0_7a2c, 0x1ff0_7a2e, 0x1ff0_7a22], 110., 3.3, 4095., 512),
        ("STM32F767ZI", [0x1ff0_f44a, 0x1ff0_f44c, 0x1ff0_f44e, 0x1ff0_f442], 110., 3.3, 4095., 2048),
        ("STM32G071RB", [0x1fff_75aa, 0x1fff_75a8, 0x1fff_75ca, 0x1fff_75e0], 130., 3.0, 4095., 128),
        ("STM32H743ZI", [0x1ff1_e860, 0x1ff1_e820, 0x1ff1_e840, 0x1ff1_e880], 130., 3.3, 65535., 2048),
        ("STM32H7A3ZI", [0x08ff_f810, 0x08ff_f814, 0x08ff_f818, 0x08ff_f80c], 130., 3.3, 65535., 2048),
        ("STM32L053R8", [0x1ff8_0078, 0x1ff8_007a, 0x1ff8_007e, 0x1ff8_007c], 130., 3.0, 4095., 64),
        ("STM32L152RE", [0x1ff8_00f8, 0x1ff8_00fa, 0x1ff8_00fe, 0x1ff8_00cc], 110., 3.0, 4095., 512),
        ("STM32L476RG", [0x1fff_75aa, 0x1fff_75a8, 0x1fff_75ca, 0x1fff_75e0], 110., 3.0, 4095., 1024),
    ] {
        let part = part(name);
        let word = |address| f64::from(halfword(&part, address));
        let convert = |microvolts: u32| f64::from(microvolts) / 3.3e6 * full_scale;
        let supply = reference * word(vrefint) / convert(VREFINT_MICROVOLTS);
        let reading = convert(part.sensor.microvolts(25)) * supply / reference;
        let degrees = 30. + (reading - word(cool)) * (hot_degrees - 30.) / (word(hot) - word(cool));
        assert!(
            (supply - 3.3).abs() < 0.005 && (degrees - 25.).abs() < 0.5,
            "{name}: {supply} V, {degrees} °C"
        );
        assert_eq!(halfword(&part, size), kilobytes, "{name}");
    }
    // Drivers for these take the data sheet's voltage at 25 °C.
    assert_eq!(part("STM32F103C8").sensor.microvolts(25), 1_430_000);
    assert_eq!(part("STM32F407VG").sensor.microvolts(25), 760_000);
}
