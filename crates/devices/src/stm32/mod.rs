//! The peripherals of ST's STM32 chips. `opposable_chips` configures and wires them.

pub mod adc;
pub mod can;
pub mod clocks;
pub mod crc;
pub mod dac;
pub mod dma;
pub mod exti;
mod filter;
pub mod flash;
pub mod gpio;
pub mod i2c;
pub mod iwdg;
mod lines;
pub mod lptim;
mod period;
pub mod rng;
pub mod rtc;
pub mod spi;
pub mod syscfg;
pub mod tim;
mod timing;
pub mod usart;
pub mod wwdg;
