//! What the fuzz targets share.

use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_machine::{EngineKind, Limits, Machine, Observers, Options, Stop, Unobserved};

const PROGRAM: u32 = 0x1f00_0000;
const PROGRAM_SIZE: u32 = 0x1000;

/// The interpreter starts quicker, and the translator has a target of its own.
pub fn options() -> Options {
    Options { engine: EngineKind::Interpreter, ..Options::default() }
}

/// Runs a few instructions, and words the reason for stopping.
pub fn run(machine: &mut Machine, instructions: u64) -> Stop {
    let stop = machine.run(
        &Limits { instructions: Some(instructions), ..Limits::default() },
        Observers::only(&mut Unobserved),
    );
    assert!(!stop.to_string().is_empty());
    stop
}

/// Points the processor at Thumb code in memory of its own, unless something else is mapped there.
pub fn enter(machine: &mut Machine, code: &[u16]) -> Option<()> {
    let span = Span::new(PROGRAM, PROGRAM_SIZE.into());
    if machine.cpu.memory.resolve(PROGRAM).is_none() {
        machine.cpu.memory.map(span, Permissions::all(), Contents::Ram).ok()?;
    }
    let bytes: Vec<_> = code.iter().flat_map(|half| half.to_le_bytes()).collect();
    machine.cpu.write_memory(PROGRAM, &bytes).ok()?;
    machine.cpu.regs.thumb = true;
    machine.context().jump(PROGRAM);
    Some(())
}

/// Has the guest store to, and load from, the first registers of each device.
pub fn touch_devices(machine: &mut Machine, value: u32) {
    /// `1: str r1, [r0]; ldr r2, [r0]; adds r0, #4; b 1b`
    const SWEEP: [u16; 4] = [0x6001, 0x6802, 0x3004, 0xe7fb];
    let devices = machine.cpu.memory.regions().iter().filter(|region| region.contents != Contents::Ram);
    let starts: Vec<_> = devices.map(|region| region.span.start as u32).take(16).collect();
    for start in starts {
        if enter(machine, &SWEEP).is_some() {
            machine.cpu.regs.r[..2].copy_from_slice(&[start, value]);
            run(machine, 80);
        }
    }
}
