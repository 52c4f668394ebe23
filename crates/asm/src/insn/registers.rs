//! The names of registers, their aliases, and lists of them.

use opposable_isa::{Arg, Precision, Reg, RegList};

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result, quote};
use crate::source::Cursor;

#[inline]
fn built_in(word: &[u8]) -> Option<Arg<'static>> {
    let core = |number: u8| Some(Arg::Reg(Reg::new(number.into())));
    let (letter, number) = match *word {
        [letter, ones @ b'0'..=b'9'] => (letter, ones - b'0'),
        [letter, tens @ b'1'..=b'3', ones @ b'0'..=b'9'] => (letter, 10 * (tens - b'0') + ones - b'0'),
        [b'c' | b'C', b'r' | b'R', b'0'..=b'9', ..] => {
            return built_in(&word[1..]).and_then(|register| match register {
                Arg::Reg(register) => Some(Arg::CoprocessorReg(register as u8)),
                _ => None,
            });
        }
        [first, second] => {
            return match &[first.to_ascii_lowercase(), second.to_ascii_lowercase()] {
                b"wr" => core(7),
                b"sb" => core(9),
                b"sl" => core(10),
                b"fp" => core(11),
                b"ip" => core(12),
                b"sp" => core(13),
                b"lr" => core(14),
                b"pc" => core(15),
                _ => None,
            };
        }
        _ => return None,
    };
    match (letter.to_ascii_lowercase(), number) {
        (b'r', ..16) => core(number),
        (b'a', 1..=4) => core(number - 1),
        (b'v', 1..=8) => core(number + 3),
        (b's', ..32) => Some(Arg::Single(number)),
        (b'd', ..32) => Some(Arg::Double(number)),
        (b'p', ..16) => Some(Arg::Coprocessor(number)),
        (b'c', ..16) => Some(Arg::CoprocessorReg(number)),
        _ => None,
    }
}

/// The word that would name a register at the cursor, and its length with the `%` that it may have.
#[inline]
fn register_word<'t>(cursor: &Cursor<'t>) -> (&'t [u8], usize) {
    let prefix = usize::from(cursor.peek() == b'%');
    let word = cursor.peek_word_at(prefix);
    (word, prefix + word.len())
}

/// Consumes a Q register, which in a list stands for two D registers, and returns its number.
fn quad(cursor: &mut Cursor) -> Option<u8> {
    let (word, len) = register_word(cursor);
    let digits = word.strip_prefix(b"q").or(word.strip_prefix(b"Q"))?;
    let number = std::str::from_utf8(digits).ok()?.parse().ok().filter(|&number| number < 16)?;
    cursor.advance(len);
    Some(number)
}

