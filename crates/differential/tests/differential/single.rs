//! Programs of one instruction, and states in which it does something.

use opposable_differential::layout::{DATA, PAGE, STATUS_WORDS};
use opposable_differential::sample::{address_of, displacement, instance, offset_in_page};
use opposable_differential::witness::{BASE, State, qemu_differs};
use opposable_differential::{Builder, Program, values};
use opposable_isa::*;
use opposable_testkit::Rng;

const MODES: [u32; 3] = [values::USER_MODE, values::SUPERVISOR_MODE, values::SYSTEM_MODE];

/// An A-profile processor that has `row`, unless only the M profile does.
pub fn core_for(row: &Encoding) -> Option<Core> {
    let mut core = crate::core("cortex-a15");
    core.features |= row.needs & Features::FP5;
    core.has(row.needs).then_some(core)
}

/// Leaves out what each implementation decides for itself, and the modes whose registers a state lacks.
fn is_comparable(insn: &Insn) -> bool {
    let comparable = match insn.op {
        Op::Coprocessor(CoprocessorOp { number, .. }) => number < 14,
        Op::Vfp(VfpOp::ReadSystem { register, .. } | VfpOp::WriteSystem { register, .. }) => {
            register == VfpOp::FPSCR
        }
        Op::System(SystemOp::ChangeState { mode: Some(mode), .. }) => MODES.contains(&mode.into()),
        Op::System(SystemOp::SaveReturnState { mode, .. }) => MODES.contains(&mode.into()),
        Op::System(SystemOp::WriteStatus {
            source: StatusSource::Imm { byte, rotation }, fields, ..
        }) => {
            let value = u32::from(byte).rotate_right(rotation.into());
            let has_mode = MODES.contains(&(value & values::MODE)) && value & values::THUMB == 0;
            (fields & 1 == 0 || has_mode) && value & 0x07f0_fc00 == 0
        }
        _ => true,
    };
    comparable
        && !qemu_differs(insn)
        && matches!(insn.verdict, Verdict::Ok | Verdict::Undefined(Reason::Permanent))
}

/// A random instance of `row`, at any place in an IT block if `in_block`. `None` if none turns up.
pub fn draw(rng: &mut Rng, row: &'static Encoding, core: Core, in_block: bool) -> Option<(Program, Insn)> {
    let (block, place, insn) = (0..2000).find_map(|_| {
        let block = ItState(if in_block { (rng.below(14) << 4 | (1 + rng.below(15))) as u8 } else { 0 });
        let place = if in_block { rng.below(4 - block.0.trailing_zeros()) } else { 0 };
        let it = (0..place).fold(block, |it, _| it.advance());
        Some((block, place, instance(rng, row, it, core.features).filter(is_comparable)?))
    })?;

    // Programs lie near the end of a page, so that some instructions straddle it.
    let alignment = if row.set == InstructionSet::Arm { 4 } else { 2 };
    let mut code = Builder::new(core, BASE, PAGE - alignment * rng.below(16), row.set);
    if rng.below(4) != 0 {
        open_monitor(&mut code, insn.op);
    }
    if in_block {
        code.emit("it", &[Arg::IfThen(block)]);
    }
    for _ in 0..place {
        code.push_nop(2);
    }
    let target = insn.facts(code.here()).target;
    code.push(insn);
    while code.it.in_block() {
        // ADD r7, #1, which shows whether its condition passed.
        code.push_bits(0x3701);
    }
    let reenters = target.is_some_and(|target| (code.program.origin..code.here()).contains(&target));
    (!reenters).then_some((code.program, insn))
}

