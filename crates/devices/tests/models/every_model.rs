//! What the machine relies on in every model, whatever the guest does to it.

use std::collections::HashSet;

use opposable_devices::{BusStep, Device, Level, Listening, MAX_PORTS, Model, PortKind};
use serde_json::Value;

use crate::bench::{Bench, RAM, access, assert_refused, configure};

const FLASH: u32 = 0x0800_0000;
const SEEDS: u64 = 40;
const ACTIONS: usize = 200;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, limit: u64) -> u64 {
        self.next() % limit
    }

    /// A number of at most `bits` bits, of any magnitude.
    fn scaled(&mut self, bits: u64) -> u64 {
        self.next() >> (63 - self.below(bits))
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }
}

/// A model under random use.
struct Subject {
    bench: Bench,
    random: Random,
    /// The offsets at which the model can be read or written.
    registers: Vec<u32>,
}

/// A model in the middle of its work. Random stores alone would seldom start those that need many settings.
fn busy(name: &str, seed: u64) -> Bench {
    let mut bench = match name {
        "stm32/spi_v1" if seed % 2 == 1 => Bench::configured(name, "fifo = true\ni2s = true"),
        "stm32/tim" if seed % 2 == 1 => {
            Bench::configured(name, "generation = 'l4'\nchannels = 6\ncomplementary = 3")
        }
        "stm32/lptim" if seed % 2 == 1 => {
            Bench::configured(name, "version = 'v2'\nhas_channels = true\nhas_encoder = true")
        }
        "stm32/adc_v2" => {
            Bench::configured(name, ["", "version = 'f1'", "version = 'l1'"][seed as usize % 3])
        }
        "stm32/adc_v3" => {
            let version = ["f0", "l0", "g0", "f3", "l4", "g4", "h7"][seed as usize % 7];
            Bench::configured(name, &format!("version = '{version}'"))
        }
        "stm32/adccommon" => Bench::configured(name, &format!("is_v2 = {}", seed % 2 == 1)),
        "stm32/bdma_v1" if seed % 2 == 1 => Bench::configured(name, "is_bdma = true\nhas_cselr = true"),
        "stm32/dac" if seed % 2 == 1 => Bench::configured(name, "version = 'v7'"),
        "stm32/usart" => {
            let configs = ["fifo_depth = 8", "version = 'v2'", "version = 'v3'\nis_low_power = true"];
            Bench::configured(name, configs[seed as usize % 3])
        }
        "stm32/exti" => {
            let version = ["v1", "g0", "h7"][seed as usize % 3];
            Bench::configured(name, &format!("version = '{version}'\nsources = [17, 33, 95, 255]"))
        }
        "stm32/syscfg" if seed % 2 == 1 => Bench::configured(name, "version = 'f4'\nfields = [[4, 0x10000]]"),
        "button" => {
            Bench::configured(name, "presses = [{ at_ms = 1, for_ms = 9 }, { at_ms = 5, for_ms = 90 }]")
        }
        _ => Bench::new(name).with_target(Bench::new("register-file")),
    };
    let stores: &[(u32, u32)] = match name {
        "nrf/spi_twi_v1" if seed % 2 == 1 => {
            &[(0x508, 23), (0x50c, 21), (0x510, 22), (0x500, 1), (0x51c, 1), (0x51c, 2)]
        }
        "nrf/spi_twi_v1" => &[(0x508, 0), (0x50c, 30), (0x500, 5), (0x000, 1)],
        "stm32/spi_v1" if seed % 4 < 2 => &[(0x00, 0x2344), (0x0c, 1), (0x0c, 2)],
        "stm32/spi_v1" => &[(0x00, 0x744)],
        "stm32/spi_v4" => &[(0x08, 0x47_0007), (0x0c, 0x2040_0000), (0x04, 9), (0x00, 0x201), (0x20, 1)],
        "stm32/i2c_v1" => &[(0x1c, 8), (0x00, 0x501)],
        "stm32/i2c_v2" => &[(0x00, 0xff), (0x04, 0x0005_20a0 | (seed as u32 % 2) << 10)],
        "stm32/can_bxcan" => &[(0x000, 0), (0x180, 1), (0x190, 5)],
        "stm32/tim" => {
            &[(0x28, 99), (0x2c, 50), (0x34, 9), (0x18, 0x0160), (0x20, 0x15), (0x44, 0x8020), (0x00, 1)]
        }
        "stm32/lptim" => &[(0x0c, 0xe00), (0x10, 1), (0x18, 50), (0x14, 9), (0x2c, 0x3_0002), (0x10, 5)],
        "stm32/adc_v2" => &[(0x04, 0x0080_0540), (0x08, 3), (0x08, 3), (0x08, 0x4000_0003)],
        "stm32/adc_v3" => &[(0x10, 0xc000_0000), (0x0c, 0x0280_3000), (0x30, 3), (0x08, 0x1000_0005)],
        "stm32/bdma_v1" => &[(0x10, RAM), (0x14, RAM + 0x200), (0x0c, 90), (0x08, 0x40ef)],
        "stm32/dma_v2" => &[
            (0x18, RAM),
            (0x1c, RAM + 0x200),
            (0x14, 90),
            (0x24, 5),
            (0x10, 0x471f | (seed as u32 % 3) << 6),
        ],
        "stm32/dmamux_v1" => &[(0x00, 0x0107_0301), (0x100, 0x0007_0101)],
        "stm32/gpdma_v1" => &[
            (0x50, RAM),
            (0x94, 0x200),
            (0x98, 64),
            (0x9c, RAM),
            (0xa0, RAM + 0x200),
            (0xcc, 4),
            (0x64, 0x7f01),
        ],
        "stm32/dac" => &[(0x00, 0x1047_1287)],
        "stm32/usart" if seed % 3 == 1 => &[(0x08, 16), (0x14, 8), (0x0c, 0x20fc), (0x04, 1)],
        "stm32/usart" => &[(0x0c, 16), (0x08, 8), (0x00, 0x2000_00fd), (0x28, 1), (0x28, 2)],
        "stm32/flash_f1" => &[(0x04, 0x4567_0123), (0x04, 0xcdef_89ab), (0x10, 0x1401)],
        "stm32/flash_f4" => &[
            (0x04, 0x4567_0123),
            (0x04, 0xcdef_89ab),
            (0x08, 0x0819_2a3b),
            (0x08, 0x4c5d_6e7f),
            (0x10, 0x0300_0201),
        ],
        "stm32/flash_l0" => &[
            (0x0c, 0x89ab_cdef),
            (0x0c, 0x0203_0405),
            (0x10, 0x8c9d_aebf),
            (0x10, 0x1314_1516),
            (0x04, 0x3_0408),
        ],
        "stm32/flash_l4" => &[
            (0x08, 0x4567_0123),
            (0x08, 0xcdef_89ab),
            (0x0c, 0x0819_2a3b),
            (0x0c, 0x4c5d_6e7f),
            (0x14, 0x0304_0000),
        ],
        "stm32/flash_h7" => &[
            (0x04, 0x4567_0123),
            (0x04, 0xcdef_89ab),
            (0x08, 0x0819_2a3b),
            (0x08, 0x4c5d_6e7f),
            (0x0c, 0x1_0002),
        ],
        "stm32/flash_h7rs" => {
            &[(0x04, 0x4567_0123), (0x04, 0xcdef_89ab), (0x100, 0x0819_2a3b), (0x100, 0x4c5d_6e7f), (0x10, 2)]
        }
        "stm32/rtc_v1" => &[(0x04, 0x10), (0x0c, 99), (0x20, 0), (0x24, 9), (0x04, 0), (0x00, 7)],
        "stm32/rtc_v2" => &[
            (0x24, 0xca),
            (0x24, 0x53),
            (0x0c, 0x80),
            (0x10, 0x1_0003),
            (0x0c, 0),
            (0x14, 9),
            (0x1c, 0x8080_8001),
            (0x08, 0x5504),
        ],
        "stm32/rtc_v3" => &[
            (0x24, 0xca),
            (0x24, 0x53),
            (0x0c, 0x80),
            (0x10, 0x1_0003),
            (0x0c, (seed as u32 % 4) << 8),
            (0x14, 0x3_0009),
            (0x40, 0x8080_8001),
            (0x18, 0x5584),
        ],
        "stm32/iwdg" => &[(0x00, 0xcccc), (0x00, 0x5555), (0x04, 6), (0x14, 0x8fe0)],
        "stm32/wwdg" => &[(0x04, 0x3ff), (0x00, 0xff)],
        "stm32/rng" => &[(0x00, 0xc)],
        "stm32/rcc" => &[(0x0c, 0x3f00), (0x04, 0x0740_5408), (0x00, 0x0101_0001), (0x08, 2), (0x70, 0x8101)],
        "stm32/pwr" => &[(0x04, 0x300), (0x00, 0x102)],
        "arm/pl022" => &[(0x00, 7), (0x04, 2), (0x08, 1), (0x08, 2)],
        "arm/pl081" => {
            &[(0x030, 1), (0x100, RAM), (0x104, RAM + 0x200), (0x10c, 0x8c00_1080), (0x110, 0xc001)]
        }
        "smsc/lan9118" => &[(0xa8, 0x0024_000c), (0xa4, 0x8000_0001), (0x20, 0x3004), (0x20, 4), (0x20, 0)],
        "stellaris/adc" => &[(0x14, 0x50f0), (0x64, 0x0600), (0x08, 0xf), (0x00, 0xf), (0x28, 0xf)],
        "stellaris/ethernet" => &[(0x2c, 0x4000), (0x20, 3), (0x08, 5), (0x0c, 7), (0x10, 0), (0x38, 1)],
        "stellaris/i2c" => &[(0x20, 0x10), (0x10, 1), (0x04, 3)],
        "stellaris-timer" if seed % 2 == 1 => {
            &[(0x00, 4), (0x04, 0xa), (0x30, 0x8000), (0x08, 7), (0x0c, 0x101)]
        }
        _ => &[],
    };
    for &(offset, value) in stores {
        bench.write(offset, value);
    }
    match name {
        "mma8653" => bench.i2c_write(&[0x2a, 1]),
        "mag3110" => bench.i2c_write(&[0x10, 1]),
        _ => {}
    }
    bench
}

