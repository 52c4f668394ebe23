//! Ways to observe a run. Both engines report the same things.
//!
//! A block starts at the instruction that runs after any instruction that may branch, taken or not, and
//! wherever the engine's caller says so with [`Probes::enter_block`].

use std::num::NonZeroU32;

use rustc_hash::FxHashMap;

use crate::memory::{Span, Spans};
use crate::{Cpu, Host, Trap};

/// What a host is told is about to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    Block,
    Instruction,
}

/// What to observe. Engines build it into what they cache, so it changes only by [`Cpu::set_probes`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProbeSet {
    /// Where [`Host::before_instruction`] is called.
    pub instructions: Spans,
    /// Where [`Host::before_block`] is called.
    pub blocks: Spans,
    /// Where the translator may call [`Host::take_shortcut`] in place of one of those two.
    pub shortcut: Option<(Probe, Spans)>,
    /// Whether to fill [`Probes::edges`].
    pub edges: bool,
    /// Whether to fill [`Probes::tallies`].
    pub tallies: bool,
    /// The sorted addresses at which functions start and end, if [`Probes::transfers`] is to be filled.
    pub function_bounds: Option<Vec<u32>>,
}

impl ProbeSet {
    /// Whether a block that starts at `address` is observed.
    #[inline]
    pub fn sees_block(&self, address: u32) -> bool {
        self.edges || self.blocks.contains(address)
    }

    /// Whether the instruction at `address` is announced, or would be if a block started there.
    #[inline]
    pub fn covers(&self, address: u32) -> bool {
        self.instructions.contains(address) || self.blocks.contains(address)
    }

    pub fn has_shortcut(&self, probe: Probe, address: u32) -> bool {
        self.shortcut.as_ref().is_some_and(|(kind, spans)| *kind == probe && spans.contains(address))
    }

    /// Whether anything is observed of all code, rather than at some addresses.
    pub fn is_global(&self) -> bool {
        self.edges || self.tallies || self.function_bounds.is_some()
    }

    /// Whether a jump from `from` to `to` is logged as a transfer.
    pub fn leaves_function(&self, from: u32, to: u32) -> bool {
        !self.function_around(from).contains(to)
    }

    /// From the last of the function bounds up to `address`, to the next.
    pub fn function_around(&self, address: u32) -> Span {
        let bounds = self.function_bounds.as_deref().unwrap_or_default();
        let (before, after) = bounds.split_at(bounds.partition_point(|&bound| bound <= address));
        Span {
            start: before.last().map_or(0, |&start| start.into()),
            end: after.first().map_or(Span::ALL.end, |&end| end.into()),
        }
    }
}

/// What has been observed.
pub struct Probes {
    set: ProbeSet,
    /// The address of a block that has been entered and not yet reported, or [`Probes::NO_BLOCK`].
    pub entered_block: u32,
    /// The instruction last announced, so that resuming does not announce it again.
    pub announced: Option<Announcement>,
    /// Wrapping hit counts of edges between blocks, as AFL keeps them.
    pub edges: Vec<u8>,
    /// Half the [`edge_key`] of the previous block.
    pub previous_edge: u32,
    /// By address. The translator adds its share when asked to.
    pub tallies: FxHashMap<u32, Tally>,
    /// Taken calls, returns, and jumps out of a function. An engine returns to its
    /// caller, who must drain them, once there are [`Probes::TRANSFER_BATCH`] or more.
    pub transfers: Vec<Transfer>,
    /// While transfers are logged, the lowest SP that an instruction has left behind since the last one.
    /// The caller sets it afresh when an exception switches stacks.
    pub lowest_sp: u32,
}

/// How far the probes have got in reporting the current instruction, so that none is repeated or lost.
#[derive(Clone, Copy)]
pub struct ProbeProgress {
    pub entered_block: u32,
    pub announced: Option<Announcement>,
    pub previous_edge: u32,
}

/// One execution of an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Announcement {
    count: u64,
    /// With bit 0 set.
    address: NonZeroU32,
}

impl Announcement {
    #[inline(always)]
    pub fn new(count: u64, address: u32) -> Announcement {
        Announcement { count, address: NonZeroU32::MIN | address }
    }
}

/// How often one instruction was completed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub executed: u64,
    /// How often its condition failed, or a CBZ or CBNZ fell through.
    pub skipped: u64,
}

/// A change of function, as it stands after the instruction that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Transfer {
    pub count: u64,
    /// With the Thumb state in bit 0.
    pub target: u32,
    pub sp: u32,
    /// What a call left in LR, and zero for other branches.
    pub link: u32,
    /// [`Probes::lowest_sp`] before the instruction.
    pub lowest_sp: u32,
}

