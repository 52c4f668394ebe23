//! Debug events (ARMv7-M Architecture Reference Manual, C1.5): watchpoints, breakpoints and steps that the program
//! sets up for itself. Each halts for a debugger if one is attached, and else raises DebugMonitor.
//!
//! The engines know nothing of this. The machine watches the addresses that [`Cpu::compared_addresses`] gives, and
//! passes on what it sees there.

pub(super) mod dwt;
pub(super) mod fpb;

use opposable_isa::Width;
use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::faults::dfsr;
use super::{interrupts, number, trace};
use crate::memory::Span;
use crate::system::flag;
use crate::{Access, Cpu};
use dwt::Dwt;
use fpb::Fpb;

pub(super) const DHCSR: u32 = 0xe000_edf0;

/// The Debug Halting Control and Status Register.
mod dhcsr {
    pub const C_DEBUGEN: u32 = 1 << 0;
    pub const C_HALT: u32 = 1 << 1;
    pub const KEY_SHIFT: u32 = 16;
    pub const KEY: u32 = 0xa05f;
}

/// A processor has one of these only once its program has used it, so that other programs pay nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct DebugUnits {
    dwt: Dwt,
    fpb: Fpb,
    /// When the cycle counter next reaches the value that the DWT watches for.
    cycle_match: Option<u64>,
    /// When the instruction began that matched a watchpoint on the PC. The event follows it, as for a data access.
    pc_match: Option<u64>,
    /// When the instruction began that `DEMCR.MON_STEP` lets run.
    step_start: Option<u64>,
}

/// What passes between the processor and the host about debugging. It outlasts resets and snapshots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::system) struct DebugPort {
    is_attached: bool,
    has_halted: bool,
    pub has_news: bool,
}

impl Cpu {
    /// Says whether a debugger is attached, which the program can see in `DHCSR.C_DEBUGEN`.
    pub fn set_debugger_attached(&mut self, is_attached: bool) {
        self.system.debug_port.0.is_attached = is_attached;
    }

    /// Whether the compared addresses may have changed, or a debug event halts the processor.
    #[inline]
    pub fn has_debug_news(&self) -> bool {
        self.system.debug_port.has_news
    }

    /// Acknowledges the news, and returns whether the processor is to halt for the debugger.
    pub fn take_debug_news(&mut self) -> bool {
        let port = &mut self.system.debug_port.0;
        port.has_news = false;
        std::mem::take(&mut port.has_halted)
    }

    /// Where accesses of this kind must be passed to [`Cpu::compare_access`] or [`Cpu::compare_fetch`].
    pub fn compared_addresses(&self, access: Access) -> Vec<Span> {
        let Some(units) = self.system.micro.debug.as_deref() else { return Vec::new() };
        let watchpoints = units.dwt.watched(access).filter(|_| trace::is_powered(self));
        let breakpoints = units.fpb.breakpoints(self.core).filter(|_| access == Access::Fetch);
        watchpoints.chain(breakpoints.map(|address| Span::new(address, 1))).collect()
    }

    /// Shows the DWT a load, or a store of `value`, that is about to be made.
    #[inline]
    pub fn compare_access(&mut self, address: u32, width: Width, value: Option<u32>) {
        if self.system.micro.debug.is_some() {
            let access = if value.is_some() { Access::Write } else { Access::Read };
            if compare(self, access, address, width, value.or_else(|| peek(self, address, width))) {
                signal(self, dfsr::DWTTRAP);
            }
        }
    }

    /// Shows the DWT and the FPB the instruction that is about to run. Returns whether it must trap as a BKPT.
    #[inline]
    pub fn compare_fetch(&mut self) -> bool {
        self.system.micro.debug.is_some() && compare_pc(self)
    }
}

/// What a load from memory will give. A device cannot be asked twice.
fn peek(cpu: &Cpu, address: u32, width: Width) -> Option<u32> {
    let mut word = [0; 4];
    let bytes = &mut word[..width.bytes() as usize];
    cpu.memory.read(address, bytes).ok()?;
    if cpu.mode().big_endian {
        bytes.reverse();
    }
    Some(u32::from_le_bytes(word))
}

/// Returns whether a watchpoint matches.
fn compare(cpu: &mut Cpu, access: Access, address: u32, width: Width, value: Option<u32>) -> bool {
    trace::is_powered(cpu) && units(cpu).dwt.compare(access, address, width, value)
}

fn compare_pc(cpu: &mut Cpu) -> bool {
    let (pc, core) = (cpu.regs.pc(), cpu.core);
    if !units(cpu).fpb.breakpoints(core).any(|address| address == pc) {
        if compare(cpu, Access::Fetch, pc, Width::Byte, None) {
            units(cpu).pc_match = Some(cpu.cycles());
            cpu.attention = true;
        }
        return false;
    }
    if cpu.system.debug_port.is_attached {
        signal(cpu, dfsr::BKPT);
    }
    !cpu.system.debug_port.is_attached
}

fn units(cpu: &mut Cpu) -> &mut DebugUnits {
    cpu.system.micro.debug.get_or_insert_default()
}

