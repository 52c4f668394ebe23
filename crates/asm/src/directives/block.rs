//! Passes over statements without assembling them, to find where a block ends.

use crate::diagnostic::{Problem, Result};
use crate::source::{Cursor, Lowercase, Span};

/// Moves past the rest of this statement to the next one that is a directive, and past its name.
pub(super) fn next_directive(cursor: &mut Cursor) -> Option<(Lowercase, Span)> {
    loop {
        cursor.rest();
        if cursor.is_exhausted() {
            return None;
        }
        cursor.advance(1);
        if cursor.peek() == b'#' {
            cursor.skip_line();
        }
        loop {
            let start = cursor.position();
            let word = cursor.word();
            let span = cursor.span_from(start);
            if cursor.eat(b':') {
                continue;
            }
            if word.starts_with(b".") {
                return Some((Lowercase::new(word), span));
            }
            break;
        }
    }
}

/// The directives that open and close one kind of block.
pub(super) struct Block {
    openers: &'static [&'static str],
    closer: &'static str,
}

impl Block {
    pub const MACRO: Block = Block { openers: &[".macro"], closer: ".endm" };
    pub const REPEAT: Block = Block { openers: &[".rept", ".rep", ".irp", ".irpc"], closer: ".endr" };

    /// Moves past the block that the statement at `opener` starts, and returns what is inside.
    pub fn take(&self, cursor: &mut Cursor, opener: Span) -> Result<Span> {
        cursor.rest();
        let start = cursor.position();
        let mut depth = 0usize;
        while let Some((name, span)) = next_directive(cursor) {
            if self.openers.iter().any(|opener| opener.as_bytes() == name.bytes()) {
                depth += 1;
            } else if name.bytes() == self.closer.as_bytes() {
                if depth == 0 {
                    return Ok(Span { start, end: span.start });
                }
                depth -= 1;
            }
        }
        Err(Problem::new(opener, format!("this block has no `{}`", self.closer)))
    }
}
