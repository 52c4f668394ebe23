//! The list of models. They are an enum, so that the state of a board can be cloned and stored.

use serde::{Deserialize, Deserializer, Serialize};

use crate::config::NoParameters;
use crate::{Access, Device, FlashStore, Forecast, Io, Level, Part, Port, PortId, Serial, Sleep};
use crate::{arm, cmsdk, ethernet, generic, nrf, parts, smsc, stellaris, stm32};

/// Makes a device from its `config` table. One that has parameters implements `From` for their type.
macro_rules! configure {
    ($config:ident, $device:ty) => {
        NoParameters::deserialize($config).map(|_| <$device>::default())
    };
    ($config:ident, $device:ty, $parameters:ty) => {
        <$parameters>::deserialize($config).map(<$device>::from)
    };
}

macro_rules! models {
    ($($name:literal => $variant:ident($device:ty) $(from $parameters:ty)?;)*) => {
        /// Any peripheral or part, with its configuration and state.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub enum Model {
            $(#[serde(rename = $name)] $variant($device),)*
        }

        impl Model {
            /// What board files call them.
            pub const NAMES: &[&str] = &[$($name),*];

            /// Makes the model `name` from a board file's `config` table. Returns `None` if there is no such
            /// model.
            pub fn new<'de, D: Deserializer<'de>>(name: &str, config: D) -> Option<Result<Model, D::Error>> {
                match name {
                    $($name => Some(configure!(config, $device $(, $parameters)?).map(Model::$variant)),)*
                    _ => None,
                }
            }

            /// Makes the model `name` with its default configuration.
            pub fn by_name(name: &str) -> Option<Model> {
                match name {
                    $($name => Some(Model::$variant(Default::default())),)*
                    _ => None,
                }
            }

            /// Its entry in [`Model::NAMES`].
            pub fn name(&self) -> &'static str {
                match self { $(Model::$variant(_) => $name,)* }
            }
        }

        $(impl From<$device> for Model {
            fn from(device: $device) -> Model {
                Model::$variant(device)
            }
        })*

        macro_rules! each_model {
            ($model:expr, $bound:ident => $call:expr) => {
                match $model { $(Model::$variant($bound) => $call,)* }
            };
        }
    };
}

