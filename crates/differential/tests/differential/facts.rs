//! Checks what instructions are said to read and write against what running them shows.

use opposable_differential::witness::{Bench, Ending, State};
use opposable_differential::{Program, sample, values};
use opposable_isa::{Core, Flags, Insn, Reg, RegList};
use opposable_testkit::Rng;

const FLAG_BITS: [(Flags, u32); 6] = [
    (Flags::N, 1 << 31),
    (Flags::Z, 1 << 30),
    (Flags::C, 1 << 29),
    (Flags::V, 1 << 28),
    (Flags::Q, 1 << 27),
    (Flags::GE, 0xf << 16),
];

/// A register or flag: some bits of one word of a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Core(Reg),
    Float(usize),
    Flag(u32),
    Fpscr,
}

impl Place {
    fn all_in(registers: RegList, floats: u64, flags: Flags) -> Vec<Place> {
        let registers = registers.iter().filter(|&reg| reg != Reg::Pc).map(Place::Core);
        let floats = (0..64).filter(|word| floats >> word & 1 != 0).map(Place::Float);
        let status =
            FLAG_BITS.iter().filter(|(flag, _)| flags.contains(*flag)).map(|&(_, bit)| Place::Flag(bit));
        registers
            .chain(floats)
            .chain(status)
            .chain(flags.contains(Flags::FPSCR).then_some(Place::Fpscr))
            .collect()
    }

    fn word_and_mask(self, state: &State) -> (usize, u32) {
        match self {
            Place::Core(reg) => (state.index_of(reg), u32::MAX),
            Place::Float(word) => (State::FLOATS.start + word, u32::MAX),
            Place::Flag(mask) => (State::CPSR, mask),
            Place::Fpscr => (State::FPSCR, u32::MAX),
        }
    }

    fn get(self, state: &State) -> u32 {
        let (word, mask) = self.word_and_mask(state);
        state.0[word] & mask
    }

    fn scramble(self, state: &mut State, rng: &mut Rng) {
        let (word, mask) = self.word_and_mask(state);
        let value = if self == Place::Fpscr { values::float_status(rng) } else { rng.next_u32() };
        state.0[word] = state.0[word] & !mask | value & mask;
    }
}

/// What is known about one row.
#[derive(Default)]
pub struct Verdict {
    /// The first read or write that the facts leave out.
    pub omission: Option<String>,
    /// Whether some instance has been seen to make every read and write that its facts claim.
    pub is_tight: bool,
}

pub struct Checker {
    bench: Bench,
    places: Vec<Place>,
    rng: Rng,
}

impl Checker {
    pub fn new(core: Core) -> Checker {
        let places = Place::all_in(RegList(u16::MAX), u64::MAX, Flags::all());
        Checker { bench: Bench::interpreted(core), places, rng: Rng::new(0) }
    }

    pub fn check(&mut self, verdict: &mut Verdict, program: &Program, insn: &Insn, starts: &[State]) {
        self.bench.load(program);
        let runs: Vec<_> = starts.iter().filter_map(|start| Some((start, self.complete(start)?))).collect();
        let (reads, writes): (Vec<_>, Vec<_>) = program.insns.iter().map(|(_, insn)| claims(insn)).unzip();
        let (reads, writes) = (reads.concat(), writes.concat());
        let unread: Vec<_> = self.places.iter().copied().filter(|place| !reads.contains(place)).collect();
        let stores = sample::stores(insn);

        for (start, end) in &runs {
            let mut changed = self.places.iter().filter(|place| place.get(start) != place.get(end));
            let omission = if let Some(place) = changed.find(|place| !writes.contains(place)) {
                format!("writes {place:x?}")
            } else if end.0[State::DIGEST] != 0 && !stores {
                "writes memory".into()
            } else if self.depends_on(&unread, start, end) {
                "reads more".into()
            } else {
                continue;
            };
            verdict
                .omission
                .get_or_insert_with(|| format!("{program}{omission} than its facts say, from{start}\n"));
        }

        let (reads, writes) = claims(insn);
        verdict.is_tight = verdict.is_tight
            || writes.iter().all(|place| runs.iter().any(|(start, end)| place.get(start) != place.get(end)))
                && reads
                    .iter()
                    .all(|&place| runs.iter().any(|(start, end)| self.depends_on(&[place], start, end)));
    }

    /// The end of a run that stays in its mode, so that each register keeps its place.
    fn complete(&mut self, start: &State) -> Option<State> {
        let ended_well = |end: &State| [Ending::Undefined, Ending::PrefetchAbort].contains(&end.ending());
        self.bench.run(start).filter(|end| ended_well(end) && end.mode() == start.mode())
    }

    /// Whether other values in `places` change any result. A place that is left as it was has no result.
    fn depends_on(&mut self, places: &[Place], start: &State, end: &State) -> bool {
        let mut other_start = start.clone();
        for place in places {
            place.scramble(&mut other_start, &mut self.rng);
        }
        let Some(other_end) = self.complete(&other_start) else { return true };
        let is_kept = |place: &Place| {
            place.get(start) == place.get(end) && place.get(&other_start) == place.get(&other_end)
        };
        let control = |state: &State| {
            (
                state.0[State::PC],
                state.0[State::CPSR] & !values::APSR,
                state.0[State::SPSR],
                state.0[State::DIGEST],
            )
        };
        control(end) != control(&other_end)
            || self.places.iter().any(|place| place.get(end) != place.get(&other_end) && !is_kept(place))
    }
}

/// What `insn` is said to read, and to write.
fn claims(insn: &Insn) -> (Vec<Place>, Vec<Place>) {
    let facts = insn.facts(0);
    let reads = Place::all_in(facts.reads, facts.float_reads, facts.flags_read);
    (reads, Place::all_in(facts.writes, facts.float_writes, facts.flags_written))
}
