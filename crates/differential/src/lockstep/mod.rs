//! Runs a program on both engines, stops them at the same random instruction counts, and compares all.

mod host;
mod meddle;
mod side;

use std::fmt::{Debug, Write};
use std::panic::{self, AssertUnwindSafe};

use opposable_cpu::Trap;
use opposable_isa::{Core, Profile};
use opposable_testkit::Rng;

use crate::Program;
use crate::engine::Rig;
use crate::layout::{CODE_SIZE, DATA, PAGE, SPLIT};
use meddle::MEDDLINGS;
use side::{HIGH_VECTORS, Pause, Side};

const INSTRUCTIONS: u64 = 30_000;
/// A program that does little but trap is given up after this many.
const MAX_PAUSES: u32 = 300;

/// A base for a program's memory: at the bottom, above the sign bit, or where data ends the address space.
pub fn random_base(rng: &mut Rng, core: Core) -> u32 {
    match core.profile() {
        Profile::Microcontroller => rng.pick(&[0, 0x2000_0000, 0x9000_0000]),
        _ => rng.pick(&[0, HIGH_VECTORS]),
    }
}

/// If the engines disagree, says how, on the smallest program that it can find. `seed` decides the rest.
pub fn disagreement(program: &Program, seed: u64) -> Option<String> {
    let mut rng = Rng::new(seed);
    let meddlings = (0..MEDDLINGS.len()).filter(|&index| index == 0 || rng.one_in(5)).collect();
    let trial = Trial { program: program.clone(), seed, meddlings };
    let report = trial.run().err()?;
    let (trial, report) = trial.shrink(report);
    let meddlings: Vec<_> = trial.meddlings.iter().map(|&index| MEDDLINGS[index].0).collect();
    Some(format!("the engines disagree on seed {seed}, with {meddlings:?}\n{}{report}", trial.program))
}

#[derive(Clone)]
struct Trial {
    program: Program,
    seed: u64,
    meddlings: Vec<usize>,
}

impl Trial {
    /// Drops each kind of meddling, and erases each run of instructions, that the failure does not need.
    fn shrink(mut self, mut report: String) -> (Trial, String) {
        let mut attempt = |trial: &mut Trial, change: &dyn Fn(&mut Trial) -> bool| {
            let mut smaller = trial.clone();
            if change(&mut smaller)
                && let Err(new_report) = smaller.run()
            {
                *trial = smaller;
                report = new_report;
            }
        };
        let count = self.program.insns.len();
        for run in [64, 16, 4, 1, 3, 2, 1, 1] {
            for kind in 0..MEDDLINGS.len() {
                attempt(&mut self, &|trial| trial.meddlings.extract_if(.., |kept| *kept == kind).count() > 0);
            }
            for start in (0..count).step_by(run) {
                let indices = start..count.min(start + run);
                attempt(&mut self, &|trial| {
                    indices.clone().filter(|&index| trial.program.erase(index)).count() > 0
                });
            }
        }
        (self, report)
    }

    fn run(&self) -> Result<(), String> {
        panic::catch_unwind(AssertUnwindSafe(|| self.run_pair()))
            .unwrap_or_else(|_| Err("an engine panicked".into()))
    }

    fn run_pair(&self) -> Result<(), String> {
        let program = &self.program;
        let sides = [Rig::interpreted, Rig::translated].map(|new_rig| Side::new(new_rig, program));
        let mut pair = Pair { sides, rng: Rng::new(self.seed) };
        pair.on_both(|side, rng| side.restart(program, rng));

        for _ in 0..MAX_PAUSES {
            let (count, before) = (pair.sides[0].rig.cpu.count, pair.sides[0].rig.cpu.regs.clone());
            let longest = pair.rng.pick(&[4, 400, 1000, 1000, 4000]);
            let limit = count + 1 + u64::from(pair.rng.below(longest));
            let pause = pair.run(program, limit).map_err(|difference| {
                let (r, it, nzcv, fpscr) = (before.r, before.it.0, before.flags.nzcv(), before.fpscr());
                format!("from count {count} to {limit}, from {r:x?} it={it:x} nzcv={nzcv:04b} fpscr={fpscr:x}\n{difference}")
            })?;

            let goes_on = match pause {
                Pause::Trap(trap) => pair.recover(trap),
                Pause::Dead => false,
                Pause::Limit | Pause::Stopped => true,
            };
            if !goes_on || pair.rng.one_in(30) {
                pair.on_both(|side, rng| side.restart(program, rng));
            } else if pause == Pause::Limit && !self.meddlings.is_empty() && pair.rng.one_in(2) {
                let meddling = MEDDLINGS[pair.rng.pick(&self.meddlings)].1;
                pair.on_both(|side, rng| meddling(side, program, rng));
            }
            if count > INSTRUCTIONS {
                break;
            }
        }
        pair.compare_totals(program)
    }
}

