//! Totals: counts and sums alike. A count is a sum of ones.
//!
//! What one index adds to each of some totals is its *row*. The totals are a sum of rows, so if no row has positive
//! weight, they have none either. That is a *cut*, and one [column generation](Master) finds the weights for counting,
//! for sums, and for the sizes under quantifiers. They differ only in where their rows come from:
//!
//! | [`Pricing`] | rows |
//! |---|---|
//! | that of [`Counting`](crate::Counting) | bits, from a [`RowOracle`](crate::RowOracle) |
//! | [`Pool`] | numbers, from an [`Oracle`] that knows the guards |
//! | [`Listed`] | those of the indices that a candidate has |
//!
//! ```
//! use potens_core::{Limits, Terms};
//! use potens_counting::totals::{Listed, Master, Separation};
//!
//! // Of 10 indices, 6 are in one set and 6 in another. No known index is in both.
//! let totals = [10, 6, 6].map(Into::into);
//! let mut rows = Listed([[1, 0, 0], [1, 1, 0], [1, 0, 1]].map(|row| row.map(Into::into).into()).into());
//! let found = Master::exact(&totals).separate(&mut Terms::new(), &mut rows, |_| true, &Limits::default());
//!
//! // The two sizes add up to more than all, so some other index is.
//! let Ok(Separation::Cut { weights, .. }) = found else { panic!() };
//! assert_eq!(weights, [-1, 1, 1].map(Into::into));
//! ```

mod case;
mod column_generation;
mod oracle;
mod pool;
mod round;
pub mod writes;

pub use case::{Case, CaseReader, Constraint, Form};
pub use column_generation::{Listed, Master, Price, Pricing, Separation};
pub use oracle::{Oracle, Premise, exceeds, weight_of, weighted};
pub use pool::{Cut, FewValues, Pool};
pub use round::{Block, NamingCut, Round, Target, Total};

/// What one index adds to each total.
pub type Amounts = Vec<potens_linear::Rational>;
