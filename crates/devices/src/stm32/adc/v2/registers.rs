//! Where each version has its registers, and what they mean for a conversion.

use serde::{Deserialize, Serialize};

use super::AdcV2Version::{self, F1, F4, L1};
use crate::access::flag;
use crate::stm32::adc::clock::{Clock, Delay};
use crate::stm32::adc::sequencer::{Conversion, Converter, Group, Outcome, Timing};
use crate::stm32::adc::wires::{self, MULTI, MULTI_DMA_IS_CIRCULAR, Role, TRIPLE, Wires};
use crate::stm32::adc::{align_left, field, quantize};
use crate::{Io, PortId};

const BANK_B0: PortId = wires::PORTS.len() as PortId;
const BANK_B_CHANNELS: u8 = 13;

pub const F1_DR: u32 = 0x4c;

// SR
const AWD: u32 = 1 << 0;
pub const EOC: u32 = 1 << 1;
const JEOC: u32 = 1 << 2;
const JSTRT: u32 = 1 << 3;
const STRT: u32 = 1 << 4;
const OVR: u32 = 1 << 5;
pub const ADONS: u32 = 1 << 6;
pub const RCNR: u32 = 1 << 8;
pub const JCNR: u32 = 1 << 9;

// CR1
const AWDCH: u32 = 0x1f;
const EOCIE: u32 = 1 << 5;
const AWDIE: u32 = 1 << 6;
const JEOCIE: u32 = 1 << 7;
const SCAN: u32 = 1 << 8;
const AWDSGL: u32 = 1 << 9;
const JAUTO: u32 = 1 << 10;
const DISCEN: u32 = 1 << 11;
const JDISCEN: u32 = 1 << 12;
const DISCNUM_SHIFT: u32 = 13;
const DUALMOD_SHIFT: u32 = 16;
const JAWDEN: u32 = 1 << 22;
const AWDEN: u32 = 1 << 23;
const RES_SHIFT: u32 = 24;
const OVRIE: u32 = 1 << 26;

// CR2. The F1 has CAL and RSTCAL, and the L1 has ADC_CFG and DELS.
pub const ADON: u32 = 1 << 0;
const CONT: u32 = 1 << 1;
pub const CAL: u32 = 1 << 2;
pub const RSTCAL: u32 = 1 << 3;
const ADC_CFG: u32 = 1 << 2;
const DELS_SHIFT: u32 = 4;
const DELS_UNTIL_READ: u32 = 1;
const DMA: u32 = 1 << 8;
const DDS: u32 = 1 << 9;
const EOCS: u32 = 1 << 10;
const ALIGN: u32 = 1 << 11;
/// The F1's EXTSEL and JEXTSEL for SWSTART and JSWSTART.
const F1_SOFTWARE: u32 = 7;

// CCR
const DELAY_SHIFT: u32 = 8;
const ADCPRE_SHIFT: u32 = 16;
pub const L1_CCR_BITS: u32 = 0x0083_0000;

/// Those with an index are kept in the order of their channels or ranks, which is the reverse of their names.
pub enum Register {
    Sr,
    Cr1,
    Cr2,
    Smpr(usize),
    Jofr(usize),
    Htr,
    Ltr,
    Sqr(usize),
    Jsqr,
    Jdr(usize),
    Dr,
    Csr,
    Ccr,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Registers {
    pub version: AdcV2Version,
    pub wires: Wires,
    pub sr: u32,
    pub cr1: u32,
    pub cr2: u32,
    pub smpr: [u32; 4],
    pub jofr: [u16; 4],
    pub htr: u16,
    pub ltr: u16,
    pub sqr: [u32; 5],
    pub jsqr: u32,
    pub jdr: [u16; 4],
    pub dr: u16,
    /// Whether DMA has yet to read DR.
    pub is_unread: bool,
    /// Without DDS, requests end with the transfer, until the DMA bit is cleared.
    pub dma_has_ended: bool,
    /// The F1's calibration, or the L1's power-up.
    pub warm_up: Delay,
}

impl Default for Registers {
    fn default() -> Self {
        Registers::new(AdcV2Version::default(), Wires::default())
    }
}

impl Registers {
    pub fn new(version: AdcV2Version, wires: Wires) -> Registers {
        Registers {
            version,
            wires,
            sr: 0,
            cr1: 0,
            cr2: 0,
            smpr: [0; 4],
            jofr: [0; 4],
            htr: 0xfff,
            ltr: 0,
            sqr: [0; 5],
            jsqr: 0,
            jdr: [0; 4],
            dr: 0,
            is_unread: false,
            dma_has_ended: false,
            warm_up: Delay::None,
        }
    }

