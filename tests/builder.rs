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
