//! Sorts, symbols and hash-consed terms: the store, a file of constructors for each theory, and ways to walk and rewrite.

pub(crate) mod arithmetic;
pub(crate) mod bag;
pub(crate) mod bits;
pub(crate) mod collection;
pub(crate) mod datatype;
pub(crate) mod definition;
pub(crate) mod family;
pub(crate) mod generic;
pub(crate) mod language;
pub(crate) mod logic;
mod naturals;
pub(crate) mod numbers;
pub(crate) mod polynomial;
pub(crate) mod prefix;
pub(crate) mod recursion;
pub(crate) mod rewrite;
pub(crate) mod signature;
pub(crate) mod sort;
pub(crate) mod sort_facts;
pub(crate) mod sum;
pub(crate) mod summation;
pub(crate) mod term;
