//! SysTick, the timer behind `embassy_time`, and two timers that a wire joins.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use cortex_m_rt::exception;
use embassy_stm32::Peripherals;
use embassy_stm32::gpio::{OutputType, Pull};
use embassy_stm32::time::{khz, mhz};
use embassy_stm32::timer::Channel;
use embassy_stm32::timer::input_capture::{CapturePin, InputCapture};
use embassy_stm32::timer::low_level::CountingMode::EdgeAlignedUp;
use embassy_stm32::timer::simple_pwm::{PwmPin, SimplePwm};
use embassy_time::Timer;

use crate::clocks;
use crate::host::{self, expect_near};
use crate::part::Irqs;

static MILLISECONDS: AtomicU32 = AtomicU32::new(0);

#[exception]
fn SysTick() {
    MILLISECONDS.store(milliseconds() + 1, Relaxed);
}

pub fn milliseconds() -> u32 {
    MILLISECONDS.load(Relaxed)
}

pub fn start_systick(p: &Peripherals) {
    let mut systick: SYST = cortex_m::Peripherals::take().unwrap().SYST;
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(clocks::core_hz(p) / 1000 - 1);
    systick.clear_current();
    systick.enable_interrupt();
    systick.enable_counter();
}

/// Keeps the processor busy for five of SysTick's milliseconds.
pub fn spin_between_marks() {
    for length in [1, 5] {
        let end = milliseconds() + length;
        while milliseconds() < end {}
        host::mark();
    }
}

/// The wait is long enough for a timer of 16 bits to wrap.
pub async fn against_systick() {
    let (start, true_start) = (milliseconds(), host::micros());
    Timer::after_micros(150_500).await;
    expect_near(host::micros() - true_start, 150_500, 100);
    expect_eq!(milliseconds() - start, 150);
}

pub async fn pwm_into_capture(p: &mut Peripherals) {
    #[cfg(not(f1))]
    let (output, input) =
        (PwmPin::new(p.PB0.reborrow(), OutputType::PushPull), CapturePin::new(p.PA1.reborrow(), Pull::None));
    // Several remaps leave these pins where they are, so the compiler cannot infer one.
    #[cfg(f1)]
    let (output, input) = (
        PwmPin::<_, _, embassy_stm32::gpio::AfioRemap<0>>::new(p.PB0.reborrow(), OutputType::PushPull),
        CapturePin::<_, _, embassy_stm32::gpio::AfioRemap<0>>::new(p.PA1.reborrow(), Pull::None),
    );
    let mut pwm = SimplePwm::new(p.TIM3.reborrow(), None, None, Some(output), None, khz(1), EdgeAlignedUp);
    let mut capture =
        InputCapture::new(p.TIM2.reborrow(), None, Some(input), None, None, Irqs, mhz(1), EdgeAlignedUp);
    pwm.ch3().enable();
    for percent in [25, 70] {
        pwm.ch3().set_duty_cycle_percent(percent);
        // The new duty applies from the next period.
        Timer::after_millis(2).await;
        let rise = capture.wait_for_rising_edge(Channel::Ch2).await;
        let fall = capture.wait_for_falling_edge(Channel::Ch2).await;
        let next_rise = capture.wait_for_rising_edge(Channel::Ch2).await;
        expect_near((fall - rise) as _, 10 * u32::from(percent), 1);
        expect_near((next_rise - rise) as _, 1000, 1);
    }
}
