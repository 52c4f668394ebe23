//! The keys of board files, and the types of their values.

use std::fmt;

use opposable_image::text::parse_size;
use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, SeqAccess, Visitor};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::mistake::{Checked, Mistake, Place};
use super::version::Version;

/// A `config` table. Only its model knows its keys.
pub(super) type Config<'t> = Option<Spanned<DeValue<'t>>>;

impl<'t> File<'t> {
    /// Gives types to the merged `table` of a board. Its own file has this `version`, and begins at `start`.
    pub fn new(mut table: DeTable<'t>, version: Version, start: Place) -> Checked<File<'t>> {
        let (of_devices, of_parts) = (take_configs(&mut table, "device"), take_configs(&mut table, "part"));
        let processor = table.get("processor").and_then(|processor| processor.get_ref().as_table());
        // Version 1 blames the whole table for a wrong setting.
        let processor_keys = processor.filter(|_| version != Version::One).cloned().unwrap_or_default();
        let mut file: File = typed(table, start)?;
        file.processor_keys = processor_keys;
        file.start = start;
        file.device.iter_mut().zip(of_devices).for_each(|(device, config)| device.parameters = config);
        file.part.iter_mut().zip(of_parts).for_each(|(part, config)| part.parameters = config);
        Ok(file)
    }

    /// For each key of `[processor]`, its place and a table with that key alone.
    pub fn each_processor_key(&self) -> impl Iterator<Item = (Place, Processor)> {
        self.processor_keys.iter().filter_map(|(key, value)| {
            let place = Place::of(value);
            Some((place, typed([(key.clone(), value.clone())].into_iter().collect(), place).ok()?))
        })
    }
}

fn typed<'t, T: Deserialize<'t>>(table: DeTable<'t>, place: Place) -> Checked<T> {
    Ok(T::deserialize(toml::Deserializer::from(Spanned::new(place.0..place.0, table)))?)
}

/// Takes the `config` out of each entry of a `list`, since Serde would lose its spans.
fn take_configs<'t>(table: &mut DeTable<'t>, list: &str) -> Vec<Config<'t>> {
    let Some(DeValue::Array(entries)) = table.get_mut(list).map(Spanned::get_mut) else { return Vec::new() };
    let take = |entry: &mut Spanned<DeValue<'t>>| match entry.get_mut() {
        DeValue::Table(entry) => entry.remove("config"),
        _ => None,
    };
    entries.iter_mut().map(take).collect()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File<'t> {
    #[serde(rename = "version")]
    _version: Number,
    #[serde(default, rename = "name")]
    _name: String,
    #[serde(default)]
    pub description: String,
    pub chip: Option<Spanned<String>>,
    /// Not a [`Number`], whose `"8M"` would be 8,388,608.
    pub crystal_hz: Option<Spanned<u32>>,
    pub cpu: Option<Spanned<String>>,
    pub fpu: Option<Spanned<bool>>,
    pub clock_hz: Option<Spanned<Number<u32>>>,
    pub console: Option<Spanned<String>>,
    pub processor: Option<Spanned<Processor>>,
    #[serde(default)]
    pub memory: Vec<Memory>,
    #[serde(default)]
    pub alias: Vec<Alias>,
    #[serde(default)]
    pub device: Vec<Device<'t>>,
    /// It has been taken out, and is here for the list of keys in messages.
    #[serde(rename = "include")]
    _include: Option<IgnoredAny>,
    pub second_processor: Option<Spanned<SecondProcessor>>,
    #[serde(default)]
    pub clock: Vec<Clock>,
    #[serde(default)]
    pub part: Vec<Part<'t>>,
    #[serde(default)]
    pub wire: Vec<Wire>,
    #[serde(skip)]
    processor_keys: DeTable<'t>,
    /// Where a key that it lacks is blamed.
    #[serde(skip)]
    pub start: Place,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Processor {
    pub interrupts: Option<Number<u16>>,
    pub priority_bits: Option<Number<u8>>,
    pub mpu_regions: Option<Number<u8>>,
    pub bit_banding: Option<bool>,
    pub vector_table: Number<u32>,
    pub systick_reference_divider: Option<Number<u32>>,
    pub systick_calibration: Number<u32>,
    pub high_vectors: bool,
    pub non_maskable_fiq: bool,
    pub thumb_exceptions: bool,
    pub clock: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [second_processor] table")]
pub(super) struct SecondProcessor {
    pub vector_table: Spanned<Number<u32>>,
    pub turn: Option<Spanned<Number<u32>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Memory {
    pub name: Option<String>,
    pub base: Spanned<Number<u32>>,
    pub size: Spanned<Number>,
    pub kind: Option<Spanned<String>>,
    pub fill: Option<Spanned<Number<u8>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Alias {
    pub base: Spanned<Number<u32>>,
    pub size: Spanned<Number>,
    pub target: Spanned<Number<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Device<'t> {
    pub name: Spanned<String>,
    pub model: Option<Spanned<String>>,
    pub base: Spanned<Number<u32>>,
    pub size: Option<Spanned<Number>>,
    #[serde(default)]
    pub interrupts: Vec<Spanned<toml::Value>>,
    #[serde(default)]
    pub registers: Vec<Register>,
    pub clock: Option<Spanned<String>>,
    /// It has been moved to `parameters`, and is here for the list of keys in messages.
    #[serde(rename = "config")]
    _config: Option<IgnoredAny>,
    #[serde(skip)]
    pub parameters: Config<'t>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[part]] table")]
pub(super) struct Part<'t> {
    pub name: Spanned<String>,
    pub model: Spanned<String>,
    pub bus: Option<Spanned<String>>,
    pub address: Option<Spanned<Number<u8>>>,
    pub select: Option<Spanned<String>>,
    pub clock: Option<Spanned<String>>,
    /// As a device's.
    #[serde(rename = "config")]
    _config: Option<IgnoredAny>,
    #[serde(skip)]
    pub parameters: Config<'t>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[clock]] table")]
pub(super) struct Clock {
    pub name: Spanned<String>,
    /// Not a [`Number`], whose `"16M"` would be 16,777,216.
    pub hz: Option<Spanned<u32>>,
    pub source: Option<Spanned<String>>,
    pub multiply: Option<Spanned<Number<u32>>>,
    pub divide: Option<Spanned<Number<u32>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[wire]] table")]
pub(super) struct Wire {
    pub from: Spanned<String>,
    to: Spanned<Targets>,
}

impl Wire {
    pub fn targets(&self) -> Checked<Vec<Spanned<String>>> {
        match self.to.get_ref() {
            Targets::One(name) => Ok(vec![Spanned::new(self.to.span(), name.clone())]),
            Targets::List(names) if names.is_empty() => {
                Err(Mistake::at(&self.to, "a wire must lead somewhere"))
            }
            Targets::List(names) => Ok(names.clone()),
        }
    }
}

enum Targets {
    One(String),
    List(Vec<Spanned<String>>),
}

impl<'de> Deserialize<'de> for Targets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyTargets)
    }
}

struct AnyTargets;

impl<'de> Visitor<'de> for AnyTargets {
    type Value = Targets;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("\"DEVICE.port\", or a list of them")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Targets, E> {
        Ok(Targets::One(name.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, names: A) -> Result<Targets, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(names)).map(Targets::List)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Register {
    pub name: String,
    pub offset: Spanned<Number<u32>>,
    #[serde(default)]
    pub value: Number<u32>,
    #[serde(default)]
    pub read_only: bool,
}

/// An integer, or a string such as `"64K"`.
#[derive(Clone, Copy, Default)]
pub(super) struct Number<T = u64>(pub T);

impl<'de, T: TryFrom<u64>> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = deserializer.deserialize_any(AnyNumber)?;
        let too_large =
            |_| de::Error::custom(format!("{number:#x} does not fit in {} bits", 8 * size_of::<T>()));
        T::try_from(number).map(Number).map_err(too_large)
    }
}

struct AnyNumber;

impl Visitor<'_> for AnyNumber {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number such as 4096, 0x1000 or \"64K\"")
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<u64, E> {
        u64::try_from(number).map_err(|_| E::custom("this cannot be negative"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<u64, E> {
        parse_size(text).map_err(E::custom)
    }
}
