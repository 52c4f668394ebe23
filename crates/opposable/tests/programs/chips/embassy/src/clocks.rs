//! Each family's highest core clock. All but the STM32C0, which has no PLL, make it from an 8 MHz crystal.

use embassy_stm32::Peripherals;
use embassy_stm32::rcc::*;

pub fn core_hz(p: &Peripherals) -> u32 {
    clocks(&p.RCC).sys.to_hertz().unwrap().0
}

/// Also runs the RTC from its own crystal, which is slow to start.
pub fn with_lse() -> Config {
    let mut config = full_speed();
    config.ls = LsConfig::default_lse();
    config
}

pub fn full_speed() -> Config {
    let mut config = Config::default();
    // The default gives the RTC to LSI, and on the L1 the driver could not undo that.
    config.ls = LsConfig::off();
    #[cfg(not(c0))]
    {
        config.hse = Some(Hse { freq: embassy_stm32::time::mhz(8), mode: HseMode::Oscillator });
    }
    set_up(&mut config);
    config
}

#[cfg(c0)]
fn set_up(config: &mut Config) {
    config.hsi = Some(Hsi { sys_div: HsiSysDiv::DIV1, ker_div: HsiKerDiv::DIV3 });
}

#[cfg(any(f0, f1, f3))]
fn set_up(config: &mut Config) {
    let mul = if cfg!(f0) { PllMul::MUL6 } else { PllMul::MUL9 };
    config.pll = Some(Pll { src: PllSource::HSE, prediv: PllPreDiv::DIV1, mul });
    config.sys = Sysclk::PLL1_P;
    config.apb1_pre = if cfg!(f0) { APBPrescaler::DIV1 } else { APBPrescaler::DIV2 };
}

#[cfg(any(f2, f4, f7))]
fn set_up(config: &mut Config) {
    let (mul, divq) = if cfg!(f2) {
        (PllMul::MUL240, PllQDiv::DIV5)
    } else if cfg!(f4) {
        (PllMul::MUL336, PllQDiv::DIV7)
    } else {
        (PllMul::MUL432, PllQDiv::DIV9)
    };
    config.pll_src = PllSource::HSE;
    config.pll =
        Some(Pll { prediv: PllPreDiv::DIV8, mul, divp: Some(PllPDiv::DIV2), divq: Some(divq), divr: None });
    config.sys = Sysclk::PLL1_P;
    config.apb1_pre = APBPrescaler::DIV4;
    config.apb2_pre = APBPrescaler::DIV2;
    #[cfg(f2)]
    {
        config.voltage = VoltageScale::Range0;
    }
}

#[cfg(any(g0, g4, l4))]
fn from_pll_r(config: &mut Config, prediv: PllPreDiv, mul: PllMul) {
    let (divq, divr) = (Some(PllQDiv::DIV4), Some(PllRDiv::DIV2));
    config.pll = Some(Pll { source: PllSource::HSE, prediv, mul, divp: None, divq, divr });
    config.sys = Sysclk::PLL1_R;
}

#[cfg(g0)]
fn set_up(config: &mut Config) {
    from_pll_r(config, PllPreDiv::DIV1, PllMul::MUL16);
    config.mux.adcsel = mux::Adcsel::HSI;
}

#[cfg(g4)]
fn set_up(config: &mut Config) {
    from_pll_r(config, PllPreDiv::DIV2, PllMul::MUL85);
    config.boost = true;
    config.mux.adc12sel = mux::Adcsel::SYS;
}

#[cfg(l4)]
fn set_up(config: &mut Config) {
    from_pll_r(config, PllPreDiv::DIV1, PllMul::MUL20);
    config.mux.adcsel = mux::Adcsel::SYS;
    config.mux.clk48sel = mux::Clk48sel::PLL1_Q;
}

#[cfg(h7)]
fn set_up(config: &mut Config) {
    let pll = |mul, divp| Pll {
        source: PllSource::HSE,
        prediv: PllPreDiv::DIV2,
        mul,
        fracn: None,
        divp: Some(divp),
        divq: Some(PllDiv::DIV8),
        divr: None,
    };
    config.pll1 = Some(pll(PllMul::MUL240, PllDiv::DIV2));
    config.pll2 = Some(pll(PllMul::MUL100, PllDiv::DIV8));
    config.sys = Sysclk::PLL1_P;
    config.voltage_scale = VoltageScale::Scale0;
    config.ahb_pre = AHBPrescaler::DIV2;
    config.apb1_pre = APBPrescaler::DIV2;
    config.apb2_pre = APBPrescaler::DIV2;
    config.apb3_pre = APBPrescaler::DIV2;
    config.apb4_pre = APBPrescaler::DIV2;
    config.mux.adcsel = mux::Adcsel::PLL2_P;
}

#[cfg(any(l0, l1))]
fn set_up(config: &mut Config) {
    config.pll = Some(Pll { source: PllSource::HSE, mul: PllMul::MUL12, div: PllDiv::DIV3 });
    config.sys = Sysclk::PLL1_R;
    // For the ADC.
    config.hsi = true;
    #[cfg(l0)]
    {
        config.mux.clk48sel = mux::Clk48sel::HSI48;
    }
}
