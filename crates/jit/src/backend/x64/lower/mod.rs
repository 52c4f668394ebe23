//! Turns a region into x86-64 code in one pass.
//!
//! An instruction that can leave for the interpreter does so before it changes anything, so that it can
//! simply be run again there.

mod branch;
mod compute;
mod condition;
mod data;
mod edges;
mod exits;
mod flags;
mod float;
mod float_arithmetic;
mod float_cache;
mod float_conversion;
mod jump;
mod masks;
mod memory;
mod multiply;
mod operands;
mod packed;
mod probes;
mod release;
mod select;
mod shifts;
mod simple;
mod sync;
mod transfer;

use opposable_isa::{Cond, Hint, Op, Reg, RegList};

use crate::backend::x64::Emitter;
use crate::backend::x64::encoder::{Assembler, Label};
use crate::backend::{Connections, Options};
use crate::flags::{FlagState, Units};
use crate::records::Records;
use crate::region::{Edge, Flow, Node, Region, Source};
use condition::Guard;
use edges::Join;
use float_cache::{FloatCache, FloatReg};
use sync::SyncState;

/// What is known at a point in the code.
#[derive(Clone, Copy)]
struct State {
    flags: FlagState,
    floats: FloatCache,
    /// As [`ResumePoint::pending`](crate::records::ResumePoint::pending).
    pending: i32,
    /// The guest registers that hold a multiple of four, one bit each.
    aligned: u16,
    sync: SyncState,
}

impl State {
    /// At an entry. Translated code never runs with a misaligned SP.
    const ENTRY: State = State {
        flags: FlagState::STORED,
        floats: FloatCache::EMPTY,
        pending: 0,
        aligned: 1 << Reg::Sp.index(),
        sync: SyncState::NONE,
    };
}

/// The instruction is one for the interpreter, and nothing that it does has been emitted.
struct Declined;

type Lowered = Result<(), Declined>;

/// Code for a rare case, which goes after the rest.
type ColdCode<'a, 's> = Box<dyn FnOnce(&mut Lowering<'a, 's>) + 'a>;

struct Lowering<'a, 's> {
    asm: &'a mut Assembler,
    region: &'a Region,
    source: &'a mut Source<'s>,
    records: &'a mut Records,
    options: Options,
    connections: Connections,
    joins: Vec<Join>,
    cold: Vec<(Label, State, ColdCode<'a, 's>)>,

    node: &'a Node,
    state: State,
    /// Whether execution can get to the end of the code so far.
    reachable: bool,
    /// The flags that must not be lost.
    live: Units,
    /// The registers that the current transfer writes, and that recipes may name until it is complete.
    overwritten: RegList,
    /// The condition under which the instruction's result is written, by a conditional move.
    predicate: Option<Cond>,
    /// The condition under which the result in T0 is to replace that of this instruction.
    alternative: Option<Cond>,
    /// Whether the instruction's result is to wait in T0 as the next one's alternative.
    leaves_alternative: bool,
    guard: Option<Guard>,
    /// Where this instruction jumps for a case that needs the interpreter, and the request that is made there.
    slow_path: Option<(Label, u32)>,
    /// The floating-point registers that the current loop keeps in host registers.
    held_floats: Vec<FloatReg>,
    /// The counter of the current run of instructions, and this instruction's record, while tallies are kept.
    run_counter: Option<u32>,
    counted: Option<u32>,
}

/// Emits the code for `region`, and adds to `records`.
pub fn lower(
    emitter: &mut Emitter,
    region: &Region,
    source: &mut Source,
    records: &mut Records,
    options: Options,
) -> Connections {
    let mut lowering = Lowering {
        asm: &mut emitter.asm,
        region,
        source,
        records,
        options,
        connections: Connections::default(),
        joins: region.nodes.iter().map(|_| Join::default()).collect(),
        cold: Vec::with_capacity(region.nodes.len() / 2),
        node: &region.nodes[0],
        state: State::ENTRY,
        reachable: false,
        live: Units::ALL,
        overwritten: RegList(0),
        predicate: None,
        alternative: None,
        leaves_alternative: false,
        guard: None,
        slow_path: None,
        held_floats: Vec::new(),
        run_counter: None,
        counted: None,
    };
    (0..region.nodes.len()).for_each(|index| lowering.visit(index));
    lowering.emit_cold_code();
    lowering.connections
}

impl<'a> Lowering<'a, '_> {
    fn visit(&mut self, index: usize) {
        self.node = &self.region.nodes[index];
        if self.reachable && (self.node.is_label || self.node.is_fixed()) {
            self.sync_registers(Edge::Inside(index));
        }
        self.arrive(index);
        if !self.reachable {
            return;
        }
        self.live = self.node.live_in;
        self.probe_before();
        self.take_registers();
        let onward = match self.node.step.flow {
            Flow::Jump(target) => self.jump(index, target),
            _ => self.conditionally(index, Self::instruction),
        };
        self.counted = None;
        if let Some(edge) = onward.filter(|&edge| self.reachable && edge != Edge::Inside(index + 1)) {
            self.goto(edge);
        }
    }

    /// Lowers the current instruction, whose condition has been seen to, and counts it.
    fn instruction(&mut self) {
        let step = &self.node.step;
        if step.flow == Flow::Stop || self.operation(step.insn.op).is_err() {
            self.interpret();
        }
        self.finish_release();
        if step.flow == Flow::Next {
            self.state.pending += 1;
        }
        self.rejoin_after_slow_path();
        self.probe_stack();
    }

    fn operation(&mut self, op: Op) -> Lowered {
        match op {
            Op::Data { op, set_flags, rd, rn, operand } => self.data(op, set_flags, rd, rn, operand),
            Op::Vfp(op) => self.floating_point(op),
            Op::System(op) => self.system(op),
            // Overwritten code is noticed at once, and there is one processor, so barriers have nothing to do.
            Op::IfThen(_) | Op::Hint(Hint::Nop | Hint::Yield) | Op::Barrier(_) | Op::Preload { .. } => Ok(()),
            // Each group declines what is not its own.
            _ => (self.transfer(op))
                .or_else(|Declined| self.branch(op))
                .or_else(|Declined| self.simple(op))
                .or_else(|Declined| self.multiplication(op))
                .or_else(|Declined| self.packed(op)),
        }
    }

    /// Puts `code` out of line, to run in the present state, and returns its label.
    fn cold(&mut self, code: impl FnOnce(&mut Self) + 'a) -> Label {
        let label = self.asm.label();
        self.cold.push((label, self.state, Box::new(code)));
        label
    }

    fn emit_cold_code(&mut self) {
        while !self.cold.is_empty() {
            for (label, state, code) in std::mem::take(&mut self.cold) {
                self.asm.bind(label);
                self.state = state;
                code(self);
            }
        }
    }
}