    #[inline]
    pub fn at(&self, offset: u32) -> Option<Register> {
        let word = offset as usize / 4;
        Some(match (self.version, word) {
            (_, 0) => Register::Sr,
            (_, 1) => Register::Cr1,
            (_, 2) => Register::Cr2,
            (L1, 3..=5) => Register::Smpr(5 - word),
            (L1, 6..=9) => Register::Jofr(word - 6),
            (L1, 10) | (F1 | F4, 9) => Register::Htr,
            (L1, 11) | (F1 | F4, 10) => Register::Ltr,
            (L1, 12..=16) => Register::Sqr(16 - word),
            (L1, 17) | (F1 | F4, 14) => Register::Jsqr,
            (L1, 18..=21) => Register::Jdr(word - 18),
            (L1, 22) | (F1 | F4, 19) => Register::Dr,
            (L1, 23) => Register::Smpr(3),
            (L1, 0xc0) => Register::Csr,
            (L1, 0xc1) => Register::Ccr,
            (F1 | F4, 3..=4) => Register::Smpr(4 - word),
            (F1 | F4, 5..=8) => Register::Jofr(word - 5),
            (F1 | F4, 11..=13) => Register::Sqr(13 - word),
            (F1 | F4, 15..=18) => Register::Jdr(word - 15),
            _ => return None,
        })
    }

    pub fn cr1_bits(&self) -> u32 {
        match self.version {
            F1 => 0x00cf_ffff,
            F4 => 0x07c0_ffff,
            L1 => 0x07c3_ffff,
        }
    }

    pub fn cr2_bits(&self) -> u32 {
        match self.version {
            F1 => 0x00fe_f90f,
            F4 => 0x7f7f_0f03,
            L1 => 0x7f7f_0f77,
        }
    }

    pub fn is_on(&self) -> bool {
        self.cr2 & ADON != 0
    }

    pub fn dual_mode(&self) -> u32 {
        if self.version == F1 { field(self.cr1, DUALMOD_SHIFT, 4) } else { self.wires.ccr & MULTI }
    }

    /// SWSTART or JSWSTART.
    pub fn software_start_bit(&self, group: Group) -> u32 {
        match (self.version, group) {
            (F1, Group::Regular) | (F4 | L1, Group::Injected) => 1 << 22,
            (F1, Group::Injected) => 1 << 21,
            (F4 | L1, Group::Regular) => 1 << 30,
        }
    }

    /// EXTSEL and EXTEN, or their injected twins. The F1's EXTTRIG enables the rising edge.
    pub fn trigger(&self, group: Group) -> (u32, u32) {
        match (self.version, group) {
            (F1, Group::Regular) => (field(self.cr2, 17, 3), field(self.cr2, 20, 1)),
            (F1, Group::Injected) => (field(self.cr2, 12, 3), field(self.cr2, 15, 1)),
            (F4 | L1, Group::Regular) => (field(self.cr2, 24, 4), field(self.cr2, 28, 2)),
            (F4 | L1, Group::Injected) => (field(self.cr2, 16, 4), field(self.cr2, 20, 2)),
        }
    }

    /// On the F1, software is one of the external triggers, and its bit stays set until it is chosen.
    pub fn takes_software_start(&self, group: Group) -> bool {
        self.version != F1 || self.trigger(group) == (F1_SOFTWARE, 1)
    }

