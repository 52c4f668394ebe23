//! One stay in translated code: going in, serving its requests, and making the state whole afterwards.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use opposable_cpu::memory::TENANT_OFFSET;
use opposable_cpu::probes::Transfer;
use opposable_cpu::{Cpu, Host, Trap, interp};
use opposable_isa::Reg;

use crate::cache::Cache;
use crate::context::{Context, Place};
use crate::host::frame::{Departure, FRAME_OFFSET, Frame, Service};
use crate::host::prelude::{Callback, Enter};
use crate::host::{ReturnStack, float_control, signals};
use crate::records::{Position, Reason, Records, Task};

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

struct Session<'a> {
    /// Not a reference, because translated code changes the processor too.
    cpu: *mut Cpu,
    base: NonNull<u8>,
    host: &'a mut dyn Host,
    records: &'a mut Records,
    context: Context,
    uses_floats: bool,
    /// The instruction count at which the budget reaches zero.
    deadline: u64,
    trap: Option<Trap>,
    panic: Option<Box<dyn Any + Send>>,
}

/// Runs the code at `position`, of the family `family`, for at most `budget` instructions and the overshoot
/// to the next checkpoint. `cpu` must live beside the window at `base`.
#[inline]
pub fn run(
    cpu: &mut Cpu,
    base: NonNull<u8>,
    host: &mut dyn Host,
    (cache, stack): (&mut Cache, &ReturnStack),
    family: usize,
    position: u32,
    budget: u64,
) -> Outcome {
    let budget = budget.min(ReturnStack::CALLS);
    let (context, uses_floats, deadline) = (Context::of(cpu), cache.uses_floats(family), cpu.count + budget);
    let is_observed = cpu.probes.set().is_global();
    let mut session = Session {
        cpu,
        base,
        host,
        records: &mut cache.records,
        context,
        uses_floats,
        deadline,
        trap: None,
        panic: None,
    };
    session.resume();
    // SAFETY: `cpu` is borrowed, which keeps its window, and this reference is gone before code runs.
    let frame = unsafe { frame_of(base) };
    frame.current_lookup = frame.lookup[family].as_ptr() as usize;
    (frame.return_stack, frame.minus_one) = (stack.top(), u32::MAX);
    let callbacks = if uses_floats || is_observed { callbacks::<false>() } else { callbacks::<true>() };
    (frame.callbacks, frame.session) =
        (callbacks.map(|callback| callback as usize), (&raw mut session).expose_provenance());

    let code = &cache.code;
    // SAFETY: the prelude's `enter` has this signature. The code at `position` was translated for this
    // processor and context, reaches guest memory only through the window, its guards and the TLB, and has
    // its faults caught.
    let left = signals::catching(code.addresses(), code.address(cache.prelude.fault), || unsafe {
        std::mem::transmute::<usize, Enter>(code.address(cache.prelude.enter))(
            base.as_ptr(),
            code.address(position),
            budget as i64,
        )
    });

    if let Some(panic) = session.panic.take() {
        panic::resume_unwind(panic);
    }
    // SAFETY: as above.
    let departure = unsafe { frame_of(base) }.departure;
    match departure.from {
        Departure::AFTER_CALLBACK => session.trap.map_or(Outcome::Paused, Outcome::Trapped),
        Departure::TARGET_NOT_FOUND => {
            let cpu = session.suspend(left, 0);
            let address = interp::exchange(cpu, departure.detail as u32);
            cpu.regs.set_pc(address);
            cpu.regs.it = opposable_isa::ItState::NONE;
            if Place::of(cpu).target == departure.detail as u32 {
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
            exit.flags.recover(&mut cpu.regs, departure.eflags);
            let accessed = u32::try_from(departure.detail.wrapping_sub(base.as_ptr() as usize)).ok();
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

/// The callback of each service. In a `PLAIN` session, nothing but registers and the count is handed over.
fn callbacks<const PLAIN: bool>() -> [Callback; Service::ALL.len()] {
    [
        serve::<{ Service::Execute as u8 }, PLAIN>,
        serve::<{ Service::ProbeBlock as u8 }, PLAIN>,
        serve::<{ Service::ProbeInstruction as u8 }, PLAIN>,
    ]
}

unsafe extern "sysv64" fn serve<const SERVICE: u8, const PLAIN: bool>(
    session: usize,
    record: u32,
    budget: i64,
) -> bool {
    // SAFETY: `run` put its session's address in the frame, and does not touch it while code runs.
    let session = unsafe { &mut *std::ptr::with_exposed_provenance_mut::<Session>(session) };
    // A panic cannot unwind through translated code.
    let served = panic::catch_unwind(AssertUnwindSafe(|| match Service::ALL[usize::from(SERVICE)] {
        Service::Execute => session.execute::<PLAIN>(record, budget),
        Service::ProbeBlock => session.probe::<PLAIN>(record, budget, Cpu::announce_block),
        Service::ProbeInstruction => session.probe::<PLAIN>(record, budget, Cpu::probe_instruction),
    }));
    match served {
        Ok(true) if PLAIN => false,
        Ok(true) => {
            session.resume();
            false
        }
        Ok(false) => true,
        Err(panic) => {
            session.panic = Some(panic);
            true
        }
    }
}

impl<'a> Session<'a> {
    /// Takes the processor back, at `position`, with its flags in memory.
    #[inline(always)]
    fn pause<const PLAIN: bool>(&mut self, position: Position, budget: i64) -> &'a mut Cpu {
        if !PLAIN {
            self.suspend(budget, position.pending);
        }
        // SAFETY: translated code is waiting for us, so the processor is ours until we return to it.
        let cpu = unsafe { &mut *self.cpu };
        cpu.count = self.count(budget, position.pending);
        position.place.move_to(cpu);
        cpu
    }

    /// Returns whether translated code may go on. A callback that changes the context raises attention,
    /// which `announce` sees.
    #[inline(always)]
    fn probe<const PLAIN: bool>(
        &mut self,
        record: u32,
        budget: i64,
        announce: impl FnOnce(&mut Cpu, &mut dyn Host) -> Result<(), Trap>,
    ) -> bool {
        let cpu = self.pause::<PLAIN>(self.records.probes[record as usize], budget);
        let result = announce(cpu, self.host);
        let goes_on = result.is_ok()
            && !cpu.memory.has_stale_code()
            && if PLAIN { has_aligned_sp(cpu) } else { can_run_translated(cpu) };
        if !goes_on {
            self.trap = result.err();
            self.left_at(self.records.probes[record as usize], false);
        }
        goes_on
    }

    /// Returns whether translated code may go on.
    #[inline(always)]
    fn execute<const PLAIN: bool>(&mut self, request: u32, budget: i64) -> bool {
        let position = self.records.requests[request as usize].position;
        let cpu = self.pause::<PLAIN>(position, budget);
        let count = cpu.count;
        let (result, goes_on) = match &self.records.requests[request as usize].task {
            &Task::Transfer { load, width, rt, base, offset, size } => {
                let address = cpu.regs.r[base.index()].wrapping_add_signed(offset.into());
                let result = match load {
                    true => cpu.load(self.host, address, width).map(|loaded| cpu.regs.r[rt.index()] = loaded),
                    false => cpu.store(self.host, address, width, cpu.regs.r[rt.index()]),
                };
                let is_unmoved = Place::of(cpu) == position.place && cpu.count == count;
                (result.map(|()| cpu.skip_instruction(size.into())), is_unmoved)
            }
            Task::Interpret { insn, returns } => {
                let result = interp::execute(cpu, self.host, insn);
                (result, *returns && Place::of(cpu) == position.place.after(insn) && cpu.count == count + 1)
            }
        };
        if let Some(counted) = position.counted {
            // The interpreter keeps its own tally.
            self.records.counted[counted as usize].missed += 1;
        }
        let goes_on = goes_on
            && result.is_ok()
            && is_undisturbed(cpu)
            && can_run_translated(cpu)
            && Context::of(cpu) == self.context;
        if !goes_on {
            self.trap = result.err();
            self.left_at(position, true);
        }
        goes_on
    }

    #[inline(always)]
    fn count(&self, budget: i64, pending: i32) -> u64 {
        self.deadline.wrapping_add_signed(i64::from(pending) - budget)
    }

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
        let (cpu, frame) = unsafe { (&mut *self.cpu, frame_of(self.base)) };
        if cpu.probes.set().edges {
            cpu.probes.edges.resize(opposable_cpu::probes::Probes::EDGE_MAP_SIZE, 0);
            frame.edge_map = cpu.probes.edges.as_mut_ptr().expose_provenance();
        }
        if self.uses_floats {
            float_control::enter(cpu.regs.float_status);
        }
    }

    /// Takes the processor back, with all but its position and flags up to date.
    #[inline]
    fn suspend(&mut self, budget: i64, pending: i32) -> &mut Cpu {
        // SAFETY: as in `resume`.
        let (cpu, frame) = unsafe { (&mut *self.cpu, frame_of(self.base)) };
        if self.uses_floats {
            float_control::leave(&mut cpu.regs.float_status);
        }
        cpu.count = self.count(budget, pending);
        if frame.logged != 0 {
            let log = &frame.log[..std::mem::take(&mut frame.logged) as usize / size_of::<Transfer>()];
            let counted = log
                .iter()
                .map(|&transfer| Transfer { count: self.deadline.wrapping_sub(transfer.count), ..transfer });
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
