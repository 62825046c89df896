//! Cuts on sums as a scoped pass. The constants, their lemmas and the cuts stay until their scope closes.

use potens_core::{Feature, Objection, Outcome, Pass, Query, Solver, Statistics, Term, Terms};

use super::search::{Context, CutSearch};
use crate::fragment::is_single_index;
use crate::settings::Settings;

pub(super) struct Cuts {
    settings: Settings,
    search: CutSearch,
    /// That of each scope around the innermost.
    outer: Vec<CutSearch>,
    /// Those of the last query, with constants in place of sums.
    assumed: Vec<Term>,
    /// Whether the outline has been told of the ledger, for that query.
    is_outlined: bool,
    statistics: Statistics,
    /// Those of the last `unsat`.
    facts: Vec<Term>,
}

impl Cuts {
    pub(super) fn new(settings: Settings) -> Cuts {
        Cuts {
            settings,
            search: CutSearch::default(),
            outer: Vec::new(),
            assumed: Vec::new(),
            is_outlined: false,
            statistics: Statistics::default(),
            facts: Vec::new(),
        }
    }

    fn formulas(&self) -> impl Iterator<Item = Term> {
        self.search.assertions.iter().chain(&self.assumed).copied()
    }

    /// Whether a sum depends on a bound variable, and so has no constant.
    pub(super) fn leaves_sums(&self, terms: &Terms) -> bool {
        self.formulas()
            .any(|formula| terms.has(formula, Feature::Sum))
    }

    /// Whether what is left of the formulas is in the single-index fragment.
    pub(super) fn is_single_index(&self, terms: &Terms) -> bool {
        self.formulas()
            .all(|formula| is_single_index(terms, formula))
    }

    fn outline(&mut self, terms: &mut Terms, query: &Query) {
        if query.outline.is_some() && !std::mem::replace(&mut self.is_outlined, true) {
            query.note(|| self.search.ledger.hints(terms));
        }
    }

    /// How the sums differ across writes, with sums in place of their constants.
    pub(super) fn lemmas_for_writes(&mut self, terms: &mut Terms, query: &Query) -> Vec<Term> {
        self.outline(terms, query);
        let ledger = &self.search.ledger;
        ledger
            .lemmas
            .iter()
            .map(|&lemma| ledger.restored(terms, lemma))
            .collect()
    }

    /// The lemmas for the sums that are new, also for those in `assumed`.
    fn new_lemmas(&mut self, terms: &mut Terms, assumed: &[Term]) -> Vec<Term> {
        let search = &mut self.search;
        if search.ledger.has_news() || !search.ledger.blocks.is_empty() {
            search
                .ledger
                .settle(terms, &search.assertions[search.settled..], assumed);
            search.settled = search.assertions.len();
        }
        let lemmas = search.ledger.lemmas[search.given..].to_vec();
        search.given = search.ledger.lemmas.len();
        search.lemmas.extend(&lemmas);
        lemmas
    }
}

impl<S: Solver> Pass<S> for Cuts {
    fn fresh(&self) -> Self {
        Cuts::new(self.settings)
    }

    fn push(&mut self) {
        self.outer.push(self.search.clone());
    }

    fn pop(&mut self) {
        self.search = self.outer.pop().expect("a scope is open");
    }

    fn assertions(
        &mut self,
        terms: &mut Terms,
        formulas: &[Term],
        query: &Query,
    ) -> Result<Vec<Term>, Objection> {
        let plain = self.search.ledger.name_sums(terms, formulas, query.limits);
        self.search.assertions.extend(&plain);
        Ok([plain, self.new_lemmas(terms, &[])].concat())
    }

    fn needs_scope(&self, terms: &Terms, assumptions: &[Term]) -> bool {
        assumptions
            .iter()
            .any(|&formula| terms.has(formula, Feature::Collection))
    }

    fn assumptions(&mut self, terms: &mut Terms, query: &Query) -> Result<Vec<Term>, Objection> {
        self.is_outlined = false;
        let assumed = self
            .search
            .ledger
            .name_sums(terms, query.assumptions, query.limits);
        self.assumed.clone_from(&assumed);
        let lemmas = self.new_lemmas(terms, &assumed);
        Ok([assumed, lemmas].concat())
    }

    fn search(
        &mut self,
        inner: &mut S,
        terms: &mut Terms,
        query: Query,
        is_resumed: bool,
    ) -> Outcome {
        let Query {
            assumptions,
            limits,
            ..
        } = query;
        if !is_resumed {
            self.search.begin(terms, assumptions);
        }
        self.outline(terms, &query);
        let mut context = Context::new(
            inner,
            terms,
            assumptions,
            &mut self.statistics,
            self.settings,
        );
        let outcome = self
            .search
            .run(&mut context, query)
            .unwrap_or_else(Outcome::Unknown);
        if outcome.is_unsat() && self.settings.is_explained {
            self.facts = self.search.facts(&mut context, limits);
        }
        outcome
    }

    fn facts(&self, _: &S) -> Vec<Term> {
        self.facts.clone()
    }

    fn count(&self, statistics: &mut Statistics) {
        statistics.merge(&self.statistics);
    }
}
