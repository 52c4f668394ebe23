//! Expands a row's `syntax` lines into forms, each with an exact list of operands.

use super::Result;
use super::operand::{Operands, shift_letters, split};
use super::pattern::Cube;
use super::row::Row;

pub struct Form {
    pub mnemonic: String,
    pub data_type: String,
    /// A variant of `FlagSetting`.
    pub flag_setting: &'static str,
    pub wide_suffix: bool,
    /// The bits that choosing this form settles, beyond those of the pattern.
    pub given: Cube,
    pub slots: Vec<String>,
}

pub fn forms(row: &Row) -> Result<Vec<Form>> {
    let mut forms = Vec::new();
    for line in row.entry.values("syntax") {
        let (text, condition) = line.split_once(" if ").unwrap_or((line, ""));
        let (head, operands) = text.split_once(' ').unwrap_or((text, ""));
        let (name, data_type) = head.split_at(head.find('.').unwrap_or(head.len()));
        let (mnemonic, flags) = name.split_at(name.find('{').unwrap_or(name.len()));
        let flag_setting = match flags {
            "" => "Never",
            "{S}" if row.pattern.mask('S')? == 1 << 20 => "Optional",
            "{s}" => "OutsideIt",
            "{s!}" => "Always",
            _ => return Err(format!("`{flags}` cannot follow a mnemonic here")),
        };
        for (operands, implied) in variants(&split(operands)) {
            let reader = Operands(&row.pattern);
            forms.push(Form {
                mnemonic: mnemonic.to_owned(),
                data_type: data_type.replace(".w", ""),
                flag_setting,
                wide_suffix: data_type == ".w",
                given: row.pattern.constraint(&format!("{condition} {implied}"))?,
                slots: operands.iter().map(|operand| reader.slot(operand)).collect::<Result<_>>()?,
            });
        }
    }
    Ok(forms)
}

/// Each way to write `operands`, with the constraint that it implies. Those that get printed come first.
fn variants(operands: &[&str]) -> Vec<(Vec<String>, String)> {
    let Some((first, rest)) = operands.split_first() else { return vec![(Vec::new(), String::new())] };
    let tails = variants(rest);
    let with = |operand: Option<String>, constraint: &str| -> Vec<_> {
        let join = |(tail, implied): &(Vec<String>, String)| {
            (operand.iter().chain(tail).cloned().collect(), format!("{implied} {constraint}"))
        };
        tails.iter().map(join).collect()
    };
    if let Some(base) = first.strip_suffix("{!}") {
        return [with(Some(base.to_owned()), "W=0"), with(Some(format!("{base}!")), "W=1")].concat();
    }
    let Some(optional) = first.strip_suffix('?') else { return with(Some(first.to_string()), "") };
    let written = with(Some(optional.to_owned()), "");
    if optional == "Rd" {
        // Left out, the destination is the register that follows.
        let mut merged = tails;
        merged.iter_mut().for_each(|(tail, _)| tail[0] += "=d");
        [written, merged].concat()
    } else {
        let zeros: String = shift_letters(optional).chars().map(|letter| format!("{letter}=0 ")).collect();
        [with(None, &zeros), written].concat()
    }
}
