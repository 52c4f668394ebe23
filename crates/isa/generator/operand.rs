//! Translates the operands of a `syntax` line into the Rust expressions for their `Slot`s.

use super::Result;
use super::decoder::float_letters;
use super::pattern::Pattern;

const SHIFTS: [&str; 4] = ["lsl", "lsr", "asr", "ror"];
const NAME_SETS: [(&str, &str); 12] = [
    ("dmb_option", "Barrier"),
    ("dsb_option", "Barrier"),
    ("isb_option", "InstructionBarrier"),
    ("endian", "Endianness"),
    ("masks", "InterruptMasks"),
    ("flags", "Flags"),
    ("status", "Status"),
    ("status_fields", "StatusFields"),
    ("special", "Special"),
    ("special_fields", "SpecialFields"),
    ("float_system", "FloatSystem"),
    ("banked", "Banked"),
];

/// Splits at the commas that no bracket encloses. An address comes last, and keeps what follows it.
pub fn split(text: &str) -> Vec<&str> {
    let (mut parts, mut depth, mut start) = (Vec::new(), 0, 0);
    for (index, symbol) in text.char_indices() {
        match symbol {
            '[' if text[start..index].trim().is_empty() => break,
            '(' => depth += 1,
            ')' => depth -= 1,
            ',' if depth == 0 => {
                parts.push(text[start..index].trim());
                start = index + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts.retain(|part| !part.is_empty());
    parts
}

/// The name and arguments of `name(a, b)`.
fn call(text: &str) -> Option<(&str, Vec<&str>)> {
    let (name, arguments) = text.strip_suffix(')')?.split_once('(')?;
    Some((name, split(arguments)))
}

fn precision(register: &str) -> &'static str {
    if register.starts_with('S') { "Precision::Single" } else { "Precision::Double" }
}

/// The letters of the fields in an optional shift, which are zero when it is left out.
pub fn shift_letters(text: &str) -> String {
    let words = text.split(|symbol: char| !symbol.is_alphabetic());
    words.filter(|word| word.len() == 1).collect()
}

/// Reads operands against the pattern of their row.
pub struct Operands<'a>(pub &'a Pattern);

impl Operands<'_> {
    pub fn slot(&self, text: &str) -> Result<String> {
        let unknown = || Err(format!("`{text}` is not an operand"));
        let (first, rest) = text.split_at(1);
        Ok(match first {
            "#" => format!("Slot::Imm({})", self.number(rest)?),
            "{" => format!("Slot::Option({})", self.number(rest.trim_end_matches('}'))?),
            "[" => self.memory(rest)?,
            "P" => format!("Slot::Coprocessor({})", self.number(rest)?),
            "C" => format!("Slot::CoprocessorReg({})", self.number(rest)?),
            "S" | "D" => self.float_register(text)?,
            _ if first == "R" || ["sp", "lr", "pc"].contains(&text.trim_end_matches('!')) => {
                let bare = text.trim_end_matches('!');
                let (register, also) = bare.split_once('=').unwrap_or((bare, ""));
                let (number, also) = (self.register(register)?, self.field(also)?);
                format!("Slot::Reg {{ number: {number}, also: {also}, write_back: {} }}", bare != text)
            }
            _ => match (self.shift(text)?, call(text.trim_end_matches('^'))) {
                (Some(shift), _) => shift,
                (None, Some((name, arguments))) => self.special(name, &arguments, text.ends_with('^'))?,
                (None, None) => return unknown(),
            },
        })
    }

    fn special(&self, name: &str, arguments: &[&str], caret: bool) -> Result<String> {
        if let (Some((_, set)), [letters]) = (NAME_SETS.iter().find(|set| set.0 == name), arguments) {
            return Ok(format!("Slot::Name(Names::{set}, {})", self.field(letters)?));
        }
        Ok(match (name, arguments) {
            ("label" | "literal", [offset]) => {
                format!("Slot::Target {{ offset: {}, aligned: {} }}", self.offset(offset)?, name == "literal")
            }
            ("list" | "several", [low, extra @ ..]) => {
                let (register, letter) =
                    extra.first().and_then(|text| text.split_once('=')).unwrap_or(("pc", ""));
                let register = if register == "lr" { "Reg::Lr" } else { "Reg::Pc" };
                let (low, extra, several) = (self.field(low)?, self.field(letter)?, name == "several");
                format!(
                    "Slot::List(List {{ low: {low}, extra: ({register}, {extra}), \
                     several: {several}, caret: {caret} }})"
                )
            }
            ("unless_listed", [base, list]) => {
                format!(
                    "Slot::BaseUnlessListed {{ base: {}, list: {} }}",
                    self.number(base)?,
                    self.field(list)?
                )
            }
            ("range", [first, count]) => {
                let precision = precision(first);
                let (first, count) = (self.number(&float_letters(first))?, self.number(count)?);
                format!("Slot::VfpList {{ precision: {precision}, first: {first}, count: {count} }}")
            }
            ("float", [letters]) => format!("Slot::Float({})", self.field(letters)?),
            ("block", [letters]) => format!("Slot::IfThen({})", self.field(letters)?),
            _ => return Err(format!("`{name}` with {} arguments is not an operand", arguments.len())),
        })
    }

    /// `Sd`, `Sd=n`, `Sm+1`, `Dd` or `Dn[i]`.
    fn float_register(&self, text: &str) -> Result<String> {
        let (name, rest) = text.split_at_checked(2).ok_or(format!("`{text}` names no field"))?;
        let letters = float_letters(name);
        if let Some(index) = rest.strip_prefix('[') {
            let (d, index) = (self.number(&letters)?, self.number(index.trim_end_matches(']'))?);
            return Ok(format!("Slot::Scalar {{ d: {d}, index: {index} }}"));
        }
        let (number, also) = match rest.strip_prefix('=') {
            Some(other) => (self.number(&letters)?, self.field(&float_letters(&name.replace('d', other)))?),
            None => (self.number(&(letters + rest))?, self.field("")?),
        };
        Ok(format!("Slot::VfpReg {{ precision: {}, number: {number}, also: {also} }}", precision(name)))
    }

    /// The slot for `text`, if it is a shift.
    fn shift(&self, text: &str) -> Result<Option<String>> {
        let by_register =
            |kind, rs| Ok(format!("Slot::ShiftByReg {{ kind: {kind}, rs: {} }}", self.register(rs)?));
        match (call(text), text.split_once(' ')) {
            (Some(("shift", arguments)), _) if arguments.len() == 2 && arguments[1].starts_with('R') => {
                by_register(self.number(arguments[0])?, arguments[1]).map(Some)
            }
            (_, Some((name, rs))) if rs.starts_with('R') => {
                match SHIFTS.iter().position(|shift| *shift == name) {
                    Some(kind) => by_register(self.number(&kind.to_string())?, rs).map(Some),
                    None => Ok(None),
                }
            }
            _ => Ok(self.shift_by_constant(text)?.map(|shift| format!("Slot::Shift({shift})"))),
        }
    }

    fn shift_by_constant(&self, text: &str) -> Result<Option<String>> {
        let only = |name: &str, amount| {
            let variant = name[..1].to_uppercase() + &name[1..];
            Ok(Some(format!("ShiftSlot::Only(Shift::{variant}, {})", self.number(amount)?)))
        };
        match (call(text), text.split_once(" #")) {
            _ if text == "rrx" => only(text, "1"),
            (_, Some((name, amount))) if SHIFTS.contains(&name) => only(name, amount),
            (Some(("shift", arguments)), _) if arguments.len() == 2 => {
                let (kind, amount) = (self.field(arguments[0])?, self.field(arguments[1])?);
                Ok(Some(format!("ShiftSlot::Any {{ kind: {kind}, amount: {amount} }}")))
            }
            _ => Ok(None),
        }
    }

    /// An address, from after its opening bracket.
    fn memory(&self, text: &str) -> Result<String> {
        let (inside, after) = text.split_once(']').ok_or("an address has no closing bracket")?;
        let (indexing, parts) = match after {
            "" => ("Offset", split(inside)),
            "!" => ("Pre", split(inside)),
            _ => ("Post", [split(inside), split(after)].concat()),
        };
        let offset = match parts[1..] {
            [] => format!("OffsetSlot::Imm({})", self.offset("0")?),
            [constant] if constant.starts_with('#') => {
                format!("OffsetSlot::Imm({})", self.offset(&constant[1..])?)
            }
            [option] if option.starts_with('{') => {
                format!("OffsetSlot::Option({})", self.number(option.trim_matches(['{', '}']))?)
            }
            [index, ref shift @ ..] => {
                let (sign, rm) = self.sign(index)?;
                let shift = match shift.first() {
                    Some(text) => {
                        format!("Some({})", self.shift_by_constant(text)?.ok_or("expected a shift")?)
                    }
                    None => "None".to_owned(),
                };
                format!("OffsetSlot::Reg {{ sign: {sign}, rm: {}, shift: {shift} }}", self.register(rm)?)
            }
        };
        let base = self.register(parts[0])?;
        Ok(format!(
            "Slot::Memory(MemorySlot {{ base: {base}, offset: {offset}, indexing: Indexing::{indexing} }})"
        ))
    }

    fn offset(&self, text: &str) -> Result<String> {
        let (sign, magnitude) = self.sign(text)?;
        Ok(format!("Distance {{ sign: {sign}, magnitude: {} }}", self.number(magnitude)?))
    }

    /// The sign that `text` starts with, and the rest of it.
    fn sign<'t>(&self, text: &'t str) -> Result<(String, &'t str)> {
        Ok(match (text.strip_prefix("+-"), text.strip_prefix('-')) {
            (Some(rest), _) => (format!("Sign::Either({})", self.field("U")?), rest),
            (_, Some(rest)) => ("Sign::Minus".to_owned(), rest),
            _ => ("Sign::Plus".to_owned(), text),
        })
    }

    fn register(&self, text: &str) -> Result<String> {
        self.number(match text {
            "sp" => "13",
            "lr" => "14",
            "pc" => "15",
            _ => text.strip_prefix('R').ok_or(format!("`{text}` is not a register"))?,
        })
    }

    /// `i`, `i*4`, `w+1`, `32-ij`, `0`, or a packed number such as `thumb(i)` or `signed(i)*2`.
    fn number(&self, text: &str) -> Result<String> {
        let integer = |text: &str| text.parse::<i8>().map_err(|_| format!("`{text}` is not a small number"));
        let (body, scale) = text.split_once('*').unwrap_or((text, "1"));
        let scale = integer(scale)?;
        if let Some((name, arguments)) = call(body) {
            let fields = arguments.iter().map(|letters| self.field(letters)).collect::<Result<Vec<_>>>()?;
            return Ok(match (name, &fields[..]) {
                ("signed" | "long", [field]) => {
                    format!("Number::Signed {{ field: {field}, scale: {scale}, long: {} }}", name == "long")
                }
                ("right", [field]) => format!("Number::RightShift({field})"),
                ("thumb", [field]) => format!("Number::ThumbConstant({field})"),
                ("arm", [field]) => format!("Number::ArmConstant({field})"),
                ("width", [lsb, msb]) => format!("Number::BitWidth {{ lsb: {lsb}, msb: {msb} }}"),
                _ => return Err(format!("`{text}` is not a number")),
            });
        }
        let (letters, scale, bias) = match (body.split_once('+'), body.split_once('-')) {
            (Some((letters, bias)), _) => (letters, scale, integer(bias)?),
            (_, Some((bias, letters))) => (letters, -scale, integer(bias)?),
            _ => integer(body).map_or((body, scale, 0), |constant| ("", scale, constant)),
        };
        Ok(format!("Number::Linear {{ field: {}, scale: {scale}, bias: {bias} }}", self.field(letters)?))
    }

    fn field(&self, letters: &str) -> Result<String> {
        let runs: Vec<String> =
            self.0.runs(letters)?.iter().map(|run| format!("({}, {})", run.shift, run.width)).collect();
        Ok(format!("Field::new(&[{}])", runs.join(", ")))
    }
}
