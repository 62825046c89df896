//! All that one check is asked, as one value. A layer hands it on whole, and so drops no part that it does not know.

use crate::outline::{Hint, Outline};
use crate::theory::Theory;
use crate::{Limits, Model, Term};

/// Where a quantifier may be instantiated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instantiation {
    /// Anywhere.
    #[default]
    Complete,
    /// Only where its patterns match. Verifiers rely on that: some of their axioms are false elsewhere.
    ByPatterns,
}

/// The question for [`Solver::solve`](crate::Solver::solve).
#[non_exhaustive]
pub struct Query<'a> {
    /// Formulas that hold for this check alone. They may be any formulas.
    pub assumptions: &'a [Term],
    /// When to give up.
    pub limits: &'a Limits,
    /// Where a quantifier may be instantiated.
    pub instantiation: Instantiation,
    /// A theory that the engine at the bottom of the layers consults. See [`host`](crate::theory::host).
    pub guest: Option<&'a mut dyn Theory>,
    /// Where a search that finds neither a proof nor a model leaves its last candidate, if that is wanted.
    pub candidate: Option<&'a mut Option<Model>>,
    /// Where the outline of a refutation goes, if one is wanted.
    #[doc(hidden)]
    pub outline: Option<&'a Outline>,
}

impl<'a> Query<'a> {
    /// Asks whether the assertions can hold together with `assumptions`.
    pub fn new(assumptions: &'a [Term], limits: &'a Limits) -> Self {
        Query {
            assumptions,
            limits,
            instantiation: Instantiation::default(),
            guest: None,
            candidate: None,
            outline: None,
        }
    }

    /// This query, for one of several checks.
    pub fn reborrow(&mut self) -> Query<'_> {
        let guest = self.guest.as_mut();
        Query {
            guest: guest.map(|guest| &mut **guest as &mut dyn Theory),
            candidate: self.candidate.as_deref_mut(),
            ..*self
        }
    }

    /// This query with other assumptions, as a layer hands it down.
    pub fn assuming<'b>(&'b mut self, assumptions: &'b [Term]) -> Query<'b> {
        Query {
            assumptions,
            ..self.reborrow()
        }
    }

    /// This query with other limits.
    pub fn within(self, limits: &'a Limits) -> Self {
        Query { limits, ..self }
    }

    /// This query, for a check that only tries something. What that refutes is no part of a proof.
    pub fn trial(self) -> Self {
        Query {
            outline: None,
            candidate: None,
            ..self
        }
    }

    /// Adds to the outline, if one is wanted.
    #[doc(hidden)]
    pub fn note<I: IntoIterator<Item = Hint>>(&self, hints: impl FnOnce() -> I) {
        if let Some(outline) = self.outline {
            outline.add(hints());
        }
    }
}
