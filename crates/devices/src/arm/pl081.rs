//! The PL081 DMA controller, which has two channels and one bus master.
//!
//! Follows the PrimeCell Single Master DMA Controller Technical Reference Manual (Arm DDI 0218), "Functional
//! Overview" and "Programmer's Model". Each `request` input is a burst request (DMACBREQ). Left out: single and
//! last requests from wires, big-endian transfers, protection and locking, the test registers, and peripherals as
//! flow controllers: a channel that selects one never starts.
//!
//! A burst happens at once, when the time for it has passed. The processor is not slowed down.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::identification::identification;
use crate::port::numbered_ports;
use crate::{Access, Device, Io, Level, Port, PortId, PortKind};

const PORTS: &[Port] = numbered_ports!(
    [Port::new("irq", PortKind::Interrupt), Port::new("master", PortKind::BusMaster)]
    PortKind::Input, "request", 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15
);
const IRQ: PortId = 0;
const REQUEST0: PortId = 2;
const REQUESTS: u8 = 16;

const INT_STATUS: u32 = 0x000;
const INT_TC_STATUS: u32 = 0x004;
const INT_TC_CLEAR: u32 = 0x008;
const INT_ERROR_STATUS: u32 = 0x00c;
const INT_ERR_CLR: u32 = 0x010;
const RAW_INT_TC_STATUS: u32 = 0x014;
const RAW_INT_ERROR_STATUS: u32 = 0x018;
const ENBLD_CHNS: u32 = 0x01c;
const SOFT_BREQ: u32 = 0x020;
const SOFT_SREQ: u32 = 0x024;
const CONFIGURATION: u32 = 0x030;
const SYNC: u32 = 0x034;
const CHANNELS: u32 = 0x100;
const CHANNELS_END: u32 = 0x140;
const PERIPH_ID: [u8; 4] = [0x81, 0x10, 0x04, 0x00];

// The registers of a channel.
const CHANNEL_SIZE: u32 = 0x20;
const CX_SRC_ADDR: u32 = 0x00;
const CX_DEST_ADDR: u32 = 0x04;
const CX_LLI: u32 = 0x08;
const CX_CONTROL: u32 = 0x0c;
const CX_CONFIGURATION: u32 = 0x10;

// CxControl
const TRANSFER_SIZE: u32 = 0xfff;
const SB_SIZE_SHIFT: u32 = 12;
const DB_SIZE_SHIFT: u32 = 15;
const S_WIDTH_SHIFT: u32 = 18;
const D_WIDTH_SHIFT: u32 = 21;
const SI: u32 = 1 << 26;
const DI: u32 = 1 << 27;
const I: u32 = 1 << 31;
const BURST_SIZES: [usize; 8] = [1, 4, 8, 16, 32, 64, 128, 256];

// CxConfiguration. E is also the enable in Configuration.
const E: u32 = 1 << 0;
const SRC_PERIPHERAL_SHIFT: u32 = 1;
const DEST_PERIPHERAL_SHIFT: u32 = 6;
// FlowCntrl has one bit for each of these.
const TO_PERIPHERAL: u32 = 1 << 11;
const FROM_PERIPHERAL: u32 = 1 << 12;
const PERIPHERAL_CONTROLS_FLOW: u32 = 1 << 13;
const IE: u32 = 1 << 14;
const ITC: u32 = 1 << 15;
const A: u32 = 1 << 17;
const H: u32 = 1 << 18;
const CX_CONFIGURATION_WRITABLE: u32 = 0x5_fbdf;

/// A transfer is a load and a store, and each has an address phase and a data phase.
const EDGES_PER_TRANSFER: u64 = 4;
/// Limits the work of one call, as a linked list can be endless. What is left is done in later calls.
const BURSTS_PER_CALL: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pl081 {
    configuration: u32,
    sync: u32,
    requests: Requests,
    channels: [Channel; 2],
    burst_ends_at: Option<u64>,
}

