//! Where the guest's flags are at a point in translated code.
//!
//! A flag can be in memory, in the host's own flags, or recoverable by a recipe; in several of these at once;
//! or, if it will be overwritten before anything can see it, nowhere.

use std::cmp::Ordering;

use opposable_cpu::{Flags, Registers};
use opposable_isa::{Cond, Precision, Reg};

use crate::backend::{FlagLayout, HostFlags};

bitflags::bitflags! {
    /// A set of flags. Each member, a *unit*, is a group of flags that are always written together.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Units: u8 {
        const NZ = 1;
        const C = 2;
        const V = 4;
        /// All four flags of the FPSCR.
        const FLOAT = 8;
    }
}

impl Units {
    pub const NONE: Units = Units::empty();
    pub const ALL: Units = Units::all();
    pub const NZCV: Units = Units::ALL.difference(Units::FLOAT);
    const EACH: [Units; 4] = [Units::NZ, Units::C, Units::V, Units::FLOAT];

    pub fn read_by(cond: Cond) -> Units {
        match cond {
            Cond::Eq | Cond::Ne | Cond::Mi | Cond::Pl => Units::NZ,
            Cond::Cs | Cond::Cc => Units::C,
            Cond::Vs | Cond::Vc => Units::V,
            Cond::Hi | Cond::Ls => Units::NZ | Units::C,
            Cond::Ge | Cond::Lt | Cond::Gt | Cond::Le => Units::NZ | Units::V,
            Cond::Al => Units::NONE,
        }
    }

    pub fn each(self) -> impl Iterator<Item = Units> {
        Units::EACH.into_iter().filter(move |&unit| self.contains(unit))
    }

    fn index(self) -> usize {
        self.bits().trailing_zeros() as usize
    }
}

/// The first operand of a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum First {
    Reg(Reg),
    /// In [`Spills::first`].
    Spilled,
}

/// The second operand of a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Second {
    Reg(Reg),
    Imm(u32),
    /// In [`Spills::second`].
    Spilled,
}

/// The operands of the last addition or subtraction that set the flags, once their registers are overwritten.
/// One pair is enough, since each such operation replaces all the flags of the one before.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Spills {
    pub first: u32,
    pub second: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    Add,
    Subtract,
    And,
    Xor,
}

/// How to work flags out from values that are still to be had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// For NZ a result; for C or V, 0 or 1.
    Constant(u32),
    /// N and Z of a register.
    Result(Reg),
    /// The flags of `a` combined with `b`.
    Compare { op: Combine, a: First, b: Second },
    /// The flags of the addition or subtraction of `b` that gave `result`.
    Undo { subtract: bool, result: First, b: Second },
    /// The comparison of two floating-point registers, or of one with zero. Neither is a NaN.
    Float { precision: Precision, d: u8, m: Option<u8> },
}

/// The words of the floating-point register file that a register takes up.
pub fn float_words(precision: Precision, number: u8) -> u64 {
    match precision {
        Precision::Single => 1 << number,
        Precision::Double => 3 << (2 * number),
    }
}

impl Recipe {
    pub fn uses(self, reg: Reg) -> bool {
        match self {
            Recipe::Result(a) => a == reg,
            Recipe::Compare { a, b, .. } | Recipe::Undo { result: a, b, .. } => {
                a == First::Reg(reg) || b == Second::Reg(reg)
            }
            Recipe::Constant(_) | Recipe::Float { .. } => false,
        }
    }

    pub fn uses_float(self, words: u64) -> bool {
        matches!(self, Recipe::Float { precision, d, m }
            if (float_words(precision, d) | float_words(precision, m.unwrap_or(d))) & words != 0)
    }

    /// The operands, if they can be moved to the [`Spills`].
    pub fn spillable(&mut self) -> Option<(&mut First, &mut Second)> {
        match self {
            Recipe::Compare { op: Combine::Add | Combine::Subtract, a, b }
            | Recipe::Undo { result: a, b, .. } => Some((a, b)),
            _ => None,
        }
    }

