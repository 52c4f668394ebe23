//! One stay in translated code: going in, and making the state whole afterwards.

mod services;

use std::any::Any;
use std::panic;
use std::ptr::NonNull;

use opposable_cpu::memory::TENANT_OFFSET;
use opposable_cpu::probes::Transfer;
use opposable_cpu::{Cpu, Host, Trap, interp};
use opposable_isa::Reg;

use services::Callbacks;
pub use services::Hosting;

use crate::backend::{self, Constants, FloatControl, FloatUse};
use crate::cache::Cache;
use crate::context::{Context, Place};
use crate::host::frame::{Departure, FRAME_OFFSET, Frame};
use crate::host::{ReturnStack, signals};
use crate::records::{Position, Reason, Records};

/// Why translated code was left. The processor's state is complete in every case.
pub enum Outcome {
    Paused,
    /// The code at the PC has earned an optimised translation.
    Hot,
    /// A direct branch led to the PC, and found no translation.
    Unlinked,
    /// An indirect branch did.
    NotFound,
    /// The instruction at the PC is for the interpreter; it may have faulted on this address, or on a write to it.
    Detour(Option<(u32, bool)>),
    Trapped(Trap),
}

/// The base of the processor's window, if it lives beside that.
#[inline]
pub fn window_of(cpu: &Cpu) -> Option<NonNull<u8>> {
    cpu.memory.window_base().filter(|base| {
        base.as_ptr().wrapping_offset(TENANT_OFFSET).cast_const() == std::ptr::from_ref(cpu).cast()
    })
}

/// The frame of the window at `base`.
///
/// # Safety
///
/// The window must outlive the reference, and nothing else may use its annex meanwhile.
#[inline]
pub unsafe fn frame_of<'a>(base: NonNull<u8>) -> &'a mut Frame {
    // SAFETY: the annex is readable and writable, holds the frame, and starts as zeros, which are a valid one.
    unsafe { base.offset(FRAME_OFFSET).cast().as_mut() }
}

/// The processor that lives beside the window at `base`.
///
/// # Safety
///
/// One must live there, and nothing else may use it meanwhile.
#[inline(always)]
unsafe fn cpu_of<'a>(base: NonNull<u8>) -> &'a mut Cpu {
    // SAFETY: that is where a window's tenant is.
    unsafe { base.offset(TENANT_OFFSET).cast().as_mut() }
}

struct Session<'a> {
    base: NonNull<u8>,
    host: NonNull<dyn Host + 'a>,
    records: &'a mut Records,
    context: Context,
    floats: FloatUse,
    callbacks: &'static Callbacks,
    trap: Option<Trap>,
    panic: Option<Box<dyn Any + Send>>,
}

/// Runs the code at `position`, of the family `family`, for at most `budget` instructions and the overshoot
/// to the next checkpoint. `cpu` must live beside the window at `base`.
#[inline]
pub fn run(
    cpu: &mut Cpu,
    base: NonNull<u8>,
    hosting: &mut Hosting,
    (cache, stack): (&mut Cache, &ReturnStack),
    family: usize,
    position: u32,
    budget: u64,
) -> Outcome {
    let budget = budget.min(ReturnStack::CALLS);
    let (context, floats) = (Context::of(cpu), cache.floats(family));
    let is_plain = floats != FloatUse::Throughout && !cpu.probes.set().is_global();
    let (host, callbacks) = (hosting.host, hosting.callbacks(is_plain));
    let records = &mut cache.records;
    let mut session = Session { base, host, records, context, floats, callbacks, trap: None, panic: None };
    // SAFETY: `cpu` is borrowed, which keeps its window, and this reference is gone before code runs.
    let frame = unsafe { frame_of(base) };
    frame.current_lookup = frame.lookup[family].as_ptr() as usize;
    frame.return_stack = stack.top();
    frame.constants = Constants::VALUES;
    frame.deadline = cpu.count + budget;
    (frame.session, frame.host) = ((&raw mut session).expose_provenance(), host.as_ptr().expose_provenance());
    frame.callbacks = callbacks.map(|callback| callback as usize);
    if floats == FloatUse::OnDemand {
        frame.float_callbacks = hosting.callbacks(false).map(|callback| callback as usize);
    }
    session.resume();

    let code = &cache.code;
    // SAFETY: the code at `position` was translated for this processor and context, and reaches guest memory
    // only through the window, its guards and the TLB. The frame is filled in, and faults are caught.
    let left = signals::catching(code.addresses(), code.address(cache.prelude.fault), || unsafe {
        backend::enter(code, &cache.prelude, base, position, budget as i64)
    });

    if let Some(panic) = session.panic.take() {
        panic::resume_unwind(panic);
    }
    // SAFETY: as above.
    let Departure { from, detail, flags, .. } = unsafe { frame_of(base) }.departure;
    match from {
        Departure::AFTER_EXECUTE => session.trap.map_or(Outcome::Paused, Outcome::Trapped),
        Departure::AFTER_PROBE => Outcome::Trapped(Trap::Abandoned),
        Departure::TARGET_NOT_FOUND => {
            let cpu = session.suspend(left, 0);
            let address = interp::exchange(cpu, detail as u32);
            cpu.regs.set_pc(address);
            cpu.regs.it = opposable_isa::ItState::NONE;
            if Place::of(cpu).target == detail as u32 {
                return Outcome::NotFound;
            }
            // A misaligned target is put right, but then can never be found under its own name.
            cpu.probes.enter_block(address);
            if let Some(transfer) = cpu.probes.transfers.last_mut().filter(|last| last.count == cpu.count) {
                transfer.target = address;
            }
            Outcome::Unlinked
        }
        from => {
            let exit = session.records.exit_at(code.position(from));
            session.left_at(exit.position, false);
            let cpu = session.suspend(left, exit.position.pending);
            exit.position.place.move_to(cpu);
            for reg in exit.unloaded.iter() {
                // SAFETY: as above.
                cpu.regs.r[reg.index()] = unsafe { frame_of(base) }.departure.slots[reg.index()];
            }
            exit.flags.recover(&mut cpu.regs, flags);
            let accessed = u32::try_from(detail.wrapping_sub(base.as_ptr() as usize)).ok();
            match exit.reason {
                Reason::Pause => Outcome::Paused,
                Reason::Hot => Outcome::Hot,
                Reason::Unlinked => Outcome::Unlinked,
                Reason::Detour => {
                    Outcome::Detour(accessed.map(|accessed| (accessed & !1, accessed & 1 != 0)))
                }
            }
        }
    }
}

impl Session<'_> {
    #[cold]
    fn left_at(&mut self, position: Position, done: bool) {
        if let Some(counted) = position.counted {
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
                backend::enter_floats(cpu.regs.float_status);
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
            backend::leave_floats(&mut cpu.regs.float_status);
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

/// Whether the engine need not return to its caller, or forget any code.
#[inline]
pub fn is_undisturbed(cpu: &Cpu) -> bool {
    !cpu.attention
        && !cpu.memory.has_stale_code()
        && cpu.probes.transfers.len() < opposable_cpu::probes::Probes::TRANSFER_BATCH
}

/// Translated code counts on an aligned SP, and looks for a new lowest one only when it writes SP.
#[inline]
pub fn can_run_translated(cpu: &Cpu) -> bool {
    has_aligned_sp(cpu)
        && (cpu.probes.set().function_bounds.is_none() || cpu.probes.lowest_sp <= cpu.regs.r[Reg::Sp.index()])
}

#[inline]
fn has_aligned_sp(cpu: &Cpu) -> bool {
    cpu.regs.r[Reg::Sp.index()].is_multiple_of(4)
}
