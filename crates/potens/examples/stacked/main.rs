//! Three theories of a user's on top of the whole stack. None knows of counts, sums or quantifiers, and each works
//! under all of them.
//!
//! `cargo run --example stacked -- FILE` runs a script with their symbols. Without a file it runs those in `scripts`.

mod maximum;
mod order;
mod square;

use std::path::{Path, PathBuf};

use potens::base::theory::Extended;
use potens::base::{Solver, Sort, Terms};
use potens::{Session, Stack};

use maximum::Maximum;
use order::Order;
use square::Square;

fn session() -> Session<impl Solver> {
    let mut terms = Terms::new();
    let element = terms.declare_sort("Elem");
    let maximum = Maximum::new(&mut terms);
    let order = Order::new(&mut terms, element);
    let square = Square::new(&mut terms);

    let mut symbols = vec![maximum.symbol, order.symbol, square.symbol];
    for name in ["e1", "e2", "e3"] {
        symbols.push(terms.declare_function(name, &[], element));
    }
    let elements = terms.array_sort(Sort::INT, element);
    symbols.push(terms.declare_function("ea", &[], elements));

    let solver = Extended::new(Stack::default(), maximum);
    let solver = Extended::new(solver, order);
    let solver = Extended::new(solver, square);
    Session::new(solver, terms, &symbols).with_sort(element)
}

fn scripts() -> std::io::Result<Vec<PathBuf>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/stacked/scripts");
    let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<std::io::Result<Vec<PathBuf>>>()?;
    paths.sort();
    Ok(paths)
}

fn main() -> std::io::Result<()> {
    let paths = match std::env::args_os().nth(1) {
        Some(path) => vec![path.into()],
        None => scripts()?,
    };
    for path in paths {
        let output = session().run(&std::fs::read_to_string(&path)?);
        print!(
            "{}: {output}",
            path.file_stem().unwrap_or_default().display()
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests;