models! {
    "cmsdk-uart" => CmsdkUart(cmsdk::Uart);
    "cmsdk-timer" => CmsdkTimer(cmsdk::Timer);
    "cmsdk-dual-timer" => CmsdkDualTimer(cmsdk::DualTimer);
    "cmsdk-watchdog" => CmsdkWatchdog(cmsdk::Watchdog);
    "mps2-fpgaio" => Mps2FpgaIo(arm::FpgaIo);
    "pl011" => Pl011(arm::Pl011) from arm::Pl011Config;
    "stellaris-timer" => StellarisTimer(stellaris::Timer);
    "stellaris-gpio" => StellarisGpio(stellaris::Gpio);
    "nrf51-uart" => Nrf51Uart(nrf::Uart);
    "nrf51-timer" => Nrf51Timer(nrf::Timer);
    "nrf51-rng" => Nrf51Rng(nrf::Rng);
    "nrf51-nvmc" => Nrf51Nvmc(nrf::Nvmc);
    "nrf51-gpio" => Nrf51Gpio(nrf::Gpio);
    "microbit-twi" => MicrobitTwi(nrf::MicrobitTwi);
    "nrf/adc_v1" => NrfAdcV1(nrf::AdcV1) from nrf::AdcV1Config;
    "nrf/gpiote_v1" => NrfGpioteV1(nrf::GpioteV1);
    "nrf/power_clock_v1" => NrfPowerClockV1(nrf::PowerClockV1);
    "nrf/ppi_v1" => NrfPpiV1(nrf::PpiV1);
    "nrf/rtc_v1" => NrfRtcV1(nrf::RtcV1);
    "nrf/temp_v1" => NrfTempV1(nrf::TempV1) from nrf::TempV1Config;
    "nrf/wdt_v1" => NrfWdtV1(nrf::WdtV1);
    "nrf/spi_twi_v1" => NrfSpiTwiV1(nrf::SpiTwiV1);
    "arm/pl022" => Pl022(arm::Pl022) from arm::Pl022Config;
    "arm/pl081" => Pl081(arm::Pl081);
    "arm/mps2_scc" => Mps2Scc(arm::Scc) from arm::SccConfig;
    "arm/sbcon" => SbCon(arm::SbCon);
    "smsc/lan9118" => Lan9118(smsc::Lan9118) from ethernet::EthernetConfig;
    "stellaris/adc" => StellarisAdc(stellaris::Adc) from stellaris::AdcConfig;
    "stellaris/ethernet" => StellarisEthernet(stellaris::Ethernet) from ethernet::EthernetConfig;
    "stellaris/i2c" => StellarisI2c(stellaris::I2c);
    "stellaris/sysctl" => StellarisSysCtl(stellaris::SysCtl) from ethernet::EthernetConfig;
    "stellaris/watchdog" => StellarisWatchdog(stellaris::Watchdog);
    "generic/clock_divider" => ClockDivider(generic::ClockDivider) from generic::ClockDividerConfig;
    "stm32/rtc_v1" => Stm32RtcV1(stm32::rtc::RtcV1);
    "stm32/rtc_v2" => Stm32RtcV2(stm32::rtc::RtcV2) from stm32::rtc::RtcConfig;
    "stm32/rtc_v3" => Stm32RtcV3(stm32::rtc::RtcV3) from stm32::rtc::RtcConfig;
    "stm32/bkp_v1" => Stm32BkpV1(stm32::rtc::Bkp) from stm32::rtc::BackupConfig;
    "stm32/tamp_v1" => Stm32TampV1(stm32::rtc::Tamp) from stm32::rtc::BackupConfig;
    "stm32/iwdg" => Stm32Iwdg(stm32::iwdg::Iwdg) from stm32::iwdg::Config;
    "stm32/wwdg" => Stm32Wwdg(stm32::wwdg::Wwdg) from stm32::wwdg::Config;
    "stm32/crc" => Stm32Crc(stm32::crc::Crc) from stm32::crc::Config;
    "stm32/rng" => Stm32Rng(stm32::rng::Rng) from stm32::rng::Config;
    "stm32/flash_f1" => Stm32FlashF1(stm32::flash::FlashF1) from stm32::flash::Config<stm32::flash::F1Variant>;
    "stm32/flash_f4" => Stm32FlashF4(stm32::flash::FlashF4) from stm32::flash::Config<stm32::flash::F4Variant>;
    "stm32/flash_l0" => Stm32FlashL0(stm32::flash::FlashL0) from stm32::flash::Config<stm32::flash::L0Variant>;
    "stm32/flash_l4" => Stm32FlashL4(stm32::flash::FlashL4) from stm32::flash::Config<stm32::flash::L4Variant>;
    "stm32/flash_h7" => Stm32FlashH7(stm32::flash::FlashH7) from stm32::flash::Config<stm32::flash::H7Variant>;
    "stm32/flash_h7rs" => Stm32FlashH7rs(stm32::flash::FlashH7rs) from stm32::flash::Config<stm32::flash::H7rsVariant>;
    "stm32/rcc" => Stm32Rcc(stm32::clocks::Rcc) from stm32::clocks::RccConfig;
    "stm32/pwr" => Stm32Pwr(stm32::clocks::Pwr) from stm32::clocks::PwrConfig;
    "stm32/spi_v1" => Stm32SpiV1(stm32::spi::SpiV1) from stm32::spi::SpiV1Config;
    "stm32/spi_v4" => Stm32SpiV4(stm32::spi::SpiV4) from stm32::spi::SpiV4Config;
    "stm32/i2c_v1" => Stm32I2cV1(stm32::i2c::I2cV1);
    "stm32/i2c_v2" => Stm32I2cV2(stm32::i2c::I2cV2);
    "stm32/can_bxcan" => Stm32BxCan(stm32::can::BxCan) from stm32::can::BxCanConfig;
    "stm32/adc_v2" => Stm32AdcV2(stm32::adc::AdcV2) from stm32::adc::AdcV2Config;
    "stm32/adc_v3" => Stm32AdcV3(stm32::adc::AdcV3) from stm32::adc::AdcV3Config;
    "stm32/adccommon" => Stm32AdcCommon(stm32::adc::AdcCommon) from stm32::adc::AdcCommonConfig;
    "stm32/dma_v2" => Stm32DmaV2(stm32::dma::StreamDma) from stm32::dma::StreamDmaConfig;
    "stm32/bdma_v1" => Stm32BdmaV1(stm32::dma::ChannelDma) from stm32::dma::ChannelDmaConfig;
    "stm32/gpdma_v1" => Stm32GpdmaV1(stm32::dma::LinkedDma) from stm32::dma::LinkedDmaConfig;
    "stm32/dmamux_v1" => Stm32DmamuxV1(stm32::dma::Dmamux) from stm32::dma::DmamuxConfig;
    "mma8653" => Mma8653(parts::Mma8653) from parts::Mma8653Config;
    "mag3110" => Mag3110(parts::Mag3110) from parts::Mag3110Config;
    "register-file" => RegisterFile(parts::RegisterFile) from parts::RegisterFileConfig;
    "button" => Button(parts::Button) from parts::ButtonConfig;
    "ssd0323" => Ssd0323(parts::Ssd0323);
    "stm32/dac" => Stm32Dac(stm32::dac::Dac) from stm32::dac::Config;
    "stm32/lptim" => Stm32Lptim(stm32::lptim::LowPowerTimer) from stm32::lptim::Config;
    "stm32/tim" => Stm32Tim(stm32::tim::Timer) from stm32::tim::Config;
    "sd-socket" => SdSocket(parts::SdSocket);
    "voltage" => Voltage(parts::Voltage) from parts::VoltageConfig;
    "stm32/exti" => Stm32Exti(stm32::exti::Exti) from stm32::exti::ExtiConfig;
    "stm32/gpio_v1" => Stm32GpioV1(stm32::gpio::GpioV1);
    "stm32/gpio_v2" => Stm32GpioV2(stm32::gpio::GpioV2) from stm32::gpio::GpioV2Config;
    "stm32/syscfg" => Stm32Syscfg(stm32::syscfg::Syscfg) from stm32::syscfg::SyscfgConfig;
    "stm32/usart" => Stm32Usart(stm32::usart::Usart) from stm32::usart::UsartConfig;
}

