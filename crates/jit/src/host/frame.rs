//! Where translated code finds things: its host registers, the processor's fields and its own frame.

use std::mem::offset_of;

use opposable_cpu::memory::{ANNEX_OFFSET, ANNEX_SIZE, Memory, TENANT_OFFSET};
use opposable_cpu::probes::{Probes, Transfer};
use opposable_cpu::{Cpu, Flags};
use opposable_isa::Reg;

use crate::x64::{Gpr, Mem, Rm};

/// The host address of guest address zero. The [`Cpu`] and the [`Frame`] lie below it.
pub const BASE: Gpr = Gpr::Rbx;
/// The instructions that may still run, but for those that the code has yet to subtract.
pub const BUDGET: Gpr = Gpr::R15;
/// Scratch, and the target of an indirect branch, with the Thumb state in bit 0.
pub const T0: Gpr = Gpr::Rax;
/// Scratch, which saving or recomputing flags destroys.
pub const T1: Gpr = Gpr::Rdx;

/// The guest registers that live in host registers, always zero-extended.
pub const PINNED: [(Reg, Gpr); 11] = [
    (Reg::R0, Gpr::Rcx),
    (Reg::R1, Gpr::Rsi),
    (Reg::R2, Gpr::Rdi),
    (Reg::R3, Gpr::Rbp),
    (Reg::R4, Gpr::R8),
    (Reg::R5, Gpr::R9),
    (Reg::R6, Gpr::R10),
    (Reg::R7, Gpr::R11),
    (Reg::R8, Gpr::R14),
    (Reg::R12, Gpr::R12),
    (Reg::Sp, Gpr::R13),
];

pub const CONTEXTS: usize = 8;
pub const LOOKUP_SLOTS: usize = 4096;
pub const COUNTERS: usize = 80_000;
pub const PROFILE_WORDS: usize = 1 << 18;
pub const LOG_ENTRIES: usize = Probes::TRANSFER_BATCH;

/// The translator's data, in the window's annex. It starts as zeros, and pages never used cost nothing.
#[repr(C)]
pub struct Frame {
    /// Executions of runs of instructions, while tallies are kept.
    pub counters: [u64; COUNTERS],
    /// The counters of the [`Profile`](crate::profile::Profile).
    pub profile: [u32; PROFILE_WORDS],
    /// Transfers whose `count` is still a budget.
    pub log: [Transfer; LOG_ENTRIES],
    /// For each context, the first landing pad to try for an indirect branch, by the target's low bits.
    pub lookup: [[usize; LOOKUP_SLOTS]; CONTEXTS],
    /// The current context's row of `lookup`.
    pub current_lookup: usize,
    /// Bytes of `log` in use.
    pub logged: u32,
    /// While tallies are kept, the [`Counted`](crate::records::Counted) instruction that was last probed.
    pub probed: u32,
    /// Whether the host's MXCSR is the guest's, and what to load to make it so.
    pub has_guest_floats: bool,
    pub float_control: u32,
    pub edge_map: usize,
    pub host_stack: usize,
    pub return_stack: usize,
    /// For each [`Service`]: the function to call now, and the one to call while `has_guest_floats`.
    pub callbacks: [usize; Service::COUNT],
    pub float_callbacks: [usize; Service::COUNT],
    /// The instruction count at which the budget reaches zero.
    pub deadline: u64,
    /// The address of the processor's [`Host`](opposable_cpu::Host).
    pub host: usize,
    pub session: usize,
    pub departure: Departure,
    /// For conditional moves, which take no immediate.
    pub zero: u32,
    pub minus_one: u32,
}

impl Frame {
    /// The instruction count, given what is left of the `budget` and what is `pending`.
    #[inline(always)]
    pub fn count(&self, budget: i64, pending: i32) -> u64 {
        self.deadline.wrapping_add_signed(i64::from(pending) - budget)
    }
}

/// What translated code can call the run time for.
#[derive(Clone, Copy)]
pub enum Service {
    Execute,
    ProbeBlock,
    ProbeInstruction,
    BlockShortcut,
    InstructionShortcut,
}

impl Service {
    pub const COUNT: usize = 5;
}

/// How translated code was left.
#[repr(C)]
pub struct Departure {
    /// A host address that belongs to an exit, or one of the constants below.
    pub from: usize,
    /// The target that was not found, or what the signal handler left in RDX.
    pub detail: usize,
    pub eflags: u64,
    /// After a fault, what the slots of the registers held.
    pub slots: [u32; 16],
}

impl Departure {
    /// After either of these two services, the processor's state is complete.
    pub const AFTER_EXECUTE: usize = 0;
    pub const AFTER_PROBE: usize = 1;
    pub const TARGET_NOT_FOUND: usize = 2;
}

/// From the base. The frame ends where the annex does, so that its busy fields are near the processor's.
pub const FRAME_OFFSET: isize = {
    assert!(size_of::<Frame>() <= ANNEX_SIZE);
    ANNEX_OFFSET + (ANNEX_SIZE - size_of::<Frame>()) as isize
};

pub const fn in_frame(offset: usize) -> Mem {
    Mem::at(BASE, (FRAME_OFFSET + offset as isize) as i32)
}

pub const fn in_cpu(offset: usize) -> Mem {
    Mem::at(BASE, (TENANT_OFFSET + offset as isize) as i32)
}

/// The operand for a field of the [`Frame`].
macro_rules! frame_field {
    ($($field:ident).+) => {
        $crate::host::frame::in_frame(std::mem::offset_of!($crate::host::frame::Frame, $($field).+))
    };
}

/// The operand for a field of the [`Cpu`].
macro_rules! cpu_field {
    ($($field:ident).+) => {
        $crate::host::frame::in_cpu(std::mem::offset_of!(opposable_cpu::Cpu, $($field).+))
    };
}

pub(crate) use {cpu_field, frame_field};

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
pub const TLB_OFFSET: i32 = (TENANT_OFFSET + (offset_of!(Cpu, memory) + Memory::TLB_OFFSET) as isize) as i32;

/// Where a guest register is kept outside translated code.
pub const fn register_slot(reg: Reg) -> Mem {
    in_cpu(offset_of!(Cpu, regs.r) + 4 * reg.index())
}

/// Where a guest register other than the PC is kept in translated code.
pub fn home(reg: Reg) -> Rm {
    const HOSTS: [Option<Gpr>; 16] = {
        let (mut hosts, mut index) = ([None; 16], 0);
        while index < PINNED.len() {
            hosts[PINNED[index].0.index()] = Some(PINNED[index].1);
            index += 1;
        }
        hosts
    };
    debug_assert_ne!(reg, Reg::Pc);
    HOSTS[reg.index()].map_or(Rm::Mem(register_slot(reg)), Rm::Reg)
}

/// Where a word of the floating-point register file is kept.
pub const fn float_slot(word: u8) -> Mem {
    in_cpu(offset_of!(Cpu, regs.s) + 4 * (word as usize % 64))
}

/// The slot of [`Frame::lookup`] for a branch target.
pub const fn lookup_slot(target: u32) -> usize {
    (target as usize >> 1) % LOOKUP_SLOTS
}

/// What [`lookup_slot`] keeps of a target: twice the slot.
pub const LOOKUP_MASK: i32 = (LOOKUP_SLOTS as i32 - 1) << 1;
