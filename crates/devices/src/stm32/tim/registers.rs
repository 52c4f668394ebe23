//! The registers, and which of their bits a timer has. One that it lacks reads as zero.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::{CHANNELS, Config, Generation, PINS, Timer};
use crate::access::{field, flag};
use crate::{Access, Io};

pub(super) const SR: u32 = 0x10;
pub(super) const CNT: u32 = 0x24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Register {
    Cr1,
    Cr2,
    Smcr,
    Dier,
    Sr,
    Egr,
    Ccmr(usize),
    Ccer,
    Cnt,
    Psc,
    Arr,
    Rcr,
    Ccr(usize),
    Bdtr,
    Dcr,
    Dmar,
    Or,
    Af(usize),
    Tisel,
    Dtr2,
    Ecr,
}

/// The values that software sees, which for those with a preload are not yet in force.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Registers {
    pub cr1: u32,
    pub cr2: u32,
    pub smcr: u32,
    pub dier: u32,
    pub sr: u32,
    pub ccmr: [u32; CHANNELS / 2],
    pub ccer: u32,
    pub psc: u16,
    pub arr: u32,
    pub rcr: u16,
    pub ccr: [u32; CHANNELS],
    pub bdtr: u32,
    dcr: u32,
    pub or: u32,
    pub af: [u32; 2],
    pub tisel: u32,
    pub dtr2: u32,
    ecr: u32,
    /// The first store to BDTR fixes LOCK.
    is_lock_fixed: bool,
}

impl Registers {
    pub fn at_reset(config: &Config) -> Registers {
        let af = [config.has_break(), config.channels() > PINS].map(|has_input| flag(BKINE, has_input));
        Registers { arr: config.largest(), af, ..Registers::default() }
    }
}

/// `bits` for each of the first `channels`, `stride` bits apart.
fn each(bits: u32, stride: usize, channels: usize) -> u32 {
    (0..channels).fold(0, |all, index| all | bits << (stride * index))
}

impl Config {
    fn since(&self, generation: Generation, bits: u32) -> u32 {
        flag(bits, self.generation >= generation)
    }

    fn pins(&self) -> usize {
        self.channels().min(PINS)
    }

    /// The flags in the low byte of SR.
    fn flags(&self) -> u32 {
        UIF | each(CC1IF, 1, self.pins())
            | flag(COMIF | BIF, self.has_break())
            | flag(TIF, self.has_slave_mode)
    }

    /// The bits that a register has.
    fn bits_of(&self, register: Register) -> u32 {
        use Generation::*;
        let (channels, pins, complementary) = (self.channels(), self.pins(), self.complementary());
        let (has_break, has_six) = (self.has_break(), channels > PINS);
        match register {
            Register::Cr1 => {
                (CEN | UDIS | URS | OPM | ARPE)
                    | flag(CKD, channels != 0)
                    | flag(DIR | CMS, self.counts_down)
                    | self.since(F3, UIFREMAP)
                    | self.since(G4, DITHEN)
            }
            Register::Cr2 => {
                flag(MMS | self.since(G4, flag(MMS_3, self.counts_down)), self.has_master_mode)
                    | flag(CCDS, self.has_dma && channels != 0)
                    | flag(TI1S, pins == PINS || pins == 2 && self.generation >= F3 && self.has_master_mode)
                    | flag(CCPC | CCUS | each(OIS1, 2, channels) | each(OIS1N, 2, complementary), has_break)
                    | flag(MMS2, has_six)
            }
            Register::Smcr => {
                let slave = SMS | TS | MSM | self.since(F3, SMS_3) | self.since(G0, TS_4_3);
                flag(slave | self.since(G4, SMSPE | SMSPS), self.has_slave_mode)
                    | flag(ETF | ETPS | ECE | ETP | flag(OCCS, self.has_occs), self.has_etr)
            }
            Register::Dier => {
                let encoder = self.since(G4, flag(0xf << 20, self.counts_down));
                self.flags() | flag((self.flags() & !BIF) << 8, self.has_dma) | encoder
            }
            Register::Egr => self.flags() | flag(B2IF, has_six),
            Register::Ccmr(index) => {
                let half = self.since(F3, OCM_3) | 0xff & !flag(CCS, 2 * index >= PINS);
                each(half, 8, channels.saturating_sub(2 * index).min(2))
            }
            Register::Ccer => {
                each(CCE | CCP, 4, channels)
                    | each(CCNE | CCNP, 4, complementary)
                    | self.since(F4, each(CCNP, 4, pins))
            }
            Register::Cnt => self.largest(),
            Register::Psc => 0xffff,
            Register::Arr => self.largest() | self.since(G4, 0xf_ffff),
            Register::Rcr => flag(if has_six { 0xffff } else { 0xff }, has_break),
            Register::Ccr(index) => {
                flag(self.bits_of(Register::Arr) | flag(GC5C, index == 4), index < channels)
            }
            Register::Bdtr => {
                flag(0xffff | self.since(F3, BKF) | self.since(G0, BKBID), has_break)
                    | flag(BK2F | BK2E | BK2P | self.since(G0, BK2BID), has_six)
            }
            Register::Dcr => flag(DBA | DBL, self.has_dma && channels != 0),
            Register::Or => self.option_bits,
            Register::Af(0) => self.since(L4, flag(BREAK_SOURCES, has_break) | flag(ETRSEL, self.has_etr)),
            Register::Af(_) => {
                self.since(L4, flag(BREAK_SOURCES, has_six)) | self.since(G4, flag(OCRSEL, pins != 0))
            }
            Register::Tisel => self.since(G0, each(0xf, 8, pins)),
            Register::Dtr2 => flag(DTGF | DTAE | DTPE, has_break),
            Register::Ecr => flag(0x07ff_00e7, self.counts_down),
            Register::Sr | Register::Dmar => 0,
        }
    }
}

