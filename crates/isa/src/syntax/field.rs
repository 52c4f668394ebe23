//! Reading and writing the bits of an instruction word.

use super::Problem;

/// A partly known word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits {
    pub mask: u32,
    pub value: u32,
}

impl Bits {
    #[inline]
    pub fn matches(self, word: u32) -> bool {
        word & self.mask == self.value
    }

    /// Settles more bits. Those that were known must keep their values.
    #[inline]
    pub fn put(&mut self, mask: u32, value: u32) -> Result<(), Problem> {
        if (self.value ^ value) & self.mask & mask != 0 {
            return Err(Problem::Tied);
        }
        self.mask |= mask;
        self.value |= value;
        Ok(())
    }
}

/// As many as the offset of BL has.
const MAX_RUNS: usize = 5;

/// An unsigned number that is spread over runs of adjacent bits. It may have no bits at all.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// The position and width of each run, most significant first.
    runs: [(u8, u8); MAX_RUNS],
    count: u8,
    width: u8,
}

impl Field {
    pub(crate) const fn new(runs: &[(u8, u8)]) -> Field {
        let mut field = Field { runs: [(0, 0); MAX_RUNS], count: 0, width: 0 };
        while (field.count as usize) < runs.len() {
            let run = runs[field.count as usize];
            field.runs[field.count as usize] = run;
            field.width += run.1;
            field.count += 1;
        }
        field
    }

    #[inline]
    fn runs(&self) -> &[(u8, u8)] {
        &self.runs[..self.count.into()]
    }

    #[inline]
    pub(crate) fn width(&self) -> u32 {
        self.width.into()
    }

    /// The greatest number that it holds.
    #[inline]
    pub(crate) fn max(&self) -> u32 {
        (1 << self.width) - 1
    }

    pub(crate) fn mask(&self) -> u32 {
        self.runs().iter().fold(0, |mask, &(shift, width)| mask | ((1 << width) - 1) << shift)
    }

    #[inline]
    pub(crate) fn read(&self, word: u32) -> u32 {
        self.runs()
            .iter()
            .fold(0, |number, &(shift, width)| number << width | word >> shift & ((1 << width) - 1))
    }

    /// Writes as many of the low bits of `number` as it holds.
    #[inline]
    pub(crate) fn write(&self, mut number: u32, bits: &mut Bits) -> Result<(), Problem> {
        for &(shift, width) in self.runs().iter().rev() {
            let ones = (1 << width) - 1;
            bits.put(ones << shift, (number & ones) << shift)?;
            number >>= width;
        }
        Ok(())
    }
}
