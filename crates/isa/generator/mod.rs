//! Reads the encoding table, checks it, and writes Rust from it. `table/README.md` describes the notation.

mod decoder;
mod encodings;
mod family;
mod form;
mod operand;
mod pattern;
mod row;
mod source;
mod tree;

pub use source::Source;

use row::Row;

/// What is wrong with the table. Whoever knows the file and line puts them in front.
type Result<T> = std::result::Result<T, String>;

pub struct Output {
    pub decoder: String,
    pub encodings: String,
}

pub fn generate(sources: &[Source]) -> Result<Output> {
    let mut rows = Vec::new();
    for entry in source::read(sources)? {
        rows.extend(Row::parse(&entry).map_err(|error| format!("{}: {error}", entry.place))?);
    }
    check_disjoint(&rows)?;
    Ok(Output { decoder: decoder::write(&rows)?, encodings: encodings::write(&rows)? })
}

/// No bit pattern may belong to two rows, so that their order never matters.
fn check_disjoint(rows: &[Row]) -> Result<()> {
    for (index, row) in rows.iter().enumerate() {
        let rivals = rows[..index]
            .iter()
            .filter(|other| other.pattern.fixed.meets(row.pattern.fixed) && other.space == row.space);
        for rival in rivals {
            let shared = row.cubes.iter().find_map(|a| rival.cubes.iter().find_map(|b| a.intersect(*b)));
            if let Some(cube) = shared {
                return Err(format!(
                    "{}: {} overlaps {} ({}), as in {:#x}; give one of them an `except`",
                    row.place, row.name, rival.name, rival.place, cube.value
                ));
            }
        }
    }
    Ok(())
}

/// The number by which the crate knows the row at `index`. Zero stands for unallocated patterns.
fn row_id(index: usize) -> usize {
    index + 1
}
