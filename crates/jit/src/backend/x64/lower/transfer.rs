//! Loads and stores of core registers.

use opposable_cpu::{Alignment, Registers};
use opposable_isa::{Address, Offset, Op, Reg, Width};

use super::float_cache::X0;
use super::memory::{Extent, Target, WriteBack};
use super::{Declined, Lowered, Lowering};
use crate::backend::x64::encoder::{Alu, Cc, Mem, Rm, Size};
use crate::backend::x64::fields::cpu_field;
use crate::backend::x64::registers::{T0, T1, home};
use crate::records::Reason;

impl From<Width> for Size {
    fn from(width: Width) -> Size {
        match width {
            Width::Byte => Size::Byte,
            Width::Half => Size::Word,
            Width::Word => Size::Dword,
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn transfer(&mut self, op: Op) -> Lowered {
        let mode = self.source.mode.execution;
        match op {
            Op::Load { unprivileged: true, .. } | Op::Store { unprivileged: true, .. } if mode.protected => {
                return Err(Declined);
            }
            Op::LoadDual { .. } | Op::StoreDual { .. } if mode.alignment == Alignment::LegacyStrict => {
                return Err(Declined);
            }
            Op::Load { width, signed, rt, address, .. } => self.load(width, signed, rt, address)?,
            Op::Store { width, rt, address, .. } => {
                let (target, write_back) = self.target(address)?;
                self.release_base(write_back);
                let memory = self.access(target, self.single(width, true));
                self.store(width, memory, rt);
                self.write_back(write_back);
            }
            Op::LoadDual { rt, rt2, address } => self.load_words(&[rt, rt2], self.target(address)?)?,
            Op::StoreDual { rt, rt2, address } => self.store_words(&[rt, rt2], self.target(address)?),
            Op::LoadMultiple { rn, list, mode, write_back, caret: false } => {
                self.load_words(&Vec::from_iter(list.iter()), self.block(rn, list.len(), mode, write_back))?;
            }
            Op::StoreMultiple { rn, list, mode, write_back, caret: false } => {
                self.store_words(&Vec::from_iter(list.iter()), self.block(rn, list.len(), mode, write_back));
            }
            Op::LoadExclusive { width, rt, rt2: None, rn, offset } if rt != Reg::Sp => {
                self.load_exclusive(width, rt, rn, offset.into())
            }
            Op::StoreExclusive { width, status, rt, rt2: None, rn, offset } if status != Reg::Sp => {
                self.store_exclusive(width, status, rt, rn, offset.into())
            }
            Op::ClearExclusive => self.close_monitor(),
            _ => return Err(Declined),
        }
        Ok(())
    }

    fn load(&mut self, width: Width, signed: bool, rt: Reg, address: Address) -> Lowered {
        let (target, write_back) = self.target(address)?;
        let overwrites_index = matches!(address.offset, Offset::Reg { rm, .. } if rm == rt);
        if write_back.is_some() && (rt == Reg::Sp || overwrites_index) {
            return Err(Declined);
        }
        if let (Target::Fixed(literal), Width::Word, false) = (target, width, rt == Reg::Pc)
            && let Some(value) = self.source.constant(literal, 4)
        {
            self.write_constant(rt, value as u32);
            return Ok(());
        }
        if rt == Reg::Pc {
            self.prepare_indirect();
        }
        self.release_base(write_back);
        let work = self.destination(rt);
        let memory = self.access(target, self.single(width, false));
        // Writing back may need T0.
        let work = if work == T0 && write_back.is_some() { T1 } else { work };
        self.asm.extend(work, signed, width.into(), memory);
        self.write_back(write_back);
        if rt == Reg::Pc {
            self.asm.mov(T0, work);
            self.branch_indirectly();
        } else {
            self.write(rt, work);
        }
        Ok(())
    }

    fn store(&mut self, width: Width, memory: Mem, rt: Reg) {
        let value = self.in_register(self.read(rt), T1);
        self.asm.mov_sized(width.into(), memory, value);
    }

    fn load_words(&mut self, regs: &[Reg], (target, write_back): (Target, Option<WriteBack>)) -> Lowered {
        let Some((&last, others)) = regs.split_last() else { return Err(Declined) };
        let overwrites =
            |WriteBack { base, step }| regs.iter().any(|&reg| reg == base || self.read(reg) == step);
        if regs.contains(&Reg::Sp) || write_back.is_some_and(overwrites) {
            return Err(Declined);
        }
        if let (Target::Fixed(literal), &[first, second]) = (target, regs)
            && let Some(pair) = self.source.constant(literal, 8)
        {
            self.write_constant(first, pair as u32);
            self.write_constant(second, (pair >> 32) as u32);
            return Ok(());
        }
        if last == Reg::Pc {
            self.prepare_indirect();
        }
        self.release_base(write_back);
        regs.iter().for_each(|&reg| self.release(reg));

        // Once the words at both ends are read, nothing more can fault. The base is overwritten last.
        let memory = self.access(target, Extent::words(regs.len() as u32, false));
        let word = |position: usize| memory.plus(4 * position as i32);
        self.asm.mov(T1, word(others.len()));
        let base = others.iter().position(|&reg| matches!(home(reg), Rm::Reg(host) if memory.uses(host)));
        if base == Some(0) && others.len() > 1 {
            self.asm.mov_to_vector(Size::Dword, X0, word(0));
        }
        for position in (0..others.len()).filter(|&position| Some(position) != base).chain(base) {
            let reg = others[position];
            match home(reg) {
                Rm::Mem(slot) if memory.uses(T0) => {
                    self.asm.mov_to_vector(Size::Dword, X0, word(position));
                    self.asm.mov_from_vector(Size::Dword, slot, X0);
                    self.set_aligned(reg, false);
                }
                _ => self.write(reg, word(position)),
            }
        }
        self.write_back(write_back);
        if last == Reg::Pc {
            self.asm.mov(T0, T1);
            self.branch_indirectly();
        } else {
            self.write(last, T1);
        }
        Ok(())
    }

    fn store_words(&mut self, regs: &[Reg], (target, write_back): (Target, Option<WriteBack>)) {
        self.release_base(write_back);
        let memory = self.access(target, Extent::words(regs.len() as u32, true));
        for (&reg, position) in regs.iter().zip(0..) {
            self.store(Width::Word, memory.plus(4 * position), reg);
        }
        self.write_back(write_back);
    }

    fn load_exclusive(&mut self, width: Width, rt: Reg, rn: Reg, offset: i32) {
        self.release(rt);
        let memory = self.access(self.relative(rn, offset), Extent::aligned(width, false));
        self.asm.movzx(T1, width.into(), memory);
        self.add(T0, home(rn).into(), offset.into());
        self.asm.mov_sized(Size::Qword, cpu_field!(regs.exclusive), T0);
        self.write(rt, T1);
    }

    /// A store that would fail is rare, and left to the interpreter.
    fn store_exclusive(&mut self, width: Width, status: Reg, rt: Reg, rn: Reg, offset: i32) {
        self.release(status);
        self.clobber_eflags();
        self.add(T0, home(rn).into(), offset.into());
        self.asm.alu_sized(Size::Qword, Alu::Cmp, T0, cpu_field!(regs.exclusive));
        self.leave_if(Cc::NotEqual, Reason::Bailout);
        let memory = self.access(self.relative(rn, offset), Extent::aligned(width, true));
        self.store(width, memory, rt);
        self.close_monitor();
        self.write(status, 0);
    }

    fn close_monitor(&mut self) {
        self.asm.mov_sized(Size::Qword, cpu_field!(regs.exclusive), Registers::MONITOR_CLOSED as i32);
    }
}