impl Timer {
    pub(super) fn register_at(&self, offset: u32) -> Option<Register> {
        use Register::*;
        const COMMON: [Register; 18] = [
            Cr1,
            Cr2,
            Smcr,
            Dier,
            Sr,
            Egr,
            Ccmr(0),
            Ccmr(1),
            Ccer,
            Cnt,
            Psc,
            Arr,
            Rcr,
            Ccr(0),
            Ccr(1),
            Ccr(2),
            Ccr(3),
            Bdtr,
        ];
        const OTHERS: [Register; 9] = [Dcr, Dmar, Or, Ccmr(2), Ccr(4), Ccr(5), Af(0), Af(1), Tisel];
        const G4: [Register; 9] = [Ccr(4), Ccr(5), Ccmr(2), Dtr2, Ecr, Tisel, Af(0), Af(1), Or];
        let index = offset as usize / 4;
        match (index.checked_sub(COMMON.len()), self.config.generation, offset) {
            (None, ..) => Some(COMMON[index]),
            (_, Generation::G4, 0x3dc) => Some(Dcr),
            (_, Generation::G4, 0x3e0) => Some(Dmar),
            (Some(index), Generation::G4, _) => G4.get(index).copied(),
            (Some(index), ..) => OTHERS.get(index).copied(),
        }
    }

    /// What a register holds, with no side effects.
    fn value_of(&self, register: Register) -> u32 {
        let registers = &self.registers;
        match register {
            Register::Cr1 => registers.cr1,
            Register::Cr2 => registers.cr2,
            Register::Smcr => registers.smcr,
            Register::Dier => registers.dier,
            Register::Sr => registers.sr,
            Register::Egr | Register::Dmar => 0,
            Register::Ccmr(index) => registers.ccmr[index],
            Register::Ccer => registers.ccer,
            Register::Cnt => self.counter_register(),
            Register::Psc => registers.psc.into(),
            Register::Arr => registers.arr,
            Register::Rcr => registers.rcr.into(),
            Register::Ccr(index) => registers.ccr[index],
            Register::Bdtr => registers.bdtr,
            Register::Dcr => registers.dcr,
            Register::Or => registers.or,
            Register::Af(index) => self.config.since(Generation::L4, registers.af[index]),
            Register::Tisel => registers.tisel,
            Register::Dtr2 => registers.dtr2,
            Register::Ecr => registers.ecr,
        }
    }

    /// The register that an access to DMAR goes to. The next access goes to the one after it.
    fn next_in_burst(&mut self) -> Option<Register> {
        let (dcr, done) = (self.registers.dcr, self.outputs.burst_accesses);
        self.outputs.burst_accesses = if u32::from(done) < field(dcr, DBL) { done + 1 } else { 0 };
        let register = self.register_at(4 * (field(dcr, DBA) + u32::from(done)));
        register.filter(|&register| register != Register::Dmar && self.config.bits_of(Register::Dcr) != 0)
    }

    pub(super) fn read_other(&mut self, offset: u32, io: &mut dyn Io) -> Option<u32> {
        let now = io.now();
        let addressed = self.register_at(offset)?;
        let mut register = Some(addressed);
        if addressed == Register::Dmar {
            self.slide_to(now);
            register = self.next_in_burst();
        }
        let value = register.map_or(0, |register| self.value_of(register));
        let sr = self.registers.sr;
        if let Some(Register::Ccr(index @ 0..PINS)) = register
            && !self.is_output(index)
        {
            self.registers.sr &= !(CC1IF << index);
        }
        if addressed == Register::Dmar || self.registers.sr != sr {
            self.publish(now, io);
        }
        Some(value)
    }

