//! Writes the description of each encoding.

use super::row::{Row, features};
use super::{Result, row_id};

pub fn write(rows: &[Row]) -> Result<String> {
    let mut out =
        format!("pub static ENCODINGS: [Encoding; {}] = [\n    Encoding::UNALLOCATED,\n", row_id(rows.len()));
    for row in rows {
        out += &format!(
            "    Encoding {{ name: {:?}, label: {:?}, diagram: {:?}, needs: {} }},\n",
            row.name,
            row.label,
            row.diagram,
            features(&row.needs())
        );
    }
    Ok(out + "];\n")
}
