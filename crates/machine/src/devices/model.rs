//! The list of models. They are an enum, so that the state of a board can be cloned and stored.

use serde::{Deserialize, Serialize};

use super::device::{Device, Listening, Port};
use super::{cmsdk, mps2, nrf51, pl011, stellaris};

macro_rules! models {
    ($($name:literal => $variant:ident($device:ty), outputs: $outputs:literal, uart: $uart:literal;)*) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub(crate) enum Model {
            $(#[serde(rename = $name)] $variant($device),)*
        }

        impl Model {
            /// What board files call them.
            pub const NAMES: &[&str] = &[$($name),*];

            pub fn by_name(name: &str) -> Option<Model> {
                match name {
                    $($name => Some(Model::$variant(Default::default())),)*
                    _ => None,
                }
            }

            /// How many interrupt outputs it has.
            pub fn outputs(&self) -> usize {
                match self { $(Model::$variant(_) => $outputs,)* }
            }

            pub fn is_uart(&self) -> bool {
                match self { $(Model::$variant(_) => $uart,)* }
            }

            pub fn reset(&mut self) {
                match self { $(Model::$variant(device) => *device = Default::default(),)* }
            }
        }

        macro_rules! each_model {
            ($model:expr, $bound:ident => $call:expr) => {
                match $model { $(Model::$variant($bound) => $call,)* }
            };
        }
    };
}

models! {
    "cmsdk-uart" => CmsdkUart(cmsdk::Uart), outputs: 2, uart: true;
    "cmsdk-timer" => CmsdkTimer(cmsdk::Timer), outputs: 1, uart: false;
    "cmsdk-dual-timer" => CmsdkDualTimer(cmsdk::DualTimer), outputs: 1, uart: false;
    "cmsdk-watchdog" => CmsdkWatchdog(cmsdk::Watchdog), outputs: 1, uart: false;
    "mps2-fpgaio" => Mps2FpgaIo(mps2::FpgaIo), outputs: 0, uart: false;
    "pl011" => Pl011(pl011::Uart), outputs: 1, uart: true;
    "stellaris-timer" => StellarisTimer(stellaris::Timer), outputs: 2, uart: false;
    "stellaris-gpio" => StellarisGpio(stellaris::Gpio), outputs: 0, uart: false;
    "nrf51-uart" => Nrf51Uart(nrf51::Uart), outputs: 1, uart: true;
    "nrf51-timer" => Nrf51Timer(nrf51::Timer), outputs: 1, uart: false;
    "nrf51-rng" => Nrf51Rng(nrf51::Rng), outputs: 1, uart: false;
    "nrf51-nvmc" => Nrf51Nvmc(nrf51::Nvmc), outputs: 0, uart: false;
    "nrf51-gpio" => Nrf51Gpio(nrf51::Gpio), outputs: 0, uart: false;
    "microbit-twi" => MicrobitTwi(nrf51::Twi), outputs: 0, uart: false;
}

impl Device for Model {
    #[inline]
    fn read(&mut self, offset: u32, port: &mut Port) -> Option<u32> {
        each_model!(self, device => device.read(offset, port))
    }

    #[inline]
    fn write(&mut self, offset: u32, value: u32, port: &mut Port) -> Option<()> {
        each_model!(self, device => device.write(offset, value, port))
    }

    #[inline]
    fn advance(&mut self, port: &Port) {
        each_model!(self, device => device.advance(port));
    }

    #[inline]
    fn next_event(&self, port: &Port) -> Option<u64> {
        each_model!(self, device => device.next_event(port))
    }

    #[inline]
    fn interrupts(&self) -> u8 {
        each_model!(self, device => device.interrupts())
    }

    fn wants_reset(&self) -> bool {
        each_model!(self, device => device.wants_reset())
    }

    #[inline]
    fn listening(&self) -> Listening {
        each_model!(self, device => device.listening())
    }

    fn receive(&mut self, byte: u8) {
        each_model!(self, device => device.receive(byte));
    }

    fn unread(&self) -> Option<u8> {
        each_model!(self, device => device.unread())
    }

    fn programs_flash(&self) -> bool {
        each_model!(self, device => device.programs_flash())
    }
}
