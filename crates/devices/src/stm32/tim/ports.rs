//! The ports. The outputs fit the bits of one word, and the inputs those of another.

use crate::PortKind::{ClockInput, Input, Interrupt, Output};
use crate::{Port, PortId};

macro_rules! ports {
    ($($kind:ident: $($name:literal)*;)*) => { &[$($(Port::new($name, $kind),)*)*] };
}

pub(super) const PORTS: &[Port] = ports! {
    Interrupt: "irq" "up_irq" "cc_irq" "com_irq" "trg_irq" "brk_irq";
    Output: "up_request" "ch1_request" "ch2_request" "ch3_request" "ch4_request" "com_request" "trig_request";
    Output: "trgo" "trgo2" "cc1_trigger" "cc2_trigger" "cc3_trigger" "cc4_trigger";
    Output: "ch1" "ch2" "ch3" "ch4" "ch1n" "ch2n" "ch3n" "ch4n";
    Output: "high";
    Input: "ch1_in" "ch2_in" "ch3_in" "ch4_in" "etr_in" "bkin_in" "bkin2_in" "rtc_wakeup" "remap";
    Input: "itr0" "itr1" "itr2" "itr3" "itr4" "itr5" "itr6" "itr7" "itr8" "itr9" "itr10" "itr11" "itr12" "itr13";
    ClockInput: "lsi" "lse" "hse" "hsi" "msi" "csi" "rtcclk" "hse_rtc" "mco" "mco2";
};

/// The requests are in the order of their flags in SR.
pub(super) const REQUESTS: PortId = 6;
pub(super) const TRGO: PortId = 13;
pub(super) const TRGO2: PortId = 14;
pub(super) const CC_TRIGGERS: PortId = 15;
pub(super) const CH: PortId = 19;
pub(super) const CHN: PortId = 23;
/// It is always high, for a switched wire to bring to `remap`.
pub(super) const HIGH: PortId = 27;
pub(super) const INPUTS: PortId = 28;
pub(super) const CLOCKS: PortId = 51;

// These count from `INPUTS`. The first five inputs are the pins of the lines.
pub(super) const BKIN: u8 = 5;
pub(super) const RTC_WAKEUP: u8 = 7;
pub(super) const REMAP: u8 = 8;
pub(super) const ITR: u8 = 9;
pub(super) const INPUT_COUNT: u8 = CLOCKS - INPUTS;
