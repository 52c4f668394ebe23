//! Checks a chip through embassy's drivers, on the board of ../board.toml.
//!
//! It prints a line for each check by semihosting, and exits with 0 if all have passed. It starts three times: at
//! power-on, after the watchdog's reset, and out of Standby.

#![no_std]
#![no_main]

#[macro_use]
mod host;

mod analog;
mod buses;
mod clocks;
mod executor;
mod flash;
mod part;
mod pins;
mod power;
mod timers;
mod uart;
mod utilities;
mod watchdog;

use embassy_stm32::Peripherals;
use embassy_time::{Duration, with_timeout};

/// The first checks take longer than this, and getting to `main` much less.
const POWER_ON_MICROS: u32 = 100_000;

#[cortex_m_rt::entry]
fn main() -> ! {
    let started_at = host::micros();
    let is_first_start = started_at < POWER_ON_MICROS;
    let mut config = embassy_stm32::Config::default();
    config.rcc = if is_first_start { clocks::full_speed() } else { clocks::with_lse() };
    // A debugger's settings would keep the clocks running in Stop.
    config.enable_debug_during_sleep = false;
    #[cfg(f1)]
    {
        config.swj = embassy_stm32::gpio::SwjCfg::SwdOnly;
    }
    // The driver raises HSISYS to 48 MHz first, and only later adds the wait state that this needs.
    #[cfg(c0)]
    embassy_stm32::pac::FLASH
        .acr()
        .modify(|acr| acr.set_latency(embassy_stm32::pac::flash::vals::Latency::WS1));
    let p = &mut embassy_stm32::init(config);
    timers::start_systick(p);

    if is_first_start {
        first_start(p);
        host::exit_if_failed();
        executor::block_on(watchdog::starve())
    } else if watchdog::take_flag() {
        check("watchdog reset", async { watchdog::was_on_time(started_at) });
        check("flash after the reset", async { flash::is_kept(p) });
        host::exit_if_failed();
        power::enter_standby()
    } else {
        check("Standby", async { power::was_in_standby(started_at) });
        #[cfg(not(f1))]
        check("RTC after Standby", async { utilities::rtc_has_run_on() });
        host::exit()
    }
}

fn first_start(p: &mut Peripherals) {
    println!("core clock: {} Hz", clocks::core_hz(p));
    timers::spin_between_marks();
    check("timer against SysTick", timers::against_systick());
    check("PWM into input capture", timers::pwm_into_capture(p));
    check("EXTI", pins::edges(p));
    check("button", pins::button(p));
    check("Stop", power::stop(p));
    check("console", uart::console(p));
    check("UART by DMA and by interrupt", uart::pair(p));
    check("SPI", buses::spi(p));
    check("I2C", buses::i2c(p));
    #[cfg(has_can)]
    check("CAN", buses::can(p));
    check("ADC", analog::adc(p));
    #[cfg(not(c0))]
    check("DAC into ADC", analog::dac_into_adc(p));
    check("CRC", async { utilities::crc(p) });
    #[cfg(has_rng)]
    check("RNG", utilities::rng(p));
    #[cfg(not(f1))]
    check("RTC", utilities::rtc());
    check("flash", async { flash::erase_and_program(p) });
}

fn check(name: &str, steps: impl Future<Output = ()>) {
    let earlier = host::failures();
    host::mark();
    let result = executor::block_on(with_timeout(Duration::from_secs(10), steps));
    expect!(result.is_ok(), "it did not end");
    println!("{name}: {}", if host::failures() == earlier { "ok" } else { "FAILED" });
}
