//! Bit-banding: each word of an alias region stands for one bit of the first megabyte of SRAM or devices.

use opposable_isa::Width;

use crate::system::{flag, merge};
use crate::{Access, Cpu, Fault, Host, Trap};

const SRAM: u32 = 0x2000_0000;
const DEVICES: u32 = 0x4000_0000;
/// How far above its region an alias lies, and also its size.
const ALIAS_OFFSET: u32 = 0x0200_0000;

/// The bit that an alias stands for.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    alias: u32,
    byte: u32,
    index: u32,
}

#[inline]
pub(super) fn target(cpu: &Cpu, alias: u32) -> Option<Bit> {
    let offset = alias % ALIAS_OFFSET;
    let region = (alias - offset).wrapping_sub(ALIAS_OFFSET);
    (cpu.system.wiring.bit_banding && matches!(region, SRAM | DEVICES)).then(|| Bit {
        alias,
        byte: region + offset / 32,
        index: offset / 4 % 8,
    })
}

pub(in crate::system) fn aliased_bit(cpu: &Cpu, alias: u32) -> Option<(u32, u32)> {
    target(cpu, alias).map(|bit| (bit.byte, bit.index))
}

impl Bit {
    pub fn peek(self, cpu: &Cpu) -> Option<u32> {
        let mut byte = [0];
        cpu.memory.read(self.byte, &mut byte).ok().map(|()| u32::from(byte[0]) >> self.index & 1)
    }

    pub fn read(self, cpu: &mut Cpu, host: &mut dyn Host, width: Width) -> Result<u32, Trap> {
        let (address, mask) = self.place(cpu, width);
        let unit = cpu.load_as(host, address, width, true).map_err(|trap| self.blame(trap, Access::Read))?;
        Ok((unit & mask != 0).into())
    }

    pub fn write(self, cpu: &mut Cpu, host: &mut dyn Host, width: Width, set: bool) -> Result<(), Trap> {
        let (address, mask) = self.place(cpu, width);
        cpu.load_as(host, address, width, true)
            .and_then(|unit| cpu.store_as(host, address, width, merge(unit, flag(set, mask), mask), true))
            .map_err(|trap| self.blame(trap, Access::Write))
    }

    /// The aligned unit that holds the bit, which is as wide as the access to the alias; and the bit in it.
    fn place(self, cpu: &Cpu, width: Width) -> (u32, u32) {
        let offset = self.byte % width.bytes();
        let lane = if cpu.mode().big_endian { width.bytes() - 1 - offset } else { offset };
        (self.byte - offset, 1 << (8 * lane + self.index))
    }

    /// Reports a fault as one of the access that the program made.
    fn blame(self, trap: Trap, access: Access) -> Trap {
        match trap {
            Trap::DataAbort(fault) => Trap::DataAbort(Fault { address: self.alias, access, ..fault }),
            _ => trap,
        }
    }
}
