//! The typed builder keeps to the language's rules for what is finite.

use potens::base::{Outcome, Reason};
use potens::prelude::*;
use potens::{Options, Stack};

fn stack() -> Stack {
    Stack::new(Options::default())
}

#[test]
fn an_infinite_set_has_no_size() {
    let b = Builder::new();
    let is_excused = b.declare("excused", b.bools());
    let is_empty = b.set_where(b.ints(), |p| p.gt(0)).card().eq(0);
    let outcome = b.check(&mut stack(), &[is_empty]);
    assert!(matches!(outcome, Outcome::Unknown(Reason::Undefined(_))));
    let outcome = b.check(&mut stack(), &[is_empty | is_excused]);
    assert_eq!(is_excused.value(outcome.model().unwrap()), Ok(true));
}

#[test]
fn a_comprehension_makes_a_declared_sort_finite() {
    let b = Builder::new();
    let node = b.declare_sort("Node");
    let rank = b.function("rank", node, b.ints());
    let odd = b.set_where(node, |p| rank(p).to_bits(1).to_int().eq(1));
    let all = b.set_where(node, |p| p.eq(p));
    assert!(
        b.check(&mut stack(), &[odd.card().gt(all.card())])
            .is_unsat()
    );
}

#[test]
fn a_reversal_keeps_the_sum() {
    let b = Builder::new();
    let cells = b.arrays(b.ints(), b.ints());
    let [before, after] = ["before", "after"].map(|name| b.declare(name, cells));
    let n = b.declare("n", b.ints());
    let places = b.set_where(b.ints(), |p| p.ge(0) & p.lt(n));
    let differs = places.sum(|p| before.at(p)).ne(places.sum(|p| after.at(p)));
    let is_mirrored = |last| b.forall(b.ints(), move |p| after.at(p).eq(before.at(last - p)));
    assert!(
        b.check(&mut stack(), &[is_mirrored(n - 1), differs])
            .is_unsat()
    );
    let outcome = b.check(&mut stack(), &[is_mirrored(n), differs, n.gt(1_000_000)]);
    assert_eq!(differs.value(outcome.model().unwrap()), Ok(true));
}
