//! From a voltage to a data register: resolution, oversampling, gain, offset and alignment, and the analogue watchdogs.

use super::registers::{AWD1, Registers};
use super::version::AdcV3Version::{F0, G0, G4, H7, L0};
use crate::access::flag;
use crate::stm32::adc::sequencer::{Conversion, Group};
use crate::stm32::adc::{align_left, field, quantize};

// CFGR
const ALIGN: u32 = 1 << 5;
const G4_ALIGN: u32 = 1 << 15;
const AWD1SGL: u32 = 1 << 22;
const AWD1EN: u32 = 1 << 23;
const JAWD1EN: u32 = 1 << 24;
const AWD1CH_SHIFT: u32 = 26;

// CFGR2
const ROVSE: u32 = 1 << 0;
const JOVSE: u32 = 1 << 1;
const OVSS_SHIFT: u32 = 5;
const TROVS: u32 = 1 << 9;
const H7_RSHIFT1: u32 = 1 << 11;
const G4_GCOMP: u32 = 1 << 16;
const H7_LSHIFT_SHIFT: u32 = 28;

// OFRy
const OFFSETPOS: u32 = 1 << 24;
const SATEN: u32 = 1 << 25;
const OFFSET_CH_SHIFT: u32 = 26;
const OFFSET_EN: u32 = 1 << 31;
const H7_SSATE: u32 = 1 << 31;

/// Shifts right, to the nearest.
fn rounded(value: i64, shift: u32) -> i64 {
    (value + (1 << shift >> 1)) >> shift
}

impl Registers {
    pub fn resolution(&self) -> u32 {
        match self.version {
            H7 => [16, 14, 12, 10, 8, 14, 12, 8][field(self.cfgr, 2, 3) as usize],
            _ => 12 - 2 * field(self.cfgr, 3, 2),
        }
    }

    fn oversamples(&self, group: Group) -> bool {
        self.cfgr2 & if group == Group::Regular { ROVSE } else { JOVSE } != 0
    }

    pub fn oversamples_by_triggers(&self, group: Group) -> bool {
        group == Group::Regular && self.cfgr2 & (ROVSE | TROVS) == ROVSE | TROVS
    }

    pub fn oversampling_ratio(&self, group: Group) -> u32 {
        match self.version {
            _ if !self.oversamples(group) => 1,
            H7 => field(self.cfgr2, 16, 10) + 1,
            _ => 2 << field(self.cfgr2, 2, 3),
        }
    }

    /// Returns the value for the data register, and raises the flags of the watchdogs.
    pub fn process(&mut self, conversion: Conversion) -> u32 {
        let Conversion { group, channel, .. } = conversion;
        let (bits, oversamples) = (self.resolution(), self.oversamples(group));
        let sum = i64::from(quantize(conversion.microvolts, bits) * self.oversampling_ratio(group));
        let shift = flag(field(self.cfgr2, OVSS_SHIFT, 4), oversamples);
        let mut value = rounded(sum, shift);
        if self.version == H7 {
            self.watch(conversion, (value << (16 - bits)) as u32);
            return self.shift_wide(sum, shift, channel);
        }
        if self.version == G4 && self.cfgr2 & G4_GCOMP != 0 {
            value = (value * i64::from(self.extra & 0x3fff)) >> 12;
        }
        // An oversampled result has neither an offset nor an alignment, and the watchdogs see its top twelve bits.
        if oversamples {
            self.watch(conversion, value as u32 >> 4 & 0xfff);
            return value as u32 & 0xffff;
        }
        self.watch(conversion, (value << (12 - bits)) as u32);
        self.offset_and_align(value as i32, channel) as u32 & 0xffff
    }

    fn offset_and_align(&self, mut value: i32, channel: u8) -> i32 {
        let bits = self.resolution();
        let applies = |ofr: &u32| ofr & OFFSET_EN != 0 && field(*ofr, OFFSET_CH_SHIFT, 5) == channel.into();
        let ofr = self.ofr.into_iter().find(applies);
        if let Some(ofr) = ofr {
            let offset = (field(ofr, 0, 12) >> (12 - bits)) as i32;
            value += if ofr & OFFSETPOS != 0 { offset } else { -offset };
            if ofr & SATEN != 0 {
                value = value.clamp(0, (1 << bits) - 1);
            }
        }
        let is_left = self.cfgr & if self.version == G4 { G4_ALIGN } else { ALIGN } != 0;
        if is_left { align_left(value, bits, ofr.is_some_and(|ofr| ofr & SATEN == 0)) } else { value }
    }

    /// The H7 takes its offset from the sum, and has shifts in place of an alignment.
    fn shift_wide(&self, sum: i64, shift: u32, channel: u8) -> u32 {
        let bits = self.resolution();
        let applies =
            |ofr: &u32| field(*ofr, 0, 26) != 0 && field(*ofr, OFFSET_CH_SHIFT, 5) == channel.into();
        let mut value = rounded(sum, shift);
        if let Some(index) = self.ofr.iter().position(applies) {
            let ofr = self.ofr[index];
            let halved = u32::from(self.cfgr2 & H7_RSHIFT1 << index != 0);
            value = rounded(sum - i64::from(field(ofr, 0, 26) >> (16 - bits)), shift + halved);
            if ofr & H7_SSATE != 0 {
                value = value.clamp(-1 << (bits - 1), (1 << (bits - 1)) - 1);
            }
        }
        (value << (self.cfgr2 >> H7_LSHIFT_SHIFT)) as u32
    }

    /// `value` is scaled to the greatest resolution.
    fn watch(&mut self, conversion: Conversion, value: u32) {
        let channel = u32::from(conversion.channel % 32);
        let enable = if conversion.group == Group::Regular { AWD1EN } else { JAWD1EN };
        let is_chosen = self.cfgr & AWD1SGL == 0 || field(self.cfgr, AWD1CH_SHIFT, 5) == channel;
        let watches = [
            self.cfgr & enable != 0 && is_chosen,
            self.awdcr[0] >> channel & 1 != 0,
            self.awdcr[1] >> channel & 1 != 0,
        ];
        for index in (0..3).filter(|&index| watches[index]) {
            let tr = self.tr[index];
            let is_inside = match (self.version, index) {
                (H7, _) => (tr..=self.htr[index]).contains(&value),
                (F0 | L0 | G0, _) | (_, 0) => (field(tr, 0, 12)..=field(tr, 16, 12)).contains(&value),
                _ => (field(tr, 0, 8)..=field(tr, 16, 8)).contains(&(value >> 4)),
            };
            self.isr |= flag(AWD1 << index, !is_inside);
        }
    }
}
