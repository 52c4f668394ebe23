//! The code that observes a run. None is emitted unless the probes ask for it.

use std::mem::offset_of;

use opposable_cpu::probes::{Probe, Probes, Transfer, edge_key};
use opposable_isa::Reg;

use super::float_cache::X0;
use super::{Lowering, select};
use crate::backend::x64::encoder::{Alu, Cc, Mem, Size, Src};
use crate::backend::x64::fields::{cpu_field, frame_field, in_frame};
use crate::backend::x64::registers::{BUDGET, T0, T1, home};
use crate::host::frame::{Frame, LOG_ENTRIES};
use crate::records::{Counted, Reason, Skips};
use crate::region::{Flow, Step};

fn counter(number: u32) -> Mem {
    in_frame(offset_of!(Frame, counters) + number as usize * size_of::<u64>())
}

impl Lowering<'_, '_> {
    /// Counts and announces the current instruction.
    pub(super) fn probe_before(&mut self) {
        let (probes, address) = (self.source.cpu.probes.set(), self.node.step.place.address());
        if probes.tallies {
            let counter = self.run_counter.unwrap_or_else(|| self.start_run());
            self.counted = Some(self.records.counted.len() as u32);
            self.records.counted.push(Counted { address, counter, skips: None, missed: 0 });
            self.run_counter = Some(counter).filter(|_| self.node.step.leads_one_way());
        }
        if self.node.starts_block && probes.blocks.contains(address) {
            self.call_probe(Probe::Block);
        } else if self.node.starts_block {
            self.count_edge(address);
        }
        if probes.instructions.contains(address) {
            self.call_probe(Probe::Instruction);
        }
    }

    fn new_counter(&mut self) -> u32 {
        self.records.counters += 1;
        self.records.counters - 1
    }

    /// Counts the executions that get here, and returns the counter.
    fn start_run(&mut self) -> u32 {
        let number = self.new_counter();
        self.increment(Size::Qword, counter(number));
        number
    }

    pub(super) fn increment(&mut self, size: Size, counter: Mem) {
        if self.eflags_in_use().is_empty() {
            self.clobber_eflags();
            self.asm.alu_sized(size, Alu::Add, counter, 1);
        } else {
            self.add_to_counter(size, counter, Mem::at(T0, 1));
        }
    }

    /// Sets a counter to `sum`, in which T0 stands for its old value, and leaves EFLAGS alone.
    fn add_to_counter(&mut self, size: Size, counter: Mem, sum: Mem) {
        self.asm.mov_sized(size, T0, counter);
        self.asm.lea_sized(size, T0, sum);
        self.asm.mov_sized(size, counter, T0);
    }

    /// Counts the times that the condition of the node `index` fails.
    pub(super) fn count_skips(&mut self, index: usize) {
        let Some(counted) = self.counted else { return };
        let skips = self.skips_of_neighbour(index).unwrap_or_else(|| {
            let (number, cc) = (self.new_counter(), self.condition(self.node.step.insn.cond));
            self.asm.mov(T1, 0);
            self.asm.set(!cc, T1);
            self.add_to_counter(Size::Qword, counter(number), Mem::indexed(T0, T1, 0, 0));
            Skips::In(number)
        });
        self.records.counted[counted as usize].skips = Some(skips);
    }

    /// The skips of the node `index`, if they follow from those of the conditional move before it.
    fn skips_of_neighbour(&self, index: usize) -> Option<Skips> {
        let [.., before, this] = &self.records.counted[..] else { return None };
        let (step, previous) = (&self.node.step, &self.region.nodes[index.checked_sub(1)?].step);
        let is_announced = self.source.cpu.probes.set().instructions.contains(step.place.address());
        let runs_as_often = before.counter == this.counter && !is_announced && !self.node.starts_block;
        let skips = before.skips.filter(|_| {
            runs_as_often && select::destination(previous).is_some() && select::destination(step).is_some()
        })?;
        match previous.insn.cond {
            cond if cond == step.insn.cond => Some(skips),
            cond => Some(!skips).filter(|_| cond.inverse() == step.insn.cond),
        }
    }

    /// Counts the times that the conditional jump `counted` goes the way that gets here, and starts a run.
    pub(super) fn count_way(&mut self, counted: u32, is_taken: bool) {
        let number = self.start_run();
        self.records.counted[counted as usize].skips =
            Some(if is_taken { Skips::AllBut(number) } else { Skips::In(number) });
        self.run_counter = Some(number);
    }

    /// Notes the block that starts after a branch that was not taken.
    pub(super) fn probe_fall_through(&mut self, step: &Step) {
        if step.insn.op.may_branch() {
            self.note_block(step.following().address());
        }
    }

    /// Notes that a block starts at `address`, if that is observed.
    pub(super) fn note_block(&mut self, address: u32) {
        if self.source.cpu.probes.set().sees_block(address) {
            self.asm.mov(cpu_field!(probes.entered_block), address);
        }
    }

