//! One channel of the DAC: its data, its waves and its DMA request.

use serde::{Deserialize, Serialize};

use crate::access::field;

// A channel's half of CR.
pub(super) const EN: u32 = 1 << 0;
pub(super) const WAVE: u32 = 3 << 6;
pub(super) const MAMP: u32 = 0xf << 8;
pub(super) const DMAEN: u32 = 1 << 12;
pub(super) const DMAUDRIE: u32 = 1 << 13;
pub(super) const CEN: u32 = 1 << 14;

// The values of WAVE. Where there is no sawtooth, 3 is a triangle too.
const NOISE: u32 = 1;
pub(super) const SAWTOOTH: u32 = 3;

// A channel's half of MCR.
pub(super) const MODE: u32 = 7;
pub(super) const DMADOUBLE: u32 = 1 << 8;
pub(super) const SINFORMAT: u32 = 1 << 9;

// STR
pub(super) const STRSTDATA: u32 = 0xfff;
pub(super) const STDIR: u32 = 1 << 12;
pub(super) const STINCDATA: u32 = 0xffff << 16;

pub(super) const FULL_SCALE: u16 = 0xfff;
const LFSR_PRELOAD: u16 = 0xaaa;
const LFSR_TAPS: u16 = 1 << 6 | 1 << 4 | 1 << 1 | 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Channel {
    /// Its halves of CR and MCR, and its STR.
    pub cr: u32,
    pub mcr: u32,
    pub str: u32,
    /// DHR and DHRB, and DOR and DORB. The second of each serves the double data mode.
    pub held: [u16; 2],
    pub converted: [u16; 2],
    /// DORSTAT: whether DORB is converted.
    pub converts_second: bool,
    second_is_next: bool,
    lfsr: u16,
    /// How far the triangle is into its period.
    triangle: u16,
    sawtooth: u16,
    pub is_requesting: bool,
    /// DMAUDR, and whether that has stopped the requests.
    pub has_underrun: bool,
    pub is_stalled: bool,
    /// The edges at which DACRDY is set and BWST is cleared, or zero if they have passed.
    pub ready_at: u64,
    pub busy_until: u64,
}

impl Default for Channel {
    fn default() -> Channel {
        Channel {
            cr: 0,
            mcr: 0,
            str: 0,
            held: [0; 2],
            converted: [0; 2],
            converts_second: false,
            second_is_next: false,
            lfsr: LFSR_PRELOAD,
            triangle: 0,
            sawtooth: 0,
            is_requesting: false,
            has_underrun: false,
            is_stalled: false,
            ready_at: 0,
            busy_until: 0,
        }
    }
}

impl Channel {
    pub fn is_enabled(&self) -> bool {
        self.cr & EN != 0
    }

    /// The value that the output has.
    pub fn output(&self) -> u16 {
        self.converted[usize::from(self.converts_second)] & FULL_SCALE
    }

    pub fn set_control(&mut self, cr: u32) {
        self.cr = cr;
        if cr & WAVE == 0 {
            self.lfsr = LFSR_PRELOAD;
            self.triangle = 0;
        }
        if cr & DMAEN == 0 {
            self.is_requesting = false;
            self.is_stalled = false;
            self.second_is_next = false;
        }
    }

    /// Moves the held data to the output.
    pub fn load(&mut self) {
        let sign = if self.mcr & SINFORMAT != 0 { 0x800 } else { 0 };
        self.converted = self.held.map(|held| held ^ sign);
        self.converts_second = false;
    }

    /// Converts at a trigger, and returns whether it has used up the held data.
    pub fn convert(&mut self) -> bool {
        if std::mem::take(&mut self.second_is_next) {
            self.converts_second = true;
            return false;
        }
        self.load();
        self.second_is_next = self.mcr & DMADOUBLE != 0;
        let amplitude = ((2 << field(self.cr, MAMP)) - 1).min(FULL_SCALE.into()) as u16;
        let wave = match field(self.cr, WAVE) {
            0 => 0,
            NOISE => self.next_noise() & amplitude,
            _ => self.next_triangle(amplitude),
        };
        self.converted[0] = self.converted[0].saturating_add(wave).min(FULL_SCALE);
        true
    }

    fn next_noise(&mut self) -> u16 {
        let value = self.lfsr & FULL_SCALE;
        let feedback = (value & LFSR_TAPS).count_ones() % 2 == 1 || value == 0;
        self.lfsr = value >> 1 | u16::from(feedback) << 11;
        value
    }

    fn next_triangle(&mut self, amplitude: u16) -> u16 {
        let position = self.triangle % (2 * amplitude);
        self.triangle = position + 1;
        position.min(2 * amplitude - position)
    }

    pub fn reset_sawtooth(&mut self) {
        self.set_sawtooth((field(self.str, STRSTDATA) << 4) as u16);
    }

    pub fn step_sawtooth(&mut self) {
        let (value, step) = (self.sawtooth, field(self.str, STINCDATA) as u16);
        self.set_sawtooth(if self.str & STDIR != 0 {
            value.saturating_add(step)
        } else {
            value.saturating_sub(step)
        });
    }

    fn set_sawtooth(&mut self, value: u16) {
        self.sawtooth = value;
        self.converted[0] = value >> 4;
        self.converts_second = false;
    }

    /// Asks for the next data. A request that has not been served is an underrun, where the DAC detects that.
    pub fn request(&mut self, detects_underrun: bool) {
        if self.cr & DMAEN == 0 || self.is_stalled {
            return;
        }
        self.is_stalled = self.is_requesting && detects_underrun;
        self.has_underrun |= self.is_stalled;
        self.is_requesting = !self.is_stalled;
    }
}