    pub fn takes_trigger(&self, group: Group) -> bool {
        self.is_on() && (group == Group::Injected || self.sr & OVR == 0)
    }

    #[inline]
    pub fn has_dma(&self) -> bool {
        self.cr2 & DMA != 0 || self.wires.has_multi_dma()
    }

    pub fn dma_is_circular(&self) -> bool {
        match self.wires.has_multi_dma() {
            true => self.wires.ccr & MULTI_DMA_IS_CIRCULAR != 0,
            false => self.version == F1 || self.cr2 & DDS != 0,
        }
    }

    pub fn requests(&self) -> bool {
        self.is_unread && self.sr & OVR == 0
    }

    #[inline]
    pub fn enabled_flags(&self) -> u32 {
        let pairs = [(EOC, EOCIE), (AWD, AWDIE), (JEOC, JEOCIE), (OVR, OVRIE)];
        pairs.iter().fold(0, |flags, &(bit, enable)| flags | flag(bit, self.cr1 & enable != 0))
    }

    /// Whether the end of a conversion may change an output.
    #[inline]
    pub fn is_heard(&self) -> bool {
        let may_overrun = self.cr2 & EOCS != 0 && !self.dma_has_ended;
        let enabled = self.enabled_flags() & !flag(OVR, !may_overrun);
        let feeds_dma = self.has_dma() && !self.dma_has_ended && !(self.version == F1 && self.is_unread);
        enabled != 0 && self.sr & enabled == 0
            || feeds_dma
            || self.wires.leads(Group::Regular, self.dual_mode())
            || self.wires.leads(Group::Injected, self.dual_mode())
    }

    fn resolution(&self) -> u32 {
        12 - 2 * field(self.cr1, RES_SHIFT, 2)
    }

    fn watch(&mut self, conversion: Conversion, raw: u32) {
        let enable = if conversion.group == Group::Regular { AWDEN } else { JAWDEN };
        let is_watched = self.cr1 & AWDSGL == 0 || self.cr1 & AWDCH == conversion.channel.into();
        let scaled = raw << (12 - self.resolution());
        let is_outside = scaled < self.ltr.into() || scaled > self.htr.into();
        self.sr |= flag(AWD, self.cr1 & enable != 0 && is_watched && is_outside);
    }

    fn aligned(&self, value: i32, is_signed: bool) -> u16 {
        (if self.cr2 & ALIGN != 0 { align_left(value, self.resolution(), is_signed) } else { value }) as u16
    }

    /// In half cycles: how long this ADC begins after the master, and the least time for all to take a turn.
    fn interleaving(&self) -> (u32, u32) {
        let ccr = self.wires.ccr;
        if self.version != F4 || !matches!(ccr & 0xf, 3 | 7) || !self.wires.is_linked(Group::Regular, ccr) {
            return (0, 0);
        }
        let delay = 2 * (5 + field(ccr, DELAY_SHIFT, 4));
        let place = match self.wires.role {
            Role::Second => 1,
            Role::Third => 2,
            Role::Alone | Role::Master => 0,
        };
        (place * delay, if ccr & TRIPLE != 0 { 3 * delay } else { 2 * delay })
    }

    /// Only DMA and EOCS make the ADC look whether the last result was taken.
    fn overruns(&self) -> bool {
        match self.has_dma() {
            true => self.is_unread && self.version != F1,
            false => self.cr2 & EOCS != 0 && self.sr & EOC != 0,
        }
    }
}

impl Converter for Registers {
    fn clock(&self) -> Clock {
        let adcpre = field(self.wires.ccr, ADCPRE_SHIFT, 2);
        match self.version {
            F1 => Clock::Kernel(1),
            F4 => Clock::Bus(2 * (adcpre + 1)),
            L1 => Clock::Kernel(1 << adcpre),
        }
    }

