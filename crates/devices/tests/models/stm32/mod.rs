//! The STM32 models.

mod by_dma;
mod can;
mod dac;
mod exti;
mod gpio;
mod i2c_v1;
mod i2c_v2;
mod lptim;
mod polling;
mod spi_v1;
mod spi_v4;
mod syscfg;
mod tim;
mod usart;
mod usart_pins;
mod waves;
