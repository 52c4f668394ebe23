//! Numbers, sizes and CPU names, as users write them in options and board files.

use opposable_isa::Core;

use super::printable;

/// Reads a number written as `4096`, `0x1000`, `0X1000`, `0x0800_0000` or `0b101`.
pub fn parse_number(text: &str) -> Result<u64, String> {
    let plain = text.trim().replace('_', "").to_ascii_lowercase();
    let (digits, radix) = match plain.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (plain.as_str(), 10),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err(format!("`{}` is not a number; write it like 4096 or 0x1000", printable(text)));
    }
    u64::from_str_radix(digits, radix).map_err(|_| format!("`{}` is too large", printable(text)))
}

/// Reads a number that fits 32 bits.
pub fn parse_address(text: &str) -> Result<u32, String> {
    u32::try_from(parse_number(text)?).map_err(|_| format!("`{}` does not fit in 32 bits", printable(text)))
}

/// Reads a number that may end in `K`, `M` or `G`, for powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let scaled = [("K", 10), ("M", 20), ("G", 30)].into_iter().find_map(|(unit, shift)| {
        let (number, rest) = upper.split_once(unit)?;
        ["", "B", "IB"].contains(&rest).then_some((number, shift))
    });
    let Some((number, shift)) = scaled else { return parse_number(text) };
    parse_number(number)
        .ok()
        .and_then(|number| number.checked_mul(1 << shift))
        .ok_or_else(|| format!("`{}` is not a size; write it like 4096, 0x1000, 64K or 1M", printable(text)))
}

/// Reads the name of a CPU.
pub fn parse_cpu(name: &str) -> Result<Core, String> {
    Core::by_name(name).ok_or_else(|| format!("there is no such CPU; choose from {}", cpu_names()))
}

/// The names that [`parse_cpu`] takes, for a message.
pub fn cpu_names() -> String {
    Core::ALL.iter().map(|core| core.name).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_every_usual_spelling() {
        for text in ["4096", "0x1000", "0X1000", "0x0000_1000", "4_096", " 4096 "] {
            assert_eq!(parse_number(text), Ok(4096), "{text}");
        }
        for text in ["", "0x", "-1", "+1", "1e3", "12ab", "é", "0x1_0000_0000_0000_0000"] {
            assert!(parse_number(text).is_err(), "{text}");
        }
        assert!(parse_address("0x1_0000_0000").is_err());
    }

    #[test]
    fn sizes_are_powers_of_1024() {
        for (text, size) in [("64K", 65536), ("64k", 65536), ("1M", 1 << 20), ("2 MiB", 2 << 20), ("0xb", 11)]
        {
            assert_eq!(parse_size(text), Ok(size), "{text}");
        }
        assert!(parse_size("K").is_err());
        assert!(parse_size("99999999999999G").is_err());
    }
}
