//! Calls translated code, and rebuilds the processor's state when it returns.

mod services;

use std::any::Any;
use std::panic;
use std::ptr::NonNull;

use opposable_cpu::memory::CPU_OFFSET;
use opposable_cpu::probes::Transfer;
use opposable_cpu::{Cpu, Host, Trap, interp};
use opposable_isa::Reg;

pub use services::BoundHost;
use services::Callbacks;

use crate::backend::{self, Constants, FloatControl, FloatUse};
use crate::cache::Cache;
use crate::host::frame::{ExitInfo, FRAME_OFFSET, Frame};
use crate::host::{ReturnStack, running};
use crate::mode::Mode;
use crate::place::Place;
use crate::records::{Reason, Records, ResumePoint};

/// Why translated code was left. The processor's state is complete in every case.
pub enum Outcome {
    Paused,
    /// The code at the PC has earned an optimised translation.
    Hot,
    /// A direct branch led to the PC, and found no translation.
    Unlinked,
    /// An indirect branch led to the PC, and the lookup table had no entry for it.
    NotFound,
    /// The instruction at the PC is for the interpreter. After a memory fault, this has the guest address and
    /// whether the access was a write.
    Bailout(Option<(u32, bool)>),
    Trapped(Trap),
}

/// The base of the processor's window, if the processor is stored just below that window.
#[inline]
pub fn window_of(cpu: &Cpu) -> Option<NonNull<u8>> {
    cpu.memory.window_base().filter(|base| {
        base.as_ptr().wrapping_offset(CPU_OFFSET).cast_const() == std::ptr::from_ref(cpu).cast()
    })
}

/// The frame of the window at `base`.
///
/// # Safety
///
/// The window must outlive the reference, and nothing else may use its JIT area meanwhile.
#[inline]
pub unsafe fn frame_of<'a>(base: NonNull<u8>) -> &'a mut Frame {
    // SAFETY: the JIT area is readable and writable, holds the frame, and starts as zeros, which are a valid
    // frame.
    unsafe { base.offset(FRAME_OFFSET).cast().as_mut() }
}

/// The processor that lives beside the window at `base`.
///
/// # Safety
///
/// One must live there, and nothing else may use it meanwhile.
#[inline(always)]
unsafe fn cpu_of<'a>(base: NonNull<u8>) -> &'a mut Cpu {
    // SAFETY: `CpuBox` stores the processor at this offset.
    unsafe { base.offset(CPU_OFFSET).cast().as_mut() }
}

/// The run time's state during one call of translated code. Callbacks find it through the frame.
struct Activation<'a> {
    base: NonNull<u8>,
    host: NonNull<dyn Host + 'a>,
    records: &'a mut Records,
    mode: Mode,
    floats: FloatUse,
    callbacks: &'static Callbacks,
    trap: Option<Trap>,
    panic: Option<Box<dyn Any + Send>>,
}

/// Runs the code at `position`, which belongs to `partition`, for at most `budget` instructions and the
/// overshoot to the next checkpoint. `cpu` must live beside the window at `base`.
#[inline]
pub fn run(
    cpu: &mut Cpu,
    base: NonNull<u8>,
    bound: &mut BoundHost,
    (cache, stack): (&mut Cache, &ReturnStack),
    partition: usize,
    position: u32,
    budget: u64,
) -> Outcome {
    let budget = budget.min(ReturnStack::CALLS);
    let (mode, floats) = (Mode::of(cpu), cache.floats(partition));
    let is_plain = floats != FloatUse::Throughout && !cpu.probes.set().is_global();
    let (host, callbacks) = (bound.host, bound.callbacks(is_plain));
    let (used, records) = (cache.used_addresses(), &mut cache.records);
    let mut activation = Activation { base, host, records, mode, floats, callbacks, trap: None, panic: None };
    // SAFETY: `cpu` is borrowed, which keeps its window, and this reference is gone before code runs.
    let frame = unsafe { frame_of(base) };
    frame.current_lookup = frame.lookup[partition].as_ptr() as usize;
    frame.return_stack = stack.top();
    frame.constants = Constants::VALUES;
    frame.deadline = cpu.count + budget;
    frame.activation = (&raw mut activation).expose_provenance();
    frame.host = host.as_ptr().expose_provenance();
    frame.callbacks = callbacks.map(|callback| callback as usize);
    if floats == FloatUse::OnDemand {
        frame.float_callbacks = bound.callbacks(false).map(|callback| callback as usize);
    }
    activation.resume();

    let code = &cache.code;
    // SAFETY: the code at `position` was translated for this processor and mode, and reaches guest memory
    // only through the window, its guards and the TLB. The frame is filled in, and faults are caught.
    let left = running::catching(used, code.address(cache.prelude.fault), || unsafe {
        backend::enter(code, &cache.prelude, base, position, budget as i64)
    });

    if let Some(panic) = activation.panic.take() {
        panic::resume_unwind(panic);
    }
    // SAFETY: as above.
    let ExitInfo { from, detail, flags, .. } = unsafe { frame_of(base) }.exit_info;
    match from {
        ExitInfo::AFTER_EXECUTE => activation.trap.map_or(Outcome::Paused, Outcome::Trapped),
        ExitInfo::AFTER_PROBE => Outcome::Trapped(Trap::Abandoned),
        ExitInfo::TARGET_NOT_FOUND => {
            let cpu = activation.suspend(left, 0);
            let address = interp::exchange(cpu, detail as u32);
            cpu.regs.set_pc(address);
            cpu.regs.it = opposable_isa::ItState::NONE;
            if Place::of(cpu).target == detail as u32 {
                return Outcome::NotFound;
            }
            // A misaligned target has been rounded down, so the lookup table can never match it. Correct what
            // the probes recorded, and go on as after a direct branch.
            cpu.probes.enter_block(address);
            if let Some(transfer) = cpu.probes.transfers.last_mut().filter(|last| last.count == cpu.count) {
                transfer.target = address;
            }
            Outcome::Unlinked
        }
        from => {
            let exit = activation.records.exit_at(code.position(from));
            activation.left_at(exit.point, false);
            let cpu = activation.suspend(left, exit.point.pending);
            exit.point.place.move_to(cpu);
            for reg in exit.unloaded.iter() {
                // SAFETY: as above.
                cpu.regs.r[reg.index()] = unsafe { frame_of(base) }.exit_info.slots[reg.index()];
            }
            // SAFETY: as above.
            exit.flags.recover(&mut cpu.regs, flags, unsafe { frame_of(base) }.spills);
            let accessed = u32::try_from(detail.wrapping_sub(base.as_ptr() as usize)).ok();
            match exit.reason {
                Reason::Pause => Outcome::Paused,
                Reason::Hot => Outcome::Hot,
                Reason::Unlinked => Outcome::Unlinked,
                Reason::Bailout => {
                    Outcome::Bailout(accessed.map(|accessed| (accessed & !1, accessed & 1 != 0)))
                }
            }
        }
    }
}