    fn evaluate(self, regs: &Registers, spills: Spills) -> Flags {
        let first = |operand| match operand {
            First::Reg(reg) => regs.r[reg.index()],
            First::Spilled => spills.first,
        };
        let second = |operand| match operand {
            Second::Reg(reg) => regs.r[reg.index()],
            Second::Imm(imm) => imm,
            Second::Spilled => spills.second,
        };
        match self {
            Recipe::Constant(value) => Flags { result: value.into(), c: value != 0, v: value != 0 },
            Recipe::Result(reg) => combine(Combine::Xor, regs.r[reg.index()], 0),
            Recipe::Compare { op, a, b } => combine(op, first(a), second(b)),
            Recipe::Undo { subtract: true, result, b } => {
                combine(Combine::Subtract, first(result).wrapping_add(second(b)), second(b))
            }
            Recipe::Undo { subtract: false, result, b } => {
                combine(Combine::Add, first(result).wrapping_sub(second(b)), second(b))
            }
            Recipe::Float { precision, d, m } => {
                // Sign and magnitude as an integer, since host floats may not be used here.
                let rank = |number: u8| {
                    let bits = match precision {
                        Precision::Single => u64::from(regs.s[usize::from(number)]) << 32,
                        Precision::Double => regs.d(number),
                    } as i64;
                    if bits < 0 { -(bits & i64::MAX) } else { bits }
                };
                ordered(rank(d).cmp(&m.map_or(0, rank)))
            }
        }
    }
}

fn combine(op: Combine, a: u32, b: u32) -> Flags {
    let ((result, c), v) = match op {
        Combine::Add => (a.overflowing_add(b), (a as i32).overflowing_add(b as i32).1),
        Combine::Subtract => ((a.wrapping_sub(b), a >= b), (a as i32).overflowing_sub(b as i32).1),
        Combine::And => ((a & b, false), false),
        Combine::Xor => ((a ^ b, false), false),
    };
    Flags { result: result.into(), c, v }
}

fn ordered(ordering: Ordering) -> Flags {
    Flags::from_nzcv(match ordering {
        Ordering::Less => 0b1000,
        Ordering::Equal => 0b0110,
        Ordering::Greater => 0b0010,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlagState {
    pub in_memory: Units,
    /// Those that the host's own flags hold, in the way that `layout` says.
    pub in_host: Units,
    pub layout: FlagLayout,
    recipes: [Option<Recipe>; 4],
}

impl FlagState {
    /// As outside translated code.
    pub const STORED: FlagState = FlagState {
        in_memory: Units::ALL,
        in_host: Units::NONE,
        layout: FlagLayout::INITIAL,
        recipes: [None; 4],
    };

    pub fn recipe(&self, unit: Units) -> Option<Recipe> {
        self.recipes[unit.index()]
    }

    pub fn set_recipe(&mut self, units: Units, recipe: Option<Recipe>) {
        units.each().for_each(|unit| self.recipes[unit.index()] = recipe);
    }

    /// The units that have a recipe of which `wanted` holds.
    pub fn with_recipe(&self, wanted: impl Fn(Recipe) -> bool) -> Units {
        Units::EACH.into_iter().filter(|&unit| self.recipe(unit).is_some_and(&wanted)).collect()
    }

    /// The units that can be found at all.
    pub fn located(&self) -> Units {
        self.in_memory | self.in_host | self.with_recipe(|_| true)
    }

    /// The value of `unit` in the form of [`Recipe::Constant`], if it is known.
    pub fn constant(&self, unit: Units) -> Option<u32> {
        match self.recipe(unit) {
            Some(Recipe::Constant(value)) => Some(value),
            Some(Recipe::Compare { op: Combine::Subtract, b: Second::Imm(0), .. }) if unit != Units::NZ => {
                Some((unit == Units::C).into())
            }
            _ => None,
        }
    }

    /// Notes that `units` have new values, which are nowhere yet.
    pub fn forget(&mut self, units: Units) {
        self.in_memory -= units;
        self.in_host -= units;
        self.set_recipe(units, None);
    }

    /// Keeps only what also holds in `other`.
    pub fn meet(&mut self, other: &FlagState) {
        self.in_memory &= other.in_memory;
        self.in_host &= if self.layout == other.layout { other.in_host } else { Units::NONE };
        for (ours, theirs) in self.recipes.iter_mut().zip(other.recipes) {
            *ours = ours.filter(|_| *ours == theirs);
        }
    }

    /// Puts every flag that can be found into `regs`, given the `host`'s flags.
    pub fn recover(&self, regs: &mut Registers, host: HostFlags, spills: Spills) {
        for unit in (self.located() - self.in_memory).each() {
            let flags = self
                .recipe(unit)
                .map_or_else(|| host.decode(self.layout), |recipe| recipe.evaluate(regs, spills));
            match unit {
                Units::NZ => regs.flags.result = flags.result,
                Units::C => regs.flags.c = flags.c,
                Units::V => regs.flags.v = flags.v,
                _ => regs.float_flags = flags,
            }
        }
    }
}
