//! Suggests the `--set` options that would give a register the value that a program waits for.
//!
//! Advice must lead somewhere. If a program waits for the opposite of what a setting gives, another constant would
//! only undo the first. So a constant gives way to following a control bit, and that to varying, which ends any wait.

use super::meaning::{self, Meaning};
use super::overrides::{Bits, Override, VARY, Value};
use super::{Field, Register, Registers};

/// Pairs of suffixes: that of a status field, and that of the control field which it follows, as HSERDY follows
/// HSEON.
const STATUS_AND_CONTROL_SUFFIXES: [(&str, &str); 3] = [("RDY", "ON"), ("RDY", "EN"), ("SWS", "SW")];

/// Settings that together give registers the values that a program waits for.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Suggestion {
    pub settings: Vec<String>,
    /// The user's settings that these override.
    pub replaced: Vec<String>,
    /// One for each setting that changes a value.
    meanings: Vec<Meaning>,
}

impl Suggestion {
    pub fn meaning(&self) -> Meaning {
        let all = || self.meanings.iter().copied();
        all().find(|&meaning| meaning == Meaning::Error).or(all().min()).unwrap_or(Meaning::Unknown)
    }
}

/// A field, or a bit that is in none.
struct Place<'a> {
    /// The register's name as `--set` takes it.
    holder: String,
    register: Option<&'a Register>,
    field: Option<&'a Field>,
    name: String,
    bits: Bits,
}

impl Place<'_> {
    fn path(&self) -> String {
        format!("{}.{}", self.holder, self.name)
    }

    fn meaning(&self, wanted: u32) -> Meaning {
        let name = match (self.register, self.field) {
            (Some(register), Some(field)) if register.fields.len() > 1 => field.name.clone(),
            // Where a whole register is one flag, its name says more.
            (Some(register), _) => format!("{}.{}", register.name, self.name),
            (None, _) => return Meaning::Unknown,
        };
        meaning::of_change(&name, self.field.is_some_and(|field| field.is_error), wanted != 0)
    }
}

impl Registers {
    /// Adds to `suggestion` the settings that make the `changed` bits of `word` read as in `value`.
    pub fn suggest(&self, word: u32, mut changed: u32, value: u32, suggestion: &mut Suggestion) {
        changed &= !self.varying(word);
        while changed != 0 {
            let place = self.place(word, changed.trailing_zeros());
            suggestion.meanings.push(place.meaning(place.bits.extract(value)));
            let settings = self.followers(&place, value).unwrap_or_else(|| {
                let source = self.value_for(&place, place.bits.extract(value));
                vec![(place, source)]
            });
            for (place, source) in settings {
                changed &= !place.bits.mask;
                suggestion.settings.push(format!("{}={source}", place.path()));
                let replaced = self.given_for(place.bits).map(|given| given.text.clone());
                suggestion.replaced.extend(replaced.filter(|text| !text.is_empty()));
            }
        }
    }

    /// The bits of `word` that are in no field of a register that has fields.
    pub fn reserved_bits(&self, word: u32) -> u32 {
        let reserved = |byte: u32| {
            let (_, register) =
                self.chip().register_at(word + byte).filter(|(_, found)| !found.fields.is_empty())?;
            let named = register.fields.iter().fold(0, |bits, field| bits | field.mask());
            Some(!(named >> (8 * (word + byte - register.address))) as u8)
        };
        u32::from_le_bytes([0, 1, 2, 3].map(|byte| reserved(byte).unwrap_or(0)))
    }

