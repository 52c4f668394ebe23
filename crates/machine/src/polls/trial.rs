//! Runs a loop on a copy of the processor, with some bits of the registers that it reads inverted.

use std::collections::BTreeMap;
use std::hash::Hasher;

use opposable_cpu::Cpu;
use opposable_cpu::dry_run::{DryDevices, DryRun, Store};
use opposable_cpu::memory::{Contents, Permissions};
use opposable_isa::{DataOp, Insn, Op, Operand, Width};
use rustc_hash::{FxHashSet, FxHasher};

use crate::Platform;
use crate::svd::{BIT_BAND_ALIAS, Registers, lane_shift};

/// The most instructions in one iteration of a loop.
const MAX_ITERATION_LENGTH: u32 = 2000;
/// The most instructions in all the runs of one trial.
const MAX_INSTRUCTIONS: u32 = 1 << 20;
/// The first may be unlike the rest, and it takes two more to see what changes from one to the next.
const ITERATIONS: usize = 3;
const MAX_REGISTERS: usize = 8;
const MAX_COMPARISONS: usize = 8;

/// The bits to invert, by the address of their word.
pub(super) type Flips = BTreeMap<u32, u32>;

/// A read of a register that has no model.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub pc: u32,
    pub address: u32,
}

impl Read {
    pub fn word(self) -> u32 {
        self.address & !3
    }
}

/// The processor's registers, and the bytes that it has stored to RAM.
#[derive(PartialEq)]
struct State(opposable_cpu::Registers, BTreeMap<u32, u8>);

/// A core register or a byte of RAM.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variable {
    Register(usize),
    Byte(u32),
}

/// What the copy did.
#[derive(Default)]
pub(super) struct Run {
    /// The state each time that it came back to the poll.
    returns: Vec<State>,
    /// The addresses of the instructions that ran.
    pub code: FxHashSet<u32>,
    /// The same for runs that took the same path.
    pub path: u64,
    /// The first read of each word.
    pub reads: Vec<Read>,
    /// The bits in which the operands of comparisons differed.
    pub differences: Vec<u32>,
    /// Whether it ran code that was not known.
    pub has_new_code: bool,
    /// Whether that code wrote to a device.
    pub drives_device: bool,
    /// Whether it ended in a branch to itself, as error handlers do.
    pub hangs: bool,
    /// Whether it used anything that changes with time.
    depends_on_time: bool,
}

impl Run {
    pub fn repeats(&self) -> bool {
        self.returns.len() == ITERATIONS
    }

    /// Whether an iteration changes nothing, so that the loop cannot time out.
    pub fn is_endless(&self) -> bool {
        matches!(&self.returns[..], [_, second, third] if second == third) && !self.depends_on_time
    }

    /// What the last iteration changed, with the values before and after.
    pub fn counters(&self) -> BTreeMap<Variable, (u32, u32)> {
        let [_, before, after] = &self.returns[..] else { return BTreeMap::new() };
        let registers = before.0.r.into_iter().zip(after.0.r).enumerate();
        let bytes = after.1.iter().map(|(address, &new)| {
            let old = before.1.get(address).map_or(u32::MAX, |&old| old.into());
            (Variable::Byte(*address), (old, new.into()))
        });
        let all = registers.map(|(number, values)| (Variable::Register(number), values)).chain(bytes);
        all.filter(|(_, (old, new))| old != new).collect()
    }

    fn note_comparison(&mut self, insn: &Insn, registers: &[u32; 16]) {
        let Op::Data { op: DataOp::Cmp | DataOp::Teq | DataOp::Sub | DataOp::Eor, rn, operand, .. } = insn.op
        else {
            return;
        };
        let second = match operand {
            Operand::Imm { value, .. } => value,
            Operand::Reg(rm) => registers[rm.index()],
            // The difference is tried at every position anyway.
            Operand::Shifted { rm, .. } | Operand::RegShifted { rm, .. } => registers[rm.index()],
        };
        let difference = registers[rn.index()] ^ second;
        if self.differences.len() < MAX_COMPARISONS && !self.differences.contains(&difference) {
            self.differences.push(difference);
        }
    }
}

/// The devices as the copy sees them. Models stand still.
struct TrialDevices<'a> {
    real: &'a Cpu,
    platform: &'a Platform,
    registers: Registers,
    flips: &'a Flips,
    /// What the present instruction has done.
    reads: Vec<u32>,
    has_written: bool,
    depends_on_time: bool,
}

enum Target {
    /// A register with no model, at this address.
    Unmodelled(u32),
    /// A device, and what it reads as.
    Modelled(u32),
}

impl TrialDevices<'_> {
    fn target(&self, address: u32) -> Option<Target> {
        let place = self.real.memory.resolve(address)?;
        let Contents::Device(device) = place.contents else { return None };
        Some(match self.platform.peek_model(self.real, device, place.address, Width::Word) {
            Some(value) => Target::Modelled(value),
            // The user's own devices cannot be asked.
            None if device >= crate::wiring::ATTACHED_DEVICE => Target::Modelled(0),
            None => Target::Unmodelled(place.address),
        })
    }
}

