//! The clocks that RCC gives to each device. Fields are found in the tables, which the models do not use, and
//! frequencies are those that ST's Cube templates, libopencm3's tables and the reference manuals give.

#[allow(dead_code)]
#[path = "../../devices/tests/models/bench.rs"]
mod bench;

use opposable_chips::stm32::{self, CLOCK_HZ, Field, Layout, Part};
use opposable_chips::{Circuit, PortRef, Target};
use opposable_devices::{Device, Gate, PortId, Sleep};

use crate::bench::Bench;

const SECOND: u64 = CLOCK_HZ as u64;

/// A part's RCC on a bench, and its wires.
struct Chip {
    part: Part,
    layout: Layout,
    circuit: Circuit,
    rcc: Bench,
}

impl Chip {
    fn new(name: &str, crystal_megahertz: u32) -> Chip {
        let part = stm32::find(name).unwrap();
        let circuit = part.circuit(crystal_megahertz * 1_000_000);
        let mut rcc = Bench::of(circuit.devices[circuit.device("RCC").unwrap()].model.clone());
        rcc.io.hertz = SECOND;
        rcc.follow(&[]);
        rcc.reset();
        Chip { layout: part.peripheral("RCC").unwrap().layout, part, circuit, rcc }
    }

    fn store(&mut self, field: Field, value: u32) {
        let old = self.rcc.read(field.offset);
        self.rcc.write(field.offset, old & !field.mask | value << field.mask.trailing_zeros() & field.mask);
        self.rcc.wait(SECOND);
    }

    /// Sets fields in turn, each written as `REGISTER.FIELD=VALUE`, or for a value of one as `REGISTER.FIELD`. A field
    /// with no register is in that of the one before it.
    #[track_caller]
    fn set(&mut self, settings: &str) {
        let mut register = "";
        for setting in settings.split_whitespace() {
            let (path, value) = setting.split_once('=').unwrap_or((setting, "1"));
            let name;
            (register, name) = path.split_once('.').unwrap_or((register, path));
            let field = self.layout.field(register, name);
            let field = field.unwrap_or_else(|| panic!("{} has no {register}.{name}", self.part.name));
            self.store(field, value.parse().unwrap());
        }
    }

    fn enable(&mut self, device: usize) {
        if let Some(gate) = &self.circuit.devices[device].gate_name {
            self.set(&gate.replace("RCC.", ""));
        }
    }

    fn output_to(&self, target: Target) -> Option<PortId> {
        self.circuit.wires.iter().find(|wire| wire.to == target).map(|wire| wire.from.port)
    }

    fn hertz_at(&self, target: Target) -> u64 {
        self.rcc.io.rates[&self.output_to(target).unwrap()].times(SECOND)
    }

    /// Enables a device, and returns its kernel clock. A name can also be `CPU`, or a device's and a port's.
    #[track_caller]
    fn hertz(&mut self, name: &str) -> u64 {
        if name == "CPU" {
            return self.hertz_at(Target::ProcessorClock);
        }
        let (name, port) = name.split_once('.').unwrap_or((name, "kernel_clock"));
        let device = self.circuit.device(name).unwrap_or_else(|| panic!("{} has no {name}", self.part.name));
        self.enable(device);
        self.hertz_at(self.circuit.port(device, port).map_or(Target::Clock(device), Target::Port))
    }
}

/// `expected` is a list of `DEVICE=MEGAHERTZ`.
#[track_caller]
fn check(part: &str, crystal_megahertz: u32, settings: &str, expected: &str) {
    let mut chip = Chip::new(part, crystal_megahertz);
    chip.set(settings);
    for (device, megahertz) in expected.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        let hertz = (megahertz.parse::<f64>().unwrap() * 1e6).round() as u64;
        assert_eq!(chip.hertz(device), hertz, "{device} of {part}");
    }
    assert!(chip.rcc.io.warnings.is_empty(), "{part}: {:?}", chip.rcc.io.warnings);
}

