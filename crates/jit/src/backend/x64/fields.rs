//! Memory operands for the fields of the [`Cpu`] and the [`Frame`], which lie at fixed offsets from [`BASE`].

use std::mem::offset_of;

use opposable_cpu::memory::{CPU_OFFSET, Memory};
use opposable_cpu::{Cpu, Flags};
use opposable_isa::Reg;

use super::encoder::Mem;
use super::registers::BASE;
use crate::host::frame::{FRAME_OFFSET, Frame};
use crate::profile::Counter;

/// Values that are kept in the frame for conditional moves, which take no immediate.
#[repr(C)]
pub struct Constants {
    pub(super) zero: u32,
    pub(super) minus_one: u32,
}

impl Constants {
    pub const VALUES: Constants = Constants { zero: 0, minus_one: u32::MAX };
}

pub const fn in_frame(offset: usize) -> Mem {
    Mem::at(BASE, (FRAME_OFFSET + offset as isize) as i32)
}

pub const fn in_cpu(offset: usize) -> Mem {
    Mem::at(BASE, (CPU_OFFSET + offset as isize) as i32)
}

/// The operand for a field of the [`Frame`].
macro_rules! frame_field {
    ($($field:ident).+) => {
        $crate::backend::x64::fields::in_frame(std::mem::offset_of!($crate::host::frame::Frame, $($field).+))
    };
}

/// The operand for a field of the [`Cpu`].
macro_rules! cpu_field {
    ($($field:ident).+) => {
        $crate::backend::x64::fields::in_cpu(std::mem::offset_of!(opposable_cpu::Cpu, $($field).+))
    };
}

pub(super) use {cpu_field, frame_field};

pub fn profile_counter(counter: Counter) -> Mem {
    in_frame(offset_of!(Frame, profile) + counter.index() * size_of::<u32>())
}

/// The entry for `service` in a table of callbacks.
pub fn callback(table: Mem, service: usize) -> Mem {
    table.plus((service * size_of::<usize>()) as i32)
}

/// The operands for the fields of a [`Flags`].
#[derive(Clone, Copy)]
pub struct FlagFields {
    pub result: Mem,
    pub c: Mem,
    pub v: Mem,
}

// Constants for C and V are written by one store.
const _: () = assert!(offset_of!(Flags, v) == offset_of!(Flags, c) + 1);

impl FlagFields {
    pub const CORE: FlagFields = FlagFields::at(offset_of!(Cpu, regs.flags));
    pub const FLOAT: FlagFields = FlagFields::at(offset_of!(Cpu, regs.float_flags));

    const fn at(offset: usize) -> FlagFields {
        FlagFields {
            result: in_cpu(offset + offset_of!(Flags, result)),
            c: in_cpu(offset + offset_of!(Flags, c)),
            v: in_cpu(offset + offset_of!(Flags, v)),
        }
    }
}

/// From the base, the TLB's first entry.
pub const TLB_OFFSET: i32 = (CPU_OFFSET + (offset_of!(Cpu, memory) + Memory::TLB_OFFSET) as isize) as i32;

/// Where a guest register is kept outside translated code.
pub const fn register_slot(reg: Reg) -> Mem {
    in_cpu(offset_of!(Cpu, regs.r) + 4 * reg.index())
}

/// Where a word of the floating-point register file is kept.
pub const fn float_slot(word: u8) -> Mem {
    in_cpu(offset_of!(Cpu, regs.s) + 4 * (word as usize % 64))
}
