//! The host's IEEE 754 unit is the witness here; QEMU is that of Arm's own modes, in the differential tests.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::fpscr::*;
use super::*;

/// Any pattern, but often with an extreme or middling exponent and a sparse fraction.
fn pattern<F: Float + std::fmt::Debug>() -> impl Strategy<Value = F> {
    let format = F::FORMAT;
    let top = format.infinity(false) >> format.fraction_bits;
    let exponent = prop_oneof![0..=top, 0..3u64, top - 2..=top, top / 2 - 2..top / 2 + 34];
    let fraction =
        (any::<i64>(), 0..64u32, 0..64u32).prop_map(|(bits, down, up)| (bits >> down << up) as u64);
    (any::<bool>(), exponent, prop_oneof![any::<u64>(), fraction]).prop_map(
        move |(negative, exponent, bits)| {
            let fraction = bits & (format.smallest_normal() - 1);
            F::from_u64(format.zero(negative) | exponent << format.fraction_bits | fraction)
        },
    )
}

fn assert_matches_host<F: Float>(ours: F, host: F::Host) {
    let host = F::from_host(host);
    let is_nan = |value: F| value.to_host().into().is_nan();
    assert!(ours.to_u64() == host.to_u64() || is_nan(ours) && is_nan(host));
}

/// With a clear FPSCR nothing takes the fast path.
fn check_against_host<F: Float>(a: F, b: F, c: F) {
    assert_matches_host(add(a, b, &mut 0), a.to_host() + b.to_host());
    assert_matches_host(sub(a, b, &mut 0), a.to_host() - b.to_host());
    assert_matches_host(mul(a, b, &mut 0), a.to_host() * b.to_host());
    assert_matches_host(div(a, b, &mut 0), a.to_host() / b.to_host());
    assert_matches_host(sqrt(a, &mut 0), F::host_sqrt(a.to_host()));
    for addend in [c, neg(mul(a, b, &mut 0))] {
        let host = F::host_mul_add(a.to_host(), b.to_host(), addend.to_host());
        assert_matches_host(mul_add(addend, a, b, &mut 0), host);
    }
    let wide: f64 = a.to_host().into();
    assert_matches_host(convert::<F, u32>(a, &mut 0), wide as f32);
    assert_matches_host(round_to_integral(a, None, true, &mut 0), F::host_nearest(wide.round_ties_even()));
    assert_eq!(to_integer(a, true, Some(Rounding::NearestAway), &mut 0), wide.round() as i32 as u32);
    assert_eq!(to_integer(a, false, Some(Rounding::TowardPositive), &mut 0), wide.ceil() as u32);
    let integer = a.to_u64() as i32;
    assert_matches_host(from_integer::<F>(integer as u32, true, &mut 0), F::host_nearest(integer.into()));
}

fn check_fast_path<F: Float>(a: F, b: F, c: F, modes: u32) {
    let operations: [&dyn Fn(&mut u32) -> u64; 8] = [
        &|fpscr| add(a, b, fpscr).to_u64(),
        &|fpscr| mul(a, b, fpscr).to_u64(),
        &|fpscr| div(a, b, fpscr).to_u64(),
        &|fpscr| sqrt(a, fpscr).to_u64(),
        &|fpscr| mul_add(c, a, b, fpscr).to_u64(),
        &|fpscr| convert::<F, u32>(a, fpscr).into(),
        &|fpscr| to_integer(a, true, Some(Rounding::TowardZero), fpscr).into(),
        &|fpscr| to_integer(a, false, Some(Rounding::TowardZero), fpscr).into(),
    ];
    for operation in operations {
        let (mut slow, mut fast) = (modes, modes | INEXACT);
        assert_eq!(operation(&mut slow), operation(&mut fast));
        assert_eq!(slow | INEXACT, fast);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn single_precision_matches_the_host([a, b, c] in [pattern::<u32>(), pattern(), pattern()], modes in 0..16u32) {
        check_against_host(a, b, c);
        check_fast_path(a, b, c, modes << ROUNDING_SHIFT);
    }

    #[test]
    fn double_precision_matches_the_host([a, b, c] in [pattern::<u64>(), pattern(), pattern()], modes in 0..16u32) {
        check_against_host(a, b, c);
        check_fast_path(a, b, c, modes << ROUNDING_SHIFT);
    }
}

#[test]
fn a_product_that_rounds_up_to_the_smallest_normal_underflows() {
    let mut fpscr = INEXACT;
    assert_eq!(mul(0x3f7f_ffff_u32, 0x0080_0000, &mut fpscr), 0x0080_0000);
    assert_eq!(fpscr, UNDERFLOW | INEXACT);
}

#[test]
fn every_half_precision_number_survives_a_round_trip() {
    for modes in [0, ALTERNATIVE_HALF, FLUSH_TO_ZERO] {
        for half in (0..=u16::MAX).filter(|half| modes == ALTERNATIVE_HALF || half & 0x7fff <= 0x7c00) {
            let mut fpscr = modes;
            assert_eq!(to_half(from_half::<u32>(half, &mut fpscr), &mut fpscr), half);
            assert_eq!(fpscr, modes);
        }
    }
}
