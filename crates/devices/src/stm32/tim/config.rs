//! What one timer has.

use serde::{Deserialize, Serialize};

/// Each adds to the one before, and is named after a family that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Generation {
    F1,
    /// Capture on both edges.
    F4,
    /// UIFREMAP, modes of four bits, and for an advanced timer TRGO2, a second break input and channels 5 and 6.
    F3,
    /// AF1 and AF2, which the L4 calls OR2 and OR3.
    L4,
    /// TISEL, and more than four internal triggers.
    G0,
    /// More encoder modes, dithering and asymmetric dead time. Some registers are at other offsets.
    G4,
}

/// The default is TIM3 of an STM32F4.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub generation: Generation,
    /// From 0 to 6.
    pub channels: u8,
    /// How many of them have a complementary output. A timer with any has a break input and a repetition counter.
    pub complementary: u8,
    pub is_32_bit: bool,
    /// With centre-aligned counting and the encoder modes.
    pub counts_down: bool,
    pub has_master_mode: bool,
    pub has_slave_mode: bool,
    pub has_etr: bool,
    pub has_dma: bool,
    /// Whether ETR clears the outputs only while SMCR.OCCS is set.
    pub has_occs: bool,
    /// The bits that OR has, and those of them that are the choice of [`ITR_SELECTOR`](super::ITR_SELECTOR).
    pub option_bits: u32,
    pub itr_option_bits: u32,
    pub remaps: Box<[Remap]>,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            generation: Generation::F4,
            channels: 4,
            complementary: 0,
            is_32_bit: false,
            counts_down: true,
            has_master_mode: true,
            has_slave_mode: true,
            has_etr: true,
            has_dma: true,
            has_occs: false,
            option_bits: 0,
            itr_option_bits: 0,
            remaps: Box::default(),
        }
    }
}

impl Config {
    pub(super) fn channels(&self) -> usize {
        usize::from(self.channels).min(super::CHANNELS)
    }

    pub(super) fn complementary(&self) -> usize {
        usize::from(self.complementary).min(super::PINS)
    }

    pub(super) fn has_break(&self) -> bool {
        self.complementary != 0
    }

    /// The largest value of the counter.
    #[inline]
    pub(super) fn largest(&self) -> u32 {
        if self.is_32_bit { u32::MAX } else { 0xffff }
    }
}

/// While the bits of `mask` in `control` are those of `value`, `line` comes from `source` and not from its pin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Remap {
    pub line: Line,
    pub control: Control,
    pub mask: u32,
    pub value: u32,
    pub source: Source,
}

/// An input that has a filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Line {
    Ti1,
    Ti2,
    Ti3,
    Ti4,
    Etr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Control {
    Or,
    Af1,
    Tisel,
    /// Bit 0 is the level of the port `remap`.
    Port,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// One of the clock inputs, and what it is divided by.
    Clock(Clock, u8),
    RtcWakeup,
    /// Something that has no model, such as a comparator. The line stays low.
    Nothing,
}

/// In the order of their ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    Lsi,
    Lse,
    Hse,
    Hsi,
    Msi,
    Csi,
    Rtcclk,
    HseRtc,
    Mco,
    Mco2,
}

impl Clock {
    /// The name of its port.
    pub fn name(self) -> &'static str {
        super::ports::PORTS[usize::from(self.port())].name
    }

    pub(super) fn port(self) -> crate::PortId {
        super::ports::CLOCKS + self as crate::PortId
    }
}
