//! From formulas with quantifiers and counts to *ground* ones, which the inner solver decides.
//!
//! A closed quantifier becomes a Boolean constant, its *proxy*, and a closed size an integer constant. A proxy that can
//! be false gets Skolem constants at once. One that can be true gets clauses, which later rounds instantiate.

mod abstraction;
mod bounds;
mod dormant;
mod instances;
mod live;
mod outline;
mod polarity;
mod relevancy;

use std::collections::{BTreeMap, BTreeSet};

use potens_core::theory::{Actions, Lemma, Relevance, Rule};
use potens_core::{
    FiniteSorts, Justification, Op, Reason, Sort, Term, TermMap, TermSet, Terms, tuning,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::clauses::Clause;
use crate::levels::Generation;
use crate::matching::{PlanIndex, Program};
use crate::problem::Problem;
use crate::tactic::Tactic;
pub(crate) use bounds::Bounds;
use dormant::Dormant;
use live::Live;
use outline::Event;
use polarity::Polarity;

/// What is being grounded.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    /// The quantifier or assertion that statistics count it under.
    pub(crate) origin: Term,
    pub(crate) generation: Generation,
}

pub(crate) struct Axiom {
    pub(crate) clause: Clause,
    pub(crate) program: Program,
    /// The ground form of each instance so far, by the values of the variables.
    pub(crate) instances: FxHashMap<Vec<Term>, Term>,
}

pub(crate) struct Quantifier {
    pub(crate) formula: Term,
    pub(crate) proxy: Term,
    /// The quantifier or assertion that statistics count it under.
    pub(crate) origin: Term,
    /// Empty until the proxy is seen to help a formula by being true.
    pub(crate) axioms: Vec<Axiom>,
    pub(crate) instances: u64,
}

/// The size of a closed set, or a sum over it.
pub(crate) struct Size {
    pub(crate) set: Term,
    /// What each member adds, if not 1.
    pub(crate) weights: Option<Term>,
    pub(crate) constant: Term,
    /// `None` if the set may be infinite, or its size is written out.
    pub(crate) row: Option<RowOfTotal>,
}

/// What one index adds to a [`Size`].
pub(crate) struct RowOfTotal {
    /// Tests membership.
    pub(crate) member: Program,
    /// The amount, at the [index](Grounding::indices) of its sort.
    pub(crate) cell: Term,
}

/// What `index` adds to a size with these `weights`, if it `is_counted`.
pub(crate) fn share(
    terms: &mut Terms,
    weights: Option<Term>,
    index: Term,
    is_counted: Term,
) -> Term {
    let Some(weights) = weights else {
        return terms.indicator(is_counted);
    };
    let weight = terms.read_through(weights, index);
    let zero = terms.zero(terms.sort(weight));
    terms.ite(is_counted, weight, zero)
}

/// A ground term that matters whenever another does.
#[derive(Clone, Copy)]
pub(crate) struct Dependent {
    pub(crate) term: Term,
    /// The truth value that the other must have for that, if any.
    pub(crate) condition: Option<bool>,
    /// Whether it is a formula that is sure to hold then.
    pub(crate) holds: bool,
}

/// For how long a [`Dependent`] matters with its owner.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    /// For good: it is a part of what its owner means.
    Lasting,
    /// Until the innermost scope closes.
    Scoped,
}

/// What a search leaves to its inner solver, or treats in its own way.
#[derive(Clone, Default)]
pub(crate) struct Policy {
    /// The sizes and the quantifiers over these sorts go to counting, if they are in its fragment.
    pub(crate) counted: BTreeSet<Sort>,
    /// Whether a product or quotient of unknowns is a function without meaning.
    pub(crate) hides_products: bool,
    /// Whether a clause that has triggers is instantiated by those alone.
    pub(crate) obeys_patterns: bool,
    pub(crate) tactic: Tactic,
}

/// A quantifier that fails at an integer, its witness.
pub(crate) struct IntegerWitness {
    pub(crate) quantifier: Term,
    /// One for each variable of the prefix.
    pub(crate) witnesses: Vec<Term>,
    /// The place of the integer among them.
    pub(crate) place: usize,
}

