//! One instruction from start to finish: its condition, its operation, and what it leaves behind.

use opposable_isa::{Hint, Insn, InstructionSet, ItState, Op, Profile, Reg, SystemOp, Verdict};

use super::{data, packed};
use crate::probes::Transfer;
use crate::system::Flow;
use crate::{Cpu, Host, Registers, Trap, Undefined};

/// Reports, fetches, decodes and executes the instruction at the PC, with no cache.
pub fn step(cpu: &mut Cpu, host: &mut dyn Host) -> Result<(), Trap> {
    let fetch = |cpu: &Cpu| cpu.decode_at(cpu.regs.pc(), cpu.regs.thumb, cpu.regs.it);
    // An instruction that cannot be fetched is not reported, and a callback may overwrite one that is.
    fetch(cpu)?;
    cpu.probe_block(host)?;
    if cpu.probes.set().instructions.contains(cpu.regs.pc()) {
        cpu.probe_instruction(host)?;
    }
    execute(cpu, host, &fetch(cpu)?)
}

/// Executes `insn`, the instruction at the PC, and records it in the probes. Announcing it and its block
/// beforehand is left to the caller.
pub fn execute(cpu: &mut Cpu, host: &mut dyn Host, insn: &Insn) -> Result<(), Trap> {
    let address = cpu.regs.pc();
    let (next, next_it) = (address.wrapping_add(insn.size.into()), cpu.regs.it.advance());
    let passed = cpu.regs.flags.passes(insn.cond);
    let mut execution = Execution { cpu, host, address, next, next_it, branched: false };
    if passed {
        execution.check_verdict(insn)?;
        execution.perform(insn.op)?;
    }
    execution.complete(&insn.op, passed);
    match insn.op {
        Op::Hint(Hint::WaitForInterrupt) if passed => Err(Trap::WaitForInterrupt),
        Op::Hint(Hint::WaitForEvent) if passed => Err(Trap::WaitForEvent),
        _ => Ok(()),
    }
}

/// An instruction in progress. The PC and IT state stay its own until it is complete.
pub(super) struct Execution<'a> {
    pub cpu: &'a mut Cpu,
    pub host: &'a mut dyn Host,
    address: u32,
    /// Where execution goes on.
    pub next: u32,
    next_it: ItState,
    pub branched: bool,
}