/// Puts the matching load before an exclusive store.
fn open_monitor(code: &mut Builder, op: Op) {
    let Op::StoreExclusive { width, rt, rt2, rn, offset, .. } = op else { return };
    let is_free = |low: &Reg| {
        [Some(rt), rt2, Some(rn)].iter().flatten().all(|used| used.index() / 2 != low.index() / 2)
    };
    let low = [Reg::R0, Reg::R2, Reg::R4, Reg::R6].into_iter().find(is_free).unwrap();
    let offset = MemoryOffset::Imm { magnitude: offset.into(), subtract: false };
    let (first, address) = (Arg::Reg(low), Arg::Memory { base: rn, offset, indexing: Indexing::Offset });
    match width {
        _ if rt2.is_some() => code.emit("ldrexd", &[first, Arg::Reg(Reg::new(low as u32 + 1)), address]),
        Width::Byte => code.emit("ldrexb", &[first, address]),
        Width::Half => code.emit("ldrexh", &[first, address]),
        Width::Word => code.emit("ldrex", &[first, address]),
    };
}

fn opens_monitor(program: &Program) -> bool {
    matches!(program.insns[0].1.op, Op::LoadExclusive { .. })
}

/// A random state, adjusted so that `insn` mostly passes its condition, reaches memory and is well defined.
pub fn start(rng: &mut Rng, program: &Program, insn: &Insn) -> State {
    let mut state = State::random(rng, program);
    for _ in 0..2 {
        if !opposable_cpu::Flags::from_nzcv(state.0[State::CPSR] >> 28).passes(insn.cond) {
            state.0[State::CPSR] ^= rng.below(16) << 28;
        }
    }
    if needs_saved_status(insn.op) {
        state.0[State::CPSR] = state.0[State::CPSR] & !values::MODE | values::SUPERVISOR_MODE;
    }
    match insn.op {
        Op::System(SystemOp::WriteStatus { source: StatusSource::Reg(reg), .. }) => {
            state.0[state.index_of(reg)] = values::status(rng) & !values::THUMB;
        }
        Op::Vfp(VfpOp::WriteSystem { rt, .. }) => state.0[state.index_of(rt)] = values::float_status(rng),
        Op::System(SystemOp::ReturnFromException { rn, .. }) => {
            state.0[State::CPSR] &= !values::BIG_ENDIAN;
            state.0[state.index_of(rn)] = BASE + DATA + 8 + 4 * rng.below(STATUS_WORDS - 4);
        }
        Op::System(SystemOp::SaveReturnState { .. }) => {
            for stack in [Reg::Sp.index(), State::SP_SVC] {
                state.0[stack] = (BASE + DATA).wrapping_add(offset_in_page(rng));
            }
        }
        // Whether a store that fails anyway checks its address is left to the implementation.
        Op::StoreExclusive { rn, offset, .. } if !opens_monitor(program) => {
            state.0[state.index_of(rn)] = (BASE + DATA + 8 * rng.below(PAGE / 8)).wrapping_sub(offset.into());
        }
        op => {
            if let Some(address) = address_of(op).filter(|_| !rng.one_in(32)) {
                aim(rng, &mut state, address);
            }
        }
    }
    state
}

/// Whether it is UNPREDICTABLE in User and System mode.
fn needs_saved_status(op: Op) -> bool {
    use SystemOp::*;
    matches!(
        op,
        Op::DataReturn { .. }
            | Op::LoadMultiple { caret: true, .. }
            | Op::StoreMultiple { caret: true, .. }
            | Op::System(ReadStatus { spsr: true, .. } | WriteStatus { spsr: true, .. })
            | Op::System(SaveReturnState { .. } | ReturnFromException { .. })
    )
}

/// Points `address` into the data page, or from the PC into the code around it.
fn aim(rng: &mut Rng, state: &mut State, address: Address) {
    let mut index = 0;
    if let Offset::Reg { rm, .. } = address.offset {
        if address.base == Reg::Pc {
            state.0[state.index_of(rm)] = rng.below(256);
        }
        index = state.0[state.index_of(rm)];
    }
    if address.base != Reg::Pc {
        let target = (BASE + DATA).wrapping_add(offset_in_page(rng));
        state.0[state.index_of(address.base)] = target.wrapping_sub(displacement(address.offset, index));
    }
}
