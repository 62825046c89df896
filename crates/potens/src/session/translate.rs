//! `potens translate`: a script in QFBAPAI for the first check of another.

use potens_core::{
    Construct, Feature, FiniteSorts, Op, Reason, Solver, Term, TermSet, Terms, Undefined,
    Unsupported, check_bodies,
};
use potens_smtlib::Printer;

use crate::diagnostic::{Diagnostic, Problem};
use crate::session::Session;

/// A term in `formula` that needs a set over a declared sort to be finite, where neither the sort nor one of the
/// asserted `conjuncts` says that it is. The comprehensions of a translation would make that sort finite.
fn needs_finite_sort(
    terms: &Terms,
    sorts: &FiniteSorts,
    conjuncts: &[Term],
    formula: Term,
) -> Option<Term> {
    let is_doubtful = |&set: &Term| {
        let says_finite =
            |&conjunct: &Term| terms.op(conjunct) == Op::IsFinite && terms.args(conjunct) == [set];
        sorts.lacks_set(terms, set)
            && !FiniteSorts::All.lacks_set(terms, set)
            && !conjuncts.iter().any(says_finite)
    };
    terms.subterms(&[formula]).into_iter().find(|&term| {
        let sets = match terms.op(term) {
            Op::Card | Op::IsFinite => terms.args(term),
            _ => terms.value_args(term),
        };
        sets.iter().any(is_doubtful)
    })
}

impl<S: Solver> Session<S> {
    /// A script in QFBAPAI with the same answer as the first check of `script`, or as its assertions if it has none.
    ///
    /// It is an error if a formula is outside the single-index fragment, or if there is a sum, a bag or a recursive function,
    /// since QFBAPAI cannot say those.
    pub fn translate(&mut self, script: &str) -> Result<String, Diagnostic> {
        self.with_script(|session| session.translation(script), Session::stopped)
    }

    fn translation(&mut self, script: &str) -> Result<String, Diagnostic> {
        self.read_to_check(script, 1)?;
        let mut seen = TermSet::default();
        let premises = self.premises();
        let finite_sorts = FiniteSorts::stated(&self.state.terms, &premises);
        let whole = self.state.terms.and(&premises);
        let conjuncts = self.state.terms.conjuncts(whole);
        let assertions = self.state.journal.assertions();
        let assertions: Vec<_> = assertions
            .map(|(formula, entry)| (formula, entry.location))
            .collect();
        for (formula, location) in assertions {
            let terms = &self.state.terms;
            let refusal = |problem| Diagnostic::new(problem, location, None);
            if self.state.reader.guesses_sets() {
                return Err(refusal(Problem::AmbiguousSets));
            }
            if let Some(term) = needs_finite_sort(terms, &finite_sorts, &conjuncts, formula) {
                let mut undefined = Undefined::new(terms, term);
                self.describe_asserted(&mut undefined);
                return Err(refusal(Reason::from(undefined).into()));
            }
            let verdict =
                if terms.has(formula, Feature::Bag) || terms.has(formula, Feature::Recursion) {
                    Err(Unsupported::new(formula, Construct::Sum))
                } else {
                    check_bodies(terms, formula, &mut seen)
                };
            verdict.map_err(|what| refusal(Problem::Solving(what.into())))?;
        }
        let formulas = self.formulas();
        let translated = potens_cal::translate(&mut self.state.terms, &formulas);
        Ok(Printer::new(&self.state.terms).script(&translated))
    }
}
