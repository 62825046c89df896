//! From a complete assignment to a model: making the theories agree, and giving each class a value.

mod combination;
mod valuation;
mod view;

pub(crate) use combination::{Agreement, Combination};
pub(crate) use valuation::Valuation;
pub(crate) use view::View;
