//! Values and models. [The evaluator](crate::Evaluator) gives terms their values in one.

pub(crate) mod domain;
pub(crate) mod enumerator;
mod known;
pub(crate) mod model;
pub(crate) mod rows;
pub(crate) mod specialise;
pub(crate) mod table;
pub(crate) mod universe;
pub(crate) mod value;