    /// As `Cpu::probe_block` does for the edge map.
    fn count_edge(&mut self, address: u32) {
        let (key, not_entered) = (edge_key(address), self.asm.label());
        self.clobber_eflags();
        self.asm.alu(Alu::Cmp, cpu_field!(probes.entered_block), address);
        self.asm.jump(Cc::NotEqual, not_entered);
        self.asm.mov(cpu_field!(probes.entered_block), Probes::NO_BLOCK);
        self.asm.movzx(T0, Size::Word, cpu_field!(probes.previous_edge));
        self.asm.mov(cpu_field!(probes.previous_edge), key >> 1);
        self.asm.alu(Alu::Xor, T0, key);
        self.asm.alu_sized(Size::Qword, Alu::Add, T0, frame_field!(edge_map));
        self.asm.alu_sized(Size::Byte, Alu::Add, Mem::at(T0, 0), 1);
        self.asm.bind(not_entered);
    }

    /// Observes a branch to the target in T0, which leaves `link` in LR or is no call. EFLAGS must be free.
    pub(super) fn probe_indirect(&mut self, link: u32) {
        let probes = self.source.cpu.probes.set();
        if probes.edges || !probes.blocks.is_empty() {
            self.asm.mov(T1, T0);
            self.asm.alu(Alu::And, T1, !1);
            self.asm.mov(cpu_field!(probes.entered_block), T1);
        }
        if !self.logs_transfers() || !self.node.step.insn.op.is_jump() {
            return self.log_transfer(T0.into(), link);
        }
        // An interpreter's dispatch makes very many of these. Even bounds let the Thumb bit stay in T0.
        let function = probes.function_around(self.node.step.place.address());
        let [start, end] = [function.start, function.end].map(|bound| bound.next_multiple_of(2));
        let stays = self.asm.label();
        self.adjust_budget(0);
        self.asm.lea(T1, Mem::at(T0, (start as i32).wrapping_neg()));
        self.asm.alu(Alu::Cmp, T1, (end - start).wrapping_sub(1) as u32);
        self.asm.jump(Cc::BelowOrEqual, stays);
        self.log_transfer(T0.into(), link);
        self.asm.bind(stays);
    }

    pub(super) fn logs_transfers(&self) -> bool {
        self.source.cpu.probes.set().function_bounds.is_some()
    }

    /// Leaves before the current instruction if it could not log a transfer. T0 is left alone.
    pub(super) fn make_room_in_log(&mut self) {
        if self.logs_transfers() {
            self.clobber_eflags();
            self.asm.alu(Alu::Cmp, frame_field!(logged), (LOG_ENTRIES * size_of::<Transfer>()) as u32);
            self.leave_if(Cc::AboveOrEqual, Reason::Pause);
        }
    }

    /// Logs the transfer that the instruction just counted has made. T0 and EFLAGS are left alone.
    pub(super) fn log_transfer(&mut self, target: Src, link: u32) {
        if !self.logs_transfers() {
            return;
        }
        let field = |offset: usize| in_frame(offset_of!(Frame, log) + offset).with_index(T1, 0);
        self.adjust_budget(0);
        self.asm.mov(T1, frame_field!(logged));
        self.asm.mov_sized(Size::Qword, field(offset_of!(Transfer, count)), BUDGET);
        self.asm.mov(field(offset_of!(Transfer, target)), target);
        self.asm.mov(field(offset_of!(Transfer, sp)), home(Reg::Sp));
        self.asm.mov(field(offset_of!(Transfer, link)), link);
        self.asm.mov_to_vector(Size::Dword, X0, cpu_field!(probes.lowest_sp));
        self.asm.mov_from_vector(Size::Dword, field(offset_of!(Transfer, lowest_sp)), X0);
        self.asm.mov(cpu_field!(probes.lowest_sp), home(Reg::Sp));
        self.asm.lea(T1, Mem::at(T1, size_of::<Transfer>() as i32));
        self.asm.mov(frame_field!(logged), T1);
    }

    /// Keeps track of the lowest SP, after an instruction that may have lowered it.
    pub(super) fn probe_stack(&mut self) {
        let step = &self.node.step;
        if self.logs_transfers()
            && step.flow == Flow::Next
            && !step.pops()
            && step.insn.facts(step.place.address()).writes.contains(Reg::Sp)
        {
            self.live = self.node.live_out;
            self.clobber_eflags();
            self.asm.mov(T0, cpu_field!(probes.lowest_sp));
            self.asm.alu(Alu::Cmp, T0, home(Reg::Sp));
            self.asm.cmov(Cc::Above, T0, home(Reg::Sp));
            self.asm.mov(cpu_field!(probes.lowest_sp), T0);
        }
    }
}