pub(crate) struct Grounding {
    pub(crate) policy: Policy,
    pub(crate) bounds: Bounds,
    pub(crate) finite_sorts: FiniteSorts,
    pub(crate) live: Live,
    /// The ground form of each closed term met.
    pub(crate) grounded: TermMap<Term>,
    pub(crate) quantifiers: Vec<Quantifier>,
    /// The place of the quantifier of each proxy.
    pub(crate) proxies: TermMap<usize>,
    pub(crate) plans: PlanIndex,
    pub(crate) sizes: Vec<Size>,
    /// The place of the size of each constant.
    pub(crate) size_places: TermMap<usize>,
    /// The variable for the index of each sort that has sizes.
    pub(crate) indices: BTreeMap<Sort, Term>,
    /// By their constants.
    pub(crate) integer_witnesses: TermMap<IntegerWitness>,
    /// The numbers that a variable is compared with, and their neighbours.
    pub(crate) boundaries: TermSet,
    /// When auditing, the instances and cuts so far.
    pub(crate) unaudited: Option<Vec<Justification>>,
    /// What the inner solver has not been given.
    pub(crate) outbox: Actions,
    /// If the outline of a refutation is wanted, what has happened so far.
    events: Option<Vec<Event>>,
    dormant: Dormant,
    /// The woken quantifiers that the inner solver has been given, each with its selector.
    woken: FxHashSet<(Term, Term)>,
    /// The [lasting](Lifetime::Lasting) ones.
    dependents: TermMap<Vec<Dependent>>,
    origins: TermMap<Term>,
    source: Source,
    /// Formulas that define a new constant, each with that constant.
    definitions: Vec<(Term, Term)>,
    /// The ground terms that have not been looked at.
    waiting: Vec<(Term, Polarity, Source)>,
    is_observing: bool,
    observed: FxHashSet<(Term, bool)>,
    /// Every ground term that has been live.
    dated: TermSet,
    introduced: TermSet,
    hidden: abstraction::Hidden,
}

impl Grounding {
    pub(crate) fn new(
        policy: Policy,
        bounds: Bounds,
        problem: &Problem,
        is_audited: bool,
    ) -> Grounding {
        let mut live = Live::default();
        live.roots.add(Term::TRUE);
        Grounding {
            unaudited: is_audited.then(Vec::new),
            events: problem.hints.as_ref().map(|_| Vec::new()),
            policy,
            bounds,
            finite_sorts: problem.traits.finite_sorts.clone(),
            live,
            grounded: TermMap::default(),
            quantifiers: Vec::new(),
            proxies: TermMap::default(),
            plans: PlanIndex::default(),
            sizes: Vec::new(),
            size_places: TermMap::default(),
            indices: BTreeMap::new(),
            integer_witnesses: TermMap::default(),
            boundaries: TermSet::default(),
            outbox: Actions::default(),
            dormant: Dormant::default(),
            woken: FxHashSet::default(),
            dependents: TermMap::default(),
            origins: TermMap::default(),
            source: Source {
                origin: Term::TRUE,
                generation: 0,
            },
            definitions: Vec::new(),
            waiting: Vec::new(),
            is_observing: false,
            observed: FxHashSet::default(),
            dated: TermSet::default(),
            introduced: TermSet::default(),
            hidden: abstraction::Hidden::default(),
        }
    }

    pub(crate) fn push_scope(&mut self) {
        self.live.push_scope();
        self.dormant.push_scope();
    }

    pub(crate) fn pop_scope(&mut self) {
        self.live.pop_scope();
        self.dormant.pop_scope();
    }

    /// Whether closed scopes have left so much behind that the inner solver had better start again.
    pub(crate) fn is_mostly_dead(&self) -> bool {
        self.dated.len() > 2 * self.live.size() + tuning::MOST_DEAD_TERMS.count()
    }

    pub(crate) fn generation(&self, term: Term) -> Generation {
        self.live.generations.get(&term).copied().unwrap_or(0)
    }

