//! The IRQ and FIQ inputs, and sleep.

use serde::{Deserialize, Serialize};

use super::{exceptions, scr, status};
use crate::Cpu;
use crate::system::{Exception, Fatal, Line, NoSuchLine, Poll, Sleep, flag, merge};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Lines {
    /// A bit for each source of IRQ.
    irq_levels: u32,
    fiq_level: bool,
    /// The CPSR's I and F bits, for the pulses that have not been taken yet.
    pulses: u32,
}

impl Lines {
    /// The CPSR's I and F bits, for the interrupts that are asked for.
    #[inline]
    pub fn asserted(&self) -> u32 {
        self.pulses | flag(self.irq_levels != 0, status::I) | flag(self.fiq_level, status::F)
    }
}

/// The bit of the CPSR that masks `line`.
pub(in crate::system) fn mask_of(line: Line) -> Result<u32, NoSuchLine> {
    match line {
        Line::Irq(source) if u32::from(source) < u32::BITS => Ok(status::I),
        Line::Fiq => Ok(status::F),
        _ => Err(NoSuchLine(line)),
    }
}

/// Whether an interrupt on `line` would be taken now.
pub(in crate::system) fn heeds(cpu: &Cpu, line: Line) -> bool {
    mask_of(line).is_ok_and(|mask| cpu.system.classic.control & mask == 0)
}

#[inline]
pub(in crate::system) fn unmasked(cpu: &Cpu) -> u32 {
    let classic = &cpu.system.classic;
    classic.lines.asserted() & !classic.control
}

/// Ends the engine's run if an interrupt can now be taken.
pub(super) fn notice(cpu: &mut Cpu) {
    cpu.attention |= unmasked(cpu) != 0;
}

pub(in crate::system) fn set_line(cpu: &mut Cpu, line: Line, level: bool) -> Result<(), NoSuchLine> {
    mask_of(line)?;
    let lines = &mut cpu.system.classic.lines;
    match line {
        Line::Irq(source) => lines.irq_levels = merge(lines.irq_levels, flag(level, u32::MAX), 1 << source),
        _ => lines.fiq_level = level,
    }
    notice(cpu);
    Ok(())
}

pub(in crate::system) fn pulse_line(cpu: &mut Cpu, line: Line) -> Result<(), NoSuchLine> {
    cpu.system.classic.lines.pulses |= mask_of(line)?;
    notice(cpu);
    Ok(())
}

/// Whether the interrupts with these mask bits end the sleep. WFI ends even for one that is masked.
fn wakes(cpu: &Cpu, interrupts: u32) -> bool {
    interrupts & !flag(cpu.system.sleep == Some(Sleep::Event), cpu.system.classic.control) != 0
}

#[inline]
pub(in crate::system) fn poll(cpu: &mut Cpu) -> Result<Poll, Fatal> {
    if let Some(sleep) = cpu.system.sleep {
        let signalled = sleep == Sleep::Event && std::mem::take(&mut cpu.system.event);
        if !signalled && !wakes(cpu, cpu.system.classic.lines.asserted()) {
            return Ok(Poll::Asleep);
        }
        cpu.wake();
    }
    while unmasked(cpu) != 0 {
        let (exception, mask, to_monitor) = if unmasked(cpu) & status::F != 0 {
            (Exception::Fiq, status::F, scr::FIQ_TO_MONITOR)
        } else {
            (Exception::Irq, status::I, scr::IRQ_TO_MONITOR)
        };
        exceptions::interrupt(cpu, exception, to_monitor)?;
        cpu.system.classic.lines.pulses &= !mask;
    }
    Ok(Poll::Run)
}