fn for_each_subject(test: impl Fn(&str, Subject)) {
    for name in Model::NAMES {
        let mut probe = Bench::new(name);
        let offsets = (0..0x1000).step_by(4);
        let registers: Vec<u32> = offsets
            .filter(|&offset| probe.load(offset, 4).is_some() || probe.store(offset, 4, 0).is_some())
            .collect();
        for seed in 0..SEEDS {
            println!("{name}, seed {seed}");
            test(
                name,
                Subject { bench: busy(name, seed), random: Random(seed), registers: registers.clone() },
            );
        }
    }
}

impl Subject {
    /// The offset of the first byte, and the width.
    fn place(&mut self) -> (u32, u8) {
        let register = match self.random.below(20) {
            _ if self.registers.is_empty() => 0,
            0 => self.random.scaled(32) as u32 & !3,
            _ => self.random.pick(&self.registers),
        };
        let bytes = self.random.pick(&[1, 2, 4, 4, 4, 4]);
        (register + self.random.below(5 - u64::from(bytes)) as u32, bytes)
    }

    fn value(&mut self) -> u32 {
        let any = self.random.next() as u32;
        let scaled = self.random.scaled(32) as u32;
        self.random.pick(&[0, 1, 1, 5, any & 0xff, any, scaled, u32::MAX, RAM + any % 0x400])
    }

