//! The registers that two or three ADCs share: CSR, CCR and CDR.
//!
//! Follows RM0090 and RM0440, "Multi ADC mode" and "Dual ADC modes". The ADCs get the bits of CCR by wires, and this
//! model reads the status and the data of those that are on over the bus. Left out: the H7's packing of four 8-bit
//! results, which come in twos here.

use serde::{Deserialize, Serialize};

use super::field;
use super::wires::{MULTI_DMA_SHIFT, TRIPLE};
use crate::port::{each_pin, joined, numbered_ports};
use crate::{Access, Device, Forecast, Io, Level, Master, Port, PortId, PortKind};

const INPUTS: [Port; 6] = joined(
    numbered_ports!([] PortKind::Input, "on", 1 2 3),
    numbered_ports!([] PortKind::Input, "multi_request", 1 2 3),
);
const PORTS: &[Port] = &joined::<33>(
    &INPUTS,
    numbered_ports!(
        [Port::new("master", PortKind::BusMaster), Port::new("request", PortKind::Output)]
        PortKind::Output, "ccr", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24
    ),
);
const ON1: PortId = 0;
const MULTI_REQUEST1: PortId = 3;
const REQUEST: PortId = 7;
const CCR0: PortId = 8;

const ADC_SIZE: u32 = 0x100;
const CCR_BITS: u32 = 0x01ff_ef1f;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AdcCommonConfig {
    /// The address of the first ADC.
    pub first_adc: u32,
    /// Whether the ADCs are `stm32/adc_v2`, and not `stm32/adc_v3`.
    pub is_v2: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct AdcCommon {
    config: AdcCommonConfig,
    ccr: u32,
    /// The ADC whose result DMA takes next, from 0.
    next: u8,
    is_requesting: bool,
}

impl From<AdcCommonConfig> for AdcCommon {
    fn from(config: AdcCommonConfig) -> Self {
        AdcCommon { config, ..AdcCommon::default() }
    }
}

enum Register {
    Csr,
    Ccr,
    Cdr,
    /// The results one at a time.
    Cdr2,
}

impl AdcCommon {
    fn register(&self, offset: u32) -> Option<Register> {
        Some(match (offset, self.config.is_v2) {
            (0x00, _) => Register::Csr,
            (0x04, true) | (0x08, false) => Register::Ccr,
            (0x08, true) | (0x0c, false) => Register::Cdr,
            (0x10, false) => Register::Cdr2,
            _ => return None,
        })
    }

    fn dma_mode(&self) -> u32 {
        field(self.ccr, MULTI_DMA_SHIFT, 2)
    }

    fn adcs(&self) -> u8 {
        if self.config.is_v2 && self.ccr & TRIPLE != 0 { 3 } else { 2 }
    }

    /// The ADC that is `steps` after the next.
    fn turn(&self, steps: u8) -> u8 {
        (self.next % self.adcs() + steps) % self.adcs()
    }

    fn results_per_request(&self) -> u8 {
        if self.dma_mode() == 1 { 1 } else { 2 }
    }

    /// An ADC that is off may have no clock, and then must not be read.
    fn load(&self, adc: u8, offset: u32, master: Master, io: &mut dyn Io) -> u32 {
        let address = self.config.first_adc.wrapping_add(ADC_SIZE * u32::from(adc) + offset);
        let value = match master {
            _ if !io.level(ON1 + adc).is_high() => None,
            Master::Dma { remaining } => io.dma_load(address, 4, remaining),
            _ => io.load(address, 4),
        };
        value.unwrap_or(0)
    }

    fn csr(&self, master: Master, io: &mut dyn Io) -> u32 {
        let (adcs, stride, flags) = if self.config.is_v2 { (3, 8, 0x3f) } else { (2, 16, 0x7ff) };
        (0..adcs).fold(0, |csr, adc| csr | (self.load(adc, 0, master, io) & flags) << (stride * adc))
    }

    /// Takes `count` results, each cut to `bits`.
    fn take(&mut self, count: u8, bits: u8, master: Master, io: &mut dyn Io) -> u32 {
        let dr = if self.config.is_v2 { 0x4c } else { 0x40 };
        let mut word = 0;
        for step in 0..count {
            word |= (self.load(self.turn(step), dr, master, io) & u32::MAX >> (32 - bits)) << (bits * step);
        }
        // The others too must learn that the transfer has ended.
        if master == (Master::Dma { remaining: 0 }) {
            (count..self.adcs()).for_each(|step| _ = self.load(self.turn(step), dr, master, io));
        }
        self.next = self.turn(count);
        self.update(io);
        word
    }

    fn update(&mut self, io: &mut dyn Io) {
        let requests =
            (0..self.results_per_request()).all(|step| io.sample(MULTI_REQUEST1 + self.turn(step)).is_high());
        if std::mem::replace(&mut self.is_requesting, requests) != requests {
            io.drive(REQUEST, requests.into());
        }
    }
}

impl Device for AdcCommon {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, io: &mut dyn Io) -> Option<u32> {
        Some(match self.register(at.offset)? {
            Register::Csr => self.csr(at.master, io),
            Register::Ccr => self.ccr,
            Register::Cdr => {
                let bits = if self.dma_mode() == 3 { 8 } else { 16 };
                self.take(self.results_per_request(), bits, at.master, io)
            }
            Register::Cdr2 => self.take(1, 32, at.master, io),
        })
    }

    fn forecast(&self, offset: u32) -> Option<Forecast> {
        Forecast::steady_until(None).filter(|_| matches!(self.register(offset), Some(Register::Ccr)))
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        if let Register::Ccr = self.register(at.offset)? {
            let ccr = at.merge(self.ccr, value) & CCR_BITS;
            for bit in each_pin(self.ccr ^ ccr) {
                io.drive(CCR0 + bit.min(24), (ccr >> bit & 1 != 0).into());
            }
            self.ccr = ccr;
            if self.dma_mode() == 0 {
                self.next = 0;
            }
            self.update(io);
        }
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        if port == ON1 && !level.is_high() {
            self.next = 0;
        }
        self.update(io);
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        io.drive(REQUEST, Level::Low);
    }
}
