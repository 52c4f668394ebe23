//! The interrupt controller: which exceptions are enabled, pending and active, and how urgent each is.

use serde::{Deserialize, Serialize};

use super::bus::Write;
use super::number::{self, FIRST_EXTERNAL};
use crate::Cpu;

/// Lower is more urgent.
pub(super) type Priority = i16;
const NMI_PRIORITY: Priority = -2;
pub(super) const HARD_FAULT_PRIORITY: Priority = -1;
pub(super) const THREAD_PRIORITY: Priority = 256;

/// The registers. The first five are each the start of a row of words with a bit for each line.
const SET_ENABLE: u32 = 0xe000_e100;
const CLEAR_ENABLE: u32 = 0xe000_e180;
const SET_PENDING: u32 = 0xe000_e200;
const CLEAR_PENDING: u32 = 0xe000_e280;
const ACTIVE: u32 = 0xe000_e300;
const ROW_SIZE: u32 = 0x80;
const PRIORITIES: u32 = 0xe000_e400;
pub(super) const FIRST_REGISTER: u32 = SET_ENABLE;
pub(super) const LAST_REGISTER: u32 = 0xe000_e5ec;

/// A set of exception numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Exceptions([u64; 4]);

impl Exceptions {
    #[inline]
    pub fn has(&self, number: u8) -> bool {
        self.0[usize::from(number / 64)] >> (number % 64) & 1 != 0
    }