    fn length(&self, group: Group) -> u8 {
        let last = match (group, self.version) {
            (Group::Injected, _) => field(self.jsqr, 20, 2),
            (Group::Regular, L1) => field(self.sqr[4], 20, 5).min(27),
            (Group::Regular, _) => field(self.sqr[2], 20, 4),
        };
        if self.cr1 & SCAN != 0 || self.per_trigger(group).is_some() { last as u8 + 1 } else { 1 }
    }

    fn per_trigger(&self, group: Group) -> Option<u8> {
        match group {
            Group::Regular => (self.cr1 & DISCEN != 0).then_some(field(self.cr1, DISCNUM_SHIFT, 3) as u8 + 1),
            Group::Injected => (self.cr1 & JDISCEN != 0).then_some(1),
        }
    }

    fn channel(&self, group: Group, rank: u8) -> u8 {
        let rank = u32::from(rank);
        match group {
            Group::Regular => field(self.sqr[rank as usize / 6], 5 * (rank % 6), 5) as u8,
            // A short sequence ends at JSQ4.
            Group::Injected => field(self.jsqr, 5 * (rank + 3 - field(self.jsqr, 20, 2)), 5) as u8,
        }
    }

    fn timing(&self, group: Group, channel: u8) -> Timing {
        let smp = field(self.smpr[usize::from(channel / 10)], 3 * u32::from(channel % 10), 3) as usize;
        let (sampling, converting) = match self.version {
            F1 => ([3, 15, 27, 57, 83, 111, 143, 479][smp], 25),
            F4 => ([6, 30, 56, 112, 168, 224, 288, 960][smp], 2 * self.resolution()),
            L1 => ([8, 18, 32, 48, 96, 192, 384, 768][smp], 2 * (self.resolution() + 1).min(12)),
        };
        let (lag, period) = if group == Group::Regular { self.interleaving() } else { (0, 0) };
        Timing { lag, sampling, total: period.max(sampling + converting) }
    }

    fn is_continuous(&self) -> bool {
        self.cr2 & CONT != 0
    }

    fn is_auto_injected(&self) -> bool {
        self.cr1 & JAUTO != 0
    }

    fn may_begin(&self, group: Group) -> bool {
        let waits_for_read = field(self.cr2, DELS_SHIFT, 3) == DELS_UNTIL_READ && self.sr & EOC != 0;
        !self.warm_up.is_pending() && (group == Group::Injected || !waits_for_read)
    }

    fn begin(&mut self, group: Group, io: &mut dyn Io) {
        self.sr |= if group == Group::Regular { STRT } else { JSTRT };
        self.wires.lead(group, self.dual_mode(), io);
    }

    fn sample(&mut self, _: Group, channel: u8, io: &mut dyn Io) -> u32 {
        // Channels 4 and 5 are in both banks.
        if self.version == L1
            && self.cr2 & ADC_CFG != 0
            && channel < BANK_B_CHANNELS
            && !matches!(channel, 4 | 5)
        {
            return io.voltage(BANK_B0 + channel).unwrap_or(0);
        }
        self.wires.microvolts(channel, if self.version == F1 { self.cr2 } else { self.wires.ccr }, io)
    }

    fn finish(&mut self, conversion: Conversion, is_last: bool) -> Outcome {
        let raw = quantize(conversion.microvolts, self.resolution());
        self.watch(conversion, raw);
        if conversion.group == Group::Injected {
            let rank = usize::from(conversion.rank % 4);
            self.jdr[rank] = self.aligned(raw as i32 - i32::from(self.jofr[rank]), true);
            self.sr |= flag(JEOC | flag(EOC, self.version == F1), is_last);
        } else if self.overruns() {
            self.sr |= OVR;
            return Outcome::Halt;
        } else {
            self.dr = self.aligned(raw as i32, false);
            self.is_unread = self.has_dma() && !self.dma_has_ended;
            self.sr |= flag(EOC, is_last || self.cr2 & EOCS != 0);
        }
        Outcome::GoOn
    }
}
