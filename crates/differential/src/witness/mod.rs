//! Runs programs from given states to their first exception, on both engines and on QEMU, and compares.

mod qemu;
mod state;

use std::ops::Range;

use opposable_cpu::memory::Permissions;
use opposable_cpu::system::Settings;
use opposable_cpu::{Cpu, FaultCause, Host, Trap};
use opposable_isa::{Core, Insn};

use crate::Program;
use crate::engine::Rig;
use crate::layout::{BACKGROUND, DATA, INITIAL_DATA, PAGE};
use crate::sample::stores;
use crate::values::{SUPERVISOR_MODE, SYSTEM_MODE, USER_MODE};
pub use qemu::qemu_differs;
pub use state::State;

/// The base of every program that QEMU is to run.
pub const BASE: u32 = 0x2000_0000;
const DIGEST_FACTOR: u32 = 0x9e37_79b1;
const MAX_INSTRUCTIONS: u64 = 5000;
/// Those that QEMU takes for semihosting.
const SEMIHOSTING_CALLS: [u32; 2] = [0xab, 0x12_3456];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Undefined,
    SupervisorCall,
    PrefetchAbort,
    DataAbort,
}

impl Ending {
    const ALL: [Ending; 4] =
        [Ending::Undefined, Ending::SupervisorCall, Ending::PrefetchAbort, Ending::DataAbort];
}

/// One engine, with the memory that the guest harness gives a case.
pub struct Bench {
    rig: Rig,
    /// Where the current program is, as offsets from [`BASE`].
    loaded: Range<usize>,
    /// Room for a copy of the data page.
    data: Vec<u8>,
}

struct Strict;

impl Host for Strict {
    fn unpredictable(&mut self, _: &mut Cpu, _: &Insn) -> bool {
        false
    }
}

impl Bench {
    pub fn interpreted(core: Core) -> Bench {
        Bench::new(Rig::interpreted(core, Settings::default()))
    }

    fn new(mut rig: Rig) -> Bench {
        rig.map(BASE, Permissions::READ | Permissions::EXECUTE, &BACKGROUND);
        rig.map(BASE + DATA, Permissions::READ | Permissions::WRITE, &INITIAL_DATA);
        rig.cpu.enable_fpu();
        Bench { rig, loaded: 0..0, data: vec![0; PAGE as usize] }
    }

    pub fn load(&mut self, program: &Program) {
        self.rig.write(BASE + self.loaded.start as u32, &BACKGROUND[self.loaded.clone()]);
        self.rig.write(program.origin, &program.bytes);
        let offset = (program.origin - BASE) as usize;
        self.loaded = offset..offset + program.bytes.len();
    }

    /// The state at the first exception, or `None` if QEMU could not be asked about this case.
    pub fn run(&mut self, start: &State) -> Option<State> {
        start.load_into(&mut self.rig.cpu);
        let trap = self.run_to_trap();
        let digest = self.take_digest();
        let ending = match trap? {
            Trap::Undefined(_) => Ending::Undefined,
            Trap::SupervisorCall(number) if !SEMIHOSTING_CALLS.contains(&number) => Ending::SupervisorCall,
            Trap::Breakpoint(_) => Ending::PrefetchAbort,
            Trap::FetchAbort(fault) if !qemu::HARNESS.contains(&fault.address) => Ending::PrefetchAbort,
            Trap::DataAbort(fault) if !is_near_harness(fault.address) => Ending::DataAbort,
            _ => return None,
        };
        let cpu = &mut self.rig.cpu;
        if ending == Ending::SupervisorCall {
            let size = if cpu.regs.thumb { 2 } else { 4 };
            cpu.skip_instruction(size);
        }
        let mut end = State::take_from(cpu);
        if ending == Ending::SupervisorCall {
            end.0[State::LR_SVC] = end.0[State::PC];
            end.0[State::SPSR] = end.0[State::CPSR];
        }
        let misaligned = matches!(trap?, Trap::DataAbort(fault) if fault.cause == FaultCause::Misaligned);
        end.0[State::ENDING..].copy_from_slice(&[ending as u32, misaligned.into(), digest]);
        [USER_MODE, SUPERVISOR_MODE, SYSTEM_MODE].contains(&end.mode()).then_some(end)
    }

    fn run_to_trap(&mut self) -> Option<Trap> {
        let limit = self.rig.cpu.count + MAX_INSTRUCTIONS;
        while self.rig.cpu.count < limit {
            match self.rig.run(&mut Strict, limit) {
                Ok(()) | Err(Trap::WaitForEvent) => {}
                Err(trap) => return Some(trap),
            }
        }
        None
    }

