//! The binary formats, and how a bit pattern is taken apart.

use super::fpscr::{ALTERNATIVE_HALF, DEFAULT_NAN, FLUSH_TO_ZERO, INPUT_DENORMAL, INVALID};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Format {
    exponent_bits: u32,
    pub(super) fraction_bits: u32,
    /// False in the alternative half format, whose top exponent holds numbers, not infinities and NaNs.
    pub(super) has_specials: bool,
}

/// `significand` × 2^`exponent`. An inexact result sets the lowest bit, far below where it will be rounded.
#[derive(Clone, Copy)]
pub(super) struct Real {
    pub negative: bool,
    pub significand: u128,
    pub exponent: i32,
}

impl Real {
    /// The same value, which is not zero, with its highest set bit moved up to bit `top`.
    pub fn normalised(self, top: u32) -> Real {
        let shift = top - self.significand.ilog2();
        Real { significand: self.significand << shift, exponent: self.exponent - shift as i32, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Zero,
    Finite,
    Infinity,
    QuietNan,
    SignallingNan,
}

/// An input of an operation, after flushing to zero.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub bits: u64,
    pub class: Class,
    pub value: Real,
}

impl Operand {
    pub fn is_nan(&self) -> bool {
        matches!(self.class, Class::QuietNan | Class::SignallingNan)
    }
}

impl Format {
    pub(super) const SINGLE: Format = Format { exponent_bits: 8, fraction_bits: 23, has_specials: true };
    pub(super) const DOUBLE: Format = Format { exponent_bits: 11, fraction_bits: 52, has_specials: true };

    /// The half-precision format that `fpscr` selects.
    pub(super) fn half(fpscr: u32) -> Format {
        Format { exponent_bits: 5, fraction_bits: 10, has_specials: fpscr & ALTERNATIVE_HALF == 0 }
    }

    pub(super) const fn sign_bit(self) -> u64 {
        1 << (self.exponent_bits + self.fraction_bits)
    }

    pub(super) const fn magnitude(self, bits: u64) -> u64 {
        bits & (self.sign_bit() - 1)
    }

    pub(super) const fn smallest_normal(self) -> u64 {
        1 << self.fraction_bits
    }

    /// The power of two that the smallest normal number is.
    pub(super) const fn min_exponent(self) -> i32 {
        2 - (1 << (self.exponent_bits - 1))
    }

    pub(super) const fn zero(self, negative: bool) -> u64 {
        if negative { self.sign_bit() } else { 0 }
    }

    pub(super) const fn infinity(self, negative: bool) -> u64 {
        self.zero(negative) | (self.sign_bit() - self.smallest_normal())
    }

    pub(super) const fn largest(self, negative: bool) -> u64 {
        self.zero(negative) | (if self.has_specials { self.infinity(false) } else { self.sign_bit() } - 1)
    }

    const fn quiet_bit(self) -> u64 {
        self.smallest_normal() >> 1
    }

    pub(super) const fn default_nan(self) -> u64 {
        self.infinity(false) | self.quiet_bit()
    }

    pub(super) const fn is_denormal(self, bits: u64) -> bool {
        self.magnitude(bits) != 0 && self.magnitude(bits) < self.smallest_normal()
    }

    /// Whether denormals become zero. Those of half precision never do.
    pub(super) fn flushes(self, fpscr: u32) -> bool {
        fpscr & FLUSH_TO_ZERO != 0 && self != Format::half(fpscr)
    }

    #[inline]
    pub(super) fn unpack(self, mut bits: u64, fpscr: &mut u32) -> Operand {
        if self.is_denormal(bits) && self.flushes(*fpscr) {
            *fpscr |= INPUT_DENORMAL;
            bits &= self.sign_bit();
        }
        let magnitude = self.magnitude(bits);
        let class = match magnitude {
            0 => Class::Zero,
            _ if magnitude <= self.largest(false) => Class::Finite,
            _ if magnitude == self.infinity(false) => Class::Infinity,
            _ if magnitude & self.quiet_bit() != 0 => Class::QuietNan,
            _ => Class::SignallingNan,
        };
        // Denormals share the exponent of the smallest normals, and lack their leading one.
        let binades_above_smallest = (magnitude >> self.fraction_bits).saturating_sub(1);
        let value = Real {
            negative: bits & self.sign_bit() != 0,
            significand: u128::from(magnitude - (binades_above_smallest << self.fraction_bits)),
            exponent: self.min_exponent() + binades_above_smallest as i32 - self.fraction_bits as i32,
        };
        Operand { bits, class, value }
    }

    /// The result of an operation that has no meaningful one.
    pub(super) fn invalid(self, fpscr: &mut u32) -> u64 {
        *fpscr |= INVALID;
        self.default_nan()
    }

    /// The result if any operand is a NaN: the first signalling one, or else the first quiet one.
    #[inline]
    pub(super) fn propagate_nan(self, operands: &[Operand], fpscr: &mut u32) -> Option<u64> {
        let first = |class| operands.iter().find(|operand| operand.class == class);
        let nan = first(Class::SignallingNan).or_else(|| first(Class::QuietNan))?;
        if nan.class == Class::SignallingNan {
            *fpscr |= INVALID;
        }
        Some(if *fpscr & DEFAULT_NAN != 0 { self.default_nan() } else { nan.bits | self.quiet_bit() })
    }
}
