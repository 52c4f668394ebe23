//! The registers, and what they mean for the order and the timing of conversions.

use serde::{Deserialize, Serialize};

use super::queue::Queue;
use super::version::AdcV3Version::{self, F0, F3, G0, G4, H7, L0, L4};
use super::version::Register;
use crate::access::flag;
use crate::port::each_pin;
use crate::stm32::adc::clock::Clock;
use crate::stm32::adc::sequencer::{Conversion, Converter, Group, Outcome, Timing};
use crate::stm32::adc::wires::{self, MULTI, MULTI_DMA_IS_CIRCULAR, Role, Wires};
use crate::stm32::adc::{NOT_PRESELECTED, field};
use crate::{Io, PortId, SUPPLY_MICROVOLTS};

const INN0: PortId = wires::PORTS.len() as PortId;

// ISR and IER
pub const ADRDY: u32 = 1 << 0;
pub const EOSMP: u32 = 1 << 1;
pub const EOC: u32 = 1 << 2;
const EOS: u32 = 1 << 3;
const OVR: u32 = 1 << 4;
pub const JEOC: u32 = 1 << 5;
const JEOS: u32 = 1 << 6;
pub const AWD1: u32 = 1 << 7;
pub const JQOVF: u32 = 1 << 10;
pub const EOCAL: u32 = 1 << 11;
pub const LDORDY: u32 = 1 << 12;
pub const CCRDY: u32 = 1 << 13;
/// The flags that conversions set.
const RESULT_FLAGS: u32 = 0x3fe;

// CFGR
const DMAEN: u32 = 1 << 0;
const DMACFG: u32 = 1 << 1;
pub const SCANDIR: u32 = 1 << 2;
const EXTEN_SHIFT: u32 = 10;
const OVRMOD: u32 = 1 << 12;
const CONT: u32 = 1 << 13;
/// The small versions call it WAIT.
const AUTDLY: u32 = 1 << 14;
pub const AUTOFF: u32 = 1 << 15;
const DISCEN: u32 = 1 << 16;
const DISCNUM_SHIFT: u32 = 17;
const JDISCEN: u32 = 1 << 20;
const JQM: u32 = 1 << 21;
pub const CHSELRMOD: u32 = 1 << 21;
const JAUTO: u32 = 1 << 25;
pub const JQDIS: u32 = 1 << 31;

// CFGR2, SMPR and CCR
const SMALL_CKMODE_SHIFT: u32 = 30;
const SMPSEL_SHIFT: u32 = 8;
const SMPPLUS: u32 = 1 << 31;
const CKMODE_SHIFT: u32 = 16;
const PRESC_SHIFT: u32 = 18;
const PRESCALERS: [u32; 12] = [1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128, 256];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Registers {
    pub version: AdcV3Version,
    pub wires: Wires,
    pub isr: u32,
    pub ier: u32,
    pub cfgr: u32,
    pub cfgr2: u32,
    smpr: [u32; 2],
    pcsel: u32,
    /// TRx, or the H7's LTRx.
    pub tr: [u32; 3],
    pub htr: [u32; 3],
    sqr: [u32; 4],
    pub dr: u32,
    pub jsqr: Queue,
    pub ofr: [u32; 4],
    pub jdr: [u32; 4],
    pub awdcr: [u32; 2],
    difsel: u32,
    pub calfact: u32,
    pub extra: u32,
    /// Whether it is enabled, and has had its time to power up.
    pub is_ready: bool,
    /// Whether DMA has yet to read DR.
    pub is_unread: bool,
    /// Of a result whose oversampling needs a trigger for each sample.
    pub samples_taken: u32,
}

impl Registers {
    pub fn new(version: AdcV3Version, wires: Wires) -> Registers {
        let cfgr = flag(JQDIS, matches!(version, L4 | G4 | H7));
        let (tr, htr) = match version {
            H7 => ([0; 3], [0x03ff_ffff; 3]),
            F0 | L0 | G0 => ([0x0fff_0000; 3], [0; 3]),
            F3 | L4 | G4 => ([0x0fff_0000, 0x00ff_0000, 0x00ff_0000], [0; 3]),
        };
        Registers { version, wires, cfgr, tr, htr, ..Registers::default() }
    }

