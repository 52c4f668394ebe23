//! The exact ratio of two clocks.

use std::num::NonZeroU64;
use std::ops::Mul;

use serde::{Deserialize, Serialize};

/// A fraction in its lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    numerator: u64,
    denominator: NonZeroU64,
}

impl Ratio {
    /// The rate of a gated clock.
    pub const ZERO: Ratio = Ratio { numerator: 0, denominator: NonZeroU64::MIN };
    pub const ONE: Ratio = Ratio { numerator: 1, denominator: NonZeroU64::MIN };

    /// A `denominator` of zero gives [`Ratio::ZERO`].
    pub fn new(numerator: u64, denominator: u64) -> Ratio {
        Ratio::reduced(numerator.into(), denominator.into())
    }

    /// Exact if both terms then fit in 64 bits, as those of real clock trees do. Otherwise low bits are dropped.
    fn reduced(numerator: u128, denominator: u128) -> Ratio {
        if numerator == 0 || denominator == 0 {
            return Ratio::ZERO;
        }
        let common = greatest_common_divisor(numerator, denominator);
        let (numerator, denominator) = (numerator / common, denominator / common);
        let excess = u64::BITS.saturating_sub((numerator | denominator).leading_zeros());
        let denominator = NonZeroU64::new((denominator >> excess) as u64).unwrap_or(NonZeroU64::MIN);
        Ratio { numerator: (numerator >> excess) as u64, denominator }
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.numerator == 0
    }

    /// One over this. That of zero is zero.
    pub fn inverse(self) -> Ratio {
        Ratio::new(self.denominator.get(), self.numerator)
    }

    /// `count` times this, rounded down. It saturates.
    #[inline]
    pub fn times(self, count: u64) -> u64 {
        if self == Ratio::ONE {
            return count;
        }
        if let Some(product) = count.checked_mul(self.numerator) {
            return product / self.denominator;
        }
        let product = u128::from(count) * u128::from(self.numerator) / u128::from(self.denominator.get());
        product.try_into().unwrap_or(u64::MAX)
    }

    /// What [`Ratio::times`] drops from its result, with the numerator and the denominator that it is a fraction of.
    pub fn remainder_and_terms(self, count: u64) -> (u64, u64, u64) {
        let remainder = u128::from(count) * u128::from(self.numerator) % u128::from(self.denominator.get());
        (remainder as u64, self.numerator, self.denominator.get())
    }

    /// The least count for which [`Ratio::times`] gives `product` or more, if there is one.
    #[inline]
    pub fn count_to_reach(self, product: u64) -> Option<u64> {
        if self == Ratio::ONE || product == 0 {
            return Some(product);
        }
        if let Some(scaled) = product.checked_mul(self.denominator.get()) {
            return (!self.is_zero()).then(|| scaled.div_ceil(self.numerator));
        }
        let scaled = u128::from(product) * u128::from(self.denominator.get());
        (!self.is_zero()).then(|| scaled.div_ceil(self.numerator.into()).try_into().ok())?
    }
}

impl Mul for Ratio {
    type Output = Ratio;

    fn mul(self, other: Ratio) -> Ratio {
        Ratio::reduced(
            u128::from(self.numerator) * u128::from(other.numerator),
            u128::from(self.denominator.get()) * u128::from(other.denominator.get()),
        )
    }
}

fn greatest_common_divisor(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        let remainder = a % b;
        a = b;
        b = remainder;
    }
    a
}
