//! A host that records all that it is told.

use std::hint::black_box;

use opposable_cpu::{Cpu, Host};
use opposable_isa::{Insn, ItState, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Device { address: u32, width: Width, value: Option<u32> },
    Watched { address: u32, width: Width, value: Option<u32> },
    Block,
    Instruction,
    Unpredictable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub call: Call,
    pub count: u64,
    pub registers: [u32; 16],
    /// The APSR, FPSCR, IT and Thumb state.
    pub flags: (u32, u32, ItState, bool),
}

#[derive(Default)]
pub struct Recorder {
    pub events: Vec<Event>,
    /// Whether a callback has asked the engine to return.
    pub stopped: bool,
    device_state: u32,
}

impl Recorder {
    fn record(&mut self, cpu: &Cpu, call: Call) {
        let flags = (cpu.regs.apsr(), cpu.regs.fpscr(), cpu.regs.it, cpu.regs.thumb);
        self.events.push(Event { call, count: cpu.count, registers: cpu.regs.r, flags });
    }

    /// The device answers with noise. It sometimes refuses, and sometimes stops the run.
    fn access_device(
        &mut self,
        cpu: &mut Cpu,
        address: u32,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        self.record(cpu, Call::Device { address, width, value });
        self.device_state = self.device_state.wrapping_add(address).rotate_left(13).wrapping_mul(0x9e37_79b1);
        match self.device_state >> 28 {
            0 => return None,
            1 => (cpu.attention, self.stopped) = (true, true),
            _ => {}
        }
        Some(self.device_state >> (32 - 8 * width.bytes()))
    }
}

/// As a hook may: changes a register, and raises the host's floating-point flags.
fn meddle(cpu: &mut Cpu) {
    if cpu.count.is_multiple_of(7) {
        cpu.regs.r[(cpu.count / 7 % 13) as usize] ^= 4;
        black_box(black_box(0.0_f32) / black_box(0.0));
    }
}

impl Host for Recorder {
    fn read_device(&mut self, cpu: &mut Cpu, _: u32, address: u32, width: Width) -> Option<u32> {
        self.access_device(cpu, address, width, None)
    }

    fn write_device(&mut self, cpu: &mut Cpu, _: u32, address: u32, width: Width, value: u32) -> Option<()> {
        self.access_device(cpu, address, width, Some(value)).map(drop)
    }

    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {
        self.record(cpu, Call::Watched { address, width, value });
    }

    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        self.record(cpu, Call::Block);
        meddle(cpu);
        true
    }

    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        self.record(cpu, Call::Instruction);
        meddle(cpu);
        !cpu.count.is_multiple_of(13)
    }

    fn unpredictable(&mut self, cpu: &mut Cpu, insn: &Insn) -> bool {
        self.record(cpu, Call::Unpredictable);
        !insn.bits.count_ones().is_multiple_of(4)
    }
}
