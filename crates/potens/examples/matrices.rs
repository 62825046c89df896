//! A power of a power: matrices of integers, as `Power<Power<Engine>>`.

use potens::Engine;
use potens::power::Power;
use potens::prelude::*;

fn main() {
    let b = Builder::new();
    let ((rows, row_names), (columns, column_names)) = (
        b.enumeration("Row", &["top", "bottom"]),
        b.enumeration("Column", &["left", "right"]),
    );
    let m = b.declare("m", b.arrays(rows, b.arrays(columns, b.ints())));
    let occurs = |value: i64| !b.forall(rows, |i| b.forall(columns, |j| m.at(i).at(j).ne(value)));
    let mut solver = Power::new(Power::new(Engine::new(), columns.sort()), rows.sort());

    // A two by two matrix can hold four different values, and not five.
    let outcome = b.check(&mut solver, &[1, 2, 3, 4].map(occurs));
    let model = outcome.model().expect("there is a model");
    let mut cells: Vec<BigInt> = row_names
        .iter()
        .flat_map(|&i| {
            column_names
                .iter()
                .flat_map(move |&j| m.at(i).at(j).value(model))
        })
        .collect();
    println!("{:?}\n{:?}", &cells[..2], &cells[2..]);
    cells.sort();
    assert_eq!(cells, [1, 2, 3, 4].map(BigInt::from));
    assert!(
        b.check(&mut solver, &[1, 2, 3, 4, 5].map(occurs))
            .is_unsat()
    );
}

#[test]
fn runs() {
    main();
}
