//! The DAC's registers. Most have a half for each channel.

use super::channel::*;
use super::{Dac, Version};
use crate::access::{field, flag};
use crate::{Access, Io, Master};

const CR: u32 = 0x00;
const SWTRIGR: u32 = 0x04;
const DHR12R1: u32 = 0x08;
const DHR12RD: u32 = 0x20;
const DOR1: u32 = 0x2c;
const DOR2: u32 = 0x30;
const SR: u32 = 0x34;
const CCR: u32 = 0x38;
const MCR: u32 = 0x3c;
const SHSR1: u32 = 0x40;
const SHSR2: u32 = 0x44;
const SHHR: u32 = 0x48;
const SHRR: u32 = 0x4c;
const STR1: u32 = 0x58;
const STR2: u32 = 0x5c;
const STMODR: u32 = 0x60;

/// TEN, TSEL, and BOFF where there is one.
const TRIGGER_BITS: u32 = 0x3e;
const CR_HFSEL: u32 = 1 << 15;
const MCR_HFSEL: u32 = 3 << 14;

// A channel's half of SR.
const DACRDY: u32 = 1 << 11;
const DORSTAT: u32 = 1 << 12;
const DMAUDR: u32 = 1 << 13;
const CAL_FLAG: u32 = 1 << 14;
const BWST: u32 = 1 << 15;

const OTRIM: u32 = 0x1f;
/// The trimming value that takes away the offset of the buffer, and that a reset loads.
pub(super) const FACTORY_TRIM: u32 = 0x10;

/// The datasheets' typical tWAKEUP, and the three periods of LSI that a store to SHSR takes.
const WAKEUP_MICROSECONDS: u64 = 4;
const SHSR_MICROSECONDS: u64 = 94;

/// Where a data register has its two values.
struct Format {
    mask: u32,
    /// From the first value to the second.
    stride: u32,
    /// The low bits of DHR that it lacks.
    dropped: u32,
}

/// Twelve bits aligned right and left, and eight bits. Channel 1, channel 2 and the two together each have all three.
const FORMATS: [Format; 3] = [
    Format { mask: 0xfff, stride: 16, dropped: 0 },
    Format { mask: 0xfff0, stride: 16, dropped: 0 },
    Format { mask: 0xff, stride: 8, dropped: 4 },
];

impl Dac {
    /// The format of a data register, and for each of its values the channel and which of its two holding registers.
    fn data_register(
        &self,
        offset: u32,
    ) -> (&'static Format, impl Iterator<Item = (u32, usize, usize)> + use<>) {
        let index = (offset - DHR12R1) as usize / 4;
        let (format, channel) = (&FORMATS[index % 3], index / 3);
        let places = if offset >= DHR12RD { [(0, 0), (1, 0)] } else { [(channel, 0), (channel, 1)] };
        let (channels, has_second) = (self.channel_count(), self.config.version == Version::V7);
        let values = [format.mask, format.mask << format.stride].into_iter().zip(places);
        let values = values.map(|(mask, (channel, second))| (mask, channel, second));
        (
            format,
            values.filter(move |&(_, channel, second)| channel < channels && (second == 0 || has_second)),
        )
    }

    /// A register that is made of the same bits for each channel.
    fn halves(&self, half: impl Fn(usize) -> u32) -> u32 {
        (0..self.channel_count()).fold(0, |register, index| register | half(index) << (16 * index))
    }

    fn status(&self, index: usize) -> u32 {
        let channel = &self.channels[index];
        let is_new = self.config.version == Version::V7;
        flag(DACRDY, is_new && channel.is_enabled() && channel.ready_at == 0)
            | flag(DORSTAT, channel.converts_second)
            | flag(DMAUDR, channel.has_underrun)
            | flag(CAL_FLAG, channel.cr & CEN != 0 && self.ccr >> (16 * index) & OTRIM >= FACTORY_TRIM)
            | flag(BWST, channel.busy_until != 0)
    }

