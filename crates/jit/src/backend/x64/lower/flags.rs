//! Moves flags between recipes, EFLAGS and memory, as late and as seldom as it can.
//!
//! Everything here may destroy T1 and X0, and leaves T0 alone.

use super::Lowering;
use super::float_cache::X0;
use crate::backend::x64::eflags::FlagLayout;
use crate::backend::x64::encoder::{Alu, Cc, Mem, Rm, Size, Src, Xm};
use crate::backend::x64::fields::{FlagFields, frame_field};
use crate::backend::x64::registers::{T1, home};
use crate::flags::{Combine, First, Recipe, Second, Units};

impl From<First> for Rm {
    fn from(operand: First) -> Rm {
        match operand {
            First::Reg(reg) => home(reg),
            First::Spilled => frame_field!(spills.first).into(),
        }
    }
}

impl From<First> for Src {
    fn from(operand: First) -> Src {
        Rm::from(operand).into()
    }
}

impl From<Second> for Src {
    fn from(operand: Second) -> Src {
        match operand {
            Second::Reg(reg) => home(reg).into(),
            Second::Imm(imm) => imm.into(),
            Second::Spilled => frame_field!(spills.second).into(),
        }
    }
}

impl From<Combine> for Alu {
    fn from(op: Combine) -> Alu {
        match op {
            Combine::Add => Alu::Add,
            Combine::Subtract => Alu::Sub,
            Combine::And => Alu::And,
            Combine::Xor => Alu::Xor,
        }
    }
}

impl Lowering<'_, '_> {
    /// The live flags that would take work to get back if EFLAGS were destroyed. Following a recipe is no work
    /// if only a fault will do it.
    pub(super) fn eflags_in_use(&self) -> Units {
        let flags = &self.state.flags;
        (flags.in_host & self.live) - flags.in_memory - (flags.with_recipe(|_| true) - self.node.used_in)
    }

    /// The live flags that would have to be saved first.
    pub(super) fn only_in_eflags(&self) -> Units {
        self.eflags_in_use() - self.state.flags.with_recipe(|_| true)
    }

    /// Gets ready for host instructions that change EFLAGS, and does not change it itself.
    pub(super) fn clobber_eflags(&mut self) {
        self.save_from_eflags(self.only_in_eflags());
        self.state.flags.in_host = Units::NONE;
    }

    /// Notes that the instruction has read all the flags that it needs, and will replace those that it writes.
    pub(super) fn retire_old_flags(&mut self) {
        let written = self.node.step.flags_written();
        self.live = self.node.live_out - written;
        self.state.flags.forget(written);
    }

    /// Notes that the last host instruction left `units` in EFLAGS.
    pub(super) fn define_in_eflags(&mut self, units: Units, layout: FlagLayout) {
        self.state.flags.in_host = units;
        self.state.flags.layout = layout;
    }

    /// Gets `units` into EFLAGS if one recipe does that, and returns whether they are there.
    pub(super) fn prefer_eflags(&mut self, units: Units) -> bool {
        let flags = self.state.flags;
        if let Some(unit) = (units - flags.in_host).each().next()
            && let Some(recipe) = flags.recipe(unit).filter(|recipe| !matches!(recipe, Recipe::Constant(_)))
            && flags.with_recipe(|other| other == recipe).contains(units)
        {
            self.evaluate(unit, false);
        }
        self.state.flags.in_host.contains(units)
    }

    /// Puts `units` in memory.
    pub(super) fn save_flags(&mut self, units: Units) {
        let unsaved = |this: &Self| units - this.state.flags.in_memory;
        for unit in unsaved(self).each() {
            if unsaved(self).contains(unit) {
                self.save_cheaply(unit);
            }
        }
        if unsaved(self).contains(Units::NZ)
            && matches!(self.state.flags.recipe(Units::NZ), Some(Recipe::Compare { .. }))
        {
            // Doing the comparison again, for its result, is quicker than building one from EFLAGS.
            self.evaluate(Units::NZ, true);
        }
        self.save_from_eflags(unsaved(self) & self.state.flags.in_host);
        for unit in unsaved(self).each() {
            if unsaved(self).contains(unit) && self.state.flags.recipe(unit).is_some() {
                self.evaluate(unit, false);
                self.save_from_eflags(unsaved(self) & self.state.flags.in_host);
            }
        }
        // A flag that is nowhere is dead. It was taken for live only because the look ahead reached its
        // limit.
        self.state.flags.in_memory |= units;
    }

    /// Saves `unit` if its recipe allows that without EFLAGS, and returns whether it did.
    pub(super) fn save_cheaply(&mut self, unit: Units) -> bool {
        if let Some(value) = self.state.flags.constant(unit) {
            self.save_constant(unit, value);
            return true;
        }
        match (unit, self.state.flags.recipe(unit)) {
            (Units::NZ, Some(Recipe::Result(reg))) => self.save_result(home(reg).into()),
            (Units::NZ, Some(Recipe::Undo { result, .. })) => self.save_result(result.into()),
            (Units::NZ, Some(Recipe::Compare { op: Combine::Subtract, a, b: Second::Imm(0) })) => {
                self.save_result(a.into())
            }
            (Units::NZ, Some(Recipe::Compare { op: Combine::Subtract, a, b: Second::Imm(imm) })) => {
                let a = self.in_register(a.into(), T1);
                self.asm.lea(T1, Mem::at(a, imm.wrapping_neg() as i32));
                self.save_result(T1.into());
            }
            _ => return false,
        }
        self.state.flags.in_memory |= unit;
        true
    }

