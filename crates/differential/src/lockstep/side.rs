//! One of the two machines, with as much of a run loop as the tests need.

use std::sync::Arc;

use opposable_cpu::memory::{Contents, MemoryImage, Permissions, Span};
use opposable_cpu::probes::Transfer;
use opposable_cpu::system::{Poll, Settings};
use opposable_cpu::{Flags, Trap};
use opposable_isa::{Core, ItState, Profile, Reg};
use opposable_testkit::Rng;

use super::host::Recorder;
use crate::engine::Rig;
use crate::layout::*;
use crate::{Program, values};

pub const HIGH_VECTORS: u32 = 0xffff_0000;
const M_VECTORS: usize = 17;
/// `ldr pc, [pc, #24]`: eight of these, then eight addresses, make the vectors of the A and R profiles.
const VECTOR_JUMP: u32 = 0xe59f_f018;
const IRQ_STACK: u32 = DATA + 0x500;

/// Why a machine paused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Limit,
    /// A device asked for it.
    Stopped,
    Trap(Trap),
    /// It cannot go on.
    Dead,
}

pub struct Side {
    pub rig: Rig,
    pub host: Recorder,
    pub transfers: Vec<Transfer>,
    pub snapshot: Option<Arc<MemoryImage>>,
}

impl Side {
    pub fn new(new_rig: fn(Core, Settings) -> Rig, program: &Program) -> Side {
        let Program { core, base, .. } = *program;
        let settings =
            Settings { vector_table: base, high_vectors: base == HIGH_VECTORS, ..Settings::default() };
        let mut rig = new_rig(core, settings);
        let (read, write) = (Permissions::READ, Permissions::READ | Permissions::WRITE);
        rig.map(base, Permissions::all(), &program.pages());
        rig.map(base + DATA, write, &INITIAL_DATA);
        rig.map(base + READ_ONLY, read, &INITIAL_DATA);
        let quarter = &INITIAL_DATA[..PAGE as usize / 4];
        rig.map(base + SPLIT, write, quarter);
        rig.map(base + SPLIT + PAGE / 4, read, quarter);
        for (offset, contents) in [(DEVICE, Contents::Device(0)), (DATA_ALIAS, Contents::Alias(base + DATA))]
        {
            let span = Span::new(base + offset, PAGE.into());
            rig.cpu.memory.map(span, write, contents).expect("the layout has no overlaps");
        }
        Side { rig, host: Recorder::default(), transfers: Vec::new(), snapshot: None }
    }

    /// Resets the processor, and starts the program afresh with random registers.
    pub fn restart(&mut self, program: &Program, rng: &mut Rng) {
        let handler = program.handler.unwrap_or(program.entry);
        let vectors = match program.core.profile() {
            Profile::Microcontroller => vec![handler; M_VECTORS],
            _ => [[VECTOR_JUMP; 8], [handler; 8]].concat(),
        };
        self.rig.write(program.base, &vectors.into_iter().flat_map(u32::to_le_bytes).collect::<Vec<_>>());

        let cpu = &mut self.rig.cpu;
        cpu.reset().expect("the vectors are mapped");
        cpu.enable_fpu();
        if program.core.profile() == Profile::Microcontroller {
            const NVIC_SET_ENABLE: u32 = 0xe000_e100;
            cpu.poke_system(&mut self.host, NVIC_SET_ENABLE, 1);
        } else {
            cpu.set_system_register("sp_irq", program.base + IRQ_STACK);
            cpu.set_system_register("sp_svc", program.base + IRQ_STACK - 0x100);
            cpu.set_system_register("cpsr", rng.pick(&[values::USER_MODE, values::SYSTEM_MODE]));
        }
        cpu.regs.r = [(); 16].map(|()| values::integer(rng));
        cpu.regs.r[Reg::Sp.index()] = program.base + STACK;
        cpu.regs.set_pc(program.entry & !1);
        cpu.regs.thumb = program.entry & 1 != 0;
        cpu.regs.it = ItState::NONE;
        cpu.regs.flags = Flags::from_nzcv(rng.below(16));
        cpu.set_system_register("fpscr", values::float_status(rng));
        let mostly_doubles = rng.one_in(2);
        cpu.regs.s = values::float_registers(rng, mostly_doubles);
        cpu.probes.enter_block(program.entry & !1);
    }

    pub fn run(&mut self, limit: u64) -> Pause {
        while self.rig.cpu.count < limit {
            match self.rig.cpu.poll(&mut self.host) {
                Ok(Poll::Run) => {}
                Ok(Poll::Asleep) => self.rig.cpu.wake(),
                Ok(Poll::ResetRequested) | Err(_) => return Pause::Dead,
            }
            let ended = self.rig.run(&mut self.host, limit);
            self.transfers.append(&mut self.rig.cpu.probes.transfers);
            let stopped = std::mem::take(&mut self.host.stopped);
            match ended {
                Err(trap) => return Pause::Trap(trap),
                Ok(()) if stopped => return Pause::Stopped,
                Ok(()) => {}
            }
        }
        Pause::Limit
    }

    /// Deals with a trap, mostly by skipping its instruction. Returns whether the program can go on.
    pub fn recover(&mut self, trap: Trap) -> bool {
        let cpu = &mut self.rig.cpu;
        match trap {
            Trap::WaitForEvent | Trap::WaitForInterrupt | Trap::Abandoned => true,
            Trap::SupervisorCall(number) if number % 2 == 0 => cpu.take_trap(&mut self.host, trap).is_ok(),
            Trap::FetchAbort(_) if cpu.is_returning() => cpu.take_trap(&mut self.host, trap).is_ok(),
            Trap::FetchAbort(_) | Trap::InvalidState => false,
            _ => {
                let Ok(insn) = cpu.decode_at(cpu.regs.pc(), cpu.regs.thumb, cpu.regs.it) else {
                    return false;
                };
                cpu.skip_instruction(insn.size.into());
                // All the background is undefined, and there is nothing to learn from walking through it.
                [insn.bits >> 16, insn.bits]
                    .iter()
                    .any(|&half| half as u16 & UNDEFINED_BITS != UNDEFINED_BITS)
            }
        }
    }
}
