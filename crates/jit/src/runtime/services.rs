//! The functions that translated code calls: to have an instruction interpreted, or a probe told.
//!
//! Each comes in two versions. The `PLAIN` one brings only the registers and the count up to date; the other
//! also sees to the floating-point unit and to what the probes have recorded. All take the `base` of a window
//! whose translated code is waiting for them to return. So nothing else is using the processor or the frame,
//! which is what makes them safe.

use std::any::Any;
use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::{NonNull, with_exposed_provenance_mut};

use opposable_cpu::probes::Probe;
use opposable_cpu::{Cpu, Host, interp};

use super::{Activation, can_run_translated, cpu_of, frame_of, has_aligned_sp, may_continue};
use crate::backend::FloatUse;
use crate::host::frame::{Callback, Service};
use crate::mode::Mode;
use crate::place::Place;
use crate::records::{Request, Task};

/// For each [`Service`].
pub(super) type Callbacks = [Callback; Service::COUNT];

/// A [`Host`], with callbacks that were compiled for its type, so that a probe's shortcut costs one call.
pub struct BoundHost<'a> {
    pub(super) host: NonNull<dyn Host + 'a>,
    /// The general ones, and the plain ones.
    callbacks: &'static [Callbacks; 2],
    borrow: PhantomData<&'a mut dyn Host>,
}

impl<'a> BoundHost<'a> {
    #[inline]
    pub fn new<H: Host>(host: &'a mut H) -> BoundHost<'a> {
        let callbacks = &const { [callbacks::<H, false>(), callbacks::<H, true>()] };
        BoundHost { host: NonNull::from(host), callbacks, borrow: PhantomData }
    }

    #[inline]
    pub fn host(&mut self) -> &mut dyn Host {
        // SAFETY: the pointer stands for an exclusive borrow.
        unsafe { self.host.as_mut() }
    }

    #[inline]
    pub(super) fn callbacks(&self, plain: bool) -> &'static Callbacks {
        &self.callbacks[usize::from(plain)]
    }
}

const fn callbacks<H: Host, const PLAIN: bool>() -> Callbacks {
    [
        execute::<PLAIN>,
        probe::<true, PLAIN>,
        probe::<false, PLAIN>,
        shortcut::<H, true, PLAIN>,
        shortcut::<H, false, PLAIN>,
    ]
}

unsafe extern "C" fn execute<const PLAIN: bool>(base: NonNull<u8>, request: u32, budget: i64) -> bool {
    // SAFETY: see the module.
    unsafe {
        activation_of(base).foresee(request, budget).is_none() && interpret::<PLAIN>(base, request, budget)
    }
}

/// It is apart from [`execute`], so that a load which has been forecast saves no registers.
#[inline(never)]
unsafe extern "C" fn interpret<const PLAIN: bool>(base: NonNull<u8>, request: u32, budget: i64) -> bool {
    // SAFETY: see the module.
    unsafe { serve::<PLAIN>(base, || activation_of(base).execute::<PLAIN>(request, budget)) }
}

unsafe extern "C" fn probe<const BLOCK: bool, const PLAIN: bool>(
    base: NonNull<u8>,
    pc: u32,
    budget: i64,
) -> bool {
    // SAFETY: see the module. The activation has borrowed its host.
    unsafe {
        let host = activation_of(base).host.as_mut();
        let tell =
            |cpu: &mut Cpu, _| if BLOCK { host.before_block(cpu) } else { host.before_instruction(cpu) };
        serve::<PLAIN>(base, || announce::<BLOCK, PLAIN>(base, pc, budget, tell))
    }
}

unsafe extern "C" fn shortcut<H: Host, const BLOCK: bool, const PLAIN: bool>(
    base: NonNull<u8>,
    pc: u32,
    budget: i64,
) -> bool {
    // SAFETY: as in `probe`, and `BoundHost` has seen that the host is an `H`.
    unsafe {
        let host = &mut *with_exposed_provenance_mut::<H>(frame_of(base).host);
        let tell = |cpu: &mut Cpu, probe| host.take_shortcut(cpu, probe);
        serve::<PLAIN>(
            base,
            #[inline(always)]
            || announce::<BLOCK, PLAIN>(base, pc, budget, tell),
        )
    }
}

#[inline(always)]
unsafe fn activation_of<'a>(base: NonNull<u8>) -> &'a mut Activation<'a> {
    // SAFETY: `run` put its activation's address in the frame, and does not touch it while code runs.
    unsafe { &mut *with_exposed_provenance_mut(frame_of(base).activation) }
}

