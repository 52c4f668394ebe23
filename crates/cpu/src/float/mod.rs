//! Arm's floating-point arithmetic on bit patterns, exact in results and in cumulative flags.
//!
//! Each operation reads its modes from the FPSCR and raises its flags there. The common case runs on the
//! host's unit, as long as that is in its default mode; everything else is computed in integers.

mod arithmetic;
mod convert;
mod format;
pub mod fpscr;
mod round;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};
use std::sync::atomic::{self, AtomicBool};

use opposable_isa::Rounding;

use format::Format;

/// The bits of a floating-point number: `u32` in single precision, `u64` in double.
pub(crate) trait Float: Copy {
    type Host: Add<Output = Self::Host>
        + Sub<Output = Self::Host>
        + Mul<Output = Self::Host>
        + Div<Output = Self::Host>
        + Into<f64>;
    const FORMAT: Format;
    const ZERO: Self;

    fn to_u64(self) -> u64;
    /// Keeps the low bits.
    fn from_u64(bits: u64) -> Self;
    fn to_host(self) -> Self::Host;
    fn from_host(value: Self::Host) -> Self;
    fn host_nearest(value: f64) -> Self::Host;
    fn host_sqrt(a: Self::Host) -> Self::Host;
    fn host_mul_add(a: Self::Host, b: Self::Host, addend: Self::Host) -> Self::Host;
}

macro_rules! impl_float {
    ($bits:ty, $host:ty, $format:expr) => {
        impl Float for $bits {
            type Host = $host;
            const FORMAT: Format = $format;
            const ZERO: Self = 0;

            #[inline]
            fn to_u64(self) -> u64 {
                self.into()
            }
            #[inline]
            fn from_u64(bits: u64) -> Self {
                bits as $bits
            }
            #[inline]
            fn to_host(self) -> $host {
                <$host>::from_bits(self)
            }
            #[inline]
            fn from_host(value: $host) -> Self {
                value.to_bits()
            }
            #[inline]
            fn host_nearest(value: f64) -> $host {
                value as $host
            }
            #[inline]
            fn host_sqrt(a: $host) -> $host {
                a.sqrt()
            }
            #[inline]
            fn host_mul_add(a: $host, b: $host, addend: $host) -> $host {
                a.mul_add(b, addend)
            }
        }
    };
}

impl_float!(u32, f32, Format::SINGLE);
impl_float!(u64, f64, Format::DOUBLE);

/// A fixed-point format of at most 32 bits.
#[derive(Clone, Copy, Debug)]
pub struct Fixed {
    pub signed: bool,
    pub bits: u8,
    pub fraction_bits: u8,
}

impl Fixed {
    const fn integer(signed: bool) -> Fixed {
        Fixed { signed, bits: 32, fraction_bits: 0 }
    }
}

/// Reading the host's mode takes longer than an operation, so one flag stands for all threads.
static AVOIDS_HOST_UNIT: AtomicBool = AtomicBool::new(false);

/// To be called when a thread that runs guests is found in another floating-point mode than the default. All
/// arithmetic is computed in integers from then on.
pub fn avoid_host_unit() {
    AVOIDS_HOST_UNIT.store(true, atomic::Ordering::Relaxed);
}

#[inline(always)]
fn may_use_host_unit() -> bool {
    !AVOIDS_HOST_UNIT.load(atomic::Ordering::Relaxed)
}

/// The host's result where it is provably Arm's and changes no flag, or else that of `exact`.
///
/// When both round to nearest and no operand is flushed, a finite result above the smallest normal number
/// is the same on both, and can raise only the inexact flag. Most programs raise that once and for all.
#[inline(always)]
fn host_or_exact<F: Float, To: Float>(
    operands: &[F],
    fpscr: &mut u32,
    host: impl FnOnce() -> To::Host,
    exact: impl FnOnce(&mut u32) -> u64,
) -> To {
    let is_denormal = |operand: &F| F::FORMAT.is_denormal(operand.to_u64());
    let flushed = *fpscr & fpscr::FLUSH_TO_ZERO != 0 && operands.iter().any(is_denormal);
    if *fpscr & (fpscr::ROUNDING | fpscr::INEXACT) == fpscr::INEXACT && !flushed && may_use_host_unit() {
        let result = To::from_host(host());
        let magnitude = To::FORMAT.magnitude(result.to_u64());
        if magnitude > To::FORMAT.smallest_normal() && magnitude < To::FORMAT.infinity(false) {
            return result;
        }
    }
    To::from_u64(exact(fpscr))
}

#[inline]
pub(crate) fn neg<F: Float>(a: F) -> F {
    F::from_u64(a.to_u64() ^ F::FORMAT.sign_bit())
}

#[inline]
pub(crate) fn abs<F: Float>(a: F) -> F {
    F::from_u64(F::FORMAT.magnitude(a.to_u64()))
}

#[inline]
pub(crate) fn add<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    let exact = |fpscr: &mut u32| F::FORMAT.add(a.to_u64(), b.to_u64(), false, fpscr);
    host_or_exact(&[a, b], fpscr, || a.to_host() + b.to_host(), exact)
}

#[inline]
pub(crate) fn sub<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    let exact = |fpscr: &mut u32| F::FORMAT.add(a.to_u64(), b.to_u64(), true, fpscr);
    host_or_exact(&[a, b], fpscr, || a.to_host() - b.to_host(), exact)
}

