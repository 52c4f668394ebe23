//! The data that translated code shares with the run time.

use std::ptr::NonNull;

use opposable_cpu::memory::{JIT_AREA_OFFSET, JIT_AREA_SIZE};
use opposable_cpu::probes::{Probes, Transfer};

use crate::backend::{Constants, FloatControl, HostFlags};
use crate::flags::Spills;

/// How many modes can have translations at once.
pub const MODES: usize = 8;
pub const LOOKUP_SLOTS: usize = 4096;
pub const COUNTERS: usize = 1 << 21;
pub const PROFILE_WORDS: usize = 1 << 21;
pub const LOG_ENTRIES: usize = Probes::TRANSFER_BATCH;

/// The translator's data, in the JIT area below the window. It starts as zeros, and pages that are never used
/// cost nothing.
#[repr(C)]
pub struct Frame {
    /// Executions of runs of instructions, while tallies are kept.
    pub counters: [u64; COUNTERS],
    /// The counters of the [`Profile`](crate::profile::Profile).
    pub profile: [u32; PROFILE_WORDS],
    /// Transfers that translated code has logged. Each `count` holds the budget that was left, until the run
    /// time converts it.
    pub log: [Transfer; LOG_ENTRIES],
    /// For each mode, the first landing pad to try for an indirect branch, by the target's low bits.
    pub lookup: [[usize; LOOKUP_SLOTS]; MODES],
    /// The current mode's row of `lookup`.
    pub current_lookup: usize,
    /// Bytes of `log` in use.
    pub logged: u32,
    /// While tallies are kept, the [`Counted`](crate::records::Counted) instruction that was last probed.
    pub probed: u32,
    /// Whether the host's floating-point unit is set up for the guest.
    pub has_guest_floats: bool,
    /// What translated code loads to set it up, under [`FloatUse::OnDemand`](crate::backend::FloatUse).
    pub float_control: FloatControl,
    /// What the unit is put back to.
    pub host_floats: FloatControl,
    /// The address of the probes' map of edges.
    pub edge_map: usize,
    /// The stack pointer of the caller, on whose stack callbacks run.
    pub host_stack: usize,
    /// The top of the [`ReturnStack`](super::ReturnStack).
    pub return_stack: usize,
    /// For each [`Service`]: the function to call now, and the one to call while `has_guest_floats`.
    pub callbacks: [usize; Service::COUNT],
    pub float_callbacks: [usize; Service::COUNT],
    /// The instruction count at which the budget reaches zero.
    pub deadline: u64,
    /// The address of the processor's [`Host`](opposable_cpu::Host).
    pub host: usize,
    /// The address of the run time's state for this call of translated code.
    pub activation: usize,
    pub exit_info: ExitInfo,
    pub constants: Constants,
    pub spills: Spills,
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

/// Serves the translated code that runs in the window at `base`, and returns whether that must now be left.
/// The `subject` is the number of a request, or the address of what is probed.
pub type Callback = unsafe extern "C" fn(base: NonNull<u8>, subject: u32, budget: i64) -> bool;

/// How translated code was left.
#[repr(C)]
pub struct ExitInfo {
    /// A host address that belongs to an exit, or one of the constants below.
    pub from: usize,
    /// The branch target that was not found; or the host address that a memory fault was about, with bit 0
    /// set for a write; or else zero.
    pub detail: usize,
    pub flags: HostFlags,
    /// After a fault, what the slots of the registers held.
    pub slots: [u32; 16],
}

impl ExitInfo {
    /// After either of these two services, the processor's state is complete.
    pub const AFTER_EXECUTE: usize = 0;
    pub const AFTER_PROBE: usize = 1;
    pub const TARGET_NOT_FOUND: usize = 2;
}

/// From the window's base. The frame is at the end of the JIT area, so that its most used fields are near the
/// processor's.
pub const FRAME_OFFSET: isize = {
    assert!(size_of::<Frame>() <= JIT_AREA_SIZE);
    JIT_AREA_OFFSET + (JIT_AREA_SIZE - size_of::<Frame>()) as isize
};

/// The slot of [`Frame::lookup`] for a branch target.
pub const fn lookup_slot(target: u32) -> usize {
    (target as usize >> 1) % LOOKUP_SLOTS
}

/// What [`lookup_slot`] keeps of a target: twice the slot.
pub const LOOKUP_MASK: i32 = (LOOKUP_SLOTS as i32 - 1) << 1;
