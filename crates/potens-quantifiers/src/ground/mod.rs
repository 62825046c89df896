//! From formulas with quantifiers and counts to *ground* ones, which the inner solver decides.
//!
//! A closed quantifier becomes a Boolean constant, its *proxy*, and a closed size an integer constant. A proxy that can
//! be false gets Skolem constants at once. One that can be true gets clauses, which later rounds instantiate.

mod abstraction;
mod bounds;
mod outline;
mod polarity;

use std::collections::BTreeSet;

use potens_core::theory::{Actions, Lemma, Relevance, Rule};
use potens_core::{FiniteSorts, Limits, Reason, Sort, Term, TermMap, TermSet, Terms};
use rustc_hash::FxHashSet;

use crate::clauses::Clause;
use crate::matching::Program;
use crate::problem::{Part, Problem};
pub(crate) use bounds::Bounds;
pub(crate) use outline::Event;
use polarity::Polarity;

/// How many instances lie between a term and the problem as it was given.
pub(crate) type Generation = u32;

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
    /// The values of its variables in each instance so far.
    pub(crate) done: FxHashSet<Vec<Term>>,
}

pub(crate) struct Quantifier {
    pub(crate) formula: Term,
    pub(crate) proxy: Term,
    pub(crate) source: Source,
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
    pub(crate) generation: Generation,
    /// Tests membership. `None` if the set may be infinite, or its size is written out.
    pub(crate) member: Option<Program>,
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

/// A lemma, and a formula that has no model if it holds.
pub(crate) struct Obligation {
    pub(crate) lemma: Term,
    pub(crate) refuted: Term,
}

/// What a search leaves to its inner solver, or treats in its own way.
#[derive(Clone, Default)]
pub(crate) struct Policy {
    /// The sizes and the quantifiers over these sorts go to counting, if their bodies keep its rules.
    pub(crate) counted: BTreeSet<Sort>,
    /// Whether a product or quotient of unknowns is a function without meaning.
    pub(crate) hides_products: bool,
    /// Whether a clause that has triggers is instantiated by those alone.
    pub(crate) obeys_patterns: bool,
}

pub(crate) struct Grounding {
    pub(crate) policy: Policy,
    pub(crate) bounds: Bounds,
    pub(crate) finite_sorts: FiniteSorts,
    /// The ground form of each closed term met.
    pub(crate) grounded: TermMap<Term>,
    pub(crate) quantifiers: Vec<Quantifier>,
    /// The place of the quantifier of each proxy.
    pub(crate) proxies: TermMap<usize>,
    pub(crate) sizes: Vec<Size>,
    /// The place of the size of each constant.
    pub(crate) size_places: TermMap<usize>,
    /// The formulas that hold whatever the candidate.
    pub(crate) roots: Vec<Term>,
    pub(crate) dependents: TermMap<Vec<Dependent>>,
    /// That of each ground term.
    pub(crate) generations: TermMap<Generation>,
    /// The numbers that a variable is compared with, and their neighbours.
    pub(crate) boundaries: TermSet,
    /// When auditing, the instances and cuts so far.
    pub(crate) unaudited: Option<Vec<Obligation>>,
    /// If the outline of a refutation is wanted, what has happened so far.
    pub(crate) events: Option<Vec<Event>>,
    /// What the inner solver has not been given.
    pub(crate) outbox: Actions,
    origins: TermMap<Term>,
    source: Source,
    /// Formulas that define a new constant, each with that constant.
    definitions: Vec<(Term, Term)>,
    /// The ground terms that have not been looked at.
    waiting: Vec<(Term, Polarity, Source)>,
    is_observing: bool,
    observed: FxHashSet<(Term, bool)>,
    introduced: TermSet,
    hidden: abstraction::Hidden,
    limits: Limits,
}

impl Grounding {
    pub(crate) fn new(
        policy: Policy,
        bounds: Bounds,
        problem: &Problem,
        limits: &Limits,
    ) -> Grounding {
        Grounding {
            unaudited: problem.is_audited.then(Vec::new),
            events: problem.outline.as_ref().map(|_| Vec::new()),
            policy,
            bounds,
            finite_sorts: problem.finite_sorts.clone(),
            grounded: TermMap::default(),
            quantifiers: Vec::new(),
            proxies: TermMap::default(),
            sizes: Vec::new(),
            size_places: TermMap::default(),
            roots: Vec::new(),
            dependents: TermMap::default(),
            generations: TermMap::default(),
            boundaries: TermSet::default(),
            outbox: Actions::default(),
            origins: problem.origins.clone(),
            source: Source {
                origin: Term::TRUE,
                generation: 0,
            },
            definitions: Vec::new(),
            waiting: Vec::new(),
            is_observing: false,
            observed: FxHashSet::default(),
            introduced: TermSet::default(),
            hidden: abstraction::Hidden::default(),
            limits: limits.clone(),
        }
    }

