//! The performance monitor: a cycle counter, which counts one for each tick of time, and no event counters.

use serde::{Deserialize, Serialize};

use crate::Cpu;
use crate::system::counter::CycleCounter;
use crate::system::flag;

const ENABLE: u32 = 1 << 0;
const RESET_CYCLES: u32 = 1 << 2;
const EVERY_64TH: u32 = 1 << 3;
/// E, D, X and DP.
const CONTROL_BITS: u32 = 0x39;
const IMPLEMENTED_BY_ARM: u32 = 0x41 << 24;
/// The cycle counter's bit in the registers that have one for each counter.
const CYCLES: u32 = 1 << 31;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PerformanceMonitor {
    control: u32,
    counting: bool,
    open_to_user: bool,
    /// Cycles since the register was last written, before any division.
    cycles: CycleCounter,
    written: u32,
    /// Whether the register had overflowed when it was last written.
    overflowed: bool,
}

/// A register of the performance monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::system) enum Counter {
    Control,
    /// ARMv6's control register, which alone starts the counter.
    LegacyControl,
    EnableSet,
    EnableClear,
    Overflow,
    Cycles,
    UserEnable,
    /// The registers of the event counters, which read as zero.
    Events,
    /// The overflow interrupt is wired to nothing, so its enables read as zero.
    Interrupts,
}

impl Counter {
    pub(super) fn at(v7: bool, (crn, _, crm, opc2): (u8, u8, u8, u8)) -> Option<Counter> {
        Some(match (v7, crn, crm, opc2) {
            (true, 9, 12, 0) => Counter::Control,
            (true, 9, 12, 1) => Counter::EnableSet,
            (true, 9, 12, 2) => Counter::EnableClear,
            (true, 9, 12, 3) => Counter::Overflow,
            (true, 9, 13, 0) | (false, 15, 12, 1) => Counter::Cycles,
            (true, 9, 12, 4..=7) | (true, 9, 13, 1 | 2) | (false, 15, 12, 2 | 3) => Counter::Events,
            (true, 9, 14, 0) => Counter::UserEnable,
            (true, 9, 14, 1 | 2) => Counter::Interrupts,
            (false, 15, 12, 0) => Counter::LegacyControl,
            _ => return None,
        })
    }
}

impl PerformanceMonitor {
    pub fn is_open_to_user(&self, register: Counter, write: bool) -> bool {
        match register {
            Counter::UserEnable => !write,
            Counter::Interrupts => false,
            _ => self.open_to_user,
        }
    }

    /// The count, with its carries.
    fn count(&self, now: u64) -> u64 {
        let divisor = if self.control & EVERY_64TH != 0 { 64 } else { 1 };
        (self.cycles.at(now) / divisor).wrapping_add(self.written.into())
    }

    fn has_overflowed(&self, now: u64) -> bool {
        self.overflowed || self.count(now) > u32::MAX.into()
    }

    fn set_count(&mut self, now: u64, count: u32) {
        self.overflowed = self.has_overflowed(now);
        self.written = count;
        self.cycles.set(now, 0);
    }
}

pub(super) fn read(cpu: &Cpu, register: Counter) -> u32 {
    let monitor = &cpu.system.classic.performance;
    match register {
        Counter::Control => IMPLEMENTED_BY_ARM | monitor.control,
        Counter::LegacyControl => monitor.control,
        Counter::EnableSet | Counter::EnableClear => flag(monitor.counting, CYCLES),
        Counter::Overflow => flag(monitor.has_overflowed(cpu.cycles()), CYCLES),
        Counter::Cycles => monitor.count(cpu.cycles()) as u32,
        Counter::UserEnable => monitor.open_to_user.into(),
        Counter::Events | Counter::Interrupts => 0,
    }
}

pub(super) fn write(cpu: &mut Cpu, register: Counter, value: u32) {
    let now = cpu.cycles();
    let monitor = &mut cpu.system.classic.performance;
    let count = monitor.count(now) as u32;
    match register {
        Counter::Control | Counter::LegacyControl => {
            monitor.set_count(now, flag(value & RESET_CYCLES == 0, count));
            monitor.control = value & CONTROL_BITS;
            monitor.counting |= register == Counter::LegacyControl;
        }
        Counter::EnableSet => monitor.counting |= value & CYCLES != 0,
        Counter::EnableClear => monitor.counting &= value & CYCLES == 0,
        Counter::Overflow => {
            monitor.set_count(now, count);
            monitor.overflowed &= value & CYCLES == 0;
        }
        Counter::Cycles => monitor.set_count(now, value),
        Counter::UserEnable => monitor.open_to_user = value & 1 != 0,
        Counter::Events | Counter::Interrupts => {}
    }
    monitor.cycles.set_running(now, monitor.counting && monitor.control & ENABLE != 0);
}
