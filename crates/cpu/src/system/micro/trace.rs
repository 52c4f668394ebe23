//! The ITM's stimulus ports, the DWT's cycle counter, and the DEMCR, which powers the DWT and enables DebugMonitor.

use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::debug::{self, dwt};
use super::{interrupts, is_v6, number};
use crate::system::counter::CycleCounter;
use crate::system::flag;
use crate::{Cpu, Host};

const FIRST_PORT: u32 = 0xe000_0000;
const LAST_PORT: u32 = FIRST_PORT + 4 * 31;
const PORT_ENABLE: u32 = 0xe000_0e00;
const PORT_PRIVILEGE: u32 = 0xe000_0e40;
const TRACE_CONTROL: u32 = 0xe000_0e80;
const DWT_CONTROL: u32 = 0xe000_1000;
pub(super) const CYCLE_COUNT: u32 = 0xe000_1004;
pub(super) const DEMCR: u32 = 0xe000_edfc;
pub(super) const FIRST_REGISTER: u32 = FIRST_PORT;
pub(super) const LAST_REGISTER: u32 = CYCLE_COUNT;

const PORT_READY: u32 = 1;
const ITM_ENABLE: u32 = 1 << 0;
const TRACE_CONTROL_BITS: u32 = 0x007f_0f1f;
/// Each bit keeps unprivileged code from eight ports.
const PORT_PRIVILEGE_BITS: u32 = 0xf;
const COUNT_CYCLES: u32 = 1 << 0;
/// NUMCOMP, and NOTRCPKT, NOEXTTRIG and NOPRFCNT: the comparators and the cycle counter are all there is.
const DWT_FEATURES: u32 = (dwt::COMPARATORS as u32) << 28 | 0x0d00_0000;

/// The Debug Exception and Monitor Control Register.
mod demcr {
    pub const MONITOR_ENABLE: u32 = 1 << 16;
    pub const MONITOR_PENDING: u32 = 1 << 17;
    pub const MONITOR_STEP: u32 = 1 << 18;
    pub const TRACE_ENABLE: u32 = 1 << 24;
    /// The bits that are stored: TRCENA, MON_STEP, and the vector catches and MON_REQ, which have no effect.
    pub const KEPT: u32 = TRACE_ENABLE | MONITOR_STEP | 1 << 19 | 0x7f1;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Trace {
    demcr: u32,
    /// Set if MON_EN is clear although the NVIC has DebugMonitor enabled. MON_PEND works without MON_EN.
    ignores_debug_events: bool,
    trace_control: u32,
    port_enable: u32,
    port_privilege: u32,
    counts_cycles: bool,
    cycles: CycleCounter,
}

impl Trace {
    /// TRCENA is set and the ITM is on, as a debug probe that listens to it would leave them.
    pub fn new() -> Trace {
        Trace {
            demcr: demcr::TRACE_ENABLE,
            trace_control: ITM_ENABLE,
            port_enable: u32::MAX,
            ..Trace::default()
        }
    }
}

/// `DEMCR.TRCENA`.
pub(super) fn is_powered(cpu: &Cpu) -> bool {
    cpu.system.micro.trace.demcr & demcr::TRACE_ENABLE != 0
}

/// `DEMCR.MON_EN`.
pub(super) fn is_monitor_enabled(cpu: &Cpu) -> bool {
    let micro = &cpu.system.micro;
    micro.nvic.enabled.has(number::DEBUG_MONITOR) && !micro.trace.ignores_debug_events
}

/// `DEMCR.MON_STEP`, which needs `MON_EN`.
pub(super) fn is_step_enabled(cpu: &Cpu) -> bool {
    cpu.system.micro.trace.demcr & demcr::MONITOR_STEP != 0 && is_monitor_enabled(cpu)
}

/// `DWT_CYCCNT`, if it is counting.
pub(super) fn running_cycle_count(cpu: &Cpu) -> Option<u32> {
    (cpu.system.micro.trace.counts_cycles && is_powered(cpu)).then(|| read(cpu, CYCLE_COUNT))
}

#[inline]
pub(super) fn is_stimulus_port(cpu: &Cpu, address: u32) -> bool {
    (FIRST_PORT..=LAST_PORT).contains(&(address & !3)) && !is_v6(cpu)
}

/// A write to a stimulus port.
pub(super) fn stimulate(cpu: &mut Cpu, host: &mut dyn Host, address: u32, bytes: &[u8], privileged: bool) {
    let trace = &cpu.system.micro.trace;
    let port = (address - FIRST_PORT) / 4;
    let enabled = trace.trace_control & ITM_ENABLE != 0 && trace.port_enable >> port & 1 != 0;
    if enabled && (privileged || trace.port_privilege >> (port / 8) & 1 == 0) {
        host.trace_output(cpu, port as u8, bytes);
    }
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let (trace, nvic) = (&cpu.system.micro.trace, &cpu.system.micro.nvic);
    match address {
        FIRST_PORT..=LAST_PORT => PORT_READY,
        PORT_ENABLE => trace.port_enable,
        PORT_PRIVILEGE => trace.port_privilege,
        TRACE_CONTROL => trace.trace_control,
        DWT_CONTROL => DWT_FEATURES | flag(trace.counts_cycles, COUNT_CYCLES),
        CYCLE_COUNT => trace.cycles.at(cpu.cycles()) as u32,
        DEMCR => {
            trace.demcr
                | flag(is_monitor_enabled(cpu), demcr::MONITOR_ENABLE)
                | flag(nvic.pending.has(number::DEBUG_MONITOR), demcr::MONITOR_PENDING)
        }
        _ => 0,
    }
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let (now, value) = (cpu.cycles(), write.onto(read(cpu, address)));
    let (trace, nvic) = (&mut cpu.system.micro.trace, &mut cpu.system.micro.nvic);
    match address {
        PORT_ENABLE => trace.port_enable = value,
        PORT_PRIVILEGE => trace.port_privilege = value & PORT_PRIVILEGE_BITS,
        TRACE_CONTROL => trace.trace_control = value & TRACE_CONTROL_BITS,
        DWT_CONTROL => trace.counts_cycles = value & COUNT_CYCLES != 0,
        CYCLE_COUNT => trace.cycles.set(now, value.into()),
        DEMCR => {
            trace.demcr = value & demcr::KEPT;
            trace.ignores_debug_events = value & demcr::MONITOR_ENABLE == 0;
            nvic.enabled.set(number::DEBUG_MONITOR, true);
            match value & demcr::MONITOR_PENDING {
                0 => nvic.pending.set(number::DEBUG_MONITOR, false),
                _ => interrupts::pend(cpu, number::DEBUG_MONITOR),
            }
        }
        _ => {}
    }
    let is_counting = running_cycle_count(cpu).is_some();
    cpu.system.micro.trace.cycles.set_running(now, is_counting);
    debug::reconfigure(cpu);
}
