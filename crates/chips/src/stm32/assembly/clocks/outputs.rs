//! Which clocks, gate and reset RCC has for a device. The tables say so for most, and the manuals for the rest.

use opposable_devices::stm32::clocks::Clock::{self, *};
use opposable_devices::stm32::clocks::{Bits, Output};

use crate::stm32::{Family, Field, KernelClock, Layout, Part, Peripheral};

pub(super) struct Clocks {
    name: &'static str,
    bus: Clock,
    pub kernel: Output,
    pub enable: Option<Field>,
}

/// A field of RCC, and the clock for each of its values.
type Choice = (Option<Field>, Vec<Clock>);

/// Those of the device called `name`.
pub(super) fn of(part: &Part, rcc: Layout, name: &'static str) -> Clocks {
    let ungated = |clock| {
        let kernel = Output { clocks: vec![clock], ..Output::default() };
        Clocks { name, bus: clock, kernel, enable: None }
    };
    let clocked = part.peripheral(name).and_then(|found| Some((found, found.clocking.as_ref()?)));
    let (peripheral, clocking) = match (name, clocked) {
        ("RTC", _) => return ungated(Rtc),
        ("IWDG" | "IWDG1" | "IWDG2", _) => return ungated(Iwdg),
        ("FLASH", _) | (_, None) => return ungated(Hclk),
        (_, Some(clocked)) => clocked,
    };
    let (selector, clocks) =
        kernel_from_manuals(part, rcc, peripheral).unwrap_or_else(|| match &clocking.kernel {
            KernelClock::Fixed(clock) => (None, vec![named(clock)]),
            KernelClock::Chosen(field, choices) => {
                let mut clocks = vec![Off; 1 << field.mask.count_ones()];
                for &(value, clock) in choices {
                    clocks[usize::from(value)] = named(clock);
                }
                (Some(*field), clocks)
            }
        });
    let kernel = Output {
        clocks,
        selector: bits(selector),
        enable: bits(clocking.enable),
        reset: bits(clocking.reset),
        requests_clock: matches!(peripheral.kind, "usart" | "i2c"),
    };
    Clocks { name, bus: named(clocking.bus), kernel, enable: clocking.enable }
}

impl Clocks {
    pub fn bus(&self) -> Output {
        self.with((None, vec![self.bus]))
    }

    /// I2SxCLK, for an SPI. The pin that can bring it from outside is left out.
    pub fn i2s(&self, part: &Part, rcc: Layout) -> Output {
        let by = |register, field, clocks: &[Clock]| (rcc.field(register, field), clocks.to_vec());
        let is_spi1 = self.name == "SPI1";
        let choice = match part.family {
            Family::F1 if part.is_any(&["F105", "F107"]) => {
                by("CFGR2", if self.name == "SPI3" { "I2S3SRC" } else { "I2S2SRC" }, &[Sys, Pll3I2s])
            }
            Family::F4 if part.is_any(&["F410"]) => by("DCKCFGR", "I2SSRC", &[Pll1R]),
            Family::F4 if part.is_any(&["F412", "F413", "F423", "F446"]) => {
                by("DCKCFGR", if self.bus == Pclk1 { "I2S1SRC" } else { "I2S2SRC" }, &[Pll2R, Off, Pll1R])
            }
            Family::F2 | Family::F4 | Family::F7 => by("CFGR", "I2SSRC", &[Pll2R]),
            Family::C0 => by("CCIPR", "I2S1SEL", &[Sys, Off, HsiKer]),
            Family::G0 if part.is_any(&["G0B", "G0C"]) => {
                by("CCIPR2", if is_spi1 { "I2S1SEL" } else { "I2S2SEL" }, &[Sys, Pll1P, Hsi])
            }
            Family::G0 => by("CCIPR", "I2C2I2S1SEL", &[Sys, Pll1P, Hsi]),
            Family::G4 => by("CCIPR", "I2S23SEL", &[Sys, Pll1Q, Off, Hsi]),
            _ => (None, vec![Sys]),
        };
        self.with(choice)
    }

    /// Another clock behind the same gate.
    fn with(&self, (selector, clocks): Choice) -> Output {
        Output { clocks, selector: bits(selector), requests_clock: false, ..self.kernel }
    }
}

