//! The syntax of board files. A later version may add keys, but must read every earlier file as it was.

use std::fmt;
use std::ops::Range;

use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};
use toml::Spanned;

use opposable_image::text::{parse_size, printable};

const VERSION: u64 = 1;

/// What is wrong with a file, and at which of its bytes.
pub(super) struct Mistake {
    pub place: Range<usize>,
    pub cause: String,
}

impl Mistake {
    pub fn at<T>(value: &Spanned<T>, cause: impl Into<String>) -> Mistake {
        Mistake { place: value.span(), cause: cause.into() }
    }

    pub fn describe(&self, text: &str) -> String {
        let line = 1 + text.bytes().take(self.place.start).filter(|&byte| byte == b'\n').count();
        let hint = match text.lines().nth(line - 1).unwrap_or_default() {
            fence if fence.trim_start().starts_with("```") => " (the line is a Markdown fence: remove it)",
            plain if plain.is_ascii() => "",
            _ => " (the line is not plain ASCII: is it UTF-8, with ordinary spaces and quotes?)",
        };
        format!("line {line}: {}{hint}", printable(&self.cause.replace('\n', "; ")))
    }
}

impl From<toml::de::Error> for Mistake {
    fn from(error: toml::de::Error) -> Mistake {
        let cause =
            error.message().replace("unknown field", "unknown key").replace("missing field", "missing key");
        Mistake { place: error.span().unwrap_or_default(), cause }
    }
}

pub(super) fn parse(text: &str) -> Result<File, Mistake> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<Spanned<Number>>,
    }

    // The version comes first, since a newer file may have keys that mean nothing yet.
    let document = toml::de::DeTable::parse(text)?;
    match Versioned::deserialize(toml::Deserializer::from(document.clone()))?.version {
        Some(version) if version.get_ref().0 == VERSION => {
            Ok(File::deserialize(toml::Deserializer::from(document))?)
        }
        Some(version) => Err(Mistake::at(
            &version,
            format!("this release reads board files of version {VERSION}, not {}", version.get_ref().0),
        )),
        None => {
            Err(Mistake { place: 0..0, cause: format!("a board file starts with `version = {VERSION}`") })
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(rename = "version")]
    _version: Number,
    #[serde(default, rename = "name")]
    _name: String,
    #[serde(default)]
    pub description: String,
    pub cpu: Spanned<String>,
    pub fpu: Option<bool>,
    pub clock_hz: Option<Spanned<Number<u32>>>,
    pub console: Option<Spanned<String>>,
    pub processor: Option<Spanned<Processor>>,
    #[serde(default)]
    pub memory: Vec<Memory>,
    #[serde(default)]
    pub alias: Vec<Alias>,
    #[serde(default)]
    pub device: Vec<Device>,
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
pub(super) struct Device {
    pub name: Spanned<String>,
    pub model: Option<Spanned<String>>,
    pub base: Spanned<Number<u32>>,
    pub size: Option<Spanned<Number>>,
    #[serde(default)]
    pub interrupts: Vec<Spanned<toml::Value>>,
    #[serde(default)]
    pub registers: Vec<Register>,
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
