//! Macros and repeats, which work on text.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::block::Block;
use crate::assembler::{Assembler, Stop};
use crate::diagnostic::{Problem, Result, quote};
use crate::limits;
use crate::source::{Cursor, Span, is_name_byte};

#[derive(Default)]
pub(crate) struct Macros {
    /// By name in lower case.
    definitions: FxHashMap<Vec<u8>, Rc<Macro>>,
    /// What `\@` stands for.
    calls: u32,
    /// Whether `.altmacro` is on.
    alternate: bool,
    /// How many names `LOCAL` has made.
    locals: u32,
    /// How many macros and repeats are being read.
    open_bodies: u32,
    /// Room for a name in lower case.
    scratch: Vec<u8>,
}

pub(crate) struct Macro {
    span: Span,
    parameters: Vec<Parameter>,
    body: Span,
}

#[derive(Default)]
struct Parameter {
    name: Vec<u8>,
    default: Vec<u8>,
    required: bool,
    takes_rest: bool,
}

/// A parameter's name, and the text that replaces it.
type Binding<'a> = (&'a [u8], Cow<'a, [u8]>);

impl Macros {
    #[inline]
    pub fn find(&mut self, name: &[u8]) -> Option<Rc<Macro>> {
        if self.definitions.is_empty() {
            return None;
        }
        self.scratch.clear();
        self.scratch.extend(name.iter().map(u8::to_ascii_lowercase));
        self.definitions.get(&self.scratch).cloned()
    }

    /// `body` with its parameters replaced. It stops growing once it is past the limit.
    fn substitute(&self, body: &[u8], bindings: &[Binding]) -> Vec<u8> {
        let value_of =
            |name: &[u8]| bindings.iter().find(|binding| binding.0 == name).map(|binding| &*binding.1);
        let word = |text: &[u8]| text.iter().take_while(|&&byte| is_name_byte(byte)).count();
        let mut text = Vec::with_capacity(body.len());
        let mut rest = body;
        while !rest.is_empty() && text.len() as u64 <= limits::EXPANDED_BYTES {
            let consumed = match rest {
                [b'\\', b'(', b')', ..] => 3,
                [b'\\', b'@', ..] => {
                    text.extend(self.calls.to_string().bytes());
                    2
                }
                [b'\\', after @ ..] => {
                    let len = word(after);
                    text.extend_from_slice(value_of(&after[..len]).unwrap_or(&rest[..=len]));
                    len + 1
                }
                [first, ..] if self.alternate && is_name_byte(*first) => {
                    let len = word(rest);
                    let value = value_of(&rest[..len]);
                    text.extend_from_slice(value.unwrap_or(&rest[..len]));
                    len + usize::from(value.is_some() && rest.get(len) == Some(&b'&'))
                }
                [b'&', after @ ..] => {
                    let len = word(after);
                    let value = value_of(&after[..len]);
                    text.extend_from_slice(value.unwrap_or(b"&"));
                    if value.is_some() { 1 + len + usize::from(after.get(len) == Some(&b'&')) } else { 1 }
                }
                _ => {
                    let plain = || memchr::memchr2(b'\\', b'&', rest).unwrap_or(rest.len());
                    let len = if self.alternate { 1 } else { plain() };
                    text.extend_from_slice(&rest[..len]);
                    len
                }
            };
            rest = &rest[consumed..];
        }
        text
    }
}