impl DryDevices for TrialDevices<'_> {
    fn load(&mut self, address: u32) -> Option<u32> {
        match self.target(address)? {
            Target::Modelled(value) => {
                self.depends_on_time = true;
                Some(value)
            }
            Target::Unmodelled(address) => {
                self.reads.push(address);
                // Bits that vary are held still, so that runs can be compared.
                let (original, word) = (&self.platform.state.registers, address & !3);
                let flips = self.flips.get(&word).copied().unwrap_or(0);
                let (held, shift) = (flips | original.varying(word), lane_shift(address));
                let forced = (original.peek(word) ^ flips) & held;
                Some(self.registers.read(address, Width::Word) & !(held >> shift) | forced >> shift)
            }
        }
    }

    fn store(&mut self, Store { address, width, value }: Store) -> Option<()> {
        self.has_written = true;
        self.depends_on_time |= match self.target(address)? {
            Target::Modelled(_) => true,
            Target::Unmodelled(address) => self.registers.poke(address, width, value),
        };
        Some(())
    }
}

pub(super) struct Trial<'a> {
    real: &'a Cpu,
    platform: &'a Platform,
    /// The read that the real processor is making.
    poll: Read,
    copy: DryRun,
    instructions_left: u32,
}

impl<'a> Trial<'a> {
    /// Prepares to try the loop around the current instruction of `real`, which reads `address`.
    pub fn new(real: &'a Cpu, platform: &'a Platform, address: u32) -> Trial<'a> {
        let poll = Read { pc: real.regs.pc(), address };
        let mut copy = DryRun::new(real);
        // Some chips have devices in place of the bit-band alias. The copy would serve that unless something is there.
        for region in
            real.memory.regions().iter().filter(|region| {
                region.span.start < BIT_BAND_ALIAS.end && BIT_BAND_ALIAS.start < region.span.end
            })
        {
            let _ = copy.cpu.memory.map(region.span, Permissions::empty(), Contents::Device(0));
        }
        Trial { real, platform, poll, copy, instructions_left: MAX_INSTRUCTIONS }
    }

    pub fn registers(&self) -> &'a Registers {
        &self.platform.state.registers
    }

    /// Runs from the poll until it has come back [`ITERATIONS`] times, or is not going to. A run that stays within
    /// the `known` code is cut short. `None` if the trial has had all its instructions.
    pub fn run(&mut self, flips: &Flips, known: &FxHashSet<u32>) -> Option<Run> {
        if self.instructions_left == 0 {
            return None;
        }
        let (real, platform, registers) = (self.real, self.platform, self.registers().clone());
        let mut devices = TrialDevices {
            real,
            platform,
            registers,
            flips,
            reads: Vec::new(),
            has_written: false,
            depends_on_time: false,
        };
        self.copy.restart(real);
        let (mut run, mut path) = (Run::default(), FxHasher::default());
        let mut since_poll = None;
        while since_poll != Some(MAX_ITERATION_LENGTH) && !run.repeats() && !run.hangs {
            let pc = self.copy.cpu.regs.pc();
            path.write_u32(pc);
            let Some(is_poll) = self.step(&mut devices, &mut run, !known.contains(&pc)) else { break };
            if is_poll && since_poll.is_some() {
                run.returns.push(State(self.copy.cpu.regs.clone(), self.copy.written.clone()));
                if run.returns.len() == ITERATIONS - 1 && !run.has_new_code {
                    break;
                }
            }
            since_poll = Some(if is_poll { 0 } else { since_poll.unwrap_or(0) + 1 });
        }
        Some(Run { path: path.finish(), ..run })
    }

    /// Runs one instruction, and returns whether it was the poll. `None` if it trapped.
    fn step(&mut self, devices: &mut TrialDevices, run: &mut Run, is_new: bool) -> Option<bool> {
        let regs = &self.copy.cpu.regs;
        let pc = regs.pc();
        self.instructions_left = self.instructions_left.saturating_sub(1);
        run.code.insert(pc);
        run.has_new_code |= is_new;
        let insn = self.real.decode_at(pc, regs.thumb, regs.it).ok()?;
        if is_new {
            run.note_comparison(&insn, &regs.r);
        }
        let effects = self.copy.execute(self.real, &insn, devices).ok()?;
        run.hangs = self.copy.cpu.regs.pc() == pc && !effects.waits;
        run.drives_device |= std::mem::take(&mut devices.has_written) && is_new;
        run.depends_on_time |= devices.depends_on_time || effects.may_read_time || effects.waits;
        let is_poll = pc == self.poll.pc && devices.reads.contains(&self.poll.address);
        for read in devices.reads.drain(..).map(|address| Read { pc, address }) {
            if run.reads.len() < MAX_REGISTERS && run.reads.iter().all(|other| other.word() != read.word()) {
                run.reads.push(read);
            }
        }
        Some(is_poll)
    }
}