/// Where the block at `address` falls in the edge map.
#[inline]
pub const fn edge_key(address: u32) -> u32 {
    (address >> 1).wrapping_mul(0x9e37_79b1) >> 16
}

impl Probes {
    pub const NO_BLOCK: u32 = 1;
    pub const EDGE_MAP_SIZE: usize = 1 << 16;
    pub const TRANSFER_BATCH: usize = 2048;

    #[inline]
    pub fn set(&self) -> &ProbeSet {
        &self.set
    }

    /// Notes that a block starts at `address`, where execution is about to go on.
    #[inline]
    pub fn enter_block(&mut self, address: u32) {
        self.entered_block = address;
    }

    #[inline]
    pub fn progress(&self) -> ProbeProgress {
        ProbeProgress {
            entered_block: self.entered_block,
            announced: self.announced,
            previous_edge: self.previous_edge,
        }
    }

    #[inline]
    pub fn set_progress(&mut self, progress: ProbeProgress) {
        self.entered_block = progress.entered_block;
        self.announced = progress.announced;
        self.previous_edge = progress.previous_edge;
    }
}

impl Default for Probes {
    fn default() -> Self {
        Probes {
            set: ProbeSet::default(),
            entered_block: Probes::NO_BLOCK,
            announced: None,
            edges: Vec::new(),
            previous_edge: 0,
            tallies: FxHashMap::default(),
            transfers: Vec::new(),
            lowest_sp: u32::MAX,
        }
    }
}

impl Cpu {
    /// Changes what is observed, and has the engines forget the code that this affects.
    pub fn set_probes(&mut self, set: ProbeSet) {
        let old = &self.probes.set;
        let mut stale = old.instructions.changes(&set.instructions);
        match (&old.shortcut, &set.shortcut) {
            (Some((was, old)), Some((is, new))) if was == is => stale.extend(old.changes(new)),
            (old, new) => stale.extend(old.iter().chain(new).flat_map(|(_, spans)| spans.iter())),
        }
        let only_instructions = (&old.blocks, old.edges, old.tallies, &old.function_bounds)
            == (&set.blocks, set.edges, set.tallies, &set.function_bounds);
        if !only_instructions {
            stale = vec![Span::ALL];
            self.probes.entered_block = Probes::NO_BLOCK;
        }
        self.attention |= !stale.is_empty();
        self.memory.stale_code.extend(stale);
        if set.edges {
            self.probes.edges.resize(Probes::EDGE_MAP_SIZE, 0);
        }
        self.probes.set = set;
    }

    /// Reports the block that starts at the PC, if one does and is observed.
    #[inline]
    pub(crate) fn probe_block(&mut self, host: &mut dyn Host) -> Result<(), Trap> {
        let is_due = self.take_entered_block() && self.probes.set.blocks.contains(self.regs.pc());
        if !is_due || host.before_block(self) && !self.attention { Ok(()) } else { Err(Trap::Abandoned) }
    }

    /// Returns whether a block starts at the PC, and counts the edge to it.
    #[inline(always)]
    fn take_entered_block(&mut self) -> bool {
        let pc = self.regs.pc();
        let is_entered = std::mem::replace(&mut self.probes.entered_block, Probes::NO_BLOCK) == pc;
        if is_entered && self.probes.set.edges {
            let key = edge_key(pc);
            let edge = key ^ std::mem::replace(&mut self.probes.previous_edge, key >> 1);
            let hits = &mut self.probes.edges[edge as usize];
            *hits = hits.wrapping_add(1);
        }
        is_entered
    }

    /// Whether the instruction at the PC has been announced.
    #[inline]
    pub fn is_announced(&self) -> bool {
        self.probes.announced == Some(Announcement::new(self.count, self.regs.pc()))
    }

    /// Announces the instruction at the PC, which is probed, unless that has been done.
    #[inline(always)]
    pub(crate) fn probe_instruction(&mut self, host: &mut dyn Host) -> Result<(), Trap> {
        let goes_on =
            self.is_announced() || self.announce(Probe::Instruction, |cpu| host.before_instruction(cpu));
        if goes_on { Ok(()) } else { Err(Trap::Abandoned) }
    }

    /// Has `tell` announce what is known to be probed, and for an instruction not to have been announced.
    /// Returns whether to go on.
    #[inline(always)]
    pub fn announce(&mut self, probe: Probe, tell: impl FnOnce(&mut Cpu) -> bool) -> bool {
        match probe {
            Probe::Block if !self.take_entered_block() => return true,
            Probe::Block => {}
            Probe::Instruction => self.probes.announced = Some(Announcement::new(self.count, self.regs.pc())),
        }
        tell(self) & !self.attention
    }
}
