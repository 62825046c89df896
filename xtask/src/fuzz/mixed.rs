//! Incremental scripts in which quantifiers, sums and recursion speak of the same things.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use potens::Sets;

use super::generate::Problem;
use super::incremental::{Pace, compare};
use super::oracles::panic_message;
use super::{quantified, summed};

/// What ties the two kinds of problem together where items are processes.
const LINKS_FOR_PROCESSES: [&str; 9] = [
    "(= S team)",
    "(= T (voters one))",
    "(and (= x me) (= k low))",
    "(forall ((p Proc)) (= (select a p) (age p)))",
    "(forall ((p Proc)) (=> (up p) (> (select b p) 0)))",
    "(forall ((p Proc)) (= (f p) (next p)))",
    "(forall ((v Val)) (<= (set.sum (lambda ((p Proc)) (select a p)) (voters v)) k))",
    "(forall ((v Val)) (= (set.sum (lambda ((p Proc)) (ite (vote p v) (select b p) 0)) S) m))",
    "(exists ((v Val)) (< (set.card (voters v)) (set.card (set.map next T))))",
];

/// The same where they are integers.
const LINKS_FOR_INTEGERS: [&str; 8] = [
    "(= a log)",
    "(and (= x low) (= y high))",
    "(= k (age me))",
    "(forall ((i Int)) (<= (select a i) (step i)))",
    "(forall ((i Int)) (=> (set.member i S) (seen i one)))",
    "(forall ((p Proc)) (>= (up a x y) (age p)))",
    "(forall ((p Proc)) (< (down b x (age p)) m))",
    "(< (twice log low high) (step k))",
];

fn problem(random: &mut Rng) -> Problem {
    let has_integers = random.bool();
    let (sort, links) = match has_integers {
        true => ("(define-sort Item () Int)\n", &LINKS_FOR_INTEGERS[..]),
        false => ("(define-sort Item () Proc)\n", &LINKS_FOR_PROCESSES[..]),
    };
    let parts = [
        quantified::problem(random),
        summed::problem_over(sort, has_integers, random),
    ];
    let mut assertions: Vec<String> = parts
        .iter()
        .flat_map(|part| part.assertions.clone())
        .collect();
    assertions.extend(
        random
            .choose_multiple(links, 4)
            .into_iter()
            .map(ToString::to_string),
    );
    let declarations = quantified::declarations() + &summed::declarations(sort, has_integers);
    Problem::new(&declarations, assertions, Sets::Finite)
}

/// Runs the script with this seed, and adds what became of its checks to `counts`. It fails with the script.
pub fn judge(seed: u64, counts: &mut BTreeMap<String, u64>) -> Result<(), String> {
    let mut random = super::random(seed);
    let problem = problem(&mut random);
    let run = || compare(&problem, &mut random, Pace::Brisk);
    let panicked = |panic| format!("panic: {}\n{}", panic_message(panic), problem.script());
    for (what, count) in catch_unwind(AssertUnwindSafe(run))
        .map_err(panicked)??
        .counts
    {
        *counts.entry(what.into()).or_default() += count;
    }
    Ok(())
}
