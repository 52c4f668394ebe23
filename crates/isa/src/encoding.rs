//! What the table says about each encoding.

use crate::Features;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InstructionSet {
    Thumb,
    Arm,
}

/// One row of the table.
#[derive(Debug)]
pub struct Encoding {
    pub name: &'static str,
    pub label: &'static str,
    pub diagram: &'static str,
    pub needs: Features,
}

impl Encoding {
    const UNALLOCATED: Encoding = Encoding { name: "", label: "", diagram: "", needs: Features::empty() };
}

include!(concat!(env!("OUT_DIR"), "/encodings.rs"));
