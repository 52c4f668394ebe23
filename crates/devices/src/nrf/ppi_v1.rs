//! The interconnect, through which an event of one peripheral starts a task of another.
//!
//! Follows the nRF51 Series Reference Manual, "Programmable Peripheral Interconnect (PPI)". A task comes one edge of
//! the 16 MHz clock after its event.

use serde::{Deserialize, Serialize};

use super::EVENTS;
use crate::port::each_pin;
use crate::{Access, Device, Io, Port, PortKind};

const PORTS: &[Port] = &[Port::new("master", PortKind::BusMaster)];

/// For each group, a task that enables its channels and one that disables them.
const TASKS_END: u32 = 0x020;
const CHEN: u32 = 0x500;
const CHENSET: u32 = 0x504;
const CHENCLR: u32 = 0x508;
/// For each channel, EEP and TEP.
const CH: u32 = 0x510;
const CH_END: u32 = 0x590;
const CHG: u32 = 0x800;
const CHG_END: u32 = 0x810;

const PROGRAMMABLE: usize = 16;
const GROUPS: usize = 4;
const ALL_CHANNELS: u32 = 0xfff0_ffff;

const PERIPHERALS: std::ops::Range<u32> = 0x4000_0000..0x4002_0000;
const RADIO: u32 = 0x4000_1000;
const TIMER0: u32 = 0x4000_8000;
const RTC0: u32 = 0x4000_b000;
/// Also AAR.
const CCM: u32 = 0x4000_f000;

const FIRST_FIXED: usize = 20;
const FIXED: [[u32; 2]; 12] = [
    [TIMER0 + 0x140, RADIO],         // COMPARE[0], TXEN
    [TIMER0 + 0x140, RADIO + 0x004], // COMPARE[0], RXEN
    [TIMER0 + 0x144, RADIO + 0x010], // COMPARE[1], DISABLE
    [RADIO + 0x128, CCM],            // BCMATCH, START
    [RADIO + 0x100, CCM],            // READY, KSGEN
    [RADIO + 0x104, CCM + 0x004],    // ADDRESS, CRYPT
    [RADIO + 0x104, TIMER0 + 0x044], // ADDRESS, CAPTURE[1]
    [RADIO + 0x10c, TIMER0 + 0x048], // END, CAPTURE[2]
    [RTC0 + 0x140, RADIO],           // COMPARE[0], TXEN
    [RTC0 + 0x140, RADIO + 0x004],   // COMPARE[0], RXEN
    [RTC0 + 0x140, TIMER0 + 0x00c],  // COMPARE[0], CLEAR
    [RTC0 + 0x140, TIMER0],          // COMPARE[0], START
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PpiV1 {
    enabled: u32,
    /// The addresses of each channel's event and task.
    channels: [[u32; 2]; PROGRAMMABLE],
    groups: [u32; GROUPS],
    /// The channels whose event has come, and the edge at which their tasks start.
    triggered: Option<(u32, u64)>,
}

impl PpiV1 {
    fn endpoints(&self, channel: u8) -> [u32; 2] {
        let fixed = || FIXED.get(usize::from(channel).checked_sub(FIRST_FIXED)?);
        self.channels.get(usize::from(channel)).or_else(fixed).copied().unwrap_or_default()
    }

    /// The enabled channels, each with its event.
    fn events(&self) -> impl Iterator<Item = (u8, u32)> {
        each_pin(self.enabled).map(|channel| (channel, self.endpoints(channel)[0]))
    }

    fn listens_to(&self, address: u32) -> bool {
        self.events().any(|(_, event)| event == address)
    }

    /// Subscribes to the events that are wanted now and were not `before`, and the reverse.
    fn update_subscriptions(&self, before: &PpiV1, io: &mut dyn Io) {
        for (_, event) in before.events().chain(self.events()) {
            if before.listens_to(event) != self.listens_to(event) {
                io.subscribe(event, self.listens_to(event));
            }
        }
    }

    fn endpoint_mut(&mut self, offset: u32) -> &mut u32 {
        &mut self.channels.as_flattened_mut()[(offset - CH) as usize / 4]
    }
}

/// It has no way to any other register, or to memory.
fn is_task(address: u32) -> bool {
    PERIPHERALS.contains(&address) && address % 0x1000 < EVENTS && address.is_multiple_of(4)
}

impl Device for PpiV1 {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        match at.offset {
            ..TASKS_END => Some(0),
            CHEN | CHENSET | CHENCLR => Some(self.enabled),
            CH..CH_END => Some(*self.endpoint_mut(at.offset)),
            CHG..CHG_END => Some(self.groups[(at.offset - CHG) as usize / 4]),
            _ => None,
        }
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let before = self.clone();
        match at.offset {
            ..TASKS_END if value & 1 == 0 => {}
            ..TASKS_END if at.offset.is_multiple_of(8) => self.enabled |= self.groups[at.offset as usize / 8],
            ..TASKS_END => self.enabled &= !self.groups[at.offset as usize / 8],
            CHEN => self.enabled = at.merge(self.enabled, value) & ALL_CHANNELS,
            CHENSET => self.enabled |= value & ALL_CHANNELS,
            CHENCLR => self.enabled &= !value,
            CH..CH_END => {
                let endpoint = self.endpoint_mut(at.offset);
                *endpoint = at.merge(*endpoint, value);
            }
            CHG..CHG_END => {
                let group = &mut self.groups[(at.offset - CHG) as usize / 4];
                *group = at.merge(*group, value) & ALL_CHANNELS;
            }
            _ => return None,
        }
        self.update_subscriptions(&before, io);
        Some(())
    }

    fn hear_event(&mut self, address: u32, io: &mut dyn Io) {
        let channels: u32 =
            self.events().filter(|&(_, event)| event == address).map(|(channel, _)| 1 << channel).sum();
        if channels != 0 {
            self.triggered.get_or_insert((0, io.now().saturating_add(1))).0 |= channels;
        }
    }

    fn advance(&mut self, io: &mut dyn Io) {
        let Some((channels, _)) = self.triggered.take_if(|(_, time)| *time <= io.now()) else { return };
        for task in each_pin(channels).map(|channel| self.endpoints(channel)[1]).filter(|&task| is_task(task))
        {
            // A task that is not there does nothing.
            let _ = io.store(task, 4, 1);
        }
    }

    fn next_event(&self) -> Option<u64> {
        self.triggered.map(|(_, time)| time)
    }

    fn is_transferring(&self) -> bool {
        self.enabled != 0
    }

    fn reset(&mut self, io: &mut dyn Io) {
        let before = std::mem::take(self);
        self.update_subscriptions(&before, io);
    }
}