/// The kernel clock, where the tables have none, a wrong one, or one that more than a multiplexer makes.
fn kernel_from_manuals(part: &Part, rcc: Layout, peripheral: &Peripheral) -> Option<Choice> {
    let fixed = |clock| Some((None, vec![clock]));
    let by = |register, field, clocks: &[Clock]| Some((Some(rcc.field(register, field)?), clocks.to_vec()));
    let clocking = peripheral.clocking.as_ref()?;
    let bus = named(clocking.bus);
    let is_h7r = || part.is_any(&["H7R", "H7S"]);
    match (part.family, peripheral.kind, peripheral.name) {
        (Family::F3, "adc", "ADC3" | "ADC4") => fixed(Adc34),
        (Family::C0 | Family::G0 | Family::G4 | Family::H7, "adc", _) => None,
        (Family::L4, "adc", _) if part.is_any(&["L41", "L42"]) => None,
        (_, "adc", _) => fixed(Adc),
        (Family::H7, "rng", _) => is_h7r().then(|| fixed(Hsi48))?,
        (_, "rng", _) => fixed(Rng),

        (Family::F3, "timer", "TIM3" | "TIM4") => by("CFGR3", "TIM34SW", &[Pclk1Tim, PllTim]),
        (Family::F3, "timer", _) => match clocking.kernel {
            KernelClock::Chosen(field, _) => {
                Some((Some(field), vec![if bus == Pclk1 { Pclk1Tim } else { Pclk2Tim }, PllTim]))
            }
            KernelClock::Fixed(_) => None,
        },
        // Though it is on APB2, the small F3s give it PCLK1.
        (Family::F3, _, "USART1") if part.peripheral("RCC")?.version == "f3v2" => {
            by("CFGR3", "USART1SW", &[Pclk1, Sys, Lse, Hsi])
        }
        (Family::G0, _, "I2C2") if part.is_any(&["G0B", "G0C"]) => {
            by("CCIPR", "I2C2I2S1SEL", &[Pclk1, Sys, Hsi])
        }
        (Family::L4, _, "I2C4") => {
            let i2c4sel = Field { register: "CCIPR2", name: "I2C4SEL", offset: 0x9c, mask: 3 };
            Some((Some(i2c4sel), vec![Pclk1, Sys, Hsi]))
        }
        (Family::H7, _, "I2C2" | "I2C3") => by("APB1PERCKSELR", "I2C23SEL", &[Pclk1, Pll3R, Hsi, Csi]),
        (Family::H7, _, name @ ("LPTIM2" | "LPTIM3" | "LPTIM4" | "LPTIM5")) => {
            let (register, field) = match name {
                "LPTIM2" | "LPTIM3" if is_h7r() => ("APB45PERCKSELR", "LPTIM23SEL"),
                _ if is_h7r() => ("APB45PERCKSELR", "LPTIM45SEL"),
                "LPTIM2" => ("D3CCIPR", "LPTIM2SEL"),
                _ => ("D3CCIPR", "LPTIM345SEL"),
            };
            by(register, field, &[Pclk4, Pll2P, Pll3R, Lse, Lsi, Per])
        }
        _ => None,
    }
}

fn bits(field: Option<Field>) -> Bits {
    field.map_or(Bits::NONE, |Field { offset, mask, .. }| Bits { offset, mask })
}

/// The clock that the tables call `name`. Those that only unmodelled peripherals use are left out.
fn named(name: &str) -> Clock {
    match name {
        "GPIO" | "HCLK1" | "HCLK2" | "HCLK3" | "HCLK4" | "HCLK5" => Hclk,
        "PCLK1" => Pclk1,
        "PCLK2" => Pclk2,
        "PCLK3" => Pclk3,
        "PCLK4" => Pclk4,
        "PCLK5" => Pclk5,
        "PCLK1_TIM" => Pclk1Tim,
        "PCLK2_TIM" => Pclk2Tim,
        "SYS" => Sys,
        "PER" => Per,
        "HSE" => Hse,
        "HSI" => Hsi,
        "HSIKER" => HsiKer,
        "HSI48" => Hsi48,
        "CSI" => Csi,
        "MSI" => Msi,
        "LSE" => Lse,
        "LSI" => Lsi,
        "PLL1_P" => Pll1P,
        "PLL1_Q" => Pll1Q,
        "PLL1_R" => Pll1R,
        "PLL2_P" => Pll2P,
        "PLL2_Q" => Pll2Q,
        "PLL2_R" => Pll2R,
        "PLL3_P" => Pll3P,
        "PLL3_Q" => Pll3Q,
        "PLL3_R" => Pll3R,
        _ => Off,
    }
}