impl Activation<'_> {
    #[cold]
    fn left_at(&mut self, point: ResumePoint, done: bool) {
        if let Some(counted) = point.counted {
            self.records.note_left_run(counted, done);
        }
    }

    /// Hands the processor to translated code.
    #[inline]
    fn resume(&mut self) {
        // SAFETY: translated code is not running, so the processor and the frame are ours.
        let (cpu, frame) = unsafe { (cpu_of(self.base), frame_of(self.base)) };
        if cpu.probes.set().edges {
            cpu.probes.edges.resize(opposable_cpu::probes::Probes::EDGE_MAP_SIZE, 0);
            frame.edge_map = cpu.probes.edges.as_mut_ptr().expose_provenance();
        }
        match self.floats {
            FloatUse::Never => {}
            FloatUse::OnDemand => {
                frame.float_control = FloatControl::for_guest(cpu.regs.float_status);
                frame.callbacks = self.callbacks.map(|callback| callback as usize);
            }
            FloatUse::Throughout => {
                frame.host_floats = backend::enter_floats(cpu.regs.float_status);
                frame.has_guest_floats = true;
            }
        }
    }

    /// Takes the processor back, with all but its position and flags up to date.
    #[inline]
    fn suspend(&mut self, budget: i64, pending: i32) -> &mut Cpu {
        // SAFETY: as in `resume`.
        let (cpu, frame) = unsafe { (cpu_of(self.base), frame_of(self.base)) };
        if std::mem::take(&mut frame.has_guest_floats) {
            backend::leave_floats(&mut cpu.regs.float_status, frame.host_floats);
        }
        cpu.count = frame.count(budget, pending);
        if frame.logged != 0 {
            let log = &frame.log[..std::mem::take(&mut frame.logged) as usize / size_of::<Transfer>()];
            let counted = log
                .iter()
                .map(|&transfer| Transfer { count: frame.deadline.wrapping_sub(transfer.count), ..transfer });
            cpu.probes.transfers.extend(counted);
        }
        cpu
    }
}

/// Whether translated code may go on: nothing needs the engine's caller, and no code is stale.
#[inline]
pub fn may_continue(cpu: &Cpu) -> bool {
    !cpu.attention
        && !cpu.memory.has_stale_code()
        && cpu.probes.transfers.len() < opposable_cpu::probes::Probes::TRANSFER_BATCH
}

/// Whether the assumptions of translated code hold: SP is aligned, and is not below the lowest one that the
/// probes have recorded. Translated code checks both only when it writes SP.
#[inline]
pub fn can_run_translated(cpu: &Cpu) -> bool {
    has_aligned_sp(cpu)
        && (cpu.probes.set().function_bounds.is_none() || cpu.probes.lowest_sp <= cpu.regs.r[Reg::Sp.index()])
}

#[inline]
fn has_aligned_sp(cpu: &Cpu) -> bool {
    cpu.regs.r[Reg::Sp.index()].is_multiple_of(4)
}
