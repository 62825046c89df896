//! QFBAPAI: QFBAPA whose sets are defined by formulas over the cells of arrays, for any element theory.
//!
//! ```
//! use potens_engine::Engine;
//! use potens_qfbapai::{Qfbapai, prelude::*};
//!
//! let b = Builder::new();
//! let node = b.declare_sort("Node");
//! let vote = b.declare("vote", b.arrays(node, b.ints()));
//! let (u, v) = (b.declare("u", b.ints()), b.declare("v", b.ints()));
//! let n = b.set_where(node, |p| p.eq(p)).card();
//! let wins = |value| (b.set_where(node, |p| vote.at(p).eq(value)).card() * 2).gt(n);
//!
//! // Two different values cannot both have a majority, however many nodes there are.
//! let mut solver = Qfbapai::new(Engine::new());
//! assert!(b.check(&mut solver, &[wins(u), wins(v), u.ne(v)]).is_unsat());
//! ```

mod cell_rows;
mod variations;

pub use cell_rows::CellRows;
pub use potens_core::prelude;
use potens_core::{Term, Terms};
pub use potens_qfbapa::{Certificate, Rejection};

/// Decides QFBAPAI. `S` decides the element theory, together with linear integer arithmetic and functions.
pub type Qfbapai<S> = potens_counting::Counting<S, CellRows<S>>;

/// The verifier for QFBAPAI. Each region has a witness row, on which the formulas that define sets are evaluated.
///
/// The regions must cover the index sort. The paper lets a leftover row fill the rest, but that row may lie in a set
/// that is counted.
pub fn verify(
    terms: &Terms,
    assertions: &[Term],
    certificate: &Certificate,
) -> Result<(), Rejection> {
    Ok(certificate.model(terms)?.satisfies(terms, assertions)?)
}
