//! Stop and Standby.

use cortex_m::peripheral::SCB;
use embassy_stm32::exti::ExtiInput;
use embassy_stm32::gpio::Pull;
use embassy_stm32::pac::{PWR, RCC};
use embassy_stm32::{Peripherals, rcc};
use embassy_time::{Instant, Timer};

use crate::host::{self, expect_near};
use crate::part::Irqs;
use crate::{clocks, timers};

/// The offset of one of PWR's registers, and bits in it. Embassy has no driver for Standby.
type Bits = (usize, u32);

const HAS_LPMS: bool = cfg!(any(c0, g0, g4, l4));
/// LPMS, or PDDS for each domain.
const CHOOSE_STANDBY: Bits = match (HAS_LPMS, cfg!(h7)) {
    (true, _) => (0x00, 3),
    (_, true) => (0x10, 7),
    _ => (0x00, 1 << 1),
};
/// EWUP1 or WKUPEN1, which is for PA0.
const ENABLE_WAKEUP_PIN: Bits = match (HAS_LPMS, cfg!(h7), cfg!(f7)) {
    (true, _, _) => (0x08, 1),
    (_, true, _) => (0x28, 1),
    (_, _, true) => (0x0c, 1 << 8),
    _ => (0x04, 1 << 8),
};
const SBF: Bits = match (HAS_LPMS, cfg!(h7)) {
    (true, _) => (0x10, 1 << 8),
    (_, true) => (0x10, 1 << 6),
    _ => (0x04, 1 << 1),
};

fn pwr_register(offset: usize) -> *mut u32 {
    PWR.as_ptr().wrapping_byte_add(offset).cast()
}

fn is_set((offset, bits): Bits) -> bool {
    // SAFETY: it is a register.
    unsafe { pwr_register(offset).read_volatile() & bits == bits }
}

fn set((offset, bits): Bits) {
    // SAFETY: it is a register, and no interrupt uses it.
    unsafe { pwr_register(offset).write_volatile(pwr_register(offset).read_volatile() | bits) }
}

fn scb() -> SCB {
    // SAFETY: no interrupt uses it.
    unsafe { cortex_m::Peripherals::steal() }.SCB
}

/// Sleeps deeply until the button's second press.
pub async fn stop(p: &mut Peripherals) {
    let mut button = ExtiInput::new(p.PC13.reborrow(), p.EXTI13.reborrow(), Pull::Up, Irqs);
    // `reinit` clears the time driver's 16-bit counter, which upsets the driver unless that has just wrapped.
    Timer::at(Instant::from_ticks(Instant::now().as_ticks().next_multiple_of(1 << 16))).await;
    let source = RCC.cfgr().read().sws();
    let (timer_start, systick_start) = (Instant::now(), timers::milliseconds());
    scb().set_sleepdeep();
    button.wait_for_low().await;
    scb().clear_sleepdeep();

    expect_near(host::micros(), 600_000, 2000);
    expect!(timer_start.elapsed().as_millis() < 2, "the timer ran on");
    expect!(timers::milliseconds() - systick_start < 2, "SysTick ran on");
    expect!(cfg!(c0) || RCC.cfgr().read().sws() != source, "the PLL is still the system clock");
    rcc::reinit(clocks::with_lse(), &mut p.RCC);

    let start = host::micros();
    Timer::after_millis(10).await;
    expect_near(host::micros() - start, 10_000, 100);
}

pub fn enter_standby() -> ! {
    assert!(!is_set(SBF));
    set(ENABLE_WAKEUP_PIN);
    set(CHOOSE_STANDBY);
    scb().set_sleepdeep();
    cortex_m::asm::wfi();
    panic!("it woke with no reset")
}

/// The board's second button has woken it.
pub fn was_in_standby(started_at: u32) {
    expect_near(started_at, 60_000_000, 2000);
    expect!(is_set(SBF), "SBF is clear");
}
