//! The checkpoints from which any earlier state of a run can be reached by replaying it.

use opposable_cpu::Cpu;
use opposable_cpu::probes::ProbeProgress;
use opposable_machine::Machine;
use opposable_machine::outside::{Mark, Tape};
use opposable_machine::snapshot::Snapshot;

const MAX_CHECKPOINTS: usize = 48;
/// How many bytes of memory the checkpoints after the first may hold between them, unless one alone holds more.
const MAX_SIZE: usize = 256 << 20;

/// A point between two steps.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    pub count: u64,
    pub pc: u32,
}

impl Position {
    pub fn of(cpu: &Cpu) -> Position {
        Position { count: cpu.count, pc: cpu.regs.pc() }
    }
}

pub fn tape(machine: &mut Machine) -> &mut Tape {
    machine.platform.tape.get_or_insert_default()
}

pub struct Checkpoint {
    snapshot: Snapshot,
    mark: Mark,
    /// The bytes that it does not share with the checkpoint before it.
    size: usize,
}

impl Checkpoint {
    pub fn take(machine: &mut Machine) -> Checkpoint {
        Checkpoint { snapshot: machine.context().snapshot(), mark: tape(machine).mark, size: 0 }
    }

    fn position(&self) -> Position {
        Position { count: self.snapshot.count(), pc: self.snapshot.pc() }
    }
}

/// The furthest that the run has got, and what the probes had reported there.
struct Present {
    position: Position,
    probes: ProbeProgress,
}

impl Present {
    fn of(cpu: &Cpu) -> Present {
        Present { position: Position::of(cpu), probes: cpu.probes.progress() }
    }
}

pub struct History {
    /// In order of count, and no two with the same. There are none between an edit and the next move.
    checkpoints: Vec<Checkpoint>,
    present: Present,
}

impl History {
    /// Starts where the machine is, with no past and no future.
    pub fn new(machine: &mut Machine) -> History {
        tape(machine).start_afresh();
        History { checkpoints: Vec::new(), present: Present::of(&machine.cpu) }
    }

    /// Where it starts. This must be called before the machine moves.
    pub fn start(&mut self, machine: &mut Machine) -> Position {
        if self.checkpoints.is_empty() {
            self.keep_checkpoint(machine);
        }
        self.checkpoints[0].position()
    }

    pub fn present(&self) -> Position {
        self.present.position
    }

    /// Whether what `cpu` does next has been done before. An exception moves the PC and leaves the count.
    pub fn is_replaying(&self, cpu: &Cpu) -> bool {
        let present = self.present.position;
        cpu.count < present.count || cpu.count == present.count && cpu.regs.pc() != present.pc
    }

    /// To be called after the machine has run beyond the present.
    pub fn extend(&mut self, cpu: &Cpu) {
        self.present = Present::of(cpu);
    }

    /// To be called after a move in the past. If that has led to the present, hooks and recorders go on exactly
    /// where they left off. Returns whether it has.
    pub fn rejoin(&self, cpu: &mut Cpu) -> bool {
        let has_arrived = Position::of(cpu) == self.present.position;
        if has_arrived {
            cpu.probes.set_progress(self.present.probes);
        }
        has_arrived
    }

    pub fn keep_checkpoint(&mut self, machine: &mut Machine) {
        let now = machine.cpu.count;
        let Err(place) = self.checkpoints.binary_search_by_key(&now, |kept| kept.snapshot.count()) else {
            return;
        };
        self.checkpoints.insert(place, Checkpoint::take(machine));
        self.measure(place);
        self.measure(place + 1);
        while (self.checkpoints.len() > MAX_CHECKPOINTS || self.size() > MAX_SIZE)
            && let Some(least) = self.least_useful(now)
        {
            self.checkpoints.remove(least);
            self.measure(least);
        }
    }

    fn size(&self) -> usize {
        self.checkpoints.iter().map(|kept| kept.size).sum()
    }

    /// To be called when the checkpoint at `place` has a new predecessor.
    fn measure(&mut self, place: usize) {
        if let Some([earlier, later]) =
            place.checked_sub(1).and_then(|before| self.checkpoints.get_mut(before..=place))
        {
            later.size = later.snapshot.size_beside(&earlier.snapshot);
        }
    }

    /// They thin out with their distance from the count `now`. The first stays, and so does the one at `now`.
    fn least_useful(&self, now: u64) -> Option<usize> {
        let count = |index: usize| self.checkpoints.get(index).map_or(u64::MAX, |kept| kept.snapshot.count());
        let worth =
            |&index: &usize| (count(index + 1) - count(index - 1)) as f64 / count(index).abs_diff(now) as f64;
        let others = (1..self.checkpoints.len()).filter(|&index| count(index) != now);
        others.min_by(|a, b| worth(a).total_cmp(&worth(b)))
    }

    /// Restores the last checkpoint before that count, or else the first.
    pub fn restore_before(&self, machine: &mut Machine, count: u64) {
        let earlier = self.checkpoints.partition_point(|kept| kept.snapshot.count() < count);
        self.restore(machine, &self.checkpoints[earlier.saturating_sub(1)]);
    }

    pub fn restore(&self, machine: &mut Machine, checkpoint: &Checkpoint) {
        machine.restore(&checkpoint.snapshot).expect("a machine takes its own snapshots");
        machine.cpu.probes.announced = None;
        tape(machine).mark = checkpoint.mark;
        self.rejoin(&mut machine.cpu);
    }
}
