//! The System Control Block.

use opposable_isa::{Arch, Core};
use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::nvic::{self, Exceptions, Nvic};
use super::{interrupts, is_v6, number};
use crate::Cpu;
use crate::system::{Line, Settings, flag, merge};

pub(super) const ACTLR: u32 = 0xe000_e008;
const ICSR: u32 = 0xe000_ed04;
const VTOR: u32 = 0xe000_ed08;
const AIRCR: u32 = 0xe000_ed0c;
const SCR: u32 = 0xe000_ed10;
const CCR: u32 = 0xe000_ed14;
const SHPR1: u32 = 0xe000_ed18;
const SHPR3: u32 = 0xe000_ed20;
const SHCSR: u32 = 0xe000_ed24;
pub(super) const STIR: u32 = 0xe000_ef00;
pub(super) const FIRST_REGISTER: u32 = ICSR;
pub(super) const LAST_REGISTER: u32 = SHCSR;

const VTOR_BITS: u32 = !0x7f;
const STIR_LINE: u32 = 0x1ff;

/// The Interrupt Control and State Register.
mod icsr {
    pub const RETURNS_TO_BASE: u32 = 1 << 11;
    pub const PENDING_SHIFT: u32 = 12;
    pub const EXTERNAL_PENDING: u32 = 1 << 22;
    pub const CLEAR_SYSTICK: u32 = 1 << 25;
    pub const SET_SYSTICK: u32 = 1 << 26;
    pub const CLEAR_PENDSV: u32 = 1 << 27;
    pub const SET_PENDSV: u32 = 1 << 28;
    pub const SET_NMI: u32 = 1 << 31;
}

/// The Application Interrupt and Reset Control Register.
mod aircr {
    pub const RESET_PROCESSOR: u32 = 1 << 0;
    pub const RESET_SYSTEM: u32 = 1 << 2;
    pub const GROUPING_SHIFT: u32 = 8;
    pub const BIG_ENDIAN: u32 = 1 << 15;
    pub const KEY_SHIFT: u32 = 16;
    pub const WRITE_KEY: u32 = 0x05fa;
    pub const READ_KEY: u32 = 0xfa05;
}

/// The System Control Register.
pub(super) mod scr {
    pub const SLEEP_ON_EXIT: u32 = 1 << 1;
    pub const SLEEP_DEEP: u32 = 1 << 2;
    pub const EVENT_ON_PENDING: u32 = 1 << 4;
    pub const WRITABLE: u32 = SLEEP_ON_EXIT | SLEEP_DEEP | EVENT_ON_PENDING;
}

/// The Configuration and Control Register.
pub(super) mod ccr {
    pub const THREAD_WHILE_ACTIVE: u32 = 1 << 0;
    pub const UNPRIVILEGED_MAY_PEND: u32 = 1 << 1;
    pub const TRAP_UNALIGNED: u32 = 1 << 3;
    pub const TRAP_DIVISION_BY_ZERO: u32 = 1 << 4;
    pub const IGNORE_BUS_FAULTS: u32 = 1 << 8;
    pub const ALIGN_STACK: u32 = 1 << 9;
    pub const WRITABLE: u32 = 0x31b;
    /// DC, IC and BP of the Cortex-M7, which are kept but change nothing that a program can see.
    pub const CACHES: u32 = 7 << 16;
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Active,
    Pending,
    Enabled,
}

impl State {
    fn of(self, nvic: &Nvic) -> &Exceptions {
        match self {
            State::Active => &nvic.active,
            State::Pending => &nvic.pending,
            State::Enabled => &nvic.enabled,
        }
    }

    fn of_mut(self, nvic: &mut Nvic) -> &mut Exceptions {
        match self {
            State::Active => &mut nvic.active,
            State::Pending => &mut nvic.pending,
            State::Enabled => &mut nvic.enabled,
        }
    }
}

/// The bits of the System Handler Control and State Register. ARMv6-M has only the first.
const HANDLER_STATES: [(u32, State, u8); 14] = [
    (1 << 15, State::Pending, number::SVCALL),
    (1 << 0, State::Active, number::MEM_MANAGE),
    (1 << 1, State::Active, number::BUS_FAULT),
    (1 << 3, State::Active, number::USAGE_FAULT),
    (1 << 7, State::Active, number::SVCALL),
    (1 << 8, State::Active, number::DEBUG_MONITOR),
    (1 << 10, State::Active, number::PENDSV),
    (1 << 11, State::Active, number::SYSTICK),
    (1 << 12, State::Pending, number::USAGE_FAULT),
    (1 << 13, State::Pending, number::MEM_MANAGE),
    (1 << 14, State::Pending, number::BUS_FAULT),
    (1 << 16, State::Enabled, number::MEM_MANAGE),
    (1 << 17, State::Enabled, number::BUS_FAULT),
    (1 << 18, State::Enabled, number::USAGE_FAULT),
];

