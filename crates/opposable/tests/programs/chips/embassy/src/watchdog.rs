//! The independent watchdog.

use core::mem::MaybeUninit;

use embassy_stm32::pac::RCC;
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_time::Timer;

use crate::host::{self, expect_near};
use crate::part::{Watchdog, take};

const PERIOD_MICROS: u32 = 50_000;

/// When the watchdog was last fed. The start-up code leaves this alone, and so does a reset.
#[unsafe(link_section = ".uninit.FED_AT")]
static mut FED_AT: MaybeUninit<u32> = MaybeUninit::uninit();

/// Feeds it for longer than its period, and then waits for the reset.
pub async fn starve() -> ! {
    let mut watchdog = IndependentWatchdog::new(take!(Watchdog), PERIOD_MICROS);
    watchdog.unleash();
    for _ in 0..4 {
        Timer::after_micros(u64::from(PERIOD_MICROS) / 2).await;
        watchdog.pet();
    }
    // SAFETY: no interrupt uses it.
    unsafe { (&raw mut FED_AT).write_volatile(MaybeUninit::new(host::micros())) };
    println!("waiting for the watchdog");
    Timer::after_secs(1).await;
    panic!("the watchdog did not reset the chip")
}

pub fn was_on_time(started_at: u32) {
    // SAFETY: it was written before the reset.
    let fed_at = unsafe { (&raw const FED_AT).read_volatile().assume_init() };
    // The driver takes the 37 kHz of these families' LSI for 32.
    let period = if cfg!(any(l0, l1)) { PERIOD_MICROS * 32 / 37 } else { PERIOD_MICROS };
    expect_near(started_at - fed_at, period, period / 20);
    expect!(!take_flag(), "RMVF left the flag set");
}

/// Whether the watchdog caused the last reset. Clears the flags.
pub fn take_flag() -> bool {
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
