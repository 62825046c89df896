//! Counts as sums of rows: the oracle, cuts by column generation, and whole multiplicities. Nothing here knows of
//! arrays or of candidates.

mod cuts;
mod decompose;
mod oracle;
mod pool;
mod repair;
mod sparse;

use potens_linear::Int;

pub(crate) use cuts::{Cut, Separation};
pub(crate) use decompose::{Decomposition, decompose};
pub use oracle::{Found, Goal, Row, RowOracle, RowProblem};
pub(crate) use pool::Pool;
pub use sparse::row_bound;

/// Rows with their multiplicities.
pub(crate) type Multiset = Vec<(Row, Int)>;

/// `target` less the rows.
pub(crate) fn remainder<'a>(
    target: &[Int],
    rows: impl Iterator<Item = (&'a Row, &'a Int)>,
) -> Vec<Int> {
    let mut rest = target.to_vec();
    for (row, times) in rows {
        row.vector.ones().for_each(|count| rest[count] -= times);
    }
    rest
}
