//! An SMT solver for arrays and sets that can count.
//!
//! [`Stack`] picks the layers that a problem needs, [`Checked`] has the evaluator judge every model, and a
//! [`Session`] runs SMT-LIB scripts on the two.
//!
//! ```
//! let script = "
//!     (declare-const A (Set Int))
//!     (declare-const B (Set Int))
//!     (assert (> (set.card (set.union A B)) (+ (set.card A) (set.card B))))
//!     (check-sat)";
//! assert_eq!(potens::Session::default().run(script), "unsat\n");
//! ```
//!
//! Each theory is a Cargo feature and a crate of its own: `power`, `skolem`, `qfbapa`, `qfbapai`, `cal`,
//! `quantifiers`, `sums` and `order`. The feature `cli` adds the command.

mod certificates;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod diagnostic;
mod explanations;
mod objectives;
mod options;
mod session;
mod stack;

pub use certificates::CertificateError;
pub use diagnostic::{Diagnostic, Problem};
pub use explanations::Explanation;
pub use options::parameter::Parameter;
pub use options::settings::Channel;
pub use options::{Options, Procedure};
#[cfg(feature = "cal")]
pub use potens_cal as cal;
pub use potens_core::prelude;
#[cfg(feature = "qfbapa")]
pub use potens_counting as counting;
pub use potens_engine::Engine;
#[cfg(feature = "order")]
pub use potens_order as order;
#[cfg(feature = "power")]
pub use potens_power as power;
pub use potens_proof::{self as proof, Accepted, ProofError};
#[cfg(feature = "qfbapa")]
pub use potens_qfbapa as qfbapa;
#[cfg(feature = "qfbapai")]
pub use potens_qfbapai as qfbapai;
#[cfg(feature = "quantifiers")]
pub use potens_quantifiers as quantifiers;
#[cfg(feature = "skolem")]
pub use potens_skolem as skolem;
pub use potens_smtlib as smtlib;
pub use potens_smtlib::Sets;
#[cfg(feature = "sums")]
pub use potens_sums as sums;
pub use session::{Reply, Session};
pub use stack::Stack;
pub use stack::checked::Checked;

/// What every stack is made of: terms, models, the traits, and the passes before the search.
pub mod base {
    pub use potens_core::*;
    pub use potens_normalise::{BadRule, Normalisation, Normalised, Rules};
}
