//! The values that several commands take. Each parser suits clap's `value_parser`.

use std::io::Write;
use std::path::Path;

use opposable_isa::{Core, Features};
use opposable_machine::image::{Format, Image, ImageError};
pub use opposable_machine::text::{parse_address, parse_number, parse_size};

use super::output::{self, printable};
use super::{Outcome, status};

/// Reads `--cpu`.
pub fn parse_cpu(name: &str) -> Result<Core, String> {
    Core::by_name(name).ok_or_else(|| {
        let names: Vec<&str> = Core::ALL.iter().map(|core| core.name).collect();
        format!("there is no such CPU; choose from {}", names.join(", "))
    })
}

pub(super) fn list_cpus() -> Outcome {
    let mut out = output::stdout();
    for core in Core::ALL {
        let versions = [(Features::FP5, "FPv5"), (Features::VFP4, "VFPv4"), (Features::VFP3, "VFPv3")];
        let version =
            versions.iter().find(|(feature, _)| core.has(*feature)).map_or("VFPv2", |found| found.1);
        let precision = if core.has(Features::VFP_DOUBLE) { "" } else { ", single precision" };
        let fpu = if core.has(Features::VFP2) { format!("{version}{precision}") } else { "no FPU".into() };
        writeln!(out, "{:15}{fpu}", core.name)?;
    }
    out.flush()?;
    Ok(status::SUCCESS)
}

/// Opens an image, and warns about what will not be as the user may expect.
pub fn open_image(path: &Path, base: Option<u32>, cpu: Option<Core>) -> Result<Image, ImageError> {
    Image::open(path, base).inspect(|image| warn_about_image(image, base, cpu))
}

pub(super) fn warn_about_image(image: &Image, base: Option<u32>, cpu: Option<Core>) {
    let name = printable(&image.name);
    if base.is_some() && image.format != Format::Raw {
        output::warning(format_args!(
            "--base is ignored: {name} is {}, with its own addresses",
            image.format
        ));
    }
    if let (None, Some(core), Some(architecture)) = (cpu, image.core, image.newer_architecture) {
        output::warning(format_args!(
            "{name} is built for {architecture}, which is not supported; taking it as code for {}",
            core.name
        ));
    }
}

/// Reads `--hex`: halfwords as objdump prints them, or words if `arm`. Returns bytes in memory order.
pub fn parse_hex(text: &str, arm: bool) -> Result<Vec<u8>, String> {
    let (size, unit) = if arm { (4, "words of 8 digits") } else { (2, "halfwords of 4 digits") };
    let mut bytes = Vec::new();
    for group in digit_groups("--hex", text)? {
        if !group.len().is_multiple_of(2 * size) {
            return Err(format!("--hex takes {unit}, not `{group}`; --bytes takes bytes in memory order"));
        }
        bytes.extend(decode_pairs(group).chunks(size).flat_map(|unit| unit.iter().rev()));
    }
    Ok(bytes)
}

/// Reads `--bytes`: `01 eb 03 02`, `01eb0302`, `0x01, 0xeb` or `\x01\xeb`.
pub fn parse_bytes(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    for group in digit_groups("--bytes", text)? {
        if group.len() > 1 && !group.len().is_multiple_of(2) {
            return Err(format!("--bytes takes pairs of digits, but `{group}` has an odd number"));
        }
        bytes.extend(decode_pairs(group));
    }
    Ok(bytes)
}

/// The runs of hexadecimal digits in `text`, without the punctuation of C and Python around them.
fn digit_groups<'a>(flag: &str, text: &'a str) -> Result<Vec<&'a str>, String> {
    let trimmed = text.trim();
    let unquoted = trimmed.strip_prefix("b'").or(trimmed.strip_prefix("b\"")).unwrap_or(trimmed);
    let words = unquoted.split(|c: char| c.is_whitespace() || ",;:_\\[]{}\"'".contains(c));
    let digits = |word: &'a str| {
        let digits = ["0x", "0X", "x"].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(word);
        let valid = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        valid.then_some(digits).ok_or_else(|| format!("{flag}: `{}` is not hexadecimal", printable(word)))
    };
    let groups: Vec<&str> = words.filter(|word| !word.is_empty()).map(digits).collect::<Result<_, _>>()?;
    if groups.is_empty() { Err(format!("{flag} is empty")) } else { Ok(groups) }
}

fn decode_pairs(digits: &str) -> Vec<u8> {
    let add = |value: u8, digit: &u8| value << 4 | char::from(*digit).to_digit(16).unwrap_or(0) as u8;
    digits.as_bytes().chunks(2).map(|pair| pair.iter().fold(0, add)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADD: [u8; 4] = [0x01, 0xeb, 0x03, 0x02];

    #[test]
    fn hex_is_read_as_objdump_prints_it() {
        for text in ["eb01 0203", "EB010203", "0xeb01, 0x0203", "eb01\n0203\n"] {
            assert_eq!(parse_hex(text, false).unwrap(), ADD, "{text}");
        }
        assert_eq!(parse_hex("e0812003", true).unwrap(), [0x03, 0x20, 0x81, 0xe0]);
        assert!(parse_hex("01 eb", false).unwrap_err().contains("--bytes"));
        assert!(parse_hex("eb01", true).is_err());
    }

    #[test]
    fn bytes_are_read_in_every_usual_spelling() {
        for text in
            ["01 eb 03 02", "01eb0302", "0x01, 0xeb, 0x3, 0X02", r"\x01\xeb\x03\x02", r"b'\x01\xeb\x03\x02'"]
        {
            assert_eq!(parse_bytes(text).unwrap(), ADD, "{text}");
        }
        for text in ["", "01e", "0x", "zz", "é1"] {
            assert!(parse_bytes(text).is_err(), "{text}");
        }
    }
}
