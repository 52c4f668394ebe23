//! Stop mode and the independent watchdog.

use core::mem::MaybeUninit;

use embassy_stm32::exti::ExtiInput;
use embassy_stm32::gpio::Pull;
use embassy_stm32::pac::RCC;
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_stm32::{Peripherals, rcc};
use embassy_time::{Instant, Timer};

use crate::host::{self, expect_near};
use crate::part::{Irqs, Watchdog, take};
use crate::{clocks, timers};

const WATCHDOG_MICROS: u32 = 50_000;

/// When the watchdog was last fed. The start-up code leaves this alone, and so does a reset.
#[unsafe(link_section = ".uninit.FED_AT")]
static mut FED_AT: MaybeUninit<u32> = MaybeUninit::uninit();

/// Sleeps deeply until the button's second press.
pub async fn stop(p: &mut Peripherals) {
    let mut button = ExtiInput::new(p.PC13.reborrow(), p.EXTI13.reborrow(), Pull::Up, Irqs);
    // `reinit` clears the time driver's 16-bit counter, which upsets the driver unless that has just wrapped.
    Timer::at(Instant::from_ticks(Instant::now().as_ticks().next_multiple_of(1 << 16))).await;
    let source = RCC.cfgr().read().sws();
    let (timer_start, systick_start) = (Instant::now(), timers::milliseconds());
    // SAFETY: nothing else uses SCB.
    let mut scb = unsafe { cortex_m::Peripherals::steal() }.SCB;
    scb.set_sleepdeep();
    button.wait_for_low().await;
    scb.clear_sleepdeep();

    expect_near(host::micros(), 600_000, 2000);
    expect!(timer_start.elapsed().as_millis() < 2, "the timer ran on");
    expect!(timers::milliseconds() - systick_start < 2, "SysTick ran on");
    expect!(cfg!(c0) || RCC.cfgr().read().sws() != source, "the PLL is still the system clock");
    rcc::reinit(clocks::with_lse(), &mut p.RCC);

    let start = host::micros();
    Timer::after_millis(10).await;
    expect_near(host::micros() - start, 10_000, 100);
}

/// Feeds it for longer than its period, and then waits for the reset.
pub async fn starve_watchdog() -> ! {
    let mut watchdog = IndependentWatchdog::new(take!(Watchdog), WATCHDOG_MICROS);
    watchdog.unleash();
    for _ in 0..4 {
        Timer::after_micros(u64::from(WATCHDOG_MICROS) / 2).await;
        watchdog.pet();
    }
    // SAFETY: no interrupt uses it.
    unsafe { (&raw mut FED_AT).write_volatile(MaybeUninit::new(host::micros())) };
    println!("waiting for the watchdog");
    Timer::after_secs(1).await;
    panic!("the watchdog did not reset the chip")
}

pub fn watchdog_was_on_time(started_at: u32) {
    // SAFETY: it was written before the reset.
    let fed_at = unsafe { (&raw const FED_AT).read_volatile().assume_init() };
    // The driver takes the 37 kHz of these families' LSI for 32.
    let period = if cfg!(any(l0, l1)) { WATCHDOG_MICROS * 32 / 37 } else { WATCHDOG_MICROS };
    expect_near(started_at - fed_at, period, period / 20);
    expect!(!take_watchdog_flag(), "RMVF left the flag set");
}

/// Whether the watchdog caused the last reset. Clears the flags.
pub fn take_watchdog_flag() -> bool {
    #[cfg(c0)]
    let register = RCC.csr2();
    #[cfg(h7)]
    let register = RCC.rsr();
    #[cfg(not(any(c0, h7)))]
    let register = RCC.csr();

    #[cfg(any(f2, f4, f7))]
    let was_set = register.read().wdgrstf();
    #[cfg(h7)]
    let was_set = register.read().iwdg1rstf();
    #[cfg(not(any(f2, f4, f7, h7)))]
    let was_set = register.read().iwdgrstf();

    register.modify(|value| value.set_rmvf(true));
    register.modify(|value| value.set_rmvf(false));
    was_set
}
