//! One theory by itself: Skolem arithmetic over the engine, and no other crate.

use potens_engine::Engine;
use potens_skolem::{Skolem, prelude::*};

fn main() {
    let b = Builder::new();
    let [x, y] = ["x", "y"].map(|name| b.declare(name, b.ints()));
    let mut solver = Skolem::new(Engine::new());
    solver.assert((x.gt(1) & y.gt(1)).term());

    // Write 1323 as a square times a cube.
    let outcome = b.check(&mut solver, &[(x * x * y * y * y).eq(1323)]);
    let [x_value, y_value] = [x, y].map(|unknown| {
        unknown
            .value(outcome.model().expect("there is a model"))
            .expect("it has a value")
    });
    println!("1323 = {x_value}^2 * {y_value}^3");
    assert_eq!((x_value, y_value), (7.into(), 3.into()));

    // A prime has no such factors.
    assert!(
        b.check(&mut solver, &[(x * y).eq(1_000_000_007)])
            .is_unsat()
    );
}

#[test]
fn runs() {
    main();
}
