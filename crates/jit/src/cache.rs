//! The translations that exist: making them, linking them, and forgetting them.

use std::io;
use std::ops::Range;

use opposable_cpu::Cpu;
use opposable_cpu::memory::{PAGE_SIZE, Span, Spans};
use opposable_cpu::probes::Tally;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::backend::{self, Connections, Emitter, FloatUse, Options, Prelude};
use crate::feedback::Feedback;
use crate::host::CodeMemory;
use crate::host::frame::{COUNTERS, Frame, LOOKUP_SLOTS, MODES, lookup_slot};
use crate::mode::Mode;
use crate::place::Place;
use crate::profile::{Profile, Tier};
use crate::records::{Entry, Link, Records, Skips};
use crate::region::{MAX_NODES, Region, Source};

/// The cache counts as full with less than this left, which is more than any region needs.
const RESERVE_BYTES: u32 = 2 << 20;
const RESERVE_COUNTERS: usize = 2 * MAX_NODES;
/// Bounds the memory of the records, as the size of the code memory does that of the code.
const MAX_NODES_IN_ALL: usize = 1 << 20;

/// Translating an instruction takes about as long as interpreting this many. A full cache is emptied only once that
/// many have run for each that it holds, so that a program that outgrows it is not translated over and over.
const RUNS_TO_REPAY_TRANSLATION: u64 = 200;
/// In the units of [`Cpu::add_effort`], beside one for each instruction.
const EFFORT_PER_TRANSLATION: u32 = 8;
/// A longer chain of landing pads takes more time than the dispatcher, so it starts afresh.
const MAX_CHAIN_LENGTH: u8 = 64;

/// The number of a translation.
type Id = u32;

/// The entry that branches to a place now go to. An optimised one replaces a profiling one.
struct ActiveEntry {
    entry: Entry,
    translation: Id,
    /// Whether indirect branches lead to it.
    is_in_lookup: bool,
}

impl ActiveEntry {
    fn tier(&self) -> Tier {
        if self.entry.when_hot.is_some() { Tier::Profiling } else { Tier::Optimised }
    }
}

/// The translations for one mode.
struct Partition {
    mode: Mode,
    entries: FxHashMap<Place, ActiveEntry>,
    /// The links that lead to each place, with the translation that each belongs to.
    links: FxHashMap<Place, SmallVec<[(Link, Id); 1]>>,
    floats: FloatUse,
    /// The number of landing pads in each slot of the lookup table's row. Empty if that may hold forgotten code.
    chain_lengths: Vec<u8>,
    /// Under an MPU, the spans that must stay executable, and the rights epoch in which they were last
    /// checked.
    extents: Vec<Span>,
    rights_epoch: u64,
}

struct Translation {
    partition: usize,
    dependencies: Spans,
    entries: Vec<Place>,
}

pub struct Cache {
    pub code: CodeMemory,
    pub prelude: Prelude,
    pub records: Records,
    pub profile: Profile,
    optimise_after: u32,
    emitter: Emitter,
    /// Where translations start, and where the next one goes.
    first: u32,
    used: u32,
    nodes: usize,
    /// The instructions that have run since the cache was last emptied, translated or not.
    runs: u64,
    partitions: Vec<Partition>,
    /// `None` once forgotten.
    translations: Vec<Option<Translation>>,
    /// The translations that depend on each page of guest memory.
    by_page: FxHashMap<u64, Vec<Id>>,
}

fn pages(span: Span) -> Range<u64> {
    span.start / PAGE_SIZE as u64..span.end.div_ceil(PAGE_SIZE as u64)
}