#[test]
fn c0_and_g0() {
    check("STM32C031C6", 48, "CR.HSIDIV=0 CCIPR.USART1SEL=2", "CPU=48 TIM3=48 USART1=16 ADC1=48 IWDG=0.032");
    check("STM32C071RB", 8, "CR.HSI48ON SYSDIV=1 CFGR.SW=2", "CPU=24");
    let pll = "PLLCFGR.PLLSRC=2 PLLN=8 PLLQ=1 PLLR=1 PLLP=7 CR.PLLON PLLCFGR.PLLREN PLLQEN PLLPEN CFGR.SW=2";
    check(
        "STM32G071RB",
        8,
        &format!("{pll} PPRE=5 CCIPR.TIM1SEL ADCSEL"),
        "CPU=64 USART2=16 TIM3=32 TIM1=64 ADC1=16",
    );
    check("STM32G081RB", 8, "CR.HSIDIV=2 CCIPR.RNGSEL RNGDIV LPUART1SEL=2", "CPU=4 RNG=1 LPUART1=16");
    check("STM32G0B1RE", 8, "CR.HSIDIV=2 CCIPR.I2C2I2S1SEL=2", "I2C1=4 I2C2=16");
}

#[test]
fn f0_f1_and_f3() {
    check(
        "STM32F030R8",
        8,
        "CFGR.PLLMUL=10 CR.PLLON CFGR.SW=2 PPRE=4",
        "CPU=48 USART1=24 TIM1=48 I2C1=8 ADC1=14",
    );
    check("STM32F072RB", 8, "CR2.HSI48ON CFGR2.PREDIV CFGR.PLLSRC=3 CR.PLLON CFGR.SW=2", "CPU=48 IWDG=0.04");
    check("STM32F042K6", 8, "CR2.HSI48ON CFGR.SW=3", "CPU=48");
    check("STM32F100RB", 8, "CR.HSEON CFGR2.PREDIV1 CFGR.PLLSRC PLLMUL=4 CR.PLLON CFGR.SW=2", "CPU=24");
    check("STM32F103RB", 8, "CFGR.PLLMUL=14 CR.PLLON CFGR.SW=2", "CPU=64");
    let f103 = "CR.HSEON CFGR.PLLSRC PLLMUL=7 PPRE1=4 ADCPRE=2 CR.PLLON CFGR.SW=2 BDCR.RTCSEL=3 RTCEN";
    check("STM32F103C8", 8, f103, "CPU=72 USART1=72 USART2=36 TIM2=72 ADC1=12 RTC=0.0625");
    let f107 = "CR.HSEON CFGR2.PREDIV2=4 PLL2MUL=6 PLL3MUL=8 PREDIV1SRC PREDIV1=4 I2S2SRC CR.PLL2ON PLL3ON \
        CFGR.PLLSRC PLLMUL=7 CR.PLLON CFGR.SW=2";
    check("STM32F107VC", 25, f107, "CPU=72 SPI2.i2s_clock=100 SPI3.i2s_clock=72");
    let f3 = "CR.HSEON CFGR.PLLMUL=7 PPRE1=4 CR.PLLON CFGR.SW=2";
    let fast = "CFGR3.TIM1SW CFGR2.ADC12PRES=17 ADC34PRES=19";
    check("STM32F303VC", 8, &format!("CFGR.PLLSRC {f3} {fast}"), "CPU=72 USART1=72 TIM1=144 ADC1=36 ADC3=12");
    check("STM32F303RE", 8, &format!("CFGR.PLLSRC=2 {f3} CFGR3.TIM34SW"), "CPU=72 TIM3=144 TIM2=72");
    check("STM32F334R8", 8, &format!("CFGR.PLLSRC {f3}"), "USART1=36");
    check("STM32F373VC", 8, &format!("CFGR.PLLSRC ADCPRE=2 {f3}"), "CPU=72 ADC1=12");
}

