//! Takes a mnemonic apart into its family, `s`, condition, data type and width.

use opposable_isa::{Cond, Form, InstructionSet};

use super::family::Family;
use super::synonyms::{self, Spelling};
use crate::diagnostic::{Problem, Result, did_you_mean, quote};
use crate::source::{Lowercase, Span};

/// How long the names are that older syntax puts a condition inside, after: `ldr` in `ldreqb`.
const INFIX_POSITIONS: [usize; 2] = [3, 4];

#[derive(Clone, Copy)]
pub(super) struct Mnemonic {
    pub family: &'static Family,
    pub data_type: &'static str,
    /// Whether forms without a data type will do as well.
    pub type_is_optional: bool,
    pub set_flags: bool,
    pub cond: Option<Cond>,
    /// The bytes that `.n` or `.w` asks for.
    pub size: Option<u8>,
    pub spelling: Spelling,
}

impl Mnemonic {
    pub fn parse(word: &[u8], set: InstructionSet, span: Span) -> Result<Mnemonic> {
        let lower = Lowercase::new(word);
        let text = std::str::from_utf8(lower.bytes()).ok().filter(|text| text.is_ascii()).unwrap_or_default();
        let (stem, suffixes) = text.split_at(text.find('.').unwrap_or(text.len()));
        let mut mnemonic = Mnemonic::from_stem(stem, set).ok_or_else(|| unknown(word, stem, span))?;
        // ARM state takes IT and writes nothing for it, so that one source can serve both states.
        if mnemonic.family.forms.is_empty() && mnemonic.family.name == "it" {
            return Ok(mnemonic);
        }
        if mnemonic.family.forms.is_empty() {
            let (state, directive) =
                if set == InstructionSet::Thumb { ("Thumb", ".arm") } else { ("ARM", ".thumb") };
            return Err(Problem::new(span, format!("{state} state has no `{}`", mnemonic.family.name))
                .help(format!("`{directive}` selects the other state")));
        }
        let mut data_type = String::new();
        for suffix in suffixes.split('.').skip(1) {
            match suffix {
                "n" if set == InstructionSet::Arm => {
                    return Err(
                        Problem::new(span, "ARM state has no narrow instructions").help("leave out `.n`")
                    );
                }
                "n" => mnemonic.size = Some(2),
                "w" => mnemonic.size = Some(4),
                "f" => data_type.push_str(".f32"),
                _ => data_type.extend([".", suffix]),
            }
        }
        mnemonic.with_data_type(&data_type).ok_or_else(|| mnemonic.wrong_data_type(&data_type, span))
    }

    fn from_stem(stem: &str, set: InstructionSet) -> Option<Mnemonic> {
        let with_flags = |name: &str| {
            let setting = || Mnemonic::named(name.strip_suffix('s')?, set).filter(Mnemonic::takes_s);
            Mnemonic::named(name, set).or_else(|| Some(Mnemonic { set_flags: true, ..setting()? }))
        };
        let with_condition_at = |at: usize| {
            let cond = Some(condition(stem.as_bytes().get(at..at + 2)?)?);
            Some(Mnemonic { cond, ..with_flags(&[&stem[..at], &stem[at + 2..]].concat())? })
        };
        let last = stem.len().saturating_sub(2);
        let before_s = stem.ends_with('s').then(|| last.saturating_sub(1));
        let conditional =
            || [last].into_iter().chain(before_s).chain(INFIX_POSITIONS).find_map(with_condition_at);
        with_flags(stem).or_else(conditional)
    }

    fn named(name: &str, set: InstructionSet) -> Option<Mnemonic> {
        let (family, data_type, spelling) = match Family::find(set, name) {
            Some(family) => (family, "", Spelling::Plain),
            None => synonyms::resolve(name, set)?,
        };
        Some(Mnemonic {
            family,
            data_type,
            type_is_optional: false,
            set_flags: false,
            cond: None,
            size: None,
            spelling,
        })
    }

    fn takes_s(&self) -> bool {
        // `s` on a comparison is an old way to say what it does anyway, and is dropped later.
        self.family.can_set_flags() || self.family.forms.is_empty() || self.is_comparison()
    }

    fn is_comparison(&self) -> bool {
        matches!(self.family.name, "cmp" | "cmn" | "tst" | "teq")
    }

    fn with_data_type(self, written: &str) -> Option<Mnemonic> {
        let wanted = match written {
            "" => self.data_type,
            ".f32.f32" | ".f64.f64" if self.family.name.starts_with("vrint") => &written[".f32".len()..],
            _ => written,
        };
        let known = self.family.forms.iter().map(|form| form.data_type).find(|&known| known == wanted);
        let bits = wanted.trim_start_matches(['.', 'f', 'i', 's', 'u']);
        let is_list = !matches!(self.family.name, "vldr" | "vstr" | "vmov");
        let is_size =
            wanted.is_empty() || matches!(bits, "32" | "64") || is_list && matches!(bits, "8" | "16");
        let data_type = match self.family.name {
            "vmov" if wanted.is_empty() => ".f32",
            "vldr" | "vstr" | "vpush" | "vpop" | "vldmia" | "vldmdb" | "vstmia" | "vstmdb" | "vmov"
                if is_size =>
            {
                known.unwrap_or("")
            }
            _ => known?,
        };
        let set_flags = self.set_flags && !self.is_comparison();
        Some(Mnemonic { data_type, type_is_optional: is_size, set_flags, ..self })
    }

    #[cold]
    fn wrong_data_type(&self, written: &str, span: Span) -> Problem {
        let mut known: Vec<&str> = self.family.forms.iter().map(|form| form.data_type).collect();
        known.retain(|data_type| !data_type.is_empty());
        known.sort_unstable();
        known.dedup();
        let name = self.family.name;
        let problem = match written {
            "" => Problem::new(span, format!("`{name}` needs a data type")),
            _ => {
                Problem::new(span, format!("`{name}` cannot have the suffix `{}`", quote(written.as_bytes())))
            }
        };
        if known.is_empty() { problem } else { problem.label(format!("it takes {}", known.join(", "))) }
    }

    /// The same suffixes on another name of the table.
    pub fn renamed(self, name: &str) -> Option<Mnemonic> {
        Some(Mnemonic { family: Family::find(self.family.set, name)?, spelling: Spelling::Plain, ..self })
    }

    pub fn sized(self, size: u8) -> Mnemonic {
        Mnemonic { size: Some(size), ..self }
    }

    #[inline]
    pub fn allows(&self, form: &Form) -> bool {
        self.size.is_none_or(|size| size == form.encoding().size)
            && if form.data_type.is_empty() {
                self.type_is_optional
            } else {
                form.data_type == self.data_type
            }
    }

    pub fn is_thumb(&self) -> bool {
        self.family.set == InstructionSet::Thumb
    }
}

pub(super) fn condition(name: &[u8]) -> Option<Cond> {
    match name {
        b"hs" => Some(Cond::Cs),
        b"lo" | b"ul" => Some(Cond::Cc),
        b"al" => Some(Cond::Al),
        _ => (0..Cond::Al as u32).map(Cond::new).find(|cond| cond.name().as_bytes() == name),
    }
}

#[cold]
fn unknown(word: &[u8], stem: &str, span: Span) -> Problem {
    let problem = Problem::new(span, format!("unknown instruction `{}`", quote(word)));
    match did_you_mean(stem.as_bytes(), Family::names()) {
        None if !word.is_ascii() => problem.label("it has a character outside ASCII"),
        suggestion => problem.maybe_help(suggestion),
    }
}