fn handler_states(cpu: &Cpu) -> &'static [(u32, State, u8)] {
    if is_v6(cpu) { &HANDLER_STATES[..1] } else { &HANDLER_STATES }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Scb {
    pub vtor: u32,
    pub scr: u32,
    pub ccr: u32,
    actlr: u32,
}

impl Scb {
    pub fn new(core: Core, settings: &Settings) -> Scb {
        let ccr = ccr::ALIGN_STACK | flag(core.arch == Arch::V6M, ccr::TRAP_UNALIGNED);
        Scb { vtor: settings.vector_table & !3, ccr, ..Scb::default() }
    }
}

/// Whether unprivileged code may use the register at `address`.
pub(super) fn is_open_to_all(cpu: &Cpu, address: u32) -> bool {
    address == STIR && cpu.system.micro.scb.ccr & ccr::UNPRIVILEGED_MAY_PEND != 0
}

/// The exception whose priority is the first in the SHPR at `address`.
fn first_prioritised(address: u32) -> u32 {
    address - SHPR1 + u32::from(number::MEM_MANAGE)
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let micro = &cpu.system.micro;
    match address {
        ACTLR => micro.scb.actlr,
        ICSR => interrupt_state(cpu),
        VTOR => micro.scb.vtor,
        AIRCR => {
            aircr::READ_KEY << aircr::KEY_SHIFT
                | flag(cpu.mode().big_endian, aircr::BIG_ENDIAN)
                | u32::from(micro.nvic.grouping) << aircr::GROUPING_SHIFT
        }
        SCR => micro.scb.scr,
        CCR => micro.scb.ccr,
        SHPR1..=SHPR3 => nvic::priority_word(cpu, first_prioritised(address)),
        _ => {
            let states = handler_states(cpu).iter();
            states.map(|&(bit, state, number)| flag(state.of(&micro.nvic).has(number), bit)).sum()
        }
    }
}

fn interrupt_state(cpu: &Cpu) -> u32 {
    let micro = &cpu.system.micro;
    let nvic = &micro.nvic;
    u32::from(micro.ipsr)
        | flag(!is_v6(cpu) && nvic.active.len() <= 1, icsr::RETURNS_TO_BASE)
        | nvic.most_urgent().map_or(0, u32::from) << icsr::PENDING_SHIFT
        | flag(nvic.pending.has_external(), icsr::EXTERNAL_PENDING)
        | flag(nvic.pending.has(number::SYSTICK), icsr::SET_SYSTICK)
        | flag(nvic.pending.has(number::PENDSV), icsr::SET_PENDSV)
        | flag(nvic.pending.has(number::NMI), icsr::SET_NMI)
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let v6 = is_v6(cpu);
    let scb = &mut cpu.system.micro.scb;
    match address {
        ICSR => set_interrupt_state(cpu, write.value),
        ACTLR => scb.actlr = flag(!v6, write.onto(scb.actlr)),
        VTOR => scb.vtor = write.onto(scb.vtor) & VTOR_BITS,
        AIRCR if write.value >> aircr::KEY_SHIFT == aircr::WRITE_KEY => {
            let micro = &mut cpu.system.micro;
            micro.nvic.grouping = flag(!v6, write.value >> aircr::GROUPING_SHIFT & 7) as u8;
            micro.reset_requested |=
                write.value & (aircr::RESET_SYSTEM | flag(!v6, aircr::RESET_PROCESSOR)) != 0;
            cpu.attention |= micro.reset_requested;
        }
        SCR => scb.scr = write.onto(scb.scr) & scr::WRITABLE,
        CCR if !v6 => {
            let writable = ccr::WRITABLE | flag(cpu.core.has_cache_enables, ccr::CACHES);
            scb.ccr = merge(scb.ccr, write.onto(scb.ccr), writable);
            cpu.refresh_mode();
        }
        SHPR1..=SHPR3 => nvic::set_priority_word(cpu, first_prioritised(address), write),
        SHCSR => {
            let value = write.onto(read(cpu, SHCSR));
            for &(bit, state, number) in handler_states(cpu) {
                state.of_mut(&mut cpu.system.micro.nvic).set(number, value & bit != 0);
            }
        }
        STIR => {
            if let Ok(number) = interrupts::number_of(cpu, Line::Irq((write.value & STIR_LINE) as u16)) {
                interrupts::pend(cpu, number);
            }
        }
        _ => {}
    }
}

#[inline]
fn set_interrupt_state(cpu: &mut Cpu, value: u32) {
    for (number, set, clear) in [
        (number::PENDSV, icsr::SET_PENDSV, icsr::CLEAR_PENDSV),
        (number::SYSTICK, icsr::SET_SYSTICK, icsr::CLEAR_SYSTICK),
        (number::NMI, icsr::SET_NMI, 0),
    ] {
        if value & set != 0 {
            interrupts::pend(cpu, number);
        } else if value & clear != 0 {
            cpu.system.micro.nvic.pending.set(number, false);
        }
    }
}
