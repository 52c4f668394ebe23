//! Brings our text and LLVM's to one spelling, so that only differences of meaning remain.

use opposable_isa::Insn;

/// Our text at the address whose PC is zero, where a target is the offset that LLVM prints.
pub fn ours(insn: &Insn) -> Vec<String> {
    normalise(&insn.display(insn.set.pc(0).wrapping_neg()).to_string())
}

pub fn normalise(text: &str) -> Vec<String> {
    let text = text.split(" @").next().unwrap_or_default().to_lowercase();
    let (mnemonic, operands) = text.split_once(' ').unwrap_or((&text, ""));
    let mut spaced = String::new();
    for symbol in operands.replace(", #0]!", "]!").replace(", #0]", "]").chars() {
        match symbol {
            '[' | ']' | '{' | '}' | '!' | '^' => spaced.extend([' ', symbol, ' ']),
            ',' | '#' => spaced.push(' '),
            _ => spaced.push(symbol),
        }
    }
    let operands = spaced.split_whitespace().flat_map(operand);
    [conditions(&mnemonic.replace(".w", ""))].into_iter().chain(operands).collect()
}

/// Renames the conditions HS and LO, which end a mnemonic or stand before its data type.
fn conditions(mnemonic: &str) -> String {
    let (name, data_type) = mnemonic.split_at(mnemonic.find('.').unwrap_or(mnemonic.len()));
    match (name.strip_suffix("hs"), name.strip_suffix("lo")) {
        (Some(stem), _) => format!("{stem}cs{data_type}"),
        (_, Some(stem)) => format!("{stem}cc{data_type}"),
        _ => mnemonic.to_owned(),
    }
}

fn operand(word: &str) -> Vec<String> {
    let range = word.split_once('-').and_then(|(first, last)| {
        let number = |register: &str| register.strip_prefix(['s', 'd'])?.parse::<u32>().ok();
        Some(number(first)?..=number(last)?)
    });
    if let Some(range) = range {
        return range.map(|number| format!("{}{number}", &word[..1])).collect();
    }
    let integer = word.strip_prefix("0x").map_or(word.parse(), |digits| i64::from_str_radix(digits, 16));
    vec![match (integer, word.parse::<f64>()) {
        _ if word == "-0" => word.to_owned(),
        (Ok(integer), _) => (integer as u32).to_string(),
        (_, Ok(float)) => format!("{float:e}"),
        _ => conditions(word),
    }]
}
