//! What the search adds to the ground solver, with its reasons.

use std::sync::Arc;

use potens_core::outline::{Hint, Law};
use potens_core::{Op, Term, Terms};

use super::ground::Ground;

/// How many instances lie behind a term.
pub(super) type Generation = u32;

/// That of the terms which only a cut or a check of one row has made. Nothing is built on those.
pub(super) const INCIDENTAL: Generation = Generation::MAX;

pub(super) struct Lemma {
    /// In the terms of the problem.
    pub(super) formula: Term,
    /// That of its new terms.
    pub(super) generation: Generation,
    /// The steps that have to come first, because they say what its constants are.
    pub(super) preamble: Vec<Hint>,
    /// The guards that it follows from, and the further steps of its proof.
    pub(super) guards: Vec<Arc<Guard>>,
    pub(super) steps: Vec<Hint>,
    /// What an explanation says of it.
    pub(super) facts: Vec<Term>,
}

impl Lemma {
    /// A lemma that follows by `steps`, and that an explanation passes over.
    pub(super) fn new(formula: Term, generation: Generation, steps: Vec<Hint>) -> Lemma {
        Lemma {
            formula,
            generation,
            preamble: Vec::new(),
            guards: Vec::new(),
            steps,
            facts: Vec::new(),
        }
    }

    /// The same, with a line in an explanation.
    pub(super) fn shown(mut self) -> Lemma {
        self.facts.push(self.formula);
        self
    }

    pub(super) fn hints(&self, terms: &mut Terms, ground: &mut Ground) -> Vec<Hint> {
        let mut outline: Vec<Hint> = self
            .guards
            .iter()
            .map(|guard| guard.hint(terms, ground))
            .collect();
        outline.extend(self.steps.iter().cloned());
        [
            self.preamble.clone(),
            vec![lemma_hint(self.formula, outline)],
        ]
        .concat()
    }

    /// Its facts, after the invariants that it rests on.
    pub(super) fn explanation(&self, terms: &mut Terms, ground: &mut Ground) -> Vec<Term> {
        let mut guards = Guard::with_supports(&self.guards);
        guards.retain(|guard| matches!(guard.origin, Origin::Induction { .. }));
        let invariants = guards.iter().map(|guard| guard.statement(terms, ground));
        invariants.chain(self.facts.iter().copied()).collect()
    }
}

/// The hint that `formula` is valid, by `outline`.
pub(super) fn lemma_hint(formula: Term, outline: Vec<Hint>) -> Hint {
    Hint::Lemma {
        name: "order",
        clause: vec![formula],
        outline,
    }
}

/// New constants at which `quantifier` fails, if it fails anywhere.
pub(super) struct Witnesses {
    pub(super) constants: Vec<Term>,
    /// Its body there.
    pub(super) body: Term,
    pub(super) hints: Vec<Hint>,
}

impl Witnesses {
    /// One for each of the first `count` variables.
    pub(super) fn new(terms: &mut Terms, quantifier: Term, count: usize) -> Witnesses {
        let mut witnesses = Witnesses {
            constants: Vec::new(),
            body: quantifier,
            hints: Vec::new(),
        };
        while terms.op(witnesses.body) == Op::Forall && witnesses.constants.len() < count {
            let quantifier = witnesses.body;
            let constant = terms.fresh("witness", terms.sort(terms.args(quantifier)[0]));
            witnesses.constants.push(constant);
            witnesses.hints.push(Hint::Witness {
                constant,
                quantifier,
            });
            witnesses.body = terms.open(quantifier, constant);
        }
        witnesses
    }

    /// One for each variable at the top.
    pub(super) fn of_prefix(terms: &mut Terms, quantifier: Term) -> Witnesses {
        Witnesses::new(terms, quantifier, terms.prefix_length(quantifier))
    }
}

