//! Numbers, characters and strings.

use super::{Cursor, Span, is_name_byte};
use crate::diagnostic::{Problem, Result, quote};

impl Cursor<'_> {
    /// An integer of up to 64 bits.
    #[inline]
    pub fn integer(&mut self) -> Result<i64> {
        match self.plain_integer() {
            Some(value) => Ok(value),
            None => self.any_integer(),
        }
    }

    /// Reads what compilers write, short decimal and hexadecimal numbers, in one pass.
    #[inline]
    pub fn plain_integer(&mut self) -> Option<i64> {
        const SAFE_LEN: usize = 17;
        let (radix, first) = match self.remaining() {
            [b'0', b'x', ..] => (16, 2),
            [b'0', b'0'..=b'9', ..] => return None,
            _ => (10, 0),
        };
        let (mut value, mut len) = (0, first);
        while let Some(digit) = char::from(self.peek_at(len)).to_digit(radix).filter(|_| len < SAFE_LEN) {
            value = value * i64::from(radix) + i64::from(digit);
            len += 1;
        }
        if len == first || is_name_byte(self.peek_at(len)) {
            return None;
        }
        self.advance(len);
        Some(value)
    }

    fn any_integer(&mut self) -> Result<i64> {
        let start = self.position();
        let value = u64::try_from(self.wide_integer()?);
        let too_large = |_| Problem::new(self.span_from(start), "this number does not fit in 64 bits");
        value.map(|value| value as i64).map_err(too_large)
    }

    /// An integer of up to 128 bits.
    pub fn wide_integer(&mut self) -> Result<u128> {
        if !self.peek().is_ascii_digit() {
            return Err(self.expected("a number"));
        }
        let start = self.position();
        let word = self.word();
        let suffix_len = word.iter().rev().take_while(|byte| b"uUlL".contains(byte)).count();
        let (radix, digits, kind) = match &word[..word.len() - suffix_len] {
            [b'0', b'x' | b'X', digits @ ..] => (16, digits, "hexadecimal"),
            [b'0', b'b' | b'B', digits @ ..] => (2, digits, "binary"),
            digits @ [b'0', _, ..] => (8, digits, "octal"),
            digits => (10, digits, "decimal"),
        };
        let problem = |why: String| {
            Problem::new(self.span_from(start), format!("`{}` is not a number", quote(word))).label(why)
        };
        if digits.is_empty() {
            return Err(problem("it has no digits".into()));
        }
        digits.iter().filter(|&&byte| byte != b'_').try_fold(0u128, |value, &byte| {
            let digit = char::from(byte)
                .to_digit(radix)
                .ok_or_else(|| problem(format!("it starts as {kind}, which has no `{}`", quote(&[byte]))))?;
            (value.checked_mul(radix.into()).and_then(|value| value.checked_add(digit.into())))
                .ok_or_else(|| problem("it is too large".into()))
        })
    }

    /// A floating-point number, which may start with GNU's `0f`, `0d`, `0e` or `0r`.
    pub fn float<F: std::str::FromStr + Copy + Into<f64>>(&mut self) -> Result<F> {
        let start = *self;
        let mut text = String::new();
        if self.eat(b'-') {
            text.push('-');
        }
        let number = match self.bare_text() {
            [b'0', b'f' | b'F' | b'd' | b'D' | b'e' | b'E' | b'r' | b'R', number @ ..] => number,
            number => number,
        };
        text.push_str(&String::from_utf8_lossy(number));
        let value: F = text.parse().map_err(|_| start.expected("a floating-point number"))?;
        if value.into().is_infinite() && number.iter().any(u8::is_ascii_digit) {
            let message =
                format!("this number is too large for {} bits of floating point", 8 * size_of::<F>());
            return Err(
                Problem::new(self.span_from(start.position()), message).help("write `inf` for infinity")
            );
        }
        Ok(value)
    }

    /// A character constant, `'a'` or `'a`.
    pub fn character(&mut self) -> Result<u8> {
        let (byte, len) = match self.remaining() {
            [_, b'\\', escape @ ..] if self.peek_at(2) != b'\n' => {
                let (byte, len) = unescape(escape);
                (byte, len + 2)
            }
            [_, byte, ..] if *byte != b'\n' => (*byte, 2),
            _ => return Err(self.expected("a character after `'`")),
        };
        self.advance(len + usize::from(self.peek_at(len) == b'\''));
        Ok(byte)
    }

    pub fn string(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.append_string(&mut bytes)?;
        Ok(bytes)
    }

    /// A string that names a file or the like, and so has no zero byte.
    pub fn text_string(&mut self) -> Result<String> {
        let start = self.position();
        let bytes = self.string()?;
        if bytes.contains(&0) {
            return Err(Problem::new(self.span_from(start), "this string cannot hold a zero byte"));
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn append_string(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        let Some(mut rest) = self.remaining().strip_prefix(b"\"") else {
            return Err(self.expected("a string in double quotes"));
        };
        loop {
            let (plain, special) =
                rest.split_at(memchr::memchr3(b'"', b'\\', b'\n', rest).unwrap_or(rest.len()));
            bytes.extend_from_slice(plain);
            let len = self.remaining().len() - special.len();
            rest = match special {
                [b'"', ..] => {
                    self.advance(len + 1);
                    return Ok(());
                }
                [b'\\', b'\n', next_line @ ..] => next_line,
                [b'\\', escape @ ..] if !escape.is_empty() => {
                    let (byte, len) = unescape(escape);
                    bytes.push(byte);
                    &escape[len..]
                }
                _ => {
                    let span = Span { start: self.position(), end: self.position() + len as u32 };
                    return Err(Problem::new(span, "this string has no closing `\"`")
                        .help("write a line break inside a string as `\\n`"));
                }
            };
        }
    }
}

/// The byte that the text after a backslash stands for, and how much of the text that took.
fn unescape(text: &[u8]) -> (u8, usize) {
    let number = |digits: &[u8], radix: u32, most: usize| {
        let values = digits.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
        values.fold((0u8, 0), |(sum, len), digit| (sum.wrapping_mul(radix as u8) | digit as u8, len + 1))
    };
    match text[0] {
        b'0'..=b'7' => number(text, 8, 3),
        b'x' | b'X' => {
            let (byte, len) = number(&text[1..], 16, usize::MAX);
            (byte, len + 1)
        }
        b'b' => (0x08, 1),
        b'f' => (0x0c, 1),
        b'n' => (b'\n', 1),
        b'r' => (b'\r', 1),
        b't' => (b'\t', 1),
        b'v' => (0x0b, 1),
        other => (other, 1),
    }
}