/// Carries out a `service`, which returns whether translated code may go on, as a [`Callback`].
#[inline(always)]
unsafe fn serve<const PLAIN: bool>(base: NonNull<u8>, service: impl FnOnce() -> bool) -> bool {
    // A panic cannot unwind through translated code.
    let served = panic::catch_unwind(AssertUnwindSafe(service));
    // SAFETY: see the module.
    unsafe {
        match served {
            Ok(true) if !PLAIN => activation_of(base).resume(),
            Ok(goes_on) => return !goes_on,
            Err(panic) => return activation_of(base).keep_panic(panic),
        }
    }
    false
}

/// Takes the processor back, with its flags in memory.
#[inline(always)]
unsafe fn pause<'a, const PLAIN: bool>(base: NonNull<u8>, budget: i64, pending: i32) -> &'a mut Cpu {
    // SAFETY: see the module. The processor is ours until we return to translated code.
    unsafe {
        if PLAIN {
            cpu_of(base).count = frame_of(base).count(budget, pending);
        } else {
            activation_of(base).suspend(budget, pending);
        }
        cpu_of(base)
    }
}

/// Returns whether translated code may go on.
#[inline(always)]
unsafe fn announce<const BLOCK: bool, const PLAIN: bool>(
    base: NonNull<u8>,
    pc: u32,
    budget: i64,
    tell: impl FnOnce(&mut Cpu, Probe) -> bool,
) -> bool {
    // SAFETY: see the module.
    let cpu = unsafe { pause::<PLAIN>(base, budget, 0) };
    let probe = if BLOCK { Probe::Block } else { Probe::Instruction };
    let is_tallied = !PLAIN && cpu.probes.set().tallies;
    cpu.regs.set_pc(pc);
    let goes_on = cpu.announce(
        probe,
        #[inline(always)]
        |cpu| tell(cpu, probe),
    );
    debug_assert!(!goes_on || cpu.regs.pc() == pc && has_aligned_sp(cpu) && !cpu.memory.has_stale_code());
    if is_tallied && !goes_on {
        // SAFETY: see the module.
        unsafe { activation_of(base).records.note_left_run(frame_of(base).probed, false) };
    }
    goes_on
}

impl Activation<'_> {
    /// Keeps `panic` until translated code has been left, and returns true, which asks for that.
    #[cold]
    fn keep_panic(&mut self, panic: Box<dyn Any + Send>) -> bool {
        self.panic = Some(panic);
        true
    }

    /// Carries out a load from a register that is being polled, if the processor has a forecast for it.
    #[inline(always)]
    fn foresee(&mut self, request: u32, budget: i64) -> Option<()> {
        let &Request { point, task: Task::Transfer { load: true, width, rt, base, offset, .. } } =
            self.records.requests.get(request as usize)?
        else {
            return None;
        };
        // SAFETY: translated code is waiting for us.
        let (cpu, count) = unsafe { (cpu_of(self.base), frame_of(self.base).count(budget, point.pending)) };
        let address = cpu.regs.r[base.index()].wrapping_add_signed(offset.into());
        cpu.regs.r[rt.index()] = cpu.foresee(address, width, count)?;
        Some(())
    }

    /// Returns whether translated code may go on.
    #[inline(always)]
    fn execute<const PLAIN: bool>(&mut self, request: u32, budget: i64) -> bool {
        let point = self.records.requests[request as usize].point;
        // SAFETY: translated code is waiting for us.
        let cpu = unsafe { pause::<PLAIN>(self.base, budget, point.pending) };
        point.place.move_to(cpu);
        // SAFETY: the activation has borrowed the host.
        let (count, host) = (cpu.count, unsafe { self.host.as_mut() });
        let (result, goes_on) = match &self.records.requests[request as usize].task {
            &Task::Transfer { load, width, rt, base, offset, size } => {
                let address = cpu.regs.r[base.index()].wrapping_add_signed(offset.into());
                let result = match load {
                    true => cpu.load(host, address, width).map(|loaded| cpu.regs.r[rt.index()] = loaded),
                    false => cpu.store(host, address, width, cpu.regs.r[rt.index()]),
                };
                let is_unmoved = Place::of(cpu) == point.place && cpu.count == count;
                (result.map(|()| cpu.skip_instruction(size.into())), is_unmoved)
            }
            Task::Interpret { insn, returns } => {
                let result = interp::execute(cpu, host, insn);
                (result, *returns && Place::of(cpu) == point.place.after(insn) && cpu.count == count + 1)
            }
        };
        if let Some(counted) = point.counted {
            // The interpreter keeps its own tally.
            self.records.counted[counted as usize].missed += 1;
        }
        let goes_on = goes_on
            && result.is_ok()
            && may_continue(cpu)
            && can_run_translated(cpu)
            && Mode::of(cpu) == self.mode;
        if PLAIN && goes_on && self.floats == FloatUse::OnDemand {
            // The instruction may have cleared flags of the FPSCR.
            self.resume();
        }
        if !goes_on {
            self.trap = result.err();
            self.left_at(point, true);
        }
        goes_on
    }
}