impl Assembler<'_> {
    /// Consumes the name of a register of any kind, if one comes next. It may have `%` before it.
    #[inline]
    pub(crate) fn register(&self, cursor: &mut Cursor) -> Option<Arg<'static>> {
        let (word, len) = register_word(cursor);
        let register = built_in(word).or_else(|| self.code.register_aliases.get(word).copied())?;
        cursor.advance(len);
        Some(register)
    }

    #[inline]
    pub(crate) fn optional_core_register(&self, cursor: &mut Cursor) -> Option<Reg> {
        let mut ahead = *cursor;
        let Some(Arg::Reg(register)) = self.register(&mut ahead) else { return None };
        *cursor = ahead;
        Some(register)
    }

    #[inline]
    pub(crate) fn core_register(&self, cursor: &mut Cursor) -> Result<Reg> {
        self.optional_core_register(cursor).ok_or_else(|| cursor.expected("a register"))
    }

    /// A list in braces of core, S or D registers.
    pub(crate) fn register_list(&self, cursor: &mut Cursor) -> Result<Arg<'static>> {
        let start = cursor.position();
        cursor.expect(b'{')?;
        let precision = match self.register(&mut { *cursor }) {
            Some(Arg::Single(_)) => Some(Precision::Single),
            Some(Arg::Double(_)) => Some(Precision::Double),
            _ => quad(&mut { *cursor }).map(|_| Precision::Double),
        };
        let mut members = 0u32;
        let mut more = cursor.peek() != b'}';
        while more {
            let range_start = cursor.position();
            let (first, end) = self.list_member(cursor, precision)?;
            let last = if cursor.eat(b'-') { self.list_member(cursor, precision)?.1 } else { end };
            if last < first {
                return Err(Problem::new(cursor.span_from(range_start), "a range must go from low to high"));
            }
            members |= u32::MAX << first & u32::MAX >> (31 - last);
            more = cursor.eat(b',') || precision.is_none() && joins_another_list(cursor);
        }
        cursor.expect(b'}')?;
        let Some(precision) = precision else {
            return Ok(Arg::List { list: RegList(members as u16), caret: cursor.eat(b'^') });
        };
        let (first, count) = (members.trailing_zeros(), members.count_ones());
        if (members >> first).trailing_ones() != count {
            return Err(Problem::new(
                cursor.span_from(start),
                "a list of floating-point registers cannot have gaps",
            ));
        }
        Ok(Arg::VfpList { precision, first: first as u8, count: count as u8 })
    }

    /// The numbers of the first and the last register that a name stands for, which differ only for `q0` and its kin.
    fn list_member(&self, cursor: &mut Cursor, precision: Option<Precision>) -> Result<(u8, u8)> {
        if precision == Some(Precision::Double)
            && let Some(number) = quad(cursor)
        {
            return Ok((2 * number, 2 * number + 1));
        }
        let start = *cursor;
        match (self.register(cursor), precision) {
            (Some(Arg::Reg(register)), None) => Ok((register as u8, register as u8)),
            (Some(Arg::Single(number)), Some(Precision::Single))
            | (Some(Arg::Double(number)), Some(Precision::Double)) => Ok((number, number)),
            (Some(_), _) => Err(start.expected("a register of the same kind as the first")),
            (None, _) => Err(start.expected("a register")),
        }
    }

    /// `name .req register`
    pub(crate) fn register_alias(&mut self, name: &[u8], cursor: &mut Cursor) -> Result<()> {
        let register = self.register(cursor).ok_or_else(|| {
            let help = quad(&mut { *cursor }).map(|_| "Advanced SIMD (NEON) is not supported".into());
            cursor.expected("a register").maybe_help(help)
        })?;
        let known = built_in(name).or_else(|| self.code.register_aliases.get(name).copied());
        if known.is_some_and(|known| known != register) {
            let help = built_in(name).is_none().then(|| "free the name first with `.unreq`".into());
            let problem =
                Problem::new(self.statement, format!("`{}` already names another register", quote(name)));
            self.warn(problem.label("it goes on naming that one").maybe_help(help));
            return Ok(());
        }
        self.code.register_aliases.extend(letter_cases(name).map(|name| (name, register)));
        self.code.memo.clear();
        Ok(())
    }

    pub(crate) fn forget_register_alias(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = *cursor;
        let name = cursor.name()?;
        if !self.code.register_aliases.contains_key(name) && built_in(name).is_none() {
            return Err(start.expected("a name that `.req` has made"));
        }
        for name in letter_cases(name) {
            self.code.register_aliases.remove(&name);
        }
        self.code.memo.clear();
        Ok(())
    }
}

/// Consumes what stands between the members of two lists in `{r0}+{r1}` or `{r0}|{r1}`, if that comes next.
fn joins_another_list(cursor: &mut Cursor) -> bool {
    let mut ahead = *cursor;
    let joins = ahead.eat(b'}') && (ahead.eat(b'+') || ahead.eat(b'|')) && ahead.eat(b'{');
    if joins {
        *cursor = ahead;
    }
    joins
}

/// An alias works as written, in lower case and in upper case.
fn letter_cases(name: &[u8]) -> [Vec<u8>; 3] {
    [name.to_vec(), name.to_ascii_lowercase(), name.to_ascii_uppercase()]
}
