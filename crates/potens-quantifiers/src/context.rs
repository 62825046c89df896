//! What the searches share: their problem, their settings, and the solvers that they may make.

use potens_core::Solver;

use crate::problem::Problem;
use crate::tactic::Tactic;

/// How deeply the checks of models may nest. Each has one alternation of quantifiers fewer.
const DEEPEST: usize = 6;

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    /// Whether the lemmas behind an `unsat` are to be proved again.
    pub(crate) is_audited: bool,
    pub(crate) is_explained: bool,
    pub(crate) tactic: Tactic,
    /// How many searches for a model this is inside.
    pub(crate) depth: usize,
}

/// Makes a solver for any quantifier, on top of a fresh copy of `S`.
pub(crate) type Nest<S> = for<'a> fn(&'a S, Settings) -> Box<dyn Solver + 'a>;

/// What a search is made from.
pub(crate) struct Context<'a, S> {
    /// Only its fresh copies are used.
    pub(crate) prototype: &'a S,
    pub(crate) nest: Nest<S>,
    pub(crate) settings: Settings,
    pub(crate) problem: &'a Problem,
}

impl<S: Solver> Context<'_, S> {
    /// A solver for a question about a model or a lemma.
    pub(crate) fn nested_solver(&self) -> Box<dyn Solver + '_> {
        let settings = Settings {
            depth: self.settings.depth + 1,
            ..Settings::default()
        };
        (self.nest)(self.prototype, settings)
    }

    pub(crate) fn is_outermost(&self) -> bool {
        self.settings.depth == 0
    }

    pub(crate) fn may_nest(&self) -> bool {
        self.settings.depth < DEEPEST
    }
}