    pub(crate) fn generation(&self, term: Term) -> Generation {
        self.generations.get(&term).copied().unwrap_or(0)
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

    /// The ground form of an assertion or an assumption.
    pub(crate) fn part(&mut self, terms: &mut Terms, part: Part) -> Result<Term, Reason> {
        let source = Source {
            origin: part.origin,
            generation: 0,
        };
        let ground = self.formula(terms, part.formula, source)?;
        self.roots.push(ground);
        Ok(ground)
    }

    /// Adds the instance of an axiom at these `values` of its variables. Says whether it is new.
    pub(crate) fn instantiate(
        &mut self,
        terms: &mut Terms,
        place: AxiomPlace,
        values: &[Term],
        generation: Generation,
    ) -> Result<bool, Reason> {
        let quantifier = &mut self.quantifiers[place.quantifier];
        let Axiom { clause, done, .. } = &mut quantifier.axioms[place.axiom];
        if !done.insert(values.to_vec()) {
            return Ok(false);
        }
        quantifier.instances += 1;
        if let Some(events) = &mut self.events {
            events.push(Event::Instance(place, values.to_vec()));
        }
        let pairs: Vec<(Term, Term)> = clause
            .variables
            .iter()
            .copied()
            .zip(values.iter().copied())
            .collect();
        let body = clause.body(terms);
        let (instance, proxy) = (terms.instantiate(body, &pairs), quantifier.proxy);
        if let Some(owed) = &mut self.unaudited {
            let mut refuted = vec![quantifier.formula, terms.not(body)];
            for &[opened, value] in &clause.openings {
                let instance = terms.open(opened, value);
                refuted.push(terms.implies(opened, instance));
            }
            let all = terms.and(&refuted);
            let all = terms.instantiate(all, &pairs);
            // A variable that the clause has lost may have any value.
            let lost = terms.free_variables(all).to_vec().into_iter();
            let constants: Vec<(Term, Term)> = lost
                .map(|own| (own, terms.fresh("any", terms.sort(own))))
                .collect();
            let lemma = terms.implies(quantifier.formula, instance);
            owed.push(Obligation {
                lemma,
                refuted: terms.instantiate(all, &constants),
            });
        }
        let source = Source {
            generation: generation.max(quantifier.source.generation) + 1,
            ..quantifier.source
        };
        let ground = self.formula(terms, instance, source)?;
        self.follow(terms, Rule::Instance, (proxy, true), ground, values);
        Ok(true)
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
            potens_core::Op::Or => clause.extend(terms.args(consequence)),
            _ => clause.push(consequence),
        }
        self.outbox
            .lemma(Lemma::new(rule, &[&[atom], subjects].concat(), &clause));
        self.dependents.entry(atom).or_default().push(Dependent {
            term: consequence,
            condition: Some(truth),
            holds: true,
        });
    }

    /// Asserts the ground `formula`, whose terms matter only if something else makes them.
    fn constrain(&mut self, rule: Rule, subject: Term, formula: Term) {
        self.outbox.lemma(Lemma::new(rule, &[subject], &[formula]));
    }

    /// Asserts `formula`, whose terms matter whenever the ground term `owner` does.
    pub(crate) fn attach(
        &mut self,
        terms: &mut Terms,
        rule: Rule,
        owner: Term,
        formula: Term,
        source: Source,
    ) -> Result<(), Reason> {
        let ground = self.formula(terms, formula, source)?;
        self.constrain(rule, owner, ground);
        self.dependents.entry(owner).or_default().push(Dependent {
            term: ground,
            condition: None,
            holds: true,
        });
        Ok(())
    }

    /// Gives the closed `term` a value in every candidate. It matters whenever the ground term `owner` does.
    pub(crate) fn introduce(
        &mut self,
        terms: &mut Terms,
        owner: Term,
        term: Term,
    ) -> Result<Term, Reason> {
        let ground = self.ground(terms, term)?;
        self.observe(terms, ground, Polarity::Both)?;
        if self.introduced.insert(ground)
            && (terms.literal_value(ground).is_none() || !terms.sort(ground).is_basic())
        {
            self.outbox.introduce(ground, Relevance::Always);
        }
        self.dependents.entry(owner).or_default().push(Dependent {
            term: ground,
            condition: None,
            holds: false,
        });
        Ok(ground)
    }
}

/// Names one clause of one quantifier.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct AxiomPlace {
    pub(crate) quantifier: usize,
    pub(crate) axiom: usize,
}