    /// As the harness's `digest_data`.
    fn take_digest(&mut self) -> u32 {
        let data = &mut self.data;
        self.rig.cpu.memory.read(BASE + DATA, data).expect("it is mapped");
        if data == &*INITIAL_DATA {
            return 0;
        }
        self.rig.write(BASE + DATA, &INITIAL_DATA);
        let words = (0..).step_by(4).zip(data.as_chunks::<4>().0).zip(INITIAL_DATA.as_chunks::<4>().0);
        words.filter(|((_, now), before)| now != before).fold(0, |digest: u32, ((offset, now), _)| {
            (u32::from_le_bytes(*now).wrapping_add(offset) ^ digest.rotate_right(16))
                .wrapping_mul(DIGEST_FACTOR)
        })
    }
}

fn is_near_harness(address: u32) -> bool {
    (qemu::HARNESS.start - PAGE..qemu::HARNESS.end + PAGE).contains(&address)
}

/// A program, the states that it starts from, and where the interpreter takes each.
struct Cases {
    program: Program,
    starts: Vec<State>,
    ends: Vec<State>,
}

impl Cases {
    fn may_store(&self) -> bool {
        self.program.insns.iter().any(|(_, insn)| stores(insn))
    }
}

/// Cases on their way to QEMU, and the disagreements so far.
pub struct Batch {
    core: Core,
    interpreter: Bench,
    steps: Bench,
    waiting: Vec<Cases>,
    failures: Vec<String>,
}

impl Batch {
    pub fn new(core: Core) -> Batch {
        let steps = Bench::new(Rig::stepped(core, Settings::default()));
        Batch { core, interpreter: Bench::interpreted(core), steps, waiting: vec![], failures: vec![] }
    }

    /// Returns how many of the `starts` can be compared.
    pub fn add(&mut self, program: Program, starts: impl IntoIterator<Item = State>) -> usize {
        self.interpreter.load(&program);
        let run = |start: State| self.interpreter.run(&start).map(|end| (start, end));
        let (starts, ends): (Vec<_>, Vec<_>) = starts.into_iter().filter_map(run).unzip();
        let cases = Cases { program, starts, ends };
        let nowhere = State([0; State::WORDS]);
        // A new translator compiles the first code that it meets, and has not yet learnt to distrust any.
        let mut translator = Bench::new(Rig::translated(self.core, Settings::default()));
        self.steps.load(&cases.program);
        translator.load(&cases.program);
        let mut compare = |name, bench: &mut Bench| {
            let ends = cases.starts.iter().map(|start| bench.run(start).unwrap_or(nowhere.clone()));
            self.failures.extend(first_disagreement(&cases, name, ends, State::eq));
        };
        compare("plain steps", &mut self.steps);
        compare("translator", &mut translator);
        // By now the code is hot, so it is translated for every mode, and optimised.
        compare("warm translator", &mut translator);

        let count = cases.starts.len();
        self.waiting.extend((count > 0).then_some(cases));
        count
    }

    /// Asks QEMU, and returns a description of the first disagreement on each program.
    pub fn finish(mut self) -> Vec<String> {
        for (cases, ends) in self.waiting.iter().zip(qemu::run(self.core, &self.waiting)) {
            self.failures.extend(first_disagreement(cases, "QEMU", ends.into_iter(), agrees_with_qemu));
        }
        self.failures
    }
}

fn first_disagreement(
    cases: &Cases,
    other: &str,
    ends: impl Iterator<Item = State>,
    agrees: fn(&State, &State) -> bool,
) -> Option<String> {
    let (theirs, (start, ours)) =
        ends.zip(cases.starts.iter().zip(&cases.ends)).find(|(theirs, (_, ours))| !agrees(ours, theirs))?;
    let (program, ours, theirs) = (&cases.program, ours.against(&theirs), theirs.against(ours));
    Some(format!("{program}from:{start}\ninterpreter:{ours}\n{other}:{theirs}\n"))
}

fn agrees_with_qemu(ours: &State, theirs: &State) -> bool {
    if ours.ending() == Ending::DataAbort {
        // How much of an aborted transfer has happened is left open.
        return [State::ENDING, State::MISALIGNED, State::PC]
            .iter()
            .all(|&word| ours.0[word] == theirs.0[word]);
    }
    // A branch to ARM code at an odd halfword is UNPREDICTABLE.
    ours == theirs || !theirs.is_thumb() && theirs.0[State::PC] & 2 != 0
}
