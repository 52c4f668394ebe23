//! A DMA controller's way to the bus, which does not lead everywhere that the processor's does.

use serde::{Deserialize, Serialize};

use crate::Io;

/// Below this, a load has no side effect.
const PERIPHERALS: u32 = 0x4000_0000;

/// Addresses that a controller cannot reach.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Barrier {
    pub first: u32,
    pub last: u32,
    /// It follows "cannot reach" in the warning.
    pub name: String,
    /// Whether the memory port does reach them.
    pub peripheral_port_only: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    /// A peripheral is told how many transfers of the buffer follow this one.
    Peripheral {
        remaining: u16,
    },
    Memory,
}

/// The bus as one channel sees it. An access ignores the bits of its address that would misalign it, and gives `None`
/// for a bus error.
pub struct Reach<'a> {
    pub io: &'a mut dyn Io,
    pub barriers: &'a [Barrier],
    /// What the manual calls the channel, such as `stream` and 3.
    pub noun: &'static str,
    pub number: u8,
}

impl Reach<'_> {
    pub fn load(&mut self, side: Side, address: u32, bytes: u8) -> Option<u32> {
        self.access(side, address, bytes, |io, address| match side {
            Side::Peripheral { remaining } => io.dma_load(address, bytes, remaining.min(255) as u8),
            Side::Memory => io.load(address, bytes),
        })
    }

    pub fn store(&mut self, side: Side, address: u32, bytes: u8, value: u32) -> Option<()> {
        self.access(side, address, bytes, |io, address| match side {
            Side::Peripheral { remaining } => io.dma_store(address, bytes, value, remaining.min(255) as u8),
            Side::Memory => io.store(address, bytes, value),
        })
    }

    /// Warns if a transfer that starts at `address` is bound to fail. The source line is then the one that enables it.
    pub fn check(&mut self, side: Side, address: u32) {
        self.access(
            side,
            address,
            1,
            |io, address| {
                if address < PERIPHERALS { io.load(address, 1) } else { Some(0) }
            },
        );
    }

    #[inline]
    fn access<T>(
        &mut self,
        side: Side,
        address: u32,
        bytes: u8,
        access: impl FnOnce(&mut dyn Io, u32) -> Option<T>,
    ) -> Option<T> {
        let address = address & !(u32::from(bytes) - 1);
        let barrier = self.barriers.iter().find(|barrier| {
            (barrier.first..=barrier.last).contains(&address)
                && (side != Side::Memory || !barrier.peripheral_port_only)
        });
        let result = if barrier.is_none() { access(self.io, address) } else { None };
        if result.is_none() {
            self.warn(address, barrier);
        }
        result
    }

    #[cold]
    fn warn(&mut self, address: u32, barrier: Option<&Barrier>) {
        let (noun, number) = (self.noun, self.number);
        let cause = match barrier {
            Some(barrier) => format!("but cannot reach {}", barrier.name),
            None => "where nothing answers".into(),
        };
        self.io.warn(
            number,
            format_args!("has {noun} {number} aimed at {address:#010x}, {cause}: the transfer fails"),
        );
    }
}
