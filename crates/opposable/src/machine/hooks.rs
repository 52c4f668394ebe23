//! Adding and removing hooks, and the edge map.

use std::ops::{Bound, Range, RangeBounds};
use std::sync::atomic::{AtomicU64, Ordering};

use opposable_cpu::memory::Span;
use opposable_cpu::probes::Probes;

use super::registry::Hooks;
use super::{Context, Exception, Machine, Phase};

/// Names a hook, for [`Machine::remove_hook`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hook(u64);

impl Hook {
    /// No two are alike, so one machine's cannot remove another's.
    pub(super) fn new() -> Hook {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Hook(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// What the guest wants of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AccessKind {
    /// A load.
    Read,
    /// A store.
    Write,
    /// An instruction fetch.
    Fetch,
}

/// An access that the guest is about to make. A transfer of several words makes one for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Access {
    /// A load, a store or a fetch.
    pub kind: AccessKind,
    /// Of its first byte; for [`Machine::on_unmapped`], of the first that is not mapped.
    pub address: u32,
    /// 1, 2 or 4 bytes.
    pub size: u32,
    /// What a store writes, and otherwise zero.
    pub value: u32,
}

/// `range` with its end excluded. If it has none, that is `limit`.
pub(super) fn half_open<T: Copy + Into<u64>>(range: impl RangeBounds<T>, limit: u64) -> Range<u64> {
    let bound = |bound: Bound<&T>, included, excluded, unbounded| match bound {
        Bound::Included(&at) => at.into().saturating_add(included),
        Bound::Excluded(&at) => at.into().saturating_add(excluded),
        Bound::Unbounded => unbounded,
    };
    bound(range.start_bound(), 0, 1, 0)..bound(range.end_bound(), 1, 0, limit)
}

fn span_of(range: impl RangeBounds<u32>) -> Span {
    let Range { start, end } = half_open(range, Span::ALL.end);
    Span { start, end }
}

/// Drops the Thumb bit of a range that was made from a function pointer.
fn code_span_of(range: impl RangeBounds<u32>) -> Span {
    let Span { start, end } = span_of(range);
    let thumb_bit = start & 1;
    Span { start: start - thumb_bit, end: end.saturating_sub(thumb_bit) }
}

/// Hooks
///
/// A hook sees the exact PC and registers, inside an IT block too, and may change them, call
/// [`Machine::stop`], or add and remove hooks. Those for one event are called in the order in which they were
/// added, until one moves the PC. Code and memory outside every hook's range run at full speed. A hook's panic
/// ends the run, and then unwinds from the method that began it.
///
/// ```
/// use opposable::machine::{Limits, Machine, Permissions, Reg, Stop};
///
/// let mut machine = Machine::new("cortex-m3")?;
/// machine.map(0x1000, 0x1000, Permissions::ALL)?;
/// machine.write(0x1000, &[0x01, 0x30, 0xfd, 0xe7])?; // 1: adds r0, #1; b 1b
/// machine.set_reg(Reg::Pc, 0x1000);
/// machine.on_code(0x1002..0x1004, |machine, _address| {
///     if machine.reg(Reg::R0) == 100 {
///         machine.stop();
///     }
/// });
/// assert_eq!(machine.run(Limits::new()), Stop::Requested);
/// assert_eq!(machine.instructions(), 199);
/// # Ok::<(), opposable::machine::Error>(())
/// ```
impl<P: Phase> Machine<P> {
    /// Calls `callback` with the address of each instruction in `range`, before it runs and whether or not its
    /// condition passes. After a stop there, resuming does not call it again.
    pub fn on_code(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, u32) + Send + 'static,
    ) -> Hook {
        self.change_hooks().code.add(code_span_of(range), Box::new(callback))
    }

    /// Calls `callback` with the address of each block that starts in `range`. A block starts after every
    /// instruction that may branch, taken or not, and wherever an exception or the host moves the PC.
    pub fn on_block(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, u32) + Send + 'static,
    ) -> Hook {
        self.change_hooks().blocks.add(code_span_of(range), Box::new(callback))
    }

    /// Calls `callback` before each load that touches `range`, so that it may change what is loaded. A stop
    /// comes after the instruction.
    pub fn on_read(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, Access) + Send + 'static,
    ) -> Hook {
        self.change_hooks().reads.add(span_of(range), Box::new(callback))
    }

    /// Calls `callback` before each store that touches `range`. A stop comes after the instruction.
    pub fn on_write(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, Access) + Send + 'static,
    ) -> Hook {
        self.change_hooks().writes.add(span_of(range), Box::new(callback))
    }

    /// Calls `callback` when the guest reaches for an address in `range` at which nothing is mapped. If it maps
    /// something there, the access goes ahead; if it stops instead, resuming tries the instruction again. The
    /// stacking of an exception cannot be put off in that way, and faults.
    pub fn on_unmapped(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, Access) + Send + 'static,
    ) -> Hook {
        self.change_hooks().unmapped.add(span_of(range), Box::new(callback))
    }

    /// Calls `callback` for each exception whose [`Exception::pc`] is in `range`.
    ///
    /// If an instruction raises it, the callback comes before the processor takes it, and returns whether it
    /// has dealt with it, as moving the PC also does. The guest then never sees the exception: it goes on after
    /// the instruction, or after an abort tries it again. For an interrupt, the callback comes once the PC is
    /// at the handler, and what it returns is ignored.
    pub fn on_exception(
        &mut self,
        range: impl RangeBounds<u32>,
        callback: impl FnMut(&mut Context, Exception) -> bool + Send + 'static,
    ) -> Hook {
        self.change_hooks().exceptions.add(code_span_of(range), Box::new(callback))
    }

    /// Calls `callback` every few million instructions, and several times a second while the guest waits for
    /// the host, at no cost in between. Exactly when it comes is not repeatable.
    pub fn on_pause(&mut self, callback: impl FnMut(&mut Context) + Send + 'static) -> Hook {
        self.change_hooks().pauses.add(Span::ALL, Box::new(callback))
    }

    /// Removes a hook or a replacement, if this machine still has it.
    pub fn remove_hook(&mut self, hook: Hook) {
        self.change_hooks().remove(hook);
    }

    /// Starts or stops filling [`Machine::edges`], which translated code does by itself.
    pub fn record_edges(&mut self, record: bool) {
        self.change_hooks().records_edges = record;
        if record {
            self.inner().cpu.probes.edges.resize(Probes::EDGE_MAP_SIZE, 0);
        }
    }

    /// 65,536 wrapping hit counts of the edges between blocks, as AFL keeps them; empty until they are recorded.
    pub fn edges(&self) -> &[u8] {
        &self.cpu().probes.edges
    }

    /// Sets every count of [`Machine::edges`] to zero, and forgets the block that ran last.
    pub fn clear_edges(&mut self) {
        let probes = &mut self.inner().cpu.probes;
        probes.edges.fill(0);
        probes.previous_edge = 0;
    }

    pub(super) fn change_hooks(&mut self) -> &mut Hooks {
        self.inner().review_wants();
        self.hooks()
    }
}
