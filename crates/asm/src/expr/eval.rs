//! Finds the values of expressions from what is known so far.

use super::{Expr, Operation, Operator};
use crate::diagnostic::{Problem, did_you_mean, quote};
use crate::limits;
use crate::sections::{Location, Sections, Stage};
use crate::source::Span;
use crate::symbols::{Definition, SymbolId, Symbols};

#[derive(Clone, Copy, Debug)]
pub(crate) enum EvalError {
    DivisionByZero,
    /// The operation needs a number, and this symbol is not one, or not yet.
    NotConstant(SymbolId),
    TooLong,
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub symbols: &'a Symbols,
    pub sections: &'a Sections,
}

impl Evaluator<'_> {
    /// `expr` in terms of labels and undefined symbols only.
    #[inline]
    pub fn expand(self, expr: Expr) -> Result<Expr, EvalError> {
        let is_final = |symbol: Option<SymbolId>| {
            symbol.is_none_or(|id| matches!(self.symbols[id].definition, Definition::Label(_)))
        };
        if is_final(expr.plus) && is_final(expr.minus) {
            return Ok(expr);
        }
        let is_computed = |id: &SymbolId| matches!(self.symbols[*id].definition, Definition::Computed(_));
        if expr.plus.iter().chain(&expr.minus).any(is_computed) {
            return self.expand_operations(expr);
        }
        let term = |symbol: Option<SymbolId>| symbol.map_or(Expr::default(), |id| self.term(id));
        self.add(term(expr.plus).offset(expr.addend), term(expr.minus).negated())
    }

    /// The value of a symbol that no operation defines.
    #[inline]
    fn term(self, id: SymbolId) -> Expr {
        match self.symbols[id].definition {
            Definition::Constant(value) if !self.is_overridable(id) => Expr::constant(value),
            _ => Expr::symbol(id),
        }
    }

    /// A long sum is as deep a tree as it has terms, so this keeps a stack of its own.
    fn expand_operations(self, expr: Expr) -> Result<Expr, EvalError> {
        enum Task {
            Expr(Expr),
            Symbol(SymbolId),
            /// On the last two values.
            Apply(Operator),
        }
        let (mut tasks, mut values) = (vec![Task::Expr(expr)], Vec::new());
        let mut steps = 0;
        while let Some(task) = tasks.pop() {
            match task {
                Task::Expr(Expr { plus, minus, addend }) => {
                    values.push(Expr::constant(addend));
                    for (operator, symbol) in [(Operator::Subtract, minus), (Operator::Add, plus)] {
                        tasks.extend(
                            symbol.into_iter().flat_map(|id| [Task::Apply(operator), Task::Symbol(id)]),
                        );
                    }
                }
                Task::Symbol(id) => match self.symbols[id].definition {
                    Definition::Computed(_) if steps == limits::EXPRESSION_STEPS => {
                        return Err(EvalError::TooLong);
                    }
                    Definition::Computed(index) => {
                        steps += 1;
                        let &Operation { operator, left, right } = self.symbols.operation(index);
                        tasks.extend([Task::Apply(operator), Task::Expr(right), Task::Expr(left)]);
                    }
                    _ => values.push(self.term(id)),
                },
                Task::Apply(operator) => {
                    let (right, left) = (values.pop().unwrap_or_default(), values.pop().unwrap_or_default());
                    values.push(self.combine(operator, left, right)?);
                }
            }
        }
        Ok(values.pop().unwrap_or_default())
    }

    fn is_overridable(self, id: SymbolId) -> bool {
        self.symbols[id].is_weak() && self.sections.stage != Stage::Placed
    }

    pub fn constant(self, expr: Expr) -> Result<i64, EvalError> {
        self.number(self.expand(expr)?)
    }

    /// The value of an expression that is already expanded.
    pub fn number(self, expr: Expr) -> Result<i64, EvalError> {
        let expr = self.cancel(expr);
        let value = |symbol: Option<SymbolId>| {
            symbol.map_or(Ok(0), |id| self.address(id).ok_or(EvalError::NotConstant(id)))
        };
        Ok(expr.addend.wrapping_add(value(expr.plus)?).wrapping_sub(value(expr.minus)?))
    }

    /// Where a symbol is in memory, once sections have addresses.
    fn address(self, id: SymbolId) -> Option<i64> {
        match self.symbols[id].definition {
            _ if self.sections.stage != Stage::Placed => None,
            Definition::Label(location) => Some(self.sections.address(location).into()),
            _ => self.symbols[id].is_absent().then_some(0),
        }
    }

    #[inline]
    pub fn location(self, id: SymbolId) -> Option<Location> {
        match self.symbols[id].definition {
            Definition::Label(location) => Some(location),
            _ => None,
        }
    }

    #[inline]
    fn distance(self, to: SymbolId, from: SymbolId) -> Option<i64> {
        if to == from { Some(0) } else { self.sections.distance(self.location(to)?, self.location(from)?) }
    }

    pub fn differ_in_an_undefined_symbol(self, left: Expr, right: Expr) -> bool {
        let (Ok(left), Ok(right)) = (self.expand(left), self.expand(right)) else { return false };
        let is_undefined = |id| !self.symbols[id].is_defined();
        left.plus != right.plus
            && left.minus.or(right.minus).is_none()
            && left.plus.into_iter().chain(right.plus).any(is_undefined)
    }

    /// Replaces a difference of labels by its value, if that is known.
    #[inline]
    pub fn cancel(self, expr: Expr) -> Expr {
        let distance = expr.plus.zip(expr.minus).and_then(|(to, from)| self.distance(to, from));
        distance.map_or(expr, |distance| Expr::constant(distance).offset(expr.addend))
    }

    #[inline]
    pub fn combine(self, operator: Operator, left: Expr, right: Expr) -> Result<Expr, EvalError> {
        let (left, right) = match operator {
            Operator::Add => return self.add(left, right),
            Operator::Subtract => return self.add(left, right.negated()),
            _ if operator.is_comparison() && left.plus.is_some() && right.plus.is_some() => {
                (self.number(self.add(left, right.negated())?)?, 0)
            }
            _ => (self.number(left)?, self.number(right)?),
        };
        operator.apply(left, right).map(Expr::constant).ok_or(EvalError::DivisionByZero)
    }

    #[inline]
    fn add(self, left: Expr, right: Expr) -> Result<Expr, EvalError> {
        if left.plus.and(right.plus).is_some() || left.minus.and(right.minus).is_some() {
            return self.add_crowded(left, right);
        }
        let addend = left.addend.wrapping_add(right.addend);
        Ok(Expr { plus: left.plus.or(right.plus), minus: left.minus.or(right.minus), addend })
    }

    /// Adds expressions that have too many symbols between them, by cancelling pairs.
    fn add_crowded(self, left: Expr, right: Expr) -> Result<Expr, EvalError> {
        let crossed = (Expr { minus: right.minus, ..left }, Expr { minus: left.minus, ..right });
        for (first, second) in [(left, right), (right, left), crossed, (crossed.1, crossed.0)] {
            if let Some(value) = self.cancel(second).as_constant() {
                return Ok(first.offset(value));
            }
        }
        Ok(left.offset(self.number(right)?))
    }

    #[cold]
    pub fn explain(self, error: EvalError, span: Span) -> Problem {
        let id = match error {
            EvalError::NotConstant(id) => id,
            EvalError::DivisionByZero => return Problem::new(span, "division by zero"),
            EvalError::TooLong => {
                return Problem::new(span, "this value is defined by itself, or takes too many operations")
                    .label(format!("the limit is {} operations", limits::EXPRESSION_STEPS));
            }
        };
        let name = match self.symbols.name(id) {
            [] => "a label in it".to_owned(),
            name => format!("`{}`", quote(name)),
        };
        match (self.symbols[id].is_defined(), self.sections.stage) {
            (false, Stage::Reading) => Problem::new(span, "this value must be known at this point")
                .label(format!("{name} is not defined above"))
                .help("move the definition before this line"),
            (false, _) => self.undefined(id, span),
            (true, Stage::Reading) => Problem::new(span, "this value must be known at this point")
                .label(format!("the address of {name} depends on code or padding that has no size yet")),
            (true, _) => Problem::new(span, "this value is not a constant")
                .label(format!("only the linker knows the address of {name}"))
                .help("add a number to an address, or subtract two labels of one section"),
        }
    }

    #[cold]
    pub fn undefined(self, id: SymbolId, span: Span) -> Problem {
        let name = self.symbols.name(id);
        if name.is_empty() {
            return Problem::new(span, "this numeric label is not defined below")
                .help("`1f` names the next `1:`, and `1b` the one before");
        }
        /// Searching a huge table for each of many errors would take too long.
        const CANDIDATES: usize = 500;
        let defined = self.symbols.ids().take(CANDIDATES).filter(|&other| self.symbols[other].is_defined());
        let names = defined.filter_map(|other| std::str::from_utf8(self.symbols.name(other)).ok());
        Problem::new(span, format!("`{}` is not defined", quote(name))).maybe_help(did_you_mean(name, names))
    }
}