#[test]
fn f2_f4_and_f7() {
    let pll = |dividers| format!("CR.HSEON PLLCFGR.PLLSRC {dividers} CR.PLLON CFGR.PPRE1=5 PPRE2=4 SW=2");
    check("STM32F207ZG", 8, &pll("PLLM=8 PLLN=240 PLLQ=5"), "CPU=120 USART2=30 USART1=60 RNG=48");
    let f407 = pll("PLLM=25 PLLN=336 PLLQ=7")
        + " RTCPRE=25 BDCR.RTCSEL=3 RTCEN PLLI2SCFGR.PLLN=258 PLLR=3 CR.PLLI2SON";
    check("STM32F407VG", 25, &f407, "CPU=168 SPI2=42 TIM2=84 TIM1=168 RNG=48 RTC=1 SPI3.i2s_clock=86");
    check("STM32F401RE", 8, "PLLCFGR.PLLN=336 PLLP=1 CR.PLLON CFGR.SW=2 HPRE=12", "CPU=1.3125");
    let f412 = pll("PLLM=8 PLLN=200") + " PLLI2SCFGR.PLLM=4 PLLN=96 PLLQ=4 CR.PLLI2SON DCKCFGR2.CLK48SEL";
    check("STM32F412ZG", 8, &f412, "CPU=100 RNG=48");
    check(
        "STM32F429ZI",
        8,
        &(pll("PLLM=8 PLLN=360") + " DCKCFGR.TIMPRE"),
        "CPU=180 USART2=45 TIM2=180 TIM1=180",
    );
    check("STM32F446ZE", 8, &(pll("PLLM=8 PLLN=360 PLLR=3") + " SW=3"), "CPU=120");
    let sai = "PLLSAICFGR.PLLN=384 PLLP=3 CR.PLLSAION";
    check("STM32F469NI", 8, &format!("{} {sai} DCKCFGR.CLK48SEL", pll("PLLM=8 PLLN=360")), "CPU=180 RNG=48");
    let f7 = format!("{} {sai} DCKCFGR2.CLK48SEL USART3SEL=2", pll("PLLM=8 PLLN=432"));
    check("STM32F746ZG", 8, &f7, "CPU=216 USART2=54 USART1=108 USART3=16 RNG=48");
}

#[test]
fn l0_and_l1() {
    check("STM32L031K6", 8, "ICSCR.MSIRANGE=0", "CPU=0.065536 IWDG=0.037");
    check("STM32L031K6", 8, "CR.HSION HSIDIVEN CFGR.SW=1", "CPU=4");
    let l0 = "CR.HSION CFGR.PLLMUL=2 PLLDIV=2 CR.PLLON CFGR.SW=3 CSR.LSEON CCIPR.LPUART1SEL=3";
    check("STM32L073RZ", 8, l0, "CPU=32 RNG=48 ADC1=16 LPUART1=0.032768");
    let l1 = "CR.HSEON RTCPRE=2 CFGR.PLLSRC PLLMUL=4 PLLDIV=2 CR.PLLON CFGR.SW=3 CSR.RTCSEL=3 RTCEN";
    check("STM32L152RE", 8, l1, "CPU=32 TIM2=32 RTC=1");
}

#[test]
fn l4_and_g4() {
    check("STM32L432KC", 8, "CR.MSIRANGE=11", "CPU=4");
    check("STM32L432KC", 8, "CR.MSIRANGE=11 MSIRGSEL CCIPR.CLK48SEL=3", "CPU=48 RNG=48");
    let pll = |n| format!("PLLCFGR.PLLSRC PLLN={n} CR.PLLON PLLCFGR.PLLREN CFGR.SW=3");
    let sai = "PLLN=24 PLLQEN PLLREN PLLR CR.PLLSAI1ON CCIPR.CLK48SEL ADCSEL";
    check("STM32L476RG", 8, &format!("{} PLLSAI1CFGR.{sai}", pll(40)), "CPU=80 RNG=48 ADC1=24");
    check("STM32L4R5ZI", 8, &format!("{} PLLSAI1CFGR.PLLM {sai}", pll(60)), "CPU=120 RNG=24 ADC1=12");
    let g4 = "PLLCFGR.PLLSRC=2 PLLM=3 PLLN=85 PLLP=10 PLLPEN PLLREN CR.PLLON CFGR.SW=3 CRRCR.HSI48ON CCIPR.ADC12SEL";
    check("STM32G474RE", 24, g4, "CPU=170 TIM1=170 RNG=48 ADC1=34");
}

