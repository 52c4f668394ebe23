//! The ways from translated code to the interpreter: for one instruction, or for good.

use opposable_isa::{Address, Indexing, Offset, Op, Reg};

use super::float_cache::FloatCache;
use super::{Lowering, State};
use crate::backend::x64::encoder::{Cc, Label};
use crate::backend::x64::registers::T0;
use crate::flags::FlagState;
use crate::records::{Exit, Reason, Request, ResumePoint, Task};
use crate::region::Flow;

impl Lowering<'_, '_> {
    /// Just before the current instruction.
    fn resume_point(&self) -> ResumePoint {
        ResumePoint { place: self.node.step.place, pending: self.state.pending, counted: self.counted }
    }

    fn record_exit(&mut self, point: ResumePoint, reason: Reason) {
        let (flags, unloaded) = (self.state.flags, self.state.sync.unloaded());
        self.records.add_exit(self.asm.position(), Exit { point, flags, unloaded, reason });
    }

    /// Says that the host instructions from here on may fault, until the state next changes.
    pub(super) fn may_fault(&mut self) {
        self.record_exit(self.resume_point(), Reason::Bailout);
    }

    pub(super) fn leave(&mut self, point: ResumePoint, reason: Reason) {
        self.load_all_registers();
        self.record_exit(point, reason);
        let leave = self.asm.label_at(self.options.prelude.leave);
        self.asm.call(leave);
    }

    /// Leaves before the current instruction if `cc`.
    pub(super) fn leave_if(&mut self, cc: Cc, reason: Reason) {
        let stub = self.exit_stub(reason);
        self.asm.jump(cc, stub);
    }

    /// Where to jump to leave before the current instruction.
    pub(super) fn exit_stub(&mut self, reason: Reason) -> Label {
        let point = self.resume_point();
        self.cold(move |this| this.leave(point, reason))
    }

    /// Has the interpreter do the current instruction.
    pub(super) fn interpret(&mut self) {
        if let Some(counted) = self.counted.filter(|_| self.predicate.is_some()) {
            // With no jump around it, the interpreter sees the condition fail, and counts that itself.
            self.records.counted[counted as usize].skips = None;
        }
        self.live = self.node.live_in;
        let request = self.new_request();
        self.save_flags(self.live);
        self.call_interpreter(request);
        let (pending, sync) = (self.state.pending, self.state.sync.after_interpreter());
        self.state = State { pending, sync, ..State::ENTRY };
        self.reachable = self.node.step.flow == Flow::Next;
    }

    /// Whether the current instruction has often met a case for the interpreter.
    pub(super) fn needs_slow_path(&self) -> bool {
        self.source.feedback.needs_slow_path(self.node.step.place.address())
    }

    /// Puts the flags in memory, as a slow path needs them.
    pub(super) fn store_flags(&mut self) {
        self.save_flags(self.live);
        self.state.flags = FlagState::STORED;
    }

    /// Where to jump to have the interpreter do the current instruction, and go on after it. The flags
    /// must be in memory, there and after the instruction.
    pub(super) fn slow_path(&mut self) -> Label {
        let path = self.slow_path.unwrap_or_else(|| (self.asm.label(), self.new_request()));
        self.slow_path.insert(path).0
    }

    pub(super) fn rejoin_after_slow_path(&mut self) {
        let Some((path, request)) = self.slow_path.take() else { return };
        // A device's callback may have changed any register.
        let (aligned, sync) = (State::ENTRY.aligned, self.state.sync.after_interpreter());
        self.state = State { flags: FlagState::STORED, aligned, sync, ..self.state };
        let (floats, resume) = (self.state.floats, self.asm.here());
        let interpret = move |this: &mut Self| {
            this.call_interpreter(request);
            this.state.floats = FloatCache::EMPTY;
            this.load_floats(floats);
            this.asm.jmp(resume);
        };
        self.cold.push((path, self.state, Box::new(interpret)));
    }

    fn interpretation(&self) -> Task {
        let step = &self.node.step;
        let general = Task::Interpret { insn: step.insn, returns: step.flow == Flow::Next };
        let (load, width, rt, address) = match step.insn.op {
            _ if step.flow != Flow::Next || self.source.cpu.probes.set().is_global() => return general,
            Op::Load { width, signed: false, unprivileged: false, rt, address } => (true, width, rt, address),
            Op::Store { width, unprivileged: false, rt, address } => (false, width, rt, address),
            _ => return general,
        };
        match address {
            Address { base, offset: Offset::Imm(offset), indexing: Indexing::Offset }
                if base != Reg::Pc && rt < Reg::Sp =>
            {
                Task::Transfer { load, width, rt, base, offset, size: step.insn.size }
            }
            _ => general,
        }
    }

    fn new_request(&mut self) -> u32 {
        self.records.requests.push(Request { point: self.resume_point(), task: self.interpretation() });
        self.records.requests.len() as u32 - 1
    }

    /// The call may change any register and flag.
    fn call_interpreter(&mut self, request: u32) {
        let routine = self.asm.label_at(self.options.prelude.execute);
        self.load_all_registers();
        self.asm.mov(T0, request);
        self.asm.call(routine);
    }
}