/// One bit for each peripheral.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Requests {
    wires: u16,
    soft_burst: u16,
    soft_single: u16,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Channel {
    source: u32,
    destination: u32,
    lli: u32,
    control: u32,
    configuration: u32,
    /// Bytes that have been loaded and not yet stored.
    fifo: VecDeque<u8>,
    has_terminal_count: bool,
    has_error: bool,
}

/// The source or the destination of a channel.
#[derive(Clone, Copy)]
struct Side {
    /// Of one transfer, in bytes.
    width: usize,
    /// In transfers.
    burst: usize,
    increments: bool,
    /// Its bit in [`Requests`], or `None` for memory.
    request: Option<u16>,
}

impl Side {
    fn wants_burst(self, requests: Requests) -> bool {
        self.request.is_none_or(|bit| (requests.wires | requests.soft_burst) & bit != 0)
    }

    /// The manual requires addresses to be aligned to the width.
    fn align(self, address: u32) -> u32 {
        address & !(self.width as u32 - 1)
    }

    fn after(self, address: u32) -> u32 {
        if self.increments { address.wrapping_add(self.width as u32) } else { address }
    }
}

/// How many transfers a channel can make now.
#[derive(Clone, Copy)]
struct Burst {
    loads: usize,
    stores: usize,
}

impl Channel {
    fn source_side(&self) -> Side {
        Side {
            width: self.width(S_WIDTH_SHIFT),
            burst: self.burst_size(SB_SIZE_SHIFT),
            increments: self.control & SI != 0,
            request: self.request(FROM_PERIPHERAL, SRC_PERIPHERAL_SHIFT),
        }
    }

    fn destination_side(&self) -> Side {
        Side {
            width: self.width(D_WIDTH_SHIFT),
            burst: self.burst_size(DB_SIZE_SHIFT),
            increments: self.control & DI != 0,
            request: self.request(TO_PERIPHERAL, DEST_PERIPHERAL_SHIFT),
        }
    }

    /// Widths above a word are reserved.
    fn width(&self, shift: u32) -> usize {
        1 << (self.control >> shift & 7).min(2)
    }

    fn burst_size(&self, shift: u32) -> usize {
        BURST_SIZES[(self.control >> shift & 7) as usize]
    }

    fn request(&self, flow: u32, shift: u32) -> Option<u16> {
        (self.configuration & flow != 0).then_some(1 << (self.configuration >> shift & 0xf))
    }

    fn loads_left(&self) -> usize {
        if self.configuration & H != 0 { 0 } else { (self.control & TRANSFER_SIZE) as usize }
    }

    /// A channel that is enabled with a transfer size of zero does nothing, and stays enabled.
    fn has_work(&self) -> bool {
        self.configuration & (E | PERIPHERAL_CONTROLS_FLOW) == E
            && (self.loads_left() != 0 || self.fifo.len() >= self.destination_side().width)
    }

    fn next_burst(&self, requests: Requests) -> Option<Burst> {
        let source = self.source_side();
        let destination = self.destination_side();
        if !self.has_work() || !destination.wants_burst(requests) {
            return None;
        }
        // A peripheral gets whole bursts until the data runs out. Memory takes whatever there is.
        let batch = destination.width * if destination.request.is_some() { destination.burst } else { 1 };
        let missing = batch.saturating_sub(self.fifo.len()).div_ceil(source.width);
        let offered = match source.request {
            _ if missing == 0 => 0,
            None if destination.request.is_some() => missing,
            None => missing.max(source.burst),
            Some(_) if source.wants_burst(requests) => source.burst,
            Some(bit) => usize::from(requests.soft_single & bit != 0),
        };
        let loads = offered.min(self.loads_left());
        let bytes = self.fifo.len() + loads * source.width;
        let stores = match destination.request {
            None => bytes / destination.width,
            Some(_) if bytes < batch && loads < self.loads_left() => 0,
            Some(_) => (bytes / destination.width).min(destination.burst),
        };
        (loads != 0 || stores != 0).then_some(Burst { loads, stores })
    }

