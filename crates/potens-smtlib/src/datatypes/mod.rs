//! Reading datatypes.
//!
//! A datatype with parameters is a family. Its declaration is read into the family's pattern, and each other instance
//! gets its constructors from that when it is first used.

mod apply;
mod declare;
mod instances;
mod matching;

pub(crate) use instances::Bulk;
pub(crate) use matching::Cases;
