//! The numbers against `num-bigint`, and the integer procedures against brute force.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use potens_linear::{Constraint, Int, Lattice, Rational, Verdict, solve_integers};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Numbers near 0, near the ends of a word, and far beyond.
fn number() -> impl Strategy<Value = BigInt> {
    let near_edge = (
        prop::sample::select(&[0u32, 31, 32, 62, 63, 64][..]),
        -2..3,
        any::<bool>(),
    )
        .prop_map(|(bits, offset, is_negative)| {
            ((BigInt::from(1) << bits) + offset) * if is_negative { -1 } else { 1 }
        });
    prop_oneof![3 => near_edge, 1 => vec(any::<i64>(), 1..5).prop_map(|factors| factors.into_iter().map(BigInt::from).product())]
}

fn dot(a: &[i64], b: &[i64]) -> i64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn sparse(dense: &[i64]) -> Vec<(usize, Int)> {
    dense
        .iter()
        .enumerate()
        .filter(|entry| *entry.1 != 0)
        .map(|(place, &value)| (place, value.into()))
        .collect()
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(63), failure_persistence: None, ..Config::default() })]

    #[test]
    fn integers_never_wrap(a in number(), b in number(), c in number()) {
        let (x, y) = (Int::from(&a), Int::from(&b));
        prop_assert_eq!([&x + &y, &x - &y, &x * &y, -&x, x.gcd(&y)], [&a + &b, &a - &b, &a * &b, -&a, a.gcd(&b)].map(Int::from));
        prop_assert_eq!(Int::from(&a * &c).gcd(&Int::from(&b * &c)), Int::from((&a * &c).gcd(&(&b * &c))));
        prop_assert_eq!(x.cmp(&y), a.cmp(&b));
        if !y.is_zero() {
            prop_assert_eq!([x.div_floor(&y), x.div_ceil(&y), x.mod_floor(&y)], [a.div_floor(&b), a.div_ceil(&b), a.mod_floor(&b)].map(Int::from));
        }
    }

    #[test]
    fn fractions_stay_in_lowest_terms(parts in vec(number().prop_filter("not 0", |number| *number != BigInt::ZERO), 4)) {
        let [a, b] = [0, 2].map(|at| BigRational::new(parts[at].clone(), parts[at + 1].clone()));
        let [x, y] = [0, 2].map(|at| Rational::new((&parts[at]).into(), (&parts[at + 1]).into()));
        prop_assert_eq!([&x + &y, &x - &y, &x * &y, &x / &y], [&a + &b, &a - &b, &a * &b, &a / &b].map(|exact| Rational::from(&exact)));
        prop_assert_eq!(x.cmp(&y), a.cmp(&b));
    }

    /// The constraints need not bound anything, so an ending at all is part of what is tested.
    #[test]
    fn conjunctions_are_decided(rows in vec((vec(-7i64..8, 3), -9i64..9, prop::option::of(0i64..4)), 1..5)) {
        let constraint = |(tag, (sum, lower, width)): (u32, &(Vec<i64>, i64, Option<i64>))| Constraint { sum: sparse(sum), bounds: [Some(*lower), width.map(|width| lower + width)].map(|bound| bound.map(|bound| (bound.into(), vec![tag]))) };
        let holds = |place: usize, point: &[i64]| (0..=rows[place].2.unwrap_or(i64::MAX)).contains(&(dot(&rows[place].0, point) - rows[place].1));
        match solve_integers(3, (0..).zip(&rows).map(constraint).collect(), u64::MAX, &|| false) {
            Verdict::Feasible(point) => prop_assert!((0..rows.len()).all(|place| holds(place, &point.iter().map(|value| value.to_i64().unwrap()).collect::<Vec<_>>()))),
            Verdict::Infeasible(core) => {
                let mut points = (0..21 * 21 * 21).map(|n| [n % 21 - 10, n / 21 % 21 - 10, n / 441 - 10]);
                prop_assert!(!points.any(|point| core.iter().all(|&tag| holds(tag as usize, &point))));
            }
            Verdict::Unknown => prop_assert!(false, "no limit was set"),
        }
    }

    #[test]
    fn congruences_separate_what_is_outside_a_lattice(generators in vec(vec(-3i64..4, 3), 3), times in vec(-5i64..6, 3), offset in vec(0i64..2, 3)) {
        let mut lattice = Lattice::default();
        generators.iter().for_each(|generator| lattice.add(sparse(generator)));
        let member: Vec<i64> = (0..3).map(|at| dot(&times, &generators.iter().map(|generator| generator[at]).collect::<Vec<_>>())).collect();
        let other: Vec<i64> = member.iter().zip(&offset).map(|(a, b)| a + b).collect();
        let separate = |target: &[i64]| lattice.separate(&target.iter().map(|&value| value.into()).collect::<Vec<_>>());
        prop_assert_eq!(separate(&member), None);
        if let Some((weights, modulus)) = separate(&other) {
            let remainder = |vector: &[i64]| dot(&weights.iter().map(|weight| weight.to_i64().unwrap()).collect::<Vec<_>>(), vector) % modulus.to_i64().unwrap();
            prop_assert!(generators.iter().all(|generator| remainder(generator) == 0) && remainder(&other) != 0);
        }
    }
}
