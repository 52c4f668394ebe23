//! The peripherals of ST's STM32 chips. `opposable_chips` configures and wires them.

pub mod can;
pub mod clocks;
pub mod dma;
pub mod exti;
pub mod flash;
pub mod gpio;
pub mod syscfg;
pub mod tim;
pub mod usart;
pub mod i2c;
mod lines;
mod period;
pub mod spi;