impl Assembler<'_> {
    pub(super) fn alternate_macros(&mut self, on: bool) -> Result<()> {
        self.macros.alternate = on;
        Ok(())
    }

    pub(super) fn define_macro(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = cursor.position();
        let name = cursor.name();
        let span = cursor.span_from(start);
        let parameters = self.parameters(cursor);
        let body = Block::MACRO.take(cursor, self.statement)?;
        let (name, parameters) = (name?, parameters?);
        if let Some(earlier) = self.macros.find(name) {
            return Err(Problem::new(span, format!("macro `{}` is already defined", quote(name)))
                .related(earlier.span, "first defined here")
                .help("remove it first with `.purgem`"));
        }
        self.macros.definitions.insert(name.to_ascii_lowercase(), Rc::new(Macro { span, parameters, body }));
        self.code.memo.clear();
        Ok(())
    }

    fn parameters(&mut self, cursor: &mut Cursor) -> Result<Vec<Parameter>> {
        let mut parameters: Vec<Parameter> = Vec::new();
        cursor.eat(b',');
        while !cursor.at_statement_end() {
            let start = cursor.position();
            let mut parameter = Parameter { name: cursor.name()?.to_vec(), ..Parameter::default() };
            if parameters.len() == limits::MACRO_PARAMETERS {
                return Err(too_many_names(cursor.span_from(start)));
            }
            if parameters.iter().any(|earlier| earlier.name == parameter.name) {
                return Err(Problem::new(
                    cursor.span_from(start),
                    "the macro already has a parameter of this name",
                ));
            }
            if cursor.eat(b':') {
                parameter.required = cursor.eat_keyword("req");
                parameter.takes_rest = !parameter.required && cursor.eat_keyword("vararg");
                if !parameter.required && !parameter.takes_rest {
                    return Err(cursor.expected("`req` or `vararg`"));
                }
            }
            if cursor.eat(b'=') {
                parameter.default = self.argument(cursor)?;
            }
            parameters.push(parameter);
            cursor.eat(b',');
        }
        Ok(parameters)
    }

    /// One argument. It ends at a comma, or at a space that has no operator beside it and no brackets around.
    fn argument(&mut self, cursor: &mut Cursor) -> Result<Vec<u8>> {
        match cursor.peek() {
            b'"' if !self.macros.alternate => {
                let mut ahead = *cursor;
                ahead.string()?;
                let quoted = cursor.token();
                return Ok(quoted[1..].strip_suffix(b"\"").unwrap_or(&quoted[1..]).to_vec());
            }
            b'%' if self.macros.alternate => {
                cursor.advance(1);
                return Ok(self.constant(cursor)?.to_string().into_bytes());
            }
            b'<' if self.macros.alternate => return bracketed_argument(cursor),
            _ => {}
        }
        let joins_words = |byte| !is_name_byte(byte) && !b"[]{}\"'\\".contains(&byte);
        let (mut text, mut depth) = (Vec::new(), 0usize);
        while !cursor.at_statement_end() && cursor.peek() != b',' {
            if let Some(&last) = text.last().filter(|_| cursor.follows_space()) {
                let stands_apart = !joins_words(last) && !joins_words(cursor.peek());
                if depth == 0 && stands_apart {
                    break;
                }
                text.extend(stands_apart.then_some(b' '));
            }
            match cursor.peek() {
                b'(' | b'[' => depth += 1,
                b')' | b']' => depth = depth.saturating_sub(1),
                _ => {}
            }
            text.extend_from_slice(cursor.token());
        }
        Ok(text)
    }

    pub(crate) fn call_macro(&mut self, definition: &Macro, cursor: &mut Cursor) -> Result<()> {
        let shared = self.macros.alternate.then(|| self.sources.share(definition.body));
        let mut bindings = self.bind_arguments(definition, cursor)?;
        let call = self.statement_so_far(cursor);
        let mut body = definition.body;
        if let Some((bytes, base)) = &shared {
            body.start =
                self.bind_locals(Cursor::new(bytes, *base, body), body.start, &mut bindings, call)?;
        }
        let text = self.substitute(body, &bindings, call)?;
        self.macros.calls += 1;
        self.read_body(text, call)?;
        self.stop.take_if(|stop| *stop == Stop::ExitMacro);
        Ok(())
    }

    fn bind_arguments<'m>(&mut self, definition: &'m Macro, cursor: &mut Cursor) -> Result<Vec<Binding<'m>>> {
        let parameters = &definition.parameters;
        let mut bindings: Vec<Binding> =
            parameters.iter().map(|each| (&each.name[..], Cow::default())).collect();
        let mut next = 0;
        while !cursor.at_statement_end() {
            let start = cursor.position();
            let mut ahead = *cursor;
            let word = ahead.word();
            let named = (parameters.iter().position(|parameter| parameter.name == word))
                .filter(|_| ahead.peek_at(1) != b'=' && ahead.eat(b'='));
            match named {
                Some(_) => *cursor = ahead,
                None => next += 1,
            }
            let index = named.unwrap_or_else(|| next - 1);
            let Some(parameter) = parameters.get(index) else {
                cursor.rest();
                return Err(Problem::new(cursor.span_from(start), "too many arguments for this macro")
                    .label(format!("it takes {}", parameters.len()))
                    .related(definition.span, "defined here")
                    .help("put an argument that has spaces or commas in double quotes"));
            };
            bindings[index].1 = Cow::Owned(if parameter.takes_rest {
                cursor.rest().to_vec()
            } else {
                self.argument(cursor)?
            });
            cursor.eat(b',');
        }
        for (parameter, (_, value)) in
            parameters.iter().zip(&mut bindings).filter(|(_, bound)| bound.1.is_empty())
        {
            if parameter.required {
                let message = format!("this macro needs a value for `{}`", quote(&parameter.name));
                return Err(Problem::new(self.statement, message).related(definition.span, "defined here"));
            }
            *value = Cow::Borrowed(&parameter.default);
        }
        Ok(bindings)
    }

    /// Gives new names to those that `LOCAL` lists in the body at `start`, and returns where the rest of it starts.
    fn bind_locals<'t>(
        &mut self,
        mut cursor: Cursor<'t>,
        mut start: u32,
        bindings: &mut Vec<Binding<'t>>,
        call: Span,
    ) -> Result<u32> {
        loop {
            while cursor.at_statement_end() && !cursor.is_exhausted() {
                cursor.advance(1);
            }
            if !cursor.eat_keyword("local") {
                return Ok(start);
            }
            let mut name_start = cursor.position();
            while let Ok(name) = cursor.name() {
                if bindings.len() == limits::MACRO_PARAMETERS {
                    return Err(self.abandon(too_many_names(cursor.span_from(name_start))));
                }
                self.macros.locals += 1;
                bindings.push((name, format!(".LL{:04x}", self.macros.locals).into_bytes().into()));
                cursor.eat(b',');
                name_start = cursor.position();
            }
            self.charge_expansion((cursor.position() - start).into(), call)?;
            start = cursor.position();
        }
    }

    fn substitute(&mut self, body: Span, bindings: &[Binding], call: Span) -> Result<Span> {
        let text = self.macros.substitute(self.sources.bytes(body), bindings);
        self.charge_expansion((text.len().max(body.len()) as u64).max(limits::EXPANSION_COST), call)?;
        Ok(self.sources.add_expansion(text, body, call))
    }

    pub(super) fn purge_macro(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.list(cursor, |asm, cursor| {
            let start = cursor.position();
            if asm.macros.definitions.remove(&cursor.name()?.to_ascii_lowercase()).is_none() {
                asm.warn(Problem::new(cursor.span_from(start), "there is no macro of this name"));
            }
            Ok(())
        })
    }

    pub(super) fn exit_macro(&mut self) -> Result<()> {
        if self.macros.open_bodies == 0 {
            return self.pass_over("this `.exitm` is outside any macro or repeat");
        }
        self.stop = Some(Stop::ExitMacro);
        Ok(())
    }

    pub(super) fn repeat(&mut self, cursor: &mut Cursor) -> Result<()> {
        let count = self.constant(cursor).and_then(|count| cursor.expect_end().map(|()| count));
        let call = self.statement_so_far(cursor);
        let body = Block::REPEAT.take(cursor, self.statement)?;
        let count = u64::try_from(count?)
            .map_err(|_| Problem::new(call, "the count of a repeat cannot be negative"))?;
        self.charge_expansion(count.saturating_mul((body.len() as u64).max(limits::REPEAT_COST)), call)?;
        self.rounds(0..count, |asm, _| asm.read_body(body, call))
    }

    /// `.irp`, or `.irpc` if `by_character`.
    pub(super) fn iterate(&mut self, cursor: &mut Cursor, by_character: bool) -> Result<()> {
        let name = cursor.name();
        cursor.eat(b',');
        let values = match by_character {
            _ if cursor.at_statement_end() => Ok(vec![Cow::default()]),
            true => self.iteration_characters(cursor),
            false => self.iteration_arguments(cursor),
        };
        let call = self.statement_so_far(cursor);
        let body = Block::REPEAT.take(cursor, self.statement)?;
        let name = name?;
        self.rounds(values?, |asm, value| {
            let text = asm.substitute(body, &[(name, value)], call)?;
            asm.read_body(text, call)
        })
    }

    fn iteration_arguments<'t>(&mut self, cursor: &mut Cursor<'t>) -> Result<Vec<Cow<'t, [u8]>>> {
        let mut values = Vec::new();
        while !cursor.at_statement_end() {
            values.push(self.argument(cursor)?.into());
            self.afford_rounds(values.len())?;
            cursor.eat(b',');
        }
        Ok(values)
    }

    /// All but the spaces outside strings, and the quotes at either end.
    fn iteration_characters<'t>(&mut self, cursor: &mut Cursor<'t>) -> Result<Vec<Cow<'t, [u8]>>> {
        let mut values = Vec::new();
        let mut is_first = true;
        while !cursor.at_statement_end() {
            let mut ahead = *cursor;
            let mut token = cursor.token();
            if token[0] == b'"' {
                ahead.string()?;
                token = &token[usize::from(is_first)..];
                token = token.strip_suffix(b"\"").filter(|_| cursor.at_statement_end()).unwrap_or(token);
            }
            self.afford_rounds(values.len() + token.len())?;
            values.extend(token.chunks(1).map(Cow::Borrowed));
            is_first = false;
        }
        Ok(values)
    }

    /// Refuses more values than there could be rounds for, since they take far more room than their text.
    fn afford_rounds(&mut self, count: usize) -> Result<()> {
        self.afford_expansion(count as u64 * limits::EXPANSION_COST, self.statement)
    }

    /// Reads the text of a macro or of one round, which `.exitm` may leave.
    fn read_body(&mut self, text: Span, call: Span) -> Result<()> {
        self.macros.open_bodies += 1;
        let result = self.read_nested(text, call);
        self.macros.open_bodies -= 1;
        result
    }

    /// Runs the rounds of a repeat up to the first that has an error, which the others would only echo.
    fn rounds<T>(
        &mut self,
        values: impl IntoIterator<Item = T>,
        mut round: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let errors_before = self.error_count;
        for value in values {
            round(self, value)?;
            if self.stop.is_some() || self.error_count > errors_before {
                break;
            }
        }
        // As in GNU as, `.exitm` leaves only the innermost repeat or macro.
        self.stop.take_if(|stop| *stop == Stop::ExitMacro);
        Ok(())
    }
}

fn too_many_names(span: Span) -> Problem {
    Problem::new(
        span,
        format!("a macro can have at most {} parameters and `LOCAL` names", limits::MACRO_PARAMETERS),
    )
}

/// An argument of the form `<text>`, in which `!` takes the next character as it is.
fn bracketed_argument(cursor: &mut Cursor) -> Result<Vec<u8>> {
    let (mut text, mut depth, mut len) = (Vec::new(), 0usize, 1);
    loop {
        match cursor.peek_at(len) {
            b'\n' => return Err(cursor.expected("an argument that ends with `>`")),
            b'>' if depth == 0 => break,
            b'>' => depth -= 1,
            b'<' => depth += 1,
            b'!' if cursor.peek_at(len + 1) != b'\n' => len += 1,
            _ => {}
        }
        text.push(cursor.peek_at(len));
        len += 1;
    }
    cursor.advance(len + 1);
    Ok(text)
}
