//! The shape and the timing of a frame. A *word* is what lies between the start and the stop bit, with any parity.

use super::Usart;
use super::bits::*;

const PRESCALERS: [u64; 12] = [1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256];
/// The least that BRR may hold.
const MIN_DIVIDER: u32 = 16;
const MIN_LOW_POWER_DIVIDER: u32 = 0x300;

impl Usart {
    /// The edges of the clock that this many half bits take.
    pub(super) fn duration(&self, half_bits: u64) -> u64 {
        let divider = u64::from(self.brr.max(self.min_divider()) & 0xf_ffff);
        // In 256ths of an edge, which is the resolution of an LPUART.
        let bit = if self.config.is_low_power {
            divider
        } else if self.cr1 & OVER8 != 0 {
            (divider >> 4 << 3 | divider & 7) * 256
        } else {
            divider * 256
        };
        let prescaler = PRESCALERS[usize::from(self.presc).min(PRESCALERS.len() - 1)];
        (bit * prescaler).saturating_mul(half_bits).div_ceil(512)
    }

    /// The time that many half bits after `start`.
    pub(super) fn after(&self, start: u64, half_bits: u64) -> u64 {
        start.saturating_add(self.duration(half_bits))
    }

    pub(super) fn min_divider(&self) -> u32 {
        if self.config.is_low_power { MIN_LOW_POWER_DIVIDER } else { MIN_DIVIDER }
    }

    pub(super) fn word_bits(&self) -> u32 {
        match (self.cr1 & M1, self.cr1 & M0) {
            (0, 0) => 8,
            (0, _) => 9,
            _ => 7,
        }
    }

    pub(super) fn data_bits(&self) -> u32 {
        self.word_bits() - u32::from(self.cr1 & PCE != 0)
    }

    pub(super) fn stop_half_bits(&self) -> u64 {
        [2, 1, 4, 3][(self.cr2 >> STOP_SHIFT & 3) as usize]
    }

    pub(super) fn frame_half_bits(&self) -> u64 {
        2 * u64::from(1 + self.word_bits()) + self.stop_half_bits()
    }

    pub(super) fn data_of(&self, word: u16) -> u16 {
        word & ((1 << self.data_bits()) - 1)
    }

    /// `data` with its parity bit.
    pub(super) fn word_of(&self, data: u16) -> u16 {
        let data = self.data_of(data);
        let parity = self.cr1 & PCE != 0 && (data.count_ones() % 2 == 1) != (self.cr1 & PS != 0);
        data | u16::from(parity) << self.data_bits()
    }

    /// Turns a word into its bits on the pin, the first in bit 0, or those back into the word.
    pub(super) fn transposed(&self, word: u16) -> u16 {
        let word = if self.cr2 & DATAINV != 0 { !word } else { word } & ((1 << self.word_bits()) - 1);
        if self.cr2 & MSBFIRST == 0 {
            return word;
        }
        let data = self.data_of(word);
        word ^ data | data.reverse_bits() >> (16 - self.data_bits())
    }
}
