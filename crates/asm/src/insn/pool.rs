//! `ldr r0, =value`, and the pools that hold the values.

use std::collections::BTreeMap;

use object::Endian;
use opposable_isa::{Arg, ItState, Reg};
use rustc_hash::FxHashMap;

use super::mnemonic::Mnemonic;
use super::operands::{Instruction, Pending};
use super::select::{Setting, is_implied_movw};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::{EvalError, Expr, Operator, in_32_bits};
use crate::sections::{Fill, SubsectionId, Tail};
use crate::source::Span;
use crate::symbols::{Definition, SymbolId};

/// The values that wait for a `.ltorg`, in each subsection.
#[derive(Default)]
pub(super) struct Pools(BTreeMap<SubsectionId, Pool>);

/// Its words lie in the order that GNU as gives them.
struct Pool {
    start: SymbolId,
    words: Vec<(Expr, Span)>,
    /// The index of the first word with each value.
    singles: FxHashMap<Expr, usize>,
    pairs: FxHashMap<[Expr; 2], usize>,
    /// A word that only aligns the pair after it, until a value takes its place.
    gap: Option<usize>,
}

impl Pool {
    fn new(start: SymbolId) -> Pool {
        Pool {
            start,
            words: Vec::new(),
            singles: FxHashMap::default(),
            pairs: FxHashMap::default(),
            gap: None,
        }
    }

    /// The index of a word with this value.
    fn add_single(&mut self, value: Expr, span: Span) -> usize {
        if let Some(&known) =
            self.singles.get(&value).filter(|&&known| self.gap.is_none_or(|gap| known < gap))
        {
            return known;
        }
        let index = self.gap.take().unwrap_or(self.words.len());
        self.put(index, value, span);
        index
    }

    /// The even index of two words with these values.
    fn add_pair(&mut self, values: [Expr; 2], span: Span) -> usize {
        if let Some(&known) = self.pairs.get(&values) {
            return known;
        }
        if self.words.len() % 2 == 1 {
            self.gap = Some(self.words.len());
            self.words.push((Expr::default(), span));
        }
        let index = self.words.len();
        values.into_iter().zip(index..).for_each(|(value, index)| self.put(index, value, span));
        self.pairs.insert(values, index);
        index
    }

    fn put(&mut self, index: usize, value: Expr, span: Span) {
        self.words.resize(self.words.len().max(index + 1), (value, span));
        self.words[index] = (value, span);
        self.singles.entry(value).and_modify(|first| *first = index.min(*first)).or_insert(index);
    }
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
        let is_double = matches!(instruction.args()[0], Arg::Double(_));
        let pair = is_double.then(|| self.words_of(value)).transpose();
        let pair = pair.map_err(|error| self.evaluator().explain(error, span))?;
        let pool = (self.code.pools.0.entry(self.sections.current()))
            .or_insert_with(|| Pool::new(self.symbols.add(Definition::Undefined)));
        let index = match pair {
            Some(words) => pool.add_pair(words, span),
            None => pool.add_single(value, span),
        };
        instruction.pending =
            Some(Pending { value: Expr::symbol(pool.start).offset(4 * index as i64), ..pending });
        Ok(())
    }

    /// The two words of `value`, in the order of memory.
    fn words_of(&mut self, value: Expr) -> Result<[Expr; 2], EvalError> {
        let low = self.operate(Operator::And, value, Expr::constant(u32::MAX.into()))?;
        let high = self.operate(Operator::ShiftRight, value, Expr::constant(u32::BITS.into()))?;
        Ok(if self.sections.endian.is_big_endian() { [high, low] } else { [low, high] })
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
        if !pool.pairs.is_empty() {
            // A load of a pair needs only a word's alignment, so the section is not given more.
            self.sections
                .end_fragment(Tail::Align { power: 3, max_skip: u32::MAX, fill: Fill::ZERO }, self.statement);
        }
        self.sections.mark_pool();
        self.symbols[pool.start].definition = Definition::Label(self.sections.here());
        for (value, span) in pool.words {
            let written = self.emit_value(value, 4, None, span);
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
