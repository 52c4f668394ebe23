//! GPIO and EXTI.

use embassy_futures::join::join;
use embassy_stm32::Peripherals;
use embassy_stm32::exti::ExtiInput;
use embassy_stm32::gpio::{Level, Output, Pull, Speed};
use embassy_time::{Instant, Timer};

use crate::host::{self, expect_near};
use crate::part::Irqs;

/// Each wait must let the other edge pass.
pub async fn edges(p: &mut Peripherals) {
    let mut output = Output::new(p.PB1.reborrow(), Level::High, Speed::Low);
    let mut input = ExtiInput::new(p.PA6.reborrow(), p.EXTI6.reborrow(), Pull::Down, Irqs);
    expect!(input.is_high(), "the wire is low");
    let start = Instant::now();
    let toggle = async {
        for _ in 0..5 {
            Timer::after_millis(1).await;
            output.toggle();
        }
    };
    let follow = async {
        input.wait_for_rising_edge().await;
        expect_eq!(start.elapsed().as_millis(), 2);
        input.wait_for_any_edge().await;
        expect_eq!(start.elapsed().as_millis(), 3);
        input.wait_for_falling_edge().await;
        expect_eq!(start.elapsed().as_millis(), 5);
    };
    join(toggle, follow).await;
    drop(output);
    expect!(input.is_low(), "the pull-down has no effect");
}

pub async fn button(p: &mut Peripherals) {
    let mut button = ExtiInput::new(p.PC13.reborrow(), p.EXTI13.reborrow(), Pull::Up, Irqs);
    button.wait_for_low().await;
    expect_near(host::micros(), 300_000, 100);
    button.wait_for_high().await;
    expect_near(host::micros(), 320_000, 100);
}