/// The interpreter's machine, then the translator's.
struct Pair {
    sides: [Side; 2],
    rng: Rng,
}

impl Pair {
    /// Does something from outside the program.
    fn on_both(&mut self, action: impl Fn(&mut Side, &mut Rng)) {
        let rng = Rng::new(self.rng.next_u64());
        for side in &mut self.sides {
            action(side, &mut rng.clone());
        }
    }

    fn recover(&mut self, trap: Trap) -> bool {
        self.sides.each_mut().map(|side| side.recover(trap)) == [true; 2]
    }

    fn run(&mut self, program: &Program, limit: u64) -> Result<Pause, String> {
        let pauses = self.sides.each_mut().map(|side| side.run(limit));
        let events = self.sides.each_mut().map(|side| std::mem::take(&mut side.host.events));
        let [expected, found] = self.sides.each_ref().map(|side| &side.rig.cpu.regs);
        let flags = [expected, found].map(|regs| (regs.flags.nzcv(), regs.float_flags.nzcv()));

        let mut report = Report::default();
        report.compare_lists("callback", events);
        report.compare("pause", pauses);
        report.compare("count", self.each(|side| side.rig.cpu.count));
        report.compare_lists("register", [expected.r, found.r]);
        report.compare("NZCV of the APSR and the FPSCR", flags);
        report.compare("Q and GE", [expected, found].map(|regs| (regs.q, regs.ge_mask)));
        report.compare(
            "Thumb, IT and monitor",
            [expected, found].map(|regs| (regs.thumb, regs.it, regs.exclusive)),
        );
        report.compare("FPSCR", [expected.float_status, found.float_status]);
        report.compare_lists("S register", [expected.s, found.s]);
        report.compare("mode", self.each(|side| side.rig.cpu.mode()));
        report.compare_lists("data byte", self.each(|side| side.rig.read(program.base + DATA, PAGE)));
        report
            .compare_lists("transfer", self.sides.each_mut().map(|side| std::mem::take(&mut side.transfers)));
        report.finish().map(|()| pauses[0])
    }

    fn compare_totals(&mut self, program: &Program) -> Result<(), String> {
        self.sides[1].rig.collect_tallies();
        let mut report = Report::default();
        report.compare_lists("code byte", self.each(|side| side.rig.read(program.base, CODE_SIZE)));
        report.compare_lists("split byte", self.each(|side| side.rig.read(program.base + SPLIT, PAGE / 2)));
        report.compare_lists("edge", self.each(|side| &side.rig.cpu.probes.edges));
        let tallies = self.each(|side| {
            let mut tallies: Vec<_> = side.rig.cpu.probes.tallies.iter().collect();
            tallies.retain(|(_, tally)| tally.executed != 0);
            tallies.sort_by_key(|&(address, _)| address);
            tallies
        });
        report.compare_lists("tally", tallies);
        let system = self.each(|side| {
            let cpu = &side.rig.cpu;
            let names = cpu.system_register_names().into_iter();
            names.map(|name| (name, cpu.system_register(name))).collect::<Vec<_>>()
        });
        report.compare_lists("system register", system);
        report.finish()
    }

    fn each<'a, T>(&'a self, read: impl Fn(&'a Side) -> T) -> [T; 2] {
        self.sides.each_ref().map(read)
    }
}

#[derive(Default)]
struct Report(String);

impl Report {
    fn compare<T: PartialEq + Debug>(&mut self, what: &str, [expected, found]: [T; 2]) {
        if expected != found {
            let _ = writeln!(self.0, "{what}:\n  interpreter {expected:x?}\n  translator  {found:x?}");
        }
    }

    /// Reports the first difference.
    fn compare_lists<T: PartialEq + Debug>(&mut self, what: &str, lists: [impl AsRef<[T]>; 2]) {
        let [expected, found] = lists.each_ref().map(AsRef::as_ref);
        if expected != found {
            let index = expected.iter().zip(found).take_while(|(a, b)| a == b).count();
            self.compare(&format!("{what} {index}"), [expected.get(index), found.get(index)]);
        }
    }

    fn finish(self) -> Result<(), String> {
        if self.0.is_empty() { Ok(()) } else { Err(self.0) }
    }
}
