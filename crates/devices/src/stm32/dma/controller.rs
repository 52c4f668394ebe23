//! What all the DMA controllers share: requests, arbitration, timing and outputs.
//!
//! A request is served as it rises, unless the controller is still busy. A copy from memory to memory goes in bursts,
//! each of which happens at once when the time for it has passed. Copies and requests do not delay each other, and
//! neither slows the processor.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::reach::{Barrier, Reach};
use crate::port::{each_pin, joined, numbered_ports};
use crate::{Io, Level, Port, PortId, PortKind};

/// For a controller with eight channels. One with more has the same runs, each longer.
const IRQS: [Port; 17] = joined(
    numbered_ports!([] PortKind::Interrupt, "irq", 0 1 2 3 4 5 6 7),
    numbered_ports!([Port::new("master", PortKind::BusMaster)] PortKind::Input, "request", 0 1 2 3 4 5 6 7),
);
pub(super) const PORTS: &[Port] =
    &joined::<25>(&IRQS, numbered_ports!([] PortKind::Output, "served", 0 1 2 3 4 5 6 7));
const IRQ0: PortId = 0;

pub(super) const CHANNELS: u8 = 8;

/// A transfer is a load and a store, and each has an address phase and a data phase. Since every transfer takes time,
/// no chain of them can hang a run.
const EDGES_PER_TRANSFER: u64 = 4;
const TRANSFERS_PER_BURST: u16 = 32;
/// Limits the work of one call. What is left is done in later calls.
const TRANSFERS_PER_CALL: u16 = 1024;

/// A channel or a stream.
pub(super) trait Channel {
    const NOUN: &str;

    /// The transfers that it has still to make. Zero while it is disabled.
    fn remaining(&self) -> u16;

    /// Whether it copies from memory to memory, with no requests.
    fn is_copy(&self) -> bool;

    fn priority(&self) -> u32;

    fn interrupts(&self) -> bool;

    /// Does what one request asks for. After a bus error it returns `None`.
    fn transfer(&mut self, bus: &mut Reach) -> Option<()>;

    /// Notes a bus error, and disables itself.
    fn fail(&mut self);
}

/// `A` is an array of channels. Each `u16` has a bit for each channel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, bound(deserialize = "A: Default + Deserialize<'de>"))]
pub(super) struct Controller<A> {
    pub channels: Box<A>,
    barriers: Vec<Barrier>,
    /// What the manual calls the first channel.
    first_number: u8,
    /// The channels with work to do.
    awaiting_requests: u16,
    copying: u16,
    /// The requests that are high, and those that have risen since they were served.
    high: u16,
    risen: u16,
    interrupting: u16,
    /// Those whose `served` is followed.
    acknowledging: u16,
    /// When the next request can be served.
    free_at: u64,
    burst_ends_at: Option<u64>,
}

fn set_bit(bits: &mut u16, index: u8, is_set: bool) -> bool {
    let old = *bits;
    *bits = old & !(1 << index) | u16::from(is_set) << index;
    *bits != old
}

