//! What the fuzz targets share.

use std::sync::Arc;

use opposable_cpu::memory::{Contents, Permissions, Span};
use opposable_image::{Image, vectors};
use opposable_isa::Core;
use opposable_machine::board::Board;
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

/// Reads all that an image offers, loads it, and starts it. The size of the `file` chooses the options.
pub fn try_image(file: Vec<u8>) {
    thread_local!(static BOARD: Board = Board::open("microbit".as_ref()).expect("it is built in"));
    let base = [None, Some(0), Some(0xffff_ff00)][file.len() % 3];
    let options = match file.len() % 5 {
        0 => Options { board: Some(BOARD.with(Board::clone)), ..options() },
        1 => Options { core: Core::by_name("cortex-m4"), ..options() },
        _ => options(),
    };
    let image = Image::parse("input", file, base).and_then(|image| image.for_core(options.chosen_core()));
    let Ok(image) = image else { return };
    image.caveats(base, options.core);
    vectors::find_all(&image);
    if let Some((_, table)) = image.unwind_index() {
        let _ = image.bytes(table);
    }
    for section in image.sections.iter().take(64) {
        let _ = image.bytes(section.data);
        image.relocations(section);
        image.line_in(section, section.address);
    }
    for symbol in image.symbols().all().iter().take(64) {
        symbol.describe(symbol.address.wrapping_add(2));
        image.symbol_at(symbol.address);
        image.line_at(symbol.address);
    }
    if let Ok(mut machine) = Machine::load(Arc::new(image), &options) {
        run(&mut machine, 100);
    }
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
