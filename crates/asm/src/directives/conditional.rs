//! `.if` and its kin.

use super::block::next_directive;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::source::{Cursor, Span};

/// An `.if` with a branch that is being assembled.
pub(crate) struct Conditional {
    span: Span,
    in_else: bool,
}

impl Conditional {
    pub fn unclosed(&self) -> Problem {
        Problem::new(self.span, "this conditional has no `.endif`")
    }

    /// Moves past the rest of a branch and the name of the directive that ends it.
    fn skip_branch(&self, cursor: &mut Cursor) -> Result<BranchEnd> {
        let mut depth = 0usize;
        while let Some((name, span)) = next_directive(cursor) {
            match (name.bytes(), depth) {
                (b".endif", 0) => return Ok(BranchEnd::EndIf),
                (b".else" | b".elseif", 0) if self.in_else => return Err(self.after_else(span)),
                (b".else", 0) => return Ok(BranchEnd::Else),
                (b".elseif", 0) => return Ok(BranchEnd::ElseIf),
                (b".endif", _) => depth -= 1,
                (name, _) if name.starts_with(b".if") && super::find(name).is_some() => depth += 1,
                _ => {}
            }
        }
        Err(self.unclosed())
    }

    fn skip_to_end(mut self, cursor: &mut Cursor) -> Result<()> {
        loop {
            match self.skip_branch(cursor)? {
                BranchEnd::EndIf => return Ok(()),
                BranchEnd::Else => self.in_else = true,
                BranchEnd::ElseIf => {}
            }
        }
    }

    fn after_else(&self, span: Span) -> Problem {
        Problem::new(span, "no branch can follow `.else`").related(self.span, "in this conditional")
    }
}

enum BranchEnd {
    Else,
    ElseIf,
    EndIf,
}

impl Assembler<'_> {
    pub(super) fn if_value(&mut self, cursor: &mut Cursor, test: fn(i64) -> bool) -> Result<()> {
        let holds = self.condition(cursor).map(test);
        self.enter_conditional(cursor, holds)
    }

    pub(super) fn if_defined(&mut self, cursor: &mut Cursor, wanted: bool) -> Result<()> {
        let holds = cursor.name().map(|name| self.symbols.is_defined(name) == wanted);
        self.enter_conditional(cursor, holds)
    }

    pub(super) fn if_blank(&mut self, cursor: &mut Cursor, wanted: bool) -> Result<()> {
        let holds = cursor.rest().is_empty() == wanted;
        self.enter_conditional(cursor, Ok(holds))
    }

    pub(super) fn if_same_text(&mut self, cursor: &mut Cursor, wanted: bool) -> Result<()> {
        let mut first = Vec::new();
        while !cursor.at_statement_end() && cursor.peek() != b',' {
            first.push(cursor.token());
        }
        let holds = cursor.expect(b',').map(|()| {
            let second: Vec<_> =
                std::iter::from_fn(|| (!cursor.at_statement_end()).then(|| cursor.token())).collect();
            (first == second) == wanted
        });
        self.enter_conditional(cursor, holds)
    }

    pub(super) fn if_same_string(&mut self, cursor: &mut Cursor, wanted: bool) -> Result<()> {
        let holds = cursor.string().and_then(|first| {
            cursor.expect(b',')?;
            Ok((first == cursor.string()?) == wanted)
        });
        self.enter_conditional(cursor, holds)
    }

    /// Moves to the first branch whose condition holds. After a faulty condition, none is assembled.
    fn enter_conditional(&mut self, cursor: &mut Cursor, mut holds: Result<bool>) -> Result<()> {
        let mut conditional = Conditional { span: self.statement, in_else: false };
        loop {
            match holds.and_then(|holds| cursor.expect_end().map(|()| holds)) {
                Ok(true) => {
                    self.conditionals.push(conditional);
                    return Ok(());
                }
                Ok(false) => {}
                Err(problem) => {
                    self.report(problem);
                    return conditional.skip_to_end(cursor);
                }
            }
            holds = match conditional.skip_branch(cursor)? {
                BranchEnd::EndIf => return Ok(()),
                BranchEnd::ElseIf => self.condition(cursor).map(|value| value != 0),
                BranchEnd::Else => {
                    conditional.in_else = true;
                    Ok(true)
                }
            };
        }
    }

    /// Acts on the `.else` or `.elseif` that ends the branch that was taken.
    pub(super) fn leave_branch(&mut self, cursor: &mut Cursor) -> Result<()> {
        let mut conditional = self.end_conditional()?;
        if conditional.in_else {
            self.report(conditional.after_else(self.statement));
        }
        conditional.in_else = cursor.at_statement_end();
        conditional.skip_to_end(cursor)
    }

    pub(super) fn end_conditional(&mut self) -> Result<Conditional> {
        self.conditionals.pop().ok_or_else(|| {
            Problem::new(
                self.statement,
                format!("this `{}` has no `.if`", self.sources.quote(self.statement)),
            )
        })
    }
}
