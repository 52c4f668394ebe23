//! The hooks, devices and coprocessors that the host has attached to a machine.

use std::any::Any;
use std::panic::resume_unwind;

use opposable_cpu::memory::Span;
use opposable_cpu::probes::Probe;
use opposable_machine::outside::output::FilesInUse;

use super::coprocessor::AttachedCoprocessor;
use super::goal::Goal;
use super::sole::CodeCallback;
use super::{Access, Context, Device, Exception, FloatAbi, Hook};

pub(super) type AccessCallback = dyn FnMut(&mut Context, Access) + Send;
type ExceptionCallback = dyn FnMut(&mut Context, Exception) -> bool + Send;

pub(super) struct Entry<F: ?Sized> {
    pub hook: Hook,
    /// Empty once the hook has been removed.
    pub span: Span,
    /// Taken out while it runs, so that it can add and remove hooks.
    pub callback: Option<Box<F>>,
}

/// Hooks of one kind, oldest first. Entries keep their places until [`Hooks::settle`].
pub(super) struct List<F: ?Sized>(pub Vec<Entry<F>>);

impl<F: ?Sized> Default for List<F> {
    fn default() -> Self {
        List(Vec::new())
    }
}

impl<F: ?Sized> List<F> {
    /// The place of the newest entry for `address`.
    pub fn last_at(&self, address: u32) -> Option<usize> {
        self.0.iter().rposition(|entry| entry.span.contains(address))
    }

    /// Returns a callback that was taken out, unless its hook has been removed since.
    pub fn put_back(&mut self, hook: Hook, callback: Box<F>) {
        if let Some(entry) = self.0.iter_mut().find(|entry| entry.hook == hook && !entry.span.is_empty()) {
            entry.callback = Some(callback);
        }
    }

    pub fn add(&mut self, span: Span, callback: Box<F>) -> Hook {
        let hook = Hook::new();
        self.0.push(Entry { hook, span, callback: Some(callback) });
        hook
    }

    fn remove_if(&mut self, is_removed: impl Fn(&Entry<F>) -> bool) {
        for entry in self.0.iter_mut().filter(|entry| is_removed(entry)) {
            entry.span = Span::new(0, 0);
            entry.callback = None;
        }
    }

    fn settle(&mut self) {
        self.0.retain(|entry| !entry.span.is_empty());
    }

    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.0.iter().map(|entry| entry.span)
    }
}

/// All that the host has attached to a machine.
#[derive(Default)]
pub(super) struct Hooks {
    pub code: List<dyn CodeCallback>,
    pub blocks: List<dyn CodeCallback>,
    pub reads: List<AccessCallback>,
    pub writes: List<AccessCallback>,
    pub unmapped: List<AccessCallback>,
    pub exceptions: List<ExceptionCallback>,
    pub pauses: List<dyn FnMut(&mut Context) + Send>,
    pub devices: List<dyn Device>,
    pub coprocessors: Vec<AttachedCoprocessor>,
    pub records_edges: bool,

    pub goal: Goal,
    pub float_abi: Option<FloatAbi>,
    pub warnings: Vec<String>,
    pub files: FilesInUse,
    /// Whether a callback has asked the current run to stop.
    pub is_stopping: bool,
    /// The count and PC of a trap that hooks stopped at, which resuming delivers without telling them again.
    pub reported_trap: Option<(u64, u32)>,
    /// Whether the next exception entry is that of a trap which hooks have heard of.
    pub is_delivering: bool,
    /// A callback's panic, which must not unwind through translated code.
    pub panic: Option<Box<dyn Any + Send>>,
}

impl Hooks {
    #[inline]
    pub fn on(&mut self, probe: Probe) -> &mut List<dyn CodeCallback> {
        match probe {
            Probe::Block => &mut self.blocks,
            Probe::Instruction => &mut self.code,
        }
    }

    pub fn remove(&mut self, hook: Hook) {
        for list in [&mut self.code, &mut self.blocks] {
            list.remove_if(|entry| entry.hook == hook);
        }
        for list in [&mut self.reads, &mut self.writes, &mut self.unmapped] {
            list.remove_if(|entry| entry.hook == hook);
        }
        self.exceptions.remove_if(|entry| entry.hook == hook);
        self.pauses.remove_if(|entry| entry.hook == hook);
    }

    /// Forgets where the last run ended, since the machine is no longer there.
    pub fn forget_last_stop(&mut self) {
        self.goal.reached_at = None;
        self.reported_trap = None;
    }

    pub fn add_device(&mut self, span: Span, device: Box<dyn Device>) {
        // A device that has only been unmapped stays, for a snapshot may bring it back.
        self.devices.remove_if(|entry| span.covers(entry.span));
        self.devices.add(span, device);
    }

    /// Drops the entries that have been removed. No callback may be running.
    pub fn settle(&mut self) {
        self.code.settle();
        self.blocks.settle();
        self.reads.settle();
        self.writes.settle();
        self.unmapped.settle();
        self.exceptions.settle();
        self.pauses.settle();
        self.devices.settle();
    }

    /// Goes on with a callback's panic, now that no translated code is in its way.
    #[inline]
    pub fn resume_panic(&mut self) {
        if let Some(panic) = self.panic.take() {
            resume_unwind(panic);
        }
    }
}