    pub(super) fn value_of(&self, offset: u32) -> Option<u32> {
        let version = self.config.version;
        let has_modes = version >= Version::V3;
        Some(match offset {
            CR => self.halves(|index| self.channels[index].cr),
            SWTRIGR => 0,
            DHR12R1..DOR1 => {
                let (format, values) = self.data_register(offset);
                values.fold(0, |register, (mask, channel, second)| {
                    let held = u32::from(self.channels[channel].held[second]);
                    register | held >> format.dropped << mask.trailing_zeros() & mask
                })
            }
            DOR1 | DOR2 => {
                let [first, second] = self.channels[usize::from(offset == DOR2)].converted.map(u32::from);
                first | flag(second << 16, version == Version::V7)
            }
            SR => self.halves(|index| self.status(index)),
            CCR if has_modes => self.halves(|index| self.ccr >> (16 * index) & OTRIM),
            MCR if has_modes => self.halves(|index| self.channels[index].mcr),
            SHSR1 | SHSR2 if has_modes => self.shsr[usize::from(offset == SHSR2)],
            SHHR if has_modes => self.halves(|index| self.shhr >> (16 * index) & 0x3ff),
            SHRR if has_modes => self.halves(|index| self.shrr >> (16 * index) & 0xff),
            STR1 | STR2 if version == Version::V7 => self.channels[usize::from(offset == STR2)].str,
            STMODR if version == Version::V7 => self.halves(|index| self.stmodr >> (16 * index) & 0xf0f),
            _ => return None,
        })
    }

    /// `value` is the whole register, and `stored` only the bytes that were stored.
    pub(super) fn store(&mut self, at: Access, value: u32, stored: u32, io: &mut dyn Io) {
        let after = |microseconds: u64| {
            io.now().saturating_add((io.hertz() / 1_000_000).max(1).saturating_mul(microseconds))
        };
        match at.offset {
            DHR12R1..DOR1 => self.store_data(at, value),
            CCR => self.ccr = value,
            SHSR1 | SHSR2 => {
                let index = usize::from(at.offset == SHSR2);
                self.shsr[index] = value & 0x3ff;
                self.channels[index].busy_until = after(SHSR_MICROSECONDS);
            }
            SHHR => self.shhr = value,
            SHRR => self.shrr = value,
            STR1 | STR2 => {
                self.channels[usize::from(at.offset == STR2)].str = value & (STRSTDATA | STDIR | STINCDATA)
            }
            STMODR => self.stmodr = value,
            _ => {}
        }
        for index in 0..self.channel_count() {
            let half = value >> (16 * index) & 0xffff;
            match at.offset {
                CR => self.store_control(index, half, after(WAKEUP_MICROSECONDS)),
                SWTRIGR => {
                    self.trigger_by_software(index, stored >> index & 1 != 0, stored >> (16 + index) & 1 != 0)
                }
                SR if stored >> (16 * index) & DMAUDR != 0 => {
                    self.channels[index].has_underrun = false;
                    self.channels[index].is_stalled = false;
                }
                MCR => {
                    let channel = &mut self.channels[index];
                    let extra = flag(
                        DMADOUBLE | SINFORMAT | flag(MCR_HFSEL, index == 0),
                        self.config.version == Version::V7,
                    );
                    let writable = extra | flag(MODE, channel.cr & (EN | CEN) == 0);
                    channel.mcr = channel.mcr & !writable | half & writable;
                }
                _ => {}
            }
        }
    }

    fn store_control(&mut self, index: usize, value: u32, ready_at: u64) {
        let version = self.config.version;
        let bits = (EN | WAVE | MAMP | DMAEN)
            | TRIGGER_BITS & !flag(1 << 1, version == Version::V3)
            | flag(DMAUDRIE, version >= Version::V2)
            | flag(CEN, version >= Version::V3)
            | flag(CR_HFSEL, version == Version::V5 && index == 0);
        let was_sawtooth = self.makes_sawtooth(index);
        let channel = &mut self.channels[index];
        if value & !channel.cr & EN != 0 && version == Version::V7 {
            channel.ready_at = ready_at;
        }
        channel.set_control(value & bits);
        if self.makes_sawtooth(index) && !was_sawtooth {
            self.channels[index].reset_sawtooth();
        }
    }

    fn store_data(&mut self, at: Access, value: u32) {
        let (format, values) = self.data_register(at.offset);
        let mut served = None;
        for (mask, index, second) in values.filter(|&(mask, ..)| mask & at.mask() != 0) {
            let channel = &mut self.channels[index];
            channel.held[second] = (field(value, mask) << format.dropped) as u16;
            served = served.or(channel.is_requesting.then_some(index));
        }
        // The DMA controller acknowledges a request, whichever channel's data it then brings.
        if matches!(at.master, Master::Dma { .. } | Master::Device)
            && let Some(index) =
                served.or_else(|| self.channels.iter().position(|channel| channel.is_requesting))
        {
            self.channels[index].is_requesting = false;
        }
    }
}