    #[inline]
    pub fn set(&mut self, number: u8, member: bool) {
        let word = &mut self.0[usize::from(number / 64)];
        *word = *word & !(1 << (number % 64)) | u64::from(member) << (number % 64);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    pub fn len(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn has_external(&self) -> bool {
        self.fold(false, |any, number| any || number >= FIRST_EXTERNAL)
    }

    #[inline]
    fn and(&self, other: &Exceptions) -> Exceptions {
        Exceptions(std::array::from_fn(|index| self.0[index] & other.0[index]))
    }

    /// Visits the members, lowest first.
    #[inline]
    fn fold<T>(&self, mut value: T, visit: impl Fn(T, u8) -> T) -> T {
        for (first, mut word) in [0, 64, 128, 192].into_iter().zip(self.0) {
            while word != 0 {
                value = visit(value, first + word.trailing_zeros() as u8);
                word &= word - 1;
            }
        }
        value
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Nvic {
    pub enabled: Exceptions,
    pub pending: Exceptions,
    pub active: Exceptions,
    /// The lines that are high.
    pub levels: Exceptions,
    /// The priority of each exception, by its number, in rows of 16.
    priorities: [[u8; 16]; 16],
    /// `AIRCR.PRIGROUP`: the highest bit of a priority that plays no part in preemption.
    pub grouping: u8,
}

impl Nvic {
    pub fn new() -> Nvic {
        let mut nvic = Nvic::default();
        for always in [number::NMI, number::HARD_FAULT, number::SVCALL, number::PENDSV, number::SYSTICK] {
            nvic.enabled.set(always, true);
        }
        nvic
    }

    #[inline]
    pub fn priority(&self, exception: u8) -> Priority {
        match exception {
            number::NMI => NMI_PRIORITY,
            number::HARD_FAULT => HARD_FAULT_PRIORITY,
            _ => self.priorities.as_flattened()[usize::from(exception)].into(),
        }
    }

    /// The part of `priority` that decides preemption.
    #[inline]
    pub fn group_of(&self, priority: Priority) -> Priority {
        if priority < 0 { priority } else { priority & -2 << (self.grouping & 7) }
    }

    /// Whether `exception` is enabled and would preempt code that runs at `priority`.
    #[inline]
    pub fn beats(&self, exception: u8, priority: Priority) -> bool {
        self.enabled.has(exception) && self.group_of(self.priority(exception)) < priority
    }

    /// The group priority of the most urgent active exception.
    #[inline]
    pub fn running_priority(&self) -> Priority {
        self.group_of(self.active.fold(THREAD_PRIORITY, |best, number| best.min(self.priority(number))))
    }

    /// The enabled, pending exception that is first in line.
    #[inline]
    pub fn most_urgent(&self) -> Option<u8> {
        let waiting = self.pending.and(&self.enabled);
        if waiting.is_empty() {
            return None;
        }
        Some(waiting.fold((THREAD_PRIORITY, 0), |best, number| best.min((self.priority(number), number))).1)
    }

    /// Whether the line of `exception` keeps it pending, as it does while high outside its own handler.
    #[inline]
    pub fn is_held(&self, exception: u8) -> bool {
        self.levels.has(exception) && !self.active.has(exception)
    }
}

/// Whether the priority of `exception` can be programmed on this processor.
fn is_configurable(cpu: &Cpu, exception: u32) -> bool {
    match u8::try_from(exception) {
        Ok(number::SVCALL | number::PENDSV | number::SYSTICK) => true,
        Ok(number::MEM_MANAGE..=number::USAGE_FAULT | number::DEBUG_MONITOR) => !super::is_v6(cpu),
        Ok(external @ FIRST_EXTERNAL..) => external - FIRST_EXTERNAL < cpu.system.wiring.interrupts,
        _ => false,
    }
}

/// The priorities of four exceptions from number `first` on.
pub(super) fn priority_word(cpu: &Cpu, first: u32) -> u32 {
    let priorities = cpu.system.micro.nvic.priorities.as_flattened();
    u32::from_le_bytes(std::array::from_fn(|lane| {
        priorities.get(first as usize + lane).copied().unwrap_or(0)
    }))
}

pub(super) fn set_priority_word(cpu: &mut Cpu, first: u32, write: Write) {
    for (exception, priority) in (first..).zip(write.onto(priority_word(cpu, first)).to_le_bytes()) {
        if is_configurable(cpu, exception) {
            let priorities = cpu.system.micro.nvic.priorities.as_flattened_mut();
            priorities[exception as usize] = priority & cpu.system.wiring.priority_mask;
        }
    }
}

/// The lines that exist of those that a word of a row covers: each one's bit, and its exception number.
fn lines_in_word(cpu: &Cpu, address: u32) -> impl Iterator<Item = (u32, u8)> + use<> {
    let first = address % ROW_SIZE * 8;
    let end = (first + 32).min(cpu.system.wiring.interrupts.into());
    (first..end).map(move |line| (1 << (line - first), line as u8 + FIRST_EXTERNAL))
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let nvic = &cpu.system.micro.nvic;
    let set = match address - address % ROW_SIZE {
        SET_ENABLE | CLEAR_ENABLE => &nvic.enabled,
        SET_PENDING | CLEAR_PENDING => &nvic.pending,
        ACTIVE if !super::is_v6(cpu) => &nvic.active,
        PRIORITIES.. => return priority_word(cpu, address - PRIORITIES + u32::from(FIRST_EXTERNAL)),
        _ => return 0,
    };
    lines_in_word(cpu, address).filter(|&(_, exception)| set.has(exception)).map(|(bit, _)| bit).sum()
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    if address >= PRIORITIES {
        return set_priority_word(cpu, address - PRIORITIES + u32::from(FIRST_EXTERNAL), write);
    }
    // Drivers write one bit at a time, so most of the word need not be looked at.
    let lines = lines_in_word(cpu, address).take_while(|&(bit, _)| bit <= write.value);
    for (_, exception) in lines.filter(|(bit, _)| write.value & bit != 0) {
        let nvic = &mut cpu.system.micro.nvic;
        match address - address % ROW_SIZE {
            SET_ENABLE => nvic.enabled.set(exception, true),
            CLEAR_ENABLE => nvic.enabled.set(exception, false),
            SET_PENDING => super::interrupts::pend(cpu, exception),
            CLEAR_PENDING if !nvic.is_held(exception) => nvic.pending.set(exception, false),
            _ => {}
        }
    }
}
