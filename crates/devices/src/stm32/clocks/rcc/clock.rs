//! The clocks inside a chip, and how one is made from another.

use std::ops::{Div, Mul};

use serde::{Deserialize, Serialize};

/// A node of a clock tree. One that a family lacks never runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    #[default]
    Off,
    Hse,
    Hsi,
    Hsi14,
    Hsi48,
    Csi,
    Msi,
    Lse,
    Lsi,
    /// HSI after its divider for the system clock.
    HsiSys,
    /// HSI after its divider for peripherals.
    HsiKer,
    /// HSE after its divider for the RTC.
    HseRtc,
    /// The main PLL's VCO, and then its outputs.
    Pll1,
    Pll1P,
    Pll1Q,
    Pll1R,
    /// PLL2, PLLI2S or PLLSAI1.
    Pll2,
    Pll2P,
    Pll2Q,
    Pll2R,
    /// PLL3, PLLSAI or PLLSAI2.
    Pll3,
    Pll3P,
    Pll3Q,
    Pll3R,
    /// Twice the PLL's output, for the F3's fast timers.
    PllTim,
    /// Twice PLL3's output, for the F105's I2S.
    Pll3I2s,
    Sys,
    Cpu,
    /// That of every AHB, and of the H7's AXI.
    Hclk,
    Pclk1,
    Pclk2,
    Pclk3,
    Pclk4,
    Pclk5,
    Pclk1Tim,
    Pclk2Tim,
    /// The H7's `per_ck`.
    Per,
    /// That of the ADCs, where no plain multiplexer chooses it.
    Adc,
    /// That of the F3's ADC3 and ADC4.
    Adc34,
    Rng,
    Rtc,
    /// LSI's rate, whether or not LSI is on, since the watchdog switches it on by itself.
    Iwdg,
    Mco,
    Mco2,
}

/// How a clock is made at present: as a fraction of its parent, or if it has none of one hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    pub parent: Option<Clock>,
    pub multiply: u32,
    pub divide: u32,
}

impl Source {
    pub const OFF: Source = Source::hertz(0);

    pub const fn hertz(hertz: u32) -> Source {
        Source { parent: None, multiply: hertz, divide: 1 }
    }

    /// A divider of zero stops a clock too.
    pub fn is_off(self) -> bool {
        self.multiply == 0 || self.divide == 0 || self.parent == Some(Clock::Off)
    }

    pub fn only_if(self, runs: bool) -> Source {
        if runs { self } else { Source::OFF }
    }
}

impl From<Clock> for Source {
    fn from(parent: Clock) -> Source {
        Source { parent: Some(parent), multiply: 1, divide: 1 }
    }
}

impl Mul<u32> for Source {
    type Output = Source;

    fn mul(self, factor: u32) -> Source {
        Source { multiply: self.multiply.saturating_mul(factor), ..self }
    }
}

impl Div<u32> for Source {
    type Output = Source;

    fn div(self, divider: u32) -> Source {
        Source { divide: self.divide.saturating_mul(divider), ..self }
    }
}

impl Mul<u32> for Clock {
    type Output = Source;

    fn mul(self, factor: u32) -> Source {
        Source::from(self) * factor
    }
}

impl Div<u32> for Clock {
    type Output = Source;

    fn div(self, divider: u32) -> Source {
        Source::from(self) / divider
    }
}
