//! What the host has attached to a machine, and telling the engines where it is.

use std::any::Any;

use opposable_cpu::memory::{Span, Spans, Watches};
use opposable_cpu::probes::{Probe, ProbeSet};
use opposable_machine as inner;

use super::coprocessor::Attached;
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

/// Hooks of one kind, oldest first. Entries keep their places until [`Hooks::install`].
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
            (entry.span, entry.callback) = (Span::new(0, 0), None);
        }
    }

    /// Drops the entries that have been removed, and returns the addresses of the rest.
    fn settle(&mut self) -> Spans {
        self.0.retain(|entry| !entry.span.is_empty());
        self.0.iter().map(|entry| entry.span).collect()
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
    pub coprocessors: Vec<Attached>,
    pub records_edges: bool,
    /// Whether [`Hooks::install`] is due.
    pub have_changed: bool,

    pub goal: Goal,
    pub float_abi: Option<FloatAbi>,
    pub warnings: Vec<String>,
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

    /// Whether a loop that the guest would never leave may be ended by a hook or by the goal.
    pub fn could_end_a_loop(&self) -> bool {
        self.goal.until.is_some() || self.code.0.len() + self.blocks.0.len() + self.reads.0.len() != 0
    }

    /// Forgets where the last run ended, since the machine is no longer there.
    pub fn forget_last_stop(&mut self) {
        (self.goal.reached_at, self.reported_trap) = (None, None);
    }

    pub fn add_device(&mut self, span: Span, device: Box<dyn Device>) {
        // A device that has only been unmapped stays, for a snapshot may bring it back.
        self.devices.remove_if(|entry| span.covers(entry.span));
        self.devices.add(span, device);
        self.have_changed = true;
    }

    /// Has the engines report what the hooks ask for, and no more.
    #[cold]
    pub fn install(&mut self, machine: &mut inner::Context) {
        machine.set_watches(Watches { reads: self.reads.settle(), writes: self.writes.settle() });
        let cpu = &mut *machine.cpu;
        self.have_changed = false;
        let instructions = self.code.settle().iter().chain(self.goal.probed()).collect();
        let (blocks, edges) = (self.blocks.settle(), self.records_edges);
        let entered_block = cpu.probes.entered_block;
        cpu.set_probes(ProbeSet {
            instructions,
            blocks,
            shortcut: self.shortcut(),
            edges,
            ..ProbeSet::default()
        });
        cpu.probes.enter_block(entered_block);
        cpu.follow_exceptions(!self.exceptions.settle().is_empty());
        self.unmapped.settle();
        self.pauses.settle();
        self.devices.settle();
    }
}
