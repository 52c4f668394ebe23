use opposable_devices::Ratio;
use proptest::prelude::*;

use crate::bench::seeded;

/// Numbers of every magnitude.
fn number() -> impl Strategy<Value = u64> {
    (any::<u64>(), 0..64u32).prop_map(|(bits, shift)| bits >> shift)
}

#[test]
fn zero_in_either_term_is_a_gated_clock() {
    assert_eq!([Ratio::new(0, 5), Ratio::new(5, 0)], [Ratio::ZERO; 2]);
    assert_eq!(Ratio::ZERO.count_to_reach(1), None);
    assert_eq!(Ratio::ZERO.count_to_reach(0), Some(0));
}

#[test]
fn a_stored_denominator_of_zero_is_refused() {
    assert!(serde_json::from_str::<Ratio>(r#"{"numerator": 1, "denominator": 0}"#).is_err());
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn times_rounds_down_and_saturates(above in number(), below in number(), count in number()) {
        let exact = (u128::from(count) * u128::from(above)).checked_div(below.into()).unwrap_or(0);
        prop_assert_eq!(u128::from(Ratio::new(above, below).times(count)), exact.min(u64::MAX.into()));
    }

    #[test]
    fn count_to_reach_is_the_least_that_does(above in number(), below in number(), product in number()) {
        let ratio = Ratio::new(above, below);
        match ratio.count_to_reach(product) {
            Some(count) => {
                prop_assert!(ratio.times(count) >= product);
                prop_assert!(count == 0 || ratio.times(count - 1) < product);
            }
            None => prop_assert!(ratio.times(u64::MAX) < product),
        }
    }

    #[test]
    fn a_product_is_exact_if_its_terms_fit(terms in any::<[u32; 4]>()) {
        let [a, b, c, d] = terms.map(u64::from);
        prop_assert_eq!(Ratio::new(a, b) * Ratio::new(c, d), Ratio::new(a * c, b * d));
    }

    #[test]
    fn a_product_of_any_terms_does_not_panic(terms in proptest::array::uniform4(number()), count in number()) {
        let [a, b, c, d] = terms;
        let product = Ratio::new(a, b) * Ratio::new(c, d);
        product.times(count);
        product.count_to_reach(count);
    }
}
