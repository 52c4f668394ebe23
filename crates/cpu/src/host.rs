//! What the processor asks of the machine around it.

use opposable_isa::{Insn, Width};

use crate::forecast::Forecast;
use crate::probes::Probe;
use crate::system::Coprocessor;
use crate::{Cpu, Fault};

/// Callbacks made in the middle of an instruction, with the PC and registers as they were before it.
///
/// Each may change the processor and its memory. Raising [`Cpu::attention`] ends the run after the
/// instruction; moving the PC abandons the instruction. A probe must raise attention if it changes the PC, the IT state
/// or anything else but the flags and the registers, or if it misaligns SP; its instruction is then abandoned.
#[allow(unused_variables)]
pub trait Host {
    /// Reads from the device mapped as `device`; `None` is a bus error.
    fn read_device(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<u32> {
        None
    }

    /// Whether it calls [`Cpu::end_forecast`] whenever an engine has returned.
    fn allows_forecasts(&self) -> bool {
        false
    }

    /// What further loads will give, after one that [`Host::read_device`] has just served.
    fn forecast(&mut self, cpu: &mut Cpu, device: u32, address: u32, width: Width) -> Option<Forecast> {
        None
    }

    /// Writes to the device mapped as `device`; `None` is a bus error.
    fn write_device(
        &mut self,
        cpu: &mut Cpu,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
    ) -> Option<()> {
        None
    }

    /// May carry out a load, or a store of `value`, that the memory map refuses. Returns what was loaded,
    /// or `None` to let it fault; it is tried again if the host has mapped what was missing.
    fn refused_access(
        &mut self,
        cpu: &mut Cpu,
        fault: Fault,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        None
    }

    /// Announces a load, or a store of `value`, that is about to touch watched memory.
    fn watched_access(&mut self, cpu: &mut Cpu, address: u32, width: Width, value: Option<u32>) {}

    /// Announces the start of a probed block. Returns whether to go on.
    fn before_block(&mut self, cpu: &mut Cpu) -> bool {
        true
    }

    /// Announces a probed instruction, whether or not its condition passes. Returns whether to go on.
    fn before_instruction(&mut self, cpu: &mut Cpu) -> bool {
        true
    }

    /// Does what one of the last two would, where the probes have a shortcut. The translator compiles it into
    /// the very function that translated code calls.
    #[inline(always)]
    fn take_shortcut(&mut self, cpu: &mut Cpu, probe: Probe) -> bool {
        match probe {
            Probe::Block => self.before_block(cpu),
            Probe::Instruction => self.before_instruction(cpu),
        }
    }

    /// Returns whether an UNPREDICTABLE instruction may do what cores commonly do.
    fn unpredictable(&mut self, cpu: &mut Cpu, insn: &Insn) -> bool {
        true
    }

    /// Takes what the program wrote to a stimulus port of the ITM.
    fn trace_output(&mut self, cpu: &mut Cpu, port: u8, bytes: &[u8]) {}

    /// The coprocessor that is attached as `number`.
    fn coprocessor(&mut self, cpu: &mut Cpu, number: u8) -> Option<&mut dyn Coprocessor> {
        None
    }
}

/// A host with no devices and no curiosity.
pub struct NoHost;

impl Host for NoHost {}
