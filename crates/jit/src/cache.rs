//! The translations that exist: making them, linking them, and forgetting them.

use std::io;

use opposable_cpu::Cpu;
use opposable_cpu::memory::{PAGE_SIZE, Span, Spans};
use opposable_cpu::probes::Tally;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::backend::{self, Connections, Emitter, FloatUse, Options, Prelude};
use crate::feedback::Feedback;
use crate::host::CodeMemory;
use crate::host::frame::{COUNTERS, Frame, MODES, lookup_slot};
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
    /// Whether the lookup table's row is free of forgotten code.
    lookup_is_sound: bool,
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
    partitions: Vec<Partition>,
    /// `None` once forgotten.
    translations: Vec<Option<Translation>>,
    /// The translations that depend on each page of guest memory.
    by_page: FxHashMap<u64, Vec<Id>>,
}

fn pages(span: Span) -> std::ops::Range<u64> {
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
            partitions: Vec::new(),
            translations: Vec::new(),
            by_page: FxHashMap::default(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.translations.is_empty()
    }

    /// The number of the partition for the processor's present mode, after dropping any code in it that the
    /// MPU no longer allows. Empties the cache if it is full.
    #[inline]
    pub fn partition(&mut self, cpu: &mut Cpu, frame: &mut Frame) -> usize {
        let mode = Mode::of(cpu);
        let is_full = self.used > CodeMemory::SIZE - RESERVE_BYTES
            || self.records.counters as usize > COUNTERS - RESERVE_COUNTERS
            || self.nodes > MAX_NODES_IN_ALL
            || !self.profile.has_room(RESERVE_COUNTERS);
        let known = self.partitions.iter().position(|partition| partition.mode == mode).filter(|_| !is_full);
        let number = known.unwrap_or_else(|| self.add_partition(cpu, frame, is_full));
        if mode.execution.protected && self.partitions[number].rights_epoch != cpu.memory.rights_epoch() {
            self.check_rights(cpu, number);
        }
        if !std::mem::replace(&mut self.partitions[number].lookup_is_sound, true) {
            frame.lookup[number].fill(self.code.address(self.prelude.not_found));
        }
        number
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
        let Some(ActiveEntry { entry, is_in_lookup, .. }) =
            self.partitions[partition].entries.get_mut(&place)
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
        let next_pad = self.code.position(*slot);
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
        partition.lookup_is_sound = false;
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

    #[cold]
    fn add_partition(&mut self, cpu: &mut Cpu, frame: &mut Frame, is_full: bool) -> usize {
        if is_full || self.partitions.len() == MODES {
            self.collect_tallies(cpu, frame);
            self.records = Records::default();
            self.used = self.first;
            self.nodes = 0;
            self.profile.clear(frame);
            self.partitions.clear();
            self.translations.clear();
            self.by_page.clear();
        }
        self.partitions.push(Partition {
            mode: Mode::of(cpu),
            entries: FxHashMap::default(),
            links: FxHashMap::default(),
            floats: FloatUse::Never,
            lookup_is_sound: false,
            extents: Vec::new(),
            rights_epoch: cpu.memory.rights_epoch(),
        });
        self.partitions.len() - 1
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