impl Model {
    /// Whether it has no registers on the processor's bus, so that a board lists it under `[[part]]`.
    pub fn is_part(&self) -> bool {
        matches!(
            self,
            Model::Mma8653(_)
                | Model::Mag3110(_)
                | Model::RegisterFile(_)
                | Model::Button(_)
                | Model::Ssd0323(_)
                | Model::SdSocket(_)
                | Model::Voltage(_)
        )
    }

    /// [`Device::advance`], [`Device::read`] and [`Device::next_event`] with one dispatch. Firmware that polls a
    /// register spends its time here.
    #[inline(always)]
    pub fn advance_and_read(&mut self, at: Access, io: &mut dyn Io) -> (Option<u32>, Option<u64>) {
        each_model!(self, device => {
            device.advance(io);
            (device.read(at, io), device.next_event())
        })
    }
}

impl Device for Model {
    fn ports(&self) -> &'static [Port] {
        each_model!(self, device => device.ports())
    }

    #[inline]
    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        each_model!(self, device => device.read(at, io))
    }

    #[inline]
    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        each_model!(self, device => device.write(at, value, io))
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        each_model!(self, device => device.forecast(offset))
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        each_model!(self, device => device.input(port, level, io));
    }

    #[inline]
    fn advance(&mut self, io: &mut dyn Io) {
        each_model!(self, device => device.advance(io));
    }

    #[inline]
    fn next_event(&self) -> Option<u64> {
        each_model!(self, device => device.next_event())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        each_model!(self, device => device.reset(io));
    }

    #[inline]
    fn is_transferring(&self) -> bool {
        each_model!(self, device => device.is_transferring())
    }

    fn store_to_flash(&mut self, address: u32, bytes: u8, value: u32, io: &mut dyn Io) -> FlashStore {
        each_model!(self, device => device.store_to_flash(address, bytes, value, io))
    }

    fn set_subscribed(&mut self, offset: u32, is_subscribed: bool) {
        each_model!(self, device => device.set_subscribed(offset, is_subscribed));
    }

    fn hear_event(&mut self, address: u32, io: &mut dyn Io) {
        each_model!(self, device => device.hear_event(address, io));
    }

    fn wiring_changed(&mut self, io: &mut dyn Io) {
        each_model!(self, device => device.wiring_changed(io));
    }

    #[inline]
    fn has_lazy_outputs(&self) -> bool {
        each_model!(self, device => device.has_lazy_outputs())
    }

    fn refresh_outputs(&mut self, io: &mut dyn Io) {
        each_model!(self, device => device.refresh_outputs(io));
    }

    fn hear_sleep(&mut self, sleep: Sleep, io: &mut dyn Io) {
        each_model!(self, device => device.hear_sleep(sleep, io));
    }

    #[inline]
    fn serial(&mut self) -> Option<&mut dyn Serial> {
        each_model!(self, device => device.serial())
    }

    fn part(&mut self) -> Option<&mut dyn Part> {
        each_model!(self, device => device.part())
    }
}
