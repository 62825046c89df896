//! Micro-benchmarks: the reader, propagation, pivoting and the search for rows.

use divan::Bencher;
use divan::counter::BytesCount;
use potens::base::{BigInt, Limits, Solver, Sort, Term, Terms};
use potens::counting::{Goal, RowOracle, RowProblem};
use potens::qfbapa::SetRows;
use potens::{Engine, Session};
use potens_linear::{Int, Side, Simplex};

fn main() {
    divan::main();
}

/// A number below `bound` that looks random, and is the same on every run.
fn scatter(seed: usize, bound: usize) -> usize {
    ((seed as u64 + 1)
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
        .rotate_left(29)
        .wrapping_mul(0xBF58_476D_1CE4_E5B9)
        >> 33) as usize
        % bound
}

#[divan::bench(args = [10_000, 100_000], sample_count = 10)]
fn read(bencher: Bencher, assertions: usize) {
    let name = |seed| format!("variable_{}", scatter(seed, 2000));
    let assertion = |n: usize| {
        format!(
            "(assert (or (<= (+ {} (* {} {})) {}) (not (= {} {}))))\n",
            name(4 * n),
            2 + n % 97,
            name(4 * n + 1),
            n % 1000,
            name(4 * n + 2),
            name(4 * n + 3)
        )
    };
    let text: String = (0..2000)
        .map(|n| format!("(declare-const variable_{n} Int)\n"))
        .chain((0..assertions).map(assertion))
        .collect();
    bencher
        .counter(BytesCount::of_str(&text))
        .bench(|| Session::default().run(&text));
}

/// One assumption sets off a chain of ternary clauses.
#[divan::bench(args = [1000, 100_000])]
fn propagate(bencher: Bencher, length: usize) {
    let (mut terms, mut engine) = (Terms::new(), Engine::new());
    let links: Vec<Term> = (0..length)
        .map(|_| terms.declare("link", Sort::BOOL))
        .collect();
    for three in links.windows(3) {
        let clause = [terms.not(three[0]), terms.not(three[1]), three[2]];
        engine.assert(terms.or(&clause));
    }
    let (last, limits) = (terms.not(links[length - 1]), Limits::default());
    bencher.counter(length).bench_local(|| {
        // A fresh assumption each time keeps the engine from learning the answer.
        let start = terms.declare("start", Sort::BOOL);
        let first = terms.and(&links[..2]);
        engine.assert(terms.implies(start, first));
        assert!(engine.check(&mut terms, &[start, last], &limits).is_unsat());
    });
}

#[divan::bench(args = [30, 100])]
fn pivot(bencher: Bencher, size: usize) {
    let mut simplex = Simplex::default();
    let unknowns: Vec<usize> = (0..size).map(|_| simplex.add_variable(false)).collect();
    for row in 0..size {
        let sum: Vec<_> = unknowns
            .iter()
            .filter(|&&var| var == row || scatter(row * size + var, size) < 3)
            .map(|&var| (var, Int::from(1 + scatter(row + var, 5) as i64)))
            .collect();
        let var = simplex.add_variable(false);
        simplex.define(var, &sum);
        [Side::Lower, Side::Upper]
            .into_iter()
            .for_each(|side| _ = simplex.restrict(var, side, Int::from(row as i64).into(), 0));
    }
    bencher
        .with_inputs(|| simplex.clone())
        .bench_local_refs(|simplex| simplex.check(&|| false));
}

/// Counts of the intersections of sets that are `reach` or fewer apart: a narrow circuit, or a wide one.
#[divan::bench(args = [1, 40])]
fn find_row(bencher: Bencher, reach: usize) {
    let (mut terms, mut problem) = (Terms::new(), RowProblem::default());
    problem.cells = (0..40)
        .map(|_| terms.declare("member", Sort::BOOL))
        .collect();
    problem.counts = (0..40)
        .flat_map(|a| (a..40.min(a + reach + 1)).map(move |b| (a, b)))
        .map(|(a, b)| terms.and(&[problem.cells[a], problem.cells[b]]))
        .collect();
    let goal = Goal::positive(
        (0..problem.counts.len())
            .map(|count| BigInt::from(scatter(count, 9)) - 4)
            .collect(),
    );
    let mut oracle = SetRows::new(Engine::new(), &mut terms, &problem);
    bencher.bench_local(|| oracle.find(&mut terms, &goal, &Limits::default()));
}
