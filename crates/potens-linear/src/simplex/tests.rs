//! The simplex under random bounds and backtracking, against a fresh one that gets only the bounds in force.

use proptest::prelude::*;
use proptest::sample::Index;

use super::{Side, Simplex};
use crate::{Delta, Int, Rational, Tag, Verdict};

const UNKNOWNS: usize = 3;

#[derive(Clone, Debug)]
struct Restriction {
    /// The coefficient of each unknown.
    sum: Vec<i64>,
    side: Side,
    value: Delta,
}

#[derive(Clone, Debug)]
enum Step {
    Restrict(Restriction),
    Backtrack(Index),
}

fn step() -> impl Strategy<Value = Step> {
    let sum = prop::collection::vec(-2..3i64, UNKNOWNS)
        .prop_filter("a sum has a term", |sum| sum != &[0; UNKNOWNS]);
    let restriction =
        (sum, any::<bool>(), -6..7i64, 0..2i64).prop_map(|(sum, is_upper, value, strict)| {
            let (side, delta) = if is_upper {
                (Side::Upper, -strict)
            } else {
                (Side::Lower, strict)
            };
            Step::Restrict(Restriction {
                sum,
                side,
                value: Delta::new(Rational::from(value), delta),
            })
        });
    prop_oneof![5 => restriction, 1 => any::<Index>().prop_map(Step::Backtrack)]
}

/// A simplex, and its variable for each sum.
struct Program {
    simplex: Simplex,
    sums: Vec<Vec<i64>>,
}

fn sparse(sum: &[i64]) -> Vec<(usize, Int)> {
    (0..)
        .zip(sum)
        .filter(|(_, times)| **times != 0)
        .map(|(var, &times)| (var, times.into()))
        .collect()
}

impl Program {
    fn new() -> Program {
        let mut simplex = Simplex::default();
        (0..UNKNOWNS).for_each(|_| _ = simplex.add_variable(false));
        let unit = |var: usize| (0..UNKNOWNS).map(|other| i64::from(other == var)).collect();
        Program {
            simplex,
            sums: (0..UNKNOWNS).map(unit).collect(),
        }
    }

    /// Adds a bound. The error has the tags of bounds that cannot hold together.
    fn restrict(&mut self, restriction: &Restriction, tag: Tag) -> Result<(), Vec<Tag>> {
        let var = self
            .sums
            .iter()
            .position(|sum| *sum == restriction.sum)
            .unwrap_or_else(|| {
                let var = self.simplex.add_variable(false);
                self.simplex.define(var, &sparse(&restriction.sum));
                self.sums.push(restriction.sum.clone());
                var
            });
        self.simplex
            .restrict(var, restriction.side, restriction.value.clone(), tag)
            .map_err(|other| vec![tag, other])?;
        match self.simplex.check(&|| false) {
            Verdict::Infeasible(tags) => Err(tags),
            _ => Ok(()),
        }
    }
}

fn is_feasible<'a>(mut restrictions: impl Iterator<Item = &'a Restriction>) -> bool {
    let mut fresh = Program::new();
    restrictions.all(|restriction| fresh.restrict(restriction, 0).is_ok())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn verdicts_are_those_of_a_fresh_start(steps in prop::collection::vec(step(), 0..40)) {
        let (mut program, mut in_force, mut marks) = (Program::new(), Vec::new(), Vec::new());
        for step in steps {
            let kept = match step {
                Step::Backtrack(to) => to.index(marks.len() + 1),
                Step::Restrict(restriction) => {
                    marks.push(program.simplex.mark());
                    let result = program.restrict(&restriction, in_force.len() as Tag);
                    in_force.push(restriction);
                    prop_assert_eq!(result.is_ok(), is_feasible(in_force.iter()));
                    if let Err(tags) = &result {
                        prop_assert!(!is_feasible(tags.iter().map(|&tag| &in_force[tag as usize])));
                    }
                    marks.len() - usize::from(result.is_err())
                }
            };
            if kept < marks.len() {
                program.simplex.backtrack(marks[kept]);
                marks.truncate(kept);
                in_force.truncate(kept);
            }
            prop_assert_eq!(program.simplex.check(&|| false), Verdict::Feasible(()));
            for Restriction { sum, side, value } in &in_force {
                prop_assert!(!side.exceeds(&program.simplex.sum(&sparse(sum)), value));
            }
        }
    }
}