    /// The value of a register, unless it takes more than this to read it.
    #[inline]
    pub fn stored(&mut self, register: Register) -> Option<&mut u32> {
        Some(match register {
            Register::Isr => &mut self.isr,
            Register::Ier => &mut self.ier,
            Register::Cfgr => &mut self.cfgr,
            Register::Cfgr2 => &mut self.cfgr2,
            Register::Smpr(index) => &mut self.smpr[index],
            Register::Pcsel => &mut self.pcsel,
            Register::Tr(index) | Register::Ltr(index) => &mut self.tr[index],
            Register::Htr(index) => &mut self.htr[index],
            Register::Sqr(index) => &mut self.sqr[index],
            Register::Jsqr => &mut self.jsqr.active,
            Register::Ofr(index) => &mut self.ofr[index],
            Register::Awdcr(index) => &mut self.awdcr[index],
            Register::Difsel => &mut self.difsel,
            Register::Calfact => &mut self.calfact,
            Register::Extra => &mut self.extra,
            Register::Ccr => &mut self.wires.ccr,
            Register::Cr | Register::Dr | Register::Jdr(_) | Register::Reserved => return None,
        })
    }

    /// EXTSEL and EXTEN, or their injected twins.
    pub fn trigger(&self, group: Group) -> (u32, u32) {
        let bits = self.version.trigger_bits();
        match group {
            Group::Regular => (field(self.cfgr, (10 - bits).min(6), bits), field(self.cfgr, EXTEN_SHIFT, 2)),
            Group::Injected => (field(self.jsqr.active, 2, bits), field(self.jsqr.active, 2 + bits, 2)),
        }
    }

    pub fn queue_may_empty(&self) -> bool {
        self.cfgr & (JQM | JQDIS) == JQM
    }

    #[inline]
    pub fn has_dma(&self) -> bool {
        self.cfgr & DMAEN != 0 || self.wires.has_multi_dma()
    }

    /// The H7's DMNGT has the same two bits, and there the master's serves a dual mode too.
    pub fn dma_is_circular(&self) -> bool {
        match (self.wires.has_multi_dma(), self.version) {
            (true, H7) if self.wires.role != Role::Master => true,
            (false, _) | (true, H7) => self.cfgr & DMACFG != 0,
            (true, _) => self.wires.ccr & MULTI_DMA_IS_CIRCULAR != 0,
        }
    }

    /// An overrun that has lost a result holds requests back until its flag is cleared.
    #[inline]
    fn is_blocked(&self) -> bool {
        self.isr & OVR != 0 && self.cfgr & OVRMOD == 0
    }

    pub fn requests(&self) -> bool {
        self.is_unread && !self.is_blocked()
    }

    /// Whether the end of a conversion may change an output.
    #[inline]
    pub fn is_heard(&self) -> bool {
        let feeds_dma = self.has_dma() && !self.is_blocked() && !(self.is_unread && self.cfgr & OVRMOD != 0);
        self.ier & RESULT_FLAGS != 0 && self.isr & self.ier == 0
            || feeds_dma
            || self.wires.leads(Group::Regular, self.wires.ccr & MULTI)
            || self.wires.leads(Group::Injected, self.wires.ccr & MULTI)
    }

    /// Whether CHSELR lists up to eight channels in any order, and is not a bit for each.
    fn lists_channels(&self) -> bool {
        self.version == G0 && self.cfgr & CHSELRMOD != 0
    }

    fn sampling_time(&self, channel: u8) -> u32 {
        let smp = match self.version {
            F0 | L0 => self.smpr[0] & 7,
            G0 => field(self.smpr[0], 4 * (self.smpr[0] >> SMPSEL_SHIFT >> channel & 1), 3),
            _ => field(self.smpr[usize::from(channel >= 10)], 3 * u32::from(channel % 10), 3),
        };
        let is_longer = smp == 0 && matches!(self.version, L4 | G4) && self.smpr[0] & SMPPLUS != 0;
        self.version.sampling_times()[smp as usize] + flag(2, is_longer)
    }

    fn store_regular(&mut self, result: u32, is_last: bool) {
        let overruns = self.isr & EOC != 0;
        if !overruns || self.cfgr & OVRMOD != 0 {
            self.dr = result;
            self.is_unread = self.has_dma();
        }
        self.isr |= EOC | flag(OVR, overruns) | flag(EOS, is_last);
    }
}

