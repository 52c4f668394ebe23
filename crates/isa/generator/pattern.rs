//! Bit patterns, their lettered fields, and sets of instruction words.

use super::Result;

/// The words whose bits under `mask` equal `value`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cube {
    pub mask: u32,
    pub value: u32,
}

impl Cube {
    pub fn meets(self, other: Cube) -> bool {
        (self.value ^ other.value) & self.mask & other.mask == 0
    }

    pub fn intersect(self, other: Cube) -> Option<Cube> {
        self.meets(other).then_some(Cube { mask: self.mask | other.mask, value: self.value | other.value })
    }

    /// Disjoint cubes that hold the words of `self` that are not in `other`.
    pub fn subtract(self, other: Cube) -> Vec<Cube> {
        if !self.meets(other) {
            return vec![self];
        }
        let mut rest = self;
        let split = |bit: u32| {
            let outside = Cube { mask: rest.mask | bit, value: rest.value | !other.value & bit };
            rest = Cube { mask: outside.mask, value: outside.value ^ bit };
            outside
        };
        bits_of(other.mask & !self.mask).map(split).collect()
    }

    /// The same constraints, less those on `bits`.
    pub fn without(self, bits: u32) -> Cube {
        Cube { mask: self.mask & !bits, value: self.value & !bits }
    }

    fn set(&mut self, bit: u32, one: bool) {
        self.mask |= bit;
        self.value |= if one { bit } else { 0 };
    }
}

/// Each set bit of `mask` on its own, highest first.
fn bits_of(mask: u32) -> impl Iterator<Item = u32> {
    (0..32).rev().map(|position| 1 << position).filter(move |bit| mask & bit != 0)
}

/// Adjacent bits of a field.
#[derive(Clone, Copy)]
pub struct Run {
    pub shift: u32,
    pub width: u32,
}

pub struct Pattern {
    pub width: u32,
    pub fixed: Cube,
    pub should_be: Cube,
    /// The letter and the bits of each field.
    fields: Vec<(char, u32)>,
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Pattern> {
        let width = text.chars().filter(char::is_ascii_alphanumeric).count() as u32;
        if width != 16 && width != 32 {
            return Err(format!("the pattern has {width} bits, not 16 or 32"));
        }
        let mut pattern =
            Pattern { width, fixed: Cube::default(), should_be: Cube::default(), fields: Vec::new() };
        let mut position = width;
        let mut in_brackets = false;
        for symbol in text.chars() {
            match symbol {
                ' ' => {}
                '(' | ')' => in_brackets = symbol == '(',
                '0' | '1' => {
                    position -= 1;
                    let cube = if in_brackets { &mut pattern.should_be } else { &mut pattern.fixed };
                    cube.set(1 << position, symbol == '1');
                }
                _ if symbol.is_ascii_alphabetic() && !in_brackets => {
                    position -= 1;
                    match pattern.fields.iter_mut().find(|field| field.0 == symbol) {
                        Some(field) => field.1 |= 1 << position,
                        None => pattern.fields.push((symbol, 1 << position)),
                    }
                }
                _ => return Err(format!("`{symbol}` cannot stand there in a pattern")),
            }
        }
        Ok(pattern)
    }

    pub fn has(&self, letter: char) -> bool {
        self.fields.iter().any(|field| field.0 == letter)
    }

    pub fn mask(&self, letter: char) -> Result<u32> {
        let field = self.fields.iter().find(|field| field.0 == letter);
        field.map(|field| field.1).ok_or(format!("the pattern has no field `{letter}`"))
    }

    /// The bits of the fields that `letters` names, joined with the most significant first.
    pub fn runs(&self, letters: &str) -> Result<Vec<Run>> {
        let mut runs: Vec<Run> = Vec::new();
        for letter in letters.chars() {
            for shift in bits_of(self.mask(letter)?).map(u32::trailing_zeros) {
                match runs.last_mut() {
                    Some(run) if run.shift == shift + 1 => *run = Run { shift, width: run.width + 1 },
                    _ => runs.push(Run { shift, width: 1 }),
                }
            }
        }
        Ok(runs)
    }

    /// Reads terms such as `d=15 S=1` or `c=111x`: a decimal number, or bits of which `x` may be either.
    pub fn constraint(&self, text: &str) -> Result<Cube> {
        let mut cube = Cube::default();
        for term in text.split([' ', '+']).filter(|term| !term.is_empty()) {
            let malformed = || format!("`{term}` does not give a field a value that fits");
            let (letter, value) = term.split_once('=').ok_or_else(malformed)?;
            let mask = self.mask(letter.parse().map_err(|_| malformed())?)?;
            let width = mask.count_ones() as usize;
            let digits = value.parse::<u32>().map_or(value.to_owned(), |number| format!("{number:0width$b}"));
            if digits.len() != width || !digits.chars().all(|digit| "01x".contains(digit)) {
                return Err(malformed());
            }
            for (bit, digit) in bits_of(mask).zip(digits.chars()).filter(|(_, digit)| *digit != 'x') {
                cube.set(bit, digit == '1');
            }
        }
        Ok(cube)
    }
}
