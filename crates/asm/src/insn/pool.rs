//! `ldr r0, =value`, and the pools that hold the values.

use std::collections::BTreeMap;

use opposable_isa::{Arg, ItState, Reg};
use rustc_hash::FxHashMap;

use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending, in_32_bits};
use super::select::{Setting, is_implied_movw};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::sections::{Content, SubsectionId};
use crate::source::Span;
use crate::symbols::{Definition, SymbolId};

/// The values that wait for a `.ltorg`, in each subsection.
#[derive(Default)]
pub(super) struct Pools(BTreeMap<SubsectionId, Pool>);

#[derive(Default)]
struct Pool {
    entries: Vec<(Literal, SymbolId, Span)>,
    labels: FxHashMap<Literal, SymbolId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Literal {
    value: Expr,
    size: u8,
}

impl Assembler<'_> {
    /// Turns a load of `=value` into a move, or into a load from the next pool.
    pub(super) fn place_literal(
        &mut self,
        instruction: &mut Instruction,
        pending: Pending,
        it: ItState,
    ) -> Result<()> {
        let span = instruction.span_of(pending.operand);
        let name = instruction.mnemonic.family.name;
        if pending.operand != 1 || !matches!(name, "ldr" | "ldrb" | "ldrh" | "ldrsb" | "ldrsh" | "vldr") {
            return Err(Problem::new(span, "only a load of one register can take `=`")
                .help("write `#` before a constant"));
        }
        let evaluator = self.evaluator();
        let value = evaluator.constant(pending.value).map_or(pending.value, Expr::constant);
        if let Some(direct) =
            value.as_constant().and_then(|constant| self.move_for(instruction, constant, it))
        {
            *instruction = direct;
            return Ok(());
        }
        let size = if matches!(instruction.args()[0], Arg::Double(_)) { 8 } else { 4 };
        let (pool, literal) =
            (self.code.pools.0.entry(self.sections.current()).or_default(), Literal { value, size });
        let label = *pool.labels.entry(literal).or_insert_with(|| {
            let label = self.symbols.add(Definition::Undefined);
            pool.entries.push((literal, label, span));
            label
        });
        instruction.pending = Some(Pending { value: Expr::symbol(label), ..pending });
        Ok(())
    }

    /// The instruction that puts `constant` in the register without a load, and keeps the flags.
    fn move_for(&self, load: &Instruction, constant: i64, it: ItState) -> Option<Instruction> {
        let (mnemonic, register) = (load.mnemonic, load.args()[0]);
        let float =
            |data_type, value| Some((Mnemonic { data_type, ..mnemonic.renamed("vmov")? }, Arg::Float(value)));
        let (mnemonic, constant) = match register {
            Arg::Single(_) => float(".f32", f32::from_bits(u32::try_from(constant).ok()?).into())?,
            Arg::Double(_) => float(".f64", f64::from_bits(constant as u64))?,
            Arg::Reg(Reg::Sp | Reg::Pc) if mnemonic.is_thumb() => return None,
            _ if mnemonic.size == Some(2) => return None,
            _ => (mnemonic.renamed("mov")?.sized(4), Arg::Imm(in_32_bits(constant))),
        };
        let direct = load.rewritten(mnemonic, &[register, constant]);
        let choice = Setting { divided: false, ..self.setting(it) }
            .select(&direct)
            .filter(|choice| choice.is_sound())?;
        // GNU as has MOVW stand in for a load only in Thumb state.
        (!is_implied_movw(choice.form)).then_some(direct)
    }

    pub(crate) fn write_pool(&mut self) -> Result<()> {
        let Some(pool) = self.code.pools.0.remove(&self.sections.current()) else { return Ok(()) };
        self.align_with_zeros(4);
        for (Literal { value, size }, label, span) in pool.entries {
            if size == 8 {
                self.align_with_zeros(8);
            }
            self.sections.mark(Content::Data);
            self.symbols[label].definition = Definition::Label(self.sections.here());
            let written = self.emit_value(value, size, None, span);
            self.check(written);
        }
        Ok(())
    }

    pub(crate) fn write_all_pools(&mut self) {
        while let Some(&subsection) = self.code.pools.0.keys().next() {
            self.sections.switch_to(subsection);
            let written = self.write_pool();
            self.check(written);
        }
    }
}