impl Execution<'_> {
    #[inline]
    pub fn reg(&self, reg: Reg) -> u32 {
        match reg {
            Reg::Pc => InstructionSet::from_thumb(self.cpu.regs.thumb).pc(self.address),
            _ => self.cpu.regs.r[reg.index()],
        }
    }

    /// A register as the base of an immediate offset, where the PC is aligned down to a word.
    #[inline]
    pub fn base(&self, reg: Reg) -> u32 {
        if reg == Reg::Pc { self.reg(reg) & !3 } else { self.reg(reg) }
    }

    /// Writes a computed result.
    #[inline]
    pub fn set_reg(&mut self, reg: Reg, value: u32) {
        match reg {
            Reg::Pc => self.branch_to_result(value),
            Reg::Sp if self.cpu.core.profile() == Profile::Microcontroller => {
                self.cpu.regs.r[reg.index()] = value & !3;
            }
            _ => self.cpu.regs.r[reg.index()] = value,
        }
    }

    /// Takes over the PC and IT state that the system model has set.
    pub fn adopt_return(&mut self) {
        self.next = self.cpu.regs.pc();
        self.next_it = self.cpu.regs.it;
        self.branched = true;
    }

    fn check_verdict(&mut self, insn: &Insn) -> Result<(), Trap> {
        if !matches!(insn.verdict, Verdict::Unpredictable(_)) {
            return Ok(());
        }
        match self.host.unpredictable(self.cpu, insn) {
            _ if self.cpu.regs.pc() != self.address => Err(Trap::Abandoned),
            true => Ok(()),
            false => Err(Trap::Unpredictable),
        }
    }

    fn perform(&mut self, op: Op) -> Result<(), Trap> {
        match op {
            Op::Data { op, set_flags, rd, rn, operand } => self.data(op, set_flags, rd, rn, operand),
            Op::DataReturn { op, rn, operand } => self.data_return(op, rn, operand)?,
            Op::Adr { rd, offset } => self.set_reg(rd, self.base(Reg::Pc).wrapping_add_signed(offset)),
            Op::MoveTop { rd, imm } => self.set_reg(rd, data::move_top(self.reg(rd), imm)),

            Op::Multiply { set_flags, rd, rn, rm, accumulate } => {
                self.multiply(set_flags, rd, rn, rm, accumulate);
            }
            Op::MultiplyLong { op, set_flags, lo, hi, rn, rm } => {
                self.multiply_long(op, set_flags, [lo, hi], rn, rm);
            }
            Op::MultiplyHalves { product, rd, rn, rm, ra } => self.multiply_halves(product, rd, rn, rm, ra),
            Op::MultiplyHalvesLong { product, lo, hi, rn, rm } => {
                self.multiply_halves_long(product, [lo, hi], rn, rm);
            }
            Op::MultiplyHigh { round, rd, rn, rm, accumulate } => {
                self.multiply_high(round, rd, rn, rm, accumulate);
            }
            Op::Divide { signed, rd, rn, rm } => self.divide(signed, rd, rn, rm)?,

            Op::SaturatingAdd { subtract, double, rd, rm, rn } => {
                self.saturating_add(subtract, double, rd, rm, rn);
            }
            Op::Saturate { signed, bits, rd, rn, shift, amount } => {
                let shifted = data::shift(self.reg(rn), shift, amount, false).value;
                let result = packed::saturate_word(shifted, signed, bits, &mut self.cpu.regs.q);
                self.set_reg(rd, result);
            }
            Op::SaturateHalves { signed, bits, rd, rn } => {
                let result = packed::saturate_halves(self.reg(rn), signed, bits, &mut self.cpu.regs.q);
                self.set_reg(rd, result);
            }
            Op::Parallel { op, signed, overflow, rd, rn, rm } => {
                let (a, b) = (self.reg(rn), self.reg(rm));
                let result = packed::parallel(op, signed, overflow, a, b, &mut self.cpu.regs.ge_mask);
                self.set_reg(rd, result);
            }
            Op::SumOfDifferences { rd, rn, rm, ra } => {
                let sum = packed::sum_of_differences(self.reg(rn), self.reg(rm));
                self.set_reg(rd, sum.wrapping_add(self.reg_or_zero(ra)));
            }
            Op::Select { rd, rn, rm } => {
                self.set_reg(rd, packed::select(self.cpu.regs.ge_mask, self.reg(rn), self.reg(rm)));
            }
            Op::Pack { top_from_rn, rd, rn, rm, amount } => {
                self.set_reg(rd, packed::pack(top_from_rn, self.reg(rn), self.reg(rm), amount));
            }
            Op::Extend { signed, from, rd, rn, rm, rotation } => {
                self.set_reg(rd, data::extend(signed, from, self.reg_or_zero(rn), self.reg(rm), rotation));
            }
            Op::Unary { op, rd, rm } => self.set_reg(rd, data::unary(op, self.reg(rm))),
            Op::InsertField { rd, rn, lsb, width } => {
                self.set_reg(rd, data::insert_field(self.reg(rd), self.reg_or_zero(rn), lsb, width));
            }
            Op::ExtractField { signed, rd, rn, lsb, width } => {
                self.set_reg(rd, data::extract_field(signed, self.reg(rn), lsb, width));
            }

            Op::Load { width, signed, unprivileged, rt, address } => {
                self.load(width, signed, unprivileged, rt, address)?;
            }
            Op::Store { width, unprivileged, rt, address } => self.store(width, unprivileged, rt, address)?,
            Op::LoadDual { rt, rt2, address } => self.load_dual(rt, rt2, address)?,
            Op::StoreDual { rt, rt2, address } => self.store_dual(rt, rt2, address)?,
            Op::LoadMultiple { rn, list, mode, write_back, caret } => {
                self.load_multiple(rn, list, mode, write_back, caret)?;
            }
            Op::StoreMultiple { rn, list, mode, write_back, caret } => {
                self.store_multiple(rn, list, mode, write_back, caret)?;
            }
            Op::LoadExclusive { width, rt, rt2, rn, offset } => {
                self.load_exclusive(width, rt, rt2, rn, offset)?
            }
            Op::StoreExclusive { width, status, rt, rt2, rn, offset } => {
                self.store_exclusive(width, status, rt, rt2, rn, offset)?;
            }
            Op::ClearExclusive => self.cpu.regs.exclusive = Registers::MONITOR_CLOSED,
            Op::Swap { width, rt, rt2, rn } => self.swap(width, rt, rt2, rn)?,

            Op::Branch { offset } => self.branch_by(offset),
            Op::BranchLink { offset, exchange } => self.branch_link(offset, exchange),
            Op::BranchExchange { rm, link } => self.branch_exchange(rm, link),
            Op::CompareBranch { rn, if_zero, offset } => self.compare_branch(rn, if_zero, offset),
            Op::TableBranch { rn, rm, halfwords } => self.table_branch(rn, rm, halfwords)?,
            Op::IfThen(state) => self.next_it = state,

            Op::Hint(Hint::SendEvent) => self.cpu.send_event(),
            Op::Hint(_) | Op::Barrier(_) | Op::Preload { .. } => {}
            Op::System(op) => self.system(op)?,
            Op::Coprocessor(op) => self.cpu.execute_coprocessor(self.host, op)?,
            Op::Vfp(op) => self.vfp(op)?,
            Op::SupervisorCall(number) => return Err(Trap::SupervisorCall(number)),
            Op::Breakpoint(number) => return Err(Trap::Breakpoint(number)),
            Op::Halt(number) => return Err(Trap::Halt(number)),
            Op::Undefined => return Err(Trap::Undefined(Undefined::Encoding)),
        }
        Ok(())
    }

    pub fn reg_or_zero(&self, reg: Option<Reg>) -> u32 {
        reg.map_or(0, |reg| self.reg(reg))
    }

    fn system(&mut self, op: SystemOp) -> Result<(), Trap> {
        if let Flow::Branched = self.cpu.execute_system(self.host, op)? {
            self.adopt_return();
        }
        Ok(())
    }

    fn complete(&mut self, op: &Op, passed: bool) {
        self.cpu.regs.set_pc(self.next);
        self.cpu.regs.it = self.next_it;
        self.cpu.count += 1;
        if self.branched || op.may_branch() {
            self.cpu.probes.enter_block(self.next);
        }
        if self.cpu.probes.set().tallies {
            let fell_through = matches!(op, Op::CompareBranch { .. }) && !self.branched;
            let tally = self.cpu.probes.tallies.entry(self.address).or_default();
            tally.executed += 1;
            tally.skipped += u64::from(!passed || fell_through);
        }
        if self.cpu.probes.set().function_bounds.is_some() {
            self.log_transfer(op);
        }
    }

    fn log_transfer(&mut self, op: &Op) {
        let Cpu { regs, probes, count, .. } = &mut *self.cpu;
        let sp = regs.r[Reg::Sp.index()];
        if !self.branched || op.is_jump() && !probes.set().leaves_function(self.address, self.next) {
            probes.lowest_sp = probes.lowest_sp.min(sp);
            return;
        }
        let is_call = matches!(op, Op::BranchLink { .. } | Op::BranchExchange { link: true, .. });
        probes.transfers.push(Transfer {
            count: *count,
            target: self.next | u32::from(regs.thumb),
            sp,
            link: if is_call { regs.r[Reg::Lr.index()] } else { 0 },
            lowest_sp: std::mem::replace(&mut probes.lowest_sp, sp),
        });
    }
}
