//! Quantifiers over any sorts, nested and alternating, with counts that depend on their variables.
//!
//! Two searches share the time, and last from check to check. One looks for a proof: it adds the instances that a
//! candidate breaks, and turns sizes into witnesses. The other looks for a model in which the declared sorts are small.
//! The language is undecidable, so the answer may be `unknown`.
//!
//! ```
//! use potens_core::{Limits, Solver, Sort, Terms};
//! use potens_engine::Engine;
//! use potens_quantifiers::Quantifiers;
//!
//! let mut terms = Terms::new();
//! let (node, value) = (terms.declare_sort("Node"), terms.declare_sort("Value"));
//! let vote = terms.declare_function("vote", &[node, value], Sort::BOOL);
//! let (p, v, w) = (terms.variable(node), terms.variable(value), terms.variable(value));
//! let mut solver = Quantifiers::new(Engine::new());
//!
//! // A node votes for one value at most.
//! let votes = [terms.apply(vote, &[p, v]), terms.apply(vote, &[p, w])];
//! let (both, same) = (terms.and(&votes), terms.eq(v, w));
//! let body = terms.implies(both, same);
//! solver.assert([w, v, p].into_iter().fold(body, |body, x| terms.forall(x, body)));
//!
//! // So two values cannot each have a majority, among any finite number of nodes.
//! solver.assert(terms.finite_sort(node));
//! let values = [terms.declare("a", value), terms.declare("b", value)];
//! solver.assert(terms.distinct(&values));
//! for chosen in values {
//!     let has_voted = terms.apply(vote, &[p, chosen]);
//!     let voters = terms.comprehension(p, has_voted);
//!     let (count, all) = (terms.card(voters), terms.sort_size(node));
//!     let twice = terms.scale(2, count);
//!     solver.assert(terms.lt(all, twice));
//! }
//! assert!(solver.check(&mut terms, &[], &Limits::default()).is_unsat());
//! ```

mod alternatives;
mod clauses;
mod context;
mod finder;
mod fragment;
mod ground;
mod levels;
mod matching;
mod problem;
mod prover;
mod recursion;
mod rounds;
mod search;
mod searches;
mod snapshot;
mod solver;
mod tactic;

pub use recursion::Unfolding;
pub use solver::Quantifiers;
