//! The registers, and the way of their values from the bus to the counter, which has another clock.

use serde::{Deserialize, Serialize};

use super::bits::*;
use super::counter::{Limits, State};
use super::{LowPowerTimer, Version};
use crate::Io;
use crate::access::{field, flag};

/// The kernel clocks that a store takes to reach the counter.
const TRANSFER_TIME: u64 = 3;

/// What can be on its way. Those that arrive together do so in this order.
#[derive(Clone, Copy)]
enum Transfer {
    Compare1,
    Compare2,
    Reload,
    Repetitions,
    Enables,
    CounterReset,
    Start,
}

const TRANSFERS: [Transfer; 7] = {
    use Transfer::*;
    [Compare1, Compare2, Reload, Repetitions, Enables, CounterReset, Start]
};

// The topics of warnings.
const STORED_WHILE_OFF: u8 = 0;
const STARTED_WHILE_OFF: u8 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Registers {
    pub isr: u32,
    pub ier: u32,
    pub cfgr: u32,
    cr: u32,
    pub limits: Limits,
    or: u32,
    cfgr2: u32,
    pub ccmr: u32,
    /// For each transfer that is on its way, the edge at which it arrives. None does while the timer is disabled.
    arrivals: [Option<u64>; TRANSFERS.len()],
}

impl LowPowerTimer {
    pub(super) fn is_enabled(&self) -> bool {
        self.registers.cr & ENABLE != 0
    }

    pub(super) fn value_of(&self, offset: u32) -> Option<u32> {
        let registers = &self.registers;
        Some(match offset {
            ISR => registers.isr,
            ICR => 0,
            IER => registers.ier,
            CFGR => registers.cfgr,
            CR => registers.cr,
            CMP => registers.limits.compare[0].into(),
            ARR => registers.limits.reload.into(),
            CNT => self.counter.value.into(),
            OR => registers.or,
            CFGR2 => registers.cfgr2,
            RCR => registers.limits.repetitions.into(),
            CCMR1 => registers.ccmr,
            CCR2 => registers.limits.compare[1].into(),
            _ => return None,
        })
    }

    /// The flag that a read of a captured value clears.
    fn flag_cleared_by_read(&self, offset: u32) -> u32 {
        let channel = [CMP, CCR2].iter().position(|&register| register == offset);
        channel.map_or(0, |channel| flag(CMPM[channel], self.settings(channel) & CCSEL != 0))
    }

    pub(super) fn read_has_effect(&self, offset: u32) -> bool {
        offset == CNT && self.registers.cr & RSTARE != 0 || self.flag_cleared_by_read(offset) != 0
    }

    pub(super) fn finish_read(&mut self, offset: u32) {
        if offset == CNT {
            self.counter.value = 0;
        }
        self.registers.isr &= !self.flag_cleared_by_read(offset);
    }

    /// The bits that IER has.
    fn enables(&self) -> u32 {
        let config = self.config;
        let of_channels = CMPM[1] | CMPOK[1] | CCOF[0] | CCOF[1] | CCDE[0] | CCDE[1] | UEDE;
        (CMPM[0] | ARRM | EXTTRIG | CMPOK[0] | ARROK)
            | flag(UP | DOWN, config.has_encoder)
            | flag(UE | REPOK, config.version >= Version::V1c)
            | flag(of_channels, config.has_channels)
    }

    pub(super) fn store(&mut self, offset: u32, value: u32, io: &mut dyn Io) {
        let config = self.config;
        match offset {
            ICR => self.registers.isr &= !value,
            IER => {
                self.registers.ier = value & self.enables();
                if config.version >= Version::V2 {
                    self.send(Transfer::Enables);
                }
            }
            CFGR => {
                let bits = (CKSEL
                    | CKPOL
                    | CKFLT
                    | TRGFLT
                    | PRESC
                    | TRIGSEL
                    | TRIGEN
                    | TIMOUT
                    | WAVE
                    | PRELOAD
                    | COUNTMODE)
                    | flag(WAVPOL, !config.has_channels)
                    | flag(ENC, config.has_encoder)
                    | flag(TRIGSEL_3, config.has_16_triggers);
                self.registers.cfgr = value & bits;
            }
            CR => self.control(value, io),
            CMP => self.store_limit("CMP", Transfer::Compare1, |limits| limits.compare[0] = value as u16, io),
            CCR2 if config.has_channels => {
                self.store_limit("CCR2", Transfer::Compare2, |limits| limits.compare[1] = value as u16, io)
            }
            ARR => self.store_limit("ARR", Transfer::Reload, |limits| limits.reload = value as u16, io),
            RCR if config.version >= Version::V1c => self.store_limit(
                "RCR",
                Transfer::Repetitions,
                |limits| limits.repetitions = value as u16 & 0xff,
                io,
            ),
            OR => self.registers.or = value & 0x3f,
            CFGR2 => self.registers.cfgr2 = value & (0xff | flag(0x33 << 16, config.has_channels)),
            CCMR1 => {
                self.registers.ccmr =
                    flag(value & (0x1_0001 * (CCSEL | CCE | CCP | ICPSC | ICF)), config.has_channels)
            }
            _ => {}
        }
        let prescaler = &mut self.counter.prescaler;
        prescaler.limit = (1 << field(self.registers.cfgr, PRESC)) - 1;
        prescaler.phase &= prescaler.limit;
    }