impl<C: Channel, const N: usize> Controller<[C; N]>
where
    [C; N]: Default,
{
    const ALL: u16 = u16::MAX >> (16 - N);
    const REQUEST0: PortId = N as PortId + 1;
    /// It pulses for each request that is served.
    const SERVED0: PortId = Self::REQUEST0 + N as PortId;

    pub fn new(barriers: Vec<Barrier>, first_number: u8) -> Self {
        Controller { barriers, first_number, ..Self::default() }
    }

    pub fn reset(&mut self, io: &mut dyn Io) {
        *self = Self::new(std::mem::take(&mut self.barriers), self.first_number);
        for index in 0..N as u8 {
            set_bit(&mut self.high, index, io.level(Self::REQUEST0 + index).is_high());
        }
        self.wiring_changed(io);
    }

    pub fn wiring_changed(&mut self, io: &mut dyn Io) {
        self.acknowledging = io.followed_outputs().bits_from(Self::SERVED0) as u16 & Self::ALL;
    }

    /// Lets a store to a register change a channel.
    pub fn change(&mut self, index: u8, io: &mut dyn Io, change: impl FnOnce(&mut C, &mut Reach)) {
        let had_requests = self.requests() != 0;
        self.operate(index, io, change);
        if !had_requests && self.requests() != 0 {
            self.free_at = io.now().saturating_add(EDGES_PER_TRANSFER);
        }
        if self.burst_ends_at.is_none() || self.copying == 0 {
            self.plan_burst(io.now());
        }
    }

    pub fn input(&mut self, port: PortId, level: Level, io: &mut dyn Io) {
        let index = port.wrapping_sub(Self::REQUEST0);
        if usize::from(index) >= N {
            return;
        }
        let had_requests = self.requests() != 0;
        set_bit(&mut self.high, index, level.is_high());
        match level {
            Level::High => self.risen |= self.awaiting_requests & 1 << index,
            Level::Low => {}
            // A multiplexer has taken the request away.
            Level::Floating => self.risen &= !(1 << index),
        }
        let now = io.now();
        if !had_requests && self.requests() != 0 && self.free_at <= now {
            if io.hertz() == 0 {
                self.free_at = now.saturating_add(1);
            } else {
                self.serve(now, io);
            }
        }
    }

    /// Returns whether it had anything to do.
    #[inline]
    pub fn advance(&mut self, io: &mut dyn Io) -> bool {
        let is_due = self.next_event().is_some_and(|due| due <= io.now());
        if is_due {
            self.catch_up(io);
        }
        is_due
    }

    #[inline]
    pub fn next_event(&self) -> Option<u64> {
        if self.requests() == 0 {
            return self.burst_ends_at;
        }
        Some(self.burst_ends_at.map_or(self.free_at, |end| end.min(self.free_at)))
    }

    pub fn interrupting(&self) -> u16 {
        self.interrupting
    }

    pub fn is_transferring(&self) -> bool {
        self.awaiting_requests | self.copying != 0
    }

    #[inline]
    fn requests(&self) -> u16 {
        (self.high | self.risen) & self.awaiting_requests & Self::ALL
    }

    fn catch_up(&mut self, io: &mut dyn Io) {
        let now = io.now();
        let mut transfers = 0;
        while transfers < TRANSFERS_PER_CALL {
            let Some(due) = self.next_event().filter(|&due| due <= now) else { return };
            if self.burst_ends_at == Some(due) {
                transfers += self.next_burst().map_or(1, |(_, count)| count);
                self.copy_burst(due, io);
            } else {
                transfers += 1;
                self.serve(due, io);
            }
        }
        self.free_at = now.saturating_add(EDGES_PER_TRANSFER);
        self.plan_burst(now);
    }

    /// The one with the highest priority, and of equals the first.
    fn arbitrate(&self, candidates: u16) -> Option<u8> {
        each_pin(candidates.into()).min_by_key(|&index| Reverse(self.channels[usize::from(index)].priority()))
    }

    fn serve(&mut self, time: u64, io: &mut dyn Io) {
        let Some(index) = self.arbitrate(self.requests()) else { return };
        self.free_at = time.saturating_add(EDGES_PER_TRANSFER);
        self.risen &= !(1 << index);
        self.transfer(index, 1, io);
        if self.burst_ends_at.is_none() && self.copying != 0 {
            self.plan_burst(time);
        }
        // The access has probably cleared the request, and then no event is needed.
        set_bit(&mut self.high, index, io.sample(Self::REQUEST0 + index).is_high());
        if self.acknowledging & 1 << index != 0 {
            io.drive(Self::SERVED0 + index, Level::High);
            io.drive(Self::SERVED0 + index, Level::Low);
        }
    }

    /// The channel, and how many transfers it makes.
    fn next_burst(&self) -> Option<(u8, u16)> {
        let index = self.arbitrate(self.copying & Self::ALL)?;
        Some((index, self.channels[usize::from(index)].remaining().clamp(1, TRANSFERS_PER_BURST)))
    }

    fn plan_burst(&mut self, start: u64) {
        let length = self.next_burst().map(|(_, transfers)| u64::from(transfers) * EDGES_PER_TRANSFER);
        self.burst_ends_at = length.and_then(|length| start.checked_add(length));
    }

    fn copy_burst(&mut self, time: u64, io: &mut dyn Io) {
        if let Some((index, transfers)) = self.next_burst() {
            self.transfer(index, transfers, io);
        }
        self.free_at = self.free_at.max(time);
        self.plan_burst(time);
    }

    fn transfer(&mut self, index: u8, count: u16, io: &mut dyn Io) {
        self.operate(index, io, |channel, bus| {
            let is_copy = channel.is_copy();
            for _ in 0..count {
                // A linked list may go from a copy to a transfer that waits for requests.
                if channel.remaining() != 0 && channel.is_copy() == is_copy && channel.transfer(bus).is_none()
                {
                    channel.fail();
                }
            }
        });
    }

    /// Applies `action` to a channel, and brings all that follows from its state up to date.
    fn operate(&mut self, index: u8, io: &mut dyn Io, action: impl FnOnce(&mut C, &mut Reach)) {
        let channel = &mut self.channels[usize::from(index)];
        let number = self.first_number.wrapping_add(index);
        action(channel, &mut Reach { io, barriers: &self.barriers, noun: C::NOUN, number });

        let (remaining, is_copy, interrupts) = (channel.remaining(), channel.is_copy(), channel.interrupts());
        set_bit(&mut self.awaiting_requests, index, remaining != 0 && !is_copy);
        set_bit(&mut self.copying, index, remaining != 0 && is_copy);
        self.risen &= self.awaiting_requests;
        if set_bit(&mut self.interrupting, index, interrupts) {
            io.drive(IRQ0 + index, interrupts.into());
        }
    }
}
