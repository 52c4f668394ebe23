//! The tables, against values from ST's manuals, data sheets and headers, and from probe-rs.

mod buses;
mod facts;
mod names;
mod pins;
mod sources;
mod transfers;

use opposable_chips::stm32::{self, Part};

fn part(name: &str) -> Part {
    stm32::find(name).unwrap()
}
