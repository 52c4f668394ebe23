//! 256 registers of one byte, to stand in for a part that has no model. It follows no vendor's document.
//!
//! On I2C, the first byte of a write is the index. On SPI, the first byte after the select is the index, with bit 7
//! set for a read, so a burst can start only in the first 128 registers. Each byte of data moves the index on.
//! Frames of SPI count as bytes, whatever their size. No register is read-only, or changes by itself.

use std::collections::BTreeMap;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::registers::{Pointer, Registers};
use crate::{BusStep, Device, Io, Part, Port, PortKind, Reply};

const PORTS: &[Port] = &[Port::new("i2c", PortKind::I2cTarget), Port::new("spi", PortKind::SpiTarget)];

const REGISTERS: usize = 256;
const SPI_READ: u8 = 1 << 7;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct RegisterFileConfig {
    #[serde(deserialize_with = "indexed_values")]
    values: Vec<(u8, u8)>,
}

/// Reads a table such as `{ "0x0f" = 0x33, "32" = 7 }`.
fn indexed_values<'de, D: Deserializer<'de>>(table: D) -> Result<Vec<(u8, u8)>, D::Error> {
    let mut values = BTreeMap::new();
    for (key, value) in BTreeMap::<String, i64>::deserialize(table)? {
        let index = key.strip_prefix("0x").map_or_else(|| key.parse(), |hex| u8::from_str_radix(hex, 16));
        let Ok(index) = index else {
            return Err(Error::custom(format!("`{key}` is not the index of a register: write 0 to 0xff")));
        };
        let Ok(value) = u8::try_from(value) else {
            return Err(Error::custom(format!("register {key} cannot hold {value}: write 0 to 0xff")));
        };
        if values.insert(index, value).is_some() {
            return Err(Error::custom(format!("register {index:#04x} has two values")));
        }
    }
    Ok(values.into_iter().collect())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RegisterFile {
    /// Index and value of the registers that the board gives a value. The others are zero at reset.
    initial: Vec<(u8, u8)>,
    values: Vec<u8>,
    pointer: Pointer,
    is_spi_read: bool,
}

impl From<RegisterFileConfig> for RegisterFile {
    fn from(config: RegisterFileConfig) -> Self {
        let mut values = vec![0; REGISTERS];
        for &(index, value) in &config.values {
            values[usize::from(index)] = value;
        }
        RegisterFile { initial: config.values, values, pointer: Pointer::default(), is_spi_read: false }
    }
}

impl Default for RegisterFile {
    fn default() -> Self {
        RegisterFileConfig::default().into()
    }
}

impl RegisterFile {
    fn transfer(&mut self, byte: u8, io: &dyn Io) -> u8 {
        let Pointer { index, has_index } = self.pointer;
        if !has_index {
            self.pointer = Pointer { index: byte & !SPI_READ, has_index: true };
            self.is_spi_read = byte & SPI_READ != 0;
            return 0;
        }
        self.pointer.index = index.wrapping_add(1);
        if self.is_spi_read {
            return self.read_register(index);
        }
        self.write_register(index, byte, io);
        0
    }
}

impl Registers for RegisterFile {
    fn pointer(&mut self) -> &mut Pointer {
        &mut self.pointer
    }

    fn read_register(&mut self, index: u8) -> u8 {
        self.values.get(usize::from(index)).copied().unwrap_or(0)
    }

    fn write_register(&mut self, index: u8, value: u8, _: &dyn Io) {
        if let Some(register) = self.values.get_mut(usize::from(index)) {
            *register = value;
        }
    }
}

impl Part for RegisterFile {
    fn exchange(&mut self, step: BusStep, io: &mut dyn Io) -> Reply {
        match step {
            BusStep::Select(_) => {
                self.pointer.has_index = false;
                Reply::Ack
            }
            BusStep::Transfer(word) => Reply::Data(self.transfer(word as u8, io).into()),
            _ => self.exchange_on_i2c(step, io),
        }
    }
}

impl Device for RegisterFile {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn reset(&mut self, _: &mut dyn Io) {
        *self = RegisterFileConfig { values: std::mem::take(&mut self.initial) }.into();
    }

    fn part(&mut self) -> Option<&mut dyn Part> {
        Some(self)
    }
}