    /// Does one thing to the model, at the present time.
    fn act(&mut self) {
        let (offset, bytes) = self.place();
        let value = self.value();
        let Subject { bench, random, .. } = self;
        match random.below(200) {
            0 => bench.reset(),
            1..20 => {
                let inputs = bench
                    .model
                    .ports()
                    .iter()
                    .filter(|port| matches!(port.kind, PortKind::Input | PortKind::Pin));
                let names: Vec<&str> = inputs.map(|port| port.name).collect();
                if !names.is_empty() {
                    bench.set_input(
                        random.pick(&names),
                        random.pick(&[Level::Floating, Level::Low, Level::High]),
                    );
                }
            }
            20..30 if bench.model.serial().is_some() && bench.listening() != Listening::No => {
                bench.receive(value as u8)
            }
            20..30 => _ = bench.model.store_to_flash(offset ^ FLASH, bytes, value, &mut bench.io),
            30..100 if bench.model.ports().iter().any(|port| port.kind == PortKind::I2cTarget) => {
                bench.i2c_write(&[random.below(0x34) as u8, value as u8])
            }
            _ if bench.model.part().is_some() => {
                let steps = [
                    BusStep::Start { address: 0, read: value & 1 != 0 },
                    BusStep::Write(value as u8),
                    BusStep::Read,
                    BusStep::Read,
                    BusStep::Stop,
                    BusStep::Select(value & 1 != 0),
                    BusStep::Transfer(value as u16),
                ];
                bench.exchange(random.pick(&steps));
            }
            30..80 => _ = bench.load(offset, bytes),
            _ => _ = bench.store(offset, bytes, value),
        }
    }

    /// Acts at random times of up to `bits` bits apart, with any clock, and ignores the events that the model asks for.
    fn abuse(&mut self, bits: u64) {
        for _ in 0..ACTIONS {
            self.bench.io.now = self.bench.io.now.saturating_add(self.random.scaled(bits));
            if self.random.below(20) == 0 {
                self.bench.io.hertz = self.random.pick(&[0, 1, 32_768, 1 << 32, u64::MAX]);
            }
            self.act();
            self.bench.model.next_event();
            self.bench.model.is_transferring();
        }
    }
}

