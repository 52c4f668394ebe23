//! The I2S mode, in which every word has 16 bits and a sample is one or two words.

use serde::{Deserialize, Serialize};

use super::I2S_CLOCK;
use super::registers::*;
use crate::Io;
use crate::stm32::spi::i2s_bit_edges;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct I2s {
    pub i2scfgr: u32,
    pub i2spr: u32,
    /// The words that have been started since I2SE was set, modulo 256.
    pub words: u8,
    /// What was left over in converting the last word's time to edges of the bus clock.
    remainder: u64,
}

impl Default for I2s {
    fn default() -> I2s {
        I2s { i2scfgr: 0, i2spr: 2, words: 0, remainder: 0 }
    }
}

impl I2s {
    #[inline]
    pub fn is_selected(&self) -> bool {
        self.i2scfgr & I2SMOD != 0
    }

    pub fn is_running(&self) -> bool {
        self.i2scfgr & (I2SE | I2SCFG_MASTER) == I2SE | I2SCFG_MASTER
    }

    #[inline]
    pub fn receives(&self) -> bool {
        self.i2scfgr & I2SCFG_RECEIVE != 0
    }

    fn words_per_channel(&self) -> u32 {
        if self.i2scfgr & DATLEN != 0 { 2 } else { 1 }
    }

    /// Whether the next word to start is of the right channel.
    pub fn is_right_channel(&self) -> bool {
        u32::from(self.words) & self.words_per_channel() != 0
    }

    /// Whether the word that was started last is of the right channel.
    pub fn was_right_channel(&self) -> bool {
        u32::from(self.words.wrapping_sub(1)) & self.words_per_channel() != 0
    }

    /// Returns the edges of the bus clock that it will take, or `None` if the I2S clock is off.
    pub fn start_word(&mut self, io: &dyn Io) -> Option<u64> {
        let (edges, remainder) = self.word_edges(io)?;
        self.remainder = remainder;
        self.words = self.words.wrapping_add(1);
        Some(edges)
    }

    /// The edges of the bus clock that the next word takes, and the remainder.
    pub fn word_edges(&self, io: &dyn Io) -> Option<(u64, u64)> {
        let channel_bits = if self.i2scfgr & (CHLEN | DATLEN) != 0 { 32 } else { 16 };
        let divider = 2 * (self.i2spr & I2SDIV) + u32::from(self.i2spr & ODD != 0);
        let bit = i2s_bit_edges(divider, self.i2spr & MCKOE != 0, channel_bits);
        let edges = u64::from(bit * channel_bits / self.words_per_channel());
        if !io.connected_ports().contains(I2S_CLOCK) {
            return Some((edges, 0));
        }
        let scaled = edges.saturating_mul(io.hertz()).saturating_add(self.remainder);
        let hertz = io.hertz_of(I2S_CLOCK);
        Some((scaled.checked_div(hertz)?.max(1), scaled % hertz))
    }
}
