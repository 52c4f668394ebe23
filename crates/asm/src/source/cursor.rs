//! Reads a text token by token. Between tokens the cursor is always past any spaces and comments.

use super::Span;
use crate::diagnostic::{Problem, Result, quote};

const NAME_BYTES: [bool; 256] = {
    let mut table = [false; 256];
    let mut index = 0;
    while index < table.len() {
        let byte = index as u8;
        table[index] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$' | 0x80..);
        index += 1;
    }
    table
};

#[inline]
pub(crate) fn is_name_byte(byte: u8) -> bool {
    NAME_BYTES[byte as usize]
}

#[inline]
pub(crate) fn is_name_start(byte: u8) -> bool {
    is_name_byte(byte) && !byte.is_ascii_digit()
}

/// A keyword in lower case. A word too long to be one becomes empty.
pub(crate) struct Lowercase {
    bytes: [u8; Self::CAPACITY],
    len: usize,
}

impl Lowercase {
    const CAPACITY: usize = 32;

    #[inline]
    pub fn new(word: &[u8]) -> Lowercase {
        let len = if word.len() <= Self::CAPACITY { word.len() } else { 0 };
        let mut bytes = [0; Self::CAPACITY];
        for (lower, byte) in bytes.iter_mut().zip(&word[..len]) {
            *lower = byte.to_ascii_lowercase();
        }
        Lowercase { bytes, len }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
    token_end: usize,
    /// The position of the first byte of `text`.
    base: u32,
    /// Where a comment starts that the text ends inside.
    pub open_comment: Option<u32>,
}

impl<'a> Cursor<'a> {
    /// A cursor over `span` of `text`, whose first byte is at position `base`.
    pub fn new(text: &'a [u8], base: u32, span: Span) -> Cursor<'a> {
        let (at, end) = ((span.start - base) as usize, (span.end - base) as usize);
        let mut cursor = Cursor { text: &text[..end], at, token_end: at, base, open_comment: None };
        cursor.skip_space();
        cursor
    }

    /// A cursor over text that has no position.
    pub fn over(text: &'a [u8]) -> Cursor<'a> {
        Cursor::new(text, 0, Span { start: 0, end: text.len() as u32 })
    }

    #[inline]
    pub fn position(&self) -> u32 {
        self.base + self.at as u32
    }

    /// From `start` to the end of the last token.
    #[inline]
    pub fn span_from(&self, start: u32) -> Span {
        Span { start, end: start.max(self.base + self.token_end as u32) }
    }

    fn text_of(&self, span: Span) -> &'a [u8] {
        &self.text[(span.start - self.base) as usize..][..span.len()]
    }

    /// The next byte, with the end of the text read as the end of a line.
    #[inline]
    pub fn peek(&self) -> u8 {
        self.peek_at(0)
    }

    #[inline]
    pub fn peek_at(&self, distance: usize) -> u8 {
        self.text.get(self.at + distance).copied().unwrap_or(b'\n')
    }

    #[inline]
    pub fn remaining(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    pub fn follows_space(&self) -> bool {
        self.at > self.token_end
    }

    #[inline]
    pub fn at_statement_end(&self) -> bool {
        matches!(self.peek(), b'\n' | b';')
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.at >= self.text.len()
    }

    /// Consumes a token of `len` bytes.
    #[inline]
    pub fn advance(&mut self, len: usize) {
        self.at = (self.at + len).min(self.text.len());
        self.token_end = self.at;
        self.skip_space();
    }

    #[inline]
    fn skip_space(&mut self) {
        while matches!(self.peek(), b' ' | b'\t') {
            self.at += 1;
        }
        if matches!(self.peek(), b'@' | b'/' | b'\x0c' | 0xc2) {
            self.skip_comments();
        }
    }

    fn skip_comments(&mut self) {
        const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
        loop {
            match self.remaining() {
                [b' ' | b'\t' | b'\x0c', ..] => self.at += 1,
                [b'@', ..] | [b'/', b'/', ..] => return self.skip_line(),
                [b'/', b'*', inside @ ..] => match memchr::memmem::find(inside, b"*/") {
                    Some(len) => self.at += len + b"/**/".len(),
                    None => {
                        self.open_comment = Some(self.position());
                        self.at = self.text.len();
                    }
                },
                text if text.starts_with(NO_BREAK_SPACE) => self.at += NO_BREAK_SPACE.len(),
                _ => return,
            }
        }
    }

    pub fn skip_line(&mut self) {
        self.at += memchr::memchr(b'\n', self.remaining()).unwrap_or(self.remaining().len());
    }

    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        if found {
            self.advance(1);
        }
        found
    }

    #[inline]
    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected_byte(byte)) }
    }

    #[cold]
    fn expected_byte(&self, byte: u8) -> Problem {
        self.expected(&format!("`{}`", byte as char))
    }

    #[inline]
    pub fn expect_end(&self) -> Result<()> {
        if self.at_statement_end() { Ok(()) } else { Err(self.expected("the end of the statement")) }
    }

    /// The run of letters, digits, `_`, `.` and `$` at the cursor, which may be empty.
    #[inline]
    pub fn peek_word(&self) -> &'a [u8] {
        self.peek_word_at(0)
    }

    /// The same, `distance` bytes further on in the text.
    #[inline]
    pub fn peek_word_at(&self, distance: usize) -> &'a [u8] {
        let rest = &self.text[self.at + distance..];
        &rest[..rest.iter().position(|&byte| !is_name_byte(byte)).unwrap_or(rest.len())]
    }

    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        let word = self.peek_word();
        if !word.is_empty() {
            self.advance(word.len());
        }
        word
    }

    /// Consumes the next word if it is `keyword` in any letter case.
    #[inline]
    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        let start = self.remaining().get(..keyword.len());
        let found = start.is_some_and(|start| start.eq_ignore_ascii_case(keyword.as_bytes()))
            && !is_name_byte(self.peek_at(keyword.len()));
        if found {
            self.advance(keyword.len());
        }
        found
    }

    /// A symbol's name, bare or in quotes.
    pub fn name(&mut self) -> Result<&'a [u8]> {
        match self.peek() {
            b'"' => match self.token_len() {
                len @ 3.. if self.peek_at(len - 1) == b'"' && !self.remaining()[..len].contains(&0) => {
                    let name = &self.remaining()[1..len - 1];
                    self.advance(len);
                    Ok(name)
                }
                _ => Err(self.expected("a name")),
            },
            byte if is_name_start(byte) => Ok(self.word()),
            _ => Err(self.expected("a name")),
        }
    }

    /// Everything up to the next space or comma, such as `cortex-m4` or `.note.GNU-stack`.
    pub fn bare_text(&mut self) -> &'a [u8] {
        let start = self.position();
        while !self.at_statement_end() && self.peek() != b',' {
            self.token();
            if self.follows_space() {
                break;
            }
        }
        self.text_of(self.span_from(start))
    }

    fn token_len(&self) -> usize {
        let line_has = |distance| self.peek_at(distance) != b'\n';
        match self.peek() {
            b'"' => {
                let mut len = 1;
                while line_has(len) && self.peek_at(len) != b'"' {
                    len += if self.peek_at(len) == b'\\' && line_has(len + 1) { 2 } else { 1 };
                }
                len + usize::from(line_has(len))
            }
            b'\'' if line_has(1) => {
                let len = if self.peek_at(1) == b'\\' && line_has(2) { 3 } else { 2 };
                len + usize::from(self.peek_at(len) == b'\'')
            }
            b'\\' if self.peek_at(1) == b'@' => 2,
            _ => self.peek_word().len().max(1),
        }
    }

    /// Consumes a word, a string, a character constant or one other byte.
    pub fn token(&mut self) -> &'a [u8] {
        let token = &self.remaining()[..self.token_len().min(self.remaining().len())];
        self.advance(token.len());
        token
    }

    /// Consumes the rest of the statement, and returns it without a trailing comment.
    pub fn rest(&mut self) -> &'a [u8] {
        let start = self.position();
        while !self.at_statement_end() {
            self.token();
        }
        self.text_of(self.span_from(start))
    }

    /// An error that says what should have come next, and points at what did.
    #[cold]
    pub fn expected(&self, what: &str) -> Problem {
        if self.at_statement_end() {
            let end = self.base + self.token_end as u32;
            return Problem::new(Span { start: end, end }, format!("expected {what}"))
                .label("the statement ends here");
        }
        let mut ahead = *self;
        let found = quote(ahead.token());
        Problem::new(ahead.span_from(self.position()), format!("expected {what}, found `{found}`"))
    }
}