    /// What matters whenever the ground term `owner` does.
    pub(crate) fn dependents(&self, owner: Term) -> impl Iterator<Item = &Dependent> {
        let lasting = self.dependents.get(&owner).into_iter().flatten();
        lasting.chain(self.live.dependents(owner))
    }

    /// Makes the ground term `root` live. Those of its parts that were not are of this `generation`.
    fn date(&mut self, terms: &Terms, root: Term, generation: Generation) {
        let mut open = vec![root];
        while let Some(term) = open.pop() {
            match self.live.generations.get(&term) {
                // What the problem has is never new, whatever made it first.
                Some(&known) if known == 0 || generation > 0 => continue,
                _ => self.live.generations.insert(term, generation),
            }
            self.dated.insert(term);
            match terms.op(term) {
                Op::Forall | Op::Lambda => {
                    self.dormant.see_all(terms, term);
                    continue;
                }
                Op::Apply(symbol) => self.dormant.see(symbol),
                _ => {}
            }
            if let Some(&place) = self.size_places.get(&term) {
                let Size { set, weights, .. } = self.sizes[place];
                weights
                    .into_iter()
                    .chain([set])
                    .for_each(|part| self.dormant.see_all(terms, part));
            }
            open.extend(terms.args(term));
            open.extend(
                self.dependents
                    .get(&term)
                    .into_iter()
                    .flatten()
                    .map(|dependent| dependent.term),
            );
        }
    }

    /// The ground form of `formula`, which is to hold. All that it calls for is in the outbox.
    pub(crate) fn formula(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        source: Source,
    ) -> Result<Term, Reason> {
        self.source = source;
        let ground = self.ground(terms, formula)?;
        self.observe(terms, ground, Polarity::True)?;
        Ok(ground)
    }

    /// The ground form of a part or an assumption of `problem`.
    pub(crate) fn root(
        &mut self,
        terms: &mut Terms,
        problem: &Problem,
        formula: Term,
    ) -> Result<Term, Reason> {
        let is_outermost = |term: Term| terms.op(term) != Op::Forall;
        let has_binder = |term| terms.has(term, potens_core::Feature::Collection);
        terms.walk_where(&[formula], &mut TermSet::default(), has_binder, |term| {
            self.origins.extend(
                problem
                    .origins
                    .get(&term)
                    .filter(|_| !is_outermost(term))
                    .map(|&origin| (term, origin)),
            );
            is_outermost(term)
        });
        let origin = problem.origins.get(&formula).copied().unwrap_or(formula);
        self.root_from(terms, formula, origin)
    }

    fn root_from(
        &mut self,
        terms: &mut Terms,
        formula: Term,
        origin: Term,
    ) -> Result<Term, Reason> {
        let ground = self.formula(
            terms,
            formula,
            Source {
                origin,
                generation: 0,
            },
        )?;
        self.live.roots.add(ground);
        Ok(ground)
    }

    /// Puts off the part `formula` of `problem`, if it is a quantifier that can wait for a symbol, and says so.
    pub(crate) fn put_off(
        &mut self,
        terms: &Terms,
        problem: &Problem,
        formula: Term,
        selector: Term,
    ) -> bool {
        let origin = problem.origins.get(&formula).copied().unwrap_or(formula);
        self.dormant.admit(terms, formula, origin, selector)
    }

    /// Wakes the quantifiers whose symbols have appeared.
    pub(crate) fn wake(&mut self, terms: &mut Terms) -> Result<(), Reason> {
        loop {
            let due = self.dormant.take_due();
            if due.is_empty() {
                return Ok(());
            }
            for sleeper in due {
                let ground = self.root_from(terms, sleeper.formula, sleeper.origin)?;
                if self.woken.insert((sleeper.selector, ground)) {
                    let asserted = terms.implies(sleeper.selector, ground);
                    self.constrain(Rule::Definition, ground, asserted);
                }
            }
        }
    }

    /// Has the next [`Grounding::wake`] wake every quantifier that can have an instance. Says whether there is one.
    pub(crate) fn rouse(&mut self) -> bool {
        self.dormant.rouse(!self.policy.obeys_patterns)
    }

