//! Runs a loop on a copy of the processor, to learn which value of a register would end it.

use std::collections::BTreeMap;

use opposable_cpu::memory::{Backing, Contents, CpuBox, PAGE_SIZE, Permissions, Span, Watches};
use opposable_cpu::system::Settings;
use opposable_cpu::{Cpu, Fault, FaultCause, Host, Registers as CpuRegisters, Trap, interp};
use opposable_isa::{Op, Width};

use crate::chip::{REGISTERS_DEVICE, Registers};

/// The most instructions in one turn of a loop.
const MAX_TURN: u64 = 2000;
/// Every value is tried for fields up to this wide.
const WIDEST_FIELD: u32 = 4;

pub(super) struct Wait {
    /// Whether each turn leaves all as it was.
    pub is_endless: bool,
    /// A value that ends it, if one was found.
    pub way_out: Option<u32>,
}

/// The real machine as the copy sees it: writes are kept aside.
struct Surroundings<'a> {
    real: &'a Cpu,
    registers: Registers,
    written: BTreeMap<u32, u8>,
    /// The instruction and the register in question, and what it is to read as.
    pc: u32,
    address: u32,
    value: u32,
    reads: u32,
    /// Whether anything has been used that changes with time.
    is_timed: bool,
}

impl Host for Surroundings<'_> {
    /// The copy serves the processor's own registers, among which are timers.
    fn watched_access(&mut self, _: &mut Cpu, address: u32, _: Width, _: Option<u32>) {
        self.is_timed |= self.real.peek_system(address).is_some();
    }

    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        let address = fault.address;
        if value.is_none() && address == self.address {
            self.reads += u32::from(cpu.regs.pc() == self.pc);
            return Some(self.value);
        }
        match (self.real.memory.resolve(address)?.contents, value) {
            (Contents::Device(REGISTERS_DEVICE), None) => Some(self.registers.peek(address)),
            (Contents::Device(REGISTERS_DEVICE), Some(value)) => {
                self.is_timed |= self.registers.poke(address, width, value);
                Some(0)
            }
            (Contents::Ram, _) => self.access_ram(address, width, value),
            _ => {
                self.is_timed = true;
                Some(0)
            }
        }
    }
}

impl Surroundings<'_> {
    fn access_ram(&mut self, address: u32, width: Width, value: Option<u32>) -> Option<u32> {
        let mut bytes = [0; 4];
        self.real.memory.read(address, &mut bytes[..width.bytes() as usize]).ok()?;
        for (index, byte) in (0..width.bytes()).zip(&mut bytes) {
            let at = address.wrapping_add(index);
            match value {
                Some(value) => drop(self.written.insert(at, value.to_le_bytes()[index as usize])),
                None => *byte = self.written.get(&at).copied().unwrap_or(*byte),
            }
        }
        Some(u32::from_le_bytes(bytes))
    }
}

pub(super) struct Rehearsal<'a> {
    copy: CpuBox<Cpu>,
    original: &'a Registers,
    surroundings: Surroundings<'a>,
}

impl<'a> Rehearsal<'a> {
    /// For the loop around the current instruction of `real`, which reads `address`.
    pub fn new(real: &'a Cpu, registers: &'a Registers, address: u32) -> Rehearsal<'a> {
        let surroundings = Surroundings {
            real,
            registers: registers.clone(),
            written: BTreeMap::new(),
            pc: real.regs.pc(),
            address,
            value: 0,
            reads: 0,
            is_timed: false,
        };
        let mut copy = Cpu::new(real.core, Settings::default(), Backing::Heap);
        copy.memory.set_watches(Watches { reads: [Span::ALL].into_iter().collect(), ..Watches::default() });
        Rehearsal { copy, original: registers, surroundings }
    }

    /// Returns `None` unless the loop goes on as long as the register reads as `value`, and only so long.
    pub fn examine(&mut self, value: u32) -> Option<Wait> {
        self.begin(value)?;
        let length = self.turn(MAX_TURN)?;
        let after_one = self.state();
        self.turn(MAX_TURN)?;
        let is_endless = self.state() == after_one && !self.surroundings.is_timed;

        let mut ends_loop = |other: u32| self.begin(other).is_some() && self.turn(length).is_none();
        let compared =
            after_one.0.r.into_iter().flat_map(|register| [register, value | register, value & !register]);
        let way_out = candidates(value).chain(compared).find(|&other| ends_loop(other));
        // Puts back each bit that has no part in it.
        let way_out = way_out.map(|found| {
            (0..u32::BITS).map(|bit| 1 << bit).fold(found, |best, bit| {
                if (best ^ value) & bit != 0 && ends_loop(best ^ bit) { best ^ bit } else { best }
            })
        });
        (is_endless || way_out.is_some()).then_some(Wait { is_endless, way_out })
    }

    fn state(&self) -> (CpuRegisters, BTreeMap<u32, u8>) {
        (self.copy.regs.clone(), self.surroundings.written.clone())
    }

    /// Starts afresh, and runs the instruction that reads `value`.
    fn begin(&mut self, value: u32) -> Option<()> {
        let around = &mut self.surroundings;
        around.written.clear();
        (around.registers, around.value, around.is_timed) = (self.original.clone(), value, false);
        self.copy.regs = around.real.regs.clone();
        (self.copy.count, self.copy.slept) = (around.real.count, around.real.slept);
        self.copy.restore_system(&around.real.system).ok()?;
        self.turn(1).map(drop)
    }

    /// Runs until the register has been read again, and returns how many instructions that took.
    fn turn(&mut self, limit: u64) -> Option<u64> {
        let (start, reads) = (self.copy.count, self.surroundings.reads);
        while self.surroundings.reads == reads {
            if self.copy.count.wrapping_sub(start) >= limit {
                return None;
            }
            // A coprocessor's register may be a counter.
            let insn = self.copy.decode_at(self.copy.regs.pc(), self.copy.regs.thumb, self.copy.regs.it);
            self.surroundings.is_timed |= insn.is_ok_and(|insn| matches!(insn.op, Op::Coprocessor(_)));
            match interp::step(&mut self.copy, &mut self.surroundings) {
                Ok(()) => {}
                Err(Trap::WaitForInterrupt | Trap::WaitForEvent) => self.surroundings.is_timed = true,
                Err(Trap::FetchAbort(fault)) if fault.cause == FaultCause::Unmapped => {
                    self.fetch(fault.address)?
                }
                Err(_) => return None,
            }
        }
        Some(self.copy.count.wrapping_sub(start))
    }

    /// Gives the copy the code around `address`, which it may run but must still ask to read or write.
    fn fetch(&mut self, address: u32) -> Option<()> {
        let real = self.surroundings.real;
        let page = Span::new(address & !(PAGE_SIZE as u32 - 1), PAGE_SIZE as u64);
        let span = real.memory.resolve(address)?.span.intersection(page);
        let mut code = vec![0; span.size() as usize];
        real.memory.read(span.start as u32, &mut code).ok()?;
        self.copy.memory.map(span, Permissions::EXECUTE, Contents::Ram).ok()?;
        self.copy.memory.write(span.start as u32, &code).ok()
    }
}

/// Values near `value`, those with the fewest changes first.
fn candidates(value: u32) -> impl Iterator<Item = u32> {
    let odd_patterns = (1..1 << WIDEST_FIELD).step_by(2);
    let fields =
        odd_patterns.flat_map(move |pattern: u32| (0..u32::BITS).map(move |shift| value ^ pattern << shift));
    fields.chain([u32::MAX, 0, !value])
}
