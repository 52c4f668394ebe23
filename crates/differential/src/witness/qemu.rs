//! Running cases under qemu-system-arm, through guest/harness.S.
//!
//! A batch is the background of the code pages, the data page, the programs, and a zero. A program is four
//! words (its number of states, the offset and size of its code, whether it may store), its code, and its
//! states. The harness overwrites each state with the one that it leads to, and prints the batch.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::LazyLock;

use opposable_isa::{Core, DataOp, Features, Insn, Op, SystemOp};
use opposable_testkit::{Guest, Run, tool};

use super::{BASE, Cases, DIGEST_FACTOR, Ending, State};
use crate::layout::{BACKGROUND, CODE_SIZE, DATA, INITIAL_DATA, PAGE};

/// What the harness has mapped for itself, where a case would not fault as it does on our side.
pub const HARNESS: Range<u32> = 0x0510_0000..0x0a00_0000;
const BATCH: u32 = HARNESS.start + 0x10_0000;
const HEADER_WORDS: usize = 4;

static HARNESS_ELF: LazyLock<PathBuf> = LazyLock::new(|| {
    let definitions = [
        ("HARNESS", HARNESS.start),
        ("HARNESS_END", HARNESS.end),
        ("BATCH", BATCH),
        ("CODE", BASE),
        ("CODE_SIZE", CODE_SIZE),
        ("DATA", BASE + DATA),
        ("DATA_SIZE", PAGE),
        ("DIGEST_FACTOR", DIGEST_FACTOR),
    ];
    let guest =
        Guest::new(&format!("-nostdlib -mcpu=cortex-a15 -mfloat-abi=hard -Ttext={:#x}", HARNESS.start));
    let define = |guest: Guest, (name, value): (&str, u32)| guest.flags(&format!("-D{name}={value:#x}"));
    definitions.into_iter().fold(guest, define).source("crates/differential/guest/harness.S").build()
});

/// Whether QEMU 10 is known to depart from the architecture on `insn`.
pub fn qemu_differs(insn: &Insn) -> bool {
    match insn.op {
        // It returns from an exception only by SUBS and MOVS.
        Op::DataReturn { op, .. } => !matches!(op, DataOp::Sub | DataOp::Mov),
        // It takes coprocessor 9 for ARMv8's half precision.
        Op::Coprocessor(op) => op.number == 9,
        // It leaves the IT state of an SRS behind when the block ends.
        Op::System(SystemOp::SaveReturnState { .. }) => insn.it.in_block(),
        // It has no ThumbEE to leave.
        _ => insn.encoding().is_some_and(|row| row.name == "LEAVEX"),
    }
}

/// The state that each state of each program leads to.
pub fn run(core: Core, batch: &[Cases]) -> Vec<Vec<State>> {
    let mut bytes = [BACKGROUND.as_slice(), &INITIAL_DATA].concat();
    let places: Vec<_> = batch.iter().map(|cases| append(&mut bytes, cases)).collect();
    bytes.extend([0; 4]);
    assert!(bytes.len() < (HARNESS.end - BATCH) as usize, "the batch is too large");
    let file = tempfile::NamedTempFile::new().expect("there is room for a temporary file");
    std::fs::write(&file, bytes).expect("there is room for a temporary file");

    // Only an ARMv8 processor has, in ARM state, what FPv5 took from that architecture.
    let cpu = if core.has(Features::FP5) { "max" } else { "cortex-a15" };
    let mut qemu = tool("qemu-system-arm");
    qemu.args(["-M", "none", "-cpu", cpu, "-m", "256", "-display", "none", "-semihosting"]);
    qemu.args(["-device", &format!("loader,file={},cpu-num=0", HARNESS_ELF.display())]);
    qemu.args(["-device", &format!("loader,file={},addr={BATCH},force-raw=on", file.path().display())]);
    let printed = qemu.succeeds().stdout;
    places
        .into_iter()
        .map(|place| printed[place].chunks(4 * State::WORDS).map(read_state).collect())
        .collect()
}

/// Returns where the states are.
fn append(bytes: &mut Vec<u8>, cases: &Cases) -> Range<usize> {
    let offset = (cases.program.origin - BASE) as usize;
    let code = offset & !3..(offset + cases.program.bytes.len()).next_multiple_of(4);
    let header: [usize; HEADER_WORDS] =
        [cases.starts.len(), code.start, code.len(), cases.may_store().into()];
    bytes.extend(header.into_iter().flat_map(|word| (word as u32).to_le_bytes()));
    bytes.extend(&cases.program.pages()[code]);
    let start = bytes.len();
    for state in &cases.starts {
        bytes.extend(state.0.map(u32::to_le_bytes).as_flattened());
    }
    start..bytes.len()
}

/// The harness leaves an exception's return address as the PC, and the DFSR as it finds it.
fn read_state(bytes: &[u8]) -> State {
    const FAULT_STATUS: u32 = 0x40f;
    const ALIGNMENT_FAULT: u32 = 1;
    let mut state = State(std::array::from_fn(|index| u32::from_le_bytes(bytes.as_chunks().0[index])));
    let ending = state.ending();
    let return_offset = match ending {
        Ending::Undefined if state.is_thumb() => 2,
        Ending::Undefined | Ending::PrefetchAbort => 4,
        Ending::SupervisorCall => 0,
        Ending::DataAbort => 8,
    };
    state.0[State::PC] = state.0[State::PC].wrapping_sub(return_offset);
    let misaligned =
        ending == Ending::DataAbort && state.0[State::MISALIGNED] & FAULT_STATUS == ALIGNMENT_FAULT;
    state.0[State::MISALIGNED] = misaligned.into();
    state
}
