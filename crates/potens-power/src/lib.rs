//! The quantifier-free theory of a power structure M^I, for any solver of M.
//!
//! Its values are arrays. Its atoms say that a formula of M holds at every index, and they may stand under any Boolean
//! structure. The index sort may be finite or infinite, and the power may be weak.
//!
//! ```
//! use potens_engine::Engine;
//! use potens_power::{Power, prelude::*};
//!
//! let b = Builder::new();
//! let incomparable = |slots| {
//!     let (slot, _) = b.enumeration("Slot", slots);
//!     let (x, y) = (b.declare("x", b.arrays(slot, b.ints())), b.declare("y", b.arrays(slot, b.ints())));
//!     let (below, above) = (b.forall(slot, |p| x.at(p).le(y.at(p))), b.forall(slot, |p| y.at(p).le(x.at(p))));
//!     b.check(&mut Power::new(Engine::new(), slot.sort()), &[!below, !above])
//! };
//!
//! // The pointwise order is total on vectors of length 1, and on no longer ones.
//! assert!(incomparable(&["only"]).is_unsat());
//! assert!(incomparable(&["left", "right"]).model().is_some());
//! ```

mod certificate;
mod packing;
mod power;
mod relations;
mod spread;

pub use certificate::{Certificate, Rejection, verify};
pub use potens_core::prelude;
pub use power::Power;
pub use relations::index_sort;