impl Cache {
    pub fn new(optimise_after: u32) -> io::Result<Cache> {
        let (mut code, mut emitter) = (CodeMemory::new()?, Emitter::default());
        let prelude = backend::prelude(&mut emitter);
        let first = emitter.write_to(&mut code);
        Ok(Cache {
            code,
            prelude,
            records: Records::default(),
            profile: Profile::default(),
            optimise_after,
            emitter,
            first,
            used: first,
            nodes: 0,
            runs: 0,
            partitions: Vec::new(),
            translations: Vec::new(),
            by_page: FxHashMap::default(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.translations.is_empty()
    }

    #[inline]
    pub fn used_addresses(&self) -> Range<usize> {
        self.code.address(0)..self.code.address(self.used)
    }

    #[inline]
    pub fn note_runs(&mut self, instructions: u64) {
        self.runs = self.runs.saturating_add(instructions);
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.used > CodeMemory::SIZE - RESERVE_BYTES
            || self.records.counters as usize > COUNTERS - RESERVE_COUNTERS
            || self.nodes > MAX_NODES_IN_ALL
            || !self.profile.has_room(RESERVE_COUNTERS)
    }

    /// Whether more code can be translated for the processor's present mode. Empties the cache for that, if what it
    /// holds has repaid its translation.
    #[cold]
    pub fn make_room(&mut self, cpu: &mut Cpu, frame: &mut Frame) -> bool {
        let mode = Mode::of(cpu);
        let is_known = self.partitions.iter().any(|partition| partition.mode == mode);
        if self.is_full() || !is_known && self.partitions.len() == MODES {
            if self.runs < self.nodes as u64 * RUNS_TO_REPAY_TRANSLATION {
                return false;
            }
            self.clear(cpu, frame);
        } else if is_known {
            return true;
        }
        self.partitions.push(Partition::new(cpu));
        true
    }

    /// The number of the partition for the processor's present mode, if there is one, after dropping any code in it
    /// that the MPU no longer allows.
    #[inline]
    pub fn partition(&mut self, cpu: &Cpu, frame: &mut Frame) -> Option<usize> {
        let mode = Mode::of(cpu);
        let number = self.partitions.iter().position(|partition| partition.mode == mode)?;
        if mode.execution.protected && self.partitions[number].rights_epoch != cpu.memory.rights_epoch() {
            self.check_rights(cpu, number);
        }
        if self.partitions[number].chain_lengths.is_empty() {
            self.partitions[number].chain_lengths.resize(LOOKUP_SLOTS, 0);
            frame.lookup[number].fill(self.code.address(self.prelude.not_found));
        }
        Some(number)
    }

    #[inline]
    pub fn floats(&self, partition: usize) -> FloatUse {
        self.partitions[partition].floats
    }

    /// The position of the code for `place`, and whether it is optimised.
    #[inline]
    pub fn entry(&self, partition: usize, place: Place) -> Option<(u32, Tier)> {
        self.partitions[partition].entries.get(&place).map(|active| (active.entry.code, active.tier()))
    }

    /// Translates from `start` on, unless it cannot be fetched, and returns the position of its code.
    pub fn translate(
        &mut self,
        cpu: &mut Cpu,
        frame: &mut Frame,
        feedback: &Feedback,
        number: usize,
        start: Place,
    ) -> Option<u32> {
        let (partition, tier) = (&mut self.partitions[number], self.profile.tier(start));
        let mut source = Source::new(cpu, feedback, &mut self.profile, frame, tier);
        let region = Region::discover(&mut source, start, &|place| {
            partition.entries.get(&place).map(ActiveEntry::tier)
        })?;
        let options =
            Options { prelude: self.prelude, lookup_row: number, optimise_after: self.optimise_after };
        let alignment = if tier == Tier::Optimised { Emitter::OPTIMISED_ALIGNMENT } else { 1 };
        self.emitter.start_at(self.used.next_multiple_of(alignment));
        let connections = backend::lower(&mut self.emitter, &region, &mut source, &mut self.records, options);
        self.used = self.emitter.write_to(&mut self.code);
        self.nodes += region.nodes.len();

        let (id, dependencies) = (self.translations.len() as Id, source.into_dependencies());
        cpu.add_effort(EFFORT_PER_TRANSLATION + region.nodes.len() as u32);
        for span in dependencies.iter() {
            cpu.memory.mark_code(span);
            for page in pages(span) {
                let dependents = self.by_page.entry(page).or_default();
                if dependents.last() != Some(&id) {
                    dependents.push(id);
                }
            }
            if partition.mode.execution.protected {
                partition.extend_extents(cpu, span);
            }
        }
        let entries = connections.entries.iter().map(|&(place, _)| place).collect();
        self.translations.push(Some(Translation { partition: number, dependencies, entries }));
        self.connect(frame, number, id, connections);
        self.entry(number, start).map(|(code, _)| code)
    }

    /// Ties the new translation `id` to the rest of its partition.
    fn connect(&mut self, frame: &mut Frame, number: usize, id: Id, connections: Connections) {
        self.partitions[number].floats = self.partitions[number].floats.max(connections.floats);
        for (place, entry) in connections.entries {
            let partition = &mut self.partitions[number];
            let old = partition.entries.get(&place);
            let was_in_lookup = old.is_some_and(|old| old.is_in_lookup);
            match old.map(|old| (old, old.entry.when_hot)) {
                Some((_, None)) => continue,
                // The profiling code can still be entered elsewhere, so overwrite this entry with a jump to
                // the new one.
                Some((old, Some(unlinked))) => {
                    let link = Link { end: backend::insert_jump(&mut self.code, old.entry.code), unlinked };
                    partition.links.entry(place).or_default().push((link, old.translation));
                }
                None => {}
            }
            partition.entries.insert(place, ActiveEntry { entry, translation: id, is_in_lookup: false });
            partition
                .links
                .get(&place)
                .into_iter()
                .flatten()
                .for_each(|(link, _)| backend::patch(&mut self.code, link.end, entry.code));
            if was_in_lookup {
                self.add_to_lookup(frame, number, place);
            }
        }
        let partition = &mut self.partitions[number];
        for (place, link) in connections.links {
            partition.links.entry(place).or_default().push((link, id));
            if let Some(active) = partition.entries.get(&place) {
                backend::patch(&mut self.code, link.end, active.entry.code);
            }
        }
    }

    /// Puts the entry for `place`, which is not there yet, at the head of its chain in the lookup table.
    pub fn add_to_lookup(&mut self, frame: &mut Frame, partition: usize, place: Place) {
        let is_full = self.is_full();
        let Partition { entries, chain_lengths, .. } = &mut self.partitions[partition];
        let Some(ActiveEntry { entry, is_in_lookup, .. }) =
            entries.get_mut(&place).filter(|active| active.entry.pad.is_some() || !is_full)
        else {
            return;
        };
        let pad = *entry.pad.get_or_insert_with(|| {
            self.emitter.start_at(self.used);
            let pad = backend::landing_pad(&mut self.emitter, place, entry.code);
            self.used = self.emitter.write_to(&mut self.code);
            pad
        });
        let slot = &mut frame.lookup[partition][lookup_slot(place.target)];
        let length = &mut chain_lengths[lookup_slot(place.target)];
        *length = *length % MAX_CHAIN_LENGTH + 1;
        let next_pad = if *length == 1 { self.prelude.not_found } else { self.code.position(*slot) };
        backend::patch(&mut self.code, pad.miss, next_pad);
        *slot = self.code.address(pad.code);
        *is_in_lookup = true;
    }

    /// Forgets the translations that depend on anything in `span`, and returns whether there were any.
    pub fn forget(&mut self, span: Span) -> bool {
        let suspects: Vec<Id> = match pages(span) {
            pages if pages.end - pages.start > self.by_page.len() as u64 => {
                (0..self.translations.len() as Id).collect()
            }
            pages => pages.filter_map(|page| self.by_page.get(&page)).flatten().copied().collect(),
        };
        let mut found = false;
        for id in suspects {
            if let Some(translation) =
                self.translations[id as usize].take_if(|translation| translation.dependencies.overlaps(span))
            {
                self.unlink(id, &translation);
                found = true;
            }
        }
        found
    }

    fn unlink(&mut self, id: Id, translation: &Translation) {
        let partition = &mut self.partitions[translation.partition];
        for place in &translation.entries {
            if partition.entries.get(place).is_none_or(|active| active.translation != id) {
                continue;
            }
            partition.entries.remove(place);
            if let Some(links) = partition.links.get_mut(place) {
                links.retain(|&mut (_, owner)| self.translations[owner as usize].is_some());
                links.iter().for_each(|(link, _)| backend::patch(&mut self.code, link.end, link.unlinked));
            }
        }
        partition.chain_lengths.clear();
        for page in translation.dependencies.iter().flat_map(pages) {
            self.by_page.entry(page).or_default().retain(|&other| other != id);
        }
    }

    /// Adds what translated code has counted to the processor's tallies.
    pub fn collect_tallies(&mut self, cpu: &mut Cpu, frame: &mut Frame) {
        for counted in &mut self.records.counted {
            let executed = frame.counters[counted.counter as usize] - std::mem::take(&mut counted.missed);
            if executed != 0 {
                let tally: &mut Tally = cpu.probes.tallies.entry(counted.address).or_default();
                tally.executed += executed;
                tally.skipped += match counted.skips {
                    None => 0,
                    Some(Skips::In(counter)) => frame.counters[counter as usize],
                    Some(Skips::AllBut(counter)) => executed - frame.counters[counter as usize],
                };
            }
        }
        frame.counters[..self.records.counters as usize].fill(0);
    }

    fn clear(&mut self, cpu: &mut Cpu, frame: &mut Frame) {
        self.collect_tallies(cpu, frame);
        self.records = Records::default();
        self.used = self.first;
        self.nodes = 0;
        self.runs = 0;
        self.profile.clear(frame);
        self.partitions.clear();
        self.translations.clear();
        self.by_page.clear();
    }

    /// Forgets what the MPU no longer lets the partition execute.
    fn check_rights(&mut self, cpu: &Cpu, number: usize) {
        let partition = &mut self.partitions[number];
        partition.rights_epoch = cpu.memory.rights_epoch();
        let lost: Vec<Span> =
            partition.extents.extract_if(.., |&mut extent| !is_executable(cpu, extent)).collect();
        for extent in lost {
            self.forget(extent);
        }
    }
}

impl Partition {
    fn new(cpu: &Cpu) -> Partition {
        Partition {
            mode: Mode::of(cpu),
            entries: FxHashMap::default(),
            links: FxHashMap::default(),
            floats: FloatUse::Never,
            chain_lengths: Vec::new(),
            extents: Vec::new(),
            rights_epoch: cpu.memory.rights_epoch(),
        }
    }

    fn extend_extents(&mut self, cpu: &Cpu, span: Span) {
        match self
            .extents
            .iter_mut()
            .find(|extent| extent.covers(span) || is_executable(cpu, extent.hull(span)))
        {
            Some(extent) => *extent = extent.hull(span),
            None => self.extents.push(span),
        }
    }
}

fn is_executable(cpu: &Cpu, span: Span) -> bool {
    let mut start = span.start;
    while start < span.end {
        let Ok(executable) = cpu.executable_span(start as u32) else { return false };
        start = executable.end;
    }
    true
}
