//! Copies of a whole machine, which share the pages that they have in common.

mod file;
mod format;

use std::fmt;
use std::sync::Arc;

use opposable_cpu::Registers;
use opposable_cpu::memory::MemoryImage;
use opposable_cpu::probes::Announcement;
use opposable_cpu::system::System;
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

/// All that a machine's future depends on, but for what is outside it.
#[derive(Clone)]
pub struct Snapshot {
    core: Core,
    regs: Registers,
    count: u64,
    slept: u64,
    system: System,
    state: State,
    memory: Arc<MemoryImage>,
    image: Option<Arc<Image>>,
    reports: Reports,
}

/// How far the probes have got in reporting the current instruction, so that none is repeated or lost.
#[derive(Clone, Copy)]
struct Reports {
    entered_block: u32,
    announced: Option<Announcement>,
    previous_edge: u32,
}

impl Snapshot {
    pub fn core(&self) -> Core {
        self.core
    }

    /// How many instructions had completed.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn pc(&self) -> u32 {
        self.regs.pc()
    }
}

/// Whether the guest could tell the two apart.
impl PartialEq for Snapshot {
    fn eq(&self, other: &Snapshot) -> bool {
        // The stored form leaves out what is derived, and what only observers use.
        let system = |snapshot: &Snapshot| serde_json::to_vec(&snapshot.system).ok();
        (self.core, &self.regs, self.count, self.slept) == (other.core, &other.regs, other.count, other.slept)
            && (&self.state, &self.memory) == (&other.state, &other.memory)
            && system(self) == system(other)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Snapshot { core, regs, count, slept, .. } = self;
        let mut fields = f.debug_struct("Snapshot");
        fields.field("cpu", &core.name).field("count", count).field("slept", slept);
        fields.field("registers", &format_args!("{:x?}", regs.r)).finish_non_exhaustive()
    }
}

impl Context<'_> {
    /// Costs a copy of the pages that have changed since the last snapshot was taken or restored.
    pub fn snapshot(&mut self) -> Snapshot {
        let Context { cpu, platform } = self;
        cpu.attention = true;
        Snapshot {
            core: cpu.core,
            regs: cpu.regs.clone(),
            count: cpu.count,
            slept: cpu.slept,
            system: cpu.system.clone(),
            state: platform.state.clone(),
            memory: cpu.memory.snapshot(),
            image: platform.image.clone(),
            reports: Reports {
                entered_block: cpu.probes.entered_block,
                announced: cpu.probes.announced,
                previous_edge: cpu.probes.previous_edge,
            },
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

    /// Rewrites only the pages that differ, and keeps the translations of all code that does not.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), SnapshotError> {
        let cpu = &mut *self.cpu;
        if cpu.core != snapshot.core {
            let (snapshot, machine) = describe_both(snapshot.core, cpu.core);
            return Err(SnapshotError::OtherCpu { snapshot, machine });
        }
        cpu.regs.clone_from(&snapshot.regs);
        (cpu.count, cpu.slept) = (snapshot.count, snapshot.slept);
        cpu.restore_system(&snapshot.system).map_err(damaged)?;
        cpu.memory.restore(&snapshot.memory);
        let Reports { entered_block, announced, previous_edge } = snapshot.reports;
        (cpu.probes.entered_block, cpu.probes.announced) = (entered_block, announced);
        cpu.probes.previous_edge = previous_edge;
        cpu.attention = true;
        let has_same_rtt = self.platform.state.rtt == snapshot.state.rtt;
        self.platform.state.clone_from(&snapshot.state);
        if !has_same_rtt {
            self.context().install_watches();
        }
        self.platform.image.clone_from(&snapshot.image);
        Ok(())
    }
}

/// Two different processors, in words that differ.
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
