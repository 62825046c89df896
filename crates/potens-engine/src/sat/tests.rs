//! The clause store under random additions, decisions and backtracking, against propagation from scratch.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{Cause, Clauses, Lifetime, Lit, Trail};

const VARIABLES: u32 = 7;

#[derive(Clone, Debug)]
enum Step {
    Add(Vec<Lit>),
    Decide(Lit),
    Backtrack(usize),
    Reduce,
}

fn step() -> impl Strategy<Value = Step> {
    let lit = || (0..2 * VARIABLES).prop_map(Lit);
    prop_oneof![
        1 => lit().prop_map(|unit| Step::Add(vec![unit])),
        8 => prop::collection::vec(lit(), 2..5).prop_map(Step::Add),
        8 => lit().prop_map(Step::Decide),
        3 => (0..3usize).prop_map(Step::Backtrack),
        1 => Just(Step::Reduce),
    ]
}

/// All that unit propagation gives from `decisions`, or `None` if that is a conflict.
fn closure(clauses: &[Vec<Lit>], decisions: &[Lit]) -> Option<BTreeSet<Lit>> {
    let mut known: BTreeSet<Lit> = decisions.iter().copied().collect();
    loop {
        let before = known.len();
        for clause in clauses {
            let open: BTreeSet<Lit> = clause
                .iter()
                .copied()
                .filter(|&lit| !known.contains(&!lit))
                .collect();
            if open.len() <= 1 {
                known.insert(*open.first()?);
            }
        }
        if known.len() == before {
            return Some(known);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn propagation_is_that_of_a_fresh_start(steps in prop::collection::vec(step(), 0..50)) {
        let (mut store, mut trail) = (Clauses::default(), Trail::new());
        for _ in 0..VARIABLES {
            store.add_variable();
            trail.add_variable();
        }
        let (mut clauses, mut decisions) = (Vec::new(), Vec::new());
        for step in steps {
            match step {
                Step::Add(clause) => {
                    store.add(&mut trail, &clause, Lifetime::Permanent);
                    clauses.push(clause);
                }
                Step::Decide(lit) if trail.value(lit).is_none() => {
                    trail.open_level();
                    trail.assign(lit, Cause::Decision);
                    decisions.push(lit);
                }
                Step::Backtrack(level) => trail.backtrack(level),
                Step::Reduce if trail.level() == 0 => store.reduce(&trail),
                _ => {}
            }
            decisions.truncate(trail.level());
            while store.is_contradictory || store.propagate(&mut trail).is_err() {
                prop_assert_eq!(closure(&clauses, &decisions), None);
                if store.is_contradictory || decisions.pop().is_none() {
                    return Ok(());
                }
                trail.backtrack(decisions.len());
            }
            let assigned: BTreeSet<Lit> = trail.lits.iter().copied().collect();
            let expected = closure(&clauses, &decisions);
            prop_assert_eq!(Some(assigned), expected);
        }
    }
}
