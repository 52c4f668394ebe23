//! What a snapshot keeps of a machine, apart from its processor and its memory.

use std::num::NonZeroU32;
use std::time::Duration;

use opposable_cpu::Cpu;
use serde::{Deserialize, Serialize};

use crate::console::Console;
use crate::environment::semihosting::SemihostingState;
use crate::polls::Polls;
use crate::rtt::{Rtt, SearchedTo};
use crate::start::Start;
use crate::svd::Registers;
use crate::time::{ClockId, Events, Tick, Time};
use crate::turns::Turns;
use crate::wiring::Devices;
use crate::{Exit, HeapInfo};

/// Ticks in a virtual second when no board says otherwise.
pub(crate) const DEFAULT_CLOCK_HZ: NonZeroU32 = NonZeroU32::new(100_000_000).unwrap();

/// All that the guest's future depends on, outside its processor and memory. No value of it can cause a panic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub(crate) clock_hz: NonZeroU32,
    pub(crate) start: Start,
    /// The starts and ends of the RAM that is only a guess, and gives way to what the user maps.
    pub(crate) guessed_ram: Vec<(u64, u64)>,
    pub(crate) time: Time,
    pub(crate) events: Events,
    /// Present if there are two processors.
    pub(crate) turns: Option<Box<Turns>>,
    pub(crate) devices: Devices,
    pub(crate) registers: Registers,
    pub(crate) polls: Polls,
    pub(crate) console: Console,
    pub(crate) semihosting: SemihostingState,
    pub(crate) rtt: Rtt,
    #[serde(skip)]
    pub(crate) rtt_searched_to: SearchedTo,
    /// How the program ended, with the count and the PC that it left. It stays ended while those do.
    pub(crate) ended: Option<(Exit, u64, u32)>,
}

impl Default for State {
    fn default() -> Self {
        State {
            clock_hz: DEFAULT_CLOCK_HZ,
            start: Start::default(),
            guessed_ram: Vec::new(),
            time: Time::default(),
            events: Events::default(),
            turns: None,
            devices: Devices::default(),
            registers: Registers::default(),
            polls: Polls::default(),
            console: Console::default(),
            semihosting: SemihostingState::default(),
            rtt: Rtt::Absent,
            rtt_searched_to: SearchedTo::default(),
            ended: None,
        }
    }
}

impl State {
    /// As `clone_from`, but reuses what it can. Fuzzers restore a snapshot a million times a second.
    pub(crate) fn restore(&mut self, saved: &State) {
        let State {
            clock_hz,
            start,
            guessed_ram,
            time,
            events,
            turns,
            devices,
            registers,
            polls,
            console,
            semihosting,
            rtt,
            rtt_searched_to: _,
            ended,
        } = saved;
        self.clock_hz = *clock_hz;
        self.start.clone_from(start);
        self.guessed_ram.clone_from(guessed_ram);
        self.time.clone_from(time);
        self.events.clone_from(events);
        self.turns.clone_from(turns);
        self.devices.restore(devices);
        self.registers.clone_from(registers);
        self.polls.clone_from(polls);
        self.console.clone_from(console);
        self.semihosting.clone_from(semihosting);
        self.rtt.clone_from(rtt);
        self.ended = *ended;
    }

    pub fn clock_hz(&self) -> u32 {
        self.clock_hz.get()
    }

    /// The virtual time, given the machine's `cpu`.
    #[inline]
    pub fn ticks(&self, cpu: &Cpu) -> Tick {
        self.time.now(cpu.cycles())
    }

    /// How many of the ticks so far have passed in sleep.
    pub fn ticks_asleep(&self) -> u64 {
        self.time.asleep()
    }

    pub(crate) fn millisecond(&self) -> u64 {
        u64::from(self.clock_hz()).div_ceil(1000)
    }

    /// The present frequency of a clock, rounded down.
    pub(crate) fn hertz(&self, clock: Option<ClockId>) -> u64 {
        self.time.tree.rate(clock).times(self.clock_hz().into())
    }

    /// The number of the processor that is in the `Cpu`, from 0.
    #[inline]
    pub fn running_processor(&self) -> u8 {
        self.turns.as_deref().map_or(0, Turns::running)
    }

    /// To be called when the processor or its clock has changed.
    pub(crate) fn restart_core(&mut self, now: Tick, cycles: u64) {
        self.time.restart_core(now, cycles, if self.turns.is_some() { 2 } else { 1 });
    }

    /// How long `ticks` of virtual time are.
    pub fn duration(&self, ticks: u64) -> Duration {
        Duration::from_secs(ticks) / self.clock_hz.get()
    }

    /// The heap and the stack that the program was given.
    pub fn heap_info(&self) -> HeapInfo {
        self.semihosting.heap
    }

    /// The name of the register or device at `address`, if the board or an SVD file gives one.
    pub fn name_at(&self, address: u32) -> Option<String> {
        self.registers.chip().name_at(address)
    }

    /// Whether it is one of the parts that `opposable chips` lists.
    pub fn has_generated_chip(&self) -> bool {
        !self.registers.chip().generated.is_empty()
    }
}
