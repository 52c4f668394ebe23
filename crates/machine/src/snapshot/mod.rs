//! Copies of a whole machine, which share the pages that they have in common.

mod file;
mod format;

use std::fmt;
use std::sync::Arc;

use opposable_cpu::Processor;
use opposable_cpu::memory::MemoryImage;
use opposable_cpu::probes::ProbeProgress;
use opposable_isa::Core;

use crate::{Context, Machine, Options, State};
use opposable_image::Image;

/// Why a snapshot cannot be read or restored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SnapshotError {
    #[error("it is not a snapshot")]
    NotASnapshot,
    #[error("the snapshot has format version {0}, and this release reads up to {VERSION}; use a newer release", VERSION = format::VERSION)]
    Newer(u32),
    #[error("the snapshot is damaged: {0}")]
    Damaged(String),
    #[error("the snapshot is of {snapshot}, but the machine is {machine}")]
    OtherCpu { snapshot: String, machine: String },
}

fn damaged(cause: impl fmt::Display) -> SnapshotError {
    SnapshotError::Damaged(opposable_image::text::printable(&cause.to_string()).into_owned())
}

/// The whole state of a machine. What is outside it, such as the host's files, is not included.
#[derive(Clone)]
pub struct Snapshot {
    core: Core,
    processor: Processor,
    state: State,
    memory: Arc<MemoryImage>,
    image: Option<Arc<Image>>,
    probes: ProbeProgress,
}

impl Snapshot {
    pub fn core(&self) -> Core {
        self.core
    }

    /// How many instructions had completed.
    pub fn count(&self) -> u64 {
        self.processor.count
    }

    pub fn pc(&self) -> u32 {
        self.processor.regs.pc()
    }

    /// About how many bytes of the host's memory it takes, beyond those that it shares with `other`.
    pub fn size_beside(&self, other: &Snapshot) -> usize {
        /// What a page takes in a snapshot's table, shared or not.
        const ENTRY_SIZE: usize = 32;
        let mut theirs = other.memory.pages().peekable();
        let sizes = self.memory.pages().map(|(address, page)| {
            while theirs.next_if(|(their_address, _)| *their_address < address).is_some() {}
            let is_shared = theirs.peek().is_some_and(|(_, their_page)| std::ptr::eq(*their_page, page));
            ENTRY_SIZE + if is_shared { 0 } else { page.len() }
        });
        sizes.sum()
    }
}

/// Two snapshots are equal if the guest could not tell them apart.
impl PartialEq for Snapshot {
    fn eq(&self, other: &Snapshot) -> bool {
        (self.core, &self.processor, &self.state, &self.memory)
            == (other.core, &other.processor, &other.state, &other.memory)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Snapshot { core, processor: Processor { regs, count, slept, .. }, .. } = self;
        let mut fields = f.debug_struct("Snapshot");
        fields.field("cpu", &core.name).field("count", count).field("slept", slept);
        fields.field("registers", &format_args!("{:x?}", regs.r)).finish_non_exhaustive()
    }
}

impl Context<'_> {
    /// Takes a snapshot. Only the pages that have changed since the last one was taken or restored are copied.
    pub fn snapshot(&mut self) -> Snapshot {
        let Context { cpu, platform } = self;
        cpu.attention = true;
        let mut state = platform.state.clone();
        platform.pending.fill_gaps(&mut state.devices);
        Snapshot {
            core: cpu.core,
            processor: cpu.save_processor(),
            state,
            memory: cpu.memory.snapshot(),
            image: platform.image.clone(),
            probes: cpu.probes.progress(),
        }
    }
}

impl Machine {
    /// A machine in the state of `snapshot`. Of the `options`, only those that are not state matter: the
    /// engine, and what to do about UNPREDICTABLE instructions.
    pub fn from_snapshot(snapshot: &Snapshot, options: &Options) -> Result<Machine, SnapshotError> {
        let Options { engine, unpredictable, .. } = *options;
        let options = Options { core: Some(snapshot.core), engine, unpredictable, ..Options::default() };
        let mut machine = Machine::new(&options).map_err(damaged)?;
        machine.restore(snapshot)?;
        Ok(machine)
    }

    /// Restores `snapshot`. Only the pages that differ are rewritten, and unchanged code keeps its translations.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), SnapshotError> {
        let cpu = &mut *self.cpu;
        if cpu.core != snapshot.core {
            let (snapshot, machine) = describe_both(snapshot.core, cpu.core);
            return Err(SnapshotError::OtherCpu { snapshot, machine });
        }
        let old_rtt = (self.platform.state.rtt, self.platform.state.rtt_input_watch(cpu));
        cpu.load_processor(&snapshot.processor);
        cpu.memory.restore(&snapshot.memory);
        cpu.probes.set_progress(snapshot.probes);
        let has_same_rtt = old_rtt == (snapshot.state.rtt, snapshot.state.rtt_input_watch(cpu));
        self.platform.state.restore(&snapshot.state);
        if !has_same_rtt {
            self.context().review_wants();
        }
        self.platform.stop = None;
        self.platform.image.clone_from(&snapshot.image);
        Ok(())
    }
}

/// Describes two different processors. If they have the same name, their extra features tell them apart.
fn describe_both(a: Core, b: Core) -> (String, String) {
    let describe = |core: Core, other: Core| {
        let extra: Vec<&str> = (core.features - other.features).iter_names().map(|(name, _)| name).collect();
        match core.name == other.name && !extra.is_empty() {
            true => format!("{} with {}", core.name, extra.join(", ")),
            false => core.name.to_owned(),
        }
    };
    (describe(a, b), describe(b, a))
}
