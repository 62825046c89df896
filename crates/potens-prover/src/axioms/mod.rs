//! The theory under which the engine searches: it gives each operator its meaning, by instances of the rules.
//!
//! A final check goes through the *stages* in order, and ends at the first that adds a lemma. The cheap and sure ones
//! come first. The last ones try things out, and are reached only where the outline has a gap.

mod choices;
mod finiteness;
mod instances;
mod numbers;
mod structure;
mod totals;
mod values;

use potens_core::theory::{self, Actions, Candidate, Relevance, Theory, Verdict};
use potens_core::{BigInt, Limits, Reason, Term, TermMap, TermSet, Terms, Value};
use potens_engine::Linearisation;
use potens_proof::internal::Rule;
use rustc_hash::FxHashSet;

use crate::abstraction::Abstraction;
use crate::draft::{Draft, Id};

/// How many instances may lie behind a term that is itself instantiated at.
const OLDEST: u32 = 6;
/// The search is given up at this many terms.
const MOST_TERMS: usize = 3_000_000;

/// A step for the engine.
#[derive(Clone, Copy)]
pub(crate) struct Lemma {
    pub(crate) id: Id,
    /// It matters only while this term does.
    pub(crate) owner: Option<Term>,
    /// Whether its first literal denies a quantifier about rows, which is there to be proved and not to be used.
    pub(crate) has_row: bool,
}

impl Lemma {
    pub(crate) fn new(id: Id) -> Lemma {
        Lemma {
            id,
            owner: None,
            has_row: false,
        }
    }

    pub(crate) fn about(id: Id, owner: Term) -> Lemma {
        Lemma {
            owner: Some(owner),
            ..Lemma::new(id)
        }
    }

    /// One that makes none of its terms matter.
    pub(crate) fn aside(id: Id) -> Lemma {
        Lemma::about(id, Term::FALSE)
    }

    pub(crate) fn with_row(id: Id) -> Lemma {
        Lemma {
            has_row: true,
            ..Lemma::new(id)
        }
    }
}

/// What a search starts from.
#[derive(Clone, Default)]
pub(crate) struct Given {
    pub(crate) lemmas: Vec<Lemma>,
    /// Costly ones, which are often not needed.
    pub(crate) reserve: Vec<Lemma>,
    /// Those of the numerals, if the problem is in Skolem arithmetic.
    pub(crate) primes: Option<Vec<BigInt>>,
    /// The sets whose finiteness the lemmas speak of, so that nothing more need be said at first.
    pub(crate) covered: TermSet,
    /// The index of the row, if the search is about one row of a cut.
    pub(crate) row_index: Option<Term>,
    /// Whether the lemmas should be enough. The search then makes no holes of its own.
    pub(crate) is_plain: bool,
}

pub(crate) struct Axioms<'a, 'b> {
    draft: &'a mut Draft<'b>,
    pub(crate) abstraction: Abstraction,
    given: Given,
    limits: &'a Limits,
    added: FxHashSet<Id>,
    /// Those of them that always matter.
    unowned: FxHashSet<Id>,
    actions: Actions,
    /// How many of the terms met have the lemmas that their operators call for.
    defined: usize,
    /// The reads that have been moved into what they read, and the relations that have been joined or compared by sums.
    opened: TermSet,
    /// How far the next reads are moved: any, and those at the witnesses for rows.
    reach: [usize; 2],
    /// The quantifiers about rows.
    rows: TermSet,
    /// For each term met, how many instances lie behind it; and how many may, for it to be instantiated at.
    generations: TermMap<u32>,
    depth: u32,
    landmarks: finiteness::Landmarks,
    /// For each quantifier, the terms that it has been instantiated at.
    instances: TermMap<Vec<Term>>,
    /// For each atom of Skolem arithmetic, what it says of the exponents.
    relations: TermMap<Term>,
    guesses: usize,
    linearisation: Linearisation,
}

/// A candidate, in terms of the problem.
struct View<'a> {
    candidate: &'a mut dyn Candidate,
    /// Oldest first.
    relevant: Vec<Term>,
}

type Stage<'a, 'b> = fn(&mut Axioms<'a, 'b>, &mut View);

impl<'a, 'b> Axioms<'a, 'b> {
    const STAGES: [Stage<'a, 'b>; 16] = [
        Axioms::open_relevant,
        Axioms::instantiate_at_rows,
        Axioms::push_all_reads,
        Axioms::break_cycles,
        Axioms::instantiate_guards,
        Axioms::fit_finite_sorts,
        Axioms::read_words,
        Axioms::cover_or_escape,
        Axioms::call_up_reserve,
        Axioms::instantiate_others,
        Axioms::list_values,
        Axioms::compare_arguments,
        Axioms::count_one_by_one,
        Axioms::guess,
        Axioms::blast,
        Axioms::deepen,
    ];

    pub(crate) fn new(draft: &'a mut Draft<'b>, given: Given, limits: &'a Limits) -> Self {
        Axioms {
            draft,
            abstraction: Abstraction::default(),
            given,
            limits,
            added: FxHashSet::default(),
            unowned: FxHashSet::default(),
            actions: Actions::default(),
            defined: 0,
            opened: TermSet::default(),
            reach: [2, 4],
            rows: TermSet::default(),
            generations: TermMap::default(),
            depth: 1,
            landmarks: finiteness::Landmarks::default(),
            instances: TermMap::default(),
            relations: TermMap::default(),
            guesses: 0,
            linearisation: Linearisation::default(),
        }
    }