#[test]
fn ports_have_unique_names() {
    for name in Model::NAMES {
        let ports = Model::by_name(name).unwrap().ports();
        let mut taken: HashSet<String> = ["clock", "reset", "select"].map(String::from).into();
        assert!(ports.iter().all(|port| taken.insert(port.name.to_lowercase())), "{name}");
        assert!(ports.len() <= MAX_PORTS, "{name}");
    }
}

#[test]
fn a_model_has_the_sides_that_its_ports_promise() {
    for name in Model::NAMES {
        let mut model = Model::by_name(name).unwrap();
        let kinds: Vec<PortKind> = model.ports().iter().map(|port| port.kind).collect();
        let is_target = kinds.contains(&PortKind::I2cTarget) || kinds.contains(&PortKind::SpiTarget);
        assert_eq!(model.serial().is_some(), kinds.contains(&PortKind::Serial), "{name}");
        assert_eq!(model.part().is_some(), is_target, "{name}");
        let mut bench = Bench::new(name);
        assert_eq!(model.is_part(), (0..0x1000).all(|offset| bench.load(offset, 1).is_none()), "{name}");
    }
}

#[test]
fn an_empty_configuration_is_the_default_and_an_unknown_key_is_refused() {
    for name in Model::NAMES {
        assert_eq!(configure(name, "").ok(), Model::by_name(name));
        assert_eq!(Model::by_name(name).unwrap().name(), *name);
        assert_refused(name, "colour = 1", "unknown field `colour`");
    }
    assert!(Model::new("pl012", toml::Table::new()).is_none());
}

#[test]
fn nothing_that_a_guest_does_at_any_time_panics() {
    for_each_subject(|_, mut subject| {
        for bits in [12, 40, 64] {
            subject.abuse(bits);
        }
    });
}

#[test]
fn only_outputs_and_pins_are_driven() {
    for_each_subject(|name, mut subject| {
        subject.abuse(16);
        for &(port, _) in &subject.bench.io.drives {
            let kind = subject.bench.model.ports()[usize::from(port)].kind;
            assert!(
                matches!(
                    kind,
                    PortKind::Interrupt | PortKind::ResetRequest | PortKind::Output | PortKind::Pin
                ),
                "{name}"
            );
        }
    });
}

#[test]
fn one_jump_equals_going_from_event_to_event() {
    for_each_subject(|name, mut subject| {
        for _ in 0..ACTIONS {
            subject.act();
            // A DMA controller limits how far it catches up in one call.
            let edges =
                subject.random.scaled(if name == "arm/pl081" || name.contains("dma_") { 10 } else { 20 });
            let mut jumped = subject.bench.clone();
            let stepped = &mut subject.bench;
            jumped.io.now += edges;
            jumped.advance();
            stepped.wait(edges);
            // Bursts for a peripheral, and random numbers, are made only one to a call.
            let is_paced = name == "arm/pl081" && (stepped.read(0x110) | stepped.read(0x130)) & 0x1800 != 0;
            if !is_paced && name != "nrf51-rng" {
                assert_eq!(stepped.io.outputs, jumped.io.outputs, "an output changed with no event");
                // A counter that has stopped notes the time in its next call.
                for bench in [&mut *stepped, &mut jumped] {
                    bench.advance();
                    bench.advance();
                }
                assert_eq!(stepped.model, jumped.model);
                assert_eq!(stepped.io.steps, jumped.io.steps);
                assert_eq!(stepped.io.stores, jumped.io.stores);
            }
            stepped.io.drives.clear();
        }
    });
}

#[test]
fn a_peek_gives_what_a_read_would() {
    for_each_subject(|_, mut subject| {
        for _ in 0..ACTIONS {
            subject.act();
            subject.bench.wait(subject.random.scaled(12));
            let (offset, bytes) = subject.place();
            let at = access(offset, bytes);
            let peeked = subject.bench.peek(at);
            let Bench { model, io } = &mut subject.bench;
            model.advance(io);
            assert_eq!(peeked, model.read(at, io), "{at:?}");
        }
    });
}