    fn place(&self, word: u32, bit: u32) -> Place<'_> {
        let (byte, bits) = (word + bit / 8, Bits { word, mask: 1 << bit });
        let Some((peripheral, register)) = self.chip().register_at(byte) else {
            return Place {
                holder: format!("{word:#010x}"),
                register: None,
                field: None,
                name: bit.to_string(),
                bits,
            };
        };
        let holder = format!("{}.{}", peripheral.name, register.name);
        let holds_bit = |field: &'_ Field| {
            Bits::at(register.address, field.mask())
                .filter(|found| found.word == word && found.mask & bits.mask != 0)
        };
        // A setting takes the first field of a name, and files have many that are called RESERVED.
        let is_first = |field: &Field| {
            let first = register.fields.iter().find(|other| other.name.eq_ignore_ascii_case(&field.name));
            first.is_some_and(|first| first.lowest_bit == field.lowest_bit)
        };
        let found = register.fields.iter().find_map(|field| Some((field, holds_bit(field)?)));
        let (field, name, bits) = match found.filter(|(field, _)| is_first(field)) {
            Some((field, bits)) => (Some(field), field.name.clone(), bits),
            None => (None, (8 * (byte - register.address) + bit % 8).to_string(), bits),
        };
        Place { holder, register: Some(register), field, name, bits }
    }

    /// The user's setting that is meant for just these bits, or for some of them. One for a whole register says
    /// nothing about what the program wants of one field.
    fn given_for(&self, bits: Bits) -> Option<&Override> {
        let overlaps =
            |given: &&Override| given.target.word == bits.word && given.target.mask & bits.mask != 0;
        self.overrides().iter().rev().find(overlaps).filter(|given| given.target.mask & !bits.mask == 0)
    }

    /// Settings by which `place` follows the control field that its name points to, if that gives `value`. Some
    /// files split a field into bits, such as SWS0 and SWS1. Those follow together.
    fn followers<'a>(&'a self, place: &Place<'a>, value: u32) -> Option<Vec<(Place<'a>, String)>> {
        let (register, field) = (place.register?, place.field?);
        let mut pairs = vec![(field, control_field_of(register, field)?)];
        if stem(&field.name).ends_with("SWS") {
            let parts = register.fields.iter().filter(|other| stem(&other.name) == stem(&field.name));
            pairs =
                parts.filter_map(|part| Some((part, control_field_of(register, part)?))).take(32).collect();
        }
        let given = self.given_for(place.bits).map(|given| given.value);
        // A ready bit is nearly always wanted set, and a constant is easier to understand. But drivers stop a PLL, and
        // wait for that, before they configure it.
        let is_plain_flag =
            given.is_none() && field.width == 1 && pairs.len() == 1 && !field.name.starts_with("PLL");
        if is_plain_flag || matches!(given, Some(Value::Follows(_))) {
            return None;
        }
        let follower = |(status, control): (&'a Field, &Field)| {
            let bits =
                Bits::at(register.address, status.mask()).filter(|bits| bits.word == place.bits.word)?;
            let source = Bits::at(register.address, control.mask())?;
            let (holder, name) = (place.holder.clone(), status.name.clone());
            let follower = Place { holder, register: Some(register), field: Some(status), name, bits };
            (source.extract(self.stored(source.word)) == bits.extract(value))
                .then(|| (follower, format!("{}.{}", place.holder, control.name)))
        };
        let all: Vec<_> = pairs.into_iter().map(follower).collect::<Option<_>>()?;
        all.iter().any(|(follower, _)| follower.bits == place.bits).then_some(all)
    }

    /// What to put after the `=` to make `place` read as `wanted`.
    fn value_for(&self, place: &Place, wanted: u32) -> String {
        match self.given_for(place.bits).map(|given| given.value) {
            None => wanted.to_string(),
            Some(Value::Constant(_)) => self.just_written(place, wanted).unwrap_or_else(|| VARY.into()),
            Some(Value::Follows(_) | Value::Varies) => VARY.into(),
        }
    }

    /// The field of the same peripheral that the program has just changed to `wanted`, if it changed no other.
    fn just_written(&self, place: &Place, wanted: u32) -> Option<String> {
        let change = self.last_change.filter(|change| change.mask != 0 && change.word % 4 == 0)?;
        let control = self.place(change.word, change.mask.trailing_zeros());
        let peripheral = |bits: Bits| self.chip().peripheral_at(bits.word).map(|found| &found.name);
        let fits = change.mask & !control.bits.mask == 0
            && control.bits != place.bits
            && control.bits.mask.count_ones() == place.bits.mask.count_ones()
            && control.bits.extract(self.stored(change.word)) == wanted
            && peripheral(control.bits) == peripheral(place.bits);
        fits.then(|| control.path())
    }
}

/// A name without the number at its end.
fn stem(name: &str) -> &str {
    name.trim_end_matches(|letter: char| letter.is_ascii_digit())
}

/// The control field whose effect the status `field` reports.
fn control_field_of<'a>(register: &'a Register, field: &Field) -> Option<&'a Field> {
    let (stem, number) = field.name.split_at(stem(&field.name).len());
    STATUS_AND_CONTROL_SUFFIXES.iter().find_map(|(status, control)| {
        let name = format!("{}{control}{number}", stem.strip_suffix(status)?);
        register.fields.iter().find(|found| found.name == name)
    })
}