    /// The bits of a register that the present settings keep a store from changing.
    fn protected_bits(&self, register: Register) -> u32 {
        let registers = &self.registers;
        let lock = field(registers.bdtr, LOCK);
        match register {
            Register::Cr1 => flag(DIR, self.is_centred() || self.slave_mode().is_encoder()),
            Register::Cr2 => flag(OIS, lock >= 1),
            Register::Ccmr(pair) => (0..2).fold(0, |bits, half| {
                let index = 2 * pair + half;
                let is_on = registers.ccer >> (4 * index) & CCE != 0;
                let is_locked = lock == 3 && self.is_output(index);
                bits | (flag(CCS, is_on) | flag(OCM | OCM_3 | OCPE, is_locked)) << (8 * half)
            }),
            Register::Ccer if lock >= 2 => {
                (0..CHANNELS).map(|index| flag(CCP | CCNP, self.is_output(index)) << (4 * index)).sum()
            }
            Register::Ccr(index) if !self.is_output(index) => u32::MAX,
            Register::Arr | Register::Ccr(_) if registers.cr1 & DITHEN == 0 => {
                !(self.config.largest() | GC5C)
            }
            Register::Bdtr => {
                flag(LOCK, registers.is_lock_fixed)
                    | flag(!(MOE | OSSI | OSSR), lock >= 1)
                    | flag(OSSI | OSSR, lock >= 2)
            }
            Register::Af(_) | Register::Dtr2 => flag(u32::MAX, lock >= 1),
            _ => 0,
        }
    }

    pub(super) fn write_register(&mut self, register: Register, at: Access, value: u32, io: &mut dyn Io) {
        let Some(register) = (if register == Register::Dmar { self.next_in_burst() } else { Some(register) })
        else {
            return;
        };
        if register == Register::Sr {
            self.registers.sr &= value | !at.mask() | self.inputs.breaks;
            return;
        }
        let writable = at.mask() & self.config.bits_of(register) & !self.protected_bits(register);
        let old = match register {
            Register::Cnt => self.counter.value,
            Register::Af(index) => self.registers.af[index],
            _ => self.value_of(register),
        };
        let value = old & !writable | value & writable;
        self.store(register, value);
        self.settle_channels(false);
        use Register::{Af, Bdtr, Ccer, Ccmr, Cr2, Egr, Or, Smcr, Tisel};
        if matches!(register, Cr2 | Smcr | Egr | Ccmr(_) | Ccer | Bdtr | Or | Af(_) | Tisel) {
            self.listen(io);
        }
        self.settle();
    }

    /// Applies all that follows from the registers and the lines.
    pub(super) fn settle(&mut self) {
        self.settle_channels(false);
        self.settle_counter();
        self.evaluate_references();
    }

    fn store(&mut self, register: Register, value: u32) {
        let registers = &mut self.registers;
        match register {
            Register::Cr1 => registers.cr1 = value,
            Register::Cr2 => registers.cr2 = value,
            Register::Smcr => registers.smcr = value,
            Register::Dier => registers.dier = value,
            Register::Egr => self.generate(value),
            Register::Ccmr(index) => registers.ccmr[index] = value,
            Register::Ccer => registers.ccer = value,
            Register::Cnt => self.counter.value = value,
            Register::Psc => registers.psc = value as u16,
            Register::Arr => registers.arr = value,
            Register::Rcr => registers.rcr = value as u16,
            Register::Ccr(index) => registers.ccr[index] = value,
            Register::Bdtr => {
                registers.bdtr = value;
                registers.is_lock_fixed = true;
            }
            Register::Dcr => {
                registers.dcr = value;
                self.outputs.burst_accesses = 0;
            }
            Register::Or => registers.or = value,
            Register::Af(index) => registers.af[index] = value,
            Register::Tisel => registers.tisel = value,
            Register::Dtr2 => registers.dtr2 = value,
            Register::Ecr => registers.ecr = value,
            Register::Sr | Register::Dmar => {}
        }
    }

    /// A store to EGR.
    fn generate(&mut self, events: u32) {
        for index in (0..PINS).filter(|index| events & CC1IF << index != 0) {
            if self.is_output(index) {
                self.raise(CC1IF << index);
            } else {
                self.capture(index);
            }
        }
        if events & UIF != 0 {
            self.restart();
        }
        if events & COMIF != 0 {
            self.commutate();
        }
        self.raise(events & TIF);
        self.take_break(events & (BIF | B2IF));
    }
}
