//! Reads guest code for one translation, and remembers which bytes the translation depends on.

use opposable_cpu::Cpu;
use opposable_cpu::memory::{Contents, Permissions, Span, Spans};
use opposable_isa::{Address, Features, Indexing, Offset, Op, Reg, Width};
use rustc_hash::FxHashMap;

use super::{Flow, Step};
use crate::feedback::Feedback;
use crate::flags::Units;
use crate::host::frame::Frame;
use crate::mode::Mode;
use crate::place::Place;
use crate::profile::{Profile, Tier};

/// How many instructions are looked at to find out which flags some code needs.
pub const LOOKAHEAD: u32 = 32;

const BUFFER_SIZE: u32 = 256;

pub struct Source<'a> {
    pub cpu: &'a Cpu,
    pub mode: Mode,
    pub feedback: &'a Feedback,
    pub profile: &'a mut Profile,
    pub tier: Tier,
    frame: &'a Frame,
    buffer: [u8; BUFFER_SIZE as usize],
    buffered: Span,
    used: Vec<Span>,
    needs: FxHashMap<Place, Units>,
}

impl<'a> Source<'a> {
    pub fn new(
        cpu: &'a Cpu,
        feedback: &'a Feedback,
        profile: &'a mut Profile,
        frame: &'a Frame,
        tier: Tier,
    ) -> Source<'a> {
        let (buffer, buffered) = ([0; BUFFER_SIZE as usize], Span::new(0, 0));
        Source {
            cpu,
            mode: Mode::of(cpu),
            feedback,
            profile,
            tier,
            frame,
            buffer,
            buffered,
            used: Vec::new(),
            needs: FxHashMap::default(),
        }
    }

    /// The bytes that have been read.
    pub fn into_dependencies(self) -> Spans {
        self.used.into_iter().collect()
    }

    /// The instruction at `place`, unless fetching it would fault.
    pub fn step(&mut self, place: Place) -> Option<Step> {
        let (address, cpu) = (place.address(), self.cpu);
        if !place.thumb() && !cpu.core.has(Features::ARM) {
            return None;
        }
        let fetch = |offset| address.checked_add(offset).and_then(|address| self.halfword(address)).ok_or(());
        let insn = cpu.decode_fetched(place.thumb(), place.it(), fetch).ok()?;
        self.depend_on(Span::new(address, insn.size.into()));
        Some(Step::new(place, insn))
    }

    /// The `size` bytes at `address`, if the translation may assume that the guest reads just those.
    pub fn constant(&mut self, address: u32, size: u32) -> Option<u64> {
        let (memory, span) = (&self.cpu.memory, Span::new(address, size.into()));
        let place = memory.resolve(address)?;
        let plain = place.contents == Contents::Ram
            && place.permissions.contains(Permissions::READ)
            && place.span.covers(span);
        let foldable = plain
            && address.is_multiple_of(size.min(4))
            && !self.mode.checks_every_access()
            && !memory.watches().reads.overlaps(span)
            && !self.feedback.was_rewritten(span);
        let mut bytes = [0; 8];
        memory.read(address, &mut bytes[..size as usize]).ok().filter(|()| foldable)?;
        self.depend_on(span);
        Some(u64::from_le_bytes(bytes))
    }

    /// How often the jump `step` was taken, from 0 to 1, if it was ever seen to run.
    pub fn taken_share(&self, step: &Step) -> Option<f32> {
        self.profile.taken_share(self.frame, step.place.address())
    }

    /// Whether a probe observes `step`, which then cannot be merged with its neighbours.
    pub fn is_observed(&self, step: &Step) -> bool {
        let (probes, address) = (self.cpu.probes.set(), step.place.address());
        probes.is_global() || probes.covers(address)
    }

    /// Whether the probes may have to report a block after any call or return.
    pub fn follows_blocks(&self) -> bool {
        let probes = self.cpu.probes.set();
        probes.edges || !probes.blocks.is_empty()
    }

    /// Whether the accesses of `step` look in the TLB, and so may reach a callback without leaving.
    pub fn is_checked(&self, step: &Step) -> bool {
        step.accesses_memory()
            && (self.mode.checks_every_access() || self.feedback.needs_slow_path(step.place.address()))
    }

    /// The flags that the code for `step` reads, or puts in memory for a callback.
    pub fn flags_used(&self, step: &Step) -> Units {
        let calls_back = self.cpu.probes.set().instructions.contains(step.place.address())
            || self.is_checked(step)
            || matches!(step.insn.op, Op::Vfp(_)) && !self.mode.execution.fpu_ready;
        if calls_back { Units::ALL } else { step.flags_read() }
    }

    /// The flags that must be found at `step`: those that it uses, or all if it may show them.
    pub fn flags_seen(&mut self, step: &Step) -> Units {
        if self.may_show_flags(step) { Units::ALL } else { self.flags_used(step) }
    }

    /// Whether `step` may turn out to fault, to reach a device or to rewrite code, all of which can see flags that
    /// the program as it stands would overwrite unread.
    pub fn may_show_flags(&mut self, step: &Step) -> bool {
        match step.insn.op {
            Op::Divide { .. } => self.mode.execution.trap_division_by_zero,
            Op::Load {
                width: Width::Word,
                address: Address { base: Reg::Pc, offset: Offset::Imm(offset), indexing: Indexing::Offset },
                ..
            } => self.constant(step.place.literal_base().wrapping_add_signed(offset.into()), 4).is_none(),
            _ => step.accesses_memory(),
        }
    }

    /// Those of `wanted` that the code at `place` is not known to overwrite unseen within [`LOOKAHEAD`]
    /// instructions. `wanted` must be the same throughout a translation.
    pub fn flags_needed(&mut self, place: Place, wanted: Units) -> Units {
        // Looking ahead would cost a profiling translation more than it saves.
        if self.tier == Tier::Profiling {
            return wanted;
        }
        if let Some(&known) = self.needs.get(&place) {
            return known;
        }
        let mut fuel = LOOKAHEAD;
        let needed = self.look_ahead(place, wanted, &mut fuel);
        self.needs.insert(place, needed);
        needed
    }

    fn look_ahead(&mut self, mut place: Place, mut undecided: Units, fuel: &mut u32) -> Units {
        let mut needed = Units::NONE;
        while !undecided.is_empty() && *fuel > 0 && !self.cpu.probes.set().blocks.contains(place.address()) {
            *fuel -= 1;
            let Some(step) = self.step(place) else { break };
            needed |= undecided & self.flags_seen(&step);
            undecided -= needed | step.flags_killed();
            place = match step.flow {
                Flow::Next => step.following(),
                Flow::Jump(target) | Flow::Call(Some(target)) if !step.is_conditional() => target,
                Flow::Jump(target) | Flow::Call(Some(target)) => {
                    needed |= self.look_ahead(target, undecided, fuel);
                    undecided -= needed;
                    step.following()
                }
                Flow::Call(None) | Flow::Indirect | Flow::Stop => break,
            };
        }
        needed | undecided
    }

    fn halfword(&mut self, address: u32) -> Option<u16> {
        let wanted = Span::new(address, 2);
        if !self.buffered.covers(wanted) {
            let around = Span::new(address & !(BUFFER_SIZE - 1), BUFFER_SIZE.into());
            let span = self.cpu.executable_span(address).ok()?.intersection(around);
            self.cpu.memory.read(span.start as u32, &mut self.buffer[..span.size() as usize]).ok()?;
            self.buffered = span;
        }
        let offset = (wanted.start - self.buffered.start) as usize;
        self.buffered
            .covers(wanted)
            .then(|| u16::from_le_bytes([self.buffer[offset], self.buffer[offset + 1]]))
    }

    fn depend_on(&mut self, span: Span) {
        match self.used.last_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => self.used.push(span),
        }
    }
}