    /// Returns `None` on a bus error.
    fn transfer(&mut self, burst: Burst, requests: &mut Requests, io: &mut dyn Io) -> Option<()> {
        let source = self.source_side();
        let destination = self.destination_side();
        if let Some(bit) = source.request.filter(|_| burst.loads != 0) {
            requests.soft_burst &= !bit;
            requests.soft_single &= !bit;
        }
        if let Some(bit) = destination.request.filter(|_| burst.stores != 0) {
            requests.soft_burst &= !bit;
        }
        for _ in 0..burst.loads {
            let value = io.load(source.align(self.source), source.width as u8)?;
            self.fifo.extend(&value.to_le_bytes()[..source.width]);
            self.source = source.after(self.source);
            self.control -= 1;
        }
        for _ in 0..burst.stores {
            let bytes = self.fifo.drain(..destination.width);
            let value = bytes.rev().fold(0, |value, byte| value << 8 | u32::from(byte));
            io.store(destination.align(self.destination), destination.width as u8, value)?;
            self.destination = destination.after(self.destination);
        }
        if self.control & TRANSFER_SIZE == 0 && self.fifo.len() < destination.width {
            self.end_item(io)?;
        }
        Some(())
    }

    /// Goes on to the next item of the linked list, or stops. Returns `None` on a bus error.
    fn end_item(&mut self, io: &mut dyn Io) -> Option<()> {
        self.has_terminal_count |= self.control & I != 0;
        self.fifo.clear();
        let item = self.lli & !3;
        if item == 0 {
            self.disable();
            return Some(());
        }
        self.source = io.load(item, 4)?;
        self.destination = io.load(item.wrapping_add(CX_DEST_ADDR), 4)?;
        self.lli = io.load(item.wrapping_add(CX_LLI), 4)?;
        self.control = io.load(item.wrapping_add(CX_CONTROL), 4)?;
        Some(())
    }

    fn disable(&mut self) {
        self.configuration &= !E;
        self.fifo.clear();
    }

    fn interrupts_for_terminal_count(&self) -> bool {
        self.has_terminal_count && self.configuration & ITC != 0
    }

    fn interrupts_for_error(&self) -> bool {
        self.has_error && self.configuration & IE != 0
    }

    fn is_interrupting(&self) -> bool {
        self.interrupts_for_terminal_count() || self.interrupts_for_error()
    }

    fn read(&self, at: Access) -> Option<u32> {
        match at.offset % CHANNEL_SIZE {
            CX_SRC_ADDR => Some(self.source),
            CX_DEST_ADDR => Some(self.destination),
            CX_LLI => Some(self.lli),
            CX_CONTROL => Some(self.control),
            CX_CONFIGURATION => Some(self.configuration | if self.fifo.is_empty() { 0 } else { A }),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32) -> Option<()> {
        let value = at.merge(self.read(at)?, value);
        match at.offset % CHANNEL_SIZE {
            CX_SRC_ADDR => self.source = value,
            CX_DEST_ADDR => self.destination = value,
            CX_LLI => self.lli = value & !3,
            CX_CONTROL => self.control = value,
            _ => self.configuration = value & CX_CONFIGURATION_WRITABLE,
        }
        if self.configuration & E == 0 {
            self.disable();
        }
        Some(())
    }
}

impl Pl081 {
    fn channels_where(&self, holds: impl Fn(&Channel) -> bool) -> u32 {
        (0..).zip(&self.channels).map(|(index, channel)| u32::from(holds(channel)) << index).sum()
    }

    fn channel(&mut self, at: Access) -> &mut Channel {
        &mut self.channels[((at.offset - CHANNELS) / CHANNEL_SIZE) as usize]
    }

    /// The channel that gets the bus, and what it will do. Channel 0 has priority.
    fn arbitrate(&self) -> Option<(usize, Burst)> {
        if self.configuration & E == 0 {
            return None;
        }
        let mut channels = self.channels.iter().enumerate();
        channels.find_map(|(index, channel)| Some((index, channel.next_burst(self.requests)?)))
    }

