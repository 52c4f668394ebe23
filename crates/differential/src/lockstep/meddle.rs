//! What a host may do to a machine between two runs.

use opposable_cpu::Flags;
use opposable_cpu::memory::{Permissions, Span, Spans, Watches};
use opposable_cpu::probes::{Probe, ProbeSet};
use opposable_cpu::system::Line;
use opposable_isa::{InstructionSet, Op, Profile};
use opposable_testkit::Rng;

use super::side::Side;
use crate::layout::{CODE_SIZE, DATA, PAGE, STACK};
use crate::{Program, values};

/// Given the same random numbers, it does the same to both machines.
pub type Meddling = fn(&mut Side, &Program, &mut Rng);

/// The first keeps long runs from settling into dull values, so every program gets it.
pub const MEDDLINGS: [(&str, Meddling); 9] = [
    ("new values", stir),
    ("interrupt", interrupt),
    ("write code", write_code),
    ("probes", set_probes),
    ("watches", set_watches),
    ("permissions", protect),
    ("snapshot", snapshot),
    ("traps", set_traps),
    ("MPU", set_mpu),
];

fn stir(side: &mut Side, _: &Program, rng: &mut Rng) {
    let regs = &mut side.rig.cpu.regs;
    regs.flags = Flags::from_nzcv(rng.below(16));
    regs.q = false;
    for _ in 0..3 {
        regs.r[rng.below(13) as usize] = values::integer(rng);
    }
    let mostly_doubles = rng.one_in(2);
    regs.s = values::float_registers(rng, mostly_doubles);
    regs.set_fpscr(
        regs.fpscr() & !values::FLOAT_EXCEPTIONS | values::float_status(rng) & values::FLOAT_EXCEPTIONS,
    );
}

fn interrupt(side: &mut Side, _: &Program, _: &mut Rng) {
    side.rig.cpu.pulse_interrupt(Line::Irq(0)).expect("every processor has this line");
}

/// Flips the lowest bit of a data-processing instruction, which changes an operand.
fn write_code(side: &mut Side, program: &Program, rng: &mut Rng) {
    let (address, insn) = rng.pick(&program.insns);
    if matches!(insn.op, Op::Data { .. }) {
        let is_wide_thumb = insn.size == 4 && insn.set == InstructionSet::Thumb;
        let address = if is_wide_thumb { address + 2 } else { address };
        let flipped = side.rig.read(address, 1)[0] ^ 1;
        side.rig.write(address, &[flipped]);
    }
}

/// Nothing, a little, or all of the `size` bytes at `start`.
fn some_of(rng: &mut Rng, start: u32, size: u32) -> Spans {
    let little = Span::new(start + rng.below(size), rng.below(24).into());
    rng.pick(&[None, None, Some(little), Some(little), Some(Span::new(start, size.into()))])
        .into_iter()
        .collect()
}

fn set_probes(side: &mut Side, program: &Program, rng: &mut Rng) {
    let (start, size) = (program.origin, program.bytes.len() as u32);
    // No function starts inside an ARM instruction.
    let mut bounds: Vec<_> = (0..6).map(|_| (start + rng.below(size)) & !3).collect();
    bounds.sort_unstable();
    side.rig.cpu.set_probes(ProbeSet {
        instructions: some_of(rng, start, size),
        blocks: some_of(rng, start, size),
        shortcut: Some((rng.pick(&[Probe::Block, Probe::Instruction]), some_of(rng, start, size))),
        edges: rng.one_in(3),
        tallies: rng.one_in(3),
        function_bounds: rng.one_in(3).then_some(bounds),
    });
}

fn set_watches(side: &mut Side, program: &Program, rng: &mut Rng) {
    let code = (program.origin, program.bytes.len() as u32);
    let (start, size) = rng.pick(&[(program.base + STACK - 0x40, 0x300), code]);
    side.rig
        .cpu
        .memory
        .set_watches(Watches { reads: some_of(rng, start, size), writes: some_of(rng, start, size) });
}

fn protect(side: &mut Side, program: &Program, rng: &mut Rng) {
    let (read, write) = (Permissions::READ, Permissions::WRITE);
    let (span, usual, withdrawn) = match rng.below(3) {
        0 => (Span::new(program.base + DATA, PAGE.into()), read | write, rng.pick(&[write, read | write])),
        1 => (Span::new(program.base + DATA + 0x100, 0x40), read | write, write),
        _ => (
            Span::new(program.base + PAGE, (CODE_SIZE - PAGE).into()),
            Permissions::all(),
            rng.pick(&[write, read]),
        ),
    };
    side.rig.cpu.memory.protect(span, if rng.one_in(3) { usual - withdrawn } else { usual });
}

fn snapshot(side: &mut Side, _: &Program, rng: &mut Rng) {
    match &side.snapshot {
        Some(image) if !rng.one_in(3) => side.rig.cpu.memory.restore(image),
        _ => side.snapshot = Some(side.rig.cpu.memory.snapshot()),
    }
}

/// Turns the trapping of misaligned accesses and of division by zero on or off.
fn set_traps(side: &mut Side, program: &Program, rng: &mut Rng) {
    const CCR: u32 = 0xe000_ed14;
    const CCR_TRAPS: u32 = 0b11 << 3;
    const SCTLR_TRAPS: u32 = 1 << 19 | 1 << 1;
    let cpu = &mut side.rig.cpu;
    if program.core.profile() == Profile::Microcontroller {
        cpu.poke_system(&mut side.host, CCR, rng.next_u32() & CCR_TRAPS);
    } else if let Some(control) = cpu.system_register("sctlr") {
        cpu.set_system_register("sctlr", control & !SCTLR_TRAPS | rng.next_u32() & SCTLR_TRAPS);
    }
}

/// Sets an M-profile region of random rights over some data or code, above the default map.
fn set_mpu(side: &mut Side, program: &Program, rng: &mut Rng) {
    const CONTROL: u32 = 0xe000_ed94;
    const BASE: u32 = 0xe000_ed9c;
    const ATTRIBUTES: u32 = 0xe000_eda0;
    const ON_WITH_DEFAULT_MAP: u32 = 0b101;
    const SELECT_REGION: u32 = 1 << 4;
    let size_bits = 5 + rng.below(8);
    let start = rng.pick(&[program.base + DATA + 0x100, program.base + STACK + 0x200, program.entry]);
    let (never_execute, access) = (u32::from(rng.one_in(8)), rng.pick(&[0, 3, 3, 6, 6]));
    let attributes = never_execute << 28 | access << 24 | (size_bits - 1) << 1 | 1;
    let base = start >> size_bits << size_bits | SELECT_REGION | rng.below(2);
    for (register, value) in
        [(BASE, base), (ATTRIBUTES, attributes), (CONTROL, rng.pick(&[0, ON_WITH_DEFAULT_MAP]))]
    {
        side.rig.cpu.poke_system(&mut side.host, register, value);
    }
}