/// Whether a debug event would now raise DebugMonitor.
pub(super) fn can_enter_monitor(cpu: &Cpu) -> bool {
    trace::is_monitor_enabled(cpu) && cpu.system.micro.can_take(number::DEBUG_MONITOR)
}

/// Whether a debug event would now have any effect. Only BKPT escalates; the others are then lost.
fn is_heeded(cpu: &Cpu) -> bool {
    cpu.system.debug_port.is_attached || can_enter_monitor(cpu)
}

/// A debug event, with its bit in the DFSR.
fn signal(cpu: &mut Cpu, status: u32) {
    if !is_heeded(cpu) {
        return;
    }
    cpu.system.micro.faults.note_debug_event(status);
    cpu.attention = true;
    let port = &mut cpu.system.debug_port.0;
    if port.is_attached {
        port.has_halted = true;
        port.has_news = true;
    } else {
        interrupts::pend(cpu, number::DEBUG_MONITOR);
    }
}

fn is_stepping(cpu: &Cpu) -> bool {
    trace::is_step_enabled(cpu) && !cpu.system.debug_port.is_attached
}

/// Raises the events that time has brought.
#[cold]
pub(super) fn catch_up(cpu: &mut Cpu) {
    let now = cpu.cycles();
    if units(cpu).cycle_match.is_some_and(|due| due <= now) {
        plan_cycle_match(cpu);
        if units(cpu).dwt.match_cycle_count() {
            signal(cpu, dfsr::DWTTRAP);
        }
    }
    if units(cpu).pc_match.take_if(|start| *start != now).is_some() {
        signal(cpu, dfsr::DWTTRAP);
    }
    if units(cpu).step_start.take_if(|start| *start != now).is_some() {
        signal(cpu, dfsr::HALTED);
    }
}

/// To be called when the next instruction is about to run.
#[cold]
pub(super) fn begin_step(cpu: &mut Cpu) {
    units(cpu).step_start = (is_stepping(cpu) && can_enter_monitor(cpu)).then(|| cpu.cycles());
}

/// When [`catch_up`] must next be called.
#[cold]
pub(super) fn next_event(cpu: &Cpu) -> Option<u64> {
    let &DebugUnits { cycle_match, pc_match, .. } = cpu.system.micro.debug.as_deref()?;
    match cpu.system.sleep {
        // The debugger must hear of a halt before anything more runs.
        _ if cpu.system.debug_port.has_halted => Some(cpu.cycles()),
        Some(_) => cycle_match.filter(|_| is_heeded(cpu)),
        None if is_stepping(cpu) || pc_match.is_some() => cpu.cycles().checked_add(1),
        None => cycle_match,
    }
}

/// Whether a debug event could come without any load or store.
pub(super) fn may_interrupt(cpu: &Cpu) -> bool {
    let has_timer = next_event(cpu).is_some() && is_heeded(cpu);
    has_timer || !cpu.compared_addresses(Access::Fetch).is_empty()
}

fn plan_cycle_match(cpu: &mut Cpu) {
    let (now, counter) = (cpu.cycles(), trace::running_cycle_count(cpu));
    let units = units(cpu);
    units.cycle_match = units.dwt.cycle_count().zip(counter).and_then(|(wanted, counter)| {
        // If they are equal now, the next match is a whole turn of the counter away.
        now.checked_add(u64::from(wanted.wrapping_sub(counter).wrapping_sub(1)) + 1)
    });
}

/// To be called after a write to a register that bears on debug events.
pub(super) fn reconfigure(cpu: &mut Cpu) {
    if cpu.system.micro.debug.is_some() || trace::is_step_enabled(cpu) {
        plan_cycle_match(cpu);
        cpu.system.debug_port.0.has_news = true;
        cpu.attention = true;
    }
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let unused = DebugUnits::default();
    let units = cpu.system.micro.debug.as_deref().unwrap_or(&unused);
    match address {
        DHCSR => flag(cpu.system.debug_port.is_attached, dhcsr::C_DEBUGEN),
        dwt::FIRST_REGISTER..=dwt::LAST_REGISTER => units.dwt.read(address),
        _ => units.fpb.read(cpu.core, address),
    }
}

/// The side effect of a program's read of any register at `address`.
#[inline]
pub(super) fn after_read(cpu: &mut Cpu, address: u32) {
    if let (Some(units), dwt::FIRST_REGISTER..=dwt::LAST_REGISTER) = (&mut cpu.system.micro.debug, address) {
        units.dwt.after_read(address);
    }
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let core = cpu.core;
    match address {
        DHCSR => {
            let asks_for_halt =
                write.value >> dhcsr::KEY_SHIFT == dhcsr::KEY && write.value & dhcsr::C_HALT != 0;
            if asks_for_halt && cpu.system.debug_port.is_attached {
                signal(cpu, dfsr::HALTED);
            }
        }
        dwt::FIRST_REGISTER..=dwt::LAST_REGISTER => units(cpu).dwt.write(address, write),
        _ => units(cpu).fpb.write(core, address, write),
    }
    reconfigure(cpu);
}