    /// Notes that `quantifier` fails at `witnesses`, if anywhere.
    pub(crate) fn note_witnesses(&mut self, terms: &Terms, quantifier: Term, witnesses: &[Term]) {
        for (place, &witness) in witnesses.iter().enumerate() {
            if terms.sort(witness) == Sort::INT {
                let witnesses = witnesses.to_vec();
                self.integer_witnesses.insert(
                    witness,
                    IntegerWitness {
                        quantifier,
                        witnesses,
                        place,
                    },
                );
            }
        }
    }

    fn depend(&mut self, owner: Term, dependent: Dependent, lifetime: Lifetime) {
        match lifetime {
            Lifetime::Lasting => self.dependents.entry(owner).or_default().push(dependent),
            Lifetime::Scoped => _ = self.live.add(owner, dependent),
        }
    }

    /// Says that the ground formula `consequence` holds if `atom` has this truth value.
    fn follow(
        &mut self,
        terms: &mut Terms,
        rule: Rule,
        (atom, truth): (Term, bool),
        consequence: Term,
        subjects: &[Term],
    ) {
        if consequence == Term::TRUE {
            return;
        }
        let mut clause = vec![terms.signed(atom, !truth)];
        match terms.op(consequence) {
            Op::Or => clause.extend(terms.args(consequence)),
            _ => clause.push(consequence),
        }
        self.outbox
            .lemma(Lemma::new(rule, &[&[atom], subjects].concat(), &clause));
    }

    /// Asserts the ground `formula`, whose terms matter only if something else makes them.
    fn constrain(&mut self, rule: Rule, subject: Term, formula: Term) {
        self.outbox.lemma(Lemma::new(rule, &[subject], &[formula]));
    }

    /// Asserts `formula`, whose terms matter whenever the ground term `owner` does. Gives its ground form.
    pub(crate) fn attach(
        &mut self,
        terms: &mut Terms,
        rule: Rule,
        (owner, lifetime): (Term, Lifetime),
        formula: Term,
        source: Source,
    ) -> Result<Term, Reason> {
        let ground = self.formula(terms, formula, source)?;
        self.constrain(rule, owner, ground);
        self.depend(owner, Dependent::fact(ground), lifetime);
        Ok(ground)
    }

    /// Makes what [`Grounding::attach`] has asserted in a closed scope matter again.
    pub(crate) fn revive(
        &mut self,
        terms: &Terms,
        owner: Term,
        ground: Term,
        generation: Generation,
    ) {
        self.live.add(owner, Dependent::fact(ground));
        self.date(terms, ground, generation);
    }

    /// Gives the closed `term` a value in every candidate. It matters whenever the ground term `owner` does.
    pub(crate) fn introduce(
        &mut self,
        terms: &mut Terms,
        (owner, lifetime): (Term, Lifetime),
        term: Term,
    ) -> Result<Term, Reason> {
        let ground = self.ground(terms, term)?;
        self.observe(terms, ground, Polarity::Both)?;
        if self.introduced.insert(ground)
            && (terms.literal_value(ground).is_none() || !terms.sort(ground).is_basic())
        {
            self.outbox.introduce(ground, Relevance::Always);
        }
        let dependent = Dependent {
            term: ground,
            condition: None,
            holds: false,
        };
        self.depend(owner, dependent, lifetime);
        Ok(ground)
    }

    /// The same for a term that a round has made up, which is of this `generation`.
    pub(crate) fn introduce_new(
        &mut self,
        terms: &mut Terms,
        owner: Term,
        term: Term,
        generation: Generation,
    ) -> Result<Term, Reason> {
        self.source.generation = generation;
        self.introduce(terms, (owner, Lifetime::Scoped), term)
    }
}

impl Dependent {
    /// A formula that always holds.
    fn fact(term: Term) -> Dependent {
        Dependent {
            term,
            condition: None,
            holds: true,
        }
    }

    /// A formula that holds if its owner has this truth value.
    fn consequence(term: Term, truth: bool) -> Dependent {
        Dependent {
            condition: Some(truth),
            ..Dependent::fact(term)
        }
    }
}
