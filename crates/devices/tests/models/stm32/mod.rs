//! The STM32 models.

mod adc;
mod by_dma;
mod can;
mod crc;
mod dac;
mod dma;
mod exti;
mod flash;
mod gpio;
mod i2c_v1;
mod i2c_v2;
mod lptim;
mod polling;
mod pwr;
mod rcc;
mod rng;
mod rtc_calendar;
mod rtc_v1;
mod spi_v1;
mod spi_v4;
mod syscfg;
mod tim;
mod usart;
mod usart_pins;
mod watchdogs;
mod waves;