impl Converter for Registers {
    fn clock(&self) -> Clock {
        let synchronous = match self.version.is_small() {
            true => [0, 2, 4, 1][field(self.cfgr2, SMALL_CKMODE_SHIFT, 2) as usize],
            false => [0, 1, 2, 4][field(self.wires.ccr, CKMODE_SHIFT, 2) as usize],
        };
        let prescaler =
            PRESCALERS[(field(self.wires.ccr, PRESC_SHIFT, 4) as usize).min(PRESCALERS.len() - 1)];
        // From revision V on, the H7 halves either clock.
        let fixed = if self.version == H7 { 2 } else { 1 };
        if synchronous == 0 { Clock::Kernel(prescaler * fixed) } else { Clock::Bus(synchronous * fixed) }
    }

    fn length(&self, group: Group) -> u8 {
        let length = match group {
            Group::Injected => (self.jsqr.active & 3) + 1,
            _ if !self.version.is_small() => (self.sqr[0] & 0xf) + 1,
            _ if self.lists_channels() => {
                (0..8).find(|rank| field(self.sqr[0], 4 * rank, 4) == 0xf).unwrap_or(8)
            }
            _ => self.sqr[0].count_ones(),
        };
        length.max(1) as u8
    }

    fn per_trigger(&self, group: Group) -> Option<u8> {
        match group {
            Group::Regular => {
                (self.cfgr & DISCEN != 0).then_some(field(self.cfgr, DISCNUM_SHIFT, 3) as u8 + 1)
            }
            Group::Injected => (self.cfgr & JDISCEN != 0).then_some(1),
        }
    }

    fn channel(&self, group: Group, rank: u8) -> u8 {
        let place = u32::from(rank);
        match group {
            Group::Injected => field(self.jsqr.active, 4 + self.version.trigger_bits() + 6 * place, 5) as u8,
            // The length takes the first place in SQR1.
            _ if !self.version.is_small() => {
                field(self.sqr[(place as usize + 1) / 5], 6 * ((place + 1) % 5), 5) as u8
            }
            _ if self.lists_channels() => field(self.sqr[0], 4 * place, 4) as u8,
            _ => {
                let index = if self.cfgr & SCANDIR != 0 { self.length(group) - 1 - rank } else { rank };
                each_pin(self.sqr[0]).nth(index.into()).unwrap_or(0)
            }
        }
    }

    fn timing(&self, group: Group, channel: u8) -> Timing {
        let sampling = self.sampling_time(channel);
        let samples = if self.oversamples_by_triggers(group) { 1 } else { self.oversampling_ratio(group) };
        Timing {
            lag: 0,
            sampling,
            total: samples * (sampling + self.version.conversion_time(self.resolution())),
        }
    }

    fn is_continuous(&self) -> bool {
        self.cfgr & CONT != 0
    }

    fn is_auto_injected(&self) -> bool {
        self.cfgr & JAUTO != 0
    }

    fn may_begin(&self, group: Group) -> bool {
        self.is_ready && (group == Group::Injected || self.cfgr & AUTDLY == 0 || self.isr & EOC == 0)
    }

    fn begin(&mut self, group: Group, io: &mut dyn Io) {
        self.wires.lead(group, self.wires.ccr & MULTI, io);
    }

    fn sample(&mut self, group: Group, channel: u8, io: &mut dyn Io) -> u32 {
        self.isr |= flag(EOSMP, group == Group::Regular);
        let bit = 1u32.checked_shl(channel.into()).unwrap_or(0);
        if self.version == H7 && self.pcsel & bit == 0 && !self.wires.is_internal(channel) {
            let message = "which PCSEL does not preselect: the real chip gives a wrong result";
            io.warn(NOT_PRESELECTED, format_args!("converts channel {channel}, {message}"));
        }
        let positive = self.wires.microvolts(channel, self.wires.ccr, io);
        if self.difsel & self.version.writable(Register::Difsel) & bit == 0 {
            return positive;
        }
        positive.saturating_add(SUPPLY_MICROVOLTS).saturating_sub(io.voltage(INN0 + channel).unwrap_or(0)) / 2
    }

    fn finish(&mut self, conversion: Conversion, is_last: bool) -> Outcome {
        if self.oversamples_by_triggers(conversion.group) {
            self.samples_taken = self.samples_taken.saturating_add(1);
            if self.samples_taken < self.oversampling_ratio(conversion.group) {
                return Outcome::Repeat;
            }
            self.samples_taken = 0;
        }
        let result = self.process(conversion);
        if conversion.group == Group::Regular {
            self.store_regular(result, is_last);
        } else {
            self.jdr[usize::from(conversion.rank % 4)] = result;
            self.isr |= JEOC | flag(JEOS, is_last);
            if is_last {
                self.jsqr.end_sequence(self.queue_may_empty());
            }
        }
        Outcome::GoOn
    }
}
