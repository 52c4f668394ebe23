//! What differs between the parts: DMA channels, the names of interrupts, and a few peripherals.

use embassy_stm32::dma::InterruptHandler as Dma;
use embassy_stm32::i2c::{ErrorInterruptHandler as I2cError, EventInterruptHandler as I2cEvent};
use embassy_stm32::usart::BufferedInterruptHandler as BufferedUart;
use embassy_stm32::{bind_interrupts, exti, interrupt::typelevel as irq, peripherals as p, timer, usart};

#[cfg(adc_by_interrupt)]
use embassy_stm32::adc;
#[cfg(has_can)]
use embassy_stm32::can;
#[cfg(has_rng)]
use embassy_stm32::rng;

/// A peripheral that has one of the names below, and so no field of `Peripherals` on every part.
macro_rules! take {
    ($name:ty) => {
        // SAFETY: the checks run one after another, and each drops its drivers.
        unsafe { <$name>::steal() }
    };
}
pub(crate) use take;

#[cfg(not(has_dma_streams))]
pub use p::{DMA1_CH2 as SpiRx, DMA1_CH3 as SpiTx, DMA1_CH4 as UartTx, DMA1_CH5 as UartRx};
#[cfg(has_dma_streams)]
pub use p::{DMA2_CH0 as SpiRx, DMA2_CH3 as SpiTx, DMA2_CH5 as UartRx, DMA2_CH7 as UartTx};

#[cfg(has_dma_streams)]
pub use p::{DMA1_CH0 as I2cRx, DMA1_CH6 as I2cTx};
#[cfg(not(any(has_dma_streams, g4)))]
pub use p::{DMA1_CH6 as I2cTx, DMA1_CH7 as I2cRx};
#[cfg(g4)]
pub use p::{DMA2_CH1 as I2cTx, DMA2_CH2 as I2cRx};

/// The ADC that PA4 and PA7 lead to.
#[cfg(not(any(f3, g4)))]
pub type Converter = p::ADC1;
#[cfg(any(f3, g4))]
pub type Converter = p::ADC2;

/// The UART that is wired to USART1.
#[cfg(not(l0))]
pub type Peer = p::USART3;
#[cfg(l0)]
pub type Peer = p::USART4;

#[cfg(any(f0, f1, f3))]
pub type Can = p::CAN;
#[cfg(any(f2, f4, f7, l4))]
pub type Can = p::CAN1;

#[cfg(not(h7))]
pub type Watchdog = p::IWDG;
#[cfg(h7)]
pub type Watchdog = p::IWDG1;

