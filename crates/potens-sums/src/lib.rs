//! Sums over sets, bags, images and recursive functions, on top of a solver that counts. Also objectives.
//!
//! A sum is to a count what a row of numbers is to a row of bits, and the argument for a cut is the same: if no row has
//! positive weight, no sum of rows has. So neither time nor memory depends on how many cells there are.
//!
//! ```
//! use potens_core::{Limits, Solver, Sort, Terms};
//! use potens_engine::Engine;
//! use potens_qfbapai::Qfbapai;
//! use potens_sums::Sums;
//!
//! let mut terms = Terms::new();
//! let client = terms.declare_sort("Client");
//! let (set, array) = (terms.set_sort(client), terms.array_sort(client, Sort::INT));
//! let (clients, balances) = (terms.declare("clients", set), terms.declare("balances", array));
//! let mut solver = Sums::new(Qfbapai::new(Engine::new()));
//!
//! // No balance is negative.
//! let (p, zero) = (terms.variable(client), terms.int(0));
//! let balance = terms.select(balances, p);
//! let is_natural = terms.le(zero, balance);
//! solver.assert(terms.forall(p, is_natural));
//!
//! // So none exceeds the total.
//! let rich = terms.declare("rich", client);
//! let (wealth, total) = (terms.select(balances, rich), terms.sum(clients, balances));
//! solver.assert(terms.select(clients, rich));
//! solver.assert(terms.lt(total, wealth));
//! assert!(solver.check(&mut terms, &[], &Limits::default()).is_unsat());
//! ```

mod axioms;
mod bags;
mod equations;
mod fragment;
mod images;
mod objectives;
mod settings;
mod solver;
mod totals;

pub use objectives::{Direction, Optimum, Unfinished, optimise, optimise_in_order};
pub use solver::Sums;
