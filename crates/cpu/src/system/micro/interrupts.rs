//! Interrupt lines and sleep, and the check for something to do between two instructions.

use super::nvic::Priority;
use super::scb::scr;
use super::{debug, exceptions, number, systick};
use crate::system::{Fatal, Line, NoSuchLine, Poll, Sleep};
use crate::{Cpu, Host};

#[inline]
pub(in crate::system) fn poll(cpu: &mut Cpu, host: &mut dyn Host) -> Result<Poll, Fatal> {
    systick::catch_up(cpu);
    if exceptions::is_returning(cpu) {
        exceptions::complete_return(cpu, host)?;
    }
    if cpu.system.micro.reset_requested {
        return Ok(Poll::ResetRequested);
    }
    let uses_debug_units = cpu.system.micro.debug.is_some();
    if uses_debug_units {
        debug::catch_up(cpu);
    }
    if let Some(sleep) = cpu.system.sleep {
        let signalled = sleep == Sleep::Event && std::mem::take(&mut cpu.system.event);
        if !signalled && urgent_above(cpu, waking_priority(cpu)).is_none() {
            return Ok(Poll::Asleep);
        }
        cpu.wake();
    }
    while let Some(number) = deliverable(cpu) {
        let handler = exceptions::find_handler(cpu, number)?;
        exceptions::preempt(cpu, host, handler)?;
    }
    if uses_debug_units {
        debug::begin_step(cpu);
    }
    Ok(Poll::Run)
}

#[inline]
pub(in crate::system) fn next_event(cpu: &Cpu) -> Option<u64> {
    let micro = &cpu.system.micro;
    let tick = micro.systick.next_interrupt().filter(|_| !micro.nvic.pending.has(number::SYSTICK));
    if micro.debug.is_none() { tick } else { tick.into_iter().chain(debug::next_event(cpu)).min() }
}

pub(in crate::system) fn sleeps_deeply(cpu: &Cpu) -> bool {
    cpu.system.micro.scb.scr & scr::SLEEP_DEEP != 0
}

/// Whether an exception may come that neither a line nor an instruction asks for.
pub(in crate::system) fn may_interrupt_itself(cpu: &Cpu) -> bool {
    let micro = &cpu.system.micro;
    let will_tick = micro.systick.next_interrupt().is_some() && micro.can_take(number::SYSTICK);
    will_tick || deliverable(cpu).is_some() || debug::may_interrupt(cpu)
}

/// The pending exception that can be taken now.
#[inline]
pub(super) fn deliverable(cpu: &Cpu) -> Option<u8> {
    let micro = &cpu.system.micro;
    micro.nvic.most_urgent().filter(|&number| micro.can_take(number))
}

/// Ends the engine's run if an exception can now be taken.
#[inline]
pub(super) fn notice(cpu: &mut Cpu) {
    cpu.attention |= deliverable(cpu).is_some();
}

fn urgent_above(cpu: &Cpu, priority: Priority) -> Option<u8> {
    let nvic = &cpu.system.micro.nvic;
    nvic.most_urgent().filter(|&number| nvic.beats(number, priority))
}

/// The priority that an exception must beat to end the sleep. PRIMASK does not keep WFI from ending.
fn waking_priority(cpu: &Cpu) -> Priority {
    let micro = &cpu.system.micro;
    match cpu.system.sleep {
        Some(Sleep::Event) => micro.execution_priority(),
        _ => micro.priority_without_primask(),
    }
}

/// Whether making exception `number` pending is an event for WFE.
fn pending_is_event(cpu: &Cpu, number: u8) -> bool {
    let micro = &cpu.system.micro;
    micro.scb.scr & scr::EVENT_ON_PENDING != 0 && !micro.nvic.pending.has(number)
}

#[inline]
pub(super) fn pend(cpu: &mut Cpu, number: u8) {
    cpu.system.event |= pending_is_event(cpu, number);
    cpu.system.micro.nvic.pending.set(number, true);
}

pub(in crate::system) fn number_of(cpu: &Cpu, line: Line) -> Result<u8, NoSuchLine> {
    match line {
        Line::Irq(irq) if irq < cpu.system.wiring.interrupts.into() => Ok(irq as u8 + number::FIRST_EXTERNAL),
        Line::Nmi => Ok(number::NMI),
        _ => Err(NoSuchLine(line)),
    }
}

pub(in crate::system) fn set_line(cpu: &mut Cpu, line: Line, level: bool) -> Result<(), NoSuchLine> {
    let number = number_of(cpu, line)?;
    let levels = &mut cpu.system.micro.nvic.levels;
    let rises = level && !levels.has(number);
    levels.set(number, level);
    if rises { pulse_line(cpu, line) } else { Ok(()) }
}

pub(in crate::system) fn pulse_line(cpu: &mut Cpu, line: Line) -> Result<(), NoSuchLine> {
    pend(cpu, number_of(cpu, line)?);
    notice(cpu);
    Ok(())
}
