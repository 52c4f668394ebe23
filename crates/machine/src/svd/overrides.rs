//! `--set`: bits of a register that read as a given value, as other bits do, or differently each time.

use serde::{Deserialize, Serialize};

use super::registers::lane_shift;
use super::{Chip, Field, Register, low_bits};
use opposable_image::text::{parse_address, printable};

/// An error lists this many of the names that exist.
const NAMES_LISTED: usize = 40;
/// The value that makes bits vary.
pub(super) const VARY: &str = "vary";

/// Neighbouring bits in an aligned word.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bits {
    pub word: u32,
    pub mask: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Value {
    Constant(u32),
    Follows(Bits),
    Varies,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Override {
    pub(super) target: Bits,
    pub(super) value: Value,
    /// As the user wrote it. It is empty in older snapshots.
    #[serde(default)]
    pub(super) text: String,
}

impl Bits {
    /// The bits of `mask`, counted from the byte at `address`, if one word has them all.
    pub fn at(address: u32, mask: u64) -> Option<Bits> {
        let placed = u128::from(mask) << lane_shift(address);
        let words_up = placed.trailing_zeros() / 32;
        let mask = u32::try_from(placed.checked_shr(32 * words_up)?).ok()?;
        Some(Bits { word: (address & !3).checked_add(4 * words_up)?, mask })
    }

    pub fn extract(self, word: u32) -> u32 {
        (word & self.mask).wrapping_shr(self.mask.trailing_zeros())
    }

    fn insert(self, word: u32, value: u32) -> u32 {
        word & !self.mask | value.wrapping_shl(self.mask.trailing_zeros()) & self.mask
    }
}

impl Override {
    pub fn parse(chip: &Chip, text: &str) -> Result<Override, String> {
        let parse = || {
            let (place, value) = text.split_once('=').ok_or("write it as PERIPHERAL.REGISTER.FIELD=VALUE")?;
            let target = find(chip, place.trim())?;
            let value = value.trim();
            let value = if value.contains('.') {
                Value::Follows(find(chip, value)?)
            } else if value.eq_ignore_ascii_case(VARY) {
                Value::Varies
            } else {
                Value::Constant(parse_address(value)?)
            };
            match value {
                Value::Constant(number) if number > target.extract(u32::MAX) => {
                    Err(format!("the largest value that fits is {:#x}", target.extract(u32::MAX)))
                }
                _ => Ok(Override { target, value, text: text.to_owned() }),
            }
        };
        parse().map_err(|cause: String| printable(&format!("--set {text}: {cause}")).into_owned())
    }

    pub(super) fn source(&self) -> Option<Bits> {
        match self.value {
            Value::Follows(source) => Some(source),
            Value::Constant(_) | Value::Varies => None,
        }
    }

    /// Puts its bits into `word`. Those that vary are taken from `noise`.
    #[inline]
    pub fn apply(&self, word: u32, noise: u32, stored: impl Fn(u32) -> u32) -> u32 {
        match self.value {
            Value::Constant(value) => self.target.insert(word, value),
            Value::Follows(source) => self.target.insert(word, source.extract(stored(source.word))),
            Value::Varies => word & !self.target.mask | noise & self.target.mask,
        }
    }
}

/// Finds `PERIPHERAL.REGISTER`, `PERIPHERAL.REGISTER.FIELD` or `ADDRESS`. A field may be a bit's number.
fn find(chip: &Chip, place: &str) -> Result<Bits, String> {
    let (first, rest) = place.split_once('.').unwrap_or((place, ""));
    let (address, size, fields, field): (_, _, &[Field], _) = match parse_address(first) {
        Ok(address) => (address, 4 - address % 4, &[], rest),
        Err(_) => {
            let (register, field) = find_register(chip, first, rest)?;
            (register.address, register.size.into(), &register.fields, field)
        }
    };
    let mask =
        match (field.parse::<u32>(), fields.iter().find(|found| found.name.eq_ignore_ascii_case(field))) {
            _ if field.is_empty() => low_bits(8 * size),
            (_, Some(found)) => found.mask(),
            (Ok(bit), _) if bit < 8 * size => 1 << bit,
            _ => return Err(unknown("field", field, fields.iter().map(|found| &found.name))),
        };
    Bits::at(address, mask).ok_or_else(|| format!("{place} is not within one word; name a field of it"))
}

/// Finds the register that `path` starts with, and returns it with the rest of `path`.
fn find_register<'a>(
    chip: &'a Chip,
    peripheral: &str,
    path: &'a str,
) -> Result<(&'a Register, &'a str), String> {
    let all = || chip.peripherals.iter().chain(chip.generated.iter());
    if all().next().is_none() {
        return Err(
            "registers have names only with --svd, --board or --chip; an address works without".into()
        );
    }
    let named = || all().filter(|found| found.name.eq_ignore_ascii_case(peripheral));
    if named().next().is_none() {
        return Err(unknown("peripheral", peripheral, all().map(|found| &found.name)));
    }
    let registers = || named().flat_map(|found| found.registers.iter());
    // The name of a register in a cluster has dots of its own.
    let with_rest = |register: &'a Register| {
        let (_, rest) = path
            .split_at_checked(register.name.len())
            .filter(|(name, _)| name.eq_ignore_ascii_case(&register.name))?;
        Some((register, if rest.is_empty() { rest } else { rest.strip_prefix('.')? }))
    };
    let name = path.split('.').next().unwrap_or(path);
    registers()
        .find_map(with_rest)
        .ok_or_else(|| unknown("register", name, registers().map(|found| &found.name)))
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a String>) -> String {
    let mut known: Vec<&str> = known.map(String::as_str).collect();
    let shared =
        |other: &str| other.bytes().zip(name.bytes()).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
    known.sort_by_key(|other| std::cmp::Reverse(shared(other)));
    match known.split_at(known.len().min(NAMES_LISTED)) {
        ([], _) => format!("there is no {what} `{name}`"),
        (all, []) => format!("there is no {what} `{name}`; there are {}", all.join(", ")),
        (some, _) => format!("there is no {what} `{name}`; there are {} and more", some.join(", ")),
    }
}
