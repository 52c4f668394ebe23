//! Directives that write floating-point numbers. As in GNU as, a NaN keeps its sign and has every other bit set.

use object::Endian;

use crate::HalfFormat;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::sections::Content;
use crate::source::Cursor;

impl Assembler<'_> {
    pub(super) fn halves(&mut self, cursor: &mut Cursor) -> Result<()> {
        let format = self.attributes.half_format.unwrap_or(HalfFormat::Ieee);
        self.floats(cursor, 2, |cursor| {
            let start = cursor.position();
            let bits = half_bits(cursor.float()?, format);
            bits.map(u64::from).ok_or_else(|| {
                Problem::new(cursor.span_from(start), "this number does not fit in 16 bits of floating point")
            })
        })
    }

    pub(super) fn singles(&mut self, cursor: &mut Cursor) -> Result<()> {
        self.floats(cursor, 4, |cursor| {
            let value: f32 = cursor.float()?;
            Ok((value.to_bits() | if value.is_nan() { u32::MAX >> 1 } else { 0 }).into())
        })
    }

    pub(super) fn doubles(&mut self, cursor: &mut Cursor) -> Result<()> {
        let swaps_words = self.target.has_high_word_first() && !self.sections.endian.is_big_endian();
        self.floats(cursor, 8, |cursor| {
            let value: f64 = cursor.float()?;
            let bits = value.to_bits() | if value.is_nan() { u64::MAX >> 1 } else { 0 };
            Ok(if swaps_words { bits.rotate_left(u32::BITS) } else { bits })
        })
    }

    fn floats(
        &mut self,
        cursor: &mut Cursor,
        size: usize,
        read: impl Fn(&mut Cursor) -> Result<u64>,
    ) -> Result<()> {
        self.sections.mark(Content::Data);
        self.list(cursor, |asm, cursor| {
            asm.sections.emit_integer(read(cursor)?, size);
            Ok(())
        })
    }
}

/// The nearest number of half precision, unless `value` is beyond the format.
fn half_bits(value: f64, format: HalfFormat) -> Option<u16> {
    const INFINITY: u32 = 0x7c00;
    const LARGEST: u32 = 0x7fff;
    const FRACTION_BITS: i32 = 10;
    const LEAST_EXPONENT: i32 = -14;
    let magnitude = match format {
        HalfFormat::Ieee if value.is_nan() => LARGEST,
        HalfFormat::Ieee if value.is_infinite() => INFINITY,
        _ if !value.is_finite() => return None,
        _ => {
            let exponent = ((value.abs().to_bits() >> 52) as i32 - 1023).max(LEAST_EXPONENT);
            // With its leading one, the fraction carries into the exponent's field.
            let fraction = (value.abs() * 2f64.powi(FRACTION_BITS - exponent)).round_ties_even() as u32;
            let bits = (((exponent - LEAST_EXPONENT) as u32) << FRACTION_BITS) + fraction;
            let limit = if format == HalfFormat::Ieee { INFINITY - 1 } else { LARGEST };
            (bits <= limit).then_some(bits)?
        }
    };
    Some(u16::from(value.is_sign_negative()) << 15 | magnitude as u16)
}