/// Why a guard holds. Its terms are lowered.
pub(super) enum Origin {
    /// It is an instance of this quantifier of the problem.
    Instance { quantifier: Term, values: Vec<Term> },
    /// `property` holds at `from`, and by the `supports` each `step` towards `to` keeps it.
    Induction {
        property: Term,
        from: Term,
        to: Term,
        step: i8,
        supports: Vec<Arc<Guard>>,
    },
    /// It is what another guard says at this index.
    Moved { guard: Arc<Guard>, index: Term },
    /// It holds by the form of its terms.
    Form,
}

/// What holds of every row, if a closed formula does. Its terms are lowered.
pub(super) struct Guard {
    pub(super) index: Term,
    pub(super) claim: Term,
    pub(super) condition: Term,
    pub(super) origin: Origin,
}

impl Guard {
    /// `guards`, each once, and each after those that it rests on.
    fn with_supports(guards: &[Arc<Guard>]) -> Vec<Arc<Guard>> {
        let mut found: Vec<Arc<Guard>> = Vec::new();
        let mut open = guards.to_vec();
        while let Some(guard) = open.pop() {
            if found.iter().any(|other| Arc::ptr_eq(other, &guard)) {
                continue;
            }
            match &guard.origin {
                Origin::Induction { supports, .. } => open.extend(supports.iter().cloned()),
                Origin::Moved { guard, .. } => open.push(guard.clone()),
                Origin::Instance { .. } | Origin::Form => {}
            }
            found.push(guard);
        }
        found.reverse();
        found
    }

    /// That it holds of every row, in the terms of the problem.
    pub(super) fn quantifier(&self, terms: &mut Terms, ground: &mut Ground) -> Term {
        let claim = ground.raise(terms, self.claim);
        terms.forall(self.index, claim)
    }

    fn statement(&self, terms: &mut Terms, ground: &mut Ground) -> Term {
        let condition = ground.raise(terms, self.condition);
        let quantifier = self.quantifier(terms, ground);
        terms.implies(condition, quantifier)
    }

    /// The step that makes `value` an instance of it.
    pub(super) fn instance(&self, terms: &mut Terms, ground: &mut Ground, value: Term) -> Hint {
        Hint::Instance {
            quantifier: self.quantifier(terms, ground),
            values: vec![ground.raise(terms, value)],
        }
    }

    /// Its proof. Few guards rest on one another in a row.
    fn hint(&self, terms: &mut Terms, ground: &mut Ground) -> Hint {
        let whole = self.quantifier(terms, ground);
        let Witnesses {
            constants,
            mut hints,
            ..
        } = Witnesses::new(terms, whole, 1);
        let mut at_witness = |terms: &mut Terms, term: Term| {
            let raised = ground.raise(terms, term);
            let pairs: Vec<(Term, Term)> = constants
                .iter()
                .map(|&witness| (self.index, witness))
                .collect();
            terms.instantiate(raised, &pairs)
        };
        match &self.origin {
            Origin::Instance { quantifier, values } => hints.push(Hint::Instance {
                quantifier: *quantifier,
                values: values
                    .iter()
                    .map(|&value| at_witness(terms, value))
                    .collect(),
            }),
            Origin::Moved { guard, index } => {
                let index = at_witness(terms, *index);
                hints.extend([
                    guard.hint(terms, ground),
                    guard.instance(terms, ground, index),
                ]);
            }
            Origin::Induction {
                property,
                from,
                to,
                step,
                supports,
            } => {
                let [property, from, to] =
                    [property, from, to].map(|&term| ground.raise(terms, term));
                let property = terms.lambda(self.index, property);
                let walk = [from, to, terms.int(*step)];
                hints.extend(supports.iter().map(|guard| guard.hint(terms, ground)));
                hints.push(Hint::law(Law::Induction, &[&[property], &walk]));
            }
            Origin::Form => {}
        }
        lemma_hint(self.statement(terms, ground), hints)
    }
}