    fn save_constant(&mut self, unit: Units, value: u32) {
        let fields = FlagFields::CORE;
        match (unit, self.state.flags.constant(Units::V)) {
            (Units::NZ, _) if value as i32 >= 0 => self.asm.mov_sized(Size::Qword, fields.result, value),
            (Units::NZ, _) => self.save_result(value.into()),
            (Units::C, Some(v)) => {
                self.asm.mov_sized(Size::Word, fields.c, v << 8 | value);
                self.state.flags.in_memory |= Units::V;
            }
            (Units::C, None) => self.asm.mov_sized(Size::Byte, fields.c, value),
            _ => self.asm.mov_sized(Size::Byte, fields.v, value),
        }
        self.state.flags.in_memory |= unit;
    }

    fn save_result(&mut self, result: Src) {
        let result = self.in_register(result, T1);
        self.asm.mov_sized(Size::Qword, FlagFields::CORE.result, result);
    }

    fn save_from_eflags(&mut self, units: Units) {
        self.store_eflags(FlagFields::CORE, units);
        if units.contains(Units::FLOAT) {
            self.store_eflags(FlagFields::FLOAT, Units::NZCV);
        }
        self.state.flags.in_memory |= units;
    }

    fn store_eflags(&mut self, fields: FlagFields, units: Units) {
        let layout = self.state.flags.layout;
        if units.contains(Units::NZ) {
            self.asm.mov(T1, 1);
            self.asm.cmov(Cc::Equal, T1, frame_field!(constants.zero));
            self.asm.cmov(
                if layout == FlagLayout::Float { Cc::Below } else { Cc::Sign },
                T1,
                frame_field!(constants.minus_one),
            );
            self.asm.mov_sized(Size::Qword, fields.result, T1);
        }
        if units.contains(Units::C) {
            self.asm.set(if layout == FlagLayout::Add { Cc::Below } else { Cc::AboveOrEqual }, fields.c);
        }
        if units.contains(Units::V) {
            self.asm.set(Cc::Overflow, fields.v);
        }
    }

    /// Follows the recipe for `unit`, which puts it and its siblings in EFLAGS; and NZ in memory too, if
    /// that is asked for and comes free.
    pub(super) fn evaluate(&mut self, unit: Units, save_result: bool) {
        let recipe = self.state.flags.recipe(unit).expect("only flags with a recipe are evaluated");
        self.clobber_eflags();
        let layout = match recipe {
            Recipe::Constant(_) => unreachable!("constants are saved, not evaluated"),
            Recipe::Result(reg) => self.compare(home(reg), Src::Imm(0)),
            Recipe::Compare { op: Combine::Subtract, a, b } if !save_result => {
                self.compare(a.into(), b.into())
            }
            Recipe::Compare { op: Combine::And, a, b } if !save_result => {
                let (a, b) = self.at_most_one_in_memory(a.into(), b.into());
                self.asm.test(Size::Dword, a, b);
                FlagLayout::Subtract
            }
            Recipe::Compare { op, a, b } => {
                self.asm.mov(T1, a);
                self.asm.alu(op.into(), T1, b);
                if save_result {
                    self.save_result(T1.into());
                    self.state.flags.in_memory |= Units::NZ;
                }
                if op == Combine::Add { FlagLayout::Add } else { FlagLayout::Subtract }
            }
            Recipe::Undo { subtract, result, b } => {
                self.asm.mov(T1, result);
                self.asm.alu(if subtract { Alu::Add } else { Alu::Sub }, T1, b);
                self.asm.alu(if subtract { Alu::Cmp } else { Alu::Add }, T1, b);
                if subtract { FlagLayout::Subtract } else { FlagLayout::Add }
            }
            Recipe::Float { precision, d, m } => {
                let a = self.float_in_register(precision, d, X0);
                let b = match m {
                    Some(m) => self.float(precision, m),
                    None => Xm::Mem(self.asm.constant(0)),
                };
                self.asm.ucomis(precision, a, b);
                FlagLayout::Float
            }
        };
        self.define_in_eflags(self.state.flags.with_recipe(|other| other == recipe), layout);
    }

    /// Sets EFLAGS as the subtraction of `b` from `a` would.
    pub(super) fn compare(&mut self, a: Rm, b: Src) -> FlagLayout {
        match self.at_most_one_in_memory(a, b) {
            (Rm::Reg(a), Src::Imm(0)) => self.asm.test(Size::Dword, a, a),
            (a, b) => self.asm.alu(Alu::Cmp, a, b),
        }
        FlagLayout::Subtract
    }

    fn at_most_one_in_memory(&mut self, a: Rm, b: Src) -> (Rm, Src) {
        match (a, b) {
            (Rm::Mem(_), Src::Mem(_)) => (self.in_register(a.into(), T1).into(), b),
            _ => (a, b),
        }
    }
}