    /// Its abstraction, and the steps that the engine has had.
    pub(crate) fn end(self) -> (Abstraction, FxHashSet<Id>) {
        (self.abstraction, self.added)
    }

    fn generation(&self, term: Term) -> u32 {
        self.generations.get(&term).copied().unwrap_or(0)
    }

    /// Gives the engine `lemma`, unless it has it. Its new terms are of this `generation`.
    fn add(&mut self, lemma: Lemma, generation: u32) {
        let is_newly_unowned = lemma.owner.is_none() && self.unowned.insert(lemma.id);
        if !self.added.insert(lemma.id) && !is_newly_unowned {
            return;
        }
        let (terms, abstraction) = (&mut *self.draft.terms, &mut self.abstraction);
        let (source, met) = (&self.draft.steps[lemma.id].clause, abstraction.met.len());
        if source.contains(&Term::TRUE) {
            return;
        }
        let clause: Vec<Term> = source
            .iter()
            .map(|&literal| abstraction.of(terms, literal))
            .collect();
        let relevance = lemma.owner.map_or(Relevance::Always, |own| {
            Relevance::With(abstraction.of(terms, own))
        });
        let own = theory::Lemma::new(theory::Rule::Other("proof-lemmas"), &[], &clause);
        self.actions.lemma(own.relevant(relevance));
        if lemma.has_row && !clause[0].is_truth_value() {
            if abstraction.met[met..].contains(&terms.unsigned(source[0]).0) {
                self.rows.insert(terms.unsigned(source[0]).0);
            }
            self.actions.prefer(terms.not(clause[0]));
        }
        if generation > 0 {
            self.generations.extend(
                abstraction.met[met..]
                    .iter()
                    .map(|&term| (term, generation)),
            );
        }
    }

    /// Adds what `rule` gives for `args`, if it applies. That matters while `owner` does.
    fn apply(&mut self, rule: Rule, args: &[&[Term]], owner: Term) {
        if let Some(id) = self.draft.axiom(rule, args) {
            self.add(Lemma::about(id, owner), self.generation(owner));
        }
    }

    /// The same for a rule whose one argument is `term`.
    fn apply_to(&mut self, rule: Rule, term: Term) {
        self.apply(rule, &[&[term]], term);
    }

    /// The value of the relevant `term`. Of a sort other than a number or a formula, it only tells classes apart.
    fn value(&self, view: &mut View, term: Term) -> Option<Value> {
        view.candidate
            .value(self.draft.terms, self.abstraction.known(term)?)
            .ok()
    }

    fn holds(&self, view: &mut View, formula: Term) -> bool {
        self.value(view, formula)
            .is_some_and(|value| value.is_true())
    }

    fn call_up_reserve(&mut self, _: &mut View) {
        std::mem::take(&mut self.given.reserve)
            .into_iter()
            .for_each(|lemma| self.add(lemma, 0));
    }

    fn judge(&mut self, candidate: &mut dyn Candidate) -> Result<Verdict, Reason> {
        self.define_new_terms()?;
        let is_relevant = |&term: &Term| {
            self.abstraction
                .known(term)
                .is_some_and(|own| candidate.is_relevant(own))
        };
        let relevant = self
            .abstraction
            .met
            .iter()
            .copied()
            .filter(is_relevant)
            .collect();
        let mut view = View {
            candidate,
            relevant,
        };
        for stage in Self::STAGES {
            if self.actions.is_empty() {
                stage(self, &mut view);
            }
        }
        self.define_new_terms()?;
        Ok(if self.actions.is_empty() {
            Verdict::Fine
        } else {
            Verdict::Continue
        })
    }

    fn define_new_terms(&mut self) -> Result<(), Reason> {
        while let Some(&term) = self.abstraction.met.get(self.defined) {
            self.defined += 1;
            self.define(term);
            if self.defined > MOST_TERMS {
                return Err(Reason::Effort);
            } else if self.defined.is_multiple_of(256) {
                self.limits.poll()?;
            }
        }
        Ok(())
    }

    /// Runs `work` while the draft has the engine's `terms`, and hands on the lemmas.
    fn borrowing<T>(
        &mut self,
        terms: &mut Terms,
        actions: &mut Actions,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        std::mem::swap(terms, self.draft.terms);
        let result = work(self);
        std::mem::swap(terms, self.draft.terms);
        self.actions
            .take()
            .into_iter()
            .for_each(|action| actions.push(action));
        result
    }
}

impl Theory for Axioms<'_, '_> {
    fn start(&mut self, terms: &mut Terms, actions: &mut Actions) {
        let lemmas = std::mem::take(&mut self.given.lemmas);
        self.borrowing(terms, actions, |own| {
            lemmas.into_iter().for_each(|lemma| own.add(lemma, 0));
            if !own.given.is_plain {
                // If the time runs out, the search will say so.
                _ = own.define_new_terms();
            }
        });
    }

    fn final_check(
        &mut self,
        terms: &mut Terms,
        candidate: &mut dyn Candidate,
        actions: &mut Actions,
        _: &Limits,
    ) -> Result<Verdict, Reason> {
        self.borrowing(terms, actions, |own| own.judge(candidate))
    }
}