bind_interrupts!(pub struct Irqs {
    TIM2 => timer::CaptureCompareInterruptHandler<p::TIM2>;

    USART1 => usart::InterruptHandler<p::USART1>;
    USART2 => BufferedUart<p::USART2>;
    #[cfg(not(is_armv6m))] USART3 => BufferedUart<Peer>;
    #[cfg(any(c0, f0))] USART3_4 => BufferedUart<Peer>;
    #[cfg(g0)] USART3_4_LPUART1 => BufferedUart<Peer>;
    #[cfg(l0)] USART4_5 => BufferedUart<Peer>;

    #[cfg(is_armv6m)] EXTI4_15 => exti::InterruptHandler<irq::EXTI4_15>;
    #[cfg(not(is_armv6m))] EXTI9_5 => exti::InterruptHandler<irq::EXTI9_5>;
    #[cfg(not(is_armv6m))] EXTI15_10 => exti::InterruptHandler<irq::EXTI15_10>;

    #[cfg(is_armv6m)] I2C1 => I2cEvent<p::I2C1>, I2cError<p::I2C1>;
    #[cfg(not(is_armv6m))] I2C1_EV => I2cEvent<p::I2C1>;
    #[cfg(not(is_armv6m))] I2C1_ER => I2cError<p::I2C1>;

    #[cfg(any(f0, l0))] ADC1_COMP => adc::InterruptHandler<Converter>;
    #[cfg(any(f1, f3))] ADC1_2 => adc::InterruptHandler<Converter>;
    #[cfg(l1)] ADC1 => adc::InterruptHandler<Converter>;

    #[cfg(all(has_rng, not(l0)))] RNG => rng::InterruptHandler<p::RNG>;
    #[cfg(l0)] RNG_LPUART1 => rng::InterruptHandler<p::RNG>;

    #[cfg(f0)] CEC_CAN => can::TxInterruptHandler<Can>, can::Rx0InterruptHandler<Can>,
        can::Rx1InterruptHandler<Can>, can::SceInterruptHandler<Can>;
    #[cfg(f1)] USB_HP_CAN1_TX => can::TxInterruptHandler<Can>;
    #[cfg(f1)] USB_LP_CAN1_RX0 => can::Rx0InterruptHandler<Can>;
    #[cfg(f3)] USB_HP_CAN_TX => can::TxInterruptHandler<Can>;
    #[cfg(f3)] USB_LP_CAN_RX0 => can::Rx0InterruptHandler<Can>;
    #[cfg(f3)] CAN_RX1 => can::Rx1InterruptHandler<Can>;
    #[cfg(f3)] CAN_SCE => can::SceInterruptHandler<Can>;
    #[cfg(any(f2, f4, f7, l4))] CAN1_TX => can::TxInterruptHandler<Can>;
    #[cfg(any(f2, f4, f7, l4))] CAN1_RX0 => can::Rx0InterruptHandler<Can>;
    #[cfg(any(f1, f2, f4, f7, l4))] CAN1_RX1 => can::Rx1InterruptHandler<Can>;
    #[cfg(any(f1, f2, f4, f7, l4))] CAN1_SCE => can::SceInterruptHandler<Can>;

    #[cfg(all(adc_by_dma, not(h7)))] DMA1_CHANNEL1 => Dma<p::DMA1_CH1>;
    #[cfg(h7)] DMA1_STREAM1 => Dma<p::DMA1_CH1>;

    #[cfg(is_armv6m)] DMA1_CHANNEL2_3 => Dma<SpiRx>, Dma<SpiTx>;
    #[cfg(c0)] DMAMUX1_DMA1_CH4_5_6_7 => Dma<UartTx>, Dma<UartRx>, Dma<I2cTx>, Dma<I2cRx>;
    #[cfg(g0)] DMA1_CH4_7_DMAMUX1_OVR => Dma<UartTx>, Dma<UartRx>, Dma<I2cTx>, Dma<I2cRx>;
    #[cfg(any(f0, l0))] DMA1_CHANNEL4_5_6_7 => Dma<UartTx>, Dma<UartRx>, Dma<I2cTx>, Dma<I2cRx>;

    #[cfg(any(f1, f3, g4, l1, l4))] DMA1_CHANNEL2 => Dma<SpiRx>;
    #[cfg(any(f1, f3, g4, l1, l4))] DMA1_CHANNEL3 => Dma<SpiTx>;
    #[cfg(any(f1, f3, g4, l1, l4))] DMA1_CHANNEL4 => Dma<UartTx>;
    #[cfg(any(f1, f3, g4, l1, l4))] DMA1_CHANNEL5 => Dma<UartRx>;
    #[cfg(any(f1, f3, l1, l4))] DMA1_CHANNEL6 => Dma<I2cTx>;
    #[cfg(any(f1, f3, l1, l4))] DMA1_CHANNEL7 => Dma<I2cRx>;
    #[cfg(g4)] DMA2_CHANNEL1 => Dma<I2cTx>;
    #[cfg(g4)] DMA2_CHANNEL2 => Dma<I2cRx>;

    #[cfg(has_dma_streams)] DMA1_STREAM0 => Dma<I2cRx>;
    #[cfg(has_dma_streams)] DMA1_STREAM6 => Dma<I2cTx>;
    #[cfg(has_dma_streams)] DMA2_STREAM0 => Dma<SpiRx>;
    #[cfg(has_dma_streams)] DMA2_STREAM3 => Dma<SpiTx>;
    #[cfg(has_dma_streams)] DMA2_STREAM5 => Dma<UartRx>;
    #[cfg(has_dma_streams)] DMA2_STREAM7 => Dma<UartTx>;
});