    fn schedule(&mut self, now: u64) {
        self.burst_ends_at = self.arbitrate().map(|(_, burst)| {
            let transfers = burst.loads.max(burst.stores) as u64;
            self.burst_ends_at.unwrap_or(now.saturating_add(transfers * EDGES_PER_TRANSFER))
        });
    }

    /// Returns whether the burst was for a peripheral.
    fn run_burst(&mut self, io: &mut dyn Io) -> bool {
        let Some((index, burst)) = self.arbitrate() else { return false };
        let channel = &mut self.channels[index];
        if channel.transfer(burst, &mut self.requests, io).is_none() {
            channel.has_error = true;
            channel.disable();
        }
        channel.configuration & (TO_PERIPHERAL | FROM_PERIPHERAL) != 0
    }

    fn drive_irq(&self, io: &mut dyn Io) {
        io.drive(IRQ, self.channels.iter().any(Channel::is_interrupting).into());
    }
}

impl Device for Pl081 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        Some(match at.offset {
            INT_STATUS => self.channels_where(Channel::is_interrupting),
            INT_TC_STATUS => self.channels_where(Channel::interrupts_for_terminal_count),
            INT_ERROR_STATUS => self.channels_where(Channel::interrupts_for_error),
            INT_TC_CLEAR | INT_ERR_CLR => 0,
            RAW_INT_TC_STATUS => self.channels_where(|channel| channel.has_terminal_count),
            RAW_INT_ERROR_STATUS => self.channels_where(|channel| channel.has_error),
            ENBLD_CHNS => self.channels_where(|channel| channel.configuration & E != 0),
            SOFT_BREQ => (self.requests.soft_burst | self.requests.wires).into(),
            SOFT_SREQ => self.requests.soft_single.into(),
            CONFIGURATION => self.configuration,
            SYNC => self.sync,
            CHANNELS..CHANNELS_END => self.channel(at).read(at)?,
            _ => identification(&PERIPH_ID, at.offset)?,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        match at.offset {
            INT_TC_CLEAR => {
                for (index, channel) in self.channels.iter_mut().enumerate() {
                    channel.has_terminal_count &= value >> index & 1 == 0;
                }
            }
            INT_ERR_CLR => {
                for (index, channel) in self.channels.iter_mut().enumerate() {
                    channel.has_error &= value >> index & 1 == 0;
                }
            }
            SOFT_BREQ => self.requests.soft_burst |= value as u16,
            SOFT_SREQ => self.requests.soft_single |= value as u16,
            CONFIGURATION => self.configuration = at.merge(self.configuration, value) & 3,
            SYNC => self.sync = at.merge(self.sync, value) & 0xffff,
            CHANNELS..CHANNELS_END => self.channel(at).write(at, value)?,
            _ => return None,
        }
        self.schedule(io.now());
        self.drive_irq(io);
        Some(())
    }

    fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let Some(request) = port.checked_sub(REQUEST0).filter(|&request| request < REQUESTS) else { return };
        self.requests.wires = self.requests.wires & !(1 << request) | u16::from(level.is_high()) << request;
        self.schedule(io.now());
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let now = io.now();
        for _ in 0..BURSTS_PER_CALL {
            let Some(ended_at) = self.burst_ends_at.take_if(|time| *time <= now) else { return };
            let was_for_peripheral = self.run_burst(io);
            // A peripheral's request can fall only after this call, so its next burst must not be caught up on.
            self.schedule(if was_for_peripheral { now } else { ended_at });
            self.drive_irq(io);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.burst_ends_at
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = Pl081::default();
        for request in 0..REQUESTS {
            self.requests.wires |= u16::from(io.level(REQUEST0 + request).is_high()) << request;
        }
        self.drive_irq(io);
    }

    fn is_transferring(&self) -> bool {
        self.configuration & E != 0 && self.channels.iter().any(Channel::has_work)
    }
}
