//! The SPI master of the nRF51.
//!
//! Follows the nRF51 Series Reference Manual, "Serial Peripheral Interface (SPI) Master". It has no chip select:
//! firmware uses a GPIO pin. Left out: the shape of the signals, so CPOL and CPHA only store, and the short delay
//! from the last bit to READY.
//!
//! Two things are our own choice: a byte that finds its double buffer full replaces the one that waits there, and a
//! data line with no pin carries ones.

use serde::{Deserialize, Serialize};

use super::{DATA_BITS, SPI, Shared, is_connected};
use crate::nrf::event;
use crate::{Access, BusStep, Io};

const READY: u32 = 0x108;
const CONFIG: u32 = 0x554;

// CONFIG
const ORDER_LSB_FIRST: u32 = 1 << 0;
const CPHA: u32 = 1 << 1;
const CPOL: u32 = 1 << 2;

const UNDRIVEN: u8 = 0xff;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Spi {
    config: u32,
    transfer: Transfer,
}

/// The state that disabling the master clears.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Transfer {
    /// The byte that is being shifted out, and when that ends.
    frame: Option<(u8, u64)>,
    is_txd_full: bool,
    is_rxd_full: bool,
    /// A received byte that waits for RXD to be read.
    next_rxd: Option<u8>,
}

impl Spi {
    pub fn read(&self, offset: u32) -> Option<u32> {
        (offset == CONFIG).then_some(self.config)
    }

    pub fn write(&mut self, at: Access, value: u32) -> Option<()> {
        match at.offset {
            CONFIG => self.config = at.merge(self.config, value) & (ORDER_LSB_FIRST | CPHA | CPOL),
            _ => return None,
        }
        Some(())
    }

    pub fn disable(&mut self) {
        self.transfer = Transfer::default();
    }

    pub fn txd_was_written(&mut self, shared: &Shared, now: u64) {
        self.transfer.is_txd_full = true;
        self.start_frame(shared, now);
    }

    pub fn rxd_was_read(&mut self, shared: &mut Shared) {
        self.transfer.is_rxd_full = false;
        self.fill_rxd(shared);
    }

    #[inline]
    pub fn advance(&mut self, shared: &mut Shared, io: &mut dyn Io) {
        while let Some((byte, ends_at)) = self.transfer.frame.take_if(|(_, ends_at)| *ends_at <= io.now()) {
            self.transfer.next_rxd = Some(self.exchange(byte, shared, io));
            self.fill_rxd(shared);
            self.start_frame(shared, ends_at);
            shared.common.signal(io);
        }
    }

    #[inline]
    pub fn next_event(&self) -> Option<u64> {
        self.transfer.frame.map(|(_, ends_at)| ends_at)
    }

    fn start_frame(&mut self, shared: &Shared, now: u64) {
        if self.transfer.frame.is_none() && self.transfer.is_txd_full {
            self.transfer.is_txd_full = false;
            self.transfer.frame = Some((shared.txd, shared.after_bits(now, DATA_BITS)));
        }
    }

    /// READY means that a byte has reached RXD, so firmware that never reads RXD sees it only once.
    fn fill_rxd(&mut self, shared: &mut Shared) {
        if !self.transfer.is_rxd_full
            && let Some(byte) = self.transfer.next_rxd.take()
        {
            shared.rxd = byte;
            self.transfer.is_rxd_full = true;
            shared.common.raise(event(READY));
        }
    }

    fn exchange(&self, byte: u8, shared: &Shared, io: &mut dyn Io) -> u8 {
        if !is_connected(shared.pselsck) {
            return UNDRIVEN;
        }
        let sent = if is_connected(shared.pselmosi) { self.reorder(byte) } else { UNDRIVEN };
        let received = io.exchange(SPI, BusStep::Transfer(sent.into())).data() as u8;
        if is_connected(shared.pselmiso) { self.reorder(received) } else { UNDRIVEN }
    }

    /// Parts take the first bit on the wire as the highest.
    fn reorder(&self, byte: u8) -> u8 {
        if self.config & ORDER_LSB_FIRST != 0 { byte.reverse_bits() } else { byte }
    }
}