#[test]
fn h7() {
    // The fields of the dividers hold one less than their values.
    let pll = |n: u32, p: u32| {
        format!("CR.HSEON PLLCKSELR.PLLSRC=2 DIVM0=4 PLLDIVR0.PLLN={} PLLP={} PLLQ=3 CR.PLLON0", n - 1, p - 1)
    };
    let buses = "D1PPRE=4 D2CFGR.D2PPRE1=4 D2PPRE2=4 D3CFGR.D3PPRE=4 CFGR.SW=3";
    let h743 = format!("{} D1CFGR.HPRE=8 {buses}", pll(400, 2));
    for part in ["STM32H743ZI", "STM32H745ZI"] {
        check(part, 8, &h743, "CPU=400 FLASH=200 USART3=100 TIM2=200 LPUART1=100 WWDG1=100 SPI1=200");
    }
    check("STM32H723ZG", 8, &format!("{} D1CFGR.HPRE=8 {buses}", pll(260, 1)), "CPU=520 USART3=130");
    check("STM32H7A3ZI", 8, &format!("{} D1CFGR.{buses}", pll(280, 2)), "CPU=280 FLASH=280 USART3=140");
    let h7s = format!("{} PLLCFGR.DIVPEN0 BMCFGR.BMPRE=8 APBCFGR.PPRE1=4 PPRE4=5 CFGR.SW=3", pll(100, 1));
    check("STM32H7S3L8", 24, &h7s, "CPU=600 USART3=150 TIM2=300 USART1=300 LPUART1=75");

    // Half of a step of N, from 2 MHz.
    check("STM32H743ZI", 8, &format!("{h743} PLLFRACR0.FRACN=4096 PLLCFGR.PLLFRACEN0"), "CPU=400.5");
    let per = "CR.HSIDIV=1 CSION D1CCIPR.PERSEL D3CCIPR.ADCSEL=2 LPTIM345SEL=5 D1CFGR.D1CPRE=8";
    check("STM32H743ZI", 8, per, "CPU=16 ADC1=4 LPTIM3=4");
}

/// After a reset, these wait for a PLL or an oscillator, or for the choice of one.
fn needs_set_up(part: &Part, device: &str) -> bool {
    let is_h7 = part.is_any(&["H7"]);
    matches!(device, "RTC" | "RNG") || is_h7 && matches!(device, "SPI1" | "SPI2" | "SPI3")
}

#[test]
fn every_device_of_every_part_has_a_clock_once_it_is_enabled_and_keeps_it_in_sleep() {
    for name in stm32::names() {
        let mut chip = Chip::new(name, 8);
        let rcc = chip.circuit.device("RCC").unwrap();
        assert!(chip.output_to(Target::ProcessorClock).is_some(), "{name}");
        let irq = PortRef { device: rcc, port: chip.rcc.port("irq") };
        assert!(chip.circuit.wires.iter().any(|wire| wire.from == irq), "{name} has no RCC interrupt");

        let devices = (0..chip.circuit.devices.len()).filter(|&device| device != rcc);
        devices.clone().for_each(|device| chip.enable(device));
        chip.rcc.hear_sleep(Sleep::Light);
        for device in devices {
            let device_name = chip.circuit.devices[device].name;
            let output = chip.output_to(Target::Clock(device)).unwrap();
            assert_eq!(chip.rcc.io.gates[&output], Gate::Open, "{device_name} of {name}");
            let runs = chip.hertz_at(Target::Clock(device)) > 0;
            assert!(runs || needs_set_up(&chip.part, device_name), "{device_name} of {name}");
        }
    }
}

#[test]
fn the_models_have_every_register_of_the_tables() {
    let mut seen = Vec::new();
    for part in stm32::names().map(|name| stm32::find(name).unwrap()) {
        // Parts whose names begin alike differ at most in their memories and pins, or in the version of RCC.
        let kind = (&part.name[..9], part.peripheral("RCC").unwrap().version);
        if seen.contains(&kind) {
            continue;
        }
        seen.push(kind);
        let circuit = part.circuit(8_000_000);
        for name in ["RCC", "PWR"] {
            let mut bench = Bench::of(circuit.devices[circuit.device(name).unwrap()].model.clone());
            for Field { register, offset, .. } in part.peripheral(name).unwrap().layout.fields() {
                assert!(bench.load(offset, 4).is_some(), "{name}.{register} of {}", part.name);
            }
            assert_eq!(bench.model.next_event(), None);
        }
    }
}
