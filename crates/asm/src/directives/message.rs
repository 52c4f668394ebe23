//! Directives by which a source reports something, or ends.

use crate::assembler::{Assembler, Stop};
use crate::diagnostic::{Problem, Result, Severity, printable};
use crate::source::Cursor;

impl Assembler<'_> {
    pub(super) fn user_error(&mut self, cursor: &mut Cursor) -> Result<()> {
        Err(self.user_message(cursor)?)
    }

    pub(super) fn user_warning(&mut self, cursor: &mut Cursor) -> Result<()> {
        let problem = self.user_message(cursor)?;
        self.warn(problem);
        Ok(())
    }

    pub(super) fn user_note(&mut self, cursor: &mut Cursor) -> Result<()> {
        let lines: Vec<String> = cursor.string()?.split(|&byte| byte == b'\n').map(printable).collect();
        self.remark(Severity::Note, Problem::new(self.statement, lines.join("\n")));
        Ok(())
    }

    fn user_message(&self, cursor: &mut Cursor) -> Result<Problem> {
        let message = if cursor.at_statement_end() {
            format!("the source reached `{}`", self.sources.quote(self.statement))
        } else {
            printable(&cursor.string()?)
        };
        Ok(Problem::new(self.statement, message))
    }

    pub(super) fn end(&mut self, cursor: &mut Cursor) -> Result<()> {
        cursor.rest();
        self.stop = Some(Stop::End);
        Ok(())
    }
}