#[test]
fn reads_give_what_a_forecast_promises_and_have_no_effect() {
    for_each_subject(|name, mut subject| {
        for _ in 0..ACTIONS {
            subject.act();
            subject.bench.wait(subject.random.scaled(12));
            let offset = subject.place().0 & !3;
            subject.bench.load(offset, 4);
            let Some(forecast) = subject.bench.model.forecast(offset) else { continue };
            let end = forecast.until.min(subject.bench.model.next_event().unwrap_or(u64::MAX));
            let Some(length) = end.min(1 << 50).checked_sub(subject.bench.io.now + 1) else { continue };
            let (mut polled, mut left_alone) = (subject.bench.clone(), subject.bench.clone());
            let (start, first) = (polled.io.now, polled.read(offset));
            for elapsed in [length.min(1), length.min(subject.random.scaled(16) + 1), length.min(1 << 24)] {
                polled.io.now = start + elapsed;
                let counts = forecast.counting.map_or(0, |counting| {
                    let counts = ((polled.io.now + counting.period - counting.next) / counting.period) as u32;
                    if counting.is_down { counts.wrapping_neg() } else { counts }
                });
                assert_eq!(
                    polled.read(offset),
                    first.wrapping_add(counts),
                    "{name} at {offset:#x}: {forecast:?}"
                );
            }
            left_alone.io.now = polled.io.now;
            left_alone.read(offset);
            assert_eq!(polled.model, left_alone.model, "{name} at {offset:#x}");
        }
    });
}

#[test]
fn polling_drives_nothing_while_nothing_changes() {
    for_each_subject(|_, mut subject| {
        subject.abuse(12);
        for offset in subject.registers {
            subject.bench.load(offset, 4);
            let before = subject.bench.model.clone();
            subject.bench.io.drives.clear();
            subject.bench.load(offset, 4);
            assert!(subject.bench.io.drives.is_empty() || subject.bench.model != before, "{offset:#x}");
        }
    });
}

#[test]
fn a_store_to_the_second_byte_of_a_register_leaves_the_others() {
    for_each_subject(|name, mut subject| {
        subject.abuse(12);
        for offset in subject.registers {
            let bench = &mut subject.bench;
            bench.advance();
            let Some(word) = bench.peek(access(offset, 4)).filter(|&word| word >> 8 & 0xff == 0) else {
                continue;
            };
            // Any store but the key locks a device, and a compare register is cut to the timer's width.
            // An STM32 timer's DMAR moves on to the next register.
            let is_special = matches!(
                (name, offset),
                ("cmsdk-watchdog" | "stellaris/watchdog", 0xc00)
                    | ("stellaris-gpio", 0x520)
                    | ("nrf51-timer", 0x540..0x550)
                    | ("stm32/tim", 0x4c)
                    | ("stm32/crc", 0x00)
            );
            if !is_special && bench.store(offset + 1, 1, 0).is_some() {
                assert_eq!(bench.peek(access(offset, 4)), Some(word), "{offset:#x}");
            }
        }
    });
}

#[test]
fn state_survives_being_stored() {
    for_each_subject(|_, mut subject| {
        subject.abuse(16);
        let stored = serde_json::to_string(&subject.bench.model).unwrap();
        assert_eq!(serde_json::from_str::<Model>(&stored).unwrap(), subject.bench.model);
    });
}

/// Changes one value somewhere in `state`.
fn damage(state: &mut Value, random: &mut Random) {
    match state {
        Value::Object(fields) if !fields.is_empty() => {
            let index = random.below(fields.len() as u64) as usize;
            damage(fields.values_mut().nth(index).unwrap(), random);
        }
        Value::Array(items) => match random.below(6) {
            0 => items.clear(),
            1 => items.extend(vec![Value::from(0xff); 40]),
            _ if items.is_empty() => items.push(1.into()),
            _ => {
                let index = random.below(items.len() as u64) as usize;
                damage(&mut items[index], random);
            }
        },
        Value::Bool(flag) => *flag = !*flag,
        _ => {
            let scaled = random.scaled(64).into();
            let limits =
                [0, 0xff, 0xffff, u32::MAX.into(), i64::MAX.into(), u64::MAX.into(), i64::MIN.into(), scaled];
            *state = serde_json::to_value::<i128>(random.pick(&limits)).unwrap();
        }
    }
}

#[test]
fn damaged_state_neither_panics_nor_hangs() {
    for_each_subject(|_, mut subject| {
        for bits in [8, 20, 64] {
            for _ in 0..30 {
                let mut state = serde_json::to_value(&subject.bench.model).unwrap();
                damage(&mut state, &mut subject.random);
                if let Ok(model) = serde_json::from_value(state) {
                    subject.bench.model = model;
                    subject.bench.model.next_event();
                }
            }
            subject.abuse(bits);
        }
    });
}
