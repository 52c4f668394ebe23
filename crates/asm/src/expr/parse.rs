//! Reads expressions.

use std::ops::RangeInclusive;

use super::{EvalError, Evaluator, Expr, Operation, Operator};
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::limits;
use crate::relocation::Modifier;
use crate::source::{Cursor, Span, is_name_byte, is_name_start};
use crate::symbols::Definition;

struct Parser<'p, 'o, 't> {
    asm: &'p mut Assembler<'o>,
    cursor: &'p mut Cursor<'t>,
    depth: u32,
    modifier: Option<Modifier>,
    /// Whether an `.if` is being read.
    is_condition: bool,
}

impl Assembler<'_> {
    #[inline]
    pub(crate) fn evaluator(&self) -> Evaluator<'_> {
        Evaluator { symbols: &self.symbols, sections: &self.sections }
    }

    #[inline]
    pub(crate) fn expr(&mut self, cursor: &mut Cursor) -> Result<Expr> {
        let start = cursor.position();
        match self.expr_with_modifier(cursor)? {
            (expr, None) => Ok(expr),
            _ => Err(Problem::new(cursor.span_from(start), "a relocation suffix cannot be used here")
                .help("put the value in a `.word`, and load that")),
        }
    }

    /// An expression that may have a suffix such as `(GOT)`, after a symbol or at its end.
    #[inline]
    pub(crate) fn expr_with_modifier(&mut self, cursor: &mut Cursor) -> Result<(Expr, Option<Modifier>)> {
        let start = cursor.position();
        let number = cursor.plain_integer().map(Expr::constant);
        if let Some(number) = number.filter(|_| matches!(cursor.peek(), b'\n' | b',' | b']')) {
            return Ok((number, None));
        }
        let mut parser = Parser::new(self, cursor);
        let first = number.map_or_else(|| parser.operand(), Ok)?;
        let expr = parser.operations(first, start, 0)?;
        let mut modifier = parser.modifier;
        if cursor.peek() == b'(' && modifier.is_none() && expr.plus.is_some() {
            modifier = Some(Modifier::parse(cursor)?);
        }
        // Only the user of the value knows whether it wants the address of such a symbol, or its label.
        let keep = expr.plus.is_some_and(|id| self.symbols[id].is_more_than_label());
        Ok((if keep { expr } else { self.evaluator().cancel(expr) }, modifier))
    }

    /// An expression whose value is known now.
    #[inline]
    pub(crate) fn constant(&mut self, cursor: &mut Cursor) -> Result<i64> {
        let start = cursor.position();
        let expr = self.expr(cursor)?;
        if let Some(value) = expr.as_constant() {
            return Ok(value);
        }
        let evaluator = self.evaluator();
        evaluator.constant(expr).map_err(|error| evaluator.explain(error, cursor.span_from(start)))
    }

    /// The value that an `.if` tests. As in GNU as, an undefined symbol in it equals only itself.
    pub(crate) fn condition(&mut self, cursor: &mut Cursor) -> Result<i64> {
        let start = cursor.position();
        let expr = Parser { is_condition: true, ..Parser::new(self, cursor) }.whole()?;
        let evaluator = self.evaluator();
        evaluator.constant(expr).map_err(|error| evaluator.explain(error, cursor.span_from(start)))
    }

    pub(crate) fn constant_in(
        &mut self,
        cursor: &mut Cursor,
        what: &str,
        range: RangeInclusive<u32>,
    ) -> Result<u32> {
        let start = cursor.position();
        let value = self.constant(cursor)?;
        u32::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
            Problem::new(cursor.span_from(start), format!("{what} cannot be {value}")).label(format!(
                "it must be from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    /// The result of an operation, or a symbol that will compute it later.
    pub(crate) fn operate(&mut self, operator: Operator, left: Expr, right: Expr) -> Result<Expr, EvalError> {
        match self.evaluator().combine(operator, left, right) {
            Err(EvalError::NotConstant(_)) => {
                let definition = self.symbols.computed(Operation { operator, left, right });
                Ok(Expr::symbol(self.symbols.add(definition)))
            }
            result => result,
        }
    }

    /// The value of `.`.
    pub(crate) fn dot(&mut self) -> Expr {
        self.symbol_uses += 1;
        Expr::symbol(self.symbols.add(Definition::Label(self.sections.here())))
    }
}

impl<'p, 'o, 't> Parser<'p, 'o, 't> {
    #[inline]
    fn new(asm: &'p mut Assembler<'o>, cursor: &'p mut Cursor<'t>) -> Self {
        Parser { asm, cursor, depth: 0, modifier: None, is_condition: false }
    }

    fn whole(&mut self) -> Result<Expr> {
        let start = self.cursor.position();
        let first = self.operand()?;
        self.operations(first, start, 0)
    }

    /// Applies to `left` the operators that follow and bind more tightly than `precedence`.
    fn operations(&mut self, mut left: Expr, start: u32, precedence: u8) -> Result<Expr> {
        while let Some((operator, len)) = self.operator().filter(|(next, _)| next.precedence() > precedence) {
            self.cursor.advance(len);
            let right_start = self.cursor.position();
            let right = self.operand()?;
            let right = self.operations(right, right_start, operator.precedence())?;
            left = self.operate(operator, left, right, start)?;
        }
        Ok(left)
    }

    fn operate(&mut self, operator: Operator, left: Expr, right: Expr, start: u32) -> Result<Expr> {
        if self.is_condition
            && matches!(operator, Operator::Equal | Operator::NotEqual)
            && self.asm.evaluator().differ_in_an_undefined_symbol(left, right)
        {
            return Ok(Expr::constant(-i64::from(operator == Operator::NotEqual)));
        }
        let result = self.asm.operate(operator, left, right);
        result.map_err(|error| self.asm.evaluator().explain(error, self.cursor.span_from(start)))
    }

    #[inline]
    fn operator(&self) -> Option<(Operator, usize)> {
        use Operator::*;
        Some(match (self.cursor.peek(), self.cursor.peek_at(1)) {
            (b'<', b'<') => (ShiftLeft, 2),
            (b'>', b'>') => (ShiftRight, 2),
            (b'=', b'=') => (Equal, 2),
            (b'!', b'=') | (b'<', b'>') => (NotEqual, 2),
            (b'<', b'=') => (LessOrEqual, 2),
            (b'>', b'=') => (GreaterOrEqual, 2),
            (b'&', b'&') => (LogicalAnd, 2),
            (b'|', b'|') => (LogicalOr, 2),
            (b'*', _) => (Multiply, 1),
            (b'/', _) => (Divide, 1),
            (b'%', _) => (Remainder, 1),
            (b'|', _) => (Or, 1),
            (b'&', _) => (And, 1),
            (b'^', _) => (Xor, 1),
            (b'+', _) => (Add, 1),
            (b'-', _) => (Subtract, 1),
            (b'<', _) => (Less, 1),
            (b'>', _) => (Greater, 1),
            (b'!', _) if !self.at_write_back() => (OrNot, 1),
            _ => return None,
        })
    }

    fn at_write_back(&self) -> bool {
        let mut ahead = *self.cursor;
        ahead.advance(1);
        ahead.at_statement_end() || ahead.peek() == b','
    }

    fn operand(&mut self) -> Result<Expr> {
        match self.cursor.peek() {
            b'0'..=b'9' => self.number(),
            b'\'' => Ok(Expr::constant(self.cursor.character()?.into())),
            b'(' | b'[' | b'-' | b'+' | b'~' | b'!' => self.nested(),
            b'.' if !is_name_byte(self.cursor.peek_at(1)) => {
                self.cursor.advance(1);
                let dot = self.asm.dot();
                Ok(self.asm.structure_offset()?.map_or(dot, Expr::constant))
            }
            byte if is_name_start(byte) || byte == b'"' => self.symbol(),
            _ => Err(self.cursor.expected("a number or a symbol")),
        }
    }

    fn deeper(&self, start: u32) -> Result<u32> {
        if self.depth == limits::EXPRESSION_DEPTH {
            return Err(Problem::new(self.cursor.span_from(start), "this expression is too deeply nested")
                .label(format!("the limit is {} levels", limits::EXPRESSION_DEPTH)));
        }
        Ok(self.depth + 1)
    }

    /// Reads the text of a `.eqv` again, for its use at `start`.
    fn formula(&mut self, text: Span, start: u32) -> Result<Expr> {
        let depth = self.deeper(start)?;
        self.asm
            .charge_expansion((text.len() as u64).max(limits::REPEAT_COST), self.cursor.span_from(start))?;
        let (bytes, base) = self.asm.sources.share(text);
        let mut cursor = Cursor::new(&bytes, base, text);
        Parser { depth, is_condition: self.is_condition, ..Parser::new(self.asm, &mut cursor) }.whole()
    }

    fn nested(&mut self) -> Result<Expr> {
        let (start, opener) = (self.cursor.position(), self.cursor.peek());
        self.cursor.advance(1);
        self.depth = self.deeper(start)?;
        let inner_start = self.cursor.position();
        let inner = self.operand()?;
        let (zero, ones) = (Expr::constant(0), Expr::constant(-1));
        let value = match opener {
            b'(' | b'[' => {
                let value = self.operations(inner, inner_start, 0)?;
                self.cursor.expect(if opener == b'(' { b')' } else { b']' })?;
                value
            }
            b'-' => self.operate(Operator::Subtract, zero, inner, start)?,
            b'~' => self.operate(Operator::Xor, inner, ones, start)?,
            b'!' => {
                let is_zero = self.operate(Operator::Equal, inner, zero, start)?;
                self.operate(Operator::Subtract, zero, is_zero, start)?
            }
            _ => inner,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn number(&mut self) -> Result<Expr> {
        let start = self.cursor.position();
        if self.cursor.peek_word().ends_with(b"$") {
            self.asm.symbol_uses += 1;
            return Ok(Expr::symbol(self.asm.symbols.scoped(self.cursor.word())));
        }
        let Some((number, forward)) = numeric_reference(self.cursor.peek_word()) else {
            return self.cursor.integer().map(Expr::constant);
        };
        self.cursor.word();
        self.asm.symbol_uses += 1;
        let symbols = &mut self.asm.symbols;
        let label =
            if forward { Some(symbols.numeric_forward(number)) } else { symbols.numeric_backward(number) };
        label.map(Expr::symbol).ok_or_else(|| {
            Problem::new(self.cursor.span_from(start), format!("there is no label `{number}:` above"))
                .help(format!("`{number}f` names the next one below"))
        })
    }

    fn symbol(&mut self) -> Result<Expr> {
        self.asm.symbol_uses += 1;
        let start = self.cursor.position();
        let id = self.asm.symbols.intern(self.cursor.name()?);
        if self.asm.symbols[id].is_formula {
            return self.formula(self.asm.formulas[&id], start);
        }
        if self.cursor.peek() == b'(' {
            self.modifier = Some(Modifier::parse(self.cursor)?);
        }
        let symbol = &mut self.asm.symbols[id];
        if let Definition::Constant(value) = symbol.definition
            && !symbol.is_weak()
        {
            return Ok(Expr::constant(value));
        }
        symbol.referenced = true;
        Ok(Expr::symbol(id))
    }
}

/// The number in `1f` or `1b`, and whether it looks forward.
fn numeric_reference(word: &[u8]) -> Option<(i64, bool)> {
    let (direction, digits) = word.split_last()?;
    let forward = match direction {
        b'f' | b'F' => true,
        b'b' | b'B' => false,
        _ => return None,
    };
    Some((std::str::from_utf8(digits).ok()?.parse().ok()?, forward))
}
