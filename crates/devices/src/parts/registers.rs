//! The usual way to reach a part's registers over I2C: the first byte of a write is an index, and each byte of data
//! moves the index on.

use serde::{Deserialize, Serialize};

use crate::{BusStep, Io, Reply};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Pointer {
    pub index: u8,
    /// Whether the next byte that is written is data.
    pub has_index: bool,
}

pub(super) trait Registers {
    fn pointer(&mut self) -> &mut Pointer;

    fn read_register(&mut self, index: u8) -> u8;

    fn write_register(&mut self, index: u8, value: u8, io: &dyn Io);

    /// The register that a burst read goes to after `index`.
    fn read_after(&self, index: u8) -> u8 {
        index.wrapping_add(1)
    }

    fn exchange_on_i2c(&mut self, step: BusStep, io: &dyn Io) -> Reply {
        let Pointer { index, has_index } = *self.pointer();
        match step {
            BusStep::Start { .. } | BusStep::Stop => self.pointer().has_index = false,
            BusStep::Write(byte) if !has_index => *self.pointer() = Pointer { index: byte, has_index: true },
            BusStep::Write(byte) => {
                self.write_register(index, byte, io);
                self.pointer().index = index.wrapping_add(1);
            }
            BusStep::Read => {
                self.pointer().index = self.read_after(index);
                return Reply::Data(self.read_register(index).into());
            }
            BusStep::Select(_) | BusStep::Transfer(_) => return Reply::Nack,
        }
        Reply::Ack
    }
}