#[inline]
pub(crate) fn mul<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    let exact = |fpscr: &mut u32| F::FORMAT.mul(a.to_u64(), b.to_u64(), fpscr);
    host_or_exact(&[a, b], fpscr, || a.to_host() * b.to_host(), exact)
}

#[inline]
pub(crate) fn div<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    let exact = |fpscr: &mut u32| F::FORMAT.div(a.to_u64(), b.to_u64(), fpscr);
    host_or_exact(&[a, b], fpscr, || a.to_host() / b.to_host(), exact)
}

#[inline]
pub(crate) fn sqrt<F: Float>(a: F, fpscr: &mut u32) -> F {
    host_or_exact(&[a], fpscr, || F::host_sqrt(a.to_host()), |fpscr| F::FORMAT.sqrt(a.to_u64(), fpscr))
}

/// `addend` + `a` × `b`, rounded once.
#[inline]
pub(crate) fn mul_add<F: Float>(addend: F, a: F, b: F, fpscr: &mut u32) -> F {
    let host = || F::host_mul_add(a.to_host(), b.to_host(), addend.to_host());
    let exact = |fpscr: &mut u32| F::FORMAT.mul_add(addend.to_u64(), a.to_u64(), b.to_u64(), fpscr);
    host_or_exact(&[addend, a, b], fpscr, host, exact)
}

pub(crate) fn max_num<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    F::from_u64(F::FORMAT.extreme(a.to_u64(), b.to_u64(), Ordering::Greater, fpscr))
}

pub(crate) fn min_num<F: Float>(a: F, b: F, fpscr: &mut u32) -> F {
    F::from_u64(F::FORMAT.extreme(a.to_u64(), b.to_u64(), Ordering::Less, fpscr))
}

/// Sets the N, Z, C and V flags of the FPSCR.
#[inline]
pub(crate) fn compare<F: Float>(a: F, b: F, signal_quiet_nan: bool, fpscr: &mut u32) {
    let nzcv = match F::FORMAT.compare(a.to_u64(), b.to_u64(), signal_quiet_nan, fpscr) {
        Some(Ordering::Less) => 0b1000,
        Some(Ordering::Equal) => 0b0110,
        Some(Ordering::Greater) => 0b0010,
        None => 0b0011,
    };
    *fpscr = *fpscr & !fpscr::NZCV | nzcv << fpscr::NZCV_SHIFT;
}

/// Without a `rounding` the FPSCR's applies. Only an `exact` operation raises the inexact flag.
pub(crate) fn round_to_integral<F: Float>(
    a: F,
    rounding: Option<Rounding>,
    exact: bool,
    fpscr: &mut u32,
) -> F {
    let rounding = rounding.unwrap_or(fpscr::rounding(*fpscr));
    F::from_u64(F::FORMAT.round_to_integral(a.to_u64(), rounding, exact, fpscr))
}

#[inline]
pub(crate) fn convert<F: Float, To: Float>(a: F, fpscr: &mut u32) -> To {
    let exact = |fpscr: &mut u32| F::FORMAT.convert(a.to_u64(), To::FORMAT, fpscr);
    host_or_exact(&[a], fpscr, || To::host_nearest(a.to_host().into()), exact)
}

pub(crate) fn to_half<F: Float>(a: F, fpscr: &mut u32) -> u16 {
    F::FORMAT.convert(a.to_u64(), Format::half(*fpscr), fpscr) as u16
}

pub(crate) fn from_half<F: Float>(a: u16, fpscr: &mut u32) -> F {
    F::from_u64(Format::half(*fpscr).convert(a.into(), F::FORMAT, fpscr))
}

/// Saturates. Without a `rounding` the FPSCR's applies.
#[inline]
pub(crate) fn to_integer<F: Float>(a: F, signed: bool, rounding: Option<Rounding>, fpscr: &mut u32) -> u32 {
    let rounding = rounding.unwrap_or(fpscr::rounding(*fpscr));
    if rounding == Rounding::TowardZero
        && *fpscr & (fpscr::FLUSH_TO_ZERO | fpscr::INEXACT) == fpscr::INEXACT
        && may_use_host_unit()
    {
        let value: f64 = a.to_host().into();
        let lowest = if signed { f64::from(i32::MIN) } else { 0.0 };
        if (lowest..=f64::from(i32::MAX)).contains(&value) {
            return value as i32 as u32;
        }
    }
    F::FORMAT.encode_fixed(a.to_u64(), Fixed::integer(signed), rounding, fpscr) as u32
}

#[inline]
pub(crate) fn from_integer<F: Float>(a: u32, signed: bool, fpscr: &mut u32) -> F {
    let host = || F::host_nearest(if signed { f64::from(a as i32) } else { f64::from(a) });
    host_or_exact::<F, F>(&[], fpscr, host, |fpscr| {
        F::FORMAT.decode_fixed(a.into(), Fixed::integer(signed), fpscr::rounding(*fpscr), fpscr)
    })
}

/// Rounds toward zero and saturates. The result is extended to the width of the register.
pub(crate) fn to_fixed<F: Float>(a: F, fixed: Fixed, fpscr: &mut u32) -> F {
    F::from_u64(F::FORMAT.encode_fixed(a.to_u64(), fixed, Rounding::TowardZero, fpscr) as u64)
}

/// Converts the low bits of `a`, rounding to nearest.
pub(crate) fn from_fixed<F: Float>(a: F, fixed: Fixed, fpscr: &mut u32) -> F {
    F::from_u64(F::FORMAT.decode_fixed(a.to_u64(), fixed, Rounding::NearestEven, fpscr))
}
