//! Writes what the encoder and printer know: each encoding, and the forms in which it is written.

use std::collections::HashMap;

use super::form::{Form, forms};
use super::pattern::Cube;
use super::row::{Row, features};
use super::{Result, row_id};

pub fn write(rows: &[Row]) -> Result<String> {
    let mut constants = Constants::default();
    let (mut encodings, mut all_forms, mut order) = (Vec::new(), Vec::new(), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        let first = all_forms.len();
        for form in row.locate(forms(row))? {
            all_forms.push(form_literal(&form, row_id(index), &mut constants));
            let key = (!row.space.is_thumb(), form.mnemonic, row.pattern.width, row.label.clone());
            order.push((key, order.len()));
        }
        encodings.push(row.locate(encoding_literal(row, first, all_forms.len()))?);
    }
    order.sort();
    let by_mnemonic: Vec<String> = order.iter().map(|(_, index)| index.to_string()).collect();
    Ok([
        constants.text,
        array("ENCODINGS", "Encoding", &encodings),
        array("FORMS", "Form", &all_forms),
        array("BY_MNEMONIC", "u16", &by_mnemonic),
    ]
    .concat())
}

fn array(name: &str, element: &str, items: &[String]) -> String {
    format!("pub static {name}: [{element}; {}] = [\n{}\n];\n", items.len(), items.join(",\n"))
}

fn cube_literal(cube: &Cube) -> String {
    format!("Bits {{ mask: {:#x}, value: {:#x} }}", cube.mask, cube.value)
}

fn encoding_literal(row: &Row, first_form: usize, end_form: usize) -> Result<String> {
    let (fixed, should_be) = (row.pattern.fixed, row.pattern.should_be);
    let set = if row.space.is_thumb() { "Thumb" } else { "Arm" };
    let conditioning = match row.pattern.mask('c') {
        Ok(mask) => format!("Field({})", mask.trailing_zeros()),
        Err(_) if row.is_unconditional() || !row.space.is_thumb() => "Never".to_owned(),
        Err(_) => "ItBlock".to_owned(),
    };
    let named: Vec<&str> = row.entry.items("named").flat_map(str::split_whitespace).collect();
    let exceptions: Vec<String> = row.exceptions.iter().map(cube_literal).collect();
    Ok(format!(
        "Encoding {{ name: {:?}, label: {:?}, set: InstructionSet::{set}, size: {}, mask: {:#x}, \
         value: {:#x}, needs: {}, named_by: {}, conditioning: Conditioning::{conditioning}, \
         diagram: {:?}, exceptions: &[{}], forms: {first_form}..{end_form} }}",
        row.name,
        row.label,
        row.pattern.width / 8,
        fixed.mask | should_be.mask,
        fixed.value | should_be.value,
        features(&row.needs()),
        features(&named),
        row.diagram,
        exceptions.join(", "),
    ))
}

fn form_literal(form: &Form, row: usize, constants: &mut Constants) -> String {
    let slots: Vec<String> = form.slots.iter().map(|slot| constants.name("Slot", slot.clone())).collect();
    format!(
        "Form {{ mnemonic: {:?}, data_type: {:?}, flag_setting: FlagSetting::{}, wide_suffix: {}, slots: {}, \
         given: {}, row: {row} }}",
        form.mnemonic,
        form.data_type,
        form.flag_setting,
        form.wide_suffix,
        constants.name("&[Slot]", format!("&[{}]", slots.join(", "))),
        cube_literal(&form.given),
    )
}

/// Gives each distinct expression a name, so that it is compiled and stored once.
#[derive(Default)]
struct Constants {
    text: String,
    names: HashMap<String, String>,
}

impl Constants {
    fn name(&mut self, type_name: &str, expression: String) -> String {
        let fresh = format!("C{}", self.names.len());
        let name = self.names.entry(expression).or_insert_with_key(|expression| {
            self.text += &format!("const {fresh}: {type_name} = {expression};\n");
            fresh
        });
        name.clone()
    }
}