    fn store_limit(&mut self, name: &str, transfer: Transfer, change: impl Fn(&mut Limits), io: &mut dyn Io) {
        let before = self.registers.limits;
        change(&mut self.registers.limits);
        if !self.is_enabled() && self.registers.limits != before {
            io.warn(
                STORED_WHILE_OFF,
                format_args!("has its {name} written while it is disabled; set CR.ENABLE first"),
            );
        }
        if self.is_enabled() || self.registers.limits != before {
            self.send(transfer);
        }
    }

    fn control(&mut self, value: u32, io: &mut dyn Io) {
        let commands = SNGSTRT | CNTSTRT | flag(COUNTRST | RSTARE, self.config.version >= Version::V1b);
        let old = self.registers.cr;
        if value & ENABLE == 0 {
            self.registers.cr = 0;
            self.registers.arrivals[Transfer::CounterReset as usize..].fill(None);
            self.counter.disable();
        } else if old & ENABLE == 0 {
            self.registers.cr = ENABLE;
            let arrival = self.arrival();
            self.registers.arrivals.iter_mut().flatten().for_each(|edge| *edge = arrival);
            if value & (SNGSTRT | CNTSTRT) != 0 {
                let message = format_args!(
                    "is started in the store that enables it, which it ignores; set CR.ENABLE first"
                );
                io.warn(STARTED_WHILE_OFF, message);
            }
        } else {
            self.registers.cr = old & !RSTARE | value & commands;
            let new = value & commands & !old;
            if new & (SNGSTRT | CNTSTRT) != 0 {
                self.counter.is_single = new & CNTSTRT == 0;
                self.send(Transfer::Start);
            }
            if new & COUNTRST != 0 {
                self.send(Transfer::CounterReset);
            }
        }
    }

    /// A timer that has an external clock does not wait for the edges of that, nor for those of its kernel clock.
    fn arrival(&self) -> u64 {
        self.since.saturating_add(if self.registers.cfgr & CKSEL != 0 { 0 } else { TRANSFER_TIME })
    }

    fn send(&mut self, transfer: Transfer) {
        self.registers.arrivals[transfer as usize] = Some(self.arrival());
    }

    pub(super) fn next_transfer(&self) -> Option<u64> {
        self.registers.arrivals.into_iter().flatten().min().filter(|_| self.is_enabled())
    }

    /// Acts on the transfers that have arrived.
    pub(super) fn finish_transfers(&mut self) {
        let (registers, counter) = (&mut self.registers, &mut self.counter);
        for transfer in TRANSFERS {
            if registers.arrivals[transfer as usize].take_if(|edge| *edge <= self.since).is_none() {
                continue;
            }
            match transfer {
                Transfer::Compare1 | Transfer::Compare2 => {
                    counter.preloaded.compare[transfer as usize] =
                        registers.limits.compare[transfer as usize];
                    registers.isr |= CMPOK[transfer as usize];
                }
                Transfer::Reload => {
                    counter.preloaded.reload = registers.limits.reload;
                    registers.isr |= ARROK;
                }
                Transfer::Repetitions => {
                    counter.preloaded.repetitions = registers.limits.repetitions;
                    registers.isr |= REPOK;
                }
                Transfer::Enables => registers.isr |= DIEROK,
                Transfer::CounterReset => {
                    registers.cr &= !COUNTRST;
                    counter.restart();
                }
                Transfer::Start => {
                    registers.cr &= !(SNGSTRT | CNTSTRT);
                    match counter.state {
                        State::Running => {}
                        _ if registers.cfgr & TRIGEN != 0 => counter.state = State::Armed,
                        _ => counter.start(),
                    }
                }
            }
            if registers.cfgr & PRELOAD == 0 || counter.state != State::Running {
                counter.limits = counter.preloaded;
            }
        }
    }
}
